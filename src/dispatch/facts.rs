//! The tasks, the fleet and the places together, for reading only. Plans and checks are made from them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::devices::Devices;
use super::fleet::{AgvKey, AgvState, Change, Fleet};
use super::listing::warning;
use super::places::{self, Forecast, Places};
use super::tasks::{Obstacle, OpenTask, TaskKey, Tasks, Trip};
use super::{Context, WaitReason};
use crate::model::{Itinerary, LocationId, TaskId, Vehicle};
use crate::protocol::{FleetMode, TaskStatus};

#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub context: &'a Context,
    pub tasks: &'a Tasks,
    pub fleet: &'a Fleet,
    pub places: &'a Places,
    pub devices: &'a Devices,
    /// Nothing starts, as dispatch is paused or the fleet is stopped.
    pub is_paused: bool,
    pub mode: FleetMode,
    /// Another scheduler that commands the same fleet.
    pub rival: Option<&'a Arc<str>>,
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
        self.is_ready(task) && agv.can_do(&task.trip, &self.context.warehouse)
    }

    /// Whether a task waits for nothing but an AGV and its time.
    pub fn is_ready(&self, task: &OpenTask) -> bool {
        let is_next = task.is_waiting() && self.predecessors(task).next().is_none();
        let is_blocked = |at| self.places.blocker(at, self.context).is_some();
        let is_open = !is_blocked(task.trip.loads_at) && !is_blocked(task.trip.unloads_at);
        is_next && is_open && self.hold(task).is_none() && self.has_free_slot(task, task.trip.dropoff)
    }

    /// The open tasks that must end before `task` starts, with those that clear its dropoff, and its rivals.
    pub fn predecessors(&self, task: &'a OpenTask) -> impl Iterator<Item = TaskKey> + 'a {
        let open = self.tasks.open();
        let clearing = self.places.clearing_moves(task.key()).iter().copied();
        let rivals = self.tasks.rivals(task).iter().copied();
        open.predecessors(task).chain(clearing.filter(|&key| open.get(key).is_some())).chain(rivals)
    }

    pub fn task_status(&self, id: &TaskId) -> Option<TaskStatus> {
        let mut status = self.tasks.record(id)?.status(self.context.now);
        let Some(task) = self.tasks.open().find(id) else { return Some(status) };
        task.complete(&mut status);
        let Some(agv) = self.agv_of(task) else { return Some(status) };
        status.change_pending = self.fleet[agv].has_requested_change();
        if !status.needs_operator {
            status.reason = self.remark(task, &self.fleet[agv]).map(|remark| remark.to_string()).unwrap_or_default();
        }
        Some(status)
    }

    /// The reason of a started task that is not flagged. One that needs an operator comes only with its flag.
    fn remark(&self, task: &OpenTask, agv: &AgvState) -> Option<WaitReason> {
        match agv.requested_change() {
            Some(Change::Cancel) => Some(WaitReason::CancelPending),
            Some(_) => Some(WaitReason::UpdatePending),
            None => agv.wait().cloned().or_else(|| self.hold(task)).filter(|reason| !reason.needs_operator()),
        }
    }

    /// Why the AGV's task needs an operator, because of this AGV, of another that is after its shelf, or of a device.
    pub fn flag(&self, agv: &AgvState) -> Option<WaitReason> {
        let trouble = agv.trouble(self.context).map(|trouble| WaitReason::AgvInTrouble(agv.id().clone(), trouble));
        let device = || agv.wait().filter(|wait| wait.needs_operator()).cloned();
        trouble.or_else(|| self.intruder(self.task_of(agv)?)).or_else(device)
    }

    fn intruder(&self, task: &OpenTask) -> Option<WaitReason> {
        Some(WaitReason::Intruder(self.fleet[self.fleet.intruder_on(task.task())?].id().clone()))
    }

    /// What keeps a task from being done for now, other than the lack of an AGV or a task that it waits for.
    pub fn hold(&self, task: &OpenTask) -> Option<WaitReason> {
        self.blame_devices(task, self.hold_apart_from_devices(task))
    }

    fn hold_apart_from_devices(&self, task: &OpenTask) -> Option<WaitReason> {
        if let Some(intruder) = self.intruder(task) {
            return Some(intruder);
        }
        if let Some(agv) = self.fleet.disputer_of_shelf(task.task()) {
            return Some(WaitReason::ShelfDisputed(self.fleet[agv].id().clone()));
        }
        if let Some(rival) = self.rival.filter(|_| task.is_waiting()) {
            return Some(WaitReason::OtherScheduler(rival.clone()));
        }
        let blockage = |at: LocationId| {
            let blocker = &self.fleet[self.places.lasting_blocker(at, self.context)?];
            let (location, agv) = (self.context.site().name(at).into(), blocker.id().clone());
            Some(if blocker.is_out_of_service() {
                WaitReason::BlockedByOutOfService { location, agv }
            } else {
                WaitReason::LocationBlocked { location, agv }
            })
        };
        let Trip { loads_at: pickup, unloads_at: dropoff, ref demand, .. } = task.trip;
        let obstacle = demand.as_ref().err().cloned().map(WaitReason::Obstacle);
        if task.is_waiting() {
            let lasting = obstacle.clone().filter(WaitReason::needs_operator);
            let for_site =
                lasting.or_else(|| task.trip.ends.into_iter().find_map(|end| self.closure(end))).or(obstacle);
            let for_slot = || self.places.slot_hold(task.key()).cloned();
            return for_site.or_else(for_slot).or_else(|| blockage(pickup)).or_else(|| blockage(dropoff));
        }
        let site = self.context.site();
        let agv = &self.fleet[self.agv_of(task)?];
        if agv.order()?.was_loaded() {
            let is_left_behind = site.is_gone(pickup) && !site.is_gone(dropoff);
            let is_past_closure = matches!(demand, Err(Obstacle::CutOff(_))) && agv.is_getting_through(self.context);
            return obstacle.filter(|_| !is_left_behind && !is_past_closure).or_else(|| blockage(dropoff));
        }
        let out_of_reach = || {
            let is_cut_off =
                self.context.warehouse.closed.is_some() && !agv.site(self.context).travel.reaches(agv.at(), pickup);
            (is_cut_off && !agv.is_getting_through(self.context))
                .then(|| WaitReason::OutOfReach(site.name(pickup).into()))
        };
        obstacle.or_else(out_of_reach).or_else(|| blockage(dropoff)).or_else(|| blockage(pickup))
    }

    fn closure(&self, at: LocationId) -> Option<WaitReason> {
        let closure = self.places.closures.at(at)?.name.clone();
        Some(WaitReason::Closed { location: self.context.site().name(at).into(), closure })
    }

    /// The reason of each task that is held up. Call this once the tasks have the finishes of a new plan.
    pub fn holds(&self) -> FxHashMap<TaskKey, WaitReason> {
        let candidates = self.tasks.open().iter().filter(|task| task.finish.is_none() || !task.is_waiting());
        let available: Vec<&AgvState> = self.fleet.agvs().filter(|agv| agv.is_available()).collect();
        let hold = |task| {
            let unplanned = || self.blame_devices(task, self.why_long_unplanned(task, &available));
            self.hold(task).or_else(|| self.station_without_agv(task).filter(|_| task.is_waiting())).or_else(unplanned)
        };
        candidates.filter_map(|task| Some((task.key(), hold(task)?))).collect()
    }

    /// Says nothing at first, or each short absence of an AGV would cost two statuses for every task.
    fn why_long_unplanned(&self, task: &'a OpenTask, available: &[&AgvState]) -> Option<WaitReason> {
        let Context { warehouse, config, now, .. } = self.context;
        if !task.is_waiting() || !config.plans_ahead() {
            return None;
        }
        let is_long = *now - task.unplanned_since? > config.overdue_after();
        if let Some(first) =
            self.predecessors(task).map(|key| &self.tasks.open()[key]).find(|first| first.finish.is_none())
        {
            return is_long.then(|| WaitReason::WaitsFor(first.id().clone()));
        }
        let is_out_of_reach = warehouse.closed.is_some() && {
            let demand = task.trip.demand_when_open(task.task(), warehouse);
            available.iter().any(|agv| agv.can_meet(&demand, warehouse.open()))
        };
        if is_out_of_reach {
            Some(WaitReason::OutOfReach(warehouse.site.name(task.trip.pickup).into()))
        } else {
            is_long.then_some(WaitReason::NoAgv)
        }
    }

    /// Whether the task's load may be set down at `dropoff`. One with no name takes up no slot.
    pub fn has_free_slot(&self, task: &OpenTask, dropoff: LocationId) -> bool {
        let shelf = task.task().shelf.as_ref();
        shelf.is_none_or(|shelf| places::has_free_slot(shelf, dropoff, self.tasks, self.fleet, self.context))
    }

    /// The times of a task if `vehicle` does it next, and finds room everywhere.
    pub fn itinerary(&self, vehicle: &Vehicle, task: &OpenTask) -> Itinerary {
        let Trip { loads_at: pickup, unloads_at: dropoff, .. } = task.trip;
        self.context.itinerary(vehicle, pickup, dropoff, task.earliest(), self.places.congestion(pickup, dropoff))
    }

    /// A sentence about the shelves that stand at locations which are gone, if there are any.
    pub fn stray_shelves(&self) -> Option<String> {
        let (site, shelves) = (self.context.site(), self.tasks.shelves());
        site.former().find(|&at| shelves.count_at(at) > 0)?;
        let mut strays: Vec<_> = shelves.iter().filter(|&(_, at)| site.is_gone(at)).map(|(shelf, _)| shelf).collect();
        strays.sort_unstable();
        warning("call set_shelf for the shelves whose location is gone", &strays)
    }

    pub fn forecast(&self) -> Forecast {
        self.places.forecast(self.fleet, self.context)
    }
}
