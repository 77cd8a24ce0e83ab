//! One candidate plan that a short search can miss: the late tasks first, by their priority.

use std::cmp::Reverse;

use crate::model::Problem;
use crate::search::{Solution, Timetable};

/// `solution` with the late jobs of each route moved to its front, the highest priority first. Jobs of the
/// lowest priority in use stay behind. `None` if all jobs have the same priority.
pub fn late_jobs_first(problem: &Problem, solution: &Solution) -> Option<Solution> {
    let lowest = problem.groups.iter().map(|group| group.priority).min()?;
    if problem.groups.iter().all(|group| group.priority == lowest) {
        return None;
    }
    let timetable = Timetable::of(problem, solution);
    let urgency = |&job: &u32| {
        let group = problem.jobs[job as usize].group as usize;
        let is_late = problem.groups[group].is_late(timetable.overrun[group]);
        Reverse(if is_late { problem.groups[group].priority } else { lowest })
    };
    let mut sorted = solution.clone();
    sorted.routes.iter_mut().for_each(|route| route.sort_by_key(urgency));
    sorted.remove_deadlocks(problem);
    Some(sorted)
}
