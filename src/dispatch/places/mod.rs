//! Who stands at each location, who is due there, and what the way there costs in jams.

mod forecast;
mod outlook;
mod presence;

pub use forecast::{Forecast, Tolerance};
pub use outlook::Outlook;
use presence::Presence;
use slotmap::SecondaryMap;

use super::Context;
use super::fleet::{AgvKey, AgvState, Fleet};
use crate::model::{Jams, LocationId, Millis};

#[derive(Clone, Default)]
pub struct Places {
    agvs: SecondaryMap<AgvKey, Presence>,
}

impl Places {
    /// Call this whenever an AGV's status or order has changed.
    pub fn follow(&mut self, key: AgvKey, agv: &AgvState, context: &Context) {
        self.agvs.entry(key).expect("the AGV is in the fleet").or_default().follow(agv, context);
    }

    pub fn remove(&mut self, agv: AgvKey) {
        self.agvs.remove(agv);
    }

    /// The clock was set by `step`.
    pub fn shift_times(&mut self, step: Millis) {
        self.agvs.values_mut().for_each(|presence| presence.shift_times(step));
    }

    /// The AGV that is on its way to a charger, or is charging there.
    pub fn holder(&self, charger: LocationId) -> Option<AgvKey> {
        self.agvs.iter().find(|(_, presence)| presence.charger == Some(charger)).map(|(agv, _)| agv)
    }

    /// What a transport between these locations is expected to lose in traffic.
    pub fn jams(&self, _pickup: LocationId, _dropoff: LocationId) -> Jams {
        Jams::default()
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
