//! Finds one ordered list of jobs, a route, for each vehicle.
//!
//! A `Job` is the search's numeric view of a task, and a `Vehicle` is its view of an AGV. The search does no I/O,
//! and reads the time only through the caller's `Observer`.

mod assignment;
mod block_move;
mod bound;
mod construct;
mod cost;
mod coupling;
mod fast;
mod insertion;
mod patching;
mod published;
mod random;
mod resequence;
mod settings;
mod solution;
mod state;
#[cfg(test)]
mod tests;
mod timetable;
mod travel_bound;

pub use bound::Bounds;
pub use construct::nearest_first;
pub use cost::{Cost, Figures};
pub use insertion::insert_missing;
use published::{genetic, lyu, paper, zou};
use random::Random;
use settings::Ingredient;
pub use settings::{Budget, CouplingMode, Ingredients, Method, Objective, Settings};
pub use solution::{ChargePlan, Solution};
use state::SearchState;
pub use state::{Improvement, NoObserver, Observer, Outcome};
pub use timetable::Timetable;
pub use travel_bound::least_empty_travel;

use crate::model::Problem;

/// Searches until the budget is spent. If `start` is given, it must hold every job. The tuned search and the
/// paper's method then continue from it, and the two genetic baselines ignore it.
pub fn search(problem: &Problem, start: Option<Solution>, settings: &Settings, observer: &dyn Observer) -> Outcome {
    let mut state = SearchState::new(problem, settings, observer);
    match settings.method {
        _ if problem.jobs.is_empty() => {
            state.evaluate(&mut Solution::empty(problem));
        }
        // From outside the thread pool, each epoch would have to wake a thread and be woken by it.
        Method::Fast if settings.threads > 1 => rayon::scope(|_| fast::search(&mut state, start)),
        Method::Fast => fast::search(&mut state, start),
        Method::Paper => paper::search(&mut state, start),
        Method::Lyu => genetic::evolve::<lyu::Columns>(&mut state),
        Method::Zou => genetic::evolve::<zou::GiantTour>(&mut state),
    }
    state.finish()
}
