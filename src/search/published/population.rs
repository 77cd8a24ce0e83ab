//! The size of a population and the fitness of its members, which are the same in all three methods.

use crate::model::Millis;
use crate::search::{Figures, Objective, SearchState, Solution};

pub const POPULATION: usize = 80;

/// It gets one member even if the budget is spent, so that the search always has a plan to give.
pub fn first_population<M>(state: &mut SearchState, mut member: impl FnMut(&mut SearchState) -> M) -> Vec<M> {
    let mut population = vec![member(state)];
    while population.len() < POPULATION && !state.is_over() {
        population.push(member(state));
    }
    population
}

/// Lower is better.
pub type Fitness = (i128, Millis);

/// Evaluates a solution, which counts as one iteration. Under `slack` the fitness is the paper's score, which
/// ignores all slack while any group is late.
pub fn fitness_of(state: &mut SearchState, solution: &mut Solution) -> Fitness {
    state.iterations += 1;
    let cost = state.evaluate(solution);
    match state.settings.objective {
        Objective::Slack => (cost.weighted_delay, Figures::of(state.problem, &state.timetable).score),
        Objective::Travel => (cost.weighted_delay, cost.objective),
    }
}
