use rand::{RngExt, SeedableRng};

use super::epoch::Epoch;
use super::estimate::DeltaEstimate;
use super::parameters::Parameters;
use super::route_array::RouteArray;
use super::surrogate::Surrogate;
use super::swap::Swap;
use super::workload::Workload;
use crate::model::Millis;
use crate::search::tests::{Shape, random_problem};
use crate::search::{Ingredients, Objective, Random, Solution, Timetable, construct};

/// The surrogate cost of a solution, from an exact timetable and in double precision.
pub fn cost_from_scratch(&Epoch { problem, surrogate, .. }: &Epoch, solution: &Solution) -> f64 {
    let timetable = Timetable::of(problem, solution);
    let rates = surrogate.rates;
    let finish_costs = surrogate.finish_costs.iter().zip(&timetable.finish).map(|(finish_cost, &finish)| {
        let finish = surrogate.time(finish);
        let added_lateness = f64::from(finish_cost.penalty) * f64::from(finish - finish_cost.due).max(0.0);
        f64::from(finish_cost.slope) * f64::from(finish)
            + added_lateness
            + f64::from(rates.exp_term(finish_cost, finish))
    });
    finish_costs.sum::<f64>() + f64::from(rates.travel) * timetable.empty_travel.0 as f64
}

fn random_swap(array: &RouteArray, random: &mut Random) -> Option<Swap> {
    let [one, other] = [(); 2].map(|()| {
        let route = &array.routes[random.random_range(0..array.routes.len())];
        let start = random.random_range(route.head + 1..=route.end);
        start..random.random_range(start..=route.end)
    });
    let is_apart = array.stops[one.start].route != array.stops[other.start].route;
    (is_apart || one.end <= other.start).then_some(Swap(one, other))
}

/// Runs `check` on an epoch of a random problem, with all its vehicles.
pub fn with_epoch(seed: u64, shape: &Shape, check: impl FnOnce(&Epoch, &[usize], &mut Random)) {
    let problem = random_problem(seed, shape);
    let objective = [Objective::Slack, Objective::Travel][seed as usize % 2];
    let solution = construct::list_schedule(&problem);
    let timetable = Timetable::of(&problem, &solution);
    let parameters = Parameters::improving(objective, &problem, Workload::Steady, 1.0);
    let mut surrogate = Surrogate::new(&problem);
    surrogate.target_deadlines(&vec![Millis::ZERO; problem.groups.len()]);
    if !seed.is_multiple_of(3) {
        surrogate.target_objective(&problem, objective, &timetable);
    }
    surrogate.adapt_penalties(&problem, &timetable, &parameters, 0.5);
    surrogate.update(&problem, &timetable, parameters.travel_weight, 400_000.0);
    let epoch = Epoch {
        problem: &problem,
        solution: &solution,
        timetable: &timetable,
        surrogate: &surrogate,
        parameters: &parameters,
        ingredients: Ingredients::default(),
        temperature: 0.0,
        moves: 0,
        is_interrupted: &|| false,
    };
    let vehicles: Vec<usize> = (0..problem.vehicles.len()).collect();
    check(&epoch, &vehicles, &mut Random::seed_from_u64(seed));
}

#[test]
fn the_delta_of_a_swap_is_that_from_scratch() {
    let mut checked = 0;
    let shape = Shape { jobs: 25, vehicles: 4, has_mixed_fleet: true, ..Shape::default() };
    for seed in 0..200 {
        with_epoch(seed, &shape, |epoch, vehicles, random| {
            let cost = |array: &RouteArray| cost_from_scratch(epoch, &Solution::of_routes(array.routes_of_jobs()));
            let mut array = RouteArray::new(epoch, vehicles);
            for _ in 0..100 {
                let Some(swap) = random_swap(&array, random) else { continue };
                let Some(delta) = swap.delta(&array) else { continue };
                let before = cost(&array);
                array.apply(swap);
                let after = cost(&array);
                let (change, rounding) = (after - before, 1.0 + 1e-5 * before.abs().max(after.abs()));
                assert!((change - f64::from(delta)).abs() < rounding, "seed {seed}: {delta} is not {change}");
                checked += 1;
            }
        });
    }
    assert!(checked > 5_000);
}

#[test]
fn the_estimate_rejects_no_swap_of_tails_that_would_pass() {
    for seed in 0..200 {
        with_epoch(seed, &Shape { jobs: 25, vehicles: 2, ..Shape::default() }, |epoch, vehicles, random| {
            let array = RouteArray::new(epoch, vehicles);
            for _ in 0..20 {
                let [cut, gap] =
                    [0, 1].map(|route| random.random_range(array.routes[route].head + 1..=array.routes[route].end));
                let Some(delta) = Swap(cut..array.routes[0].end, gap..array.routes[1].end).delta(&array) else {
                    continue;
                };
                let estimate = DeltaEstimate::<true>::before(&array, cut).rest_from(gap)
                    + DeltaEstimate::<true>::before(&array, gap).rest_from(cut);
                assert!(estimate <= delta + 1e4 + 1e-3 * delta.abs(), "seed {seed}: {estimate} is above {delta}");
            }
        });
    }
}
