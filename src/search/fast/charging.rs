//! Searches for the times at which the vehicles charge.
//!
//! By rule alone a vehicle charges when it must. A fleet that starts the day together then runs flat together, and
//! queues for its chargers. A planned stop sends a vehicle sooner, while a charger is free.

use rand::RngExt;

use crate::model::{Job, Millis, Problem};
use crate::search::construct::{Greedy, GreedyRule};
use crate::search::{ChargePlan, Random, SearchState, Solution, Timetable};

/// Timing this many jobs takes about as long as one try of a move in an epoch.
const JOBS_PER_TRY: usize = 2;
/// How often `stagger` deals the jobs out anew.
const ROUNDS: u32 = 4;
/// The cost of a millisecond of a job's lateness, where a millisecond of its finish costs 1.
const LATENESS_PENALTY: i128 = 10;

/// Whether the best plan has a stop at a charger that another time might shorten or spare.
pub fn has_stops(state: &SearchState) -> bool {
    state.problem.charging.is_some() && !Timetable::of(state.problem, state.best()).charges.is_empty()
}

/// Plans the stops so that the fleet as a whole loses the least time, until the share `until` of the budget is
/// spent. A stop that moves makes some groups later until the jobs have moved too. So the stops are judged by the
/// finishes of all jobs, and the jobs are dealt out anew after each round.
pub fn stagger(state: &mut SearchState, rule: GreedyRule, until: f64) {
    let problem = state.problem;
    let from = state.spent();
    let mut solution = state.best().clone();
    let total_time = |timetable: &Timetable| {
        let jobs = problem.jobs.iter().zip(&timetable.finish);
        let cost = |(job, &finish): (&Job, &Millis)| {
            i128::from(finish.0) + LATENESS_PENALTY * i128::from((finish - job.latest).0.max(0))
        };
        jobs.map(cost).sum::<i128>() + i128::from(timetable.empty_travel.0)
    };
    for round in 1..=ROUNDS {
        if !state.has_budget_until(until) {
            return;
        }
        let round_ends = from + (until - from) * f64::from(round) / f64::from(ROUNDS);
        let timetable = descend(state, &mut solution, round_ends, |state, candidate| {
            state.evaluate(candidate);
            total_time(&state.timetable)
        });
        let mut order: Vec<u32> = (0..problem.jobs.len() as u32).collect();
        order.sort_by_key(|&job| (problem.jobs[job as usize].latest, timetable.start[job as usize]));
        solution = Greedy::new(problem, solution.charging).build(order, rule, &|| state.is_interrupted());
        state.evaluate(&mut solution);
    }
}

/// Moves the stops of the best plan by its exact cost, until the share `until` of the budget is spent.
pub fn polish(state: &mut SearchState, until: f64) {
    descend(state, &mut state.best().clone(), until, SearchState::evaluate);
}

/// Keeps each change of `solution`'s stops that lowers its cost. Gives its last timetable.
fn descend<'a, C: PartialOrd>(
    state: &mut SearchState<'a>,
    solution: &mut Solution,
    until: f64,
    evaluate: impl Fn(&mut SearchState<'a>, &mut Solution) -> C,
) -> Timetable {
    let problem = state.problem;
    let mut cost = evaluate(state, solution);
    let mut timetable = state.timetable.clone();
    let mut candidate = Solution::default();
    while state.has_budget_until(until) {
        candidate.copy_from(solution);
        mutate(problem, &mut candidate, &timetable, &mut state.random);
        state.iterations += problem.jobs.len().div_ceil(JOBS_PER_TRY) as u64;
        let new = evaluate(state, &mut candidate);
        if new < cost {
            cost = new;
            std::mem::swap(solution, &mut candidate);
            timetable.clone_from(&state.timetable);
        }
    }
    timetable
}

/// Adds, drops or moves one vehicle's planned stop, or switches its topping up on or off. `timetable` tells when
/// the vehicle is between two jobs.
pub fn mutate(problem: &Problem, solution: &mut Solution, timetable: &Timetable, random: &mut Random) {
    solution.charging.resize(problem.vehicles.len(), ChargePlan::default());
    let vehicle = random.random_range(0..problem.vehicles.len());
    let route = &solution.routes[vehicle];
    let plan = &mut solution.charging[vehicle];
    let (drops, adds) = match random.random_range(0..8) {
        0 => return plan.skips_top_ups = !plan.skips_top_ups,
        1 => (true, false),
        2 | 3 => (false, true),
        _ => (true, true),
    };
    // A stop that changes nothing costs nothing, so such stops would pile up, and slow down all timing.
    let has_idle_stops = plan.stops.len() > timetable.charges.iter().filter(|stop| stop.vehicle == vehicle).count();
    if (drops || has_idle_stops) && !plan.stops.is_empty() {
        plan.stops.remove(random.random_range(0..plan.stops.len()));
    }
    if adds && !route.is_empty() {
        // The time is in the middle of the job before the stop, so that the stop keeps its place if times shift.
        let before = random.random_range(0..route.len()).checked_sub(1).map(|position| route[position] as usize);
        let middle = |job: usize| Millis(timetable.start[job].0.midpoint(timetable.finish[job].0));
        plan.stops.push(before.map_or(Millis::ZERO, middle));
    }
}
