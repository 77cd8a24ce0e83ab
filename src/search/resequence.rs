//! Seeks an order of one vehicle's jobs that is on time, by dynamic programming with a beam.
//!
//! Under narrow time windows few orders are on time, and annealing seldom hits one. But narrow windows also leave
//! few jobs that can come next at any point, so nearly all orders can be followed side by side.

use rustc_hash::FxHashMap;

use crate::model::{LocationId, Millis, Problem, Vehicle};

/// A job may overtake at most this many that are due sooner.
const MOST_OVERTAKEN: usize = 16;
/// How many labels are kept for each number of jobs done. Those that have lost the least time are kept.
const BEAM_WIDTH: usize = 300;

/// A partial route: a set of jobs that are done, and the state of the vehicle after them.
#[derive(Clone, Copy)]
struct Label {
    /// The first job, in the order of deadlines, that is not done yet.
    first_open: usize,
    /// Bit `n` is set if the job `n` places after `first_open` is done.
    done: u32,
    at: LocationId,
    free_at: Millis,
    /// The time spent on empty trips and waits.
    lost: Millis,
    /// The job that was done last, and the position of the label before it in the previous layer.
    last: (u32, usize),
}

/// Gives `None` if no order that is on time was found. After each layer, `may_go_on` is told the number of steps
/// since its last call, and can end the search by returning false.
pub fn on_time_order(
    problem: &Problem,
    vehicle: usize,
    route: &[u32],
    mut may_go_on: impl FnMut(u64) -> bool,
) -> Option<Vec<u32>> {
    let start = problem.vehicles[vehicle];
    let mut jobs = route.to_vec();
    jobs.sort_by_key(|&job| problem.jobs[job as usize].latest);
    let mut layers = vec![vec![Label {
        first_open: 0,
        done: 0,
        at: start.at,
        free_at: start.free_at,
        lost: Millis::ZERO,
        last: (0, 0),
    }]];
    for _ in &jobs {
        let layer = layers.last()?;
        let mut soonest = FxHashMap::default();
        for (place, label) in layer.iter().enumerate() {
            for (bit, &number) in jobs[label.first_open..]
                .iter()
                .take(MOST_OVERTAKEN)
                .enumerate()
                .filter(|(bit, _)| label.done >> bit & 1 == 0)
            {
                let job = &problem.jobs[number as usize];
                let state = Vehicle { at: label.at, free_at: label.free_at, ..start };
                let work = problem.work(job, &start);
                let free_at = problem.itinerary(&state, job, Millis::ZERO).finish();
                if free_at > problem.jobs[jobs[label.first_open] as usize].latest {
                    continue;
                }
                let done = label.done | 1 << bit;
                let lost = label.lost + free_at - label.free_at - work;
                let closed = done.trailing_ones();
                let next = Label {
                    first_open: label.first_open + closed as usize,
                    done: done >> closed,
                    at: job.dropoff,
                    free_at,
                    lost,
                    last: (number, place),
                };
                let known = soonest.entry((next.first_open, next.done, next.at)).or_insert(next);
                *known = std::cmp::min_by_key(*known, next, |label| label.free_at);
            }
        }
        let mut labels: Vec<Label> = soonest.into_values().collect();
        labels.sort_unstable_by_key(|label| (label.lost, label.first_open, label.done, label.at));
        labels.truncate(BEAM_WIDTH);
        if labels.is_empty() || !may_go_on(layer.len() as u64) {
            return None;
        }
        layers.push(labels);
    }
    let mut place = 0;
    for (job, layer) in jobs.iter_mut().zip(&layers[1..]).rev() {
        (*job, place) = layer[place].last;
    }
    Some(jobs)
}
