//! Meno, Yorozu and Ohya (2022): each solution has one child by a coupled move, and the best survive.

use super::population::{POPULATION, first_population, fitness_of};
use super::sampling::random_solution;
use crate::search::{CouplingMode, SearchState, Solution, block_move};

pub fn search(state: &mut SearchState, mut start: Option<Solution>) {
    let mut population = first_population(state, |state| {
        let mut solution = start.take().unwrap_or_else(|| random_solution(state.problem, &mut state.random));
        (fitness_of(state, &mut solution), solution)
    });
    while !state.is_over() {
        let p = match state.settings.coupling {
            CouplingMode::Off => 0.0,
            CouplingMode::Switch if state.best_cost().is_on_time() => 0.0,
            CouplingMode::On | CouplingMode::Switch => 1.0,
        };
        for parent in 0..POPULATION {
            if state.is_over() {
                return;
            }
            let mut child = population[parent].1.clone();
            block_move::mutate(state.problem, &mut child, p, &mut state.random);
            population.push((fitness_of(state, &mut child), child));
        }
        // Children go first, so that one as good as its parent takes its place.
        population.reverse();
        population.sort_by_key(|&(fitness, _)| fitness);
        population.truncate(POPULATION);
    }
}
