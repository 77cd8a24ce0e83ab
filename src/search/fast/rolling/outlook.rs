//! What a slice knows of the jobs that come after it, and so what it costs as a whole.

use crate::model::{Group, Job, LocationId, Millis, Problem, Vehicle};
use crate::search::fast::exp::exp;
use crate::search::{Objective, Timetable};

/// The cost of a millisecond of lateness, in milliseconds of a vehicle's time.
const LATENESS_PENALTY: f32 = 20.0;
/// The same for a millisecond by which a group ends after its aim.
const AIM_PENALTY: f32 = 12.0;
/// A slice aims this far inside a group's aim, because the later jobs shift its finish a little.
const AIM_INSET: Millis = Millis::from_whole_seconds(4);
/// A port's time has this share of the price of a vehicle's time.
const PORT_TIME_SHARE: f32 = 0.5;
/// A vehicle that is early for its tail by this many typical trips costs `1 / e` of one that is just in time.
const TAIL_SMOOTHING: f32 = 0.75;
/// Under the objective `travel`, a vehicle's time still has this price, so that the later groups stay on time.
const TIME_PRICE_UNDER_TRAVEL: f32 = 0.2;
/// Each of a group's unplanned jobs is taken to add this share of the handling time to its finish.
const HEADWAY: f64 = 0.35;
/// No more of a group's unplanned jobs than this count, as a large group is served at several places at once.
const MOST_COUNTED_JOBS: u32 = 10;

pub fn slack_weight(problem: &Problem, group: usize, objective: Objective) -> f32 {
    match objective {
        Objective::Slack => problem.groups[group].slack_weight() as f32,
        Objective::Travel => Group::UNDATED_WEIGHT as f32,
    }
}

pub fn travel_weight(objective: Objective) -> f32 {
    if objective == Objective::Travel { 1.0 } else { 0.015 }
}

/// The exponential function up to 1, and a straight line from there. What is later than all else sets the finish
/// by itself, so its cost should grow no faster than that.
#[inline]
pub fn growth(x: f32) -> f32 {
    if x > 1.0 { std::f32::consts::E * x } else { exp(x) }
}

/// What it costs to leave one vehicle free a millisecond later, by the number of jobs that are still to come.
pub struct TimePrices(Vec<f32>);

impl TimePrices {
    /// A vehicle that is late delays its share of the later groups, until it would have waited for a window anyway.
    pub fn new(problem: &Problem, objective: Objective, reference: &Timetable, coming: &[u32]) -> Self {
        let sizes = problem.group_sizes();
        let share = 1.0 / problem.vehicles.len() as f32;
        let mut price = 0.0;
        let least = if objective == Objective::Travel { TIME_PRICE_UNDER_TRAVEL } else { 0.0 };
        let prices = coming.iter().rev().map(|&number| {
            let job = &problem.jobs[number as usize];
            let group = job.group as usize;
            let is_late = job.has_deadline() && reference.overrun[group] > Millis::ZERO;
            let waits_for_window = reference.finish[number as usize] == job.earliest;
            let weight = slack_weight(problem, group, objective) + if is_late { LATENESS_PENALTY } else { 0.0 };
            price += share * (weight / sizes[group] as f32 - if waits_for_window { price } else { 0.0 });
            price + least
        });
        Self([0.0].into_iter().chain(prices).collect())
    }

    pub fn with_jobs_left(&self, jobs: usize) -> f32 {
        self.0[jobs]
    }
}

/// The rest of a route after a slice.
#[derive(Clone, Copy)]
pub struct Tail {
    pub pickup: LocationId,
    /// A vehicle that could be at the pickup only after this time delays the tail.
    pub due: Millis,
}

/// How the routes of a slice go on.
enum Ends {
    /// The later jobs are not planned yet. The vehicles should be free early, and at about the same time.
    Open {
        /// When they are free, on average.
        mean: Millis,
        /// The share by which a vehicle's time gets dearer for each millisecond that it ends after the others.
        curvature: f32,
    },
    /// Each route leads to one of these tails. They are numbered as the vehicles that had them at first.
    Joined { tails: Vec<Option<Tail>>, smoothing: f32 },
}

pub struct Outlook {
    pub objective: Objective,
    /// What it costs the later jobs if one vehicle is free a millisecond later.
    pub time_price: f32,
    ends: Ends,
    /// For each group, how long it goes on after its last job in the slice.
    remainders: Vec<Millis>,
    /// For each group, the overrun below which it gains nothing.
    pub floors: Vec<Millis>,
}

impl Outlook {
    /// For a slice with the times `timetable` after which nothing is planned. `coming` has the number of later jobs
    /// for each group.
    pub fn open(
        problem: &Problem,
        timetable: &Timetable,
        coming: &[u32],
        objective: Objective,
        time_price: f32,
    ) -> Self {
        let mean_free_at = |vehicles: &[Vehicle]| {
            Millis(vehicles.iter().map(|vehicle| vehicle.free_at).sum::<Millis>().0 / vehicles.len() as i64)
        };
        let mean = mean_free_at(&timetable.vehicles);
        let mut floors = floors(problem);
        for job in problem.jobs.iter().filter(|job| coming[job.group as usize] > 0) {
            let floor = &mut floors[job.group as usize];
            *floor = (mean + problem.handling - job.reference()).max(*floor);
        }
        let headway = problem.handling.scaled(HEADWAY);
        let remainders =
            coming.iter().map(|&jobs| Millis(headway.0 * i64::from(jobs.min(MOST_COUNTED_JOBS)))).collect();
        let curvature = 1.0 / (mean - mean_free_at(&problem.vehicles)).0.max(1) as f32;
        Self { objective, time_price, ends: Ends::Open { mean, curvature }, remainders, floors }
    }

    /// For a slice out of the middle of a plan, in which the groups have the `overruns`. A group that goes on after
    /// the slice is taken to end as much sooner or later as its part in the slice does.
    pub fn joined(
        problem: &Problem,
        timetable: &Timetable,
        overruns: impl Iterator<Item = Millis>,
        tails: Vec<Option<Tail>>,
        objective: Objective,
        time_price: f32,
        trip: Millis,
    ) -> Self {
        let remainders =
            overruns.zip(&timetable.overrun).map(|(whole, &own)| (whole - own).max(Millis::ZERO)).collect();
        let ends = Ends::Joined { tails, smoothing: trip.0 as f32 * TAIL_SMOOTHING };
        Self { objective, time_price, ends, remainders, floors: floors(problem) }
    }

    /// The cost of a route that ends in this state, and goes on with the tail of the vehicle `tail`.
    #[inline]
    pub fn end_cost(&self, problem: &Problem, end: &Vehicle, tail: usize) -> f32 {
        match &self.ends {
            &Ends::Open { mean, curvature } => {
                let after_the_others = ((end.free_at - mean).0 as f32).max(-1.0 / curvature);
                self.time_price * after_the_others * (1.0 + 0.5 * curvature * after_the_others)
            }
            Ends::Joined { tails, smoothing } => tails[tail].map_or(0.0, |tail| {
                let trip = end.pace.of(problem.travel_of(end).between(end.at, tail.pickup));
                let delay = (end.free_at + trip - tail.due).0 as f32;
                self.time_price * smoothing * growth(delay / smoothing) + travel_weight(self.objective) * trip.0 as f32
            }),
        }
    }

    /// What a millisecond of a group's overrun costs while the group keeps to its aim and its deadline.
    pub fn weight(&self, problem: &Problem, group: usize) -> f32 {
        // A group that goes on into the tails holds up whatever comes after it at its port.
        let holds_a_port = matches!(self.ends, Ends::Joined { .. }) && self.remainders[group] > Millis::ZERO;
        slack_weight(problem, group, self.objective)
            + if holds_a_port { PORT_TIME_SHARE * self.time_price } else { 0.0 }
    }

    /// The overruns beyond which a group costs more, the lower one first, each with its penalty for a millisecond.
    pub fn limits(&self, problem: &Problem, group: usize) -> [(Millis, f32); 2] {
        let about = &problem.groups[group];
        let deadline = if about.has_deadline { Millis::ZERO } else { Millis::NEVER };
        let unit = 1.0 + self.time_price;
        [
            ((about.aim.most - AIM_INSET).min(deadline), AIM_PENALTY * unit),
            (deadline, LATENESS_PENALTY * unit * (about.weight as f32).powf(0.25)),
        ]
    }

    /// The finish of a job at which it would give its group this overrun.
    pub fn finish_for(&self, job: &Job, overrun: Millis) -> Millis {
        job.reference() + overrun - self.remainders[job.group as usize]
    }

    /// For each group, its overrun with the jobs that are still to come, or its floor.
    pub fn overruns(&self, problem: &Problem, timetable: &Timetable) -> Vec<Millis> {
        let mut overruns = self.floors.clone();
        for (job, &finish) in problem.jobs.iter().zip(&timetable.finish) {
            let overrun = &mut overruns[job.group as usize];
            *overrun = (finish - self.finish_for(job, Millis::ZERO)).max(*overrun);
        }
        overruns
    }

    /// `tails` tells for each vehicle whose tail it goes on with.
    pub fn cost(&self, problem: &Problem, timetable: &Timetable, tails: &[usize]) -> f64 {
        let group_cost = |(group, overrun): (usize, Millis)| {
            let penalty = |(limit, penalty): (Millis, f32)| f64::from(penalty) * (overrun - limit).0.max(0) as f64;
            f64::from(self.weight(problem, group)) * overrun.0 as f64
                + self.limits(problem, group).map(penalty).iter().sum::<f64>()
        };
        let end_costs = timetable.vehicles.iter().zip(tails).map(|(end, &tail)| self.end_cost(problem, end, tail));
        self.overruns(problem, timetable).into_iter().enumerate().map(group_cost).sum::<f64>()
            + end_costs.map(f64::from).sum::<f64>()
            + f64::from(travel_weight(self.objective)) * timetable.empty_travel.0 as f64
    }
}

/// A group gains nothing by ending before the jobs that it has outside the slice, or before its promise.
fn floors(problem: &Problem) -> Vec<Millis> {
    problem.groups.iter().map(|group| group.fixed_overrun.max(group.aim.least + AIM_INSET)).collect()
}
