//! The surrogate of a slice's cost for one epoch: a sum over its jobs and its vehicles, made as in `surrogate`.

use super::outlook::{Outlook, growth, slack_weight, travel_weight};
use crate::model::{Job, Millis, Problem};
use crate::search::Timetable;
use crate::search::fast::exp::exp;

/// A job with its release in this epoch, and its cost as a function of its finish.
pub struct PricedJob {
    pub job: Job,
    /// At this finish, the slope of its exponential term is `slope`.
    pivot: Millis,
    slope: f32,
    due: Millis,
    penalty: f32,
}

impl PricedJob {
    pub fn free(job: Job) -> Self {
        Self { job, pivot: Millis::NEVER, slope: 0.0, due: Millis::NEVER, penalty: 0.0 }
    }
}

pub struct Prices<'a> {
    pub outlook: &'a Outlook,
    pub jobs: Vec<PricedJob>,
    travel: f32,
    smoothing: f32,
    inverse_smoothing: f32,
    /// What a millisecond of empty travel typically costs, with all that it delays.
    pub detour: f32,
}

impl<'a> Prices<'a> {
    pub fn new(problem: &Problem, timetable: &Timetable, outlook: &'a Outlook, smoothing: f32) -> Self {
        let overruns = outlook.overruns(problem, timetable);
        let pivot = |job: &Job| outlook.finish_for(job, overruns[job.group as usize]);
        let term = |time: Millis| exp(time.0 as f32 / smoothing);
        let mut sums: Vec<f32> =
            outlook.floors.iter().zip(&overruns).map(|(&floor, &most)| term(floor - most)).collect();
        for (job, &finish) in problem.jobs.iter().zip(&timetable.finish) {
            sums[job.group as usize] += term(finish - pivot(job));
        }
        // A limit that a group has passed adds to its slope. The next one is where its jobs are due.
        let of_group = |(group, &overrun): (usize, &Millis)| {
            let limits = outlook.limits(problem, group);
            let passed = limits.iter().filter(|&&(limit, _)| overrun > limit).map(|&(_, penalty)| penalty);
            let slope = (outlook.weight(problem, group) + passed.sum::<f32>()) / sums[group];
            let [aim, (deadline, penalty)] = limits;
            (slope, if overrun <= aim.0 && aim.0 < deadline { aim } else { (deadline.max(overrun), penalty) })
        };
        let groups: Vec<_> = overruns.iter().enumerate().map(of_group).collect();
        let price = |job: &Job| {
            let (slope, (limit, penalty)) = groups[job.group as usize];
            PricedJob { job: *job, pivot: pivot(job), slope, due: outlook.finish_for(job, limit), penalty }
        };
        let travel = travel_weight(outlook.objective);
        let weights: f32 = (0..groups.len()).map(|group| slack_weight(problem, group, outlook.objective)).sum();
        let mut prices = Self {
            outlook,
            jobs: problem.jobs.iter().map(price).collect(),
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
                self.jobs[then].job.release = self.jobs[then].job.release.max(split);
                self.jobs[first].due = self.jobs[first].due.min(split);
            }
        }
    }

    #[inline]
    pub fn of_job(&self, price: &PricedJob, empty_trip: Millis, finish: Millis) -> f32 {
        self.travel * empty_trip.0 as f32
            + price.slope * self.smoothing * growth((finish - price.pivot).0 as f32 * self.inverse_smoothing)
            + price.penalty * (finish - price.due).0.max(0) as f32
    }
}
