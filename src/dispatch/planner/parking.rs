//! Which idle AGVs are in the way of others, and where they go instead.

use rustc_hash::FxHashMap;

use super::queues::{Queue, Queues};
use crate::dispatch::Facts;
use crate::dispatch::fleet::{AgvKey, AgvState};
use crate::dispatch::places::Forecast;
use crate::model::{LocationId, Millis};

/// An AGV makes room this long before it must. Plans that look further ahead often change.
const LOOK_AHEAD: Millis = Millis::from_whole_seconds(30);

/// The time for which an AGV will need a location, until the next can stand in its place.
#[derive(Clone, Copy)]
struct Visit {
    agv: AgvKey,
    from: Millis,
    until: Millis,
    is_for_charging: bool,
}

/// The visits that are due at the locations where idle AGVs stand, or could park.
struct Visits(FxHashMap<LocationId, Vec<Visit>>);

impl Visits {
    fn at(locations: impl Iterator<Item = LocationId>, queues: &Queues, forecast: &Forecast, facts: Facts) -> Self {
        let warehouse = &facts.context.warehouse;
        let mut visits: FxHashMap<_, Vec<Visit>> = locations.map(|at| (at, Vec::new())).collect();
        let mut add = |agv, at, from, until: Millis, is_for_charging| {
            if let Some(visits) = visits.get_mut(&at) {
                visits.push(Visit { agv, from, until: until + warehouse.room(at).changeover, is_for_charging });
            }
        };
        for (agv, queue) in queues.iter() {
            forecast.dwells_ahead(agv).for_each(|dwell| add(agv, dwell.at, dwell.from, dwell.until, false));
            if let Some(charger) = facts.places.charger_of(agv) {
                add(agv, charger, facts.context.now, queue.free_at.unwrap_or(Millis::NEVER), true);
            }
            queue.charges.iter().for_each(|stop| add(agv, stop.charger, stop.start, stop.finish, true));
            for queued in &queue.tasks {
                let trip = &facts.tasks.open()[queued.key()].trip;
                add(agv, trip.loads_at, queued.loaded - warehouse.load_time, queued.loaded, false);
                add(agv, trip.unloads_at, queued.finish - warehouse.unload_time, queued.finish, false);
            }
        }
        visits.values_mut().for_each(|visits| visits.sort_unstable_by_key(|visit| visit.from));
        Self(visits)
    }

    /// When another AGV first finds no room at a location, if `agv` and `others` more wait there.
    fn needed_from(&self, at: LocationId, agv: AgvKey, others: usize, facts: Facts) -> Option<Millis> {
        let capacity = facts.context.warehouse.room(at).agvs.map_or(usize::MAX, |agvs| agvs as usize);
        let mut ends = Vec::new();
        for visit in self.0[&at].iter().filter(|visit| visit.agv != agv) {
            ends.retain(|&end| end > visit.from);
            ends.push(visit.until);
            if visit.is_for_charging || ends.len() + others >= capacity {
                return Some(visit.from);
            }
        }
        None
    }
}

/// An idle AGV that another will find in its way.
#[derive(Clone, Debug)]
pub struct Eviction {
    at: LocationId,
    /// When the other is due.
    needed_from: Millis,
    /// The parking places that other AGVs will soon need for their work.
    avoid: Vec<LocationId>,
}

/// The idle AGVs that are in the way of the plan in `queues`, which must hold only open tasks.
pub fn evictions(queues: &Queues, forecast: &Forecast, facts: Facts) -> Vec<(AgvKey, Eviction)> {
    let warehouse = &facts.context.warehouse;
    if warehouse.parking.is_empty() {
        return Vec::new();
    }
    let without_order = facts.fleet.iter().filter(|(_, agv)| agv.order().is_none());
    let idle: Vec<_> = without_order.filter_map(|(key, _)| Some((key, facts.places.stands_at(key)?))).collect();
    let locations = idle.iter().map(|&(_, at)| at).chain(warehouse.parking.iter().copied());
    let visits = Visits::at(locations, queues, forecast, facts);
    let eviction = |(index, &(agv, at)): (usize, &(AgvKey, LocationId))| {
        // Where several wait, only so many leave as must: those that come last here, or that are able to.
        let stays_rather = |other: usize| other < index || !facts.fleet[idle[other].0].is_free(warehouse);
        let others = (0..idle.len()).filter(|&other| other != index && idle[other].1 == at && stays_rather(other));
        let needed_from = visits.needed_from(at, agv, others.count(), facts)?;
        let soon = needed_from.max(facts.context.now) + LOOK_AHEAD.scaled(2.0);
        let is_needed = |&place: &LocationId| visits.needed_from(place, agv, 0, facts).is_some_and(|from| from < soon);
        Some((agv, Eviction { at, needed_from, avoid: warehouse.parking.iter().copied().filter(is_needed).collect() }))
    };
    idle.iter().enumerate().filter_map(eviction).collect()
}

/// Where an AGV goes next by its plan, and when it leaves.
struct NextWork {
    at: LocationId,
    start: Millis,
}

impl NextWork {
    fn of(queue: &Queue, facts: Facts) -> Option<Self> {
        if let Some(stop) = queue.next_charge() {
            return Some(Self { at: stop.charger, start: stop.start });
        }
        let queued = queue.tasks.front()?;
        Some(Self { at: facts.tasks.open().get(queued.key())?.trip.loads_at, start: queued.start })
    }
}

impl Eviction {
    /// From when on the AGV should make room.
    pub fn due(&self, agv: &AgvState, facts: Facts) -> Millis {
        let changeover = facts.context.warehouse.room(self.at).changeover;
        (self.needed_from - changeover - LOOK_AHEAD).max(agv.parking_backoff.until)
    }

    /// The free parking place that is nearest to the AGV's next work, among those that delay that work least.
    /// `None` if there is none in reach, or if it is better for the AGV to wait until it leaves anyway.
    pub fn parking_place(&self, key: AgvKey, queue: &Queue, facts: Facts) -> Option<LocationId> {
        let Facts { context, places, .. } = facts;
        let (warehouse, agv) = (&context.warehouse, &facts.fleet[key]);
        let site = agv.site(context);
        if places.stands_at(key) != Some(self.at) {
            return None;
        }
        let next = NextWork::of(queue, facts);
        // By leaving sooner it could not make up for a time that has already passed.
        let should_leave = (self.needed_from - warehouse.room(self.at).changeover).max(context.now);
        let delay_of_other = next.as_ref().map_or(Millis::NEVER, |next| next.start - should_leave);
        if delay_of_other <= warehouse.room(self.at).changeover.scaled(0.5) {
            return None;
        }
        let pace = agv.learnt_pace();
        let rank = |place: LocationId| {
            let trip = site.time(self.at, place);
            let Some(next) = &next else { return (Millis::ZERO, trip, place) };
            let onward = site.time(place, next.at);
            let detour = pace.of(trip + onward - site.time(self.at, next.at));
            ((context.now + detour - next.start).max(Millis::ZERO), onward, place)
        };
        let is_free = |place| places.has_room_to_park(place, context);
        let is_in_reach = |place| {
            site.zones.is_stopping_place(place, site.zones.served_from(self.at)) && battery_lasts(agv, place, facts)
        };
        let candidates = warehouse.parking.iter().copied().filter(|place| !self.avoid.contains(place));
        let (own_delay, _, place) =
            candidates.filter(|&place| place != self.at && is_free(place) && is_in_reach(place)).map(rank).min()?;
        (own_delay < delay_of_other).then_some(place)
    }
}

/// Whether the AGV can drive to a place, on to a charger, and still have its reserve.
fn battery_lasts(agv: &AgvState, place: LocationId, facts: Facts) -> bool {
    let context = facts.context;
    let Some((battery, level)) = agv.battery(&context.warehouse) else { return true };
    let pace = agv.safe_pace();
    let driving = pace.of(agv.site(context).time(agv.at(), place) + context.trip_to_charger(place, agv.vehicle_type()));
    level - battery.drain(driving) >= battery.reserve
}
