//! The least empty travel for a lone vehicle. Annealing one long route is slow, and exact steps often end the matter:
//! dynamic programming if the windows are narrow, and the assignment problem if they are wide.

use crate::model::{Millis, Problem};
use crate::search::resequence::{self, Goal, MOST_OVERTAKEN};
use crate::search::{Objective, SearchState, Solution, patching};

/// The most that each method may take, as a share of the budget.
const DYNAMIC_PROGRAMMING_SHARE: f64 = 0.7;
const PATCHING_SHARE: f64 = 0.15;
/// With more jobs, one patched route would take too long.
const MOST_PATCHED: usize = 1_500;

/// Does nothing unless the problem is of this kind.
pub fn search(state: &mut SearchState) {
    let problem = state.problem;
    let is_plain = problem.precedence.is_empty() && problem.charging.is_none();
    if problem.vehicles.len() > 1 || state.settings.objective != Objective::Travel || !is_plain {
        return;
    }
    if has_narrow_windows(problem) {
        widen_beam(state);
    } else if problem.jobs.len() <= MOST_PATCHED {
        patch(state);
    }
}

/// Whether most jobs can only overtake as many others as dynamic programming allows.
fn has_narrow_windows(problem: &Problem) -> bool {
    let mut deadlines: Vec<Millis> = problem.jobs.iter().map(|job| job.latest).collect();
    deadlines.sort_unstable();
    let due_by = |time: Millis| deadlines.partition_point(|&deadline| deadline <= time);
    let narrow = problem.jobs.iter().filter(|job| due_by(job.latest) - due_by(job.earliest) <= MOST_OVERTAKEN);
    2 * narrow.count() > problem.jobs.len()
}

/// A narrow beam gives a good route soon, and one that is wide enough gives the best.
fn widen_beam(state: &mut SearchState) {
    let problem = state.problem;
    let jobs: Vec<u32> = (0..problem.jobs.len() as u32).collect();
    for width in (3..8).map(|step| 1 << (2 * step)) {
        let found = resequence::on_time_order(problem, 0, &jobs, Goal::LeastTravel, width, |steps| {
            state.iterations += steps;
            state.has_budget_until(DYNAMIC_PROGRAMMING_SHARE)
        });
        if let Some(order) = found.order {
            state.evaluate(&mut Solution::of_routes(vec![order]));
        }
        if found.is_exhaustive || !state.has_budget_until(DYNAMIC_PROGRAMMING_SHARE) {
            return;
        }
    }
}

fn patch(state: &mut SearchState) {
    while state.has_budget_until(PATCHING_SHARE) {
        let Some((route, is_shortest)) = patching::short_route(state.problem, &mut state.random) else { return };
        state.iterations += (route.len() * route.len()) as u64 / 4;
        let is_on_time = state.evaluate(&mut Solution::of_routes(vec![route])).is_on_time();
        // A late route shows that the windows matter.
        if is_shortest || !is_on_time {
            return;
        }
    }
}
