//! Stops at chargers.

use super::*;
use crate::model::{Battery, Charger, Charging};

/// Every vehicle starts full. A battery lasts for `runtime` seconds, and fills in a fifth of that.
pub fn with_chargers(mut problem: Problem, chargers: u32, runtime: i64) -> Problem {
    let battery =
        Battery { runtime: seconds(runtime), charge_time: seconds(runtime / 5), reserve: 0.0, charge_to: 1.0 };
    let chargers = (0..chargers).map(|at| Charger { at: LocationId(at), free_at: Millis::ZERO }).collect();
    problem.charging = Some(Charging { battery, chargers });
    problem.vehicles.iter_mut().for_each(|vehicle| vehicle.level = Some(1.0));
    problem
}

/// One vehicle, and three jobs of 100 s each at its charger. Its battery lasts for 250 s, and fills in 50 s.
fn three_jobs_at_the_charger() -> Problem {
    let mut problem = bare_problem(&[[0]], 100, &[0]);
    (0..3).for_each(|_| add_job(&mut problem, [0, 0], [0, 1_000], 0));
    with_chargers(problem, 1, 250)
}

#[test]
fn a_planned_stop_comes_before_the_first_job_that_starts_after_its_time() {
    let finishes = |stops: Vec<Millis>| {
        let charging = vec![ChargePlan { stops, skips_top_ups: false }];
        let solution = Solution { charging, ..Solution::of_routes(vec![vec![0, 1, 2]]) };
        Timetable::of(&three_jobs_at_the_charger(), &solution).finish
    };
    assert_eq!(finishes(vec![]), [100, 200, 340].map(seconds));
    assert_eq!(finishes(vec![seconds(50)]), [100, 220, 320].map(seconds));
    assert_eq!(finishes(vec![Millis::ZERO]), [100, 200, 340].map(seconds), "a full battery needs no stop");
}

#[test]
fn a_plan_that_is_timed_anew_by_its_turns_keeps_its_order_at_the_charger() {
    let mut problem = bare_problem(&[[0, 0], [0, 0]], 100, &[0, 1]);
    (0..2).for_each(|at| add_job(&mut problem, [at, at], [0, 1_000], 0));
    let mut problem = with_chargers(ports::with_capacity(problem, 1, 0), 1, 250);
    // The first vehicle waits for the charger before its job. The second is low after its own, and tops up.
    problem.charging.as_mut().unwrap().chargers[0].free_at = seconds(200);
    (problem.vehicles[0].level, problem.vehicles[1].level) = (Some(0.2), Some(0.5));
    let solution = Solution::of_routes(vec![vec![0], vec![1]]);
    let first = Timetable::of(&problem, &solution);
    let again = Timetable::of(&problem, &Solution { turns: first.turns(&problem), ..solution });
    assert_eq!(first.finish, [340, 100].map(seconds));
    assert_eq!((again.finish, again.charges), (first.finish, first.charges));
}

#[test]
fn the_search_finds_the_short_early_stop_that_spares_a_long_late_one() {
    let problem = three_jobs_at_the_charger();
    let timetable = Timetable::of(&problem, &solve(&problem, Settings::default(), 2_000));
    assert_eq!(timetable.finish.iter().max(), Some(&seconds(320)));
}

#[test]
fn a_fleet_that_would_run_flat_together_takes_turns_at_its_charger() {
    for seed in 0..3 {
        let mut problem = random_problem(seed, &Shape { jobs: 360, vehicles: 6, ..Shape::default() });
        for job in &mut problem.jobs {
            job.earliest = Millis::ZERO;
            job.latest = seconds(1_900);
        }
        let problem = with_chargers(problem, 1, 1_000);
        let delay = |left_out| {
            let ingredients = Ingredients { left_out };
            let solution = solve(&problem, Settings { seed, ingredients, ..Settings::default() }, 1_500_000);
            cost(&problem, &solution, Objective::Slack).weighted_delay
        };
        let (by_rule, searched) = (delay(Some(Ingredient::Charging)), delay(None));
        assert!(searched < by_rule * 3 / 4, "seed {seed}: {searched} against {by_rule}");
    }
}

#[test]
fn planned_stops_that_change_nothing_do_not_pile_up() {
    let mut problem = bare_problem(&[[0]], 100, &[0, 0]);
    (0..12).for_each(|job| add_job(&mut problem, [0, 0], [0, 700], job));
    let problem = with_chargers(problem, 1, 250);
    for seed in 0..5 {
        let solution = solve(&problem, seeded(seed), 50_000);
        assert!(solution.charging.iter().all(|plan| plan.stops.len() <= problem.jobs.len()), "{solution:?}");
    }
}
