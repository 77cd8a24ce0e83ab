//! The AGVs: what each has reported, whether it can be given work, and its order.
//!
//! This file has the statuses. `roster.rs` has the methods by which AGVs join and leave, and `orders.rs` those that
//! give, change and end orders.

mod agv;
mod backoff;
mod health;
mod judgement;
mod link;
mod order;
mod order_state;
mod orders;
mod pace;
mod plausibility;
mod reading;
mod roster;
mod twins;
mod watchdog;
mod withdrawn;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use agv::{AgvRecord, AgvState};
pub use health::{Trouble, Unavailability};
pub use order::{Change, Order, PendingChange};
pub use order_state::{OrderEnd, OrderEvent};
pub use orders::EndedOrder;
pub use pace::Driving;
pub use plausibility::Implausibility;
pub use reading::ChangeAnswer;
use rustc_hash::FxHashMap;
use slotmap::SlotMap;
pub use withdrawn::Continued;

use super::{Context, WaitReason};
use crate::model::{AgvId, Millis, ShelfId, Task, TaskId};
use crate::protocol::{Activity, AgvStatus, CommandId};
use crate::site::{Demand, Warehouse};

/// The plan follows an idle AGV's battery in this many steps from empty to full.
const BATTERY_STEPS: f64 = 50.0;

slotmap::new_key_type! {
    /// The dispatcher's own handle for an AGV. The key of an AGV that has departed matches no other.
    pub struct AgvKey;
}

/// What a new status has changed, apart from the AGV's order.
pub struct StatusNews {
    pub affects_plan: bool,
    /// What has just become doubtful, and keeps no work from the AGV.
    pub doubts: Vec<Implausibility>,
}

#[derive(Clone, Default)]
pub struct Fleet {
    agvs: SlotMap<AgvKey, AgvState>,
    keys: FxHashMap<AgvId, AgvKey>,
    roster: Arc<[AgvKey]>,
    /// What must still hold if an AGV that has left comes back, such as that it is out of service.
    departed: FxHashMap<AgvId, AgvRecord>,
    /// The AGVs whose order is revoked.
    revoked: BTreeSet<AgvKey>,
    /// The AGV whose record has each of them.
    disputed_shelves: FxHashMap<ShelfId, AgvKey>,
    last_command_id: CommandId,
    /// The AGVs whose records were changed or forgotten since the last commit.
    unsaved: BTreeSet<AgvId>,
}

impl std::ops::Index<AgvKey> for Fleet {
    type Output = AgvState;
    fn index(&self, key: AgvKey) -> &AgvState {
        &self.agvs[key]
    }
}

impl Fleet {
    pub fn key(&self, id: &AgvId) -> Option<AgvKey> {
        self.keys.get(id).copied()
    }

    /// The keys of all AGVs. The list is shared, so a caller can go through it while it changes the fleet.
    pub fn roster(&self) -> Arc<[AgvKey]> {
        self.roster.clone()
    }

    pub fn iter(&self) -> impl Iterator<Item = (AgvKey, &AgvState)> {
        self.agvs.iter()
    }

    pub fn agvs(&self) -> impl Iterator<Item = &AgvState> {
        self.agvs.values()
    }

    pub fn last_command_id(&self) -> CommandId {
        self.last_command_id
    }

    /// Why no AGV that the fleet has could ever do the task, if none could.
    pub fn why_none_can_do(&self, task: &Task, demand: &Demand, warehouse: &Warehouse) -> Option<String> {
        let located = || self.agvs.values().filter(|state| state.has_location).map(|state| &state.agv);
        // A fleet that is still empty waits for AGVs to join, and any of those can do a plain task.
        let is_plain = task.needs.is_empty() && task.agv.is_none();
        if is_plain && located().next().is_none() {
            return None;
        }
        warehouse.why_no_agv_can(located(), demand)
    }

    /// Keeps a status as the AGV's newest. `None` if a newer one is already here.
    pub fn take_status(&mut self, key: AgvKey, status: AgvStatus, context: &Context) -> Option<StatusNews> {
        let mut status = link::sanitised(status);
        if status.boot_id.is_none() {
            let state = &mut self.agvs[key];
            if matches!(
                state.unavailability,
                Some(Unavailability::NotHeardYet | Unavailability::InTrouble(Trouble::Silent))
            ) {
                state.twins.suspect(context.now);
            }
            state.twins.hear(&status, state.record.order.as_ref().map(|order| &order.command.task_id), context);
        }
        let AgvState { link, record, .. } = &self[key];
        let is_other_boot = status.boot_id != record.boots.present();
        if link.is_outdated(&status, &record.boots, record.order.as_ref(), context) {
            if is_other_boot && !link.may_hear_earlier_boot(context) {
                self.agvs[key].twins.show(context.now);
            }
            return None;
        }
        if is_other_boot {
            self.record_mut(key).boots.begin(status.boot_id);
        }
        if let Some(echoed) = status.command_id {
            self.note_echo(key, echoed);
        }
        let has_new_ability = status.can_wait != self[key].record.can_wait;
        if has_new_ability {
            self.record_mut(key).can_wait = status.can_wait;
        }
        let state = &mut self.agvs[key];
        let doubts = state.screen(&mut status, context);
        let last = state.link.status();
        let is_new = |differs: &dyn Fn(&AgvStatus) -> bool| last.is_none_or(differs);

        let named = status.location.as_ref().and_then(|name| context.site().locations.get(name));
        // A pose stands in for a location only when the AGV has come to rest. Until then, its order tells where it is.
        let has_new_pose =
            is_new(&|last| last.pose != status.pose || last.level != status.level || last.activity != Activity::Idle);
        let rests_at_new_pose = status.activity == Activity::Idle && has_new_pose;
        let site = context.site();
        let level = status.level.as_ref().and_then(|name| site.level_named(name));
        let level = level.or_else(|| state.has_location.then(|| state.level(site)));
        let at = named.or_else(|| site.nearest_on(status.pose.filter(|_| rests_at_new_pose)?.point, level));

        let battery_step = |status: &AgvStatus| status.battery.map(|level| (level * BATTERY_STEPS) as i32);
        let has_new_level = last.and_then(battery_step) != battery_step(&status);
        let has_moved = at.is_some_and(|at| at != state.agv.at);
        let has_new_activity = is_new(&|last| last.activity != status.activity);
        let news = StatusNews {
            // The plan already expects an AGV with an order to move and to use its battery.
            affects_plan: has_new_activity
                || has_new_ability
                || state.order().is_none() && (has_moved || has_new_level),
            doubts,
        };
        if let Some(at) = at {
            state.agv.at = at;
            state.has_location = true;
        }
        state.link.hear(status, is_other_boot, context.now);
        if at.is_some() && state.is_in_scenario && !state.record.was_located {
            self.record_mut(key).was_located = true;
        }
        if self[key].record.silent_at.is_some() {
            self.record_mut(key).silent_at = None;
        }
        Some(news)
    }

    fn note_echo(&mut self, key: AgvKey, echoed: CommandId) {
        if !self[key].record.echoes_commands {
            self.record_mut(key).echoes_commands = true;
        }
        // An AGV ignores ids up to the last that it has seen, and a new state file does not know that id.
        // An id in the upper half of the range is not believed, as it would leave no room to count on.
        if echoed.0 < u64::MAX / 2 {
            self.last_command_id = self.last_command_id.max(echoed);
        }
    }

    /// Works out anew whether the AGV can be given work. Tells whether that, or the reason, has changed.
    pub fn review_availability(&mut self, key: AgvKey, context: &Context) -> bool {
        let state = &mut self.agvs[key];
        let unavailability = state.find_unavailability(context);
        let has_changed = unavailability != state.unavailability;
        state.unavailability = unavailability;
        has_changed
    }

    /// Judges the AGV's progress. `is_waiting` says that it has a good reason to stand.
    pub fn watch(&mut self, key: AgvKey, is_waiting: bool, context: &Context) {
        self.agvs[key].watch(is_waiting, context);
    }

    /// Tells whether that is news. The time of an order says nothing of the AGV's pace once it has had to wait.
    pub fn set_wait(&mut self, key: AgvKey, wait: Option<WaitReason>) -> bool {
        let state = &mut self.agvs[key];
        state.nominal_driving.take_if(|_| wait.is_some());
        std::mem::replace(&mut state.wait, wait) != state.wait
    }

    /// The fleet has been stopped, and goes on. Each AGV may stand anywhere, and gets all its time anew.
    pub fn resume(&mut self, now: Millis) {
        self.forget_foreseen_times();
        for state in self.agvs.values_mut() {
            state.is_between_locations = true;
            state.link.activity_since = now;
        }
    }

    pub fn is_off_the_floor(&self, id: &AgvId, context: &Context) -> bool {
        let has_departed_for_good = || self.departed.get(id).is_some_and(|record| record.is_out_of_service);
        self.key(id).map_or_else(has_departed_for_good, |key| self[key].is_off_the_floor(context))
    }

    /// The travel times have changed, so what was foreseen for the orders under way no longer holds.
    pub fn forget_foreseen_times(&mut self) {
        for state in self.agvs.values_mut() {
            state.nominal_driving = None;
            if !state.is_stuck() && !state.link.is_charging() {
                state.watchdog = None;
            }
        }
    }

    /// Notes whether the AGV needs a charger while there is none that it can use.
    pub fn set_stranded(&mut self, key: AgvKey, is_stranded: bool, context: &Context) {
        self.agvs[key].stranded_at_level = self[key].battery_level(&context.warehouse).filter(|_| is_stranded);
    }

    pub fn note_silent_at(&mut self, key: AgvKey, location: &str) {
        if self[key].record.silent_at.is_none() {
            self.record_mut(key).silent_at = Some(location.into());
        }
    }

    pub fn set_in_service(&mut self, key: AgvKey, in_service: bool) {
        self.record_mut(key).is_out_of_service = !in_service;
    }

    /// The next moment at which a timer of some AGV runs out.
    pub fn next_timeout(&self, context: &Context) -> Millis {
        self.agvs.values().filter_map(|state| state.next_timeout(context)).min().unwrap_or(Millis::NEVER)
    }

    /// The first time has come. `before` is the stand-in that was used until now.
    pub fn start_clock(&mut self, before: Millis, now: Millis) {
        for state in self.agvs.values_mut() {
            state.link.start_clock(now);
            state.twins.shift_times(now - before);
            let pending = state.record.order.as_mut().and_then(|order| order.pending_change.as_mut());
            if let Some(PendingChange { change: Change::Update(version), .. }) = pending
                && version.start_clock(now - before)
            {
                self.unsaved.insert(state.agv.id.clone());
            }
        }
    }

    /// The clock was set by `step`. All timers move with it, so that the step silences nobody.
    pub fn shift_times(&mut self, step: Millis, now: Millis, has_relative_earliest: impl Fn(&TaskId) -> bool) {
        for state in self.agvs.values_mut() {
            state.link.shift_times(step);
            state.twins.shift_times(step);
            state.watchdog.iter_mut().for_each(|watchdog| watchdog.shift_times(step));
            state.backoff.until += step;
            state.parking_backoff.until += step;
            if let agv::ChargingEnd::At(time) = &mut state.charging_end {
                *time += step;
            }
            state.repeat_command_at += step;
            state.mismatch_since = state.mismatch_since.map(|since| since + step);
            for order in state.record.order.iter_mut().chain(&mut state.record.withdrawn_order) {
                order.shift_times(step, now, order.task_id().is_some_and(&has_relative_earliest));
                self.unsaved.insert(state.agv.id.clone());
            }
        }
    }

    fn record_mut(&mut self, key: AgvKey) -> &mut AgvRecord {
        let state = &mut self.agvs[key];
        self.unsaved.insert(state.id().clone());
        &mut state.record
    }

    pub fn has_unsaved(&self) -> bool {
        !self.unsaved.is_empty()
    }

    /// The AGVs that differ from the state file. One with no record is forgotten.
    pub fn unsaved(&self) -> impl Iterator<Item = (&AgvId, Option<&AgvRecord>)> {
        self.unsaved.iter().map(|id| (id, self.key(id).map(|key| &self[key].record).or(self.departed.get(id))))
    }

    pub fn mark_saved(&mut self) {
        self.unsaved.clear();
    }
}
