//! Who is where when, on a site that has lifts, or whose locations have room for only so many AGVs.

use std::sync::Arc;

use super::{Dwell, Itinerary, Lifts, LocationId, Millis, Ride, Vehicle};

/// How many AGVs a location serves at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capacity {
    /// At least 1.
    pub agvs: u32,
    /// From the end of one AGV's dwell until the next can stand in its place.
    pub changeover: Millis,
}

/// The dwells that are booked at each location. Each takes up its place for the changeover after it too.
#[derive(Debug)]
pub struct Reservations {
    /// For each location, the position of its calendar, if it has a capacity.
    positions: Arc<[Option<u32>]>,
    calendars: Vec<Calendar>,
    lifts: Option<Lifts>,
}

impl Reservations {
    /// Takes each location's capacity, or `None` where there is no limit.
    pub fn new(capacities: impl Iterator<Item = Option<Capacity>>) -> Self {
        let mut calendars = Vec::new();
        let mut add = |capacity| {
            calendars.push(Calendar { capacity, steps: Vec::new() });
            calendars.len() as u32 - 1
        };
        Self { positions: capacities.map(|capacity| capacity.map(&mut add)).collect(), calendars, lifts: None }
    }

    pub fn with_lifts(self, lifts: Option<Lifts>) -> Self {
        Self { lifts, ..self }
    }

    pub fn lifts_mut(&mut self) -> Option<&mut Lifts> {
        self.lifts.as_mut()
    }

    #[inline]
    pub fn has_lifts(&self) -> bool {
        self.lifts.is_some()
    }

    /// Those of an itinerary that `fit` has given.
    pub fn rides(&self, vehicle: &Vehicle, itinerary: &Itinerary) -> impl Iterator<Item = Ride> {
        let journeys = itinerary.journeys(vehicle);
        self.lifts.iter().flat_map(move |lifts| journeys.into_iter().flat_map(|journey| lifts.rides_of(journey)))
    }

    /// A copy that is enough for planning one more dwell, not before `from`, at each of `dwells`. It leaves out the
    /// past, and every location where nobody can be in the way, so it is quicker to copy and to book.
    pub fn narrowed_to(&self, dwells: impl Iterator<Item = LocationId>, from: Millis) -> Self {
        let mut dwells: Vec<LocationId> = dwells.collect();
        dwells.sort_unstable();
        let mut positions = vec![None; self.positions.len()];
        let mut calendars = Vec::new();
        for dwells in dwells.chunk_by(LocationId::eq) {
            let Some(calendar) = self.calendar(dwells[0]) else { continue };
            let steps = &calendar.steps[calendar.step_in_force(from)..];
            if dwells.len() > calendar.capacity.agvs as usize || steps.len() > 1 {
                positions[dwells[0].index()] = Some(calendars.len() as u32);
                calendars.push(Calendar { capacity: calendar.capacity, steps: steps.to_vec() });
            }
        }
        let mut lifts = self.lifts.clone();
        lifts.iter_mut().for_each(|lifts| lifts.forget_before(from));
        Self { positions: positions.into(), calendars, lifts }
    }

    #[inline]
    fn calendar(&self, location: LocationId) -> Option<&Calendar> {
        Some(&self.calendars[self.positions[location.index()]? as usize])
    }

    #[inline]
    pub fn capacity(&self, location: LocationId) -> Option<Capacity> {
        Some(self.calendar(location)?.capacity)
    }

    #[inline]
    fn first_room(&self, at: LocationId, from: Millis, until: Millis) -> Millis {
        self.calendar(at).map_or(from, |calendar| calendar.first_room(from, until - from))
    }

    #[inline]
    fn add_at(&mut self, at: LocationId, from: Millis, until: Millis, agvs: i32) {
        if let Some(position) = self.positions[at.index()] {
            self.calendars[position as usize].add(from, until, agvs);
        }
    }

    /// When a dwell no longer keeps the next AGV out.
    #[inline]
    pub fn cleared_at(&self, dwell: Dwell) -> Millis {
        dwell.until + self.capacity(dwell.at).map_or(Millis::ZERO, |capacity| capacity.changeover)
    }

    /// The least delay with which `dwell` finds room.
    pub fn wait_for(&self, dwell: Dwell) -> Millis {
        self.first_room(dwell.at, dwell.from, self.cleared_at(dwell)) - dwell.from
    }

    /// Books a dwell, even if there is no room for it.
    pub fn book_dwell(&mut self, dwell: Dwell) {
        self.add_at(dwell.at, dwell.from, self.cleared_at(dwell), 1);
    }

    /// `itinerary`, delayed until `vehicle` finds room at both ends, and in the lifts on its way.
    #[inline]
    pub fn fit(&self, vehicle: &Vehicle, mut itinerary: Itinerary) -> Itinerary {
        if let Some(lifts) = &self.lifts {
            return self.fit_with_rides(lifts, vehicle, itinerary);
        }
        'delayed: loop {
            for (at, from, until) in self.claims(vehicle, &itinerary) {
                let room = self.first_room(at, from, until);
                if room > from {
                    itinerary = itinerary.delayed(room - from);
                    continue 'delayed;
                }
            }
            return itinerary;
        }
    }

    /// A trip by lift begins when it is due, as a lift serves only who has called it, and does its waiting there.
    #[inline(never)]
    fn fit_with_rides(&self, lifts: &Lifts, vehicle: &Vehicle, mut itinerary: Itinerary) -> Itinerary {
        let takes_lift = itinerary.journeys(vehicle).map(|journey| lifts.are_needed_for(&journey));
        let mut end = 0;
        while end < 2 {
            let journeys = itinerary.journeys(vehicle);
            let journey = lifts.fit(journeys[end], journeys[..end].last());
            itinerary.ways[end] = journey.way;
            let late = journey.arrival - journeys[end].arrival;
            let (at, from, until) = self.claims(vehicle, &itinerary)[end];
            let no_room = self.first_room(at, from + late, until + late) - (from + late);
            // A wait for room falls back to the last trip that takes a lift, or else to the start.
            let waiting = (0..=end).rev().find(|&trip| takes_lift[trip]);
            let delayed = itinerary.delayed(late + no_room);
            itinerary = match waiting {
                None => delayed,
                Some(0) => Itinerary { start: itinerary.start, ..delayed },
                Some(_) => Itinerary { unloading: delayed.unloading, ..itinerary },
            };
            end = if no_room > Millis::ZERO { waiting.unwrap_or(0) } else { end + 1 };
        }
        itinerary
    }

    /// Books both dwells, and the rides. `vehicle` is as it was before the itinerary.
    #[inline]
    pub fn book(&mut self, vehicle: &Vehicle, itinerary: &Itinerary) {
        self.add(vehicle, itinerary, 1);
    }

    /// Undoes `book` with the same arguments.
    #[inline]
    pub fn cancel(&mut self, vehicle: &Vehicle, itinerary: &Itinerary) {
        self.add(vehicle, itinerary, -1);
    }

    #[inline]
    fn add(&mut self, vehicle: &Vehicle, itinerary: &Itinerary, agvs: i32) {
        for (at, from, until) in self.claims(vehicle, itinerary) {
            self.add_at(at, from, until, agvs);
        }
        if let Some(lifts) = &mut self.lifts {
            for journey in itinerary.journeys(vehicle) {
                if agvs > 0 { lifts.book(&journey) } else { lifts.cancel(&journey) }
            }
        }
    }

    /// The times for which the two dwells take up their places. An AGV need not make room for itself, so a claim
    /// leaves out what the AGV's dwell before it has already claimed at the same location.
    #[inline]
    fn claims(&self, vehicle: &Vehicle, itinerary: &Itinerary) -> [(LocationId, Millis, Millis); 2] {
        let claim = |dwell: Dwell, held: LocationId, held_until: Millis| {
            (dwell.at, if dwell.at == held { dwell.from.max(held_until) } else { dwell.from }, self.cleared_at(dwell))
        };
        let loading = claim(itinerary.loading, vehicle.at, vehicle.reserved_until);
        [loading, claim(itinerary.unloading, loading.0, loading.2)]
    }
}

/// The timetable copies the reservations for each solution that it times, so a copy reuses its allocations.
impl Clone for Reservations {
    fn clone(&self) -> Self {
        Self { positions: self.positions.clone(), calendars: self.calendars.clone(), lifts: self.lifts.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        if !Arc::ptr_eq(&self.positions, &source.positions) {
            return *self = source.clone();
        }
        self.lifts.clone_from(&source.lifts);
        for (calendar, source) in self.calendars.iter_mut().zip(&source.calendars) {
            calendar.steps.clone_from(&source.steps);
        }
    }
}

/// The number of AGVs at one location, as a step function of time.
#[derive(Clone, Debug)]
struct Calendar {
    capacity: Capacity,
    /// Each moment at which the number changes, with the number from then on. The last number is 0.
    steps: Vec<(Millis, i32)>,
}

impl Calendar {
    /// The first moment, `from` or later, at which there is room for one more AGV for the whole `length`.
    #[inline]
    fn first_room(&self, mut from: Millis, length: Millis) -> Millis {
        if length <= Millis::ZERO {
            return from;
        }
        for pair in self.steps[self.step_in_force(from)..].windows(2) {
            let [(begins, agvs), (ends, _)] = [pair[0], pair[1]];
            if begins >= from + length {
                break;
            }
            if agvs >= self.capacity.agvs as i32 {
                from = ends;
            }
        }
        from
    }

    /// The position of the last step that is not after `moment`, or else of the first.
    #[inline]
    fn step_in_force(&self, moment: Millis) -> usize {
        self.steps.partition_point(|&(other, _)| other <= moment).saturating_sub(1)
    }

    #[inline]
    fn add(&mut self, from: Millis, until: Millis, agvs: i32) {
        if until <= from {
            return;
        }
        let first = self.step_at(from);
        let last = self.step_at(until);
        self.steps[first..last].iter_mut().for_each(|step| step.1 += agvs);
        for step in [last, first] {
            if self.steps[step].1 == self.agvs_before(step) {
                self.steps.remove(step);
            }
        }
    }

    /// The position of the step at `moment`, which is added if there is none.
    #[inline]
    fn step_at(&mut self, moment: Millis) -> usize {
        let position = self.steps.partition_point(|&(other, _)| other < moment);
        if self.steps.get(position).is_none_or(|&(other, _)| other != moment) {
            self.steps.insert(position, (moment, self.agvs_before(position)));
        }
        position
    }

    #[inline]
    fn agvs_before(&self, step: usize) -> i32 {
        step.checked_sub(1).map_or(0, |before| self.steps[before].1)
    }
}
