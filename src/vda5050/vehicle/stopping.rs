//! Stops a vehicle short of the end of its base: by a pause on hold, and by cancelling an order that no longer holds.

use itertools::Itertools;

use super::{LONGEST_TRANSIT, Time, VehicleAdapter};
use crate::model::Millis;
use crate::protocol::{DeviceClient, FleetMode};
use crate::vda5050::job::Setback;
use crate::vda5050::messages::{Action, Blocking};
use crate::vda5050::site_map::{SiteMap, Whereabouts};
use crate::vda5050::state::{CANCEL, START_PAUSE, STOP_PAUSE, State};

const CANCEL_EVERY: Millis = Millis::SECOND;
/// A vehicle may drive on for this many seconds after it has been told to stop.
const SECONDS_TO_STOP: f64 = 2.0;
/// An order is not cancelled so soon before its action and within so few nodes, as that might stop the forks halfway.
const TOO_NEAR_NODES: usize = 3;

impl VehicleAdapter {
    /// A pause of the vehicle's own is left as it is.
    pub(super) fn pause_or_resume(&mut self, state: &State, site_map: &SiteMap, time: Time) {
        let (must_pause, now) = (self.must_pause(state, site_map, time.steady), time.steady);
        let has_resumed = self.pause.has_ended();
        let lacks_start = must_pause && !self.pause.is_on();
        let lacks_stop = !must_pause && self.job.is_pause_ordered() && !has_resumed;
        if !lacks_start {
            self.pause.starts.end();
        } else if self.pause.starts.try_now(now) {
            self.job.set_pause_ordered(true);
            self.send_instant("startPause", START_PAUSE, Blocking::None, time);
        }
        if !lacks_stop {
            self.pause.stops.end();
        } else if self.pause.stops.try_now(now) {
            self.send_instant("stopPause", STOP_PAUSE, Blocking::None, time);
        }
        let is_none_under_way =
            self.is_sure() && self.pause.starts.is_older_than(LONGEST_TRANSIT, self.link.heard_at());
        if !must_pause && has_resumed && is_none_under_way {
            self.job.set_pause_ordered(false);
        }
    }

    /// What it has put out was not sent, so the next try must not come late.
    pub fn forget_tries(&mut self) {
        self.pause.starts.end();
        self.pause.stops.end();
        self.map_change.iter_mut().for_each(|change| change.repeats.end());
    }

    /// A pause would also interrupt what a vehicle does on the spot.
    fn must_pause(&self, state: &State, site_map: &SiteMap, now: Millis) -> bool {
        let is_occupied = self.job.is_handling() || state.battery_state.charging || self.map_change.is_some();
        self.job.mode() == FleetMode::Hold && !is_occupied && !self.may_stop_in_doorway(state, site_map, now)
    }

    /// Whether it is in a doorway, or might be by the time that it stands. Its base never ends in one.
    fn may_stop_in_doorway(&self, state: &State, site_map: &SiteMap, now: Millis) -> bool {
        let place = self.place(state, site_map).filter(|_| state.agv_position.is_some());
        let is_in_doorway = place.is_some_and(|place| site_map.is_in_doorway(place));
        let stands = self.pause.is_on() && !state.driving;
        if is_in_doorway || stands && place.is_some() {
            return is_in_doorway;
        }
        let unseen = if state.driving { (now - self.link.heard_at()).seconds() } else { 0.0 };
        let mut metres = if stands { 0.0 } else { self.speed * (unseen + SECONDS_TO_STOP) };
        // One that gives no position may be at the very end of its first lane.
        let mut point = place.map(|place| place.point);
        let nodes = [state.last_node_id.as_str()].into_iter().chain(state.base()).map(|id| site_map.node_with_id(id));
        for (from, to) in nodes.tuple_windows().filter_map(|(from, to)| Some((from, to?))) {
            if from.is_some_and(|from| site_map.has_doorway([from, to])) {
                return true;
            }
            metres -= point.replace(site_map.point(to)).map_or(0.0, |point| point.distance(site_map.point(to)));
            if metres <= 0.0 {
                break;
            }
        }
        false
    }

    pub(super) fn may_transfer(&self, devices: &DeviceClient, site_map: &SiteMap, time: Time) -> bool {
        self.job.may_transfer(devices, &site_map.warehouse, time.clock)
    }

    /// Gives up the order if a change, an evacuation or the station no longer wants its released action.
    pub(super) fn take_back_action(
        &mut self,
        state: &State,
        place: Option<Whereabouts>,
        site_map: &SiteMap,
        may_transfer: bool,
    ) {
        let Some(order) = self.order.as_ref().filter(|_| self.job.released().is_some()) else { return };
        let is_undone = self.deferred.is_some() || self.job.mode() == FleetMode::Evacuate;
        let is_in_time = order.unconfirmed_since().is_none() && !self.is_near_action(state, place, site_map);
        if is_undone && is_in_time || !may_transfer {
            self.give_up_order();
        }
    }

    /// Whether the vehicle is at its released action, or about to begin it.
    fn is_near_action(&self, state: &State, place: Option<Whereabouts>, site_map: &SiteMap) -> bool {
        self.job.released().is_some_and(|released| {
            let is_open = state.open_actions().any(|id| id == released.action_id);
            let metres = self.metres_to_goal(place.filter(|_| state.agv_position.is_some()), site_map);
            let is_near = metres.map_or(state.base_left() <= 1, |metres| metres <= SECONDS_TO_STOP * self.speed);
            is_open && (released.has_begun || state.base_left() == 0 || is_near && state.base_left() <= TOO_NEAR_NODES)
        })
    }

    /// A stray order is one that the bridge has given up, or one from before its restart. Its base is not granted,
    /// but stays free until the vehicle has stopped.
    pub(super) fn cancel_stray_order(&mut self, state: &State, site_map: &SiteMap, may_transfer: bool, time: Time) {
        if self.order.is_some() || !state.is_busy() || time.steady - self.sent.cancel < CANCEL_EVERY {
            return;
        }
        let is_cancelling = state.open_actions().any(|id| id.ends_with(CANCEL));
        let has_order = state.has_order();
        let is_spared = if self.is_near_action(state, self.place(state, site_map), site_map) {
            // On the node it has begun by now, and the station may have withdrawn because of that.
            let has_begun = state.base_left() == 0 && !state.runs_layout_action() && !self.is_held(state, site_map);
            (may_transfer || has_begun) && !self.has_skipped_action(self.link.heard_at())
        } else {
            state.base_left() > 0 && self.may_stop_in_doorway(state, site_map, time.steady)
        };
        let has_failed = matches!(self.setback, Some(Setback::Failed(_))) && !self.job.is_handling();
        if has_order && !is_cancelling && (has_failed || !is_spared) {
            self.sent.cancel = time.steady;
            self.job.note_cancel();
            self.send_instant("cancelOrder", CANCEL, Blocking::Hard, time);
        }
    }

    pub(super) fn send_instant(&mut self, action_type: &str, ending: &str, blocking: Blocking, time: Time) {
        let action = Action::plain(action_type, self.outbox.new_id() + ending, blocking);
        self.outbox.send_instant_action(&action, &self.settings, time.clock);
    }
}
