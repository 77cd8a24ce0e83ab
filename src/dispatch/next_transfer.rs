//! Finds the transfer that an AGV has next, from its order and its status.

use super::Facts;
use super::devices::{NOTICE, Stage, Transfer};
use super::fleet::{AgvKey, AgvState};
use crate::model::{LocationId, Millis};
use crate::protocol::{Activity, DeviceClaim, FleetMode, Need};

/// An AGV within this many metres of a station, or within its own radius, stands at it.
const AT_STATION_METRES: f64 = 0.3;

impl Transfer {
    pub fn of(key: AgvKey, facts: Facts) -> Option<Self> {
        let Facts { context, places, .. } = facts;
        let agv = &facts.fleet[key];
        let order = agv.order().filter(|order| order.has_handshake() && !agv.is_off_the_floor(context))?;
        let Some(status) = agv.link.status() else {
            let is_own = |claim: &&DeviceClaim| claim.agv_id == *agv.id() && claim.need.is_transfer();
            return facts
                .devices
                .claims()
                .iter()
                .find(is_own)
                .map(|claim| Self::from_before_restart(claim, agv, facts));
        };
        let is_driving = matches!(status.activity, Activity::ToPickup | Activity::ToDropoff);
        let is_pick = match status.activity {
            _ if status.task_id.as_ref() != Some(&order.command.task_id) => return None,
            Activity::ToPickup | Activity::Loading => true,
            Activity::ToDropoff | Activity::Unloading => false,
            _ => !order.was_loaded(),
        };
        // Until the AGV has agreed to a change, it may begin the transfer that it had before.
        let change = order.change_command().filter(|change| status.command_id == Some(change.id));
        let command = change.unwrap_or(&order.command);
        let (must_wait, location, need) = if is_pick {
            (command.wait_to_load, &command.pickup, Need::Pick(command.task_id.clone()))
        } else {
            (command.wait_to_unload, &command.dropoff, Need::Drop(command.task_id.clone()))
        };
        if !must_wait {
            return None;
        }
        let locations = &context.site().locations;
        let goal = locations.get(location);
        // An AGV that takes a shelf back names the station all the way.
        let may_go_by_name = is_pick || locations.get(&command.pickup) != goal;
        let (is_there, time_to_go) =
            goal.map_or((false, Millis::ZERO), |goal| approach(agv, goal, may_go_by_name, facts));
        let is_wanted = facts.mode == FleetMode::Run && (!order.is_revoked || change.is_some());
        let stage = match status.activity {
            Activity::Loading | Activity::Unloading => Stage::Begun,
            // A halt may have come in the middle of it.
            _ if !is_driving && (is_there || places.handles_at(key).is_some()) => Stage::Begun,
            _ if !is_driving || !is_wanted || agv.link.is_silent(context) => Stage::Halted,
            _ if is_there => Stage::AtStation,
            _ if agv.is_in_trouble(context) => Stage::Doubtful,
            _ => Stage::Approaching,
        };
        Some(Self {
            agv: agv.id().clone(),
            station: context.warehouse.handshake(location).unwrap_or(location).into(),
            need,
            stage,
            time_to_go,
            is_standing: agv.is_standing(context.now) && (status.pose.is_some() || time_to_go <= Millis::ZERO),
            heard_at: agv.link.heard_at,
        })
    }

    /// The AGV has not been heard yet, so it may be in the middle of it.
    fn from_before_restart(claim: &DeviceClaim, agv: &AgvState, facts: Facts) -> Self {
        Self {
            agv: claim.agv_id.clone(),
            station: claim.device.clone(),
            need: claim.need.clone(),
            stage: if agv.link.is_silent(facts.context) { Stage::Halted } else { Stage::Begun },
            time_to_go: Millis::ZERO,
            is_standing: false,
            heard_at: agv.link.heard_at,
        }
    }
}

/// Whether the AGV stands at its goal, and its time to go.
fn approach(agv: &AgvState, goal: LocationId, may_go_by_name: bool, facts: Facts) -> (bool, Millis) {
    let context = facts.context;
    let (site, pace) = (agv.site(context), agv.learnt_pace());
    let metres = agv.position(site).zip(site.point(goal)).map(|(at, point)| at.point.distance(point));
    match metres {
        Some(metres) => {
            let is_on_level = agv.level(site) == site.level(goal);
            if is_on_level && metres <= context.warehouse.robot_radius.max(AT_STATION_METRES) {
                return (true, Millis::ZERO);
            }
            let ride = if is_on_level { Millis::ZERO } else { NOTICE.scaled(0.5) };
            (false, pace.of(Millis::from_seconds(metres / site.speed)) + ride)
        }
        None if may_go_by_name && agv.at() == goal => (true, Millis::ZERO),
        // A closure may have cut the way behind it.
        None => {
            let trip = context.warehouse.open().site.of_type(agv.vehicle_type()).time(agv.at(), goal);
            (false, agv.link.activity_since + pace.of(trip) - context.now)
        }
    }
}
