//! Simulated annealing on the exact cost, for small problems. Evaluating each candidate from scratch is affordable
//! there, and finds the last small gains that the surrogate cost misses.

use rand::RngExt;

use super::charging;
use super::cooling::accepted_rise;
use crate::model::Millis;
use crate::search::{Cost, Ingredient, SearchState, Solution, block_move};

const MOVES_BETWEEN_CHECKS: u64 = 64;

/// Restarts from the best plan and cools, again and again, for the rest of the budget.
pub fn search(state: &mut SearchState, typical_trip: Millis) {
    let problem = state.problem;
    let longest_job = problem.jobs.iter().map(|job| problem.usual_work(job)).max().unwrap_or_default();
    let steps = 30 * (problem.jobs.len() as u64 + 2).pow(2);
    let mut current = Solution::default();
    let mut candidate = Solution::default();
    while !state.is_over() {
        current.copy_from(state.best());
        let mut cost = state.best_cost();
        // A low weight lets the search pass through late plans, and a high one keeps it on time. Each cooling draws
        // its own.
        let delay_weight = 4_f64.powi(state.random.random_range(0..4));
        let hottest = (typical_trip + longest_job).0 as f64 * state.random.random_range(-3.0..1.5_f64).exp2();
        for step in 0..steps {
            if step.is_multiple_of(MOVES_BETWEEN_CHECKS) && state.is_over() {
                return;
            }
            candidate.copy_from(&current);
            mutate(state, &mut candidate, step);
            state.iterations += 1;
            let new = state.evaluate(&mut candidate);
            let temperature = hottest * 0.02_f64.powf(step as f64 / steps as f64);
            if cost_delta(cost, new, delay_weight) <= accepted_rise(temperature, &mut state.random) {
                std::mem::swap(&mut current, &mut candidate);
                cost = new;
            }
        }
    }
}

/// Most moves are the paper's. Where there are ports or chargers, some change the order at a port or a stop.
fn mutate(state: &mut SearchState, solution: &mut Solution, step: u64) {
    let SearchState { problem, random, timetable, settings, .. } = state;
    if step % 5 == 3 && problem.reservations.is_some() {
        let [job, other] = [(); 2].map(|()| random.random_range(0..problem.jobs.len()));
        solution.turns.resize(problem.jobs.len(), -Millis::NEVER);
        solution.turns[job] = if random.random() { timetable.finish[other] } else { -Millis::NEVER };
    } else if step % 5 == 4 && problem.charging.is_some() && settings.ingredients.has(Ingredient::Charging) {
        charging::mutate(problem, solution, timetable, random);
    } else {
        block_move::mutate(problem, solution, if step.is_multiple_of(2) { 0.0 } else { 0.7 }, random);
    }
}

fn cost_delta(from: Cost, to: Cost, delay_weight: f64) -> f64 {
    delay_weight * (to.weighted_delay - from.weighted_delay) as f64
        + (to.objective - from.objective).0 as f64
        + 0.01 * (to.tie_break - from.tie_break).0 as f64
}
