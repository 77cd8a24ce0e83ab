//! One thread's part of a stretch of the budget.

use super::SearchState;

pub struct Allowance<'a> {
    state: &'a SearchState<'a>,
    /// The stretch, as shares of the whole budget.
    from: f64,
    until: f64,
    most_tries: u64,
    threads: u64,
    tries: u64,
}

impl<'a> Allowance<'a> {
    /// It lasts until the share `until` of the budget is spent, or for `most_tries` if that is sooner.
    pub fn new(state: &'a SearchState<'a>, until: f64, most_tries: u64, threads: usize) -> Self {
        Self { state, from: state.spent(), until, most_tries, threads: threads as u64, tries: 0 }
    }

    /// Counts more tries, and gives the share of the allowance that is spent, from 0 to 1.
    pub fn spend(&mut self, tries: u64) -> f64 {
        self.tries += tries;
        if self.state.is_interrupted() || self.until <= self.from {
            return 1.0;
        }
        // The other threads are taken to have tried as many, so that the result does not depend on their timing.
        let of_budget = (self.state.spent_after(self.tries * self.threads) - self.from) / (self.until - self.from);
        of_budget.max(self.tries as f64 / self.most_tries as f64).min(1.0)
    }

    pub fn tries(&self) -> u64 {
        self.tries
    }
}
