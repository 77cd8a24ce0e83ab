//! Locations that have room for only so many vehicles.

use super::*;
use crate::model::{Aim, Capacity, Dwell, Reservations};

pub fn with_capacity(mut problem: Problem, agvs: u32, changeover: i64) -> Problem {
    let capacity = Some(Capacity { agvs, changeover: seconds(changeover) });
    problem.reservations = Some(Reservations::new((0..problem.travel.locations()).map(|_| capacity)));
    problem
}

/// Three vehicles, each 10 s from a shelf of its own, which is 20 s from the port 0. Each dwell takes 10 s.
fn three_to_one_port(agvs: u32) -> Problem {
    let table =
        [[0, 20, 20, 20, 20], [20, 0, 10, 10, 10], [20, 10, 0, 10, 10], [20, 10, 10, 0, 10], [20, 10, 10, 10, 0]];
    let mut problem = bare_problem(&table, 20, &[4, 4, 4]);
    (1..=3).for_each(|shelf| add_job(&mut problem, [shelf, 0], [0, 500], 0));
    with_capacity(problem, agvs, 2)
}

fn one_job_each() -> Solution {
    Solution::of_routes(vec![vec![0], vec![1], vec![2]])
}

#[test]
fn a_vehicle_leaves_later_rather_than_queue() {
    let timetable = Timetable::of(&three_to_one_port(1), &one_job_each());
    assert_eq!(timetable.start, [0, 12, 24].map(seconds));
    assert_eq!(timetable.loaded, [20, 32, 44].map(seconds));
    assert_eq!(timetable.finish, [50, 62, 74].map(seconds));
    assert_eq!(Timetable::of(&three_to_one_port(2), &one_job_each()).finish, [50, 50, 62].map(seconds));
}

#[test]
fn the_turns_decide_the_order_at_a_port() {
    let solution = Solution { turns: [60, 50, 40].map(seconds).into(), ..one_job_each() };
    assert_eq!(Timetable::of(&three_to_one_port(1), &solution).finish, [74, 62, 50].map(seconds));
}

#[test]
fn a_stay_takes_a_gap_between_bookings_only_if_its_changeover_fits_too() {
    for (next_arrival, first_finish) in [(52, 50), (51, 73)] {
        let mut problem = three_to_one_port(1);
        let dwell = Dwell { at: LocationId(0), from: seconds(next_arrival), until: seconds(next_arrival + 10) };
        problem.reservations.as_mut().unwrap().book_dwell(dwell);
        assert_eq!(Timetable::of(&problem, &one_job_each()).finish[0], seconds(first_finish));
    }
}

#[test]
fn a_vehicle_need_not_make_room_for_itself() {
    let mut problem = three_to_one_port(1);
    problem.jobs.truncate(1);
    add_job(&mut problem, [0, 0], [0, 500], 0);
    let timetable = Timetable::of(&problem, &Solution::of_routes(vec![vec![0, 1], vec![], vec![]]));
    assert_eq!(timetable.finish, [50, 70].map(seconds));
}

/// The most vehicles that are at one location at once, each with its changeover, by the timetable's times alone.
fn most_at_once(problem: &Problem, solution: &Solution, changeover: Millis) -> usize {
    let timetable = Timetable::of(problem, solution);
    let owners = solution.owners(problem);
    let unload_time = problem.handling - problem.load_time;
    let mut dwells = Vec::new();
    for (number, job) in problem.jobs.iter().enumerate() {
        let (loaded, finish) = (timetable.loaded[number], timetable.finish[number]);
        dwells.push((job.pickup, loaded - problem.load_time..loaded + changeover, owners[number]));
        dwells.push((job.dropoff, finish - unload_time..finish + changeover, owners[number]));
    }
    let present = |at: LocationId, moment: Millis| {
        let there = dwells.iter().filter(|(place, time, _)| *place == at && time.contains(&moment));
        there.map(|&(.., vehicle)| vehicle).collect::<std::collections::BTreeSet<_>>().len()
    };
    dwells.iter().map(|(at, time, _)| present(*at, time.start)).max().unwrap()
}

#[test]
fn no_method_crowds_a_location() {
    for (seed, method) in
        (0..24).zip([Method::Fast, Method::Fast, Method::Paper, Method::Lyu, Method::Zou].into_iter().cycle())
    {
        let agvs = 1 + seed as u32 % 2;
        let shape = Shape { jobs: 70, vehicles: 12, has_mixed_fleet: true, has_waits: seed % 4 < 2 };
        let mut problem = with_capacity(random_problem(seed, &shape), agvs, 3);
        if seed % 3 == 0 {
            problem = charging::with_chargers(problem, 2, 600);
        }
        let iterations = if method == Method::Fast { 30_000 } else { 300 };
        let solution = solve(&problem, Settings { method, seed, threads: 2, ..Settings::default() }, iterations);
        assert_eq!(most_at_once(&problem, &solution, seconds(3)), agvs as usize, "seed {seed}");
    }
}

/// The least cost over every order of booking the jobs, each by any vehicle.
fn least_cost(problem: &Problem, timetable: &Timetable, left: &[u32]) -> Cost {
    let next = left.iter().flat_map(|&job| (0..problem.vehicles.len()).map(move |vehicle| (job, vehicle)));
    let costs = next.map(|(job, vehicle)| {
        let mut longer = timetable.clone();
        longer.append(problem, vehicle, job);
        least_cost(problem, &longer, &left.iter().copied().filter(|&other| other != job).collect::<Vec<_>>())
    });
    costs.min().unwrap_or_else(|| Cost::of(problem, timetable, Objective::Slack))
}

#[test]
fn small_problems_reach_the_best_order_at_the_ports() {
    for seed in 0..12 {
        let mut problem = random_problem(seed, &Shape { jobs: 5, vehicles: 3, ..Shape::default() });
        problem.jobs.iter_mut().for_each(|job| job.dropoff = LocationId(job.dropoff.0 % 2));
        let problem = with_capacity(problem, 1, 10);
        let mut empty = Timetable::default();
        empty.reset(&problem, &[]);
        let optimum = least_cost(&problem, &empty, &[0, 1, 2, 3, 4]);
        let found = cost(&problem, &solve(&problem, seeded(seed), 60_000), Objective::Slack);
        assert_eq!(main_cost(found), main_cost(optimum), "seed {seed}");
    }
}

/// 24 trucks of 10 shelves at 4 ports, for 12 vehicles. Every other truck is unloaded, and the rest are loaded.
fn trucks(seed: u64) -> Problem {
    let random = &mut Random::seed_from_u64(seed);
    let mut problem = random_site(60, 12, random);
    problem.handling = seconds(20);
    problem.load_time = seconds(10);
    for truck in 0..24 {
        let port = random.random_range(0..4);
        for _ in 0..10 {
            let shelf = random.random_range(4..60);
            add_job(&mut problem, if truck % 2 == 0 { [port, shelf] } else { [shelf, port] }, [0, 5_000], truck);
        }
    }
    problem
}

#[test]
fn the_search_spreads_the_fleet_over_the_trucks() {
    for seed in 0..3 {
        let settings = Settings { seed, threads: 2, ..Settings::default() };
        // How long such a plan queues at the ports is a matter of luck, so the yardstick is a mean.
        let ignoring_ports = [0, 1, 2, 3]
            .map(|seed_of_search| solve(&trucks(seed), Settings { seed: seed_of_search, ..settings.clone() }, 200_000));
        let problem = with_capacity(trucks(seed), 1, 2);
        let found = solve(&problem, settings.clone(), 200_000);
        assert_eq!(found, solve(&problem, settings, 200_000), "a seed and a number of iterations give one plan");
        let mean_finish = |solution| 5_000.0 + cost(&problem, solution, Objective::Slack).objective.seconds() / 24.0;
        assert!(mean_finish(&found) < 0.7 * ignoring_ports.iter().map(mean_finish).sum::<f64>() / 4.0, "seed {seed}");
    }
}

/// A plan for `trucks`, and the problem in which the groups that it ends within six minutes have been promised that.
fn promised_trucks(seed: u64) -> (Problem, Solution) {
    let mut problem = with_capacity(trucks(seed), 1, 2);
    let plan = solve(&problem, seeded(seed), 20_000);
    let overruns = Timetable::of(&problem, &plan).overrun;
    for (group, overrun) in
        problem.groups.iter_mut().zip(overruns).filter(|&(_, overrun)| overrun < seconds(360 - 5_000))
    {
        group.aim = Aim { least: overrun - seconds(5), most: overrun + seconds(5) };
    }
    assert!(problem.has_promises());
    (problem, plan)
}

fn missed_aims(problem: &Problem, solution: &Solution) -> Millis {
    let overruns = Timetable::of(problem, solution).overrun;
    problem.groups.iter().zip(overruns).map(|(group, overrun)| group.aim.miss(overrun)).sum()
}

#[test]
fn a_live_search_wins_back_the_promises_that_a_delay_has_put_at_risk() {
    for seed in 0..4 {
        let (mut problem, mut plan) = promised_trucks(seed);
        problem.vehicles[0].free_at = seconds(45);
        let missed = missed_aims(&problem, &plan);
        assert!(missed > seconds(60), "seed {seed}: the delay spreads through the plan");
        (0..12).for_each(|round| plan = solve_from(&problem, Some(&plan), seeded(round), 30_000));
        assert_eq!(most_at_once(&problem, &plan, seconds(2)), 1);
        assert!(missed_aims(&problem, &plan) < missed.scaled(0.25), "seed {seed}");
    }
}

#[test]
fn a_deadline_outweighs_the_promises() {
    for seed in 0..4 {
        let (mut problem, mut plan) = promised_trucks(seed);
        let overruns = Timetable::of(&problem, &plan).overrun;
        let last = (0..24).max_by_key(|&group| overruns[group as usize]).unwrap();
        problem.jobs.iter_mut().filter(|job| job.group == last).for_each(|job| job.latest = seconds(260));
        (0..12).for_each(|round| plan = solve_from(&problem, Some(&plan), seeded(round), 30_000));
        assert!(cost(&problem, &plan, Objective::Slack).is_on_time(), "seed {seed}");
    }
}
