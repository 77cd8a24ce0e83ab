use std::path::Path;

use super::*;
use crate::dispatch::{Config, Output};
use crate::input::Scenario;
use crate::model::{Millis, Task};
use crate::protocol::{Report, Request, TaskState};

const SITE: &str =
    "{matrix: {locations: [a, b], seconds: [[0, 5], [5, 0]]}, agvs: [{id: one, at: a}], shelves: {s: a}}";

fn open_on(site: &str, path: &Path) -> Result<Keeper, String> {
    let mut keeper = Keeper::open(Database::open(path)?, Scenario::parse(site).unwrap().warehouse, Config::default())?;
    keeper.dispatcher.set_time(Millis(2_000));
    Ok(keeper)
}

fn submit(keeper: &mut Keeper, id: &str, dropoff: &str) {
    let task = Task { id: id.into(), shelf: "s".into(), dropoff: dropoff.into(), ..Task::default() };
    keeper.handle_request(Request { tasks: vec![task], ..Request::default() });
}

fn report(keeper: &mut Keeper, finished: &str) -> Output {
    keeper.dispatcher.handle_report(Report {
        agv_id: "one".into(),
        location: "a".into(),
        finished_task_id: finished.into(),
        ..Report::default()
    });
    keeper.dispatcher.replan();
    keeper.dispatcher.tick();
    keeper.flush()
}

#[test]
fn a_restart_repeats_the_same_command_and_knows_where_the_shelf_is() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new folder/state.db");
    let mut keeper = open_on(SITE, &path).unwrap();
    submit(&mut keeper, "t1", "b");
    let commands = report(&mut keeper, "").commands;
    drop(keeper);

    let mut keeper = open_on(SITE, &path).unwrap();
    assert_eq!((report(&mut keeper, "").commands, commands.len()), (commands, 1));
    report(&mut keeper, "t1");
    drop(keeper);

    let mut keeper = open_on(SITE, &path).unwrap();
    submit(&mut keeper, "t2", "a");
    assert_eq!(report(&mut keeper, "t1").commands[0].pickup, "b");
}

#[test]
fn a_restart_does_not_make_a_task_wait_for_a_newer_one_with_an_old_id() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state.db");
    let mut keeper = open_on(SITE, &path).unwrap();
    submit(&mut keeper, "first", "b");
    let waiter = Task {
        id: "waiter".into(),
        shelf: "s".into(),
        dropoff: "a".into(),
        after: vec!["first".into()],
        ..Task::default()
    };
    keeper.handle_request(Request { tasks: vec![waiter], ..Request::default() });
    report(&mut keeper, "");
    keeper.dispatcher.set_paused(true);
    report(&mut keeper, "first");
    keeper.dispatcher.set_time(Millis::from_whole_seconds(100_000));
    report(&mut keeper, "first");
    submit(&mut keeper, "first", "a");
    keeper.dispatcher.set_paused(false);
    keeper.flush();
    drop(keeper);
    assert_eq!(report(&mut open_on(SITE, &path).unwrap(), "first").commands[0].task_id, "waiter");
}

#[test]
fn nothing_is_said_or_started_that_could_not_be_stored() {
    let folder = tempfile::tempdir().unwrap();
    let mut keeper = open_on(SITE, &folder.path().join("state.db")).unwrap();
    submit(&mut keeper, "t1", "b");
    keeper.database().simulate_broken_disk(true);
    let output = report(&mut keeper, "");
    assert_eq!((output.statuses, output.commands), (vec![], vec![]));
    submit(&mut keeper, "t2", "a");
    assert!(keeper.flush().statuses[0].reason.contains("cannot be stored"));

    keeper.database().simulate_broken_disk(false);
    let states: Vec<_> = keeper.flush().statuses.iter().map(|status| status.state).collect();
    assert_eq!(states, [TaskState::Accepted, TaskState::Started]);
}

#[test]
fn a_file_that_does_not_fit_is_refused_untouched() {
    let cases = [
        ("PRAGMA user_version = 2", SITE, "newer version"),
        ("PRAGMA application_id = 7", SITE, "another program's"),
        ("UPDATE tasks SET record = '{'", SITE, "is damaged"),
        ("", "matrix: {locations: [x, b], seconds: [[0, 5], [5, 0]]}", "another site"),
    ];
    for (change, site, cause) in cases {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("state.db");
        let mut keeper = open_on(SITE, &path).unwrap();
        submit(&mut keeper, "t1", "b");
        keeper.flush();
        assert!(open_on(SITE, &path).err().unwrap().contains("held by another"));
        drop(keeper);
        rusqlite::Connection::open(&path).unwrap().execute_batch(change).unwrap();
        let before = std::fs::read(&path).unwrap();
        let refusal = open_on(site, &path).err().unwrap();
        assert!(refusal.contains(cause), "{refusal}");
        assert!(std::fs::read(&path).unwrap() == before);
    }
}

#[test]
fn a_site_may_gain_a_location() {
    let folder = tempfile::tempdir().unwrap();
    drop(open_on(SITE, &folder.path().join("state.db")).unwrap());
    open_on(
        "matrix: {locations: [c, a, b], seconds: [[0, 1, 1], [1, 0, 1], [1, 1, 0]]}",
        &folder.path().join("state.db"),
    )
    .unwrap();
}

#[test]
fn the_file_stops_growing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state.db");
    let mut keeper = open_on(SITE, &path).unwrap();
    let mut sizes = Vec::new();
    for day in 1..=12 {
        keeper.dispatcher.set_time(Millis::from_whole_seconds(day * 90_000));
        let tasks: Vec<_> = (0..500)
            .map(|number| Task {
                id: format!("{day}-{number}"),
                pickup: "a".into(),
                dropoff: "b".into(),
                ..Task::default()
            })
            .collect();
        for action in [crate::protocol::Action::Submit, crate::protocol::Action::Cancel] {
            keeper.handle_request(Request { action, tasks: tasks.clone(), ..Request::default() });
            report(&mut keeper, "x");
        }
        sizes.push(std::fs::metadata(&path).unwrap().len());
    }
    assert_eq!(sizes[3], sizes[11]);
}

/// Every later release must open this, so it is never edited.
#[test]
fn a_file_of_format_1_opens_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state.db");
    rusqlite::Connection::open(&path).unwrap().execute_batch(include_str!("format_1.sql")).unwrap();
    let mut keeper = open_on(SITE, &path).unwrap();
    let states = ["done", "running", "waiting"].map(|id| keeper.dispatcher.task_status(id).unwrap().state);
    assert_eq!(states, [TaskState::Delivered, TaskState::Started, TaskState::Accepted]);
    let command = report(&mut keeper, "done").commands.remove(0);
    assert_eq!((command.id, command.task_id.as_str(), command.pickup.as_str()), (2_001, "running", "b"));
    assert_eq!(report(&mut keeper, "running").commands[0].pickup, "a");
}
