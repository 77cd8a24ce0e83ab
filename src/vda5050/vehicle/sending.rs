//! Sends a vehicle the orders and instant actions that it lacks, and the scheduler its status.

use std::sync::Arc;

use super::{Time, VehicleAdapter};
use crate::model::Millis;
use crate::protocol::{Activity, AgvStatus, DeviceClient, FleetMode, Load, Pose};
use crate::vda5050::job::{ActionKind, Released};
use crate::vda5050::messages::{Action, Blocking};
use crate::vda5050::order::{Destination, SentOrder};
use crate::vda5050::outbox::Effect;
use crate::vda5050::route::Context;
use crate::vda5050::site_map::SiteMap;
use crate::vda5050::state::{STATE_REQUEST, STOP_CHARGING, State};

const STOP_CHARGING_EVERY: Millis = Millis::from_whole_seconds(2);
/// A vehicle that charges whenever it stands on its contacts never reports a stop.
const MOST_STOPS: u32 = 3;
/// A vehicle is asked for its state after so long without one: while something should happen, and while it charges or
/// is held up. It keeps each request in its state until the next order, so it is asked no more often.
const ASK_WHILE_AT_WORK: Millis = Millis::from_whole_seconds(2);
const ASK_WHILE_WAITING: Millis = Millis::from_whole_seconds(10);

impl VehicleAdapter {
    /// Sends the vehicle what it lacks, and the scheduler its status.
    pub fn act(&mut self, site_map: &SiteMap, devices: &DeviceClient, is_online: bool, time: Time) {
        let state = self.link.present_state(time.steady);
        if let Some(effect) = self.reports.note_presence(self.job.status(), state.is_some(), is_online) {
            self.outbox.effects.push(effect);
        }
        if let Some(state) = &state {
            if state.is_automatic() {
                let may_transfer = self.may_transfer(devices, site_map, time);
                self.cancel_stray_order(state, site_map, may_transfer, time);
                self.pause_or_resume(state, site_map, time);
                self.tell_map(state, site_map, time);
                self.end_charging(state, time);
                self.send_order(state, site_map, may_transfer, time);
            }
            let status = self.status(state, site_map);
            self.outbox.effects.extend(self.reports.status_if_due(status, time.clock, time.steady).map(Effect::Status));
        }
        if is_online {
            self.ask_for_state(state, site_map, time);
        }
    }

    fn end_charging(&mut self, state: &State, time: Time) {
        if !state.battery_state.charging {
            self.sent.stops = 0;
        }
        let is_charged = self.job.charge_target().is_some_and(|target| state.battery_level() >= target);
        if is_charged && self.stop_charging(state, time) {
            self.job.finish();
            self.leave_charger();
        }
        // It may still begin to charge by the order that is being cancelled.
        if self.must_stop_charging && self.stop_charging(state, time) && !state.is_busy() && self.is_sure() {
            self.must_stop_charging = false;
        }
    }

    /// Tells the vehicle to stop if that is due, and gives true once there is no more to wait for.
    fn stop_charging(&mut self, state: &State, time: Time) -> bool {
        let is_due = time.steady - self.sent.stop_charging >= STOP_CHARGING_EVERY;
        let is_stopping = state.open_actions().any(|id| id.ends_with(STOP_CHARGING));
        if !state.battery_state.charging || is_due && !is_stopping && self.sent.stops >= MOST_STOPS {
            return true;
        }
        if is_due && !is_stopping {
            self.sent.stop_charging = time.steady;
            self.sent.stops += 1;
            let location = self.job.status().location.as_deref();
            let action = Action::of(&self.settings.stop_charging, self.outbox.new_id() + STOP_CHARGING, location, None);
            self.outbox.send_instant_action(&action, &self.settings, time.clock);
        }
        false
    }

    fn send_order(&mut self, state: &State, site_map: &SiteMap, may_transfer: bool, time: Time) {
        let is_in_doorway = || self.place(state, site_map).is_some_and(|place| site_map.is_in_doorway(place));
        let must_stay = self.job.mode() == FleetMode::Hold && !is_in_doorway() || self.map_change.is_some();
        if must_stay || self.is_held(state, site_map) || !self.way.is_valid(time.steady) {
            return;
        }
        // A change that waits must not find the action released once more.
        let kind = self.job.action_due(time.clock).filter(|_| may_transfer && self.deferred.is_none());
        if self.order.is_none() && self.needs_new_order(state, kind, site_map) && self.stop_charging(state, time) {
            self.order = Some(SentOrder::new(self.outbox.new_id()));
            self.must_stop_charging = false;
        }
        self.extend_order(state, kind, site_map);
        if let Some(message) = self.order.as_mut().and_then(|order| order.poll_message(time.steady)) {
            self.outbox.send_order(message, &self.settings, time.clock);
        }
    }

    fn needs_new_order(&self, state: &State, action: Option<ActionKind>, site_map: &SiteMap) -> bool {
        let is_free = self.is_on_its_way && !state.is_busy() && self.job.released().is_none() && self.setback.is_none();
        let may_act = || action.is_some() && self.job.goal().is_some_and(|goal| self.way.leads_to(goal, site_map));
        is_free && (self.way.milestones().next().is_some() || may_act())
    }

    fn extend_order(&mut self, state: &State, kind: Option<ActionKind>, site_map: &SiteMap) {
        let Some(place) = self.place(state, site_map) else { return };
        let (permit, settings) = (self.permit(), &self.settings);
        let goal = self.job.goal().and_then(|location| Some((location, site_map.node_of(location)?)));
        let target = goal.map(|(_, node)| node);
        let Some(order) = self.order.as_mut().filter(|order| order.is_outdated(&self.way, target)) else { return };
        let action = kind.zip(goal).map(|(kind, (location, _))| {
            let wanted = [&settings.pick, &settings.drop, &settings.start_charging][kind as usize];
            let shelf = self.job.command().and_then(|command| command.shelf.as_deref());
            Action::of(wanted, format!("{}-{}", order.id(), kind.name()), Some(location), shelf)
        });
        let action_id = action.as_ref().map(|action| action.action_id.clone());
        let own_map_id = state.agv_position.as_ref().map_or("map", |position| &position.map_id);
        let context = Context { site_map, settings, permit, place, own_map_id, state };
        order.extend(
            &self.way,
            goal.map(|(location, node)| Destination { location, node, action }),
            self.skips_first_node,
            context,
        );
        if let (true, Some(kind), Some(action_id), Some(node)) = (order.has_released_action(), kind, action_id, target)
        {
            self.job.release(Released {
                kind,
                action_id,
                order_id: order.id().into(),
                node_id: site_map.id(node).into(),
                earlier_order_id: (!order.is_accepted()).then(|| state.order_id.clone()),
                has_begun: false,
                is_cancelled: false,
                is_called_off: false,
            });
        }
    }

    /// A state may be lost, and the next that the vehicle sends by itself may be 30 s away.
    fn ask_for_state(&mut self, state: Option<Arc<State>>, site_map: &SiteMap, time: Time) {
        let now = time.steady;
        let patience = state.map_or(Millis::ZERO, |state| self.patience(&state, site_map));
        // Two requests fit in before the vehicle counts as silent.
        let patience = patience.min(self.link.timeout() - ASK_WHILE_AT_WORK.scaled(2.0));
        let is_due = now - self.link.heard_at() >= patience && now - self.sent.state_request >= ASK_WHILE_AT_WORK;
        if is_due && self.link.last_state().is_none_or(State::is_automatic) {
            self.sent.state_request = now;
            self.send_instant("stateRequest", STATE_REQUEST, Blocking::None, time);
        }
    }

    /// For how long the vehicle may say nothing before it is asked.
    fn patience(&self, state: &State, site_map: &SiteMap) -> Millis {
        let is_ordered = |order: &SentOrder| order.has_base_left() || order.unconfirmed_since().is_some();
        let is_moving = self.order.as_ref().map_or(state.is_busy() || state.driving, is_ordered);
        let is_told_to_stop = state.battery_state.charging && (1..MOST_STOPS).contains(&self.sent.stops);
        if !self.is_sure() {
            self.unsure_until - self.link.heard_at()
        } else if is_told_to_stop || self.job.is_pause_ordered() && self.job.mode() != FleetMode::Hold {
            ASK_WHILE_AT_WORK
        } else if self.job.charge_target().is_some() || self.is_held(state, site_map) {
            ASK_WHILE_WAITING
        } else if is_moving || self.job.released().is_some() || state.runs_layout_action() {
            ASK_WHILE_AT_WORK
        } else {
            Millis::NEVER
        }
    }

    fn status(&self, state: &State, site_map: &SiteMap) -> AgvStatus {
        let mut status = self.job.status().clone();
        let place = self.place(state, site_map);
        status.pose = place.map(|place| Pose { point: place.point, ..state.pose().unwrap_or_default() });
        status.level = place.and_then(|place| site_map.warehouse.site.level_label(place.level));
        status.can_wait = true;
        status.battery = Some(state.battery_level());
        // An empty vehicle is not passed on as such. After a failure, that would say that the shelf is at its pickup.
        if state.is_loaded() == Some(true) && status.activity != Activity::ToPickup {
            status.load = Load::Shelf;
        }
        let charges_unasked = state.battery_state.charging && !self.must_stop_charging && self.sent.stops == 0;
        if status.activity == Activity::Idle && charges_unasked && site_map.warehouse.battery.is_some() {
            status.activity = Activity::Charging;
        }
        if let Some(outage) = self.outage(state, site_map) {
            (status.activity, status.reason) = outage;
        }
        status
    }
}
