//! What the page shows, from a plan, a simulation or the running dispatcher. Times are seconds.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::site_rows::{ClosureRow, DeviceRow};
use super::track::{self, TimedPoint};
use crate::dispatch::{SETTLED, TaskView, View};
use crate::input::Scenario;
use crate::model::{GroupId, LocationId, Millis, Pace, Position, TaskId, VehicleType, empty_as_none};
use crate::plan::{AgvPlan, Plan};
use crate::protocol::{Activity, FleetMode, OrderKind, PlannedOrder, TaskState};
use crate::site::Warehouse;

/// The live page shows so many of the tasks that have ended.
const ENDED_SHOWN: usize = 300;
const FAILURE_SHOWN_FOR: Millis = Millis::from_whole_seconds(3_600);

#[derive(Default, Serialize)]
pub struct Board {
    /// Only the live page has one.
    now: Option<f64>,
    is_paused: bool,
    mode: FleetMode,
    /// Counts the scenarios that the node has read.
    site_number: u64,
    closures: Vec<ClosureRow>,
    devices: Vec<DeviceRow>,
    agvs: Vec<AgvRow>,
    tasks: Vec<TaskRow>,
}

#[derive(Default, Serialize)]
struct AgvRow {
    id: String,
    activity: Option<Activity>,
    absence: Option<String>,
    is_out_of_touch: bool,
    at: Option<Position>,
    yaw: f64,
    battery: Option<f64>,
    /// The location that its order takes it to next.
    #[serde(skip_serializing_if = "Option::is_none")]
    goal: Option<u32>,
    bars: Vec<Bar>,
    /// What it really drove, as `track::packed` gives it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    track: Vec<i64>,
    /// When it was held up during a trip.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    waits: Vec<[f64; 2]>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    Empty,
    Handling,
    Loaded,
    Charging,
}

/// A bar of the Gantt chart: its phase, start and end, the locations from and to, and the index of its task.
/// Between two bars, the AGV stands.
#[derive(Serialize)]
struct Bar(Phase, f64, f64, u32, u32, Option<usize>);

/// A step that an AGV has taken or will take.
pub struct Stretch<'a> {
    pub phase: Phase,
    pub times: [Millis; 2],
    pub places: [LocationId; 2],
    pub task_id: Option<&'a TaskId>,
}

#[derive(Serialize)]
struct TaskRow {
    id: TaskId,
    #[serde(with = "empty_as_none")]
    group: Option<GroupId>,
    #[serde(with = "empty_as_none")]
    pickup: Option<String>,
    dropoff: String,
    earliest: Option<f64>,
    latest: Option<f64>,
    finish: Option<f64>,
    state: TaskState,
    #[serde(skip_serializing_if = "Option::is_none")]
    problem: Option<String>,
}

impl Board {
    pub fn of_plan(scenario: &Scenario, plan: &Plan) -> Self {
        let warehouse = &scenario.warehouse;
        let orders: Vec<Vec<PlannedOrder>> = plan.agvs.iter().map(orders_of).collect();
        let tasks = plan.agvs.iter().flat_map(|agv| &agv.tasks);
        let loaded: FxHashMap<&str, Millis> =
            tasks.map(|task| (&*task.id, Millis::from_seconds(task.loaded))).collect();
        let loaded = |id: &TaskId| loaded.get(&**id).copied();
        let rows = warehouse.agvs.iter().zip(&orders);
        let rows = rows.map(|(agv, orders)| {
            (&*agv.id, agv.at, stretches(warehouse, agv.at, agv.pace, agv.vehicle_type, orders, loaded))
        });
        Self::of_stretches(scenario, rows.collect())
    }

    /// From each AGV's id, start and steps.
    pub fn of_stretches(scenario: &Scenario, agvs: Vec<(&str, LocationId, Vec<Stretch>)>) -> Self {
        let site = &scenario.warehouse.site;
        let finishes: FxHashMap<&TaskId, Millis> =
            agvs.iter().flat_map(|(.., steps)| steps).filter_map(|step| Some((step.task_id?, step.times[1]))).collect();
        let tasks = scenario.tasks.iter().zip(&scenario.ends).map(|(task, &[pickup, _])| {
            let finish = finishes.get(&task.id).map(|finish| finish.seconds());
            TaskRow {
                id: task.id.clone(),
                group: task.group.clone(),
                pickup: Some(site.name(pickup).into()),
                dropoff: task.dropoff.clone(),
                earliest: task.earliest.map(Millis::seconds),
                latest: task.latest.map(Millis::seconds),
                finish,
                state: TaskState::Accepted,
                problem: None,
            }
        });
        let numbers = scenario.tasks.iter().map(|task| &task.id).zip(0..).collect();
        let row = |(id, at, steps): (&str, LocationId, Vec<Stretch>)| AgvRow {
            id: id.into(),
            at: site.position(at),
            bars: bars(steps, &numbers),
            ..AgvRow::default()
        };
        Self { tasks: tasks.collect(), agvs: agvs.into_iter().map(row).collect(), ..Self::default() }
    }

    /// These tasks have no finish, even if an AGV has begun them.
    pub fn with_undelivered(mut self, undelivered: &[(TaskId, String)]) -> Self {
        let causes: FxHashMap<&TaskId, &String> = undelivered.iter().map(|(task, cause)| (task, cause)).collect();
        for task in &mut self.tasks {
            if let Some(cause) = causes.get(&task.id) {
                (task.finish, task.problem) = (None, Some(format!("was never delivered: {cause}")));
            }
        }
        self
    }

    /// Has the page play back what was really driven: one path for each AGV, in their order and from time 0.
    /// An AGV was held up wherever its path stands still during a trip, for longer than a turn takes.
    pub fn with_paths(
        mut self,
        warehouse: &Warehouse,
        paths: impl IntoIterator<Item = impl AsRef<[TimedPoint]>>,
    ) -> Self {
        for (agv, path) in self.agvs.iter_mut().zip(paths) {
            let trips = agv.bars.iter().filter(|Bar(phase, ..)| matches!(phase, Phase::Empty | Phase::Loaded));
            let trips: Vec<_> = trips.map(|&Bar(_, start, end, ..)| [start, end].map(Millis::from_seconds)).collect();
            let waits = track::waits(path.as_ref(), &trips, warehouse.site.motion);
            agv.waits = waits.into_iter().map(|times| times.map(Millis::seconds)).collect();
            agv.track = track::packed(path.as_ref());
        }
        self
    }

    pub fn of_fleet(view: View, site_number: u64) -> Self {
        let warehouse = view.warehouse();
        let now = view.time().unwrap_or_default();
        let summary = view.summary();
        let tasks = view.tasks(ENDED_SHOWN);
        let numbers = tasks.iter().map(|task| task.id).zip(0..).collect();
        let problem = |task: &TaskView| {
            let reason = || view.task_status(task.id).map(|status| status.reason);
            match (task.state, task.finish) {
                (TaskState::Accepted, None) if summary.unplanned > 0 => {
                    let otherwise = "no available AGV can do it, or what it waits for is held up";
                    Some(reason().filter(|reason| !reason.is_empty()).unwrap_or(otherwise.into()))
                }
                (TaskState::Started, None) => reason(),
                (TaskState::Failed, Some(ended)) if now - ended < FAILURE_SHOWN_FOR => {
                    reason().filter(|reason| reason != SETTLED)
                }
                _ => None,
            }
        };
        let task_rows = tasks.iter().map(|task| TaskRow {
            id: task.id.clone(),
            group: task.group.cloned(),
            pickup: task.pickup.map(String::from),
            dropoff: task.dropoff.into(),
            earliest: task.earliest.map(Millis::seconds),
            latest: task.latest.map(Millis::seconds),
            finish: task.finish.map(Millis::seconds),
            state: task.state,
            problem: problem(task),
        });
        let agv_rows = view.agvs().into_iter().map(|agv| AgvRow {
            id: agv.link.id.to_string(),
            activity: agv.link.activity,
            absence: agv.unavailability.map(ToString::to_string),
            is_out_of_touch: agv.needs_a_look() || agv.link.is_silent && !agv.is_out_of_service,
            at: agv.pose.map(|pose| Position { point: pose.point, level: agv.level }),
            yaw: agv.pose.map_or(0.0, |pose| pose.yaw),
            battery: agv.link.battery,
            goal: agv.assignment.under_way().and_then(|order| {
                let is_fetching = order.kind.task_id().is_some() && !agv.has_shelf;
                Some(warehouse.site.locations.get(if is_fetching { &order.pickup } else { &order.dropoff })?.0)
            }),
            bars: bars(
                stretches(warehouse, agv.at, agv.pace, agv.vehicle_type, agv.assignment.iter(), |_| None),
                &numbers,
            ),
            ..AgvRow::default()
        });
        Self {
            now: Some(now.seconds()),
            is_paused: summary.is_paused,
            mode: view.mode(),
            site_number,
            closures: view.closures().iter().map(|closure| ClosureRow::of(closure, warehouse)).collect(),
            devices: view.devices().into_iter().map(DeviceRow::of).collect(),
            tasks: task_rows.collect(),
            agvs: agv_rows.collect(),
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a board is plain data")
    }

    /// The trips of the AGVs that have no track, each once: its ends, the number of an AGV that drives it, and whether
    /// that has a shelf on board.
    pub(super) fn trips(&self) -> BTreeMap<(u32, u32), (usize, bool)> {
        let untracked = self.agvs.iter().enumerate().filter(|(_, agv)| agv.track.is_empty());
        untracked
            .flat_map(|(number, agv)| agv.bars.iter().map(move |bar| (number, bar)))
            .map(|(number, &Bar(phase, _, _, from, to, _))| ((from, to), (number, matches!(phase, Phase::Loaded))))
            .filter(|((from, to), _)| from != to)
            .collect()
    }
}

/// An AGV's tasks and charging stops, by their starts.
fn orders_of(plan: &AgvPlan) -> Vec<PlannedOrder> {
    let order = |kind, pickup: &str, dropoff: &str, start, finish| PlannedOrder {
        kind,
        pickup: pickup.into(),
        dropoff: dropoff.into(),
        start: Millis::from_seconds(start),
        finish: Millis::from_seconds(finish),
        started: false,
    };
    let tasks = plan.tasks.iter().map(|task| {
        order(OrderKind::Transport(task.id.as_str().into()), &task.pickup, &task.dropoff, task.start, task.finish)
    });
    let charges =
        plan.charges.iter().map(|stop| order(OrderKind::Charge, &stop.charger, &stop.charger, stop.start, stop.finish));
    let mut orders: Vec<PlannedOrder> = tasks.chain(charges).collect();
    orders.sort_by_key(|order| order.start);
    orders
}

fn bars(steps: Vec<Stretch>, numbers: &FxHashMap<&TaskId, usize>) -> Vec<Bar> {
    let bar = |Stretch { phase, times: [start, end], places: [from, to], task_id }| {
        Bar(phase, start.seconds(), end.seconds(), from.0, to.0, task_id.and_then(|id| numbers.get(id)).copied())
    };
    steps.into_iter().map(bar).collect()
}

/// Splits each planned step into its phases. Where `loaded` does not know when loading ends, that is counted back from
/// the finish.
fn stretches<'a>(
    warehouse: &Warehouse,
    mut at: LocationId,
    pace: Pace,
    vehicle_type: VehicleType,
    steps: impl IntoIterator<Item = &'a PlannedOrder>,
    loaded: impl Fn(&TaskId) -> Option<Millis>,
) -> Vec<Stretch<'a>> {
    let site = warehouse.site.of_type(vehicle_type);
    let mut stretches = Vec::new();
    for step in steps {
        let (Some(pickup), Some(dropoff)) = (site.locations.get(&step.pickup), site.locations.get(&step.dropoff))
        else {
            continue;
        };
        let mut add = |phase, times: [Millis; 2], places| {
            stretches.push(Stretch {
                phase,
                times: times.map(|time| time.min(step.finish).max(step.start)),
                places,
                task_id: step.kind.task_id(),
            });
        };
        match step.kind {
            OrderKind::Charge => {
                let arrival = step.start + pace.of(site.time(at, pickup));
                add(Phase::Empty, [step.start, arrival], [at, pickup]);
                add(Phase::Charging, [arrival, step.finish], [pickup; 2]);
            }
            OrderKind::Park => add(Phase::Empty, [step.start, step.finish], [at, dropoff]),
            OrderKind::Transport(ref id) => {
                let arrival = step.finish - warehouse.unload_time;
                let departure = loaded(id).unwrap_or(arrival - pace.of(site.loaded().time(pickup, dropoff)));
                add(Phase::Empty, [step.start, departure - warehouse.load_time], [at, pickup]);
                add(Phase::Handling, [departure - warehouse.load_time, departure], [pickup; 2]);
                add(Phase::Loaded, [departure, arrival], [pickup, dropoff]);
                add(Phase::Handling, [arrival, step.finish], [dropoff; 2]);
            }
        }
        at = dropoff;
    }
    stretches
}
