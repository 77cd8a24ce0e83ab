//! The tuned search: simulated annealing that moves blocks of coupled jobs, in short epochs on all threads.
//!
//! Before each epoch the plan is evaluated exactly, and the objective is replaced by a surrogate in which each job
//! has a cost for its own finish (`surrogate`). The surrogate is a sum over the jobs, which has two benefits. The
//! plan can be split into subproblems that threads search independently (`split`, `subproblem`). And a move can be
//! judged from the few stops that it changes: first roughly in constant time (`estimate`), and then exactly
//! (`delta`).
//!
//! Where the vehicles are alike, most epochs find their moves in a quicker way (`crossings`). A lone vehicle has
//! methods of its own (`lone`). Scarce ports tie the routes together, and need another way of annealing (`rolling`).
//! The times at which the vehicles charge are searched before and after the annealing (`charging`).

mod annealer;
mod charging;
mod cooling;
mod crossings;
mod delta;
mod epoch;
mod estimate;
mod exact;
mod exp;
mod float;
mod group_order;
mod ids;
mod lone;
mod move_kind;
mod neighbours;
mod parameters;
mod pressure;
mod proposal;
mod reordering;
mod rolling;
mod route_array;
mod share;
mod split;
mod stop;
mod subproblem;
mod surrogate;
mod swap;
#[cfg(test)]
mod tests;
mod workload;

use annealer::Annealer;
use rand::RngExt;
use rolling::Scarcity;

use super::construct::{self, Greedy, GreedyRule};
use super::{Ingredient, Objective, SearchState, Solution};
use crate::model::{Millis, Problem};

/// Up to this many jobs, most of the budget goes to a search on exact costs.
const SMALL_JOBS: usize = 40;
/// The share of the budget that such a small problem spends in epochs, before that search.
const SMALL_ANNEALING_SHARE: f64 = 0.3;
/// No further greedy construction starts once this share of the budget is spent.
const GREEDY_SHARE: f64 = 0.1;
/// The most that the search for a plan that is on time may take, as a share of the annealing's budget.
const REPAIR_SHARE: f64 = 0.5;
/// The most that ordering the groups may take, as a share of the budget.
const GROUP_ORDER_SHARE: f64 = 0.05;
/// The shares of the budget for the charging stops, before the annealing and after it.
const CHARGING_SHARES: [f64; 2] = [0.12, 0.04];

pub fn search(state: &mut SearchState, start: Option<Solution>) {
    let problem = state.problem;
    let ingredients = state.settings.ingredients;
    let is_live = start.is_some();
    state.evaluate(&mut start.unwrap_or_else(|| construct::list_schedule(problem)));
    if state.is_over() {
        return;
    }
    let trip = typical_trip(problem);
    // A new start would win against a plan that is a little late, and break all its promises.
    let may_start_anew = ingredients.has(Ingredient::GreedyStart) && !problem.has_promises();
    let long_lookahead = (8 * problem.vehicles.len()).clamp(64, 256);
    for (lookahead, max_detour) in [(16, 0.5), (long_lookahead, 0.4)] {
        if may_start_anew && state.has_budget_until(GREEDY_SHARE) {
            let rule = GreedyRule { lookahead, max_detour: trip.scaled(max_detour) };
            state.iterations += problem.jobs.len() as u64;
            let greedy = Greedy::new(problem, Vec::new());
            state.evaluate(&mut greedy.build(construct::by_deadline(problem), rule, &|| state.is_interrupted()));
        }
    }
    // A live search comes after the dispatcher has tried this.
    let has_large_group = || problem.group_sizes().into_iter().any(|size| size as usize > long_lookahead);
    if may_start_anew && !is_live && state.has_budget_until(GREEDY_SHARE) && has_large_group() {
        state.iterations += problem.jobs.len() as u64;
        state.evaluate(&mut construct::nearest_first(problem, &|| state.is_interrupted()));
    }
    if state.is_over() {
        return;
    }
    let is_small = problem.jobs.len() <= SMALL_JOBS;
    let mut until = if is_small { SMALL_ANNEALING_SHARE } else { 1.0 };
    let has_stops = !is_small && ingredients.has(Ingredient::Charging) && charging::has_stops(state);
    if has_stops {
        let rule = GreedyRule { lookahead: 64, max_detour: trip.scaled(0.4) };
        charging::stagger(state, rule, state.spent() + CHARGING_SHARES[0]);
        until -= CHARGING_SHARES[1];
    }
    if !is_small && !is_live {
        lone::search(state);
    }
    anneal(state, trip, is_live, until);
    if is_small {
        exact::search(state, trip);
    } else if has_stops {
        charging::polish(state, 1.0);
    }
}

/// The annealing on a rolling horizon knows the ports, but sees only minutes ahead. The annealing of the whole plan
/// is the other way round. Where ports are only a little scarce, either may do better, so both get a chance.
fn anneal(state: &mut SearchState, trip: Millis, is_live: bool, until: f64) {
    let from = state.spent();
    let share_of_whole_plan = match rolling::scarcity(state.problem) {
        Scarcity::None => return anneal_whole_plan(state, trip, 0.0, until),
        // Only the slices know how to keep a promise.
        Scarcity::Mild if state.problem.has_promises() => 0.0,
        // A live search is one of many short ones, so it is not split any further.
        Scarcity::Mild if is_live => f64::from(state.random.random::<bool>()),
        Scarcity::Mild => 0.6,
        Scarcity::Severe => 0.0,
    };
    if share_of_whole_plan > 0.0 {
        anneal_whole_plan(state, trip, from, from + share_of_whole_plan * (until - from));
    }
    if share_of_whole_plan < 1.0 && is_live {
        rolling::search_live(state, trip, until);
    } else if share_of_whole_plan < 1.0 {
        rolling::search(state, trip, until);
    }
}

/// Anneals as if every location had room. The exact timing between the epochs adds the few waits that there are.
fn anneal_whole_plan(state: &mut SearchState, trip: Millis, from: f64, until: f64) {
    let mut annealer = Annealer::new(state, trip);
    if state.settings.ingredients.has(Ingredient::Repair) {
        annealer.repair(state, from + REPAIR_SHARE * (until - from));
    }
    if !state.is_over() {
        let start = start_in_group_order(state, trip).unwrap_or_else(|| state.best().clone());
        annealer.improve(state, start, until);
    }
}

/// The median empty trip between two jobs, from a fixed sample of pairs. All temperatures are multiples of it.
fn typical_trip(problem: &Problem) -> Millis {
    let jobs = &problem.jobs;
    let travel = &problem.travel;
    let pairs =
        (0..512).map(|draw| (jobs[draw * 7_919 % jobs.len()].dropoff, jobs[draw * 104_729 / 3 % jobs.len()].pickup));
    let mut trips: Vec<Millis> =
        pairs.filter(|&(from, to)| travel.reaches(from, to)).map(|(from, to)| travel.between(from, to)).collect();
    trips.sort_unstable();
    trips.get(trips.len() / 2).copied().unwrap_or_default().max(problem.handling.scaled(0.1)).max(Millis(1))
}

/// Builds a start for the annealing that serves the groups in a good order. It is usually worse than the best plan
/// so far, but leads to a better result. Only a full cooling can make up the difference, and that may fail, so this
/// gives `None` unless the search starts hot and has a plan on time to fall back on.
fn start_in_group_order(state: &mut SearchState, trip: Millis) -> Option<Solution> {
    let problem = state.problem;
    let settings = state.settings;
    let is_wanted = settings.objective == Objective::Slack && settings.ingredients.has(Ingredient::GroupOrder);
    let is_full_cooling = settings.initial_progress <= 0.0;
    let has_fallback = state.best_cost().is_on_time();
    if !(is_wanted && is_full_cooling && has_fallback) {
        return None;
    }
    let order = group_order::jobs_in_order(state, workload::expected_trip(problem, trip), GROUP_ORDER_SHARE);
    let rule = GreedyRule { lookahead: problem.vehicles.len().clamp(8, 256), max_detour: trip.scaled(1.5) };
    let greedy = Greedy::new(problem, state.best().charging.clone());
    Some(greedy.build(order, rule, &|| state.is_interrupted()))
}
