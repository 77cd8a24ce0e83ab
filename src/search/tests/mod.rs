mod charging;
mod fleets;
mod lifts;
mod lone;
mod ports;

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::model::{Group, Job, LocationId, Millis, Pace, Precedence, TravelTimes, Vehicle};

#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub jobs: usize,
    pub vehicles: usize,
    pub has_mixed_fleet: bool,
    pub has_waits: bool,
}

fn seconds(seconds: i64) -> Millis {
    Millis::from_whole_seconds(seconds)
}

fn bare_problem(table: &[impl AsRef<[u32]>], handling: i64, starts: &[u32]) -> Problem {
    let millis = table.iter().flat_map(AsRef::as_ref).map(|time| time * 1_000).collect();
    let travel = Arc::new(TravelTimes::new(table.len(), millis));
    Problem {
        loaded_travel: travel.clone(),
        travel,
        by_type: Arc::default(),
        handling: seconds(handling),
        load_time: seconds(handling / 2),
        vehicles: starts.iter().map(|&at| Vehicle::new(LocationId(at), Millis::ZERO, Pace::NOMINAL, None)).collect(),
        jobs: Vec::new(),
        groups: Vec::new(),
        crews: Vec::new(),
        precedence: Precedence::default(),
        charging: None,
        reservations: None,
    }
}

fn add_job(problem: &mut Problem, [pickup, dropoff]: [u32; 2], [earliest, latest]: [i64; 2], group: u32) {
    problem.groups.resize(problem.groups.len().max(group as usize + 1), Group { priority: 0, ..Group::new(true) });
    let job = Job::new(LocationId(pickup), LocationId(dropoff));
    problem.jobs.push(Job { earliest: seconds(earliest), latest: seconds(latest), group, ..job });
}

fn random_site(locations: usize, vehicles: usize, random: &mut Random) -> Problem {
    let row =
        |from| (0..locations).map(|to| if from == to { 0 } else { random.random_range(1..40) }).collect::<Vec<u32>>();
    let table: Vec<Vec<u32>> = (0..locations).map(row).collect();
    let starts: Vec<u32> = (0..vehicles).map(|_| random.random_range(0..locations as u32)).collect();
    bare_problem(&table, 10, &starts)
}

/// A random problem. Depending on the seed, it may be easy or impossible to finish on time.
pub fn random_problem(seed: u64, shape: &Shape) -> Problem {
    let random = &mut Random::seed_from_u64(seed);
    let mut problem = random_site(8, shape.vehicles, random);
    let horizon = (50 * shape.jobs / shape.vehicles) as i64;
    for job in 0..shape.jobs as u32 {
        let earliest = random.random_range(0..horizon / 2);
        let groups = problem.groups.len() as u32;
        let group = if groups > 0 && random.random() { random.random_range(0..groups) } else { groups };
        let ends = [(); 2].map(|()| random.random_range(0..8));
        add_job(&mut problem, ends, [earliest, earliest + random.random_range(30..40 + 2 * horizon)], group);
        if shape.has_waits && job > 0 && random.random_bool(0.3) {
            problem.precedence.add(random.random_range(0..job), job);
        }
    }
    if shape.has_mixed_fleet {
        for vehicle in &mut problem.vehicles {
            vehicle.pace = Pace::new([1.0, 1.0, 0.5, 2.0][random.random_range(0..4)]);
        }
        let crew =
            problem.add_crew((0..shape.vehicles).map(|vehicle| vehicle == 0 || random.random()).collect()).unwrap();
        problem.jobs.iter_mut().step_by(7).for_each(|job| job.crew = crew);
    }
    problem
}

/// Jobs along a random route of one vehicle, each with a window around the time at which that route ends it.
fn along_a_route(locations: u32, jobs: u32, half_width: i64, random: &mut Random) -> Problem {
    let mut problem = random_site(locations as usize, 1, random);
    let mut vehicle = problem.vehicles[0];
    for group in 0..jobs {
        add_job(&mut problem, [(); 2].map(|()| random.random_range(0..locations)), [0, 0], group);
        let finish = problem.itinerary(&vehicle, &problem.jobs[group as usize], Millis::ZERO).finish();
        let job = &mut problem.jobs[group as usize];
        job.earliest = finish - seconds(random.random_range(0..half_width));
        job.latest = finish + seconds(random.random_range(0..half_width));
        vehicle = Vehicle { at: job.dropoff, free_at: finish, ..vehicle };
    }
    problem
}

fn solve(problem: &Problem, settings: Settings, iterations: u64) -> Solution {
    solve_from(problem, None, settings, iterations)
}

/// Also checks that the plan follows the rules.
fn solve_from(problem: &Problem, start: Option<&Solution>, settings: Settings, iterations: u64) -> Solution {
    let budget = Budget { iterations: Some(iterations), ..settings.budget };
    let solution = search(problem, start.cloned(), &Settings { budget, ..settings }, &NoObserver).solution;
    assert_follows_the_rules(problem, &solution);
    solution
}

fn seeded(seed: u64) -> Settings {
    Settings { seed, ..Settings::default() }
}

fn until_on_time() -> Settings {
    Settings { budget: Budget { until_on_time: true, ..Budget::default() }, ..Settings::default() }
}

/// The fields of the cost that a search is meant to get to their least: the weighted delay, and the objective.
fn main_cost(cost: Cost) -> (i128, Millis) {
    (cost.weighted_delay, cost.objective)
}

fn cost(problem: &Problem, solution: &Solution, objective: Objective) -> Cost {
    Cost::of(problem, &Timetable::of(problem, solution), objective)
}

/// The longest trip is 40 s. Loading and unloading take 20 s together.
fn worked_example() -> Problem {
    bare_problem(&[[0, 10, 40], [12, 0, 25], [30, 8, 0]], 20, &[0, 2])
}

#[test]
fn eq_1_has_three_cases() {
    // The first job ends at 1. The second goes from 0 to 2, so D = 12 and TD = 12 + 20 + 40 = 72.
    let degree = |first, next| {
        let mut problem = worked_example();
        add_job(&mut problem, [0, 1], first, 0);
        add_job(&mut problem, [0, 2], next, 1);
        coupling::degree(&problem, 0, 1)
    };
    assert_eq!(degree([100, 200], [0, 171]), 0.0, "100 + 72 is after 171");
    assert_eq!(degree([100, 200], [0, 172]), 1.0 - 12.0 / 40.0);
    assert_eq!(degree([100, 200], [280, 400]), 1.0 - (12.0 + 280.0 - 272.0) / 40.0);
    assert_eq!(degree([100, 200], [350, 400]), 0.0, "1 - 90 / 40 is clamped");
}

#[test]
fn eq_2_to_5_time_and_score_a_plan() {
    let timed = |deadlines: [i64; 3]| {
        let mut problem = worked_example();
        add_job(&mut problem, [1, 2], [0, deadlines[0]], 0);
        add_job(&mut problem, [0, 1], [200, deadlines[1]], 1);
        add_job(&mut problem, [1, 0], [0, deadlines[2]], 0);
        let timetable = Timetable::of(&problem, &Solution::of_routes(vec![vec![0, 1], vec![2]]));
        (Figures::of(&problem, &timetable), timetable)
    };
    // 10 + 20 + 25 = 55. Then 30 + 20 + 10 = 60 would end at 115, before the window. 8 + 20 + 12 = 40.
    let (figures, timetable) = timed([100, 260, 100]);
    assert_eq!(timetable.finish, [55, 200, 40].map(seconds));
    assert_eq!(timetable.start, [0, 140, 0].map(seconds));
    assert_eq!(figures, Figures { score: seconds(-45 - 60), late_groups: 0, empty_travel: seconds(10 + 30 + 8) });
    // A group is as late as its latest task, and once one is late no slack counts.
    assert_eq!(timed([50, 260, 33]).0, Figures { score: seconds(7), late_groups: 1, empty_travel: seconds(48) });
    assert_eq!(timed([55, 200, 40]).0.score, Millis::ZERO);
}

/// The lowest cost for each objective and the lowest score, from trying every assignment and order of the jobs.
fn optima(problem: &Problem) -> ([Cost; 2], Millis) {
    let (mut costs, mut score) = ([Cost::WORST; 2], Millis::NEVER);
    let mut timetable = Timetable::default();
    exhaust(&mut Solution::empty(problem), 0..problem.jobs.len() as u32, &mut |solution| {
        timetable.fill(problem, solution);
        for (cost, objective) in costs.iter_mut().zip([Objective::Slack, Objective::Travel]) {
            *cost = Cost::of(problem, &timetable, objective).min(*cost);
        }
        score = score.min(Figures::of(problem, &timetable).score);
    });
    (costs, score)
}

fn exhaust(solution: &mut Solution, mut jobs: Range<u32>, judge: &mut impl FnMut(&Solution)) {
    let Some(job) = jobs.next() else { return judge(solution) };
    for vehicle in 0..solution.routes.len() {
        for place in 0..=solution.routes[vehicle].len() {
            solution.routes[vehicle].insert(place, job);
            exhaust(solution, jobs.clone(), judge);
            solution.routes[vehicle].remove(place);
        }
    }
}

#[test]
fn small_problems_reach_the_optimum_and_the_bound_lies_below_it() {
    let sizes = (0..60).map(|seed| (2 + seed % 7, 1 + seed % 3)).chain([(9, 1), (9, 2), (9, 2), (9, 3), (9, 3)]);
    for (seed, (jobs, vehicles)) in (0..).zip(sizes) {
        let problem = random_problem(seed, &Shape { jobs, vehicles, ..Shape::default() });
        let (costs @ [_, travel], score) = optima(&problem);
        for (optimum, objective) in costs.into_iter().zip([Objective::Slack, Objective::Travel]) {
            let found = solve(&problem, Settings { objective, ..seeded(seed) }, 200_000);
            assert_eq!(main_cost(cost(&problem, &found, objective)), main_cost(optimum), "seed {seed}, {objective:?}");
        }
        assert!(Bounds::of(&problem).score(&problem) <= score, "seed {seed}");
        assert!(least_empty_travel(&problem, travel.is_on_time()) <= travel.objective, "seed {seed}");
    }
}

/// Each job is placed once, with a vehicle that may take it, and after the jobs that it waits for.
pub fn assert_follows_the_rules(problem: &Problem, solution: &Solution) {
    itertools::assert_equal(solution.routes.concat().into_iter().sorted(), 0..problem.jobs.len() as u32);
    let timetable = Timetable::of(problem, solution);
    for (job, vehicle) in (0..).zip(solution.owners(problem)) {
        assert!(problem.allows(problem.jobs[job as usize].crew, vehicle));
        let is_done_in_time = |&first: &u32| timetable.finish[first as usize] <= timetable.start[job as usize];
        assert!(problem.precedence.before(job).iter().all(is_done_in_time));
    }
}

#[test]
fn every_method_places_each_job_once_and_by_the_rules() {
    for (seed, method) in (0..40).zip([Method::Fast, Method::Paper, Method::Lyu, Method::Zou].into_iter().cycle()) {
        let problem = random_problem(seed, &Shape { jobs: 60, vehicles: 5, has_mixed_fleet: true, has_waits: true });
        let [first, later] = [1, 3_000].map(|iterations| {
            let solution = solve(&problem, Settings { method, threads: 2, ..seeded(seed) }, iterations);
            cost(&problem, &solution, Objective::Slack)
        });
        assert!(later < first, "{method:?} has not improved");
    }
}

#[test]
fn a_seed_and_a_number_of_iterations_give_one_plan() {
    let problem = random_problem(1, &Shape { jobs: 200, vehicles: 8, ..Shape::default() });
    let plan = |seed| solve(&problem, Settings { seed, threads: 2, ..Settings::default() }, 200_000);
    assert_eq!(plan(5), plan(5));
    assert_ne!(plan(5), plan(6));
}

#[test]
fn a_search_goes_on_from_the_plan_it_is_given() {
    let problem = random_problem(2, &Shape { jobs: 200, vehicles: 8, ..Shape::default() });
    let good = solve(&problem, Settings::default(), 500_000);
    let again = solve_from(&problem, Some(&good), Settings::default(), 100);
    assert!(cost(&problem, &again, Objective::Slack) <= cost(&problem, &good, Objective::Slack));
}

#[test]
fn one_vehicle_finds_its_way_through_narrow_windows() {
    for (seed, half_width) in (0..12).zip([30, 100, 300].into_iter().cycle()) {
        let random = &mut Random::seed_from_u64(seed);
        let mut problem = along_a_route(40, 300, half_width, random);
        problem.jobs.shuffle(random);
        for objective in [Objective::Slack, Objective::Travel] {
            let settings = Settings { objective, seed, ..until_on_time() };
            assert!(cost(&problem, &solve(&problem, settings, 10_000_000), objective).is_on_time(), "seed {seed}");
        }
    }
}

#[test]
fn a_hopeless_group_does_not_stop_the_others_from_improving() {
    let mut problem = random_problem(3, &Shape { jobs: 100, vehicles: 5, ..Shape::default() });
    problem.jobs.iter_mut().for_each(|job| job.latest += seconds(2_000));
    let slack = |problem: &Problem| -> i64 {
        let timetable = Timetable::of(problem, &solve(problem, Settings::default(), 1_000_000));
        timetable.overrun.iter().map(|overrun| (-overrun.0).max(0)).sum()
    };
    let without = slack(&problem);
    let group = problem.groups.len() as u32;
    add_job(&mut problem, [0, 1], [0, 1], group);
    assert!(slack(&problem) > without * 99 / 100);
}

#[test]
fn the_lower_priority_is_the_one_to_be_late() {
    for important in 0..2 {
        let mut problem = bare_problem(&[[0, 10], [10, 0]], 20, &[0]);
        add_job(&mut problem, [0, 1], [0, 30], 0);
        add_job(&mut problem, [1, 0], [0, 60], 1);
        problem.jobs[1].latest = seconds(40);
        problem.groups[important].priority = 1;
        problem.weigh_priorities();
        assert_eq!(solve(&problem, Settings::default(), 1_000).routes[0][0], important as u32);
    }
}

#[test]
fn completing_keeps_the_order_of_what_was_placed() {
    for jobs in [40, 2_000] {
        let problem = random_problem(4, &Shape { jobs, vehicles: 4, has_mixed_fleet: true, ..Shape::default() });
        let mut partial = solve(&problem, Settings::default(), 10_000);
        partial.routes.iter_mut().for_each(|route| route.retain(|job| job % 2 == 0));
        let mut whole = partial.clone();
        insert_missing(&problem, &mut whole);
        assert_eq!(whole.routes.concat().len(), jobs);
        whole.routes.iter_mut().for_each(|route| route.retain(|job| job % 2 == 0));
        assert_eq!(whole, partial);
    }
}

#[test]
fn the_bound_on_empty_travel_heeds_the_windows() {
    // The second job starts where the vehicle stands, and ends where the first starts. But the first is due sooner.
    let mut problem = worked_example();
    problem.vehicles.truncate(1);
    add_job(&mut problem, [1, 2], [0, 60], 0);
    add_job(&mut problem, [0, 1], [100, 200], 1);
    assert_eq!(least_empty_travel(&problem, false), Millis::ZERO);
    assert_eq!(least_empty_travel(&problem, true), seconds(10 + 30));
}
