//! Who rides in which lift when. A lift takes one AGV at a time, and comes for it from where its last ride ended.

use std::sync::Arc;

use super::lift_ways::{LiftStop, LiftWay, LiftWays, Passage};
use super::{LocationId, Millis, Pace, TravelTimes, TripTimes, Vehicle, VehicleType};

/// One drive from a location to another. All its waiting is done before its first ride.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Journey {
    pub from: LocationId,
    pub to: LocationId,
    pub vehicle_type: VehicleType,
    pub pace: Pace,
    pub is_loaded: bool,
    /// No lift is called for it before this.
    pub departure: Millis,
    pub arrival: Millis,
    pub way: LiftWay,
}

impl Journey {
    /// From where the vehicle is, and when it is free, with no lift chosen yet. On a free floor it takes `time`.
    pub fn of(vehicle: &Vehicle, to: LocationId, is_loaded: bool, time: Millis) -> Self {
        let Vehicle { at: from, free_at: departure, vehicle_type, pace, .. } = *vehicle;
        Self { from, to, vehicle_type, pace, is_loaded, departure, arrival: departure + time, way: LiftWay::NONE }
    }

    pub fn delayed(self, delay: Millis) -> Self {
        Self { departure: self.departure + delay, arrival: self.arrival + delay, ..self }
    }
}

/// An AGV has the cabin from when it begins to drive in until it has driven out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ride {
    pub from: LiftStop,
    pub to: LiftStop,
    pub enters: Millis,
    pub leaves: Millis,
}

impl Ride {
    pub fn lift(&self) -> usize {
        self.from.lift as usize
    }

    fn delayed(self, delay: Millis) -> Self {
        Self { enters: self.enters + delay, leaves: self.leaves + delay, ..self }
    }
}

/// The rides that are booked. Before the first, each cabin stands at its first stop.
#[derive(Debug)]
pub struct Lifts {
    /// For each vehicle type.
    times: Arc<[TripTimes]>,
    /// From when one AGV has left a cabin until the next can drive in.
    changeover: Millis,
    /// For each lift, in the order of time.
    rides: Vec<Vec<Ride>>,
}

impl Lifts {
    pub fn new(lifts: usize, times: Arc<[TripTimes]>, changeover: Millis) -> Self {
        Self { times, changeover, rides: vec![Vec::new(); lifts] }
    }

    /// Books a journey that begins now, and gives it with the waiting that this takes.
    pub fn begin(&mut self, unhindered: Journey) -> Journey {
        self.forget_before(unhindered.departure);
        let journey = self.fit(unhindered, None);
        self.book(&journey);
        journey
    }

    /// It keeps the last ride of each lift before `moment`, which tells where the cabin is.
    pub fn forget_before(&mut self, moment: Millis) {
        for rides in &mut self.rides {
            rides.drain(..rides.partition_point(|ride| ride.leaves <= moment).saturating_sub(1));
        }
    }

    /// Adds the rides of `other`, on a clock that is ahead by `step`.
    pub fn add_all(&mut self, other: &Self, step: Millis) {
        for ride in other.rides.iter().flatten() {
            self.rides.get_mut(ride.lift()).into_iter().for_each(|rides| insert(rides, ride.delayed(step)));
        }
    }

    pub fn shift_times(&mut self, step: Millis) {
        self.rides.iter_mut().flatten().for_each(|ride| *ride = ride.delayed(step));
    }

    #[inline]
    pub fn are_needed_for(&self, journey: &Journey) -> bool {
        ways(&self.times, journey).is_some()
    }

    /// The journey by the way that arrives first, and no sooner than it does now. Like traffic control, it takes
    /// another lift if that is sooner. `before` is the same AGV's last journey, if that is not booked yet.
    pub fn fit(&self, journey: Journey, before: Option<&Journey>) -> Journey {
        let Some(ways) = ways(&self.times, &journey) else { return journey };
        let passages = || ways.between(journey.from.index(), journey.to.index());
        let Some(quickest) = passages().min_by_key(|passage| passage.total) else { return journey };
        let least = journey.departure + journey.pace.of(table(&self.times, &journey).between(journey.from, journey.to));
        let own_ride = before.and_then(|&before| self.rides_of(before).last());
        let mut best = Journey { arrival: Millis::NEVER, ..journey };
        for passage in passages().filter(|passage| passage.stages.len() <= quickest.stages.len()) {
            let mut arrival = journey.arrival.max(least + journey.pace.of(passage.total - quickest.total));
            while arrival < best.arrival {
                let waits = rides(passage, journey.pace, arrival)
                    .map(|ride| self.first_room(&ride, journey.departure, own_ride.as_ref()) - ride.enters);
                match waits.max().filter(|&wait| wait > Millis::ZERO) {
                    Some(wait) => arrival += wait,
                    None => best = Journey { arrival, way: passage.way, ..journey },
                }
            }
        }
        best
    }

    /// When the ride can begin at the earliest, if the lift is called at `call` or once it is free.
    fn first_room(&self, ride: &Ride, call: Millis, own_ride: Option<&Ride>) -> Millis {
        let booked = &self.rides[ride.lift()];
        let (earlier, later) = booked.split_at(booked.partition_point(|other| other.enters <= ride.enters));
        let own_ride = own_ride.filter(|own| own.lift() == ride.lift());
        let last = earlier.last().into_iter().chain(own_ride).max_by_key(|last| last.enters);
        let after = |last: &Ride| self.ready_after(last, ride.from).max(call + empty_run(last.to, ride.from));
        let mut enters = ride.enters.max(last.map_or(call + ride.from.height, after));
        for next in later {
            if self.ready_after(&ride.delayed(enters - ride.enters), next.from) <= next.enters {
                break;
            }
            enters = after(next);
        }
        enters
    }

    /// When an AGV can drive in at `stop`, if it is the next after `ride`.
    #[inline]
    fn ready_after(&self, ride: &Ride, stop: LiftStop) -> Millis {
        ride.leaves + empty_run(ride.to, stop).max(self.changeover)
    }

    /// Those of a journey that `fit` has given.
    pub fn rides_of(&self, journey: Journey) -> impl Iterator<Item = Ride> {
        rides_of(&self.times, journey)
    }

    /// Books its rides, even if there is no room for them.
    pub fn book(&mut self, journey: &Journey) {
        rides_of(&self.times, *journey).for_each(|ride| insert(&mut self.rides[ride.lift()], ride));
    }

    /// Undoes `book`.
    pub fn cancel(&mut self, journey: &Journey) {
        for ride in rides_of(&self.times, *journey) {
            let booked = &mut self.rides[ride.lift()];
            if let Some(place) = booked.iter().rposition(|other| *other == ride) {
                booked.remove(place);
            }
        }
    }
}

/// The timetable copies the bookings for each solution that it times, so a copy reuses its allocations.
impl Clone for Lifts {
    fn clone(&self) -> Self {
        Self { times: self.times.clone(), changeover: self.changeover, rides: self.rides.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        (self.times, self.changeover) = (source.times.clone(), source.changeover);
        self.rides.clone_from(&source.rides);
    }
}

fn insert(rides: &mut Vec<Ride>, ride: Ride) {
    rides.insert(rides.partition_point(|other| other.enters <= ride.enters), ride);
}

fn empty_run(from: LiftStop, to: LiftStop) -> Millis {
    (to.height - from.height).abs()
}

#[inline]
fn table<'a>(times: &'a [TripTimes], journey: &Journey) -> &'a TravelTimes {
    let times = times.get(journey.vehicle_type.index()).unwrap_or(&times[0]);
    if journey.is_loaded { &times.loaded } else { &times.empty }
}

/// `None` if the journey takes no lift.
#[inline]
fn ways<'a>(times: &'a [TripTimes], journey: &Journey) -> Option<&'a LiftWays> {
    table(times, journey).lift_ways().filter(|ways| ways.takes_lift(journey.from.index(), journey.to.index()))
}

fn rides_of(times: &[TripTimes], journey: Journey) -> impl Iterator<Item = Ride> {
    let ways = ways(times, &journey);
    let passage = ways
        .and_then(|ways| ways.between(journey.from.index(), journey.to.index()).find(|other| other.way == journey.way));
    passage.into_iter().flat_map(move |passage| rides(passage, journey.pace, journey.arrival))
}

/// They are counted back from the arrival.
#[inline]
fn rides(passage: Passage, pace: Pace, arrival: Millis) -> impl Iterator<Item = Ride> {
    let moment = move |driven: Millis| arrival - pace.of(passage.total - driven.clamp(Millis::ZERO, passage.total));
    passage.stages.iter().map(move |stage| {
        let [from, to] = stage.stops;
        let [begins, ends] = [stage.begins, stage.ends].map(|time| passage.before + time);
        Ride { from, to, enters: moment(begins - from.doorway), leaves: moment(ends + to.doorway) }
    })
}
