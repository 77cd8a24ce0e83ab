//! Places with two names: `dock` is `gate`, and `a` is `bay`. The racks `north` and `south` are served from one cell.

use super::*;

fn on_a_grid(rest: &str) -> Talk {
    let folder = tempfile::tempdir().unwrap();
    let map = folder.path().join("map");
    std::fs::write(&map, "height 3\nwidth 9\nmap\n@@@@@@@@@\n.........\n@@@@@@@@@\n").unwrap();
    let site = format!(
        "map: {map:?}\nspeed: 0.2\nload_time: 5\nunload_time: 20\nagvs: [{{id: west, at: a}}, {{id: east, at: e}}]
locations: {{a: {{cell: [0, 1]}}, e: {{cell: [8, 1]}}, dock: {{cell: [4, 1]}}, gate: {{cell: [4, 1]}},
  bay: {{cell: [0, 1]}}, north: {{cell: [2, 0]}}, south: {{cell: [2, 2]}}}}\n{rest}"
    );
    Talk::on(&site, &BOTH)
}

#[test]
fn a_shelf_waits_for_a_slot_that_is_taken_under_another_name() {
    let mut talk = on_a_grid("shelf_slots: 1\nshelves: {s: a, standing: dock}");
    talk.submit([pinned("west", shelf_move("in", "gate"))]);
    assert!(talk.heard.commands.is_empty());
    assert!(talk.status("in").reason.contains("standing"), "{}", talk.status("in").reason);

    talk.submit([pinned("east", Task { shelf: Some("standing".into()), ..shelf_move("out", "e") })]);
    assert_eq!((talk.heard.commands.len(), &*talk.command(1).pickup), (1, "dock"));
    talk.begin(1);
    talk.deliver(1);
    assert_eq!(talk.command(0).dropoff, "gate");
    talk.begin(0);
    talk.deliver(0);
    assert_eq!(talk.status("in").shelf_location.unwrap(), "gate");
}

#[test]
fn a_started_shelf_is_not_redirected_to_a_full_place_under_another_name() {
    let mut talk = on_a_grid("shelf_slots: 1\nshelves: {s: a, standing: dock}");
    talk.submit([pinned("west", shelf_move("t", "e"))]);
    talk.begin(0);
    assert_rejected(talk.request(Action::Update, [shelf_move("t", "gate")]), Rejection::NoFreeSlot("gate".into()));
}

#[test]
fn a_closure_holds_under_each_name_but_not_for_the_rack_opposite() {
    for (closed, dropoff, is_held) in
        [("dock", "gate", true), ("gate", "dock", true), ("north", "south", false), ("south", "south", true)]
    {
        let mut talk = on_a_grid("");
        talk.dispatcher.close(closure_of(closed)).unwrap();
        talk.submit([task("t", "a", dropoff)]);
        assert_eq!(talk.heard.commands.is_empty(), is_held, "{closed} {dropoff}");
        assert_eq!(talk.status("t").reason.contains(&format!("{dropoff:?} is closed")), is_held);
    }
}

#[test]
fn agvs_take_turns_at_a_place_under_either_name() {
    let mut talk = on_a_grid("places: {dock: {location_capacity: 1}}");
    talk.submit([pinned("west", task("one", "a", "dock")), pinned("east", task("other", "e", "gate"))]);
    let [one, other] = ["one", "other"].map(|id| talk.status(id).finish.unwrap());
    assert_eq!(talk.heard.commands.len(), 1);
    assert!((one - other).abs() >= Millis::from_whole_seconds(20), "{one:?} {other:?}");
}

#[test]
fn a_claim_on_a_shelf_holds_under_either_name() {
    let mut talk = on_a_grid("shelves: {s: dock}");
    talk.submit([pinned("west", shelf_move("named", "a"))]);
    talk.begin(0);
    talk.submit([pinned("east", task("any", "gate", "e"))]);
    assert_eq!(talk.heard.commands.len(), 1);
    talk.deliver(0);
    assert_eq!(talk.command(1).pickup, "gate");
}

#[test]
fn an_idle_agv_makes_room_under_either_name_and_parks_by_the_name_listed() {
    let mut talk = on_a_grid("location_capacity: 1\nparking: [bay]");
    talk.report(0, |status| status.location = Some("gate".into()));
    talk.submit([pinned("east", task("t", "e", "dock"))]);
    talk.pass(0, 30);
    assert_eq!((talk.command(0).kind, &*talk.command(0).dropoff), (CommandKind::Park, "bay"));
}

#[test]
fn an_operator_reopens_and_settles_under_either_name() {
    let mut talk = on_a_grid("");
    talk.dispatcher.close(closure_of("dock")).unwrap();
    assert!(talk.dispatcher.reopen("north", Some(&closure_of("north"))).is_err());
    talk.dispatcher.reopen("gate", Some(&closure_of("gate"))).unwrap();
    talk.submit([pinned("west", task("t", "a", "dock"))]);
    talk.begin(0);
    let shelf_location = Some("gate".into());
    let settlement = Settlement { task_id: "t".into(), verdict: Verdict::Delivered, shelf_location, is_forced: true };
    talk.dispatcher.settle(&settlement).unwrap();
    talk.think();
    assert_eq!(talk.status("t").state, TaskState::Delivered);
}
