//! Where one AGV takes up room, as far as its statuses tell.

use crate::dispatch::Context;
use crate::dispatch::fleet::AgvState;
use crate::model::{Dwell, LocationId, Millis};
use crate::protocol::{Activity, OrderKind};

/// For this long, the plan expects a stuck AGV to get going again. A short pause then leaves the queues as they are.
pub const BRIEFLY_STUCK: Millis = Millis::from_whole_seconds(30);

/// What an AGV holds from the moment that it is sent there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Berth {
    /// Until it has charged.
    Charger(LocationId),
    /// Until it stands there.
    Parking(LocationId),
}

impl Berth {
    pub fn held_by(agv: &AgvState, context: &Context) -> Option<Self> {
        let warehouse = &context.warehouse;
        let charges_at = agv.link.is_charging().then_some(agv.at());
        let Some(order) = agv.order() else {
            return charges_at
                .filter(|_| !agv.is_done_charging(warehouse) && !agv.is_out_of_service())
                .map(Self::Charger);
        };
        let goal = || warehouse.site.locations.get(&order.command.dropoff);
        match order.kind {
            // The charger may have been renamed under it.
            OrderKind::Charge => goal().or(charges_at).map(Self::Charger),
            OrderKind::Park => goal().map(Self::Parking),
            OrderKind::Transport(_) => None,
        }
    }
}

#[derive(Clone, Default)]
pub struct Presence {
    /// Where it is loading or unloading, and since when.
    handling: Option<(LocationId, Millis)>,
    /// The last stay that it has ended. It may still be making room for the next AGV.
    pub last_dwell: Option<Dwell>,
    /// Since when it stands at a location with a capacity, and cannot be sent away. It keeps its place there until it
    /// is back at work, reports from elsewhere, or is both out of service and silent.
    pub stuck_since: Option<Millis>,
}

impl Presence {
    /// Gives the location at which it stands now. That is `None` while it drives, or stands between locations.
    pub fn follow(&mut self, agv: &AgvState, stood_at: Option<LocationId>, context: &Context) -> Option<LocationId> {
        let stands_at = self.locate(agv, stood_at, context);
        let has_capacity = stands_at.is_some_and(|at| context.warehouse.room(at).agvs.is_some());
        // Nobody expects an AGV that is out of service to get going again.
        let latest = if agv.is_out_of_service() { context.now - BRIEFLY_STUCK } else { context.now };
        let since = self.stuck_since.map_or(latest, |since| since.min(latest));
        self.stuck_since = (has_capacity && agv.cannot_make_room(context)).then_some(since);
        stands_at
    }

    fn locate(&mut self, agv: &AgvState, stood_at: Option<LocationId>, context: &Context) -> Option<LocationId> {
        let locations = &context.site().locations;
        let Some(activity) = agv.link.activity() else { return agv.silent_at(context.site()) };
        let is_halted = matches!(activity, Activity::Paused | Activity::Error | Activity::Unknown);
        let handling_at = agv.order().and_then(|order| match activity {
            Activity::Loading => locations.get(&order.command.pickup),
            Activity::Unloading => locations.get(&order.last_command().dropoff),
            _ => self.handles_at().filter(|_| is_halted),
        });
        if let Some((at, from)) = self.handling.take_if(|&mut (at, _)| handling_at != Some(at)) {
            self.last_dwell = Some(Dwell { at, from, until: context.now });
        }
        self.handling = self.handling.or(handling_at.map(|at| (at, context.now)));

        // An AGV that has halted on its way still names the location that it came from.
        let halted_on_its_way = is_halted && agv.order().is_some() && stood_at.is_none();
        let is_at_rest = !activity.is_working() && !halted_on_its_way;
        handling_at.or_else(|| (is_at_rest && is_at_its_location(agv, context)).then(|| agv.at()))
    }

    /// Where it is loading or unloading.
    pub fn handles_at(&self) -> Option<LocationId> {
        self.handling.map(|(at, _)| at)
    }

    pub fn handles_since(&self) -> Option<Millis> {
        self.handling.map(|(_, since)| since)
    }

    pub fn shift_times(&mut self, step: Millis) {
        self.handling = self.handling.map(|(at, since)| (at, since + step));
        self.stuck_since = self.stuck_since.map(|since| since + step);
        self.last_dwell =
            self.last_dwell.map(|dwell| Dwell { from: dwell.from + step, until: dwell.until + step, ..dwell });
    }
}

/// False if its pose shows that it has left room for another AGV, as when traffic control has moved it aside.
fn is_at_its_location(agv: &AgvState, context: &Context) -> bool {
    let pose = agv.link.status().and_then(|status| status.pose);
    let distance = pose.zip(context.site().point(agv.at())).map(|(pose, point)| pose.point.distance(point));
    let is_on_level = agv.level(context.site()) == context.site().level(agv.at());
    agv.has_location && is_on_level && distance.is_none_or(|distance| distance <= 2.0 * context.warehouse.robot_radius)
}
