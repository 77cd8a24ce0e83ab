//! Who stands at each location, who is due there, which shelf gets its slots, what the way there costs in jams, and
//! what is closed.

mod charger_faults;
mod closures;
mod forecast;
mod jams;
mod outlook;
mod presence;
mod slots;
mod stuck;
mod trips;

pub use charger_faults::{ChargerFault, ChargerFaults};
pub use closures::Closures;
pub use forecast::{Forecast, Tolerance};
use jams::JamEstimates;
pub use outlook::Outlook;
use presence::Presence;
use rustc_hash::FxHashMap;
use slotmap::SecondaryMap;
use slots::Slots;
pub use slots::has_free_slot;
use stuck::StuckAgvs;
use trips::TripLog;

use super::fleet::{AgvKey, AgvState, Driving, Fleet};
use super::tasks::{TaskKey, Tasks};
use super::{Context, WaitReason};
use crate::model::{Jams, LocationId, Millis};
use crate::protocol::Command;

#[derive(Clone, Default)]
pub struct Places {
    agvs: SecondaryMap<AgvKey, Presence>,
    logs: SecondaryMap<AgvKey, TripLog>,
    /// These are learnt only on a site with capacities.
    jams: JamEstimates,
    stuck: StuckAgvs,
    closures: Closures,
    charger_faults: ChargerFaults,
    slots: Slots,
    /// False once a task or an order has changed, other than by starting or by ending as planned.
    are_slots_current: bool,
}

impl Places {
    /// Knows nothing of the AGVs yet.
    pub fn with(closures: Closures) -> Self {
        Self { closures, ..Self::default() }
    }

    pub fn closures(&self) -> &Closures {
        &self.closures
    }

    pub fn closures_mut(&mut self) -> &mut Closures {
        &mut self.closures
    }

    /// Call this whenever an AGV's status or order has changed.
    pub fn follow(&mut self, key: AgvKey, agv: &AgvState, context: &Context) {
        self.agvs.entry(key).expect("the AGV is in the fleet").or_default().follow(agv, context);
        if context.has_capacities() {
            self.stuck.follow(key, agv, self.agvs[key].stands_at, context);
            let log = self.logs.entry(key).expect("the AGV is in the fleet").or_default();
            log.follow(agv, || room_since(&self.agvs, key, context));
        }
    }

    pub fn remove(&mut self, agv: AgvKey) {
        self.agvs.remove(agv);
        self.logs.remove(agv);
        self.stuck.remove(agv);
    }

    /// The clock was set by `step`.
    pub fn shift_times(&mut self, step: Millis) {
        self.agvs.values_mut().for_each(|presence| presence.shift_times(step));
        self.logs.clear();
        self.stuck.shift_times(step);
        self.charger_faults.shift_times(step);
    }

    pub fn charger_faults(&self) -> &ChargerFaults {
        &self.charger_faults
    }

    /// Blames the charger that the AGV holds, if it holds one. Gives that charger.
    pub fn note_charger_fault(&mut self, agv: AgvKey, fault: ChargerFault, now: Millis) -> Option<LocationId> {
        self.charger_of(agv).inspect(|&charger| self.charger_faults.note(charger, agv, fault, now))
    }

    pub fn forget_the_old(&mut self, now: Millis) {
        self.charger_faults.forget_the_old(now);
    }

    /// Whether an AGV that is overdue may be waiting for a sound one that loads or unloads where it must go. Those
    /// that were sent off after it was due do not count, or a busy port would excuse it for ever.
    pub fn waits_its_turn(&self, key: AgvKey, fleet: &Fleet, context: &Context) -> bool {
        let Some((order, due)) = fleet[key].order().zip(fleet[key].past_due_since(context.now)) else { return false };
        let command = order.change_command().unwrap_or(&order.command);
        let goals = [Some(&command.dropoff), Some(&command.pickup).filter(|_| !order.was_loaded())];
        let goals = goals.map(|name| context.site().locations.get(name?));
        let arrival =
            |agv: AgvKey| (self.agvs.get(agv).and_then(Presence::handles_since).unwrap_or(Millis::NEVER), agv);
        self.agvs.iter().any(|(other, presence)| {
            let is_ahead =
                presence.handles_at().is_some_and(|at| goals.contains(&Some(at))) && arrival(other) < arrival(key);
            let came_first = || fleet[other].order().is_some_and(|order| order.command.start <= due);
            is_ahead && came_first() && fleet[other].trouble(context).is_none()
        })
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

    /// One of the stuck AGVs that take up all room at a location, if there are such.
    pub fn blocker(&self, location: LocationId, context: &Context) -> Option<AgvKey> {
        self.stuck.blocker(location, context)
    }

    /// The same, once that has gone on for so long that the plan no longer counts on the location.
    pub fn lasting_blocker(&self, location: LocationId, context: &Context) -> Option<AgvKey> {
        self.stuck.lasting_blocker(location, context)
    }

    pub fn invalidate_slots(&mut self) {
        self.are_slots_current = false;
    }

    /// Works out anew which shelf gets which slot, if that is due. Call this before planning.
    pub fn review_slots(&mut self, tasks: &Tasks, fleet: &Fleet, context: &Context) {
        if context.has_slots() && !std::mem::replace(&mut self.are_slots_current, true) {
            self.slots = Slots::of(&self.slots, tasks, fleet, context);
        }
    }

    /// The tasks that must take a shelf away from this one's dropoff. They may have ended.
    pub fn clearing_moves(&self, task: TaskKey) -> &[TaskKey] {
        self.slots.waits.get(&task).map_or(&[], Vec::as_slice)
    }

    /// Why a task gets no slot, if it gets none.
    pub fn slot_hold(&self, task: TaskKey) -> Option<&WaitReason> {
        self.slots.holds.get(&task)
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
        let Some(trips) = self.logs.get(key).and_then(|log| log.trips(agv, command, nominal, context)) else {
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
            if let Some(stay) = self.agvs.get(key).and_then(|presence| presence.last_stay) {
                forecast.add_stay(key, stay, context);
            }
            let outlook = Outlook::of(agv, |from, to| self.jams(from, to), context);
            match (outlook, agv.trouble(context)) {
                _ if self.stuck.contains(key) => {
                    self.stuck.stay(key, context).into_iter().for_each(|stay| forecast.add_stay(key, stay, context))
                }
                (Some(outlook), None) => forecast.add_agv(key, outlook),
                // One that is silent or paused on its way is likely to arrive yet.
                (Some(outlook), Some(_)) if agv.order().is_some_and(|order| order.is_active()) => {
                    forecast.add_doubtful_agv(key, outlook)
                }
                _ => {}
            }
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
