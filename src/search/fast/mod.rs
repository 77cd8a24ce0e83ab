//! The tuned search: simulated annealing of coupled blocks, in short epochs on all threads.
//!
//! Before each epoch the plan is evaluated exactly, and each job gets a price for its finish
//! (`prices`). Prices add up job by job, so the fleet can be cut into parts that are searched
//! apart (`part`), and a move can be judged from the few stops that it touches (`swap`).

mod annealer;
mod exp;
mod neighbours;
mod part;
mod prices;
mod proposal;
mod routes;
mod screen;
mod small;
mod stop;
mod swap;

use annealer::{Annealer, Cooling};

use super::construct::{self, Greed};
use super::{Objective, Run, Solution, group_order};
use crate::model::{Millis, Problem};

/// Up to this many jobs, the last of the budget goes to a search on exact costs.
const SMALL_JOBS: usize = 40;
/// The share of the budget after which a plan that is still late is taken to be unavoidable.
const REPAIR_SHARE: f64 = 0.5;

pub fn tune(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}

pub fn search(run: &mut Run, start: Option<Solution>) {
    let problem = run.problem;
    let is_warm = start.is_some();
    run.offer(&mut start.unwrap_or_else(|| construct::deal(problem, construct::by_deadline(problem))));
    if run.is_over() {
        return;
    }
    let trip = usual_trip(problem);
    if run.settings.ingredients.greedy_start {
        construct_greedily(run, trip, is_warm);
    }
    if run.is_over() {
        return;
    }
    let until = if problem.jobs.len() <= SMALL_JOBS { 0.3 } else { 1.0 };
    let mut annealer = Annealer::new(run, trip);
    if run.settings.ingredients.repair {
        annealer.repair(run, REPAIR_SHARE * until);
    }
    let ordered = (!is_warm && run.best_cost().is_on_time()).then(|| in_group_order(run, trip)).flatten();
    annealer.improve(run, Cooling::Until(until), ordered);
    if until < 1.0 {
        small::search(run, trip);
    }
}

/// The median empty trip between two jobs taken at random: the scale of all temperatures.
fn usual_trip(problem: &Problem) -> Millis {
    let jobs = &problem.jobs;
    let pairs =
        (0..512).map(|draw| (jobs[draw * 7_919 % jobs.len()].dropoff, jobs[(draw * 104_729 / 3) % jobs.len()].pickup));
    let trips =
        pairs.filter(|&(from, to)| problem.travel.reaches(from, to)).map(|(from, to)| problem.travel.between(from, to));
    let mut trips: Vec<Millis> = trips.collect();
    trips.sort_unstable();
    trips.get(trips.len() / 2).copied().unwrap_or_default().max(problem.handling.scaled(0.1)).max(Millis(1))
}

fn construct_greedily(run: &mut Run, trip: Millis, is_warm: bool) {
    let problem = run.problem;
    let fleet = problem.vehicles.len();
    let attempt = |run: &mut Run, order: Vec<u32>, lookahead: usize, patience: f64| {
        if !run.is_over() && (!is_warm || run.spent() < 0.1) {
            run.iterations += order.len() as u64;
            let c =
                run.offer(&mut construct::greedy(problem, order, Greed { lookahead, patience: trip.scaled(patience) }));
            if tune("V", 0.0) > 0.0 {
                eprintln!("greedy {lookahead} {patience} {:.3} {c:?}", run.spent());
            }
        }
    };
    attempt(run, construct::by_deadline(problem), 16, 0.5);
    attempt(run, construct::by_deadline(problem), (8 * fleet).clamp(64, 256), 0.4);
}

fn in_group_order(run: &mut Run, trip: Millis) -> Option<Solution> {
    if run.settings.objective != Objective::Slack
        || !run.settings.ingredients.group_order
        || run.is_over()
        || tune("GS", 0.05) == 0.0
    {
        return None;
    }
    let (problem, until) = (run.problem, run.spent() + tune("GS", 0.05));
    let order = group_order::jobs_in_order(problem, trip.scaled(tune("AP", 0.3)), |steps| {
        run.iterations += steps;
        run.spent() < until && !run.is_over()
    });
    let lookahead = ((tune("LA", 1.0) * problem.vehicles.len() as f64) as usize).clamp(8, 256);
    Some(construct::greedy(problem, order, Greed { lookahead, patience: trip.scaled(tune("PA", 1.0)) }))
}
