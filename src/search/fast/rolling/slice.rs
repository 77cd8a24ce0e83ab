//! A slice of the plan, as a small problem of its own that begins where the settled jobs end.

use rustc_hash::FxHashMap;

use super::booked_routes::BookedRoutes;
use super::moves::MoveSampler;
use super::outlook::Outlook;
use super::prices::Prices;
use super::worker::{Stage, Worker};
use crate::model::{Group, Job, Millis, Precedence, Problem};
use crate::search::construct::{Greedy, GreedyRule};
use crate::search::fast::cooling::GeometricSchedule;
use crate::search::{Solution, Timetable};

/// A slice holds this many jobs for each vehicle.
const DEPTH: usize = 3;
const LEAST_JOBS: usize = 36;
/// How many moves are tried for each job in one epoch.
const TRIES: usize = 8;
/// The detour that is accepted with a chance of `1 / e`, in typical trips.
const TEMPERATURE: GeometricSchedule = GeometricSchedule(0.15, 0.02);
/// The smoothing of the soft maximum over a group's finishes, in typical trips.
const SMOOTHING: GeometricSchedule = GeometricSchedule(1.0, 0.3);

/// How many jobs a slice of this problem holds, if there are that many.
pub fn usual_jobs(problem: &Problem) -> usize {
    (DEPTH * problem.vehicles.len()).max(LEAST_JOBS)
}

/// A job, the vehicle that does it, and its turn.
#[derive(Clone, Copy)]
pub struct Placement {
    pub vehicle: usize,
    pub job: u32,
    pub turn: Millis,
}

impl Placement {
    /// Appending these to an empty timetable one by one gives `timetable` again, or a slightly earlier one.
    pub fn in_order_of_turns(problem: &Problem, solution: &Solution, timetable: &Timetable) -> Vec<Self> {
        let owners = solution.owners(problem);
        let turns = timetable.turns(problem);
        let mut jobs = solution.routes.concat();
        jobs.sort_by_key(|&job| turns[job as usize]);
        let placement = |job| Self { vehicle: owners[job as usize], job, turn: turns[job as usize] };
        problem.precedence.sorted(jobs).into_iter().map(placement).collect()
    }
}

/// Takes jobs into the plan for good.
pub fn settle(settled: &mut Greedy, placements: impl IntoIterator<Item = Placement>) {
    placements.into_iter().for_each(|placement| settled.append(placement.vehicle, placement.job));
}

pub struct Slice {
    pub problem: Problem,
    solution: Solution,
    /// The times of the slice as it was cut.
    pub timetable: Timetable,
    /// For each job, its number in the whole problem.
    numbers: Vec<u32>,
    /// For each group, its number in the whole problem.
    pub groups: Vec<u32>,
}

impl Slice {
    /// Its jobs are those of `placed`, which keep their vehicles, and those of `entering`, which are placed greedily.
    pub fn cut(whole: &Problem, settled: &Timetable, placed: &[Placement], entering: &[u32], trip: Millis) -> Self {
        let numbers: Vec<u32> = placed.iter().map(|placement| placement.job).chain(entering.iter().copied()).collect();
        let (problem, groups) = subproblem(whole, settled, &numbers);
        let mut greedy = Greedy::new(&problem, settled.charge_plans.clone());
        for (job, placement) in (0..).zip(placed) {
            greedy.append(placement.vehicle, job);
        }
        let rule = GreedyRule { lookahead: entering.len().clamp(1, 64), max_detour: trip.scaled(0.25) };
        greedy.place((placed.len() as u32..numbers.len() as u32).collect(), rule, &|| false);
        let (solution, timetable) = greedy.finish();
        Self { problem, solution, timetable, numbers, groups }
    }

    /// Anneals in epochs, at `heat` times the usual temperatures. Gives the best placements of the whole problem's jobs
    /// in the order of their turns, and for each vehicle the one whose later jobs it goes on with.
    pub fn anneal(
        self,
        worker: &mut Worker,
        outlook: &Outlook,
        heat: f64,
        stage: Stage,
    ) -> (Vec<Placement>, Vec<usize>) {
        let Self { problem, mut solution, mut timetable, numbers, .. } = self;
        let Worker { settings, trip, .. } = *worker;
        let problem = &problem;
        let mut tails: Vec<usize> = (0..problem.vehicles.len()).collect();
        let mut best = (outlook.cost(problem, &timetable, &tails), solution.clone(), tails.clone());
        let tries = TRIES * problem.jobs.len();
        let sampler = MoveSampler { problem, ingredients: settings.ingredients };
        let mut progress = worker.spend(2 * problem.jobs.len() as u64, stage);
        while progress < 1.0 {
            let smoothing = trip.0 as f64 * SMOOTHING.at(progress);
            let prices = Prices::new(problem, &timetable, outlook, smoothing as f32);
            let temperature = (trip.0 as f64 * heat * TEMPERATURE.at(progress)) as f32 * prices.detour;
            let mut routes = BookedRoutes::new(problem, &solution, &timetable, &mut tails, prices);
            for _ in 0..tries {
                if let Some((swap, limit)) = sampler.propose(&routes, &mut worker.random, temperature) {
                    routes.try_swap(&swap, limit);
                }
            }
            routes.write_to(&mut solution);
            solution.remove_deadlocks(problem);
            timetable.fill(problem, &solution);
            let cost = outlook.cost(problem, &timetable, &tails);
            if cost < best.0 {
                best = (cost, solution.clone(), tails.clone());
            }
            progress = worker.spend(tries as u64, stage);
        }
        let (_, solution, tails) = best;
        timetable.fill(problem, &solution);
        let mut placements = Placement::in_order_of_turns(problem, &solution, &timetable);
        placements.iter_mut().for_each(|placement| placement.job = numbers[placement.job as usize]);
        (placements, tails)
    }
}

/// The problem of doing these jobs after the settled ones, and for each of its groups the number in `whole`.
fn subproblem(whole: &Problem, settled: &Timetable, numbers: &[u32]) -> (Problem, Vec<u32>) {
    let own_numbers: FxHashMap<u32, u32> = numbers.iter().copied().zip(0..).collect();
    let mut own_groups = FxHashMap::default();
    let mut groups = Vec::new();
    let mut precedence = Precedence::default();
    let mut jobs = Vec::with_capacity(numbers.len());
    for (own, &number) in (0..).zip(numbers) {
        let job = &whole.jobs[number as usize];
        let mut release = job.release;
        for first in whole.precedence.before(number) {
            match own_numbers.get(first) {
                Some(&first) => precedence.add(first, own),
                None => release = release.max(settled.finish[*first as usize]),
            }
        }
        let group = *own_groups.entry(job.group).or_insert_with(|| {
            groups.push(job.group);
            groups.len() as u32 - 1
        });
        jobs.push(Job { release, group, ..*job });
    }
    let begins = settled.vehicles.iter().map(|vehicle| vehicle.free_at).min().unwrap_or_default();
    let places = jobs.iter().flat_map(|job| [job.pickup, job.dropoff]);
    let with_overrun =
        |&group: &u32| Group { fixed_overrun: settled.overrun[group as usize], ..whole.groups[group as usize] };
    let problem = Problem {
        travel: whole.travel.clone(),
        loaded_travel: whole.loaded_travel.clone(),
        by_type: whole.by_type.clone(),
        handling: whole.handling,
        load_time: whole.load_time,
        vehicles: settled.vehicles.clone(),
        groups: groups.iter().map(with_overrun).collect(),
        crews: whole.crews.clone(),
        precedence,
        charging: settled.charging_after(whole),
        reservations: settled.reservations.as_ref().map(|reservations| reservations.narrowed_to(places, begins)),
        jobs,
    };
    (problem, groups)
}
