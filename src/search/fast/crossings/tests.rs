use rand::RngExt;

use super::link::NodeId;
use super::pricing::{Pricing, SoftMaximum, TimeWarp};
use super::slice::{Crossing, Slice};
use super::sweep::Sweep;
use crate::model::{Millis, Problem, Vehicle};
use crate::search::fast::epoch::Epoch;
use crate::search::fast::share::{RoutePart, Share, join};
use crate::search::fast::tests::{cost_from_scratch, with_epoch};
use crate::search::tests::{Shape, assert_follows_the_rules};
use crate::search::{Random, Solution};

const SHAPE: Shape = Shape { jobs: 30, vehicles: 4, has_mixed_fleet: false, has_waits: false };
const PENALTY: f32 = 0.5;

/// One crossing or two, with blocks of up to three visits, of which one may be empty.
fn random_move<P: Pricing>(slice: &Slice<P>, random: &mut Random) -> Option<(Crossing, Option<Crossing>)> {
    let first = [(); 2].map(|()| random.random_range(0..slice.links.len() as NodeId));
    let second = first.map(|node| {
        let onward =
            std::iter::successors(Some(node), |&node| Some(slice.link(node).next).filter(|&next| slice.holds(next)));
        onward.take(random.random_range(1..5)).last().unwrap()
    });
    (slice.link(first[0]).route != slice.link(first[1]).route)
        .then_some((first, Some(second).filter(|&to| to != first)))
}

/// Makes random moves in the slices that end at these ranks, and gives the sum of their deltas and the new legs.
fn wander<P: Pricing>(mut sweep: Sweep<P>, ends: &[usize], random: &mut Random) -> (f64, Vec<RoutePart>) {
    let mut sum = 0.0;
    for (start, &end) in [0].iter().chain(ends).copied().zip(ends) {
        sweep.open(start..end);
        for _ in 0..8 {
            let Some((first, second)) = random_move(&sweep.slice, random) else { continue };
            let slice = &mut sweep.slice;
            sum += f64::from(if P::IS_EXACT {
                slice.delta::<false>(first, second)
            } else {
                slice.delta::<true>(first, second)
            });
            slice.cross(first, second);
        }
        sweep.close();
    }
    (sum, sweep.into_legs())
}

/// Also checks that no job is lost.
fn joined(epoch: &Epoch, legs: Vec<RoutePart>) -> Solution {
    let mut solution = Solution::of_routes(epoch.solution.routes.clone());
    join(&mut solution.routes, legs);
    assert_follows_the_rules(epoch.problem, &solution);
    solution
}

/// The legs after random moves in each of some random periods, with the sum of the deltas.
fn wander_in_periods(epoch: &Epoch, vehicles: &[usize], random: &mut Random) -> (f64, Vec<RoutePart>) {
    let (mut sum, mut legs) = (0.0, Vec::new());
    for share in Share::by_periods(vehicles, random.random_range(1..8), epoch.timetable, random) {
        let sweep = Sweep::new(epoch, &share, TimeWarp { penalty: PENALTY });
        let ends = Vec::from_iter(Some(sweep.jobs()).filter(|&jobs| jobs > 0));
        let (delta, more) = wander(sweep, &ends, random);
        sum += delta;
        legs.extend(more);
    }
    (sum, legs)
}

fn travel_and_warp(problem: &Problem, solution: &Solution) -> f64 {
    let mut cost = 0.0;
    for (start, route) in problem.vehicles.iter().zip(&solution.routes) {
        let mut vehicle = *start;
        for job in route.iter().map(|&job| &problem.jobs[job as usize]) {
            let itinerary = problem.itinerary(&vehicle, job, Millis::ZERO);
            let warp = (itinerary.finish() - job.latest).max(Millis::ZERO);
            cost += itinerary.empty_trip.0 as f64 + f64::from(PENALTY) * warp.0 as f64;
            vehicle = Vehicle { at: job.dropoff, free_at: itinerary.finish() - warp, ..vehicle };
        }
    }
    cost
}

#[test]
fn the_deltas_of_travel_and_time_warp_add_up_across_slices_and_no_job_is_lost() {
    for seed in (0..300).step_by(3) {
        with_epoch(seed, &SHAPE, |epoch, vehicles, random| {
            let sweep = Sweep::new(epoch, &Share::whole(vehicles), TimeWarp { penalty: PENALTY });
            let (sum, legs) = wander(sweep, &[3, 17, 30], random);
            let after = joined(epoch, legs);
            let change = travel_and_warp(epoch.problem, &after) - travel_and_warp(epoch.problem, epoch.solution);
            assert!((change - sum).abs() < 5.0, "seed {seed}: {sum} is not {change}");
        });
    }
}

#[test]
fn periods_lose_no_job_and_their_deltas_never_understate_the_cost_of_a_plan_that_was_on_time() {
    let mut checked = 0;
    for seed in (0..1_200).step_by(3) {
        with_epoch(seed, &SHAPE, |epoch, vehicles, random| {
            let (sum, legs) = wander_in_periods(epoch, vehicles, random);
            let after = joined(epoch, legs);
            let before = travel_and_warp(epoch.problem, epoch.solution);
            let was_on_time = before == epoch.timetable.empty_travel.0 as f64;
            if was_on_time && after.routes != epoch.solution.routes {
                checked += 1;
                let change = travel_and_warp(epoch.problem, &after) - before;
                assert!(change < sum + 5.0, "seed {seed}: {sum} is below {change}");
            }
        });
    }
    assert!(checked >= 20, "only {checked} plans were on time");
}

#[test]
fn the_deltas_of_the_surrogate_cost_add_up_within_a_slice() {
    for seed in 0..100 {
        with_epoch(seed, &SHAPE, |epoch, vehicles, random| {
            let sweep = Sweep::new(epoch, &Share::whole(vehicles), SoftMaximum::new(epoch.surrogate.rates));
            let (sum, legs) = wander(sweep, &[30], random);
            let after = cost_from_scratch(epoch, &joined(epoch, legs));
            let change = after - cost_from_scratch(epoch, epoch.solution);
            assert!((change - sum).abs() < 10.0 + 1e-4 * after.abs(), "seed {seed}: {sum} is not {change}");
        });
    }
}
