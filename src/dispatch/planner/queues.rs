//! The plan: for each AGV, the tasks and the charging stops that it has not started yet.

use std::collections::VecDeque;

use slotmap::SecondaryMap;

use super::promised_etas::PromisedEtas;
use crate::dispatch::fleet::AgvKey;
use crate::dispatch::tasks::TaskKey;
use crate::model::{LiftWay, LocationId, Millis};
use crate::search::{ChargePlan, Solution};

/// What a solution says of one task besides its AGV. The task may have ended since the plan was made.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    pub key: TaskKey,
    /// Its place in the queue for reservations, on the fleet's clock.
    pub turn: Option<Millis>,
}

impl Placement {
    /// The placement of a job in a solution whose times count from `origin`.
    pub fn of(key: TaskKey, job: u32, solution: &Solution, origin: Millis) -> Self {
        let turn = Some(solution.turn(job)).filter(|&turn| turn > -Millis::NEVER);
        Self { key, turn: turn.map(|turn| origin + turn) }
    }

    pub fn shift_times(&mut self, step: Millis) {
        self.turn = self.turn.map(|turn| turn + step);
    }
}

#[derive(Clone, Copy, Debug)]
pub struct QueuedTask {
    pub placement: Placement,
    pub start: Millis,
    /// When loading ends.
    pub loaded: Millis,
    pub finish: Millis,
    pub ways: [LiftWay; 2],
}

impl QueuedTask {
    /// A task that is to start at `start`, and has not been timed yet.
    pub fn untimed(placement: Placement, start: Millis) -> Self {
        Self { placement, start, loaded: start, finish: start, ways: Default::default() }
    }

    pub fn key(&self) -> TaskKey {
        self.placement.key
    }
}

#[derive(Clone, Copy, Debug)]
pub struct QueuedCharge {
    /// How many tasks of the queue come before it.
    pub position: usize,
    pub charger: LocationId,
    pub start: Millis,
    pub finish: Millis,
}

#[derive(Clone, Debug, Default)]
pub struct Queue {
    /// When the AGV's present work ends. `None` if that cannot be foreseen.
    pub free_at: Option<Millis>,
    pub tasks: VecDeque<QueuedTask>,
    pub charges: Vec<QueuedCharge>,
    /// The stops that the search has chosen, on the fleet's clock.
    pub charge_plan: ChargePlan,
    /// Its next task is urgent and no group is late, so a search must leave that task where it is.
    pub keeps_next_task: bool,
}

impl Queue {
    /// Takes out the tasks that `is_dropped` picks, and tells whether there were any.
    pub fn drop_tasks(&mut self, is_dropped: impl Fn(TaskKey) -> bool) -> bool {
        let before = self.tasks.len();
        for charge in &mut self.charges {
            charge.position -= self.tasks.iter().take(charge.position).filter(|task| is_dropped(task.key())).count();
        }
        self.tasks.retain(|task| !is_dropped(task.key()));
        self.tasks.len() < before
    }

    pub fn next_task(&self) -> Option<TaskKey> {
        self.tasks.front().map(QueuedTask::key)
    }

    /// The stop before the next task, if the plan has one there.
    pub fn next_charge(&self) -> Option<&QueuedCharge> {
        self.charges.first().filter(|charge| charge.position == 0)
    }

    /// A stop that the search has chosen is made only once.
    pub fn pop_charge(&mut self) {
        let passed_at = self.tasks.front().map_or(Millis::NEVER, |next| next.start);
        self.charge_plan.stops.retain(|&time| time > passed_at);
        self.charges.retain(|charge| charge.position > 0);
    }

    /// A charging stop that was planned before the task is dropped with it.
    pub fn pop_task(&mut self) {
        self.pop_charge();
        self.free_at = self.tasks.pop_front().map(|started| started.finish);
        self.keeps_next_task = false;
        self.charges.iter_mut().for_each(|charge| charge.position -= 1);
    }
}

/// An AGV that has not been planned for has an empty queue.
#[derive(Clone, Default)]
pub struct Queues {
    by_agv: SecondaryMap<AgvKey, Queue>,
    /// They outlast `clear`.
    pub promises: PromisedEtas,
}

impl Queues {
    pub fn of(&self, agv: AgvKey) -> &Queue {
        static EMPTY: Queue = Queue {
            free_at: None,
            tasks: VecDeque::new(),
            charges: Vec::new(),
            charge_plan: ChargePlan { stops: Vec::new(), skips_top_ups: false },
            keeps_next_task: false,
        };
        self.by_agv.get(agv).unwrap_or(&EMPTY)
    }

    pub fn of_mut(&mut self, agv: AgvKey) -> &mut Queue {
        self.by_agv.entry(agv).expect("the AGV is in the fleet").or_default()
    }

    pub fn iter(&self) -> impl Iterator<Item = (AgvKey, &Queue)> {
        self.by_agv.iter()
    }

    /// The clock was set by `step`. The turns and the starts are all that is used before the next plan.
    pub fn shift_times(&mut self, step: Millis) {
        for queued in self.by_agv.values_mut().flat_map(|queue| &mut queue.tasks) {
            queued.placement.shift_times(step);
            queued.start += step;
        }
        self.by_agv.values_mut().for_each(|queue| queue.charge_plan = queue.charge_plan.shifted(step));
    }

    pub fn forget_charging_stops(&mut self) {
        self.by_agv.values_mut().for_each(|queue| queue.charges.clear());
    }

    pub fn clear(&mut self) {
        self.by_agv.clear();
    }

    pub fn remove(&mut self, agv: AgvKey) {
        self.by_agv.remove(agv);
    }
}
