//! Construction heuristics, which build a first plan in one pass.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::{ChargeChoice, Solution, Timetable};
use crate::model::{Job, Millis, Problem};

/// All jobs, the most urgent first.
pub fn by_deadline(problem: &Problem) -> Vec<u32> {
    let mut order: Vec<u32> = (0..problem.jobs.len() as u32).collect();
    order.sort_by_key(|&job| problem.jobs[job as usize].latest);
    order
}

/// List scheduling: gives each job in turn to the vehicle that is free first.
pub fn list_schedule(problem: &Problem, order: Vec<u32>) -> Solution {
    greedy(problem, order, GreedyRule { lookahead: 1, max_detour: Millis::ZERO }, &|| false)
}

/// How a free vehicle weighs a job's urgency against its distance.
#[derive(Clone, Copy)]
pub struct GreedyRule {
    /// A free vehicle chooses among this many of the first jobs that are left.
    pub lookahead: usize,
    /// The extra empty travel and waiting that the vehicle accepts in order to take the first of those jobs rather
    /// than the last.
    pub max_detour: Millis,
}

/// Again and again, lets the vehicle that is free first take a job that is both near it and early in `order`. Once
/// `is_interrupted` returns true, the remaining jobs are placed by plain list scheduling, which is quicker.
pub fn greedy(problem: &Problem, order: Vec<u32>, mut rule: GreedyRule, is_interrupted: &dyn Fn() -> bool) -> Solution {
    let mut left = VecDeque::from(problem.precedence.sorted(order));
    let mut solution = Solution::empty(problem);
    let usual_length = 2 * left.len() / solution.routes.len().max(1);
    solution.routes.iter_mut().for_each(|route| route.reserve(usual_length));
    let mut timetable = Timetable::default();
    timetable.reset(problem);
    let mut turns: BinaryHeap<_> =
        problem.vehicles.iter().enumerate().map(|(vehicle, state)| Reverse((state.free_at, vehicle))).collect();
    let mut passed_over = Vec::new();
    while !left.is_empty() {
        if left.len().is_multiple_of(1_024) && is_interrupted() {
            rule.lookahead = 1;
        }
        let Reverse(turn @ (_, vehicle)) = turns.pop().expect("some vehicle may take the first job");
        let Some(job) = choose(problem, &timetable, vehicle, &left, rule).and_then(|place| left.remove(place)) else {
            passed_over.push(Reverse(turn));
            continue;
        };
        timetable.append(problem, vehicle, job, ChargeChoice::ByRule);
        solution.routes[vehicle].push(job);
        turns.push(Reverse((timetable.vehicles[vehicle].free_at, vehicle)));
        turns.extend(passed_over.drain(..));
    }
    solution.turns = timetable.turns(problem);
    solution
}

/// The position in `left` of the job that the vehicle takes next, or `None` if it may take none of those it sees.
fn choose(
    problem: &Problem,
    timetable: &Timetable,
    vehicle: usize,
    left: &VecDeque<u32>,
    rule: GreedyRule,
) -> Option<usize> {
    if rule.lookahead == 1 {
        return problem.allows(problem.jobs[left[0] as usize].crew, vehicle).then_some(0);
    }
    let step = rule.max_detour.0 / rule.lookahead as i64;
    let mut best = (Millis::NEVER, None);
    for (place, &number) in left.iter().take(rule.lookahead).enumerate() {
        let job = &problem.jobs[number as usize];
        let skip_penalty = Millis(step * place as i64);
        if skip_penalty >= best.0 {
            break;
        }
        let release = timetable.release(problem, number);
        if problem.allows(job.crew, vehicle) && release != Millis::NEVER {
            let cost = time_lost(problem, timetable, vehicle, job, release) + skip_penalty;
            if cost < best.0 {
                best = (cost, Some(place));
            }
        }
    }
    best.1
}

/// The time that the vehicle would spend driving empty and waiting if it took this job next.
fn time_lost(problem: &Problem, timetable: &Timetable, vehicle: usize, job: &Job, release: Millis) -> Millis {
    let itinerary = timetable.itinerary(problem, vehicle, job, release);
    itinerary.start - timetable.vehicles[vehicle].free_at + itinerary.empty_trip
}
