//! One vehicle and the least empty travel.

use super::*;
use crate::search::resequence::{self, Goal};

/// Jobs along a random route, each with a window around the time at which that route ends it.
fn along_a_route(jobs: u32, half_width: i64, random: &mut Random) -> Problem {
    let mut problem = random_site(12, 1, random);
    let mut vehicle = problem.vehicles[0];
    for group in 0..jobs {
        add_job(&mut problem, [(); 2].map(|()| random.random_range(0..12)), [0, 0], group);
        let finish = problem.itinerary(&vehicle, &problem.jobs[group as usize], Millis::ZERO).finish();
        let job = &mut problem.jobs[group as usize];
        job.earliest = finish - seconds(random.random_range(0..half_width));
        job.latest = finish + seconds(random.random_range(0..half_width));
        vehicle = Vehicle { at: job.dropoff, free_at: finish, ..vehicle };
    }
    problem
}

#[test]
fn dynamic_programming_finds_what_trying_all_orders_finds() {
    for seed in 0..40 {
        let problem = along_a_route(7, 200, &mut Random::seed_from_u64(seed));
        let mut best = ([Cost::WORST; 2], Millis::NEVER);
        exhaust(&problem, &mut Solution::empty(&problem), 0, &mut Timetable::default(), &mut best);
        let found = resequence::on_time_order(&problem, 0, &Vec::from_iter(0..7), Goal::LeastTravel, 10_000, |_| true);
        assert!(found.is_exhaustive);
        let found = cost(&problem, &Solution::of_routes(vec![found.order.unwrap()]), Objective::Travel);
        assert_eq!((found.weighted_delay, found.objective), (0, best.0[1].objective), "seed {seed}");
    }
}

#[test]
fn the_search_reaches_the_optimum_under_narrow_windows() {
    for seed in 0..4 {
        let problem = along_a_route(200, 200, &mut Random::seed_from_u64(seed));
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
        let mut problem = along_a_route(300, 1, &mut Random::seed_from_u64(seed));
        problem.jobs.iter_mut().for_each(|job| [job.earliest, job.latest] = [0, 1_000_000].map(seconds));
        let found = solve(&problem, Settings { objective: Objective::Travel, ..Settings::default() }, 200_000);
        assert_eq!(
            cost(&problem, &found, Objective::Travel).objective,
            least_empty_travel(&problem, true),
            "seed {seed}"
        );
    }
}
