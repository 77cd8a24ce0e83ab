//! Draws the conclusions from a vehicle's state: what becomes of its job, and where it is on its way.

use super::{Time, VehicleAdapter};
use crate::model::{Millis, Point};
use crate::protocol::DeviceClient;
use crate::roadmap::NodeId;
use crate::traffic::{WAIT_FOR_GRANT, WayRequest};
use crate::vda5050::order::SentOrder;
use crate::vda5050::site_map::{SiteMap, Whereabouts};
use crate::vda5050::state::{ActionStatus, State};
use crate::vda5050::way::ON_THE_WAY_METRES;

/// A loaded vehicle gives up after it has refused or failed this many orders in a row.
const MOST_REFUSALS: u32 = 3;
/// An action that waits for this long, on a vehicle that has arrived, has been skipped.
const LONGEST_WAIT_FOR_ACTION: Millis = Millis::from_whole_seconds(5);
/// A vehicle with an order counts as on its lane within this many metres, as it may cut a corner or enter a station.
const LEEWAY_METRES: f64 = 1.0;

impl VehicleAdapter {
    /// Draws the conclusions from what has come, and gives a request for traffic control if one is due.
    pub fn review(&mut self, site_map: &SiteMap, devices: &DeviceClient, time: Time) -> Option<WayRequest> {
        let now = time.steady;
        let state = self.link.present_state(now)?;
        if !self.way.is_valid(now) && self.order.as_ref().is_some_and(SentOrder::has_base_left) {
            self.warn("is stopped, as traffic control has fallen silent");
            self.give_up_order();
        }
        if self.reports.note_lack_of_way(self.job.goal().is_some() && now - self.way.heard_at() > WAIT_FOR_GRANT) {
            self.warn("has a command, and is waiting for traffic control");
        }
        let place = self.place(&state, site_map);
        self.watch_action(&state, site_map, now);
        self.settle(&state, place, site_map, now);
        if let Some(command) = self.deferred.take() {
            self.take_command(&command, site_map, now);
        }
        self.take_back_action(&state, place, site_map, self.may_transfer(devices, site_map, time));
        self.job.evacuate_if_due(time.clock);
        self.locate(&state, place, site_map, now);
        let goal = self.job.goal().filter(|_| state.is_automatic());
        self.way.set_goal(goal);
        // Traffic control would take it to stand still, while it may drive on by an order that is being cancelled,
        // or by one that no state has shown yet.
        let may_drive_off = self.order.is_none() && state.is_automatic() && (state.base_left() > 0 || !self.is_sure());
        let place = place.filter(|_| !may_drive_off)?;
        let request = WayRequest {
            level: site_map.warehouse.site.level_label(place.level),
            agv_id: self.id().clone(),
            point: self.point_on_way(&state, place, site_map, now),
            goal: goal.map(String::from),
            way_id: self.way.id(now),
            reached: self.way.reached(),
        };
        self.reports.request_if_due(request, now)
    }

    fn watch_action(&mut self, state: &State, site_map: &SiteMap, now: Millis) {
        let Some(released) = self.job.released().filter(|released| !released.has_begun) else {
            return self.action_waits_since = None;
        };
        if self.has_skipped_action(self.link.heard_at()) {
            self.skips_first_node = true;
            return self.give_up_order();
        }
        let is_on_first_node = state.node_states.is_empty() && state.last_node_sequence_id == 0 && !state.driving;
        let waits = is_on_first_node
            && !state.runs_layout_action()
            && state.action_status(&released.action_id) == Some(ActionStatus::Waiting);
        self.action_waits_since =
            (waits && !self.is_held(state, site_map)).then(|| self.action_waits_since.unwrap_or(now));
    }

    pub(super) fn has_skipped_action(&self, now: Millis) -> bool {
        self.action_waits_since.is_some_and(|since| now - since > LONGEST_WAIT_FOR_ACTION)
    }

    /// How far the vehicle is from the node of its goal.
    pub(super) fn metres_to_goal(&self, place: Option<Whereabouts>, site_map: &SiteMap) -> Option<f64> {
        Some(site_map.metres_to_node(place?, site_map.node_of(self.job.goal()?)?))
    }

    /// Decides what becomes of the job, once the vehicle has no order that could still move the shelf.
    fn settle(&mut self, state: &State, place: Option<Whereabouts>, site_map: &SiteMap, now: Millis) {
        if self.order.is_some() || !self.is_sure() || self.job.released().is_some() && state.is_busy() {
            return;
        }
        let had_command = self.job.command().is_some();
        let is_near = self.metres_to_goal(place, site_map).is_none_or(|metres| metres <= LEEWAY_METRES);
        self.job.settle_action(state, self.setback.as_ref(), self.has_skipped_action(now), is_near);
        // A person may still take the shelf off, or leave it on.
        if state.is_automatic() || !self.job.is_loaded() {
            match self.setback.take() {
                // The order was not for the command, and is tried again.
                Some(setback) if setback.may_recur() && self.job.is_evacuating() => {}
                Some(setback) if setback.may_recur() && self.job.is_loaded() && self.refusals + 1 < MOST_REFUSALS => {
                    self.refusals += 1
                }
                Some(setback) if setback.may_recur() && self.job.command().is_some() => {
                    self.job.fail(&setback.to_string())
                }
                Some(setback) => self.job.suffer(&setback, state),
                None => {}
            }
        }
        if had_command && self.job.command().is_none() {
            // A refusal of the change would hide the failure from the scheduler.
            self.deferred = None;
            self.warn(&format!("gives up its command: {}", self.job.status().reason));
        }
    }

    /// Finds a vehicle that has no order on its way, and notes where it has come to rest.
    fn locate(&mut self, state: &State, place: Option<Whereabouts>, site_map: &SiteMap, now: Millis) {
        self.is_on_its_way = false;
        if self.order.is_some() {
            return;
        }
        let is_at_rest = self.is_sure() && !state.driving && (state.base_left() == 0 || !state.is_automatic());
        let has_nothing_left = is_at_rest && state.base_left() == 0 && self.job.released().is_none();
        // A loaded vehicle that goes on keeps its turn.
        let goes_on = self.job.command().is_some() && state.is_automatic();
        if has_nothing_left && std::mem::take(&mut self.must_abandon_way) && !goes_on {
            self.way.abandon(now);
        }
        let may_count = is_at_rest && state.is_automatic() && now >= self.resting_until;
        let permit = self.permit();
        self.is_on_its_way = may_count && place.is_some_and(|place| self.way.locate(place, site_map, permit));
        // Traffic control does not go by the level that an AGV reports in a cabin, so it would not notice.
        let next = self.way.milestones().next().filter(|_| may_count && !self.is_on_its_way && self.way.is_valid(now));
        if next.zip(place).is_some_and(|(next, place)| site_map.lanes()[next.node].level != place.level) {
            self.way.abandon(now);
        }
        let is_at =
            |node: &NodeId| place.is_some_and(|place| site_map.metres_to_node(place, *node) <= ON_THE_WAY_METRES);
        match self.job.goal() {
            Some(goal) => {
                let has_arrived = self.is_on_its_way && self.way.lane().is_none() && self.way.leads_to(goal, site_map);
                if has_arrived && self.job.is_parking() {
                    self.job.finish();
                }
            }
            None => {
                let named = self.job.status().location.as_deref().and_then(|name| site_map.node_of(name));
                if is_at_rest && named.filter(is_at).is_none() {
                    self.job.set_location(self.way.at().filter(is_at).and_then(|node| site_map.location_at(node)));
                }
            }
        }
    }

    /// The point that traffic control is told. It recalls an AGV that strays from its line or does not seem to move.
    fn point_on_way(&self, state: &State, place: Whereabouts, site_map: &SiteMap, now: Millis) -> Point {
        let (Some(at), Some(_)) = (self.way.at(), &self.order) else { return place.point };
        let Some(lane) = self.way.lane() else {
            let is_at_node = site_map.metres_to_node(place, at) <= LEEWAY_METRES;
            return if is_at_node { site_map.point(at) } else { place.point };
        };
        let mut place = place;
        if state.driving {
            // Only the count of nodes frees any floor, so this guess need only show that it moves between two states.
            let reached_at = self.reports.reached_at(self.way.reached(), now);
            let since = if state.agv_position.is_some() { self.link.heard_at() } else { reached_at };
            let (next, metres) = (site_map.point(lane[1]), self.speed * (now - since).seconds());
            place.point = place.point.towards(next, metres / (metres + place.point.distance(next)).max(1e-3));
        }
        let leeway = LEEWAY_METRES + site_map.bulge(lane, self.permit());
        let nearest = site_map.nearest_on_lane(place, lane, self.permit());
        nearest.filter(|nearest| nearest.distance(place.point) <= leeway).unwrap_or(place.point)
    }
}
