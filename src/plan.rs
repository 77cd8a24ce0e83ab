//! Planning a scenario in one go.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde::{Serialize, Serializer};

use crate::input::Scenario;
use crate::model::{Millis, Ride};
use crate::search::{
    self, Bounds, Budget, Figures, Improvement, Method, Objective, Observer, Outcome, Settings, Timetable,
};

/// How to search. Start from `Options::default()`, and set what should differ.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// What makes one plan better than another.
    pub objective: Objective,
    /// How to search.
    pub method: Method,
    /// When to stop. With no limit at all: 10 ms for each task, from 0.1 s to 5 s.
    pub time_limit: Option<Duration>,
    /// How many candidate plans to try. With the same seed and threads, the plan is then the same.
    pub iterations: Option<u64>,
    /// Stop at the first plan that is on time, or with no limit after a minute.
    pub first: bool,
    /// Seeds the random numbers.
    pub seed: u64,
    /// `None` uses all cores.
    pub threads: Option<usize>,
}

/// Who carries what, and when. Times are seconds from the start.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// The sum of the groups' delays if any is late, or else minus the sum of their slack.
    #[serde(serialize_with = "plainly")]
    pub score: f64,
    /// No plan for the scenario has a lower score.
    #[serde(serialize_with = "plainly")]
    pub lower_bound: f64,
    /// How many groups end after their deadline.
    pub late_groups: usize,
    /// The time that AGVs drive without a shelf.
    #[serde(serialize_with = "plainly")]
    pub empty_travel: f64,
    /// No plan drives empty for less time, or if this one is on time, no plan that is on time too. It is only
    /// computed under [`Objective::Travel`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub empty_travel_lower_bound: Option<f64>,
    /// How long the search took to its first plan on time. `None` if the plan is late.
    pub first_on_time_seconds: Option<f64>,
    /// How long the search ran.
    pub search_seconds: f64,
    /// How many candidate plans it tried.
    pub iterations: u64,
    /// In the order of the scenario.
    pub agvs: Vec<AgvPlan>,
}

/// One AGV's part of a plan.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AgvPlan {
    /// The AGV's id.
    pub id: String,
    /// Its tasks, in order.
    pub tasks: Vec<PlannedTask>,
    /// Its stops at chargers, in order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub charges: Vec<PlannedCharge>,
    /// Its rides in lifts, in order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rides: Vec<PlannedRide>,
}

/// A task with its times.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PlannedTask {
    /// The task's id.
    pub id: String,
    /// When the AGV leaves for the pickup.
    #[serde(serialize_with = "plainly")]
    pub start: f64,
    /// The end of loading.
    #[serde(serialize_with = "plainly")]
    pub loaded: f64,
    /// The end of unloading.
    #[serde(serialize_with = "plainly")]
    pub finish: f64,
    /// Where the shelf is loaded.
    pub pickup: String,
    /// Where it is unloaded.
    pub dropoff: String,
    /// Whether its group is late.
    pub late: bool,
}

/// A stop at a charger.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PlannedCharge {
    /// The charger's location.
    pub charger: String,
    /// When the AGV leaves for it.
    #[serde(serialize_with = "plainly")]
    pub start: f64,
    /// The end of charging.
    #[serde(serialize_with = "plainly")]
    pub finish: f64,
}

/// A ride in a lift.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PlannedRide {
    /// The lift's name.
    pub lift: String,
    /// The level on which the AGV drives in.
    pub from: String,
    /// The level on which it drives out.
    pub to: String,
    /// When it begins to drive in.
    #[serde(serialize_with = "plainly")]
    pub start: f64,
    /// When it has driven out.
    #[serde(serialize_with = "plainly")]
    pub finish: f64,
}

/// Writes 51 rather than 51.0.
fn plainly<S: Serializer>(seconds: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if seconds.fract() == 0.0 { serializer.serialize_i64(*seconds as i64) } else { serializer.serialize_f64(*seconds) }
}

/// Searches for the best plan that the limits allow. There always is one, though it may be late.
pub fn plan(scenario: &Scenario, options: &Options) -> Plan {
    plan_observed(scenario, &options.settings(scenario), &AtomicBool::new(false), &|_| {})
}

impl Options {
    pub(crate) fn settings(&self, scenario: &Scenario) -> Settings {
        let usual = if self.first { 60_000 } else { (10 * scenario.tasks.len() as u64).clamp(100, 5_000) };
        let time = self.time_limit.or(self.iterations.is_none().then_some(Duration::from_millis(usual)));
        Settings {
            objective: self.objective,
            method: self.method,
            budget: Budget { time, iterations: self.iterations, until_on_time: self.first },
            seed: self.seed,
            threads: self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)),
            ..Settings::default()
        }
    }
}

/// The real clock, for a search that another thread may cancel.
pub struct Stopwatch<'a> {
    pub started: Instant,
    pub cancel: &'a AtomicBool,
    pub on_progress: &'a (dyn Fn(&Improvement) + Sync),
}

impl Observer for Stopwatch<'_> {
    fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    fn is_cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
    }

    fn improved(&self, progress: &Improvement) {
        (self.on_progress)(progress);
    }
}

pub fn plan_observed(
    scenario: &Scenario,
    settings: &Settings,
    cancel: &AtomicBool,
    on_progress: &(dyn Fn(&Improvement) + Sync),
) -> Plan {
    let observer = Stopwatch { started: Instant::now(), cancel, on_progress };
    let outcome = search::search(&scenario.problem, None, settings, &observer);
    describe(scenario, settings.objective, &outcome, observer.elapsed())
}

fn describe(scenario: &Scenario, objective: Objective, outcome: &Outcome, elapsed: Duration) -> Plan {
    let (problem, warehouse) = (&scenario.problem, &scenario.warehouse);
    let timetable = Timetable::of(problem, &outcome.solution);
    let task = |&number: &u32| {
        let number = number as usize;
        let job = &problem.jobs[number];
        PlannedTask {
            id: scenario.tasks[number].id.to_string(),
            start: timetable.start[number].seconds(),
            loaded: timetable.loaded[number].seconds(),
            finish: timetable.finish[number].seconds(),
            pickup: warehouse.site.name(scenario.ends[number][0]).to_owned(),
            dropoff: warehouse.site.name(scenario.ends[number][1]).to_owned(),
            late: job.has_deadline() && timetable.overrun[job.group as usize] > Millis::ZERO,
        }
    };
    let routes = warehouse.agvs.iter().zip(&outcome.solution.routes);
    let mut agvs: Vec<AgvPlan> = routes
        .map(|(agv, route)| AgvPlan {
            id: agv.id.to_string(),
            tasks: route.iter().map(task).collect(),
            charges: Vec::new(),
            rides: Vec::new(),
        })
        .collect();
    for stop in &timetable.charges {
        let charger = warehouse.site.name(warehouse.chargers[stop.charger]).to_owned();
        agvs[stop.vehicle].charges.push(PlannedCharge {
            charger,
            start: stop.start.seconds(),
            finish: stop.finish.seconds(),
        });
    }
    let lifts: Vec<_> = warehouse.site.lifts().collect();
    for &(vehicle, ride @ Ride { from, to, enters, leaves }) in &timetable.rides {
        let [from, to] = [from, to].map(|stop| warehouse.site.level_name(stop.level).to_owned());
        let lift = lifts[ride.lift()].name.clone();
        agvs[vehicle].rides.push(PlannedRide { lift, from, to, start: enters.seconds(), finish: leaves.seconds() });
    }
    let figures = Figures::of(problem, &timetable);
    Plan {
        score: figures.score.seconds(),
        lower_bound: Bounds::of(problem).score(problem).seconds(),
        late_groups: figures.late_groups,
        empty_travel: figures.empty_travel.seconds(),
        empty_travel_lower_bound: (objective == Objective::Travel)
            .then(|| search::least_empty_travel(problem, figures.late_groups == 0).seconds()),
        first_on_time_seconds: outcome.first_on_time.map(|time| time.as_secs_f64()),
        search_seconds: elapsed.as_secs_f64(),
        iterations: outcome.iterations,
        agvs,
    }
}
