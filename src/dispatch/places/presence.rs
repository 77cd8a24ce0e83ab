//! Where one AGV takes up room, as far as its statuses tell.

use crate::dispatch::Context;
use crate::dispatch::fleet::AgvState;
use crate::model::{LocationId, Millis, Stay};
use crate::protocol::{Activity, OrderKind};

#[derive(Clone, Default)]
pub struct Presence {
    /// The charger that it is on its way to, or is charging at.
    pub charger: Option<LocationId>,
    /// The parking place that it is on its way to.
    pub parks_at: Option<LocationId>,
    /// `None` while it drives, or stands between locations.
    pub stands_at: Option<LocationId>,
    /// Where it is loading or unloading, and since when.
    handling: Option<(LocationId, Millis)>,
    /// The last stay that it has ended. It may still be making room for the next AGV.
    pub last_stay: Option<Stay>,
}

impl Presence {
    pub fn follow(&mut self, agv: &AgvState, context: &Context) {
        let locations = &context.site().locations;
        self.charger = agv.charger_in_use(&context.warehouse);
        let parking = agv.order().filter(|order| order.kind == OrderKind::Park);
        self.parks_at = parking.and_then(|order| locations.get(&order.command.dropoff));

        let Some(activity) = agv.link().activity() else { return self.stands_at = agv.silent_at(context.site()) };
        let is_halted = matches!(activity, Activity::Paused | Activity::Error | Activity::Unknown);
        let handling_at = agv.order().and_then(|order| match activity {
            Activity::Loading => locations.get(&order.command.pickup),
            Activity::Unloading => locations.get(&order.change_command().unwrap_or(&order.command).dropoff),
            _ => self.handles_at().filter(|_| is_halted),
        });
        if let Some((at, from)) = self.handling.take_if(|&mut (at, _)| handling_at != Some(at)) {
            self.last_stay = Some(Stay { at, from, until: context.now });
        }
        self.handling = self.handling.or(handling_at.map(|at| (at, context.now)));

        // An AGV that has halted on its way still names the location that it came from.
        let halted_on_its_way = is_halted && agv.order().is_some() && self.stands_at.is_none();
        let is_at_rest = !activity.is_working() && !halted_on_its_way;
        self.stands_at = handling_at.or_else(|| (is_at_rest && is_at_its_location(agv, context)).then(|| agv.at()));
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
        self.last_stay = self.last_stay.map(|stay| Stay { from: stay.from + step, until: stay.until + step, ..stay });
    }
}

/// False if its pose shows that it has left room for another AGV, as when traffic control has moved it aside.
fn is_at_its_location(agv: &AgvState, context: &Context) -> bool {
    let pose = agv.link().status().and_then(|status| status.pose);
    let distance = pose.zip(context.site().point(agv.at())).map(|(pose, point)| pose.point.distance(point));
    agv.has_location() && distance.is_none_or(|distance| distance <= 2.0 * context.warehouse.robot_radius)
}
