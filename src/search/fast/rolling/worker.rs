//! Lets each thread make a plan by itself from the best one, within its part of the budget.

use crate::model::{Millis, Problem};
use crate::search::{Random, SearchState, Settings, Solution, Timetable};

pub struct Worker<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    /// The best plan so far, and its times.
    pub plan: &'a Solution,
    pub reference: &'a Timetable,
    /// The typical empty trip.
    pub trip: Millis,
    pub random: Random,
    state: &'a SearchState<'a>,
    /// When it starts and must end, as shares of the whole budget.
    from: f64,
    until: f64,
    most_tries: u64,
    tries: u64,
}

/// A part of a worker's allowance, in shares of that.
#[derive(Clone, Copy)]
pub struct Stage {
    pub from: f64,
    pub share: f64,
}

impl Stage {
    pub const WHOLE: Self = Self { from: 0.0, share: 1.0 };
}

impl Worker<'_> {
    /// Counts more tries, and gives the progress of `stage`, which is over at 1.
    pub fn spend(&mut self, tries: u64, stage: Stage) -> f64 {
        self.tries += tries;
        (self.spent() - stage.from) / stage.share
    }

    /// The share of its allowance that is spent, from 0 to 1.
    pub fn spent(&self) -> f64 {
        if self.state.is_interrupted() || self.until <= self.from {
            return 1.0;
        }
        // The other threads are taken to have tried as many, so that the result does not depend on their timing.
        let by_all = self.tries * self.settings.threads.max(1) as u64;
        let of_budget = (self.state.spent_after(by_all) - self.from) / (self.until - self.from);
        of_budget.max(self.tries as f64 / self.most_tries as f64).min(1.0)
    }
}

/// Keeps the best of the workers' plans. Each may go on until the share `until` of the budget is spent, or for
/// `most_tries` if that is sooner.
pub fn on_each_thread(
    state: &mut SearchState,
    trip: Millis,
    until: f64,
    most_tries: u64,
    improve: impl Fn(&mut Worker) -> Solution + Sync,
) {
    let SearchState { problem, settings, .. } = *state;
    let randoms = state.split_random(settings.threads.max(1));
    let plan = state.best();
    let reference = &Timetable::of(problem, plan);
    let results = state.on_threads(randoms, |random| {
        let from = state.spent();
        let mut worker =
            Worker { problem, settings, plan, reference, trip, random, state, from, until, most_tries, tries: 0 };
        (improve(&mut worker), worker.tries)
    });
    for (mut solution, tries) in results {
        state.iterations += tries;
        state.evaluate(&mut solution);
    }
}
