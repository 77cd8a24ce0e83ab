//! The dwells and rides of all orders under way. Orders that have drifted into each other are served one by one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use slotmap::SecondaryMap;

use super::outlook::Outlook;
use crate::dispatch::Context;
use crate::dispatch::fleet::AgvKey;
use crate::model::{Dwell, Journey, Lifts, LocationId, Millis, Reservations, Vehicle};

/// How much of a changeover a transport that is a little late may take from an order under way. Without that, it
/// would lose its turn for a second's delay, and leave the location unused for a whole stay.
#[derive(Clone, Copy)]
pub enum Tolerance {
    /// It may end half a changeover late.
    OfPlan,
    /// More than the plan's, and on both sides, so that what has happened since the plan seldom stops a start.
    OfStart,
}

impl Tolerance {
    /// The shares of a changeover that are taken off the beginning and the end of a booking.
    fn shares(self) -> (f64, f64) {
        match self {
            Self::OfPlan => (0.5, 0.0),
            Self::OfStart => (0.625, 0.25),
        }
    }
}

/// All times are on the fleet's clock.
#[derive(Clone, Default)]
pub struct Forecast {
    outlooks: SecondaryMap<AgvKey, Outlook>,
    doubtful: SecondaryMap<AgvKey, ()>,
    /// The location of each AGV's last booking, and when that booking ends.
    held: SecondaryMap<AgvKey, (LocationId, Millis)>,
    bookings: Vec<Booking>,
    lifts: Option<Lifts>,
}

#[derive(Clone, Copy)]
struct Booking {
    dwell: Dwell,
    /// False if the AGV is there already, so that nobody can slip in before it.
    is_arrival: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum End {
    Pickup,
    Dropoff,
}

impl Forecast {
    /// `lifts` has the rides of the trips that have begun.
    pub(super) fn new(lifts: Option<Lifts>) -> Self {
        Self { lifts, ..Self::default() }
    }

    pub(super) fn add_agv(&mut self, agv: AgvKey, outlook: Outlook) {
        self.outlooks.insert(agv, outlook);
    }

    /// Its stays are kept free for it, but no plan counts on its finish.
    pub(super) fn add_doubtful_agv(&mut self, agv: AgvKey, outlook: Outlook) {
        self.add_agv(agv, outlook);
        self.doubtful.insert(agv, ());
    }

    /// Adds a dwell that has begun, and may be over.
    pub(super) fn add_dwell(&mut self, agv: AgvKey, dwell: Dwell, context: &Context) {
        if cleared_at(dwell, context) > context.now {
            self.add_booking(agv, dwell, false, context);
        }
    }

    /// Serves the AGVs in the order of their arrivals, and delays those that find no room.
    pub(super) fn take_turns(&mut self, context: &Context) {
        let Some(mut booked) = context.warehouse.reservations() else { return };
        self.bookings.iter().for_each(|booking| booked.book_dwell(booking.dwell));
        let first_dwell = |(agv, outlook): (AgvKey, &Outlook)| {
            let (dwell, end) = outlook
                .loading
                .map(|dwell| (dwell, End::Pickup))
                .or(outlook.unloading.map(|dwell| (dwell, End::Dropoff)))?;
            Some(Reverse((!outlook.has_arrived, dwell.from, agv, end)))
        };
        let mut arrivals: BinaryHeap<_> = self.outlooks.iter().filter_map(first_dwell).collect();
        while let Some(Reverse((is_on_its_way, _, agv, end))) = arrivals.pop() {
            let mut outlook = self.outlooks[agv];
            let dwell_of = |outlook: &Outlook| {
                let dwell = if end == End::Pickup { outlook.loading } else { outlook.unloading };
                dwell.expect("the AGV has this dwell ahead")
            };
            let wanted = self.beyond_own_booking(agv, dwell_of(&outlook));
            let wait = if is_on_its_way { booked.wait_for(wanted) } else { Millis::ZERO };
            if end == End::Pickup {
                outlook.loading = outlook.loading.map(|dwell| dwell.delayed(wait));
            }
            outlook.delay_unloading(wait, context.warehouse.unload_time);
            if end == End::Pickup {
                outlook.delay_unloading(self.book_loaded_trip(&outlook), context.warehouse.unload_time);
            }
            booked.book_dwell(self.add_booking(agv, dwell_of(&outlook), is_on_its_way, context));
            if let Some(unloading) = outlook.unloading.filter(|_| end == End::Pickup) {
                arrivals.push(Reverse((true, unloading.from, agv, End::Dropoff)));
            }
            self.outlooks[agv] = outlook;
        }
    }

    /// Gives for how long it will wait for lifts.
    fn book_loaded_trip(&mut self, outlook: &Outlook) -> Millis {
        let (Some(lifts), Some(loading), Some(unloading)) = (&mut self.lifts, outlook.loading, outlook.unloading)
        else {
            return Millis::ZERO;
        };
        let loaded = Vehicle { at: loading.at, free_at: loading.until, ..outlook.vehicle };
        let journey = lifts.fit(Journey::of(&loaded, unloading.at, true, unloading.from - loading.until), None);
        lifts.book(&journey);
        journey.arrival - unloading.from
    }

    /// An AGV need not make room for itself.
    fn beyond_own_booking(&self, agv: AgvKey, dwell: Dwell) -> Dwell {
        let held = self.held.get(agv).filter(|&&(at, _)| at == dwell.at);
        Dwell { from: held.map_or(dwell.from, |&(_, until)| dwell.from.max(until)), ..dwell }
    }

    fn add_booking(&mut self, agv: AgvKey, dwell: Dwell, is_on_its_way: bool, context: &Context) -> Dwell {
        let booked = self.beyond_own_booking(agv, dwell);
        self.bookings.push(Booking { dwell: booked, is_arrival: is_on_its_way && booked == dwell });
        self.held.insert(agv, (dwell.at, cleared_at(dwell, context)));
        booked
    }

    /// The AGV once its present work is done. `None` if that cannot be foreseen.
    pub fn vehicle(&self, agv: AgvKey) -> Option<Vehicle> {
        let vehicle = self.outlooks.get(agv).filter(|_| !self.doubtful.contains_key(agv))?.vehicle;
        let held = self.held.get(agv).filter(|&&(at, _)| at == vehicle.at);
        Some(Vehicle { reserved_until: held.map_or(-Millis::NEVER, |&(_, until)| until), ..vehicle })
    }

    pub fn free_at(&self, agv: AgvKey) -> Option<Millis> {
        Some(self.vehicle(agv)?.free_at)
    }

    /// The dwells of the AGV's order that are not over.
    pub fn dwells_ahead(&self, agv: AgvKey) -> impl Iterator<Item = Dwell> {
        self.outlooks.get(agv).into_iter().flat_map(|outlook| [outlook.loading, outlook.unloading]).flatten()
    }

    /// Books all stays and rides, with times that count from `origin`.
    pub fn book(&self, reservations: &mut Reservations, origin: Millis, tolerance: Tolerance) {
        reservations.lifts_mut().into_iter().zip(&self.lifts).for_each(|(lifts, own)| lifts.add_all(own, -origin));
        let (before, after) = tolerance.shares();
        for &Booking { dwell, is_arrival } in &self.bookings {
            let Some(capacity) = reservations.capacity(dwell.at) else { continue };
            let from = dwell.from + if is_arrival { capacity.changeover.scaled(before) } else { Millis::ZERO };
            let until = dwell.until - capacity.changeover.scaled(after);
            reservations.book_dwell(Dwell { at: dwell.at, from: from - origin, until: until - origin });
        }
    }

    /// All stays on the fleet's clock. `None` on a site with no capacity and no lift.
    pub fn reservations(&self, tolerance: Tolerance, context: &Context) -> Option<Reservations> {
        let mut reservations = context.warehouse.reservations()?;
        self.book(&mut reservations, Millis::ZERO, tolerance);
        Some(reservations)
    }
}

fn cleared_at(dwell: Dwell, context: &Context) -> Millis {
    dwell.until + context.warehouse.room(dwell.at).capacity().map_or(Millis::ZERO, |capacity| capacity.changeover)
}
