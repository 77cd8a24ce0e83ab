//! AGVs in trouble, operators, and a clock that jumps.

use super::*;

fn with_boot_id() -> Talk {
    let mut talk = Talk::with(&WEST);
    talk.report(0, |status| status.boot_id = BootId::from_number(7));
    talk
}

#[test]
fn an_agv_in_trouble_loses_its_queue_but_not_its_task() {
    for activity in [Activity::Paused, Activity::Error, Activity::Unknown] {
        let mut talk = Talk::with(&BOTH);
        talk.submit([due(task("t1", "a", "b"), 25), opening(due(task("t2", "b", "a"), 500), 45)]);
        assert_eq!((talk.begin(0), talk.queue(0).len()), ("t1".into(), 2));
        talk.act(0, activity);
        assert_eq!((talk.queue(0), talk.queue(1)), (vec!["t1"], vec!["t2"]));
        assert!(talk.status("t1").needs_operator);
        talk.act(0, Activity::Loading);
        assert!(!talk.heard.statuses.iter().rfind(|status| status.task_id == "t1").unwrap().needs_operator);
    }
}

#[test]
fn a_refused_task_goes_to_another_and_fails_when_all_keep_refusing() {
    let mut talk = Talk::with_task(&BOTH);
    for (round, agv) in (1..).zip([0, 1, 0, 1, 0, 1]) {
        assert_eq!(talk.status("t").agv_id.as_deref(), Some(BOTH[agv].0));
        talk.echo(agv, Outcome::Refused);
        talk.go_to(200 * round);
    }
    assert_eq!((talk.status("t").state, talk.status("t").shelf_location), (TaskState::Failed, Some("a".into())));
}

#[test]
fn a_failure_is_planned_again_only_if_the_shelf_is_untouched() {
    for (load, needs_operator) in [(Load::Empty, false), (Load::Shelf, true), (Load::Unknown, true)] {
        let mut talk = Talk::with_task(&BOTH);
        talk.agvs[0].load = load;
        talk.echo(0, Outcome::Failed);
        assert_eq!(
            (talk.status("t").needs_operator, talk.status("t").agv_id.as_deref() == Some("west")),
            (needs_operator, needs_operator)
        );
    }
}

#[test]
fn an_agv_that_was_given_up_for_lost_gets_its_task_back_if_it_still_has_it() {
    let mut talk = Talk::at_work(&WEST);
    let status = talk.fall_silent(0);
    talk.send_back("t", None).unwrap();
    talk.appear(status, 20);
    talk.deliver(0);
    assert_eq!((talk.status("t").state, talk.heard.commands.len()), (TaskState::Delivered, 1));
}

#[test]
fn a_task_is_settled_only_if_it_needs_that_and_its_shelf_is_accounted_for() {
    let mut talk = Talk::at_work(&WEST);
    talk.act(0, Activity::ToDropoff);
    assert_eq!(talk.send_back("t", Some("c")), Err(OperatorError::AgvAtWork("west".into())));
    talk.act(0, Activity::Error);
    assert_eq!(talk.send_back("t", None), Err(OperatorError::ShelfLocationMissing));
    talk.send_back("t", Some("c")).unwrap();
    talk.go_to(1);
    assert_eq!(talk.status("t").state, TaskState::Accepted, "the stopped agv still names it");

    talk.act(0, Activity::ToDropoff);
    talk.deliver(0);
    assert!(talk.status("t").needs_operator, "the operator saw the shelf elsewhere");
}

#[test]
fn a_task_is_not_settled_while_its_command_may_be_on_its_way() {
    let mut talk = Talk::with_task(&WEST);
    talk.act(0, Activity::Error);
    assert_eq!(talk.settle("t", Verdict::Cancelled, None), Err(OperatorError::AgvMayYetStart("west".into())));
    talk.agvs.clear();
    talk.go_to(11);
    talk.settle("t", Verdict::Cancelled, None).unwrap();
}

#[test]
fn a_delivery_that_is_settled_during_an_update_ends_where_the_shelf_stands() {
    for place in ["b", "c"] {
        let mut talk = Talk::with_task(&WEST);
        talk.agvs[0].command_id = Some(talk.command(0).id);
        talk.begin(0);
        talk.act(0, Activity::Error);
        let elsewhere = OperatorError::NotAtDropoff { dropoff: "b".into(), given: "c".into() };
        assert_eq!(talk.settle("t", Verdict::Delivered, Some("c")), Err(elsewhere));
        talk.request(Action::Update, [task("t", "a", "c")]);
        talk.go_to(1);
        let unclear = OperatorError::AtNeitherDropoff { old: "b".into(), new: "c".into() };
        assert_eq!(talk.settle("t", Verdict::Delivered, None), Err(unclear));
        talk.settle("t", Verdict::Delivered, Some(place)).unwrap();
        assert_eq!(
            (talk.status("t").state, talk.status("t").shelf_location),
            (TaskState::Delivered, Some(place.into()))
        );
        assert_eq!(talk.task("t").unwrap().dropoff, place);
    }
}

#[test]
fn a_task_that_two_agvs_turn_out_to_have_needs_a_person() {
    let mut talk = Talk::with_task(&[("east", "e"), ("west", "a")]);
    talk.begin(1);
    let status = talk.fall_silent(1);
    talk.send_back("t", None).unwrap();
    talk.begin(0);
    talk.appear(status, 11);
    talk.deliver(0);
    let status = talk.status("t");
    assert!(
        status.needs_operator && status.agv_id.as_deref() == Some("east") && status.reason.contains("west"),
        "{status:?}"
    );
}

#[test]
fn a_command_that_is_never_confirmed_is_flagged_and_still_repeated() {
    let mut talk = with_boot_id();
    talk.submit([task("t", "a", "b")]);
    for (seconds, is_flagged) in [(29, false), (30, true)] {
        talk.go_to(seconds);
        assert_eq!(talk.status("t").needs_operator, is_flagged);
    }
    assert_eq!(talk.heard.commands.len(), 3);
    talk.begin(0);
    assert!(!talk.status("t").needs_operator);
}

#[test]
fn a_refused_task_waits_a_while_for_an_absent_agv() {
    let mut talk = Talk::with_task(&WEST);
    for round in 1..=8 {
        assert_eq!(talk.status("t").state, TaskState::Started);
        talk.echo(0, Outcome::Refused);
        talk.go_to(200 * round);
    }
    assert_eq!(talk.status("t").state, TaskState::Failed);
}

#[test]
fn a_jump_of_the_clock_moves_relative_windows_and_silences_nobody() {
    for step in [-900, 3_600].map(Millis::from_whole_seconds) {
        let mut talk = Talk::with(&WEST);
        let later = opening(task("relative", "a", "b"), 0);
        talk.send(relative(Action::Submit, later));
        talk.submit([due(task("absolute", "a", "b"), 100)]);
        if step > Millis::ZERO {
            talk.dispatcher.clock_jumped(step);
        }
        talk.dispatcher.set_time(at(0) + step);
        talk.think();
        assert_eq!(talk.task("relative").unwrap().earliest, Some(at(START) + step));
        assert_eq!(
            (talk.task("absolute").unwrap().latest, talk.status("absolute").needs_operator),
            (Some(at(100)), false)
        );
    }
}

/// Adds a task whose window opens in 20 s.
fn with_relative_window(mut talk: Talk) -> Talk {
    talk.send(relative(Action::Submit, Task { earliest: Some(Millis::from_whole_seconds(20)), ..task("t", "a", "b") }));
    talk.think();
    talk
}

#[test]
fn a_command_that_is_repeated_after_a_jump_of_the_clock_has_the_moved_window() {
    let mut talk = with_relative_window(with_boot_id());
    let first = talk.command(0);
    talk.go_to(-900);
    talk.go_to(-899);
    let repeat = talk.command(0);
    assert_eq!((first.earliest, repeat.earliest, repeat.id), (Some(at(20)), Some(at(-880)), first.id));
}

/// The AGV carries a shelf whose relative window opens in 20 s, and then the clock is set back by 15 minutes.
fn carrying_while_the_clock_is_set_back(echoes: bool) -> Talk {
    let mut talk = with_relative_window(Talk::with(&WEST));
    talk.begin_as(0, echoes);
    talk.act(0, Activity::ToDropoff);
    talk.go_to(-900);
    talk
}

#[test]
fn an_agv_under_way_is_told_of_a_window_that_has_moved_with_the_clock() {
    for outcome in [Outcome::Accepted, Outcome::Refused] {
        let mut talk = carrying_while_the_clock_is_set_back(true);
        let Command { kind, dropoff, earliest, .. } = talk.command(0);
        assert_eq!((kind, &*dropoff, earliest), (CommandKind::Redirect, "b", Some(at(-880))));
        talk.echo(0, outcome);
        talk.go_to(-899);
        assert_eq!((talk.status("t").needs_operator, talk.heard.commands.len()), (outcome == Outcome::Refused, 2));
        assert!(talk.heard.statuses.iter().all(|status| status.state != TaskState::Rejected && !status.change_pending));
    }
}

#[test]
fn an_agv_that_cannot_be_told_of_a_moved_window_is_flagged() {
    let mut talk = carrying_while_the_clock_is_set_back(false);
    let status = talk.status("t");
    assert!(status.needs_operator && status.reason.contains("clock") && talk.heard.commands.len() == 1, "{status:?}");
    talk.deliver(0);
    assert_eq!(talk.status("t").state, TaskState::Delivered);
}

#[test]
fn nothing_starts_while_another_scheduler_is_heard() {
    let mut talk = Talk::with(&BOTH);
    talk.submit([task("begun", "a", "b")]);
    talk.begin(0);
    talk.dispatcher.set_rival(Some("/other".into()));
    talk.submit([task("new", "e", "d")]);
    assert_eq!((talk.deliver(0), talk.heard.commands.len()), ("begun".into(), 1));
    let status = talk.status("new");
    assert!(status.needs_operator && status.reason.contains("another scheduler, /other,"), "{status:?}");
    talk.dispatcher.set_rival(None);
    talk.think();
    assert_eq!((talk.command(1).task_id, talk.status("new").needs_operator), ("new".into(), false));
}

#[test]
fn a_flagged_command_is_not_repeated_to_a_robot_that_may_have_carried_it_out_and_restarted() {
    for (boot, is_silence_noticed) in [(0, true), (0, false), (7, true)] {
        let mut talk = Talk::with(&[]);
        let robot = of_boot(boot, "a");
        talk.agvs = vec![robot.clone()];
        talk.go_to(0);
        talk.submit([task("t", "a", "b")]);
        talk.agvs.clear();
        if is_silence_noticed {
            talk.go_to(6);
            assert!(talk.status("t").needs_operator);
        }
        talk.heard.commands.clear();
        talk.agvs = vec![robot];
        talk.pass(20, 25);
        // The same boot id proves that it has never had the command.
        assert_eq!((talk.heard.commands.is_empty(), talk.status("t").needs_operator), (boot == 0, boot == 0));
        talk.agvs[0].task_id = Some("t".into());
        talk.act(0, Activity::ToPickup);
        assert!(!talk.status("t").needs_operator);
    }
}

#[test]
fn a_task_with_a_pending_cancel_is_not_settled_as_planned_again() {
    let mut talk = Talk::at_work(&WEST);
    talk.echo(0, Outcome::Accepted);
    talk.agvs.clear();
    talk.go_to(10);
    assert!(talk.request(Action::Cancel, [named("t")]).change_pending);
    assert_eq!(talk.send_back("t", None), Err(OperatorError::CancelPending));
    assert!(talk.status("t").change_pending && talk.status("t").needs_operator);
    talk.settle("t", Verdict::Cancelled, None).unwrap();
    assert_eq!(talk.status("t").state, TaskState::Cancelled);
}

/// The robot restarts with the shelf on board before it has answered a change, and the client repeats that change.
fn repeating_a_pending_change(action: Action, task: &Task) -> Talk {
    let mut talk = with_boot_id();
    talk.submit([Task { dropoff: "b".into(), ..task.clone() }]);
    talk.begin(0);
    talk.agvs[0].activity = Activity::ToDropoff;
    talk.echo(0, Outcome::Accepted);
    assert!(talk.request(action, [task.clone()]).change_pending);
    talk.pass(5, 10);
    talk.report(0, |status| *status = of_boot(8, "a"));
    let answer = talk.request(action, [task.clone()]);
    assert_eq!((answer.state, answer.change_pending, answer.needs_operator), (TaskState::Started, true, true));
    talk
}

#[test]
fn the_repeat_of_a_pending_change_is_not_rejected_once_the_robot_has_lost_the_task() {
    repeating_a_pending_change(Action::Cancel, &task("t", "a", "b"));
    let mut talk = repeating_a_pending_change(Action::Update, &task("t", "a", "c"));
    assert_rejected(talk.request(Action::Update, [task("t", "a", "d")]), Rejection::NeedsOperator);
    talk.send_back("t", Some("a")).unwrap();
    assert_eq!(talk.command(0).dropoff, "c");
}

#[test]
fn a_flag_and_its_reason_come_and_go_together() {
    let mut talk = Talk::at_work(&WEST);
    let told = |talk: &Talk| (talk.status("t").needs_operator, talk.status("t").reason);
    talk.dispatcher.set_time(at(10));
    assert_eq!(told(&talk), (false, String::new()), "the silence has not been reviewed");
    talk.think();
    assert_eq!(told(&talk), (true, r#"AGV "west" may have the shelf, and has fallen silent"#.into()));
    talk.act(0, Activity::Paused);
    assert_eq!(told(&talk), (true, r#"AGV "west" may have the shelf, and is paused"#.into()));
}
