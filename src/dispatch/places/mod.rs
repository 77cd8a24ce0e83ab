//! Who stands at each location, who is due there, which shelf gets its slots, the congestion on the way there, and
//! what is closed.

mod charger_faults;
mod closures;
mod congestion;
mod forecast;
mod outlook;
mod presence;
mod rides;
mod slots;
mod trips;

pub use charger_faults::{ChargerFault, ChargerFaults};
pub use closures::Closures;
use congestion::CongestionEstimates;
pub use forecast::{Forecast, Tolerance};
use outlook::Outlook;
use presence::{BRIEFLY_STUCK, Berth, Presence};
use rides::Rides;
use slotmap::SecondaryMap;
use slots::Slots;
pub use slots::has_free_slot;
use trips::TripLog;

use super::allocation::Allocation;
use super::fleet::{AgvKey, AgvState, Driving, Fleet};
use super::tasks::{TaskKey, Tasks};
use super::{Context, WaitReason};
use crate::model::{Congestion, Dwell, LocationId, Millis};
use crate::protocol::Command;

/// The plan takes the place of an AGV that is more than briefly stuck to be taken for this long.
const UNFORESEEABLE: Millis = Millis::from_whole_seconds(86_400);

#[derive(Clone, Default)]
pub struct Places {
    agvs: SecondaryMap<AgvKey, Presence>,
    standing: Allocation<AgvKey, LocationId>,
    reserved: Allocation<AgvKey, Berth>,
    logs: SecondaryMap<AgvKey, TripLog>,
    rides: Rides,
    /// These are learnt only on a site with capacities or lifts.
    congestion: CongestionEstimates,
    pub closures: Closures,
    pub charger_faults: ChargerFaults,
    slots: Slots,
    /// False once a task or an order has changed, other than by starting or by ending as planned.
    are_slots_current: bool,
}

impl Places {
    /// Knows nothing of the AGVs yet.
    pub fn with(closures: Closures) -> Self {
        Self { closures, ..Self::default() }
    }

    /// Call this whenever an AGV's status or order has changed.
    pub fn follow(&mut self, key: AgvKey, agv: &AgvState, context: &Context) {
        let presence = self.agvs.entry(key).expect("the AGV is in the fleet").or_default();
        self.standing.set(key, presence.follow(agv, self.standing.of(key), context));
        self.reserved.set(key, Berth::held_by(agv, context));
        if context.has_capacities() {
            let log = self.logs.entry(key).expect("the AGV is in the fleet").or_default();
            log.follow(agv, || room_since(&self.agvs, key, context));
            self.rides.follow(key, agv, |from, to| self.congestion.between(from, to), context);
        }
    }

    pub fn remove(&mut self, agv: AgvKey) {
        self.agvs.remove(agv);
        self.logs.remove(agv);
        self.standing.set(agv, None);
        self.reserved.set(agv, None);
    }

    /// The clock was set by `step`.
    pub fn shift_times(&mut self, step: Millis) {
        self.agvs.values_mut().for_each(|presence| presence.shift_times(step));
        self.logs.clear();
        self.rides.shift_times(step);
        self.charger_faults.shift_times(step);
    }

    /// Blames the charger that the AGV holds, if it holds one.
    pub fn note_charger_fault(&mut self, agv: AgvKey, fault: ChargerFault, now: Millis) {
        self.charger_of(agv).into_iter().for_each(|charger| self.charger_faults.note(charger, agv, fault, now));
    }

    /// Whether an AGV that is overdue may be waiting for a sound one that loads or unloads where it must go. Those
    /// that were sent off after it was due do not count, or a busy port would excuse it for ever.
    pub fn waits_its_turn(&self, key: AgvKey, fleet: &Fleet, context: &Context) -> bool {
        let Some((order, due)) = fleet[key].order().zip(fleet[key].past_due_since(context.now)) else { return false };
        let command = order.last_command();
        let goals = [Some(&command.dropoff), Some(&command.pickup).filter(|_| !order.was_loaded())];
        let goals = goals.map(|name| context.site().locations.get(name?));
        let arrival =
            |agv: AgvKey| (self.agvs.get(agv).and_then(Presence::handles_since).unwrap_or(Millis::NEVER), agv);
        self.agvs.iter().any(|(other, presence)| {
            let is_ahead =
                presence.handles_at().is_some_and(|at| goals.contains(&Some(at))) && arrival(other) < arrival(key);
            let came_first = || fleet[other].order().is_some_and(|order| order.command.start <= due);
            is_ahead && came_first() && !fleet[other].is_in_trouble(context)
        })
    }

    /// The AGV that is on its way to a charger, or is charging there.
    pub fn holder(&self, charger: LocationId) -> Option<AgvKey> {
        self.reserved.holders(Berth::Charger(charger)).first().copied()
    }

    /// The charger that an AGV holds.
    pub fn charger_of(&self, agv: AgvKey) -> Option<LocationId> {
        let Berth::Charger(at) = self.reserved.of(agv)? else { return None };
        Some(at)
    }

    /// `None` while the AGV drives, or stands between locations.
    pub fn stands_at(&self, agv: AgvKey) -> Option<LocationId> {
        self.standing.of(agv)
    }

    /// Where an AGV is loading or unloading.
    pub fn handles_at(&self, agv: AgvKey) -> Option<LocationId> {
        self.agvs.get(agv)?.handles_at()
    }

    pub fn standing_at(&self, location: LocationId) -> impl Iterator<Item = AgvKey> {
        self.standing.holders(location).iter().copied()
    }

    /// Whether an AGV may be sent to park there.
    pub fn has_room_to_park(&self, place: LocationId, context: &Context) -> bool {
        let taken = self.standing.holders(place).len() + self.reserved.holders(Berth::Parking(place)).len();
        let has_room = taken < context.warehouse.room(place).agvs.unwrap_or(1) as usize;
        has_room && self.holder(place).is_none() && self.closures.at(place).is_none()
    }

    /// One of the stuck AGVs that take up all room at a location, if there are such.
    pub fn blocker(&self, location: LocationId, context: &Context) -> Option<AgvKey> {
        self.blocker_since(location, context.now, context)
    }

    /// The same, once that has gone on for so long that the plan no longer counts on the location.
    pub fn lasting_blocker(&self, location: LocationId, context: &Context) -> Option<AgvKey> {
        self.blocker_since(location, context.now - BRIEFLY_STUCK, context)
    }

    fn blocker_since(&self, location: LocationId, latest: Millis, context: &Context) -> Option<AgvKey> {
        let capacity = context.warehouse.room(location).agvs? as usize;
        let is_stuck = |&agv: &AgvKey| self.agvs[agv].stuck_since.is_some_and(|since| since <= latest);
        self.standing_at(location).filter(is_stuck).nth(capacity - 1)
    }

    /// The dwell that the plan must work around, if the AGV is stuck.
    fn dwell_if_stuck(&self, agv: AgvKey, now: Millis) -> Option<Dwell> {
        let from = self.agvs.get(agv)?.stuck_since?;
        let until = if now < from + BRIEFLY_STUCK { from + BRIEFLY_STUCK } else { now + UNFORESEEABLE };
        Some(Dwell { at: self.stands_at(agv)?, from, until })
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
    pub fn congestion(&self, pickup: LocationId, dropoff: LocationId) -> Congestion {
        self.congestion.between(pickup, dropoff)
    }

    /// Learns the congestion from a transport that has just ended undisturbed, and whose driving takes `nominal` at the
    /// site's speed. Gives what is left for the AGV's pace to explain, if the transport shows anything about that.
    pub fn learn(
        &mut self,
        key: AgvKey,
        agv: &AgvState,
        command: &Command,
        nominal: Millis,
        context: &Context,
    ) -> Option<Driving> {
        let waits = self.rides.foreseen_waits(key, command.id);
        let Some(trips) = self.logs.get(key).and_then(|log| log.trips(agv, command, nominal, context)) else {
            let [pickup, dropoff] = [&command.pickup, &command.dropoff].map(|name| context.site().locations.get(name));
            let lost = self.congestion(pickup?, dropoff?).total() + waits[0] + waits[1];
            let took = context.now - command.start - context.warehouse.handling() - lost;
            return (!command.may_have_waited_for_window(context.now)).then_some(Driving { nominal, took });
        };
        let mut took = agv.learnt_pace().of(nominal);
        for (trip, wait) in trips.into_iter().zip(waits).filter(|(trip, _)| trip.nominal > Millis::ZERO) {
            took += self.congestion.learn(&trip.without_wait(wait), agv.learnt_pace(), agv.configured_pace());
        }
        Some(Driving { nominal, took })
    }

    /// When an AGV's present work ends if no other is in its way. `None` if it is in trouble or has not reported.
    pub fn free_at(&self, agv: &AgvState, context: &Context) -> Option<Millis> {
        if agv.is_in_trouble(context) {
            return None;
        }
        Some(Outlook::foresee(agv, |from, to| self.congestion(from, to), [Millis::ZERO; 2], context)?.vehicle.free_at)
    }

    /// What all AGVs will do, where they have to take turns.
    pub fn forecast(&self, fleet: &Fleet, context: &Context) -> Forecast {
        let mut forecast = Forecast::new(self.rides.booked());
        for (key, agv) in fleet.iter() {
            if let Some(dwell) = self.agvs.get(key).and_then(|presence| presence.last_dwell) {
                forecast.add_dwell(key, dwell, context);
            }
            let outlook =
                Outlook::foresee(agv, |from, to| self.congestion(from, to), self.rides.waits(key, agv), context);
            match (self.dwell_if_stuck(key, context.now), outlook) {
                // The plan leaves out the whole location instead.
                (Some(dwell), _) if self.lasting_blocker(dwell.at, context).is_some() => {}
                (Some(dwell), _) => forecast.add_dwell(key, dwell, context),
                (None, Some(outlook)) if !agv.is_in_trouble(context) => forecast.add_agv(key, outlook),
                // One that is silent or paused on its way is likely to arrive yet.
                (None, Some(outlook)) if agv.order().is_some_and(|order| order.is_active()) => {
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
    let dwells = others().filter_map(|presence| presence.last_dwell).filter(|dwell| dwell.at == at);
    let mut ends: Vec<Millis> = dwells.map(|dwell| dwell.until).collect();
    ends.sort_unstable();
    let other_places = (capacity.agvs as usize).saturating_sub(still_there + 1);
    ends.iter().rev().nth(other_places).map_or(-Millis::NEVER, |&end| end + capacity.changeover)
}
