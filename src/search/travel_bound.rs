//! A lower bound on the empty travel, from an assignment relaxation.
//!
//! In a plan, each job follows one other job or the start of a vehicle, and no two follow the same. The relaxation asks
//! only that, and that each such pair fits the two windows. It allows jobs to follow each other in a circle.

use super::Bounds;
use super::assignment::{Assignment, FORBIDDEN};
use crate::model::{LocationId, Millis, Problem};

/// Looking at this many pairs takes a fraction of a second. After that, the bound is weaker than it could be.
const MOST_PAIRS: usize = 100_000_000;
/// With more pairs of jobs than this, each job only counts the shortest trip to its pickup.
const MOST_PAIRS_AT_ONCE: usize = 60_000_000;

/// No plan drives empty for less time. With `is_on_time`, this is only said of plans in which no group is late.
pub fn least_empty_travel(problem: &Problem, is_on_time: bool) -> Millis {
    let bounds = Bounds::of(problem);
    let jobs = problem.jobs.len();
    // What a job can follow: where that ends, and when at the soonest.
    let ends = problem.jobs.iter().zip(&bounds.jobs).map(|(job, least)| (job.dropoff, least.finish));
    let ends: Vec<_> = ends.chain(problem.vehicles.iter().map(|vehicle| (vehicle.at, vehicle.free_at))).collect();
    if jobs * ends.len() > MOST_PAIRS_AT_ONCE {
        return bounds.jobs.iter().map(|least| least.empty_trip).sum();
    }
    let origins = problem.origins();
    let mut place_of = vec![0; problem.travel.locations()];
    origins.iter().enumerate().for_each(|(place, origin)| place_of[origin.index()] = place);
    let ends: Vec<(usize, i64)> = ends.into_iter().map(|(at, time)| (place_of[at.index()], time.0)).collect();
    let mut trips_to = vec![Vec::new(); problem.travel.locations()];
    for pickup in problem.pickups() {
        trips_to[pickup.index()] = origins.iter().map(|&from| shortest_trip(problem, &bounds, from, pickup)).collect();
    }
    let fill_row = |number: usize, costs: &mut [i64]| {
        let job = &problem.jobs[number];
        let trips = &trips_to[job.pickup.index()];
        let arrive_by = if is_on_time { job.latest - bounds.jobs[number].work } else { Millis::NEVER };
        for (cost, &(origin, free_at)) in costs.iter_mut().zip(&ends) {
            let trip = i64::from(trips[origin]);
            *cost = std::hint::select_unpredictable(free_at + trip <= arrive_by.0, trip, FORBIDDEN);
        }
        costs[number] = FORBIDDEN;
    };
    Millis(Assignment::solve(jobs, ends.len(), MOST_PAIRS, fill_row).lower_bound())
}

/// The time that the quickest vehicle drives from one job to the next. A matrix may have a shorter way by a charger.
fn shortest_trip(problem: &Problem, bounds: &Bounds, from: LocationId, to: LocationId) -> u32 {
    let chargers = || problem.charging.iter().flat_map(|charging| &charging.chargers).map(|charger| charger.at);
    let trips = bounds.ideals.iter().map(|ideal| {
        let trip = |from, to| ideal.pace.of(problem.travel_of(ideal).between(from, to));
        chargers().map(|charger| trip(from, charger) + trip(charger, to)).fold(trip(from, to), Millis::min)
    });
    trips.min().unwrap_or_default().0.min(u32::MAX.into()) as u32
}
