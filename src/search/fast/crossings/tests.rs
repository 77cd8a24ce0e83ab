use rand::RngExt;

use super::link::NodeId;
use super::pricing::{Pricing, SoftMaximum, TimeWarp};
use super::slice::{Crossing, Slice};
use super::sweep::Sweep;
use crate::model::{Millis, Problem, Vehicle};
use crate::search::fast::tests::{cost_from_scratch, with_epoch};
use crate::search::tests::Shape;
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

/// Makes random moves in the slices that end at these ranks, and gives the sum of their deltas and the new solution.
fn wander<P: Pricing>(mut sweep: Sweep<P>, ends: &[usize], random: &mut Random) -> (f64, Solution) {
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
    (sum, Solution::of_routes(sweep.into_routes()))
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
            let (sum, after) = wander(Sweep::new(epoch, vehicles, TimeWarp { penalty: PENALTY }), &[3, 17, 30], random);
            let change = travel_and_warp(epoch.problem, &after) - travel_and_warp(epoch.problem, epoch.solution);
            assert!((change - sum).abs() < 5.0, "seed {seed}: {sum} is not {change}");
            let mut jobs = after.routes.concat();
            jobs.sort_unstable();
            assert_eq!(jobs, Vec::from_iter(0..30));
        });
    }
}

#[test]
fn the_deltas_of_the_surrogate_cost_add_up_within_a_slice() {
    for seed in 0..100 {
        with_epoch(seed, &SHAPE, |epoch, vehicles, random| {
            let (sum, after) =
                wander(Sweep::new(epoch, vehicles, SoftMaximum::new(epoch.surrogate.rates)), &[30], random);
            let [before, after] =
                [epoch.solution, &after].map(|one| cost_from_scratch(epoch.problem, epoch.surrogate, one));
            assert!(
                (after - before - sum).abs() < 10.0 + 1e-4 * after.abs(),
                "seed {seed}: {sum} is not {}",
                after - before
            );
        });
    }
}
