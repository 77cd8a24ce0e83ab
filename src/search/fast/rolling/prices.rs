//! What the annealing of a slice minimises. Besides the slice's own groups, that is the time at which it leaves
//! each vehicle free, because all later jobs depend on it.

use crate::model::{Job, Millis, Problem};
use crate::search::fast::exp::exp;
use crate::search::{Objective, Timetable};

/// The weight of a group with no deadline, where a group with a deadline has 1.
const UNDATED_WEIGHT: f32 = 0.02;
/// The cost of a millisecond of lateness, in milliseconds of a vehicle's time.
const LATENESS_PENALTY: f32 = 20.0;
/// Under the objective `travel`, a vehicle's time still has this price, so that the later groups stay on time.
const TIME_PRICE_UNDER_TRAVEL: f32 = 0.2;
/// Each of a group's later jobs is taken to add this share of the handling time to its finish.
const HEADWAY: f64 = 0.35;
/// No more of a group's later jobs than this count, as a large group is served at several places at once.
const MOST_COUNTED_JOBS: u32 = 10;

fn slack_weight(problem: &Problem, group: usize, objective: Objective) -> f32 {
    match objective {
        Objective::Slack if problem.groups[group].has_deadline => 1.0,
        Objective::Slack | Objective::Travel => UNDATED_WEIGHT,
    }
}

fn travel_weight(objective: Objective) -> f32 {
    if objective == Objective::Travel { 1.0 } else { 0.015 }
}

/// What it costs to leave one vehicle free a millisecond later, by the number of jobs that are still to come.
pub struct TimePrices(Vec<f32>);

impl TimePrices {
    /// A vehicle that is late delays its share of the later groups, until it would have waited for a window anyway.
    pub fn new(problem: &Problem, objective: Objective, reference: &Timetable, coming: &[u32]) -> Self {
        let mut sizes = vec![0.0; problem.groups.len()];
        problem.jobs.iter().for_each(|job| sizes[job.group as usize] += 1.0);
        let share = 1.0 / problem.vehicles.len() as f32;
        let mut price = 0.0;
        let least = if objective == Objective::Travel { TIME_PRICE_UNDER_TRAVEL } else { 0.0 };
        let prices = coming.iter().rev().map(|&number| {
            let job = &problem.jobs[number as usize];
            let group = job.group as usize;
            let is_late = job.has_deadline() && reference.overrun[group] > Millis::ZERO;
            let waits_for_window = reference.finish[number as usize] == job.earliest;
            let weight = slack_weight(problem, group, objective) + if is_late { LATENESS_PENALTY } else { 0.0 };
            price += share * (weight / sizes[group] - if waits_for_window { price } else { 0.0 });
            price + least
        });
        Self([0.0].into_iter().chain(prices).collect())
    }

    pub fn with_jobs_left(&self, jobs: usize) -> f32 {
        self.0[jobs]
    }
}

/// What a slice knows of the jobs that come after it.
pub struct Outlook {
    time_price: f32,
    /// When the vehicles are free after the slice, on average.
    ends: Millis,
    /// For each group, how long it goes on after its last job in the slice.
    remainders: Vec<Millis>,
    /// For each group, the least overrun that it can have.
    floors: Vec<Millis>,
    /// How much more a millisecond of a vehicle's time costs for each millisecond that it ends after the others.
    curvature: f32,
}

impl Outlook {
    /// `coming` has the number of later jobs for each group.
    pub fn new(problem: &Problem, timetable: &Timetable, coming: Vec<u32>, time_price: f32) -> Self {
        let vehicles = problem.vehicles.len() as i64;
        let begins = Millis(problem.vehicles.iter().map(|vehicle| vehicle.free_at).sum::<Millis>().0 / vehicles);
        let ends = Millis(timetable.vehicles.iter().map(|vehicle| vehicle.free_at).sum::<Millis>().0 / vehicles);
        let mut floors: Vec<Millis> = problem.groups.iter().map(|group| group.fixed_overrun).collect();
        for job in problem.jobs.iter().filter(|job| coming[job.group as usize] > 0) {
            let floor = &mut floors[job.group as usize];
            *floor = (ends + problem.handling - job.reference()).max(*floor);
        }
        let headway = problem.handling.scaled(HEADWAY);
        let remainders =
            coming.into_iter().map(|jobs| Millis(headway.0 * i64::from(jobs.min(MOST_COUNTED_JOBS)))).collect();
        let curvature = 1.0 / (ends - begins).0.max(1) as f32;
        Self { time_price, ends, remainders, floors, curvature }
    }

    /// The price rises with the time, so that the vehicles end the slice at about the same time.
    #[inline]
    fn end_cost(&self, free_at: Millis) -> f32 {
        let after_the_others = ((free_at - self.ends).0 as f32).max(-1.0 / self.curvature);
        self.time_price * after_the_others * (1.0 + 0.5 * self.curvature * after_the_others)
    }

    fn lateness_penalty(&self, problem: &Problem, group: usize) -> f32 {
        LATENESS_PENALTY * (1.0 + self.time_price) * (problem.groups[group].weight as f32).powf(0.25)
    }

    /// For each group, its overrun with the jobs that are still to come.
    fn overruns(&self, problem: &Problem, timetable: &Timetable) -> Vec<Millis> {
        let mut overruns = self.floors.clone();
        for (job, &finish) in problem.jobs.iter().zip(&timetable.finish) {
            let group = job.group as usize;
            overruns[group] = overruns[group].max(finish + self.remainders[group] - job.reference());
        }
        overruns
    }

    pub fn cost(&self, problem: &Problem, timetable: &Timetable, objective: Objective) -> f64 {
        let group_cost = |(group, overrun): (usize, Millis)| {
            let delay = if problem.groups[group].has_deadline { overrun.max(Millis::ZERO) } else { Millis::ZERO };
            f64::from(slack_weight(problem, group, objective)) * overrun.0 as f64
                + f64::from(self.lateness_penalty(problem, group)) * delay.0 as f64
        };
        self.overruns(problem, timetable).into_iter().enumerate().map(group_cost).sum::<f64>()
            + timetable.vehicles.iter().map(|vehicle| f64::from(self.end_cost(vehicle.free_at))).sum::<f64>()
            + f64::from(travel_weight(objective)) * timetable.empty_travel.0 as f64
    }
}

/// The cost of one job as a function of its finish, as in the `surrogate` of the whole plan.
#[derive(Clone, Copy)]
pub struct JobPrice {
    /// At this finish, the slope of its exponential term is `slope`.
    pivot: Millis,
    slope: f32,
    due: Millis,
    penalty: f32,
}

impl JobPrice {
    pub const FREE: Self = Self { pivot: Millis::NEVER, slope: 0.0, due: Millis::NEVER, penalty: 0.0 };
}

/// The costs for one epoch, which are a sum over the jobs and the vehicles.
pub struct Prices<'a> {
    outlook: &'a Outlook,
    pub jobs: Vec<JobPrice>,
    /// For each job, the earliest time at which its vehicle may leave for it in this epoch.
    pub releases: Vec<Millis>,
    travel: f32,
    smoothing: f32,
    inverse_smoothing: f32,
    detour: f32,
}

impl<'a> Prices<'a> {
    pub fn new(
        problem: &Problem,
        timetable: &Timetable,
        outlook: &'a Outlook,
        objective: Objective,
        smoothing: f32,
    ) -> Self {
        let overruns = outlook.overruns(problem, timetable);
        let pivot = |job: &Job| job.reference() + overruns[job.group as usize] - outlook.remainders[job.group as usize];
        let term = |time: Millis| exp(time.0 as f32 / smoothing);
        let mut sums: Vec<f32> =
            outlook.floors.iter().zip(&overruns).map(|(&floor, &most)| term(floor - most)).collect();
        for (job, &finish) in problem.jobs.iter().zip(&timetable.finish) {
            sums[job.group as usize] += term(finish - pivot(job));
        }
        let mut weights = 0.0;
        let mut slopes = Vec::with_capacity(sums.len());
        for (group, sum) in sums.into_iter().enumerate() {
            let is_late = problem.groups[group].has_deadline && overruns[group] > Millis::ZERO;
            let penalty = outlook.lateness_penalty(problem, group);
            weights += slack_weight(problem, group, objective);
            slopes
                .push(((slack_weight(problem, group, objective) + if is_late { penalty } else { 0.0 }) / sum, penalty));
        }
        let price = |job: &Job| {
            let group = job.group as usize;
            let (slope, penalty) = slopes[group];
            JobPrice { pivot: pivot(job), slope, due: pivot(job).max(job.latest - outlook.remainders[group]), penalty }
        };
        let travel = travel_weight(objective);
        let mut prices = Self {
            outlook,
            jobs: problem.jobs.iter().map(price).collect(),
            releases: problem.jobs.iter().map(|job| job.release).collect(),
            travel,
            smoothing,
            inverse_smoothing: 1.0 / smoothing,
            detour: travel + outlook.time_price + 0.5 * weights / problem.vehicles.len() as f32,
        };
        prices.split_precedences(problem, timetable);
        prices
    }

    /// A move sees only two routes. So each precedence gets a fixed moment, which is a deadline for the
    /// predecessor and a release time for the successor.
    fn split_precedences(&mut self, problem: &Problem, timetable: &Timetable) {
        for then in 0..problem.jobs.len() {
            for first in problem.precedence.before(then as u32).iter().map(|&first| first as usize) {
                let split = Millis((timetable.finish[first] + timetable.start[then]).0 / 2);
                self.releases[then] = self.releases[then].max(split);
                self.jobs[first].due = self.jobs[first].due.min(split);
            }
        }
    }

    /// What a millisecond of empty travel typically costs, with all that it delays.
    pub fn of_a_detour(&self) -> f32 {
        self.detour
    }

    #[inline]
    pub fn of_job(&self, price: &JobPrice, empty_trip: Millis, finish: Millis) -> f32 {
        let beyond = (finish - price.pivot).0 as f32 * self.inverse_smoothing;
        // Past the group's finish the job sets that finish, so its cost grows no faster than in a straight line.
        let growth = if beyond > 1.0 { std::f32::consts::E * beyond } else { exp(beyond) };
        self.travel * empty_trip.0 as f32
            + price.slope * self.smoothing * growth
            + price.penalty * (finish - price.due).0.max(0) as f32
    }

    #[inline]
    pub fn of_end(&self, free_at: Millis) -> f32 {
        self.outlook.end_cost(free_at)
    }
}
