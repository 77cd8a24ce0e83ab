//! The present state as a problem for the search, and the way back from its jobs and vehicles to tasks and AGVs.

use rustc_hash::FxHashMap;

use super::jobs::{self, FixedFinishes};
use super::queues::{Queue, Queues};
use crate::dispatch::Facts;
use crate::dispatch::fleet::{AgvKey, AgvState, outlook};
use crate::dispatch::tasks::TaskKey;
use crate::model::{Millis, Problem, Vehicle};
use crate::search::Solution;

/// If the AGV that holds a charger is in trouble, the plan takes that charger to be busy for this long.
const UNFORESEEABLE: Millis = Millis::from_whole_seconds(3_600);

/// Which queued tasks a search must leave where they are. It sees those as already started.
#[derive(Clone, Copy)]
pub struct Freeze {
    pub starting_before: Millis,
    pub next_tasks: bool,
}

impl Freeze {
    pub const NOTHING: Self = Self { starting_before: Millis(-Millis::NEVER.0), next_tasks: false };
}

pub struct Snapshot {
    /// Its times count from `origin`.
    pub problem: Problem,
    pub origin: Millis,
    /// The task of each job.
    pub tasks: Vec<TaskKey>,
    /// The AGV of each vehicle. Only the available AGVs are vehicles.
    pub agvs: Vec<AgvKey>,
    /// For each vehicle, the frozen tasks at the head of its queue.
    pub frozen: Vec<Vec<TaskKey>>,
    jobs: FxHashMap<TaskKey, u32>,
}

impl Snapshot {
    pub fn of(facts: Facts, queues: &Queues, freeze: Freeze) -> Self {
        let origin = facts.context.now;
        let mut vehicles = Vec::new();
        let mut agvs = Vec::new();
        let mut frozen = Vec::new();
        let mut fixed = FixedFinishes::default();
        for (key, agv) in facts.fleet.iter() {
            let Some(mut vehicle) = outlook(agv, facts.context) else { continue };
            fixed.extend(facts.task_of(agv).map(|task| (task.key(), vehicle.free_at)));
            if agv.is_available() {
                frozen.push(freeze_head(agv, queues.of(key), freeze, &mut vehicle, &mut fixed, facts));
                vehicles.push(Vehicle { free_at: vehicle.free_at - origin, ..vehicle });
                agvs.push(key);
            }
        }
        let mut problem = facts.context.warehouse.problem(vehicles);
        for charger in problem.charging.iter_mut().flat_map(|charging| &mut charging.chargers) {
            if let Some(holder) = facts.places.holder(charger.at) {
                let outlook = outlook(&facts.fleet[holder], facts.context);
                charger.free_at = outlook.map_or(UNFORESEEABLE, |vehicle| vehicle.free_at - origin);
            }
        }
        let (tasks, jobs) = jobs::add_jobs(&mut problem, &agvs, &fixed, queues, facts);
        Self { problem, origin, tasks, agvs, frozen, jobs }
    }

    /// The queues as a solution. It lacks the jobs that are in no queue.
    pub fn solution_of(&self, queues: &Queues) -> Solution {
        self.solution(|agv| queues.of(agv).tasks.iter().map(|queued| queued.key))
    }

    /// A solution that keeps of each AGV's list the tasks that are still jobs, and that the AGV may still take.
    pub fn solution<List: Iterator<Item = TaskKey>>(&self, list_of: impl Fn(AgvKey) -> List) -> Solution {
        let mut is_placed = vec![false; self.tasks.len()];
        let route = |(vehicle, &agv): (usize, &AgvKey)| {
            let jobs = list_of(agv).filter_map(|key| self.jobs.get(&key).copied());
            let allowed = jobs.filter(|&job| self.problem.allows(self.problem.jobs[job as usize].crew, vehicle));
            allowed.filter(|&job| !std::mem::replace(&mut is_placed[job as usize], true)).collect()
        };
        Solution::of_routes(self.agvs.iter().enumerate().map(route).collect())
    }
}

/// Lets `vehicle` work through the frozen tasks of its queue, up to its first charging stop. Gives those tasks.
fn freeze_head(
    agv: &AgvState,
    queue: &Queue,
    freeze: Freeze,
    vehicle: &mut Vehicle,
    fixed: &mut FixedFinishes,
    facts: Facts,
) -> Vec<TaskKey> {
    let mut frozen = Vec::new();
    let before_first_charge = queue.charges.first().map_or(usize::MAX, |charge| charge.position);
    for queued in queue.tasks.iter().take(before_first_charge) {
        let is_frozen = queued.start < freeze.starting_before || freeze.next_tasks && frozen.is_empty();
        let Some(task) = facts.tasks.open().get(queued.key).filter(|task| is_frozen && facts.may_start(agv, task))
        else {
            break;
        };
        if let (Some(level), Some(battery)) = (vehicle.level, facts.context.warehouse.battery) {
            vehicle.level = Some(level - battery.drain(queued.finish - queued.start));
        }
        vehicle.at = task.trip.dropoff;
        vehicle.free_at = queued.finish.max(facts.context.now);
        fixed.insert(queued.key, queued.finish);
        frozen.push(queued.key);
    }
    frozen
}
