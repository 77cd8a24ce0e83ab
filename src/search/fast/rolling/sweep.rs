//! One sweep: builds a plan from its beginning to its end, slice by slice.

use std::collections::VecDeque;

use super::prices::TimePrices;
use super::slice::{Later, Placement, Slice};
use crate::model::{Millis, Problem};
use crate::search::allowance::Allowance;
use crate::search::construct::{Greedy, GreedyRule};
use crate::search::{Random, Settings, Solution, Timetable};

/// A slice holds this many jobs for each vehicle.
const DEPTH: usize = 3;
const SMALLEST_SLICE: usize = 36;
/// Each job takes part in this many slices before it is settled.
const SLICES_PER_JOB: usize = 3;
/// How many slices are annealed under `Effort::OnTheFront`.
const FRONT_SLICES: usize = 4;

/// How a sweep spreads its allowance over the plan.
#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Even,
    /// Only the first few slices are annealed. The rest is placed greedily.
    OnTheFront,
}

pub struct Sweep<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    trip: Millis,
    time_prices: TimePrices,
    /// The jobs that have their places for good.
    settled: Greedy,
    /// The jobs that have a place in the present slice, in the order of their turns.
    open: Vec<Placement>,
    /// The jobs that have not been in a slice yet.
    coming: VecDeque<u32>,
    /// For each group, how many of those it has.
    coming_in_group: Vec<u32>,
    slice_jobs: usize,
}

impl<'a> Sweep<'a> {
    /// The jobs enter the slices in `order`. The vehicles charge as in `best`, which has the times `reference`.
    pub fn new(
        problem: &'a Problem,
        settings: &'a Settings,
        best: &Solution,
        reference: &Timetable,
        order: Vec<u32>,
        trip: Millis,
    ) -> Self {
        let mut coming_in_group = vec![0; problem.groups.len()];
        problem.jobs.iter().for_each(|job| coming_in_group[job.group as usize] += 1);
        Self {
            problem,
            settings,
            trip,
            time_prices: TimePrices::new(problem, settings.objective, reference, &order),
            settled: Greedy::new(problem, best.charging.clone()),
            open: Vec::new(),
            coming: order.into(),
            coming_in_group,
            slice_jobs: (DEPTH * problem.vehicles.len()).max(SMALLEST_SLICE),
        }
    }

    pub fn run(mut self, effort: Effort, allowance: &mut Allowance, random: &mut Random) -> Solution {
        let step = self.slice_jobs / SLICES_PER_JOB;
        let all_slices = 1 + self.coming.len().saturating_sub(self.slice_jobs).div_ceil(step);
        let slices = if effort == Effort::Even { all_slices } else { all_slices.min(FRONT_SLICES) };
        for slices_left in (1..=slices).rev() {
            let from = allowance.spend(0);
            if from >= 1.0 {
                break;
            }
            let share = (1.0 - from) / slices_left as f64;
            let slice = self.next_slice();
            self.open = slice.anneal(self.settings, random, |tries| (allowance.spend(tries) - from) / share);
            self.settle(step);
        }
        self.settle(usize::MAX);
        let rule = GreedyRule { lookahead: (2 * self.problem.vehicles.len()).clamp(16, 256), max_detour: self.trip };
        self.settled.place(self.problem, self.coming, rule, &|| false);
        self.settled.finish(self.problem).0
    }

    fn next_slice(&mut self) -> Slice {
        let entering = self.slice_jobs.saturating_sub(self.open.len()).min(self.coming.len());
        let entering: Vec<u32> = self.coming.drain(..entering).collect();
        entering.iter().for_each(|&job| self.coming_in_group[self.problem.jobs[job as usize].group as usize] -= 1);
        let later =
            Later { in_group: &self.coming_in_group, time_price: self.time_prices.with_jobs_left(self.coming.len()) };
        Slice::cut(self.problem, &self.settled.timetable, &self.open, &entering, later, self.trip)
    }

    /// Takes the first jobs of the slice into the plan for good.
    fn settle(&mut self, jobs: usize) {
        for Placement { vehicle, job } in self.open.drain(..jobs.min(self.open.len())) {
            self.settled.append(self.problem, vehicle, job);
        }
    }
}
