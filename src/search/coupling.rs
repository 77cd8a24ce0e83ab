//! The coupling degree of the paper's Eq. 1, which measures how well one job fits directly after another.

use crate::model::{Millis, Problem};

/// The coupling degree for `p = 1`, from 0 to 1, if `next` follows `first` at the site's speed.
pub fn degree(problem: &Problem, first: u32, next: u32) -> f64 {
    let first = &problem.jobs[first as usize];
    let next = &problem.jobs[next as usize];
    let empty_trip = problem.travel.between(first.dropoff, next.pickup);
    let duration = empty_trip + problem.usual_work(next);
    if first.earliest + duration > next.latest {
        return 0.0;
    }
    let forced_wait = (next.earliest - (first.latest + duration)).max(Millis::ZERO);
    (1.0 - (empty_trip + forced_wait).0 as f64 / problem.travel.longest().0.max(1) as f64).max(0.0)
}
