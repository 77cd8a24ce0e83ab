//! Seeks an order of one vehicle's jobs that is on time, by dynamic programming with a beam.
//!
//! Under narrow time windows few orders are on time, and annealing seldom hits one. But narrow windows also leave
//! few jobs that can come next at any point, so nearly all orders can be followed side by side.

use crate::model::{LocationId, Millis, Problem, Vehicle};

/// A job may overtake fewer than this many that are due sooner.
pub const MOST_OVERTAKEN: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    AnyOrder,
    LeastTravel,
}

pub struct Found {
    /// `None` if no order that is on time was found.
    pub order: Option<Vec<u32>>,
    /// Whether the beam has held all labels, so that a wider one would find nothing better.
    pub is_exhaustive: bool,
}

/// A set of jobs that are done, and where the vehicle stands after them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    /// The first job, in the order of deadlines, that is not done yet.
    first_open: u32,
    /// Bit `n` is set if the job `n` places after `first_open` is done.
    done: u32,
    at: LocationId,
}

/// A partial route.
#[derive(Clone, Copy)]
struct Label {
    state: State,
    free_at: Millis,
    /// The empty travel, if that is the goal.
    travel: Millis,
    /// The time spent on empty trips and waits.
    lost: Millis,
    /// The job that was done last, and the position of the label before it in the previous layer.
    last: (u32, u32),
}

/// Keeps `width` labels for each number of jobs done. After each such layer, `may_go_on` is told the number of steps
/// since its last call, and can end the search by returning false.
pub fn on_time_order(
    problem: &Problem,
    vehicle: usize,
    route: &[u32],
    goal: Goal,
    width: usize,
    mut may_go_on: impl FnMut(u64) -> bool,
) -> Found {
    let vehicle = &problem.vehicles[vehicle];
    let mut jobs = route.to_vec();
    jobs.sort_by_key(|&job| problem.jobs[job as usize].latest);
    let state = State { first_open: 0, done: 0, at: vehicle.at };
    let mut layer =
        vec![Label { state, free_at: vehicle.free_at, travel: Millis::ZERO, lost: Millis::ZERO, last: (0, 0) }];
    let mut steps_back: Vec<Vec<(u32, u32)>> = Vec::new();
    let mut is_exhaustive = true;
    for _ in &jobs {
        let extend = |(place, label)| extensions(problem, vehicle, &jobs, goal, label, place);
        layer = (0..).zip(&layer).flat_map(extend).collect();
        let steps = layer.len() as u64;
        drop_dominated(&mut layer);
        if layer.len() > width {
            // Lost time counts under both goals, as it decides whether the rest can still be on time.
            layer.select_nth_unstable_by_key(width, |label| (label.lost + label.travel, label.state, label.free_at));
            layer.truncate(width);
            is_exhaustive = false;
        }
        if layer.is_empty() || !may_go_on(steps) {
            return Found { order: None, is_exhaustive: is_exhaustive && layer.is_empty() };
        }
        steps_back.push(layer.iter().map(|label| label.last).collect());
    }
    let mut place = (0..).zip(&layer).min_by_key(|(_, label)| (label.travel, label.free_at)).map_or(0, |best| best.0);
    for (job, steps) in jobs.iter_mut().zip(&steps_back).rev() {
        (*job, place) = steps[place as usize];
    }
    Found { order: Some(jobs), is_exhaustive }
}

/// The labels that follow from `label` by one more job, after which the most urgent open job can still be on time.
fn extensions(
    problem: &Problem,
    vehicle: &Vehicle,
    jobs: &[u32],
    goal: Goal,
    label: &Label,
    place: u32,
) -> impl Iterator<Item = Label> {
    let State { first_open, done, at } = label.state;
    let open = &jobs[first_open as usize..];
    let most_urgent = &problem.jobs[open[0] as usize];
    let last_chance = most_urgent.latest - problem.work(most_urgent, vehicle);
    let candidates = (0..).zip(open).take(MOST_OVERTAKEN).filter(move |(bit, _)| done >> bit & 1 == 0);
    candidates.filter_map(move |(bit, &number)| {
        let job = &problem.jobs[number as usize];
        let itinerary = problem.itinerary(&Vehicle { at, free_at: label.free_at, ..*vehicle }, job, Millis::ZERO);
        let done: u32 = done | 1 << bit;
        let closed = done.trailing_ones();
        (itinerary.finish() <= if bit == 0 { job.latest } else { last_chance }).then(|| Label {
            state: State { first_open: first_open + closed, done: done >> closed, at: job.dropoff },
            free_at: itinerary.finish(),
            travel: if goal == Goal::LeastTravel { label.travel + itinerary.empty_trip } else { Millis::ZERO },
            lost: label.lost + itinerary.start - label.free_at + itinerary.empty_trip,
            last: (number, place),
        })
    })
}

/// Drops each label for which another of the same state is no later and has driven no farther.
fn drop_dominated(labels: &mut Vec<Label>) {
    labels.sort_unstable_by_key(|label| (label.state, label.free_at, label.travel));
    labels.dedup_by(|label, kept| label.state == kept.state && label.travel >= kept.travel);
}
