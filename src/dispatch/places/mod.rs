//! Who stands at each location, who is due there, and what the way there costs in jams.

mod forecast;
mod jams;
mod outlook;
mod presence;
mod trips;

pub use forecast::{Forecast, Tolerance};
use jams::JamEstimates;
pub use outlook::Outlook;
use presence::Presence;
use rustc_hash::FxHashMap;
use slotmap::SecondaryMap;
use trips::TripLog;

use super::Context;
use super::fleet::{AgvKey, AgvState, Driving, Fleet};
use crate::model::{Jams, LocationId, Millis};
use crate::protocol::Command;

#[derive(Clone, Default)]
pub struct Places {
    agvs: SecondaryMap<AgvKey, Presence>,
    logs: SecondaryMap<AgvKey, TripLog>,
    /// These are learnt only on a site with capacities.
    jams: JamEstimates,
}

impl Places {
    /// Call this whenever an AGV's status or order has changed.
    pub fn follow(&mut self, key: AgvKey, agv: &AgvState, context: &Context) {
        self.agvs.entry(key).expect("the AGV is in the fleet").or_default().follow(agv, context);
        if context.has_capacities() {
            let log = self.logs.entry(key).expect("the AGV is in the fleet").or_default();
            log.follow(agv, || room_since(&self.agvs, key, context));
        }
    }

    pub fn remove(&mut self, agv: AgvKey) {
        self.agvs.remove(agv);
        self.logs.remove(agv);
    }

    /// The clock was set by `step`.
    pub fn shift_times(&mut self, step: Millis) {
        self.agvs.values_mut().for_each(|presence| presence.shift_times(step));
        self.logs.clear();
    }

    /// The AGV that is on its way to a charger, or is charging there.
    pub fn holder(&self, charger: LocationId) -> Option<AgvKey> {
        self.agvs.iter().find(|(_, presence)| presence.charger == Some(charger)).map(|(agv, _)| agv)
    }

    /// The charger that an AGV holds.
    pub fn charger_of(&self, agv: AgvKey) -> Option<LocationId> {
        self.agvs.get(agv)?.charger
    }

    /// `None` while the AGV drives, or stands between locations.
    pub fn stands_at(&self, agv: AgvKey) -> Option<LocationId> {
        self.agvs.get(agv)?.stands_at
    }

    /// Where an AGV is loading or unloading.
    pub fn handles_at(&self, agv: AgvKey) -> Option<LocationId> {
        self.agvs.get(agv)?.handles_at()
    }

    pub fn standing_at(&self, location: LocationId) -> impl Iterator<Item = AgvKey> {
        self.agvs.iter().filter(move |(_, presence)| presence.stands_at == Some(location)).map(|(agv, _)| agv)
    }

    /// How many AGVs stand at each location, or are on their way to park there.
    pub fn parked(&self) -> FxHashMap<LocationId, u32> {
        let mut counts = FxHashMap::default();
        for at in self.agvs.values().flat_map(|presence| [presence.stands_at, presence.parks_at]).flatten() {
            *counts.entry(at).or_default() += 1;
        }
        counts
    }

    /// What a transport between these locations is expected to lose in traffic.
    pub fn jams(&self, pickup: LocationId, dropoff: LocationId) -> Jams {
        let to_dropoff = if pickup == dropoff { Millis::ZERO } else { self.jams.on_way_to(dropoff) };
        Jams { to_pickup: self.jams.on_way_to(pickup), to_dropoff }
    }

    /// Learns the jams from a transport that has just ended undisturbed, and whose driving takes `nominal` at the
    /// site's speed. Gives what is left for the AGV's pace to explain, if the transport shows anything about that.
    pub fn learn(
        &mut self,
        key: AgvKey,
        agv: &AgvState,
        command: &Command,
        nominal: Millis,
        context: &Context,
    ) -> Option<Driving> {
        let Some(trips) = self.logs.get(key).and_then(|log| log.trips(command, nominal, context)) else {
            let [pickup, dropoff] = [&command.pickup, &command.dropoff].map(|name| context.site().locations.get(name));
            let took =
                context.now - command.start - context.warehouse.handling() - self.jams(pickup?, dropoff?).total();
            return (!command.may_have_waited_for_window(context.now)).then_some(Driving { nominal, took });
        };
        let mut took = agv.learnt_pace().of(nominal);
        for trip in trips.iter().filter(|trip| trip.nominal > Millis::ZERO) {
            took += self.jams.learn(trip, agv.learnt_pace(), agv.configured_pace());
        }
        Some(Driving { nominal, took })
    }

    /// What one AGV will do if no other is in its way. `None` if it is in trouble or has not reported.
    pub fn outlook(&self, agv: &AgvState, context: &Context) -> Option<Outlook> {
        agv.trouble(context).is_none().then(|| Outlook::of(agv, |from, to| self.jams(from, to), context))?
    }

    /// What all AGVs will do, where they have to take turns.
    pub fn forecast(&self, fleet: &Fleet, context: &Context) -> Forecast {
        let mut forecast = Forecast::default();
        for (key, agv) in fleet.iter() {
            let last_stay = self.agvs.get(key).and_then(|presence| presence.last_stay);
            forecast.add(key, self.outlook(agv, context), last_stay, context);
        }
        forecast.take_turns(context);
        forecast
    }
}

/// Since when the AGVs that have left have made room for `agv`, at the location where it loads or unloads.
fn room_since(agvs: &SecondaryMap<AgvKey, Presence>, agv: AgvKey, context: &Context) -> Millis {
    let Some((at, capacity)) = agvs[agv].handles_at().and_then(|at| Some((at, context.warehouse.room(at).capacity()?)))
    else {
        return -Millis::NEVER;
    };
    let others = || agvs.iter().filter(|&(other, _)| other != agv).map(|(_, presence)| presence);
    let still_there = others().filter(|presence| presence.handles_at() == Some(at)).count();
    let stays = others().filter_map(|presence| presence.last_stay).filter(|stay| stay.at == at);
    let mut ends: Vec<Millis> = stays.map(|stay| stay.until).collect();
    ends.sort_unstable();
    let other_places = (capacity.agvs as usize).saturating_sub(still_there + 1);
    ends.iter().rev().nth(other_places).map_or(-Millis::NEVER, |&end| end + capacity.changeover)
}
