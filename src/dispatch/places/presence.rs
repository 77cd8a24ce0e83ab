//! Where one AGV takes up room, as far as its statuses tell.

use crate::dispatch::Context;
use crate::dispatch::fleet::AgvState;
use crate::model::{LocationId, Millis, Stay};
use crate::protocol::Activity;

#[derive(Clone, Default)]
pub struct Presence {
    /// The charger that it is on its way to, or is charging at.
    pub charger: Option<LocationId>,
    /// Where it is loading or unloading, and since when.
    handling: Option<(LocationId, Millis)>,
    /// The last stay that it has ended. It may still be making room for the next AGV.
    pub last_stay: Option<Stay>,
}

impl Presence {
    pub fn follow(&mut self, agv: &AgvState, context: &Context) {
        self.charger = agv.charger_in_use(&context.warehouse);
        let handling_at = agv.order().and_then(|order| match agv.link().activity()? {
            Activity::Loading => context.site().locations.get(&order.command.pickup),
            Activity::Unloading => {
                context.site().locations.get(&order.change_command().unwrap_or(&order.command).dropoff)
            }
            _ => None,
        });
        if let Some((at, from)) = self.handling.take_if(|&mut (at, _)| handling_at != Some(at)) {
            self.last_stay = Some(Stay { at, from, until: context.now });
        }
        self.handling = self.handling.or(handling_at.map(|at| (at, context.now)));
    }

    /// Where it is loading or unloading.
    pub fn handles_at(&self) -> Option<LocationId> {
        self.handling.map(|(at, _)| at)
    }

    pub fn shift_times(&mut self, step: Millis) {
        self.handling = self.handling.map(|(at, since)| (at, since + step));
        self.last_stay = self.last_stay.map(|stay| Stay { from: stay.from + step, until: stay.until + step, ..stay });
    }
}
