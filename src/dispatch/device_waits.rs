//! Which door, lift or station a task waits for.

use super::devices::{DeviceKind, Outage};
use super::fleet::AgvState;
use super::tasks::{Obstacle, OpenTask};
use super::{Facts, WaitReason};
use crate::model::{LocationId, Millis};
use crate::protocol::{Activity, FleetMode, Need};

/// An AGV that claims a device for this long after it has gone out of order has no other way.
const TIME_TO_TURN_AWAY: Millis = Millis::from_whole_seconds(5);

impl Facts<'_> {
    /// What keeps an AGV from getting on with its order just now, through no fault of its own.
    pub fn wait_of(&self, agv: &AgvState) -> Option<WaitReason> {
        agv.order()?;
        match self.mode {
            FleetMode::Hold => return Some(WaitReason::FleetOnHold),
            FleetMode::Evacuate => return Some(WaitReason::Evacuation),
            FleetMode::Run => {}
        }
        let (devices, now) = (self.devices, self.context.now);
        let own = || devices.claims().iter().filter(|claim| claim.agv_id == *agv.id() && !claim.need.is_transfer());
        let unanswered = || own().filter(|claim| !devices.is_ready_for(claim, now));
        if let Some(outage) = own().find_map(|claim| devices.outage_since(&claim.device, now - TIME_TO_TURN_AWAY)) {
            return Some(WaitReason::OutOfOrder(vec![outage.clone()]));
        }
        if !agv.is_standing(now) {
            return None;
        }
        let passage = unanswered().next().map(|claim| {
            (if claim.need == Need::Open { DeviceKind::Door } else { DeviceKind::Lift }, claim.device.as_str())
        });
        let station = || Some((DeviceKind::Station, devices.station_that_holds_up(agv.id())?));
        let taken_lift = || Some((DeviceKind::Lift, self.taken_lift(agv).filter(|_| own().next().is_none())?));
        passage.or_else(station).or_else(taken_lift).map(|(kind, name)| WaitReason::Device(kind, name.into()))
    }

    /// The nearest lift, if the AGV must change levels and another has that. Traffic control claims it only for one.
    fn taken_lift(&self, agv: &AgvState) -> Option<&str> {
        let site = Some(self.context.site()).filter(|site| site.has_levels())?;
        let (order, at, lanes) = (agv.order()?, agv.position(site)?, site.lanes()?);
        let goal = if order.was_loaded() { &order.last_command().dropoff } else { &order.command.pickup };
        site.locations.get(goal).filter(|&goal| site.level(goal) != at.level)?;
        let taken =
            site.resources.iter().filter(|lift| lift.is_lift() && self.devices.first_claim_on(&lift.name).is_some());
        let stops = taken.flat_map(|lift| lift.nodes.iter().map(move |&stop| (lift, lanes[stop])));
        let distances =
            stops.filter(|(_, stop)| stop.level == at.level).map(|(lift, stop)| (stop.point.distance(at.point), lift));
        distances.min_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, lift)| lift.name.as_str())
    }

    /// Puts the devices that are out of order in the place of `hold`, if those are what holds the task up.
    pub(super) fn blame_devices(&self, task: &OpenTask, hold: Option<WaitReason>) -> Option<WaitReason> {
        let outages = self.devices.outages();
        if outages.is_empty() || hold.as_ref().is_some_and(WaitReason::needs_operator) {
            return hold;
        }
        let agv = self.agv_of(task).map(|agv| &self.fleet[agv]);
        let passages: Vec<Outage> =
            outages.iter().filter(|outage| outage.kind != DeviceKind::Station).cloned().collect();
        let is_cut_off = matches!(hold, Some(WaitReason::Obstacle(Obstacle::CutOff(_)) | WaitReason::OutOfReach(_)));
        if is_cut_off && !passages.is_empty() {
            if !agv.is_some_and(|agv| self.is_past_closures(task, agv)) {
                return Some(WaitReason::OutOfOrder(passages));
            }
            return self.station_out_of_order(task, agv);
        }
        self.station_out_of_order(task, agv).or(hold)
    }

    /// Whether the rest of its way is open, by its pose.
    fn is_past_closures(&self, task: &OpenTask, agv: &AgvState) -> bool {
        let site = agv.site(self.context);
        let (here, [pickup, dropoff]) = (agv.nearest_location(site), [task.trip.loads_at, task.trip.unloads_at]);
        let can_carry_from = |from: LocationId| site.loaded().travel.reaches(from, dropoff);
        if agv.order().is_some_and(|order| order.was_loaded()) {
            can_carry_from(here)
        } else {
            site.travel.reaches(here, pickup) && can_carry_from(pickup)
        }
    }

    fn station_out_of_order(&self, task: &OpenTask, agv: Option<&AgvState>) -> Option<WaitReason> {
        let warehouse = &self.context.warehouse;
        let ends = task.trip.ends.map(|end| warehouse.site.name(end));
        let ahead = match agv.and_then(|agv| Some((agv.order()?, agv.link.activity()))) {
            Some((_, Some(Activity::Unloading))) => [None, None],
            Some((order, activity)) if order.was_loaded() || activity == Some(Activity::Loading) => {
                [None, Some(order.last_command().dropoff.as_str())]
            }
            _ => ends.map(Some),
        };
        let outage = ahead.into_iter().find_map(|end| self.devices.outage_of(warehouse.handshake(end?)?))?;
        Some(WaitReason::OutOfOrder(vec![outage.clone()]))
    }

    /// The station at which none of the AGVs that could otherwise do the task can be made to wait.
    pub(super) fn station_without_agv(&self, task: &OpenTask) -> Option<WaitReason> {
        let warehouse = &self.context.warehouse;
        let demand = task.trip.demand.as_ref().ok().filter(|demand| demand.has_handshake())?;
        let heard = self.fleet.agvs().filter(|agv| agv.link.status().is_some());
        let mut able = heard.filter(|agv| agv.could_meet_if_it_waited(demand, warehouse)).peekable();
        able.peek()?;
        let station = task.trip.ends.into_iter().find_map(|end| warehouse.handshake(warehouse.site.name(end)))?;
        able.all(|agv| !agv.can_wait()).then(|| WaitReason::NoAgvCanWait(station.into()))
    }
}
