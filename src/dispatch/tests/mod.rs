//! Whole conversations with the dispatcher, on a line of five locations that lie 10 s apart.

mod aliases;
mod bounds;
mod chains;
mod changes;
mod chargers;
mod congestion;
mod evacuation;
mod faults;
mod intruders;
mod lanes;
mod levels;
mod parking;
mod passages;
mod plans;
mod plausibility;
mod ports;
mod restarts;
mod rules;
mod site;
mod slots;
mod stalls;
mod stations;

use std::collections::BTreeMap;

use super::*;
use crate::input::Scenario;
use crate::model::{AgvId, Millis, Point, Task, TaskId, limits};
use crate::protocol::{
    Action, Activity, AgvStatus, BootId, Command, CommandKind, DeviceReport, FleetMode, Load, Need, Outcome, Pose,
    Request, TaskState, TaskStatus,
};
use crate::search::{self, NoObserver};
use crate::site::{Closure, Part};

const SITE: &str = "
matrix:
  locations: [a, b, c, d, e]
  seconds: [[0, 10, 20, 30, 40], [10, 0, 10, 20, 30], [20, 10, 0, 10, 20], [30, 20, 10, 0, 10], [40, 30, 20, 10, 0]]
load_time: 5
unload_time: 5
shelves: {s: b}
agvs: [{id: west, at: a, capabilities: [lift]}, {id: east, at: e}]
";
const START: i64 = 1_000;

/// Gives a scenario of two levels, and the folder of its map.
///
/// L1 has `west_park`, `w`, the door `gate`, `e` and `east_park` in a row. The `lift` leads from beside `e` to beside
/// `top` on L2, and `top_park` lies above `west_park`.
pub fn building(more: &str) -> (String, tempfile::TempDir) {
    let both_ways = |lanes: &[(u32, u32, &str)]| {
        let lanes =
            lanes.iter().map(|(one, other, keys)| format!("[{one}, {other}, {keys}], [{other}, {one}, {keys}]"));
        lanes.collect::<Vec<_>>().join(", ")
    };
    let map = format!(
        "building_name: building
levels:
  L1:
    vertices: [[0, 0, {{name: west_park}}], [10, 0, {{name: w}}], [20, 0, {{name: e}}], [30, 0, {{name: east_park}}],
               [20, -10, {{lift: lift}}]]
    lanes: [{}]
  L2:
    vertices: [[0, 0, {{name: top_park}}], [20, 0, {{name: top}}], [20, -10, {{lift: lift}}]]
    lanes: [{}]",
        both_ways(&[(0, 1, "{}"), (1, 2, "{door_name: gate}"), (2, 3, "{}"), (2, 4, "{}")]),
        both_ways(&[(0, 1, "{}"), (1, 2, "{}")]),
    );
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("map.yaml");
    std::fs::write(&path, map).unwrap();
    let site = "parking: [west_park, east_park, top_park]\nagvs: [{id: west, at: w}, {id: east, at: e}]";
    (format!("map: {path:?}\n{site}\n{more}"), folder)
}

struct Talk {
    dispatcher: Dispatcher,
    /// The last status of each AGV, which it repeats as time passes.
    agvs: Vec<AgvStatus>,
    heard: Output,
    /// What the commits have stored.
    stored: (Header, Rows<TaskId, TaskRecord>, Rows<AgvId, fleet::AgvRecord>),
}

/// A row that is `None` is deleted.
type Rows<Id, Record> = BTreeMap<Id, Option<Record>>;

fn at(seconds: i64) -> Millis {
    Millis::from_whole_seconds(START + seconds)
}

pub fn task(id: &str, pickup: &str, dropoff: &str) -> Task {
    Task { id: id.into(), pickup: Some(pickup.into()), dropoff: dropoff.into(), ..Task::default() }
}

/// Enough for a `CANCEL`.
fn named(id: &str) -> Task {
    Task { id: id.into(), ..Task::default() }
}

fn due(task: Task, latest: i64) -> Task {
    Task { latest: Some(at(latest)), ..task }
}

fn opening(task: Task, earliest: i64) -> Task {
    Task { earliest: Some(at(earliest)), ..task }
}

fn after(task: Task, first: &str) -> Task {
    Task { after: vec![first.into()], ..task }
}

fn pinned(agv: &str, task: Task) -> Task {
    Task { agv: Some(agv.into()), ..task }
}

pub fn shelf_move(id: &str, dropoff: &str) -> Task {
    Task { shelf: Some("s".into()), dropoff: dropoff.into(), ..named(id) }
}

fn idle(id: &str, location: &str) -> AgvStatus {
    AgvStatus { agv_id: id.into(), location: Some(location.into()), ..AgvStatus::default() }
}

/// `west`, in this run of its software.
fn of_boot(boot: u64, location: &str) -> AgvStatus {
    AgvStatus { boot_id: BootId::from_number(boot), ..idle("west", location) }
}

pub fn submission(tasks: impl IntoIterator<Item = Task>) -> Request {
    Request { tasks: tasks.into_iter().collect(), ..Request::default() }
}

/// Its windows count from now.
pub fn relative(action: Action, task: Task) -> Request {
    Request { action, relative: true, ..submission([task]) }
}

fn closure_of(location: &str) -> Closure {
    Closure::new(None, Part::Location(location.into())).unwrap()
}

fn pose(x: f64, y: f64) -> Option<Pose> {
    Some(Pose { point: Point { x, y }, yaw: 0.0 })
}

#[track_caller]
fn assert_rejected(status: TaskStatus, rejection: Rejection) {
    assert_eq!((status.state, status.reason), (TaskState::Rejected, rejection.to_string()));
}

impl Talk {
    fn on(site: &str, agvs: &[(&str, &str)]) -> Self {
        let config = Config {
            search_rounds: 3,
            deadline_margin: Millis::ZERO,
            // All AGVs of a talk report at the same moment.
            status_period: Millis::ZERO,
            is_simulated_time: true,
            ..Config::default()
        };
        let dispatcher =
            Dispatcher::restore(Scenario::parse(site).unwrap().warehouse, config, Saved::default()).unwrap();
        let agvs = agvs.iter().map(|(id, location)| idle(id, location)).collect();
        let mut talk = Self { dispatcher, agvs, heard: Output::default(), stored: Default::default() };
        talk.go_to(0);
        talk
    }

    fn with(agvs: &[(&str, &str)]) -> Self {
        Self::on(SITE, agvs)
    }

    /// The task `t` goes from `a` to `b`.
    fn with_task(agvs: &[(&str, &str)]) -> Self {
        let mut talk = Self::with(agvs);
        talk.submit([task("t", "a", "b")]);
        talk
    }

    /// The first AGV has begun that task.
    fn at_work(agvs: &[(&str, &str)]) -> Self {
        let mut talk = Self::with_task(agvs);
        talk.begin(0);
        talk
    }

    fn configure(&mut self, change: impl FnOnce(&mut Config)) {
        let mut config = self.dispatcher.config().clone();
        change(&mut config);
        self.dispatcher.reconfigure(config);
    }

    fn go_to(&mut self, seconds: i64) {
        self.dispatcher.set_time(at(seconds));
        self.agvs.iter().for_each(|status| self.dispatcher.handle_status(status.clone()));
        self.dispatcher.tick(false);
        self.think();
    }

    /// Lets the time pass in steps of five seconds.
    fn pass(&mut self, from: i64, until: i64) {
        (from..=until).step_by(5).for_each(|seconds| self.go_to(seconds));
    }

    fn think(&mut self) {
        self.dispatcher.replan();
        self.dispatcher.tick(false);
        while let Some(job) = self.dispatcher.poll_search() {
            let outcome = search::search(&job.problem, Some(job.start), &job.settings, &NoObserver);
            self.dispatcher.handle_search_result(&outcome.solution);
        }
        self.dispatcher.replan();
        self.commit();
    }

    /// Does what is due by the plan as it stands.
    fn tick(&mut self) {
        self.dispatcher.tick(false);
        self.commit();
    }

    fn commit(&mut self) {
        let output = self.dispatcher.commit(|changes| {
            let (header, tasks, agvs) = &mut self.stored;
            *header = changes.header.clone();
            tasks.extend(changes.tasks.iter().map(|&(id, record)| (id.clone(), record.cloned())));
            agvs.extend(changes.agvs.iter().map(|&(id, record)| (id.clone(), record.cloned())));
            Ok::<(), ()>(())
        });
        self.heard.statuses.extend(output.statuses);
        self.heard.commands.extend(output.commands);
        self.heard.assignments.extend(output.assignments);
        self.heard.equipment = output.equipment.or(self.heard.equipment.take());
        self.heard.departed.extend(output.departed);
        self.heard.log.extend(output.log);
    }

    /// Sends a request as it is, and does no planning.
    fn send(&mut self, request: Request) {
        self.dispatcher.handle_request(request, None);
        self.commit();
    }

    /// Gives the first answer.
    fn request(&mut self, action: Action, tasks: impl IntoIterator<Item = Task>) -> TaskStatus {
        let id = Some(format!("request{}", self.heard.statuses.len()).into());
        let request = Request { action, id, ..submission(tasks) };
        self.dispatcher.handle_request(request.clone(), None);
        self.think();
        self.heard.statuses.iter().find(|status| status.request_id == request.id).unwrap().clone()
    }

    fn submit(&mut self, tasks: impl IntoIterator<Item = Task>) -> TaskStatus {
        self.request(Action::Submit, tasks)
    }

    fn report(&mut self, agv: usize, change: impl FnOnce(&mut AgvStatus)) {
        change(&mut self.agvs[agv]);
        self.dispatcher.handle_status(self.agvs[agv].clone());
        self.think();
    }

    fn act(&mut self, agv: usize, activity: Activity) {
        self.report(agv, |status| status.activity = activity);
    }

    /// Lets the time pass until that is noticed. Gives its last status.
    fn fall_silent(&mut self, agv: usize) -> AgvStatus {
        let status = self.agvs.remove(agv);
        self.go_to(10);
        status
    }

    fn appear(&mut self, status: AgvStatus, seconds: i64) {
        self.agvs.push(status);
        self.go_to(seconds);
    }

    /// It names no location then.
    fn put(&mut self, agv: usize, x: f64, y: f64, level: &str) {
        (self.agvs[agv].pose, self.agvs[agv].level, self.agvs[agv].location) = (pose(x, y), Some(level.into()), None);
    }

    /// Each claim as it was last published: its AGV, its need, and whether that may go ahead.
    fn claims(&self) -> Vec<(&str, Need, bool)> {
        let claims = self.heard.equipment.iter().flat_map(|state| &state.claims);
        claims.map(|(claim, is_ready)| (&*claim.agv_id, claim.need.clone(), *is_ready)).collect()
    }

    fn set_mode(&mut self, mode: FleetMode) {
        self.dispatcher.set_mode(mode);
        self.think();
    }

    fn command(&self, agv: usize) -> Command {
        self.heard.commands.iter().rfind(|command| command.agv_id == self.agvs[agv].agv_id).unwrap().clone()
    }

    fn begin(&mut self, agv: usize) -> TaskId {
        let id = self.command(agv).task_id;
        self.agvs[agv].task_id = Some(id.clone());
        self.act(agv, Activity::ToPickup);
        id
    }

    fn echo(&mut self, agv: usize, outcome: Outcome) {
        self.agvs[agv].command_id = Some(self.command(agv).id);
        self.report(agv, |status| status.outcome = outcome);
    }

    /// Begins as an AGV that takes changes.
    fn accept(&mut self, agv: usize) {
        self.begin_as(agv, true);
    }

    fn begin_as(&mut self, agv: usize, echoes: bool) {
        self.begin(agv);
        if echoes {
            self.echo(agv, Outcome::Accepted);
        }
    }

    fn carry_out_abort(&mut self, agv: usize) {
        assert_eq!(self.command(agv).kind, CommandKind::Abort);
        self.agvs[agv].activity = Activity::Idle;
        self.agvs[agv].task_id = None;
        self.echo(agv, Outcome::Done);
    }

    fn deliver(&mut self, agv: usize) -> TaskId {
        let Command { task_id, dropoff, .. } = self.command(agv);
        self.report(agv, |status| {
            status.activity = Activity::Idle;
            status.task_id = None;
            status.finished_task_id = Some(task_id.clone());
            status.location = Some(dropoff);
        });
        task_id
    }

    fn send_back(&mut self, id: &str, shelf_location: Option<&str>) -> Result<(), OperatorError> {
        self.settle(id, Verdict::Retry, shelf_location)
    }

    fn settle(&mut self, id: &str, verdict: Verdict, shelf_location: Option<&str>) -> Result<(), OperatorError> {
        let shelf_location = shelf_location.map(String::from);
        let result =
            self.dispatcher.settle(&Settlement { task_id: id.into(), verdict, shelf_location, is_forced: false });
        self.think();
        result
    }

    fn status(&self, id: &str) -> TaskStatus {
        self.dispatcher.view().unwrap().task_status(&id.into()).unwrap()
    }

    /// Why the AGV gets no work. Empty if it gets some.
    fn absence(&self, agv: &str) -> String {
        let agvs = self.dispatcher.view().unwrap().agvs();
        let shown = agvs.iter().find(|shown| *shown.link.id == agv).unwrap();
        shown.unavailability.map(ToString::to_string).unwrap_or_default()
    }

    /// How many warnings have had these words.
    fn warnings(&self, words: &str) -> usize {
        self.heard.log.iter().filter(|line| matches!(line, LogLine::Warning(text) if text.contains(words))).count()
    }

    fn task(&self, id: &str) -> Option<Task> {
        self.dispatcher.view().unwrap().task(&id.into())
    }

    /// The AGV's last assignment, as task ids and "charge".
    fn queue(&self, agv: usize) -> Vec<&str> {
        let last = self.heard.assignments.iter().rfind(|assignment| assignment.agv_id == self.agvs[agv].agv_id);
        last.unwrap().orders.iter().map(|order| order.kind.task_id().map_or("charge", |id| id)).collect()
    }
}

const WEST: [(&str, &str); 1] = [("west", "a")];
const BOTH: [(&str, &str); 2] = [("west", "a"), ("east", "e")];
