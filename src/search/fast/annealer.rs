//! Runs the epochs: cuts the fleet into parts, cools, and keeps the prices up to date.

use rand::Rng;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::part::{Epoch, Part};
use super::prices::Pricing;
use super::tune;
use crate::model::Millis;
use crate::search::{Bounds, Objective, Run, Solution, Timetable};

/// A part of about this many jobs stays in a core's cache.
const JOBS_IN_PART: usize = 2_500;

/// When one cooling ends.
#[derive(Clone, Copy)]
pub enum Cooling {
    /// At this share of the budget.
    Until(f64),
}

/// A value that falls geometrically while the search cools.
#[derive(Clone, Copy)]
struct Slide(f64, f64);

impl Slide {
    fn at(self, cooled: f64) -> f64 {
        self.0 * (self.1 / self.0).powf(cooled)
    }
}

pub struct Annealer {
    solution: Solution,
    pricing: Pricing,
    least_overruns: Vec<Millis>,
    /// The usual empty trip, and the usual job, in milliseconds.
    trip: f64,
    work: f64,
    vehicles: Vec<usize>,
}

impl Annealer {
    pub fn new(run: &Run, trip: Millis) -> Self {
        let problem = run.problem;
        let work: Millis = problem.jobs.iter().map(|job| problem.handling + problem.carry(job)).sum();
        Self {
            solution: Solution::default(),
            pricing: Pricing::new(problem),
            least_overruns: Bounds::of(problem).overrun,
            trip: trip.0 as f64,
            work: (work.0 as f64 / problem.jobs.len() as f64).max(trip.0 as f64),
            vehicles: (0..problem.vehicles.len()).collect(),
        }
    }

    fn go_back_to_best(&mut self, run: &mut Run) {
        self.solution.clone_from(run.best());
        run.offer(&mut self.solution);
    }

    /// Whether a group is later than it must be, in the solution last offered.
    fn is_needlessly_late(&self, run: &Run) -> bool {
        let mut groups = run.problem.groups.iter().zip(&run.timetable.overrun).zip(&self.least_overruns);
        groups.any(|((group, &overrun), &least)| group.has_deadline && overrun > Millis::ZERO && least <= Millis::ZERO)
    }

    /// Seeks a plan that is on time, in coolings of doubling length. A tight fleet needs short empty
    /// trips above all, and each job's lateness shows the way better than its group's.
    pub fn repair(&mut self, run: &mut Run, until: f64) {
        self.go_back_to_best(run);
        let temperature = Slide(tune("RT0", 0.06), tune("RT1", 0.01));
        for epochs in (3..).map(|doublings| 1_u64 << doublings) {
            self.pricing.aim_at_deadlines(&self.least_overruns);
            for epoch in 0..epochs {
                if !self.is_needlessly_late(run) || run.spent() >= until || run.is_over() {
                    return;
                }
                self.pricing.adapt_fines(&run.timetable, 1.0, tune("RU", 2.5) as f32);
                self.epoch(run, temperature.at(epoch as f64 / epochs as f64), 0.0, tune("RR", 24.0), tune("RM", 20.0));
            }
        }
    }

    pub fn improve(&mut self, run: &mut Run, cooling: Cooling, start: Option<Solution>) {
        let Cooling::Until(until) = cooling;
        self.solution = start.unwrap_or_else(|| run.best().clone());
        run.offer(&mut self.solution);
        let (problem, objective, from) = (run.problem, run.settings.objective, run.spent());
        let (temperature, reach) = match objective {
            Objective::Slack => (Slide(tune("T0", 0.3), tune("T1", 0.05)), tune("RE", 12.0)),
            Objective::Travel => (Slide(tune("T0", 0.08), tune("T1", 0.012)), tune("RE", 40.0)),
        };
        let softness = if run.settings.ingredients.soft_maximum {
            Slide(tune("S0", 1.0), tune("S1", 0.1))
        } else {
            Slide(0.02, 0.02)
        };
        let reach = if problem.vehicles.len() == 1 { problem.jobs.len() as f64 } else { reach };
        let mut aimed_for = None;
        while run.spent() < until && !run.is_over() {
            if aimed_for != Some(run.best_cost().delay) {
                aimed_for = Some(run.best_cost().delay);
                self.pricing.aim_at(problem, objective, &Timetable::of(problem, run.best()));
            }
            let cooled = 1.0 - (1.0 - run.settings.coolness) * (until - run.spent()) / (until - from);
            self.pricing.adapt_fines(
                &run.timetable,
                Slide(1.0, tune("FE", 10.0)).at(cooled) as f32,
                tune("UP", 1.3) as f32,
            );
            self.epoch(run, temperature.at(cooled), softness.at(cooled), reach, tune("MJ", 40.0));
        }
    }

    fn epoch(&mut self, run: &mut Run, temperature: f64, softness: f64, reach: f64, mj: f64) {
        let (problem, threads) = (run.problem, run.settings.threads.max(1));
        self.pricing.update(problem, &run.timetable, (softness * self.work) as f32);
        let parts = (problem.jobs.len().div_ceil(tune("JP", JOBS_IN_PART as f64) as usize).next_multiple_of(threads))
            .min(self.vehicles.len() / 2)
            .max(1);
        self.vehicles.shuffle(&mut run.random);
        let share =
            |part: usize| &self.vehicles[part * self.vehicles.len() / parts..(part + 1) * self.vehicles.len() / parts];
        let seeds: Vec<u64> = (0..parts).map(|_| run.random.next_u64()).collect();
        let left = run.settings.budget.iterations.map_or(u64::MAX, |all| all.saturating_sub(run.iterations));
        let moves = (mj as u64 * problem.jobs.len() as u64).min(left).div_ceil(parts as u64);
        let epoch = Epoch {
            problem,
            solution: &self.solution,
            timetable: &run.timetable,
            pricing: &self.pricing,
            ingredients: run.settings.ingredients,
            temperature: (temperature
                * self.trip
                * (problem.jobs.len().clamp(250, 5000) as f64 / 1000.0).powf(-tune("NP", 0.0)))
                as f32,
            reach,
            moves,
            is_interrupted: &|| run.is_interrupted(),
        };
        let anneal = |(part, &seed): (usize, &u64)| {
            if (epoch.is_interrupted)() {
                return (0, Vec::new());
            }
            let mut part = Part::new(epoch, share(part), seed);
            (part.anneal(), part.all.jobs())
        };
        let results: Vec<_> = if threads > 1 {
            seeds.par_iter().enumerate().map(anneal).collect()
        } else {
            seeds.iter().enumerate().map(anneal).collect()
        };
        for (tried, routes) in results {
            run.iterations += tried;
            routes.into_iter().for_each(|(vehicle, jobs)| self.solution.routes[vehicle] = jobs);
        }
        let cost = run.offer(&mut self.solution);
        if tune("V", 0.0) > 0.0 {
            eprintln!(
                "{:.3} T {temperature:.4} soft {softness:.2} delay {} aim {} travel {}",
                run.spent(),
                cost.delay / 1000,
                cost.aim.0 / 1000,
                run.timetable.empty_travel.0 / 1000
            );
        }
    }
}
