//! Construction heuristics, which build a first plan in one pass.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::{ChargePlan, Solution, Timetable};
use crate::model::{Itinerary, Millis, Problem, Vehicle};

/// All jobs, the most urgent first.
pub fn by_deadline(problem: &Problem) -> Vec<u32> {
    let mut order: Vec<u32> = (0..problem.jobs.len() as u32).collect();
    order.sort_by_key(|&job| problem.jobs[job as usize].latest);
    order
}

/// List scheduling: gives each job, the most urgent first, to the vehicle that is free first.
pub fn list_schedule(problem: &Problem) -> Solution {
    Greedy::new(problem, Vec::new()).build(by_deadline(problem), GreedyRule::IN_ORDER, &|| false)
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

impl GreedyRule {
    pub const IN_ORDER: Self = Self { lookahead: 1, max_detour: Millis::ZERO };
}

/// The nearest-pickup rule: the vehicle that is free first takes the nearest of the jobs that are due first. Where very
/// many are due together, that finds far shorter trips than a short look ahead does.
pub fn nearest_first(problem: &Problem, is_interrupted: &dyn Fn() -> bool) -> Solution {
    /// Looking at this many jobs in all takes a few hundredths of a second.
    const MOST_LOOKS: usize = 8_000_000;
    let rule = GreedyRule { lookahead: (MOST_LOOKS / problem.jobs.len().max(1)).max(2), max_detour: Millis::ZERO };
    let order = problem.precedence.sorted(by_deadline(problem));
    let mut greedy = Greedy::new(problem, Vec::new());
    for due_together in
        order.chunk_by(|&one, &other| problem.jobs[one as usize].latest == problem.jobs[other as usize].latest)
    {
        greedy.place(due_together.iter().copied().collect(), rule, is_interrupted);
    }
    greedy.finish().0
}

/// A plan that grows at the ends of its routes.
pub struct Greedy<'a> {
    problem: &'a Problem,
    pub solution: Solution,
    pub timetable: Timetable,
}

impl<'a> Greedy<'a> {
    /// Without plans for `charging`, that is left to the rule.
    pub fn new(problem: &'a Problem, charging: Vec<ChargePlan>) -> Self {
        let mut solution = Solution { charging, ..Solution::empty(problem) };
        let usual_length = 2 * problem.jobs.len() / solution.routes.len().max(1);
        solution.routes.iter_mut().for_each(|route| route.reserve(usual_length));
        let mut timetable = Timetable::default();
        timetable.reset(problem, &solution.charging);
        Self { problem, solution, timetable }
    }

    /// Places all jobs.
    pub fn build(mut self, order: Vec<u32>, rule: GreedyRule, is_interrupted: &dyn Fn() -> bool) -> Solution {
        self.place(self.problem.precedence.sorted(order).into(), rule, is_interrupted);
        self.finish().0
    }

    #[inline]
    pub fn append(&mut self, vehicle: usize, job: u32) {
        self.timetable.append(self.problem, vehicle, job);
        self.solution.routes[vehicle].push(job);
    }

    /// Again and again, lets the vehicle that is free first take a job that is both near it and early in `left`,
    /// where no job may come before one that it waits for. Once `is_interrupted` returns true, the remaining jobs
    /// are placed by plain list scheduling, which is quicker.
    pub fn place(&mut self, mut left: VecDeque<u32>, mut rule: GreedyRule, is_interrupted: &dyn Fn() -> bool) {
        let vehicles = self.timetable.vehicles.iter().enumerate();
        let mut turns: BinaryHeap<_> = vehicles.map(|(vehicle, state)| Reverse((state.free_at, vehicle))).collect();
        let mut passed_over = Vec::new();
        while !left.is_empty() {
            if left.len().is_multiple_of(1_024) && is_interrupted() {
                rule.lookahead = 1;
            }
            let Reverse(turn @ (_, vehicle)) = turns.pop().expect("some vehicle may take the first job");
            let place = self.choose(vehicle, &left, rule);
            let Some(job) = place.and_then(|place| left.remove(place)) else {
                passed_over.push(Reverse(turn));
                continue;
            };
            self.append(vehicle, job);
            turns.push(Reverse((self.timetable.vehicles[vehicle].free_at, vehicle)));
            turns.extend(passed_over.drain(..));
        }
    }

    /// Call this once all jobs are placed.
    pub fn finish(mut self) -> (Solution, Timetable) {
        self.solution.turns = self.timetable.turns(self.problem);
        (self.solution, self.timetable)
    }

    /// The position in `left` of the job that the vehicle takes next, or `None` if it may take none of those it sees.
    fn choose(&self, vehicle: usize, left: &VecDeque<u32>, rule: GreedyRule) -> Option<usize> {
        let (problem, timetable) = (self.problem, &self.timetable);
        if rule.lookahead == 1 {
            return problem.allows(problem.jobs[left[0] as usize].crew, vehicle).then_some(0);
        }
        let step = rule.max_detour.0 / rule.lookahead as i64;
        let mut best = (Millis::NEVER, None);
        let state = &timetable.vehicles[vehicle];
        let travel = problem.travel_of(state);
        for (place, &number) in left.iter().take(rule.lookahead).enumerate() {
            let job = &problem.jobs[number as usize];
            let skip_penalty = Millis(step * place as i64);
            if skip_penalty >= best.0 {
                break;
            }
            // The trip alone rules out most jobs.
            if best.1.is_some() && state.pace.of(travel.between(state.at, job.pickup)) + skip_penalty >= best.0 {
                continue;
            }
            let release = timetable.release(problem, number);
            if problem.allows(job.crew, vehicle) && release != Millis::NEVER {
                let unhindered = problem.itinerary(state, job, release);
                if time_lost(state, &unhindered) + skip_penalty < best.0 {
                    let wait = timetable.with_room(vehicle, unhindered).finish() - unhindered.finish();
                    let cost = time_lost(state, &unhindered) + wait + skip_penalty;
                    if cost < best.0 {
                        best = (cost, Some(place));
                    }
                }
            }
        }
        best.1
    }
}

/// The time that the vehicle spends driving empty and waiting.
#[inline]
fn time_lost(vehicle: &Vehicle, itinerary: &Itinerary) -> Millis {
    itinerary.start - vehicle.free_at + itinerary.empty_trip
}
