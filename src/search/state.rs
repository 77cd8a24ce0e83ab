//! What every method shares while it runs: the budget, the random numbers and the best plan so far.

use std::time::Duration;

use rand::{Rng, SeedableRng};
use rayon::prelude::*;

use super::{Cost, Figures, Random, Settings, Solution, Timetable};
use crate::model::Problem;

/// Gives the search the caller's clock, and lets the caller follow its progress and cancel it.
pub trait Observer: Sync {
    fn elapsed(&self) -> Duration;

    fn is_cancelled(&self) -> bool {
        false
    }

    fn improved(&self, _progress: &Improvement) {}
}

/// An `Observer` whose clock stands still, for a search that is limited only by iterations.
pub struct NoObserver;

impl Observer for NoObserver {
    fn elapsed(&self) -> Duration {
        Duration::ZERO
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Improvement {
    pub elapsed: Duration,
    pub figures: Figures,
}

pub struct Outcome {
    pub solution: Solution,
    pub iterations: u64,
    /// How long the search took to find its first plan that is on time. `None` if it found none.
    pub first_on_time: Option<Duration>,
}

/// One search in progress. Every method passes its candidates to `evaluate`, which keeps the best.
pub struct SearchState<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    pub random: Random,
    pub iterations: u64,
    /// The timetable of the solution that was evaluated last.
    pub timetable: Timetable,
    observer: &'a dyn Observer,
    best: Solution,
    best_cost: Cost,
    first_on_time: Option<Duration>,
}

impl<'a> SearchState<'a> {
    pub fn new(problem: &'a Problem, settings: &'a Settings, observer: &'a dyn Observer) -> Self {
        Self {
            problem,
            settings,
            random: Random::seed_from_u64(settings.seed),
            iterations: 0,
            timetable: Timetable::default(),
            observer,
            best: Solution::default(),
            best_cost: Cost::WORST,
            first_on_time: None,
        }
    }

    /// Evaluates a solution from scratch, and keeps it if it is the best so far.
    pub fn evaluate(&mut self, solution: &mut Solution) -> Cost {
        solution.remove_deadlocks(self.problem);
        self.timetable.fill(self.problem, solution);
        let cost = Cost::of(self.problem, &self.timetable, self.settings.objective);
        if cost < self.best_cost {
            let elapsed = self.observer.elapsed();
            if cost.is_on_time() {
                self.first_on_time.get_or_insert(elapsed);
            }
            self.best.copy_from(solution);
            self.best_cost = cost;
            self.observer.improved(&Improvement { elapsed, figures: Figures::of(self.problem, &self.timetable) });
        }
        cost
    }

    pub fn best(&self) -> &Solution {
        &self.best
    }

    pub fn best_cost(&self) -> Cost {
        self.best_cost
    }

    /// The share of the budget that is spent, from 0 to 1. If both are limited, the iterations count and not the
    /// time.
    pub fn spent(&self) -> f64 {
        self.spent_after(0)
    }

    /// The same, with some iterations that are not counted yet.
    pub fn spent_after(&self, more: u64) -> f64 {
        let budget = &self.settings.budget;
        match (budget.iterations, budget.time) {
            (Some(iterations), _) => (self.iterations + more) as f64 / iterations.max(1) as f64,
            (None, Some(time)) => self.observer.elapsed().as_secs_f64() / time.as_secs_f64().max(1e-9),
            (None, None) => 1.0,
        }
        .min(1.0)
    }

    pub fn is_interrupted(&self) -> bool {
        self.observer.is_cancelled() || self.settings.budget.time.is_some_and(|time| self.observer.elapsed() >= time)
    }

    pub fn is_over(&self) -> bool {
        let is_satisfied = self.settings.budget.until_on_time && self.best_cost.is_on_time();
        is_satisfied || self.spent() >= 1.0 || self.is_interrupted()
    }

    /// Whether the search may go on with a phase that ends when `share` of the budget is spent.
    pub fn has_budget_until(&self, share: f64) -> bool {
        self.spent() < share && !self.is_over()
    }

    /// Random numbers for `count` parts of the work, which then do not depend on which thread does which.
    pub fn split_random(&mut self, count: usize) -> Vec<Random> {
        (0..count).map(|_| Random::seed_from_u64(self.random.next_u64())).collect()
    }

    pub fn on_threads<P: Send, R: Send>(&self, parts: Vec<P>, work: impl Fn(P) -> R + Sync + Send) -> Vec<R> {
        match self.settings.threads {
            0 | 1 => parts.into_iter().map(work).collect(),
            _ => parts.into_par_iter().map(work).collect(),
        }
    }

    pub fn finish(self) -> Outcome {
        Outcome { solution: self.best, iterations: self.iterations, first_on_time: self.first_on_time }
    }
}
