//! The tasks, the fleet and the places together, for reading only. Plans and checks are made from them.

use rustc_hash::FxHashMap;

use super::fleet::{AgvKey, AgvState, Fleet};
use super::places::{self, Forecast, Hold, Places};
use super::tasks::{OpenTask, TaskKey, Tasks, Trip};
use super::{Context, Policy};
use crate::model::{Itinerary, LocationId, Vehicle};

#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub context: &'a Context,
    pub tasks: &'a Tasks,
    pub fleet: &'a Fleet,
    pub places: &'a Places,
    pub is_paused: bool,
}

impl<'a> Facts<'a> {
    /// The task that an AGV has been told to carry.
    pub fn task_of(&self, agv: &AgvState) -> Option<&'a OpenTask> {
        self.tasks.open().find(agv.task_id()?)
    }

    /// The AGV that has a task. `None` while the task waits.
    pub fn agv_of(&self, task: &OpenTask) -> Option<AgvKey> {
        self.fleet.key(task.record.agv.as_ref()?)
    }

    /// Whether the rules let this AGV start this task, leaving aside the time and the battery.
    pub fn may_start(&self, agv: &AgvState, task: &OpenTask) -> bool {
        self.is_ready(task) && agv.can_do(&task.trip.demand, &self.context.warehouse)
    }

    /// Whether a task waits for nothing but an AGV and its time.
    pub fn is_ready(&self, task: &OpenTask) -> bool {
        let is_next = task.is_waiting() && self.predecessors(task).next().is_none();
        let is_blocked = |at| self.places.blocker(at, self.context).is_some();
        let is_open = !is_blocked(task.trip.pickup) && !is_blocked(task.trip.dropoff);
        is_next && is_open && self.hold(task).is_none() && self.has_free_slot(task, task.trip.dropoff)
    }

    /// The open tasks that must end before `task` starts, with those that clear its dropoff, and its rivals.
    pub fn predecessors(&self, task: &'a OpenTask) -> impl Iterator<Item = TaskKey> + 'a {
        let open = self.tasks.open();
        let clearing = self.places.clearing_moves(task.key()).iter().copied();
        let rivals = self.tasks.rivals(task).iter().copied();
        open.predecessors(task).chain(clearing.filter(|&key| open.get(key).is_some())).chain(rivals)
    }

    /// What keeps a task from being done for now, other than the lack of an AGV or a task that it waits for.
    pub fn hold(&self, task: &OpenTask) -> Option<Hold> {
        if let Some(agv) = self.fleet.intruder_on(task.id()) {
            return Some(Hold::Intruder(self.fleet[agv].id().clone()));
        }
        let blockage = |at: LocationId| {
            let agv = self.fleet[self.places.lasting_blocker(at, self.context)?].id().clone();
            Some(Hold::LocationBlocked { location: self.context.site().name(at).into(), agv })
        };
        if task.is_waiting() {
            let for_slot = self.places.slot_hold(task.key()).cloned();
            return for_slot.or_else(|| blockage(task.trip.pickup)).or_else(|| blockage(task.trip.dropoff));
        }
        let is_loaded = self.fleet[self.agv_of(task)?].order()?.was_loaded();
        blockage(task.trip.dropoff).or_else(|| blockage(task.trip.pickup).filter(|_| !is_loaded))
    }

    /// The reason of each task that is held up. Call this once the tasks have the finishes of a new plan.
    pub fn holds(&self) -> FxHashMap<TaskKey, String> {
        let candidates = self.tasks.open().iter().filter(|task| task.finish.is_none() || !task.is_waiting());
        let hold = |task| self.hold(task).or_else(|| self.why_long_unplanned(task));
        candidates.filter_map(|task| Some((task.key(), hold(task)?.to_string()))).collect()
    }

    /// Says nothing at first, or each short absence of an AGV would cost two statuses for every task.
    fn why_long_unplanned(&self, task: &'a OpenTask) -> Option<Hold> {
        let Context { config, now, .. } = self.context;
        let is_long = *now - task.unplanned_since? > config.overdue_after();
        // A rule plans nothing ahead.
        (is_long && task.is_waiting() && config.policy == Policy::Search).then(|| {
            let mut predecessors = self.predecessors(task).map(|key| &self.tasks.open()[key]);
            predecessors
                .find(|first| first.finish.is_none())
                .map_or(Hold::NoAgv, |first| Hold::WaitsFor(first.id().clone()))
        })
    }

    /// Whether the task's load may be set down at `dropoff`. One with no name takes up no slot.
    pub fn has_free_slot(&self, task: &OpenTask, dropoff: LocationId) -> bool {
        let shelf = task.task().shelf.as_ref();
        shelf.is_none_or(|shelf| places::has_free_slot(shelf, dropoff, self.tasks, self.fleet, self.context))
    }

    /// The times of a task if `vehicle` does it next, and finds room everywhere.
    pub fn itinerary(&self, vehicle: &Vehicle, task: &OpenTask) -> Itinerary {
        let Trip { pickup, dropoff, .. } = task.trip;
        self.context.itinerary(vehicle, pickup, dropoff, task.earliest(), self.places.jams(pickup, dropoff))
    }

    pub fn forecast(&self) -> Forecast {
        self.places.forecast(self.fleet, self.context)
    }
}
