//! Statuses that cannot be right.

use super::*;

const WITH_CHARGER: &str = "chargers: [c]";
const ON_A_MAP: &str = "
map: examples/small.map
cell_size: 3
locations: {a: {cell: [2, 8]}, b: {cell: [3, 0]}}
agvs: [{id: west, at: a}]";

#[test]
fn an_impossible_battery_level_is_named_and_no_work_rests_on_it() {
    for (chargers, level) in [(WITH_CHARGER, 8.0), (WITH_CHARGER, -1.0), ("", 8.0)] {
        let mut talk = Talk::on(&format!("{SITE}{chargers}"), &WEST);
        for change in [0.0, 0.1] {
            talk.report(0, |status| status.battery = Some(level + change));
        }
        talk.submit([task("t", "a", "b")]);
        assert_eq!(talk.warnings(r#"AGV "west" reports a battery level of"#), 1);
        assert_eq!(talk.heard.commands.is_empty(), !chargers.is_empty());
        talk.report(0, |status| status.battery = Some(1.01));
        assert_eq!(talk.command(0).task_id, "t");
    }
}

#[test]
fn a_battery_level_that_jumps_is_believed_once_it_holds() {
    let mut talk = Talk::on(&format!("{SITE}{WITH_CHARGER}"), &WEST);
    for second in 0..20 {
        talk.agvs[0].battery = Some([0.5, 1.0][second % 2]);
        talk.go_to(second as i64);
    }
    talk.submit([task("t", "a", "b")]);
    talk.go_to(23);
    assert!(talk.heard.commands.is_empty() && talk.absence("west").contains("jumped from 0.50 to 1.00"));
    talk.go_to(24);
    assert_eq!(talk.command(0).task_id, "t");
}

#[test]
fn a_pose_off_the_map_or_one_that_jumps_bars_work_unless_a_location_is_named() {
    for (x, cause) in [(14_000.0, "m off the map"), (40.0, "has jumped by 33 m")] {
        for location in [None, Some("a")] {
            let mut talk = Talk::on(ON_A_MAP, &WEST);
            talk.agvs[0].location = location.map(String::from);
            talk.report(0, |status| status.pose = pose(7.0, 1.5));
            talk.report(0, |status| status.pose = pose(x, 1.5));
            talk.submit([task("t", "a", "b")]);
            assert_eq!((talk.warnings(cause), talk.heard.commands.is_empty()), (1, location.is_none()));
        }
    }
}

#[test]
fn an_agv_that_has_only_ever_named_an_unknown_location_is_flagged_and_gets_no_work() {
    for agv in ["west", "guest"] {
        let mut talk = Talk::with_task(&[(agv, "Dock 1")]);
        assert!(talk.heard.commands.is_empty() && talk.absence(agv).contains(r#"unknown location "Dock 1""#));
        assert!(talk.dispatcher.view().unwrap().agv(&agv.into()).unwrap().needs_a_look());
        talk.report(0, |status| status.location = Some("a".into()));
        assert_eq!(talk.command(0).task_id, "t");
    }
}

#[test]
fn two_robots_with_one_id_get_no_work() {
    let mut talk = Talk::with(&[]);
    talk.agvs = [1, 2].map(|boot| of_boot(boot, "a")).into();
    (0..8).for_each(|second| talk.go_to(second));
    assert!(talk.absence("west").contains("two robots"));
    talk.agvs.remove(0);
    (8..14).for_each(|second| talk.go_to(second));
    assert_eq!(talk.absence("west"), "");
}

/// The AGVs report in turn, half a second apart.
fn report_in_turn(talk: &mut Talk, seconds: std::ops::Range<i64>) {
    for second in seconds {
        for (index, status) in (0..).zip(talk.agvs.clone()) {
            talk.dispatcher.set_time(at(second) + Millis(500 * index));
            talk.dispatcher.handle_status(status);
            talk.think();
        }
    }
}

fn with_real_status_period(site: &str) -> Talk {
    let mut talk = Talk::on(site, &[]);
    talk.configure(|config| config.status_period = Config::default().status_period);
    talk
}

#[test]
fn two_robots_with_one_id_and_no_boot_id_get_no_work_even_if_it_is_waiting() {
    let by_pose = |x| AgvStatus { location: None, pose: pose(x, 1.5), ..idle("west", "") };
    let with_past = AgvStatus { finished_task_id: Some("old".into()), ..idle("west", "a") };
    let numbered = |sequence, location| AgvStatus { sequence, ..idle("west", location) };
    for twins in [
        [idle("west", "a"), idle("west", "b")],
        [by_pose(7.0), by_pose(12.0)],
        [idle("west", "a"), with_past],
        [numbered(900, "a"), numbered(1, "b")],
    ] {
        let mut talk = with_real_status_period(ON_A_MAP);
        talk.submit([task("t", "a", "b")]);
        talk.agvs = twins.into();
        report_in_turn(&mut talk, 0..5);
        talk.agvs[0].sequence *= 2;
        report_in_turn(&mut talk, 5..8);
        assert!(talk.heard.commands.is_empty() && talk.absence("west").contains("two robots"), "{:?}", talk.agvs);
        assert!(talk.dispatcher.view().unwrap().agvs()[0].needs_a_look());
        talk.agvs = vec![AgvStatus { sequence: 0, ..talk.agvs[0].clone() }];
        report_in_turn(&mut talk, 8..15);
        assert_eq!(talk.command(0).task_id, "t");
    }
}

/// Gives the task that was begun before the twin came.
fn with_twin_switched_on_later(tasks: &[Task]) -> (Talk, TaskId) {
    let mut talk = with_real_status_period(SITE);
    talk.agvs = vec![idle("west", "a")];
    talk.submit(tasks.to_vec());
    report_in_turn(&mut talk, 0..3);
    let begun = talk.begin(0);
    talk.agvs.push(idle("west", "c"));
    report_in_turn(&mut talk, 3..10);
    (talk, begun)
}

#[test]
fn a_twin_that_is_switched_on_later_flags_the_task_under_way() {
    let (mut talk, begun) = with_twin_switched_on_later(&[task("t", "a", "e"), task("next", "e", "a")]);
    assert!(talk.status(&begun).needs_operator && talk.status(&begun).reason.contains("two robots"));
    talk.deliver(0);
    report_in_turn(&mut talk, 10..30);
    assert!(talk.heard.commands.iter().all(|command| command.task_id == begun));
}

#[test]
fn the_flag_for_a_twin_ends_with_its_reason_and_not_at_the_next_status() {
    let (mut talk, _) = with_twin_switched_on_later(&[task("t", "a", "e")]);
    talk.agvs.pop();
    report_in_turn(&mut talk, 10..14);
    assert!(talk.status("t").needs_operator);
    while talk.dispatcher.next_timeout() < at(17) {
        talk.dispatcher.set_time(talk.dispatcher.next_timeout());
        talk.dispatcher.tick(false);
    }
    talk.dispatcher.set_time(at(17));
    talk.commit();
    assert_eq!((talk.status("t").needs_operator, talk.status("t").reason.as_str()), (false, ""));
}

#[test]
fn an_agv_with_a_shelf_on_board_is_not_sent_for_a_second() {
    let mut talk = Talk::with(&WEST);
    talk.report(0, |status| status.load = Load::Shelf);
    talk.submit([task("t", "a", "b")]);
    assert!(talk.heard.commands.is_empty() && talk.dispatcher.view().unwrap().agvs()[0].needs_a_look());
    assert_eq!(talk.warnings("has a shelf on board"), 1);
    talk.report(0, |status| status.load = Load::Empty);
    assert_eq!(talk.command(0).task_id, "t");
}

#[test]
fn a_refusal_after_loading_does_not_pass_for_an_untouched_shelf() {
    let mut talk = Talk::at_work(&BOTH);
    talk.act(0, Activity::ToDropoff);
    talk.echo(0, Outcome::Refused);
    assert!(talk.status("t").needs_operator && talk.heard.commands.len() == 1);
}
