//! The present state as a problem for the search, and the way back from its jobs and vehicles to tasks and AGVs.

use rustc_hash::FxHashMap;

use super::chargers;
use super::jobs::{self, FixedFinishes};
use super::queues::{Placement, Queue, QueuedTask, Queues};
use super::urgency::Urgencies;
use crate::dispatch::Facts;
use crate::dispatch::fleet::{AgvKey, AgvState};
use crate::dispatch::places::{Forecast, Tolerance};
use crate::dispatch::tasks::{OpenTask, TaskKey};
use crate::model::{Dwell, Itinerary, Millis, Problem, Vehicle};
use crate::search::Solution;

/// Which queued tasks a search must leave where they are, besides urgent next ones. It sees those as already started.
#[derive(Clone, Copy)]
pub struct Freeze {
    pub starting_before: Millis,
    pub next_tasks: bool,
}

pub struct Snapshot {
    /// Its times count from `origin`.
    pub problem: Problem,
    pub origin: Millis,
    /// The task of each job.
    pub tasks: Vec<TaskKey>,
    /// `None` if all jobs have the same priority.
    pub urgencies: Option<Urgencies>,
    /// The AGV of each vehicle. Only the available AGVs are vehicles.
    pub agvs: Vec<AgvKey>,
    /// For each vehicle, the frozen tasks at the head of its queue.
    pub frozen: Vec<Vec<Placement>>,
    pub forecast: Forecast,
    jobs: FxHashMap<TaskKey, u32>,
}

impl Snapshot {
    pub fn of(facts: Facts, queues: &Queues, freeze: Option<Freeze>) -> Self {
        let origin = facts.context.now;
        let forecast = facts.forecast();
        let mut problem = facts.context.warehouse.problem(Vec::new());
        if let Some(reservations) = &mut problem.reservations {
            forecast.book(reservations, origin, Tolerance::OfPlan);
        }
        let mut agvs = Vec::new();
        let mut frozen = Vec::new();
        let mut fixed = FixedFinishes::default();
        let is_any_charger_amiss = chargers::is_any_amiss(facts);
        for (key, agv) in facts.fleet.iter() {
            let Some(vehicle) = forecast.vehicle(key) else { continue };
            fixed.extend(facts.task_of(agv).map(|task| (task.key(), vehicle.free_at)));
            if agv.is_available() {
                let reserved_until = (vehicle.reserved_until - origin).max(-Millis::NEVER);
                // One that has no charger works on for as long as its battery lasts, which is checked at each start.
                let level = vehicle.level.filter(|_| !is_any_charger_amiss || chargers::has_charger(key, facts));
                let level = level.map(|level| level - agv.charge_for_detour(facts.context));
                problem.vehicles.push(Vehicle { free_at: vehicle.free_at - origin, reserved_until, level, ..vehicle });
                let head =
                    freeze.map(|freeze| freeze_head(agv, queues.of(key), freeze, &mut problem, &mut fixed, facts));
                frozen.push(head.unwrap_or_default());
                agvs.push(key);
            }
        }
        if let Some(charging) = &mut problem.charging {
            charging.chargers = chargers::for_problem(queues, &forecast, facts);
        }
        let (tasks, jobs) = jobs::add_jobs(&mut problem, &agvs, &fixed, queues, facts);
        let urgencies = Urgencies::of(&problem, &tasks);
        let tasks: Vec<TaskKey> = tasks.into_iter().map(OpenTask::key).collect();
        queues.promises.set_aims(&mut problem, &tasks);
        Self { problem, origin, tasks, urgencies, agvs, frozen, forecast, jobs }
    }

    /// The queues as a solution. It keeps of each the tasks that are still jobs, and that its AGV may still take, and
    /// lacks all other jobs.
    pub fn solution_of(&self, queues: &Queues) -> Solution {
        let problem = &self.problem;
        let mut solution = Solution::empty(problem);
        if problem.reservations.is_some() {
            solution.turns = vec![-Millis::NEVER; self.tasks.len()];
        }
        if problem.charging.is_some() {
            solution.charging = self.agvs.iter().map(|&agv| queues.of(agv).charge_plan.shifted(-self.origin)).collect();
        }
        let mut is_placed = vec![false; self.tasks.len()];
        for (vehicle, &agv) in self.agvs.iter().enumerate() {
            for QueuedTask { placement, .. } in &queues.of(agv).tasks {
                let Some(&job) = self.jobs.get(&placement.key) else { continue };
                let index = job as usize;
                if is_placed[index] || !problem.allows(problem.jobs[index].crew, vehicle) {
                    continue;
                }
                is_placed[index] = true;
                solution.routes[vehicle].push(job);
                if let (Some(slot), Some(turn)) = (solution.turns.get_mut(index), placement.turn) {
                    *slot = turn - self.origin;
                }
            }
        }
        solution
    }
}

/// Lets the problem's last vehicle work through the frozen tasks of its queue, up to its first charging stop, and
/// books their dwells and rides. Gives those tasks.
fn freeze_head(
    agv: &AgvState,
    queue: &Queue,
    freeze: Freeze,
    problem: &mut Problem,
    fixed: &mut FixedFinishes,
    facts: Facts,
) -> Vec<Placement> {
    let Facts { context, tasks, .. } = facts;
    let vehicle = problem.vehicles.last_mut().expect("the AGV has just been added");
    let mut frozen = Vec::new();
    let before_first_charge = queue.charges.first().map_or(usize::MAX, |charge| charge.position);
    let freezes_next_task = freeze.next_tasks || queue.keeps_next_task;
    for queued in queue.tasks.iter().take(before_first_charge) {
        let is_frozen = queued.start < freeze.starting_before || freezes_next_task && frozen.is_empty();
        let Some(task) = tasks.open().get(queued.key()).filter(|task| is_frozen && facts.may_start(agv, task)) else {
            break;
        };
        if let Some(reservations) = &mut problem.reservations {
            let dwell = |at, until, length| Dwell { at, from: until - length, until };
            let loading = dwell(task.trip.loads_at, queued.loaded, context.warehouse.load_time);
            let unloading = dwell(task.trip.unloads_at, queued.finish, context.warehouse.unload_time);
            let itinerary =
                Itinerary { start: queued.start, loading, unloading, ways: queued.ways, ..Itinerary::default() }
                    .delayed(-context.now);
            reservations.book(vehicle, &itinerary);
            vehicle.reserved_until = reservations.cleared_at(itinerary.unloading);
        }
        if let (Some(level), Some(battery)) = (vehicle.level, context.warehouse.battery) {
            vehicle.level = Some(level - battery.drain(queued.finish - queued.start));
        }
        vehicle.at = task.trip.unloads_at;
        vehicle.free_at = (queued.finish - context.now).max(Millis::ZERO);
        fixed.insert(task.key(), queued.finish);
        frozen.push(queued.placement);
    }
    frozen
}
