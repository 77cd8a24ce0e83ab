//! The tuned search for a site whose ports are scarce: annealing on a rolling horizon.
//!
//! Where vehicles compete for ports, a move changes who must wait for whom, all the way to the end of the plan. So
//! the whole plan cannot be annealed at once. A sweep (`sweep`) instead anneals a slice of a few jobs for each
//! vehicle (`slice`), with every stay booked (`booked_routes`). It keeps the beginning of that slice and moves on.
//! Jobs enter the slices in an order that keeps both the fleet and the ports busy (`port_order`).

mod booked_routes;
mod moves;
mod port_order;
mod prices;
mod slice;
mod sweep;

use rand::{Rng, SeedableRng};
use rayon::prelude::*;
use sweep::{Effort, Sweep};

use crate::model::{Millis, Problem};
use crate::search::allowance::Allowance;
use crate::search::construct::{Greedy, GreedyRule};
use crate::search::{Random, SearchState, Solution, Timetable};

/// Ports are severely scarce if a plan that ignores them would wait for them for this share of its working time.
const SEVERE_FROM: f64 = 0.15;
/// The share of a pass that goes to the order of the groups.
const ORDER_SHARE: f64 = 0.12;
/// The first pass tries about this many moves for each job, so that a good plan is there soon.
const FIRST_TRIES: u64 = 60;
/// Each pass gets this many times the budget of the one before.
const PASS_GROWTH: f64 = 5.0;
/// The last pass leaves this share of the budget for timing its result.
const RESERVE: f64 = 0.01;

/// How much the vehicles get in each other's way at the locations.
pub enum Scarcity {
    None,
    Mild,
    Severe,
}

pub fn scarcity(problem: &Problem) -> Scarcity {
    if problem.reservations.is_none() {
        return Scarcity::None;
    }
    let mut order: Vec<u32> = (0..problem.jobs.len() as u32).collect();
    order.sort_by_key(|&job| (problem.jobs[job as usize].latest, problem.jobs[job as usize].group));
    let (_, timetable) = Greedy::new(problem, Vec::new()).build(problem, order, GreedyRule::IN_ORDER, &|| false);
    let work: Millis = problem.jobs.iter().map(|job| problem.handling + problem.carry(job)).sum();
    if timetable.waited_for_room > work.scaled(SEVERE_FROM) { Scarcity::Severe } else { Scarcity::Mild }
}

/// Improves the best plan until the share `until` of the budget is spent. If `is_live`, the plan is being carried
/// out, and will be searched again before its later parts are due. The budget then goes to its first minutes.
pub fn search(state: &mut SearchState, trip: Millis, is_live: bool, until: f64) {
    if is_live {
        return pass(state, trip, Effort::OnTheFront, until, u64::MAX);
    }
    let mut share = 0.0;
    while state.has_budget_until(until - 2.0 * RESERVE) {
        let from = state.spent();
        let is_first = share == 0.0;
        let tries = if is_first { FIRST_TRIES * state.problem.jobs.len() as u64 } else { u64::MAX };
        let is_last = from + 2.0 * share > until;
        pass(state, trip, Effort::Even, if is_first || is_last { until - RESERVE } else { from + share }, tries);
        share = PASS_GROWTH * (state.spent() - from).max(1e-9);
    }
}

/// Each thread orders the groups and sweeps the plan by itself, and the best result is kept.
fn pass(state: &mut SearchState, trip: Millis, effort: Effort, until: f64, most_tries: u64) {
    let threads = state.settings.threads.max(1);
    let seeds: Vec<u64> = (0..threads).map(|_| state.random.next_u64()).collect();
    let shared = &*state;
    let reference = Timetable::of(shared.problem, shared.best());
    let run = |&seed: &u64| -> (Solution, u64) {
        let mut random = Random::seed_from_u64(seed);
        let mut allowance = Allowance::new(shared, until, most_tries, threads);
        let order = port_order::jobs_in_order(shared.problem, &reference, trip, &mut random, |tries| {
            allowance.spend(tries) / ORDER_SHARE
        });
        let sweep = Sweep::new(shared.problem, shared.settings, shared.best(), &reference, order, trip);
        (sweep.run(effort, &mut allowance, &mut random), allowance.tries())
    };
    let results: Vec<_> =
        if threads > 1 { seeds.par_iter().map(run).collect() } else { seeds.iter().map(run).collect() };
    for (mut solution, tries) in results {
        state.iterations += tries;
        state.evaluate(&mut solution);
    }
}
