//! The times of the two trips of an order, and how much of them was lost in congestion.
//!
//! The wait for a location, a lift or a window is no congestion. If it counted, AGVs would be sent earlier, wait
//! longer for that, and be sent earlier still.

use crate::dispatch::Context;
use crate::dispatch::fleet::AgvState;
use crate::model::{LocationId, Millis, Pace};
use crate::protocol::{Activity, Command, CommandId};

/// What the statuses have shown of one order. An AGV need not report each activity.
#[derive(Clone, Copy, Default)]
pub struct TripLog {
    order: Option<CommandId>,
    at_pickup: Option<Arrival>,
    loaded: Option<Millis>,
    at_dropoff: Option<Arrival>,
}

#[derive(Clone, Copy)]
struct Arrival {
    time: Millis,
    /// Since when the AGVs before had left room for it.
    room_since: Millis,
}

/// One way to a location, with all the time that the dwell there took beyond its due.
#[derive(Clone, Copy)]
pub struct DrivenTrip {
    pub to: LocationId,
    /// Its time at the site's speed.
    pub nominal: Millis,
    began: Millis,
    ended: Millis,
    /// Before this time, the AGV may have had to wait.
    held_until: Millis,
}

impl DrivenTrip {
    /// The trip without the time for which it was expected to wait for a lift.
    pub fn without_wait(self, wait: Millis) -> Self {
        Self { began: self.began + wait, ..self }
    }

    /// What it has lost in congestion. If the AGV may also have waited, only bounds are known, and `expected` counts as
    /// far as they allow.
    pub fn lost(&self, pace: Pace, expected: Millis) -> Millis {
        let unhindered = self.began + pace.of(self.nominal);
        let at_most = self.ended - unhindered;
        let at_least = self.ended - self.held_until.max(unhindered);
        expected.clamp(at_least, at_most)
    }
}

impl TripLog {
    /// `room_since` tells since when there has been room where the AGV has arrived.
    pub fn follow(&mut self, agv: &AgvState, room_since: impl Fn() -> Millis) {
        // The log outlasts its order, as it is read when that has ended.
        let Some(order) = agv.order() else { return };
        if self.order != Some(order.command.id) {
            *self = Self { order: Some(order.command.id), ..Self::default() };
        }
        let time = agv.link.activity_since;
        let arrival = || Arrival { time, room_since: room_since() };
        match agv.link.activity() {
            Some(Activity::Loading) => _ = self.at_pickup.get_or_insert_with(arrival),
            Some(Activity::ToDropoff) => _ = self.loaded.get_or_insert(time),
            Some(Activity::Unloading) => _ = self.at_dropoff.get_or_insert_with(arrival),
            _ => {}
        }
    }

    /// The trips of a transport that has just ended, and whose driving takes `nominal` at the site's speed.
    /// `None` if the statuses have not shown where one ended and the other began.
    pub fn trips(
        &self,
        agv: &AgvState,
        command: &Command,
        nominal: Millis,
        context: &Context,
    ) -> Option<[DrivenTrip; 2]> {
        let Context { warehouse, now, .. } = context;
        let loaded = self.loaded.filter(|_| self.order == Some(command.id))?;
        let [pickup, dropoff] = [&command.pickup, &command.dropoff].map(|name| warehouse.site.locations.get(name));
        let carry = agv.site(context).loaded().time(pickup?, dropoff?);
        let room_since = |arrival: Option<Arrival>| arrival.map_or(-Millis::NEVER, |arrival| arrival.room_since);
        let empty = DrivenTrip {
            to: pickup?,
            nominal: nominal - carry,
            began: command.start,
            ended: loaded - warehouse.load_time,
            held_until: room_since(self.at_pickup),
        };
        let mut carrying = DrivenTrip {
            to: dropoff?,
            nominal: carry,
            began: loaded,
            ended: *now - warehouse.unload_time,
            held_until: room_since(self.at_dropoff),
        };
        if command.may_have_waited_for_window(*now) {
            // An AGV may wait for its window while it unloads, or before.
            match self.at_dropoff.filter(|arrival| arrival.time + Millis::SECOND < carrying.ended) {
                Some(early) => carrying.ended = early.time,
                None => carrying.held_until = carrying.ended,
            }
        }
        Some([empty, carrying])
    }
}
