//! What the page shows, from a plan, a simulation or the running dispatcher. Times are seconds.

use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::dispatch::{Dispatcher, SETTLED};
use crate::input::Scenario;
use crate::model::{LocationId, Millis, Pace};
use crate::plan::Plan;
use crate::protocol::{Activity, Planned, TaskState};
use crate::site::Warehouse;

/// The live page shows so many of the tasks that have ended.
const ENDED_SHOWN: usize = 300;
const FAILURE_SHOWN_FOR: Millis = Millis::from_whole_seconds(3_600);

#[derive(Default, Serialize)]
pub struct Board {
    /// Only the live page has one.
    now: Option<f64>,
    is_paused: bool,
    agvs: Vec<AgvRow>,
    tasks: Vec<TaskRow>,
}

#[derive(Default, Serialize)]
struct AgvRow {
    id: String,
    activity: Option<Activity>,
    absence: Option<String>,
    is_out_of_touch: bool,
    /// x, y and yaw.
    pose: Option<[f64; 3]>,
    battery: Option<f64>,
    bars: Vec<Bar>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    Empty,
    Handling,
    Loaded,
    Charging,
}

/// What an AGV does from one time to another, between two locations, for a task of the board.
/// What lies between two bars is waiting.
#[derive(Serialize)]
struct Bar(Phase, f64, f64, u32, u32, Option<usize>);

/// A step that an AGV has taken or will take.
pub struct Stretch<'a> {
    pub phase: Phase,
    pub times: [Millis; 2],
    pub places: [LocationId; 2],
    pub task_id: &'a str,
}

#[derive(Serialize)]
struct TaskRow {
    id: String,
    group: String,
    pickup: String,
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
        let rows = warehouse.agvs.iter().zip(&plan.agvs).map(|(agv, planned)| {
            let step = |task_id: &str, pickup: &str, dropoff: &str, times: [f64; 2]| {
                let ([start, finish], is_charge) = (times.map(Millis::from_seconds), task_id.is_empty());
                Planned {
                    task_id: task_id.into(),
                    pickup: pickup.into(),
                    dropoff: dropoff.into(),
                    start,
                    finish,
                    is_charge,
                    started: false,
                }
            };
            let tasks =
                planned.tasks.iter().map(|task| step(&task.id, &task.pickup, &task.dropoff, [task.start, task.finish]));
            let charges =
                planned.charges.iter().map(|stop| step("", &stop.charger, &stop.charger, [stop.start, stop.finish]));
            let mut steps: Vec<Planned> = tasks.chain(charges).collect();
            steps.sort_by_key(|step| step.start);
            (agv, steps)
        });
        let rows: Vec<_> = rows.collect();
        Self::of_stretches(
            scenario,
            rows.iter()
                .map(|(agv, steps)| (agv.id.as_str(), agv.at, stretches(warehouse, agv.at, agv.pace, steps)))
                .collect(),
        )
    }

    /// From each AGV's id, start and steps.
    pub fn of_stretches(scenario: &Scenario, agvs: Vec<(&str, LocationId, Vec<Stretch>)>) -> Self {
        let site = &scenario.warehouse.site;
        let finishes: FxHashMap<&str, Millis> =
            agvs.iter().flat_map(|(.., steps)| steps).map(|step| (step.task_id, step.times[1])).collect();
        let tasks = scenario.tasks.iter().zip(&scenario.problem.jobs).map(|(task, job)| {
            let finish = finishes.get(task.id.as_str()).map(|finish| finish.seconds());
            TaskRow {
                id: task.id.clone(),
                group: task.group.clone(),
                pickup: site.name(job.pickup).into(),
                dropoff: task.dropoff.clone(),
                earliest: task.earliest.map(Millis::seconds),
                latest: task.latest.map(Millis::seconds),
                finish,
                state: TaskState::Accepted,
                problem: finish.is_none().then(|| "was never delivered".into()),
            }
        });
        let numbers = scenario.tasks.iter().map(|task| task.id.as_str()).zip(0..).collect();
        let row = |(id, at, steps): (&str, LocationId, Vec<Stretch>)| AgvRow {
            id: id.into(),
            pose: site.point(at).map(|point| [point.x, point.y, 0.0]),
            bars: bars(steps, &numbers),
            ..AgvRow::default()
        };
        Self { tasks: tasks.collect(), agvs: agvs.into_iter().map(row).collect(), ..Self::default() }
    }

    pub fn of_dispatcher(dispatcher: &Dispatcher, warehouse: &Warehouse) -> Self {
        let (views, now) = (dispatcher.tasks(ENDED_SHOWN), dispatcher.time().unwrap_or_default());
        let numbers = views.iter().map(|task| task.id).zip(0..).collect();
        let tasks = views.iter().map(|task| TaskRow {
            id: task.id.into(),
            group: task.group.into(),
            pickup: task.pickup.into(),
            dropoff: task.dropoff.into(),
            earliest: task.window[0].map(Millis::seconds),
            latest: task.window[1].map(Millis::seconds),
            finish: task.finish.map(Millis::seconds),
            state: task.state,
            problem: match task.state {
                TaskState::Accepted if task.finish.is_none() && dispatcher.summary().unplanned > 0 => {
                    Some("no available AGV can do it, or what it waits for is held up".into())
                }
                TaskState::Started if task.finish.is_none() => {
                    dispatcher.task_status(task.id).map(|status| status.reason)
                }
                TaskState::Failed if task.finish.is_some_and(|ended| now - ended < FAILURE_SHOWN_FOR) => {
                    dispatcher.task_status(task.id).map(|status| status.reason).filter(|reason| reason != SETTLED)
                }
                _ => None,
            },
        });
        let agvs = dispatcher.agvs().into_iter().map(|agv| AgvRow {
            id: agv.id.into(),
            activity: agv.activity,
            absence: agv.absence.map(String::from),
            is_out_of_touch: (agv.is_silent || agv.activity == Some(Activity::Error)) && !agv.is_out_of_service,
            pose: agv.pose.map(|pose| [pose.point.x, pose.point.y, pose.yaw]),
            battery: agv.battery,
            bars: bars(stretches(warehouse, agv.at, agv.pace, agv.steps), &numbers),
        });
        let now = Some(now.seconds());
        Self { now, is_paused: dispatcher.summary().is_paused, tasks: tasks.collect(), agvs: agvs.collect() }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a board is plain data")
    }

    /// The trips that the AGVs drive, each once.
    pub(super) fn trips(&self) -> std::collections::BTreeSet<(u32, u32)> {
        self.agvs
            .iter()
            .flat_map(|agv| &agv.bars)
            .map(|&Bar(_, _, _, from, to, _)| (from, to))
            .filter(|(from, to)| from != to)
            .collect()
    }
}

fn bars(steps: Vec<Stretch>, numbers: &FxHashMap<&str, usize>) -> Vec<Bar> {
    let bar = |Stretch { phase, times: [start, end], places: [from, to], task_id }| {
        Bar(phase, start.seconds(), end.seconds(), from.0, to.0, numbers.get(task_id).copied())
    };
    steps.into_iter().map(bar).collect()
}

/// Splits each planned step into its phases, counting back from its finish.
fn stretches<'a>(warehouse: &Warehouse, mut at: LocationId, pace: Pace, steps: &'a [Planned]) -> Vec<Stretch<'a>> {
    let (site, mut stretches) = (&warehouse.site, Vec::with_capacity(4 * steps.len()));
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
                task_id: &step.task_id,
            });
        };
        if step.is_charge {
            let arrival = step.start + pace.of(site.time(at, pickup));
            add(Phase::Empty, [step.start, arrival], [at, pickup]);
            add(Phase::Charging, [arrival, step.finish], [pickup; 2]);
        } else {
            let arrival = step.finish - warehouse.unload_time;
            let departure = arrival - pace.of(site.time(pickup, dropoff));
            add(Phase::Empty, [step.start, departure - warehouse.load_time], [at, pickup]);
            add(Phase::Handling, [departure - warehouse.load_time, departure], [pickup; 2]);
            add(Phase::Loaded, [departure, arrival], [pickup, dropoff]);
            add(Phase::Handling, [arrival, step.finish], [dropoff; 2]);
        }
        at = dropoff;
    }
    stretches
}
