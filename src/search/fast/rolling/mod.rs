//! The tuned search for a site whose ports are scarce: annealing on a rolling horizon.
//!
//! Where vehicles compete for ports, a move changes who must wait for whom, all the way to the end of the plan. So
//! the whole plan cannot be annealed at once. A sweep (`sweep`) instead anneals a slice of a few jobs for each
//! vehicle (`slice`), with every dwell booked (`booked_routes`). It keeps the beginning of that slice and moves on.
//! Jobs enter the slices in an order that keeps both the fleet and the ports busy (`port_order`). A plan that is
//! being carried out is mostly mended in place instead (`mend`).

mod booked_routes;
mod mend;
mod moves;
mod outlook;
mod port_order;
mod prices;
mod slice;
mod sweep;
mod worker;

use mend::mend;
use rand::RngExt;
use slice::Placement;
use sweep::sweep;
use worker::{Stage, Worker, on_each_thread};

use crate::model::{Job, Millis, Problem, Reservations};
use crate::search::construct::{Greedy, GreedyRule};
use crate::search::{SearchState, Solution, Timetable};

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
/// How many slices at the beginning of a live plan are annealed. They cover about six jobs for each vehicle.
const FRONT_SLICES: usize = 4;
/// The share of a live search that goes to planning anew: only what follows the promises, or else all.
const SHARE_AFTER_PROMISES: f64 = 0.2;
const SHARE_WITHOUT_PROMISES: f64 = 0.6;

/// How much the vehicles get in each other's way at the locations and lifts.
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
    // A queue at a lift is never severe, as most is gained there by saving rides, which the whole plan shows best.
    let ports = problem.reservations.clone().filter(Reservations::has_lifts).map(|all| all.with_lifts(None));
    let without_lifts = ports.map(|ports| Problem { reservations: Some(ports), ..problem.clone() });
    let mut greedy = Greedy::new(without_lifts.as_ref().unwrap_or(problem), Vec::new());
    greedy.place(problem.precedence.sorted(order).into(), GreedyRule::IN_ORDER, &|| false);
    let work: Millis = problem.jobs.iter().map(|job| problem.usual_work(job)).sum();
    if greedy.timetable.waited_for_room > work.scaled(SEVERE_FROM) { Scarcity::Severe } else { Scarcity::Mild }
}

/// Improves the best plan by ever longer sweeps, until the share `until` of the budget is spent.
pub fn search(state: &mut SearchState, trip: Millis, until: f64) {
    let mut share = 0.0;
    while state.has_budget_until(until - 2.0 * RESERVE) {
        let from = state.spent();
        let is_first = share == 0.0;
        let most_tries = if is_first { FIRST_TRIES * state.problem.jobs.len() as u64 } else { u64::MAX };
        let is_last = from + 2.0 * share > until;
        let until = if is_first || is_last { until - RESERVE } else { from + share };
        on_each_thread(state, trip, until, most_tries, |worker| rebuild(worker, -Millis::NEVER, usize::MAX));
        share = PASS_GROWTH * (state.spent() - from).max(1e-9);
    }
}

/// Improves a plan that is being carried out, and will be searched again before its later parts are due. Most of
/// the budget goes to its first minutes.
pub fn search_live(state: &mut SearchState, trip: Millis, until: f64) {
    let share_of_rest = |state: &SearchState, share: f64| state.spent() + share * (until - state.spent());
    let rebuild_after = |state: &mut SearchState, kept_until, most_slices, until| {
        on_each_thread(state, trip, until, u64::MAX, |worker| rebuild(worker, kept_until, most_slices));
    };
    let Some(last_promise) = last_promised_finish(state) else {
        rebuild_after(state, -Millis::NEVER, FRONT_SLICES, share_of_rest(state, SHARE_WITHOUT_PROMISES));
        return mend_the_front(state, trip, until);
    };
    rebuild_after(state, last_promise, 0, share_of_rest(state, SHARE_AFTER_PROMISES));
    if state.best_cost().is_on_time() {
        return mend_the_front(state, trip, until);
    }
    mend_the_front(state, trip, share_of_rest(state, 0.5));
    // A deadline matters more than a promise. How many promises have to go is found by trying, and only in every
    // other search, because the next mending may well get the plan on time.
    if !state.best_cost().is_on_time() && state.random.random() {
        let kept_until = last_promise.scaled(state.random.random_range(-0.25..1.0));
        rebuild_after(state, kept_until, FRONT_SLICES, until);
    }
}

/// When the best plan ends the last of the groups that have promises.
fn last_promised_finish(state: &SearchState) -> Option<Millis> {
    let problem = state.problem;
    let is_promised = |(job, _): &(&Job, Millis)| problem.groups[job.group as usize].aim.is_promise();
    let finishes = Timetable::of(problem, state.best()).finish;
    problem.jobs.iter().zip(finishes).filter(is_promised).map(|(_, finish)| finish).max()
}

/// Orders the groups, and sweeps the plan in that order. The jobs that end by `kept_until` keep their places, and so do
/// all whose turns come before theirs.
fn rebuild(worker: &mut Worker, kept_until: Millis, most_slices: usize) -> Solution {
    let Worker { problem, plan, reference, .. } = *worker;
    let mut settled = Greedy::new(problem, plan.charging.clone());
    let placements = Placement::in_order_of_turns(problem, plan, reference);
    let kept = placements.iter().rposition(|placement| reference.finish[placement.job as usize] <= kept_until);
    slice::settle(&mut settled, placements.into_iter().take(kept.map_or(0, |last| last + 1)));
    let stage = Stage { from: 0.0, share: if most_slices == 0 { 1.0 } else { ORDER_SHARE } };
    let order = port_order::jobs_in_order(worker, &settled.timetable, stage);
    sweep(worker, settled, order, most_slices)
}

/// Mends the first slices of the best plan. Each overlaps half of the one before.
fn mend_the_front(state: &mut SearchState, trip: Millis, until: f64) {
    let jobs = state.problem.jobs.len();
    let length = slice::usual_jobs(state.problem).min(jobs);
    let step = length.div_ceil(2);
    let slices = (1 + (jobs - length).div_ceil(step)).min(FRONT_SLICES);
    for slice in 0..slices {
        if !state.has_budget_until(until) {
            return;
        }
        let first = (slice * step).min(jobs - length);
        let until = state.spent() + (until - state.spent()) / (slices - slice) as f64;
        on_each_thread(state, trip, until, u64::MAX, |worker| mend(worker, first..first + length));
    }
}
