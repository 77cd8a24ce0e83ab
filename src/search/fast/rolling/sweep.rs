//! One sweep: builds a plan from its beginning to its end, slice by slice.

use std::collections::VecDeque;

use super::outlook::{Outlook, TimePrices};
use super::slice::{self, Placement, Slice};
use crate::model::{Millis, Problem};
use crate::search::allowance::Allowance;
use crate::search::construct::{Greedy, GreedyRule};
use crate::search::{Random, Settings, Solution, Timetable};

/// Each job takes part in this many slices before it is settled.
const SLICES_PER_JOB: usize = 3;

pub struct Sweep<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    trip: Millis,
    time_prices: TimePrices,
    /// The jobs that have their places for good.
    settled: Greedy<'a>,
    /// The jobs that have a place in the present slice, in the order of their turns.
    open: Vec<Placement>,
    /// The jobs that have not been in a slice yet.
    coming: VecDeque<u32>,
    /// For each group, how many of those it has.
    coming_in_group: Vec<u32>,
    slice_jobs: usize,
}

impl<'a> Sweep<'a> {
    /// Goes on from `settled`. The other jobs enter the slices in `order`. `reference` has the times of another plan.
    pub fn new(
        problem: &'a Problem,
        settings: &'a Settings,
        settled: Greedy<'a>,
        reference: &Timetable,
        order: Vec<u32>,
        trip: Millis,
    ) -> Self {
        let mut coming_in_group = vec![0; problem.groups.len()];
        order.iter().for_each(|&job| coming_in_group[problem.jobs[job as usize].group as usize] += 1);
        Self {
            problem,
            settings,
            trip,
            time_prices: TimePrices::new(problem, settings.objective, reference, &order),
            settled,
            open: Vec::new(),
            coming: order.into(),
            coming_in_group,
            slice_jobs: slice::usual_jobs(problem),
        }
    }

    /// Anneals at most `most_slices` slices, and places the jobs after those greedily.
    pub fn run(mut self, most_slices: usize, allowance: &mut Allowance, random: &mut Random) -> Solution {
        let step = self.slice_jobs / SLICES_PER_JOB;
        let all_slices = 1 + self.coming.len().saturating_sub(self.slice_jobs).div_ceil(step);
        // An empty slice would spend nothing of the allowance, and never end.
        let slices = if self.coming.is_empty() { 0 } else { all_slices.min(most_slices) };
        for slices_left in (1..=slices).rev() {
            let from = allowance.spend(0);
            if from >= 1.0 {
                break;
            }
            let share = (1.0 - from) / slices_left as f64;
            let (slice, outlook) = self.next_slice();
            let spend = |tries| (allowance.spend(tries) - from) / share;
            self.open = slice.anneal(&outlook, self.settings.ingredients, 1.0, random, spend).placements;
            self.settle(step);
        }
        self.settle(usize::MAX);
        let rule = GreedyRule { lookahead: (2 * self.problem.vehicles.len()).clamp(16, 256), max_detour: self.trip };
        self.settled.place(self.coming, rule, &|| false);
        self.settled.finish().0
    }

    fn next_slice(&mut self) -> (Slice, Outlook) {
        let entering = self.slice_jobs.saturating_sub(self.open.len()).min(self.coming.len());
        let entering: Vec<u32> = self.coming.drain(..entering).collect();
        entering.iter().for_each(|&job| self.coming_in_group[self.problem.jobs[job as usize].group as usize] -= 1);
        let slice = Slice::cut(self.problem, &self.settled.timetable, &self.open, &entering, self.trip);
        let coming: Vec<u32> = slice.groups.iter().map(|&group| self.coming_in_group[group as usize]).collect();
        let time_price = self.time_prices.with_jobs_left(self.coming.len());
        let outlook = Outlook::open(&slice.problem, &slice.timetable, &coming, self.settings.objective, time_price);
        (slice, outlook)
    }

    /// Takes the first jobs of the slice into the plan for good.
    fn settle(&mut self, jobs: usize) {
        for Placement { vehicle, job } in self.open.drain(..jobs.min(self.open.len())) {
            self.settled.append(vehicle, job);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::input::Scenario;
    use crate::search::{Budget, NoObserver, SearchState};

    #[test]
    fn a_sweep_ends_when_all_jobs_are_settled_before_it_begins() {
        let scenario = "matrix: {locations: [a, b], seconds: [[0, 5], [5, 0]]}
location_capacity: 1
agvs: [{id: agv, at: a}]
tasks: [{id: t, pickup: a, dropoff: b}]";
        let problem = &Scenario::parse(scenario).unwrap().problem;
        let settings =
            Settings { budget: Budget { iterations: Some(100), ..Budget::default() }, ..Settings::default() };
        let mut settled = Greedy::new(problem, Vec::new());
        settled.append(0, 0);
        let reference = settled.timetable.clone();
        let sweep = Sweep::new(problem, &settings, settled, &reference, Vec::new(), Millis::SECOND);
        let state = SearchState::new(problem, &settings, &NoObserver);
        let solution = sweep.run(4, &mut Allowance::new(&state, 1.0, u64::MAX, 1), &mut Random::seed_from_u64(0));
        assert_eq!(solution.routes, [[0]]);
    }
}
