//! The tasks, the fleet and the places together, for reading only. Plans and checks are made from them.

use super::Context;
use super::fleet::{AgvKey, AgvState, Fleet};
use super::places::{Forecast, Places};
use super::tasks::{OpenTask, Tasks, Trip};
use crate::model::{Itinerary, Vehicle};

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
        self.tasks.open().is_ready(task) && agv.can_do(&task.trip.demand, &self.context.warehouse)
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
