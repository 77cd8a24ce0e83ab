//! What keeps the state from growing without end.

use super::*;

#[test]
fn past_the_limit_the_shelves_that_no_task_names_are_forgotten() {
    let shelves = (0..limits::SHELVES).map(|number| (number.to_string().into(), "a".into())).collect();
    let warehouse = Scenario::parse(SITE).unwrap().warehouse;
    let mut dispatcher =
        Dispatcher::restore(warehouse, Config::default(), Saved { shelves, ..Saved::default() }).unwrap();
    dispatcher.set_time(at(0));
    let pallet = |id: &str| Task { shelf: Some(id.into()), ..task(id, "a", "b") };
    dispatcher.handle_request(submission([pallet("open"), pallet("ended")]), None);
    dispatcher.handle_request(Request { action: Action::Cancel, ..submission([named("ended")]) }, None);
    dispatcher.tick(false);
    let (mut kept, mut forgotten) = (Vec::new(), Vec::new());
    dispatcher.commit(|changes| {
        (kept, forgotten) =
            changes.shelves.iter().map(|(shelf, at)| (shelf.to_string(), at.is_some())).partition(|row| row.1);
        Ok::<(), ()>(())
    });
    assert_eq!(kept.iter().map(|(shelf, _)| shelf).collect::<Vec<_>>(), ["ended", "open", "s"]);
    assert_eq!(forgotten.len(), limits::SHELVES, "the scenario's own shelf stays");
}

#[test]
fn ended_tasks_and_departed_agvs_are_forgotten_in_time() {
    let mut talk = Talk::with_task(&[("guest", "a")]);
    talk.deliver(0);
    talk.agvs.clear();
    talk.go_to(86_400);
    assert!(talk.task("t").is_some());
    talk.go_to(86_401);
    assert_eq!((talk.stored.1, talk.heard.departed), ([("t".into(), None)].into(), vec!["guest".into()]));
}

#[test]
fn what_is_beyond_a_limit_is_refused_with_the_limit() {
    let mut talk = Talk::with(&[]);
    assert!(talk.submit([task(&"x".repeat(257), "a", "b")]).reason.contains("256 bytes"));
    assert!(talk.submit([due(task("t", "a", "b"), 367 * 86_400)]).reason.contains("366 days"));
    assert!(talk.submit(vec![Task::default(); limits::TASKS_PER_REQUEST + 1]).reason.contains("100000 tasks"));
    assert!(!talk.heard.statuses.iter().any(|status| status.try_again));
    for number in 0..=limits::OPEN_TASKS {
        talk.send(submission([task(&number.to_string(), "a", "b")]));
    }
    let refusal = talk.heard.statuses.pop().unwrap();
    assert!(refusal.reason.contains("200000 open tasks") && refusal.try_again);
    (0..limits::AGVS - 1).for_each(|number| talk.dispatcher.handle_status(idle(&format!("r{number}"), "a")));
    talk.commit();
    assert!(matches!(talk.heard.log.last(), Some(LogLine::Warning(line)) if line.contains("2000 AGVs")));
}
