//! Shelves, waits, priorities, capabilities and batteries.

use super::*;

#[test]
fn moves_of_one_shelf_follow_each_other_also_past_a_cancelled_one() {
    let mut talk = Talk::with(&BOTH);
    talk.submit([shelf_move("m1", "c"), shelf_move("m2", "e"), shelf_move("m3", "a")]);
    assert_eq!((talk.command(0).pickup, talk.heard.commands.len()), ("b".into(), 1));
    assert!(
        talk.submit([Task { pickup: Some("d".into()), ..shelf_move("m4", "b") }])
            .reason
            .contains(r#"will stand at "a""#)
    );
    talk.request(Action::Cancel, [named("m2")]);
    talk.deliver(0);
    let command = talk.heard.commands.last().unwrap();
    assert_eq!((&*command.task_id, command.pickup.as_str()), ("m3", "c"));
}

#[test]
fn those_that_wait_for_a_cancelled_task_are_cancelled_and_cycles_are_refused() {
    let mut talk = Talk::with(&[]);
    talk.submit([
        after(task("third", "a", "b"), "second"),
        after(task("second", "a", "b"), "first"),
        task("first", "a", "b"),
    ]);
    assert_rejected(talk.request(Action::Update, [after(task("first", "a", "b"), "third")]), Rejection::CycleByUpdate);
    let cycle = [after(task("x", "a", "b"), "y"), after(task("y", "a", "b"), "x")];
    assert_rejected(talk.submit(cycle), Rejection::CycleInRequest);
    talk.request(Action::Cancel, [named("first")]);
    assert_eq!(talk.status("third").reason, r#"it waited for "second", which has ended as cancelled"#);
}

#[test]
fn the_higher_priority_goes_first_when_one_must_be_late() {
    let mut talk = Talk::with(&WEST);
    talk.submit([due(task("near", "a", "b"), 20), Task { priority: 1, ..due(task("far", "c", "d"), 40) }]);
    assert_eq!((talk.queue(0), talk.status("near").late, talk.status("far").late), (vec!["far", "near"], true, false));
}

#[test]
fn a_task_that_no_agv_can_do_says_so() {
    let mut talk = Talk::with(&BOTH);
    let lifting = Task { needs: vec!["lift".into()], ..task("t", "e", "d") };
    assert!(talk.submit([Task { agv: Some("east".into()), ..lifting.clone() }]).reason.contains("no AGV can do it"));
    talk.submit([lifting]);
    assert_eq!(talk.status("t").agv_id.as_deref(), Some("west"));
}

#[test]
fn a_low_agv_charges_first_and_one_charger_takes_one() {
    let mut talk = Talk::on(&format!("{SITE}chargers: [c]\nbattery: {{runtime: 1000, charge_time: 100}}"), &[]);
    talk.dispatcher.set_paused(true);
    talk.agvs = BOTH.map(|(id, location)| AgvStatus { battery: Some(0.12), ..idle(id, location) }).into();
    talk.go_to(0);
    talk.dispatcher.set_paused(false);
    talk.submit([Task { agv: Some("west".into()), ..due(task("t", "a", "b"), 500) }]);
    assert_eq!(talk.heard.commands.iter().map(|command| command.kind).collect::<Vec<_>>(), [CommandKind::Charge]);
    // 20 s to the charger, 80 s from 10% to 90%, 20 s back and 20 s for the task.
    assert_eq!((talk.queue(0), talk.status("t").finish), (vec!["charge", "t"], Some(at(140))));
    talk.agvs[0].battery = Some(0.9);
    talk.deliver(0);
    assert_eq!((talk.command(0).task_id, talk.command(1).kind), ("t".into(), CommandKind::Charge));
}

#[test]
fn the_nearest_rule_differs_from_first_come_only_among_equal_windows() {
    for (rule, near_opens, first) in
        [(Rule::FirstCome, 0, "far"), (Rule::Nearest, 0, "near"), (Rule::Nearest, 1, "far")]
    {
        let mut talk = Talk::with(&WEST);
        talk.configure(|config| config.policy = Policy::Rule(rule));
        talk.submit([opening(task("far", "d", "e"), 0), opening(task("near", "b", "c"), near_opens)]);
        assert_eq!(talk.command(0).task_id, first);
    }
}

#[test]
fn an_overdue_task_of_higher_priority_goes_next_without_a_search() {
    let mut talk = Talk::with(&WEST);
    talk.configure(|config| config.search_rounds = 0);
    let ordinary = (0..250).map(|number| due(task(&format!("t{number}"), "a", "a"), -100));
    talk.submit(ordinary.chain([Task { priority: 1, ..due(task("urgent", "e", "d"), -50) }]));
    assert_eq!(talk.command(0).task_id, "urgent");
}

#[test]
fn a_named_shelf_and_whatever_stands_at_its_place_are_fetched_one_at_a_time() {
    for named_goes_to in ["west", "east"] {
        let mut talk = Talk::with(&BOTH);
        let other = if named_goes_to == "west" { "east" } else { "west" };
        talk.submit([pinned(named_goes_to, shelf_move("named", "c")), pinned(other, task("unnamed", "b", "d"))]);
        talk.begin(0);
        talk.go_to(20);
        assert_eq!(talk.heard.commands.len(), 1);
        talk.deliver(0);
        assert_eq!(talk.command(1).pickup, "b");
    }
}

#[test]
fn a_stream_of_unnamed_loads_does_not_keep_a_named_shelf_waiting() {
    let mut talk = Talk::with(&[("west", "a"), ("guest", "a"), ("east", "e")]);
    talk.submit([pinned("west", task("first", "b", "a"))]);
    talk.submit([pinned("east", shelf_move("named", "c"))]);
    talk.go_to(1);
    talk.submit([pinned("guest", task("second", "b", "a"))]);
    assert_eq!(talk.status("second").state, TaskState::Accepted);
    talk.deliver(0);
    assert_eq!((talk.status("named").state, talk.status("second").state), (TaskState::Started, TaskState::Accepted));
}

/// One AGV is under way with the first of six short tasks. Gives its queue once `more` have come.
fn queue_after_six_short_tasks(latest: Option<i64>, more: Vec<Task>) -> Vec<String> {
    let mut talk = Talk::with(&WEST);
    talk.submit((0..6).map(|number| Task { latest: latest.map(at), ..task(&format!("t{number}"), "a", "a") }));
    talk.begin(0);
    talk.submit(more);
    talk.go_to(1);
    talk.queue(0).into_iter().map(String::from).collect()
}

#[test]
fn an_urgent_task_goes_next_unless_that_makes_a_group_late() {
    for (latest, position) in [(None, 1), (Some(500), 1), (Some(100), 6), (Some(-100), 1)] {
        for own_latest in [None, Some(at(5_000))] {
            let urgent = Task { priority: 100, latest: own_latest, ..task("urgent", "d", "e") };
            assert_eq!(queue_after_six_short_tasks(latest, vec![urgent])[position], "urgent", "{latest:?}");
        }
    }
}

#[test]
fn urgent_tasks_go_by_priority_and_take_along_what_they_wait_for() {
    let urgent = |priority, task| Task { priority, ..task };
    let more = vec![
        urgent(5, task("lesser", "a", "b")),
        task("needed", "d", "e"),
        urgent(9, after(task("most", "e", "d"), "needed")),
    ];
    assert_eq!(queue_after_six_short_tasks(None, more)[1..4], ["needed", "most", "lesser"]);
}

#[test]
fn an_urgent_task_does_not_make_an_agv_wait_for_its_window() {
    let later = Task { priority: 100, earliest: Some(at(2_000)), ..task("urgent", "d", "e") };
    assert_eq!(queue_after_six_short_tasks(None, vec![later])[6], "urgent");
}
