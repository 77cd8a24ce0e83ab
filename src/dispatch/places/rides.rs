//! The rides of the trips that have begun. They are remembered, as no status tells who is ahead at a lift.

use std::sync::Arc;

use slotmap::SecondaryMap;

use crate::dispatch::Context;
use crate::dispatch::fleet::{AgvKey, AgvState, Order};
use crate::model::{Congestion, Journey, Lifts, LocationId, Millis, Vehicle};
use crate::protocol::{Activity, CommandId};
use crate::site::Site;

#[derive(Clone, Default)]
pub struct Rides {
    /// With the site whose ways they go by. `None` if it has no lift.
    lifts: Option<(Lifts, Arc<Site>)>,
    /// The empty trip and the loaded one of each AGV's last order.
    trips: SecondaryMap<AgvKey, [Option<BegunTrip>; 2]>,
}

#[derive(Clone, Copy)]
struct BegunTrip {
    order: CommandId,
    journey: Journey,
    /// When it would arrive if every cabin were waiting.
    unhindered_arrival: Millis,
    /// As it was expected at the departure.
    foreseen_wait: Millis,
    has_ridden: bool,
}

impl Rides {
    /// `congestion` gives what a transport between two locations is expected to lose in traffic.
    pub fn follow(
        &mut self,
        key: AgvKey,
        agv: &AgvState,
        congestion: impl Fn(LocationId, LocationId) -> Congestion,
        context: &Context,
    ) {
        self.take_site(context);
        let Some((lifts, _)) = &mut self.lifts else { return };
        let trips = self.trips.entry(key).expect("the AGV is in the fleet").or_default();
        let present = agv.order().and_then(|order| Some((order.command.id, trip(agv, order, congestion, context)?)));
        for begun in trips.iter_mut().flatten().filter(|begun| !begun.has_ridden) {
            if present.is_some_and(|(order, journey)| begun.is(order, &journey)) {
                begun.follow(agv, lifts, context);
            } else {
                begun.end(lifts, context.now);
            }
        }
        let Some((order, unhindered)) = present else { return };
        let begun = &mut trips[usize::from(unhindered.is_loaded)];
        if !begun.is_some_and(|begun| begun.is(order, &unhindered)) {
            let (journey, unhindered_arrival) = (lifts.begin(unhindered), unhindered.arrival);
            let foreseen_wait = journey.arrival - unhindered_arrival;
            *begun = Some(BegunTrip { order, journey, unhindered_arrival, foreseen_wait, has_ridden: false });
        }
    }

    /// A closure changes the ways, and leaves the rides that are booked.
    fn take_site(&mut self, context: &Context) {
        let site = &context.warehouse.site;
        if self.lifts.as_ref().is_none_or(|(_, known)| !Arc::ptr_eq(known, site)) {
            let mut lifts = context.warehouse.lifts();
            lifts.iter_mut().zip(&self.lifts).for_each(|(new, (old, _))| new.add_all(old, Millis::ZERO));
            self.lifts = lifts.map(|lifts| (lifts, site.clone()));
        }
    }

    pub fn booked(&self) -> Option<Lifts> {
        self.lifts.as_ref().map(|(lifts, _)| lifts.clone())
    }

    /// By how much lifts hold up the trips of the AGV's order that have begun, by all that is known now.
    pub fn waits(&self, key: AgvKey, agv: &AgvState) -> [Millis; 2] {
        let wait = |trip: BegunTrip| trip.journey.arrival - trip.unhindered_arrival;
        agv.order().map_or([Millis::ZERO; 2], |order| self.of_order(key, order.command.id, wait))
    }

    /// The same as it was known at each departure. What a trip has lost beyond that is congestion.
    pub fn foreseen_waits(&self, key: AgvKey, order: CommandId) -> [Millis; 2] {
        self.of_order(key, order, |trip| trip.foreseen_wait)
    }

    fn of_order(&self, key: AgvKey, order: CommandId, time: impl Fn(BegunTrip) -> Millis) -> [Millis; 2] {
        let trips = self.trips.get(key).copied().unwrap_or_default();
        trips.map(|trip| trip.filter(|trip| trip.order == order).map_or(Millis::ZERO, &time))
    }

    /// The clock was set by `step`.
    pub fn shift_times(&mut self, step: Millis) {
        self.lifts.iter_mut().for_each(|(lifts, _)| lifts.shift_times(step));
        for trip in self.trips.values_mut().flatten().flatten() {
            (trip.journey, trip.unhindered_arrival) = (trip.journey.delayed(step), trip.unhindered_arrival + step);
        }
    }
}

impl BegunTrip {
    fn is(&self, order: CommandId, journey: &Journey) -> bool {
        (self.order, self.journey.to, self.journey.is_loaded) == (order, journey.to, journey.is_loaded)
    }

    /// Moves the rides to when the AGV's level shows them to be. Only one that sends poses tells that on its way.
    fn follow(&mut self, agv: &AgvState, lifts: &mut Lifts, context: &Context) {
        let status = agv.link.status().filter(|status| status.pose.is_some());
        let level = status.and_then(|status| context.site().level_named(status.level.as_ref()?));
        let Some((level, last)) = level.zip(lifts.rides_of(self.journey).last()) else { return };
        let late = context.now - (last.leaves - last.to.doorway);
        self.has_ridden = level == last.to.level && level != context.site().level(self.journey.from);
        if self.has_ridden || late > Millis::ZERO {
            lifts.cancel(&self.journey);
            self.journey.arrival += late;
            lifts.book(&self.journey);
        }
    }

    /// A trip that is given up, or arrives early, leaves the lift to others.
    fn end(&mut self, lifts: &mut Lifts, now: Millis) {
        if lifts.rides_of(self.journey).all(|ride| ride.enters > now) {
            lifts.cancel(&self.journey);
        }
        self.has_ridden = true;
    }
}

/// The trip that the AGV is on, as it would go if every cabin were waiting.
fn trip(
    agv: &AgvState,
    order: &Order,
    congestion: impl Fn(LocationId, LocationId) -> Congestion,
    context: &Context,
) -> Option<Journey> {
    let site = agv.site(context);
    let goal = site.locations.get(&order.last_command().dropoff)?;
    let vehicle = Vehicle { free_at: order.command.start, ..agv.as_vehicle(context) };
    let journey = |vehicle: Vehicle, to, is_loaded, lost| {
        let time = vehicle.pace.of(site.with_load(is_loaded).time(vehicle.at, to));
        (!site.is_gone(vehicle.at)).then(|| Journey::of(&vehicle, to, is_loaded, time + lost))
    };
    if order.kind.task_id().is_none() {
        return journey(vehicle, goal, false, Millis::ZERO);
    }
    let pickup = site.locations.get(&order.command.pickup)?;
    let lost = congestion(pickup, goal);
    match agv.link.activity()? {
        Activity::Loading | Activity::Unloading => None,
        Activity::ToDropoff => {
            journey(Vehicle { at: pickup, free_at: agv.link.activity_since, ..vehicle }, goal, true, lost.to_dropoff)
        }
        _ if order.was_loaded() => None,
        _ => journey(vehicle, pickup, false, lost.to_pickup),
    }
}
