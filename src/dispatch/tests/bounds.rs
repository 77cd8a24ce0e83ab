//! What keeps the state from growing without end.

use super::*;

#[test]
fn past_the_limit_the_shelves_that_no_task_names_are_forgotten() {
    let mut talk = Talk::with(&[]);
    let pallet = |id: &str| Task { shelf: id.into(), ..task(id, "a", "b") };
    talk.submit([pallet("open"), pallet("ended")]);
    talk.request(Action::Cancel, [pallet("ended")]);
    (0..limits::SHELVES).for_each(|number| talk.dispatcher.ledger.put_shelf(&number.to_string(), Default::default()));
    talk.dispatcher.tick();
    let kept = talk.dispatcher.changes().unwrap().shelves.into_iter().filter(|(_, at)| at.is_some());
    assert_eq!(kept.map(|(name, _)| name).collect::<Vec<_>>(), ["ended", "open"]);
    assert_eq!(talk.dispatcher.ledger.shelves.len(), 3, "the scenario lists one");
}

#[test]
fn ended_tasks_and_departed_robots_are_forgotten_in_time() {
    let mut talk = Talk::with(&[("guest", "a")]);
    talk.submit([task("t", "a", "b")]);
    talk.deliver(0);
    talk.reports.clear();
    talk.go_to(86_400);
    assert!(talk.dispatcher.task("t").is_some());
    talk.dispatcher.mark_stored();
    talk.go_to(86_401);
    assert_eq!(
        (talk.dispatcher.changes().unwrap().tasks, &talk.heard.departed),
        (vec![("t", None)], &vec!["guest".into()])
    );
}

#[test]
fn what_is_beyond_a_limit_is_refused_with_the_limit() {
    let mut talk = Talk::with(&[]);
    assert!(talk.submit([task(&"x".repeat(257), "a", "b")]).reason.contains("256 bytes"));
    assert!(talk.submit([due(task("t", "a", "b"), 367 * 86_400)]).reason.contains("366 days"));
    assert!(talk.submit(vec![Task::default(); limits::TASKS_PER_REQUEST + 1]).reason.contains("100000 tasks"));
    for number in 0..=limits::OPEN_TASKS {
        talk.dispatcher
            .handle_request(Request { tasks: vec![task(&number.to_string(), "a", "b")], ..Request::default() });
    }
    let refusal = talk.dispatcher.take_output().statuses.pop().unwrap();
    assert!(refusal.reason.contains("200000 open tasks") && refusal.try_again);
    assert!(!talk.heard.statuses.iter().any(|status| status.try_again));
    (0..limits::AGVS - 1)
        .for_each(|number| talk.dispatcher.handle_report(Report { agv_id: format!("r{number}"), ..Report::default() }));
    assert!(talk.dispatcher.take_output().warnings.last().unwrap().contains("2000 AGVs"));
}
