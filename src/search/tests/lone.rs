//! One vehicle and the least empty travel.

use super::*;
use crate::search::resequence::{self, Goal};

#[test]
fn dynamic_programming_finds_what_trying_all_orders_finds() {
    for seed in 0..40 {
        let problem = along_a_route(12, 7, 200, &mut Random::seed_from_u64(seed));
        let ([_, optimum], _) = optima(&problem);
        let found = resequence::on_time_order(&problem, 0, &Vec::from_iter(0..7), Goal::LeastTravel, 10_000, |_| true);
        assert!(found.is_exhaustive);
        let found = cost(&problem, &Solution::of_routes(vec![found.order.unwrap()]), Objective::Travel);
        assert_eq!(main_cost(found), (0, optimum.objective), "seed {seed}");
    }
}

#[test]
fn the_search_reaches_the_optimum_under_narrow_windows() {
    for seed in 0..4 {
        let problem = along_a_route(12, 200, 200, &mut Random::seed_from_u64(seed));
        let exact =
            resequence::on_time_order(&problem, 0, &Vec::from_iter(0..200), Goal::LeastTravel, 1 << 20, |_| true);
        assert!(exact.is_exhaustive);
        let found = solve(&problem, Settings { objective: Objective::Travel, ..Settings::default() }, 1_000_000);
        let travel = |solution| cost(&problem, solution, Objective::Travel).objective;
        assert_eq!(travel(&found), travel(&Solution::of_routes(vec![exact.order.unwrap()])), "seed {seed}");
    }
}

#[test]
fn the_search_reaches_the_lower_bound_where_many_jobs_share_locations() {
    for seed in 0..4 {
        let mut problem = along_a_route(12, 300, 1, &mut Random::seed_from_u64(seed));
        problem.jobs.iter_mut().for_each(|job| [job.earliest, job.latest] = [0, 1_000_000].map(seconds));
        let found = solve(&problem, Settings { objective: Objective::Travel, ..Settings::default() }, 200_000);
        let travel = cost(&problem, &found, Objective::Travel).objective;
        assert_eq!(travel, least_empty_travel(&problem, true), "seed {seed}");
    }
}
