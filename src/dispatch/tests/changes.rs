//! Repeats, updates and cancels.

use super::*;

fn update(id: &str, dropoff: &str) -> Request {
    Request { action: Action::Update, id: Some(id.into()), ..submission([task("t", "a", dropoff)]) }
}

#[test]
fn a_repeat_is_harmless_and_other_content_is_refused() {
    let mut talk = Talk::with_task(&WEST);
    assert_eq!(talk.submit([task("t", "a", "b")]).state, TaskState::Started);
    assert_rejected(talk.submit([task("t", "a", "c")]), Rejection::IdInUse);
    talk.deliver(0);
    assert_eq!(talk.submit([task("t", "a", "b")]).state, TaskState::Delivered);
    assert_eq!(talk.heard.commands.len(), 1);
}

#[test]
fn a_waiting_task_is_updated_and_a_late_repeat_does_not_undo_that() {
    let mut talk = Talk::with_task(&[]);
    ["c", "d", "c"].into_iter().for_each(|dropoff| talk.send(update("always", dropoff)));
    assert_eq!(talk.submit([task("t", "a", "b")]).state, TaskState::Accepted);
    assert_eq!(talk.task("t").unwrap().dropoff, "d");
    assert_eq!(talk.request(Action::Cancel, [named("t")]).state, TaskState::Cancelled);
}

#[test]
fn a_started_task_of_a_simple_agv_cannot_change() {
    let mut talk = Talk::at_work(&WEST);
    for action in [Action::Update, Action::Cancel] {
        assert_rejected(talk.request(action, [task("t", "a", "c")]), Rejection::AgvTakesNoChanges("west".into()));
    }
    talk.deliver(0);
    assert_eq!(talk.status("t").shelf_location.unwrap(), "b");
}

#[test]
fn a_cancel_that_comes_too_late_is_rejected_and_the_task_delivered() {
    let mut talk = Talk::at_work(&WEST);
    talk.echo(0, Outcome::Accepted);
    let request_id = talk.request(Action::Cancel, [named("t")]).request_id;
    assert_eq!(talk.command(0).kind, CommandKind::Abort);
    talk.report(0, |status| {
        status.finished_task_id = Some("t".into());
        status.task_id = None;
        status.outcome = Outcome::Done;
    });
    let answer = talk.heard.statuses.iter().rfind(|status| status.request_id == request_id).unwrap();
    assert_eq!(answer.state, TaskState::Rejected);
    assert_eq!((talk.status("t").state, talk.status("t").shelf_location), (TaskState::Delivered, Some("b".into())));
}

#[test]
fn an_agv_that_echoes_an_abort_with_no_outcome_can_still_deliver() {
    let mut talk = Talk::at_work(&WEST);
    talk.echo(0, Outcome::None);
    assert!(talk.request(Action::Cancel, [named("t")]).change_pending);
    talk.echo(0, Outcome::None);
    talk.deliver(0);
    assert_eq!(talk.status("t").state, TaskState::Delivered);
}

#[test]
fn a_late_repeat_of_an_update_that_changed_nothing_does_not_undo_the_next() {
    let mut talk = Talk::with_task(&[]);
    ["b", "c", "b"].into_iter().for_each(|dropoff| talk.send(update(dropoff, dropoff)));
    assert_eq!(talk.task("t").unwrap().dropoff, "c");
}

#[test]
fn a_repeat_for_an_ended_task_is_harmless_while_its_agv_has_a_change_of_another_pending() {
    let mut talk = Talk::with(&WEST);
    talk.submit([task("old", "a", "b")]);
    talk.deliver(0);
    talk.submit([task("new", "b", "c")]);
    talk.accept(0);
    assert!(talk.request(Action::Cancel, [named("new")]).change_pending);
    assert_eq!(talk.request(Action::Update, [task("old", "a", "b")]).state, TaskState::Delivered);
}

#[test]
fn a_task_whose_predecessor_may_yet_come_is_told_to_try_again() {
    let mut talk = Talk::with(&[]);
    let second = after(task("second", "a", "b"), "first");
    assert!(talk.submit([second.clone()]).try_again);
    talk.submit([task("first", "a", "nowhere"), second.clone()]);
    let answer = talk.heard.statuses.last().unwrap();
    assert_eq!((&*answer.task_id, answer.state, answer.try_again), ("second", TaskState::Rejected, false));
    talk.submit([task("first", "a", "b")]);
    assert_eq!(talk.submit([second]).state, TaskState::Accepted);
}

#[test]
fn the_same_relative_update_counts_from_now_in_a_new_request_only() {
    let mut talk = Talk::with_task(&[]);
    for (seconds, id, latest) in
        [(0, Some("one"), 600), (300, Some("one"), 600), (300, None, 600), (300, Some("two"), 900)]
    {
        talk.go_to(seconds);
        let task = Task { latest: Some(Millis::from_whole_seconds(600)), ..task("t", "a", "b") };
        talk.send(Request { id: id.map(Into::into), ..relative(Action::Update, task) });
        assert_eq!(talk.task("t").unwrap().latest, Some(at(latest)), "{id:?}");
    }
}
