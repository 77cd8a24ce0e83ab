//! AGVs that keep reporting, and get nowhere.

use super::*;

/// `west` reports this activity from 0 s on, for a task that takes 20 s.
fn at_work(agvs: &[(&str, &str)], activity: Activity) -> Talk {
    let mut talk = Talk::at_work(agvs);
    talk.act(0, activity);
    talk
}

#[test]
fn the_queue_of_a_stuck_agv_moves_and_then_its_task_is_flagged() {
    use Activity::{Charging, Idle, Loading, ToDropoff, ToPickup, Unloading};
    for activity in [Idle, ToPickup, Loading, ToDropoff, Unloading, Charging] {
        let mut talk = at_work(&BOTH, activity);
        talk.submit([opening(task("near", "b", "a"), 200)]);
        talk.pass(0, 35);
        assert_eq!(talk.queue(0), ["t", "near"]);
        talk.pass(40, 75);
        assert_eq!((talk.queue(1), talk.status("t").needs_operator), (vec!["near"], false), "{activity:?}");
        talk.pass(80, 165);
        let status = talk.status("t");
        assert!(status.needs_operator && status.reason.contains("makes no progress"), "{activity:?}: {status:?}");
        assert_eq!(talk.warnings(r#"AGV "west" makes no progress"#), 1);
        talk.deliver(0);
        assert_eq!((talk.status("t").state, talk.absence("west")), (TaskState::Delivered, String::new()));
    }
}

#[test]
fn to_go_back_and_forth_between_states_is_no_progress() {
    let mut talk = at_work(&WEST, Activity::Loading);
    for round in 0..35 {
        talk.agvs[0].activity = [Activity::ToPickup, Activity::Loading][round % 2];
        talk.go_to(5 * round as i64);
    }
    assert!(talk.status("t").needs_operator);
}

#[test]
fn an_agv_that_moves_is_only_slow_but_not_for_ever() {
    let mut talk = at_work(&WEST, Activity::ToDropoff);
    for round in 0..140 {
        talk.agvs[0].pose = pose(2.0 * f64::from(round % 2), 0.0);
        talk.go_to(5 * i64::from(round));
        assert!(round > 100 || talk.absence("west").is_empty());
    }
    assert!(talk.status("t").needs_operator);
}

#[test]
fn a_pause_is_not_held_against_an_agv() {
    let mut talk = at_work(&WEST, Activity::Paused);
    talk.pass(0, 600);
    talk.agvs[0].activity = Activity::ToPickup;
    talk.pass(605, 660);
    assert_eq!(talk.absence("west"), "");
}

#[test]
fn to_wait_for_a_window_or_behind_an_agv_that_does_is_not_being_stuck() {
    let mut talk = Talk::with(&BOTH);
    talk.submit([pinned("west", task("first", "a", "b")), pinned("east", task("second", "e", "b"))]);
    for agv in [0, 1] {
        talk.accept(agv);
    }
    talk.request(Action::Update, [opening(pinned("west", task("first", "a", "b")), 1_000)]);
    talk.echo(0, Outcome::Accepted);
    talk.act(0, Activity::Unloading);
    talk.act(1, Activity::ToDropoff);
    talk.pass(0, 1_000);
    assert_eq!(talk.warnings(""), 0, "{:?}", talk.heard.log);
    talk.pass(1_005, 1_330);
    assert!(talk.status("first").needs_operator && talk.status("second").needs_operator);
}

#[test]
fn a_task_that_has_long_had_no_place_in_the_plan_says_why() {
    let mut talk = Talk::with(&[]);
    talk.submit([task("first", "a", "b"), after(task("second", "a", "b"), "first")]);
    talk.go_to(30);
    assert_eq!(talk.heard.statuses.len(), 2);
    talk.go_to(31);
    let reasons: Vec<&str> = talk.heard.statuses[2..].iter().map(|status| &*status.reason).collect();
    assert_eq!(reasons, ["no AGV that can do it is available", r#"it waits for "first", which is held up"#]);
    talk.appear(idle("west", "a"), 32);
    assert_eq!(talk.status("second").reason, "");
}

#[test]
fn short_pauses_hide_no_stall() {
    let mut talk = at_work(&WEST, Activity::ToDropoff);
    for round in 0..44 {
        talk.agvs[0].activity = if round % 10 == 5 { Activity::Paused } else { Activity::ToDropoff };
        talk.go_to(5 * round);
    }
    assert_eq!(talk.absence("west"), "makes no progress");
}

#[test]
fn an_agv_whose_long_wait_is_cut_short_gets_the_time_to_finish() {
    let mut talk = at_work(&WEST, Activity::Unloading);
    talk.echo(0, Outcome::Accepted);
    for (earliest, dropoff, until) in [(Some(at(5_000)), "b", 1_200), (None, "c", 1_240)] {
        talk.request(Action::Update, [Task { earliest, ..task("t", "a", dropoff) }]);
        talk.echo(0, Outcome::Accepted);
        talk.pass(until - 40, until);
    }
    assert_eq!(talk.warnings(""), 0, "{:?}", talk.heard.log);
}
