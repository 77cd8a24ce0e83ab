use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::*;
use crate::dispatch::tests::{relative, shelf_move, submission, task};
use crate::dispatch::{Config, Dispatcher, OtherSite, Output, Rejection, RestoreError};
use crate::input::Scenario;
use crate::model::{Millis, Task};
use crate::protocol::{Action, Activity, AgvStatus, CommandId, FleetMode, Request, TaskState};
use crate::site::{Closure, Part};

pub const SITE: &str =
    "{matrix: {locations: [a, b], seconds: [[0, 5], [5, 0]]}, agvs: [{id: one, at: a}], shelves: {s: a}}";

pub struct Node {
    store: Store,
    dispatcher: Dispatcher,
    path: PathBuf,
    /// The folder of the file, if it goes with the node.
    folder: Option<TempDir>,
}

pub fn open_on(site: &str, path: &Path) -> Result<Node, StoreError> {
    let warehouse = Scenario::parse(site).unwrap().warehouse;
    let config = Config { status_period: Millis::ZERO, ..Config::default() };
    let (store, mut dispatcher) = Store::open(Database::open(path)?, warehouse, config)?;
    dispatcher.set_time(Millis(2_000));
    Ok(Node { store, dispatcher, path: path.into(), folder: None })
}

impl Node {
    fn new(site: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let node = open_on(site, &folder.path().join("new folder/state.db")).unwrap();
        Self { folder: Some(folder), ..node }
    }

    fn from_dump(dump: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("state.db");
        rusqlite::Connection::open(&path).unwrap().execute_batch(dump).unwrap();
        Self { folder: Some(folder), ..open_on(SITE, &path).unwrap() }
    }

    fn stop(self) -> (PathBuf, Option<TempDir>) {
        (self.path, self.folder)
    }

    fn restart(self, site: &str) -> Self {
        let (path, folder) = self.stop();
        Self { folder, ..open_on(site, &path).unwrap() }
    }

    fn handle_request(&mut self, request: Request) {
        let no_room = self.store.reserve_for(&request, self.dispatcher.open_tasks()).map(StoreError::to_string);
        self.dispatcher.handle_request(request, no_room.as_deref());
    }

    fn commit(&mut self) -> Output {
        self.dispatcher.commit(|changes| self.store.commit(changes))
    }
}

pub fn submit(node: &mut Node, id: &str, dropoff: &str) {
    node.handle_request(submission([shelf_move(id, dropoff)]));
}

pub fn report(node: &mut Node, finished: Option<&str>) -> Output {
    node.dispatcher.handle_status(AgvStatus {
        agv_id: "one".into(),
        location: Some("a".into()),
        finished_task_id: finished.map(Into::into),
        ..AgvStatus::default()
    });
    node.dispatcher.replan();
    node.dispatcher.tick(false);
    node.commit()
}

#[test]
fn a_restart_repeats_the_same_command_and_knows_where_the_shelf_is() {
    let mut node = Node::new(SITE);
    submit(&mut node, "t1", "b");
    let commands = report(&mut node, None).commands;
    node = node.restart(SITE);
    assert_eq!((report(&mut node, None).commands, commands.len()), (commands, 1));
    report(&mut node, Some("t1"));
    node = node.restart(SITE);
    submit(&mut node, "t2", "a");
    assert_eq!(report(&mut node, Some("t1")).commands[0].pickup, "b");
}

#[test]
fn a_restart_repeats_a_park() {
    let site = "matrix: {locations: [a, b, p], seconds: [[0, 9, 9], [9, 0, 9], [9, 9, 0]]}
agvs: [{id: one, at: a}, {id: two, at: b}]
location_capacity: 1
parking: [p]";
    let mut node = Node::new(site);
    node.handle_request(submission([Task { agv: Some("two".into()), ..task("t", "b", "a") }]));
    node.dispatcher.handle_status(AgvStatus { agv_id: "two".into(), ..AgvStatus::default() });
    let park = report(&mut node, None).commands.remove(0);
    assert_eq!((park.kind, park.dropoff.as_str()), (crate::protocol::CommandKind::Park, "p"));
    assert_eq!(report(&mut node.restart(site), None).commands, [park]);
}

#[test]
fn a_restart_does_not_make_a_task_wait_for_a_newer_one_with_an_old_id() {
    let mut node = Node::new(SITE);
    submit(&mut node, "first", "b");
    let waiter = Task { after: vec!["first".into()], ..shelf_move("waiter", "a") };
    node.handle_request(submission([waiter]));
    report(&mut node, None);
    node.dispatcher.set_paused(true);
    report(&mut node, Some("first"));
    node.dispatcher.set_time(Millis::from_whole_seconds(100_000));
    report(&mut node, Some("first"));
    submit(&mut node, "first", "a");
    node.dispatcher.set_paused(false);
    node.commit();
    assert_eq!(report(&mut node.restart(SITE), Some("first")).commands[0].task_id, "waiter");
}

#[test]
fn nothing_is_said_or_started_that_could_not_be_stored() {
    let mut node = Node::new(SITE);
    submit(&mut node, "t1", "b");
    node.store.database().simulate_broken_disk(true);
    let output = report(&mut node, None);
    assert_eq!((output.statuses, output.commands, output.assignments), (vec![], vec![], vec![]));
    submit(&mut node, "t2", "a");
    let rejection = node.commit().statuses.remove(0);
    assert!(rejection.try_again && rejection.reason.starts_with(&Rejection::NoRoomForTask(String::new()).to_string()));

    node.store.database().simulate_broken_disk(false);
    let states: Vec<_> = node.commit().statuses.iter().map(|status| status.state).collect();
    assert_eq!(states, [TaskState::Accepted, TaskState::Started]);
}

#[test]
fn a_file_that_does_not_fit_is_refused_untouched() {
    let mismatch = || StoreError::Damaged("its content does not match its checksum".into());
    let no_json = StoreError::Damaged(r#""t1" in tasks: EOF while parsing an object at line 1 column 1"#.into());
    let cases = [
        ("PRAGMA user_version = 4", SITE, StoreError::NewerFormat { found: 4, supported: 3 }),
        ("PRAGMA application_id = 7", SITE, StoreError::ForeignDatabase),
        ("DELETE FROM tasks", SITE, mismatch()),
        ("DELETE FROM tasks; PRAGMA user_version = 2", SITE, mismatch()),
        ("UPDATE tasks SET record = '{'; DROP TABLE checksum; PRAGMA user_version = 2", SITE, no_json),
        (
            "",
            "matrix: {locations: [x, b], seconds: [[0, 5], [5, 0]]}",
            RestoreError::OtherSite(OtherSite { kept: 1, all: 2 }).into(),
        ),
    ];
    for (change, site, error) in cases {
        let mut node = Node::new(SITE);
        submit(&mut node, "t1", "b");
        node.commit();
        assert_eq!(open_on(SITE, &node.path).err(), Some(StoreError::Locked));
        let (path, _folder) = node.stop();
        rusqlite::Connection::open(&path).unwrap().execute_batch(change).unwrap();
        let before = std::fs::read(&path).unwrap();
        assert_eq!(open_on(site, &path).err(), Some(error));
        assert!(std::fs::read(&path).unwrap() == before);
    }
}

#[test]
fn a_site_may_be_mapped_anew_and_gain_and_lose_locations() {
    let site = |locations: &str| {
        format!("map: examples/small.map\nagvs: [{{id: one, at: a}}]\nlocations: {{a: {{cell: [0, 0]}}, {locations}}}")
    };
    let mut node = Node::new(&(site("b: {cell: [1, 0]}, c: {cell: [2, 0]}") + "\nshelves: {s: a, idle: c}"));
    submit(&mut node, "fine", "b");
    submit(&mut node, "affected", "c");
    node.commit();

    for _ in 0..2 {
        node = node.restart(&(site("b: {cell: [9, 8]}, d: {cell: [2, 0]}") + "\ncell_size: 3"));
        let output = report(&mut node, None);
        assert_eq!((output.commands.len(), &*output.commands[0].task_id), (1, "fine"));
        let view = node.dispatcher.view().unwrap();
        assert_eq!(["fine", "affected"].map(|id| view.task_status(&id.into()).unwrap().needs_operator), [false, true]);
        assert!(view.site().stray_shelves.unwrap().ends_with(r#": "idle""#));
    }
}

#[test]
fn a_restart_keeps_closures_and_a_forgotten_shelf_and_takes_a_corrected_one() {
    let mut node = Node::new(SITE);
    let closure = Closure::new(None, Part::Location("b".into())).unwrap();
    node.dispatcher.close(closure.clone()).unwrap();
    node.dispatcher.set_shelf(&"s".into(), None).unwrap();
    node.commit();
    node = node.restart(SITE);
    submit(&mut node, "t", "a");
    assert!(node.commit().statuses[0].reason.contains("unknown shelf"));
    assert_eq!(node.dispatcher.closures(), [closure]);
    node.dispatcher.set_shelf(&"s".into(), Some("a")).unwrap();
    submit(&mut node, "t", "a");
    node.dispatcher.reopen("b", None).unwrap();
    node.commit();
    assert_eq!(report(&mut node.restart(&SITE.replace("s: a", "s: b")), None).commands[0].pickup, "b");
}

#[test]
fn a_file_of_format_1_cannot_tell_a_corrected_shelf_from_a_moved_one_and_says_so_once() {
    let mut node = Node::from_dump(include_str!("format_1.sql"));
    for warnings in [1, 0] {
        let log = node.commit().log;
        assert_eq!(log.iter().filter(|line| format!("{line:?}").contains("call set_shelf")).count(), warnings);
        node = node.restart(SITE);
    }
}

#[test]
fn a_stored_agv_that_the_scenario_no_longer_lists_disappears_unless_it_has_a_task() {
    for has_task in [false, true] {
        let mut node = Node::new(SITE);
        submit(&mut node, "t", "b");
        report(&mut node, None);
        report(&mut node, (!has_task).then_some("t"));
        node = node.restart(&SITE.replace("id: one", "id: two"));
        node.dispatcher.set_time(Millis(8_000));
        node.dispatcher.tick(false);
        assert_eq!(node.commit().departed.is_empty(), has_task);
    }
}

#[test]
fn the_file_stops_growing() {
    let mut node = Node::new(SITE);
    let mut sizes = Vec::new();
    for day in 1..=12 {
        node.dispatcher.set_time(Millis::from_whole_seconds(day * 90_000));
        let tasks: Vec<_> = (0..500).map(|number| task(&format!("{day}-{number}"), "a", "b")).collect();
        for action in [Action::Submit, Action::Cancel] {
            node.handle_request(Request { action, tasks: tasks.clone(), ..Request::default() });
            report(&mut node, Some("x"));
        }
        sizes.push(std::fs::metadata(&node.path).unwrap().len());
    }
    assert_eq!(sizes[3], sizes[11]);
}

/// Every later release must open this, so it is never edited.
#[test]
fn a_file_of_format_1_opens_whole() {
    let mut node = Node::from_dump(include_str!("format_1.sql"));
    let states =
        ["done", "running", "waiting"].map(|id| node.dispatcher.view().unwrap().task_status(&id.into()).unwrap().state);
    assert_eq!(states, [TaskState::Delivered, TaskState::Started, TaskState::Accepted]);
    let command = report(&mut node, Some("done")).commands.remove(0);
    assert_eq!((command.id, &*command.task_id, command.pickup.as_str()), (CommandId(2_001), "running", "b"));
    assert_eq!(report(&mut node, Some("running")).commands[0].pickup, "a");
    let (path, _folder) = node.stop();

    let version = |file: rusqlite::Connection| file.query_row("PRAGMA user_version", [], |row| row.get(0));
    assert_eq!(rusqlite::Connection::open(&path).and_then(version), Ok(3));
    assert_eq!(report(&mut open_on(SITE, &path).unwrap(), Some("running")).commands[0].task_id, "waiting");
}

/// Every later release must open these too.
#[test]
fn files_of_formats_2_and_3_open_whole() {
    [include_str!("format_2.sql"), include_str!("format_3.sql")].into_iter().for_each(check_that_it_opens_whole);
}

fn check_that_it_opens_whole(dump: &str) {
    let mut node = Node::from_dump(dump);
    node.commit();
    let view = node.dispatcher.view().unwrap();
    let states = ["done", "running", "waiting"].map(|id| view.task_status(&id.into()).unwrap().state);
    assert_eq!(states, [TaskState::Delivered, TaskState::Started, TaskState::Accepted]);
    // It was due at 62 s, before the clock was set back by 1.5 s.
    assert_eq!(view.task(&"waiting".into()).unwrap().latest, Some(Millis(60_500)));
    let parts: Vec<_> = view.closures().iter().map(|closure| &closure.part).collect();
    assert!(matches!(parts[..], [Part::Location(_), Part::Lane(_), Part::Area(_)]));
    assert_eq!((view.mode(), view.evacuation().len()), (FleetMode::Run, 0));
    assert_eq!(report(&mut node, Some("done")).commands[0].id, CommandId(2_001));
    assert!(report(&mut node, Some("running")).commands.is_empty());
    node.dispatcher.reopen("spill", None).unwrap();
    assert_eq!(report(&mut node, Some("running")).commands[0].task_id, "waiting");
    assert!(node.dispatcher.set_shelf(&"spare".into(), None).is_ok(), "only a known shelf can be forgotten");
}

#[test]
fn a_relative_update_of_a_started_task_that_comes_before_the_clock_counts_from_the_first_time() {
    let mut node = Node::new(SITE);
    submit(&mut node, "t", "b");
    let command_id = Some(report(&mut node, None).commands[0].id);
    let at_work = AgvStatus { agv_id: "one".into(), task_id: Some("t".into()), command_id, ..AgvStatus::default() };
    node.dispatcher.handle_status(at_work.clone());
    node.commit();
    let task = node.dispatcher.view().unwrap().task(&"t".into()).unwrap();
    let (path, folder) = node.stop();

    let warehouse = Scenario::parse(SITE).unwrap().warehouse;
    let (store, dispatcher) = Store::open(Database::open(&path).unwrap(), warehouse, Config::default()).unwrap();
    let mut node = Node { store, dispatcher, path, folder };
    node.handle_request(relative(Action::Update, Task { earliest: Some(Millis(500)), ..task }));
    node.dispatcher.set_time(Millis(60_000));
    node.dispatcher.handle_status(at_work);
    node.dispatcher.tick(false);
    assert_eq!(node.commit().commands[0].earliest, Some(Millis(60_500)));
}

#[test]
fn a_step_of_the_clock_writes_no_task_again_and_survives_a_restart() {
    for (step, moves_by) in [(-1, 0), (-1_500, -1_500)] {
        let mut node = Node::new(SITE);
        node.handle_request(relative(Action::Submit, Task { latest: Some(Millis(60_000)), ..shelf_move("t", "b") }));
        node.commit();
        node.dispatcher.set_time(Millis(2_000 + step));
        node.dispatcher.commit(|changes| {
            assert!(changes.tasks.is_empty() && moves_by != 0, "{changes:?}");
            node.store.commit(changes)
        });
        let latest = Some(Millis(62_000 + moves_by));
        assert_eq!(node.store.read_task(&"t".into()).unwrap().unwrap().version.latest(), latest);
        assert_eq!(node.restart(SITE).dispatcher.view().unwrap().task(&"t".into()).unwrap().latest, latest);
    }
}

#[test]
fn a_backup_that_is_taken_while_the_node_runs_opens_as_a_state_file() {
    let mut node = Node::new(SITE);
    submit(&mut node, "t1", "b");
    let commands = report(&mut node, None).commands;
    let backup = node.store.back_up().unwrap();
    report(&mut node, Some("t1"));
    let path = backup.write("now").unwrap();
    assert_eq!(path.file_name().unwrap(), "state.db.now.backup");
    assert_eq!(report(&mut open_on(SITE, &path).unwrap(), None).commands, commands);
}

const BUILDING: &str = "matrix: {locations: [a, b, p], seconds: [[0, 5, 5], [5, 0, 5], [5, 5, 0]]}
agvs: [{id: one, at: a}]
places: {a: {handshake: true}}
parking: [p]";

/// An evacuation has begun while `one` was loading at the station.
fn evacuated() -> Node {
    let mut node = Node::new(BUILDING);
    node.handle_request(submission([task("t", "a", "b")]));
    let idle = AgvStatus { agv_id: "one".into(), location: Some("a".into()), can_wait: true, ..AgvStatus::default() };
    let at_work = |activity| AgvStatus { activity, task_id: Some("t".into()), ..idle.clone() };
    for status in [idle.clone(), at_work(Activity::ToPickup), at_work(Activity::Loading)] {
        node.dispatcher.handle_status(status);
        node.dispatcher.replan();
        node.dispatcher.tick(false);
    }
    node.dispatcher.set_mode(FleetMode::Evacuate);
    node.dispatcher.tick(false);
    node.commit();
    node
}

#[test]
fn a_restart_keeps_the_mode_the_places_and_the_claims() {
    let node = evacuated();
    let devices = node.dispatcher.view().unwrap().devices();
    assert!(devices[0].request.is_some());
    let mut node = node.restart(BUILDING);
    node.dispatcher.tick(false);
    node.commit();
    let view = node.dispatcher.view().unwrap();
    assert_eq!((view.mode(), &view.evacuation()[&crate::model::AgvId::from("one")][..]), (FleetMode::Evacuate, "p"));
    assert_eq!(view.devices(), devices);
}

/// Every later release must read these fields as they are written here.
#[test]
fn the_mode_the_places_and_the_claims_are_stored_under_fixed_names() {
    let node = evacuated();
    let header: serde_json::Value = node.store.database().row("meta", "header").unwrap().unwrap();
    let stored = ["mode", "evacuation", "device_claims", "last_transfer_id"].map(|key| header[key].to_string());
    let claims = serde_json::json!([{"id": 2000, "device": "a", "agv_id": "one", "need": {"pick": "t"}}]).to_string();
    assert_eq!(stored, [r#""evacuate""#, r#"{"one":"p"}"#, &claims, "2000"]);
    let agv: serde_json::Value = node.store.database().row("agvs", "one").unwrap().unwrap();
    assert!(agv["can_wait"] == true && agv["order"]["command"]["wait_to_load"] == true, "{agv}");
}
