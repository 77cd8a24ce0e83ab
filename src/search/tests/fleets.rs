//! Fleets on generated warehouses, with budgets in iterations so that each result repeats.

use super::*;

/// An hour on an open floor of 20 by 15 places, in groups of ten whose windows of 20 minutes open every 10 minutes.
fn hour(jobs: u32, vehicles: u32, seed: u64) -> Problem {
    let random = &mut Random::seed_from_u64(seed);
    let trip = |from: u32, to: u32| (from % 20).abs_diff(to % 20) + (from / 20).abs_diff(to / 20);
    let table: Vec<Vec<u32>> = (0..300).map(|from| (0..300).map(|to| trip(from, to)).collect()).collect();
    let mut problem = bare_problem(&table, 20, &Vec::from_iter(0..vehicles));
    for job in 0..jobs {
        let opens = 600 * i64::from(job * 5 / jobs);
        add_job(&mut problem, [(); 2].map(|()| random.random_range(0..300)), [opens, opens + 1_200], job / 10);
    }
    problem
}

fn figures(problem: &Problem, settings: Settings, iterations: u64) -> Figures {
    Figures::of(problem, &Timetable::of(problem, &solve(problem, settings, iterations)))
}

fn for_travel(threads: usize) -> Settings {
    Settings { objective: Objective::Travel, threads, ..Settings::default() }
}

#[test]
fn crossings_drive_less_than_block_moves_alone_also_at_slightly_different_paces() {
    for (seed, slowest) in [(0, 1.0), (1, 1.06)] {
        let mut problem = hour(1_500, 30, seed);
        problem.vehicles.iter_mut().step_by(3).for_each(|vehicle| vehicle.pace = Pace::new(slowest));
        let [with, without] = [None, Some(Ingredient::Crossings)].map(|left_out| {
            figures(&problem, Settings { ingredients: Ingredients { left_out }, ..for_travel(1) }, 2_000_000)
        });
        assert_eq!(with.late_groups, 0);
        assert!(with.empty_travel < without.empty_travel.scaled(0.92), "{with:?} against {without:?}");
        assert!(least_empty_travel(&problem, true) <= with.empty_travel);
    }
}

#[test]
fn a_saturated_fleet_gains_far_more_slack_than_its_first_plan_on_time_has() {
    for seed in 0..2 {
        let mut problem = hour(1_000, 10, seed);
        // This leaves about 2.6 s for each empty trip.
        let work: Millis = problem.jobs.iter().map(|job| problem.usual_work(job)).sum();
        let stretch = (work.seconds() + 2_600.0) / 10.0 / 3_600.0;
        for job in &mut problem.jobs {
            [job.earliest, job.latest] = [job.earliest, job.latest].map(|time| time.scaled(stretch));
        }
        let first = figures(&problem, until_on_time(), 10_000_000);
        let searched = figures(&problem, Settings::default(), 10_000_000);
        assert_eq!((first.late_groups, searched.late_groups), (0, 0));
        assert!(searched.score < first.score.scaled(1.7), "{searched:?} against {first:?}");
    }
}

#[test]
fn two_threads_that_share_a_small_fleet_drive_about_as_little_as_one_with_all_their_moves() {
    let (mut one, mut two) = (Millis::ZERO, Millis::ZERO);
    for seed in 0..4 {
        let problem = hour(700, 8, seed);
        let travel = |threads| figures(&problem, for_travel(threads), 3_000_000).empty_travel;
        one += travel(1);
        two += travel(2);
    }
    assert!(two < one.scaled(1.03), "{two:?} against {one:?}");
}

#[test]
fn many_threads_do_not_cut_a_small_fleet_into_smaller_parts_than_two_do() {
    let problem = hour(1_000, 16, 0);
    assert_eq!(solve(&problem, for_travel(16), 3_000_000), solve(&problem, for_travel(2), 3_000_000));
}
