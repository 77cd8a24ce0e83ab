//! Who is at which location when, on a site whose locations have room for only so many AGVs.

use super::{Itinerary, LocationId, Millis, Stay, Vehicle};

/// How many AGVs a location serves at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capacity {
    /// At least 1.
    pub agvs: u32,
    /// From the end of one AGV's stay until the next can stand in its place.
    pub changeover: Millis,
}

/// The stays that are booked at each location. Each takes up its place for the changeover after it too.
#[derive(Debug, Default)]
pub struct Reservations {
    calendars: Vec<Calendar>,
}

impl Reservations {
    /// Takes each location's capacity, or `None` where there is no limit.
    pub fn new(capacities: impl Iterator<Item = Option<Capacity>>) -> Self {
        Self { calendars: capacities.map(|capacity| Calendar { capacity, steps: Vec::new() }).collect() }
    }

    pub fn capacity(&self, location: LocationId) -> Option<Capacity> {
        self.calendars[location.index()].capacity
    }

    /// When a stay no longer keeps the next AGV out.
    #[inline]
    pub fn cleared_at(&self, stay: Stay) -> Millis {
        stay.until + self.capacity(stay.at).map_or(Millis::ZERO, |capacity| capacity.changeover)
    }

    /// The least delay with which `stay` finds room.
    pub fn wait_for(&self, stay: Stay) -> Millis {
        self.calendars[stay.at.index()].first_room(stay.from, self.cleared_at(stay) - stay.from) - stay.from
    }

    /// Books a stay, even if there is no room for it.
    pub fn book_stay(&mut self, stay: Stay) {
        let until = self.cleared_at(stay);
        self.calendars[stay.at.index()].add(stay.from, until, 1);
    }

    /// `itinerary`, delayed until `vehicle` finds room at both ends.
    #[inline]
    pub fn fit(&self, vehicle: &Vehicle, mut itinerary: Itinerary) -> Itinerary {
        'delayed: loop {
            for (at, from, until) in self.claims(vehicle, &itinerary) {
                let room = self.calendars[at.index()].first_room(from, until - from);
                if room > from {
                    itinerary = itinerary.delayed(room - from);
                    continue 'delayed;
                }
            }
            return itinerary;
        }
    }

    /// Books both stays. `vehicle` is as it was before the itinerary.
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
            self.calendars[at.index()].add(from, until, agvs);
        }
    }

    /// The times for which the two stays take up their places. An AGV need not make room for itself, so a claim
    /// leaves out what the AGV's stay before it has already claimed at the same location.
    #[inline]
    fn claims(&self, vehicle: &Vehicle, itinerary: &Itinerary) -> [(LocationId, Millis, Millis); 2] {
        let claim = |stay: Stay, held: LocationId, held_until: Millis| {
            (stay.at, if stay.at == held { stay.from.max(held_until) } else { stay.from }, self.cleared_at(stay))
        };
        let loading = claim(itinerary.loading, vehicle.at, vehicle.reserved_until);
        [loading, claim(itinerary.unloading, loading.0, loading.2)]
    }
}

/// The timetable copies the reservations for each solution that it times, so a copy reuses its allocations.
impl Clone for Reservations {
    fn clone(&self) -> Self {
        Self { calendars: self.calendars.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.calendars.resize_with(source.calendars.len(), Calendar::default);
        for (calendar, source) in self.calendars.iter_mut().zip(&source.calendars) {
            calendar.capacity = source.capacity;
            calendar.steps.clone_from(&source.steps);
        }
    }
}

/// The number of AGVs at one location, as a step function of time.
#[derive(Clone, Debug, Default)]
struct Calendar {
    capacity: Option<Capacity>,
    /// Each moment at which the number changes, with the number from then on. The last number is 0.
    steps: Vec<(Millis, i32)>,
}

impl Calendar {
    /// The first moment, `from` or later, at which there is room for one more AGV for the whole `length`.
    #[inline]
    fn first_room(&self, mut from: Millis, length: Millis) -> Millis {
        let Some(capacity) = self.capacity.filter(|_| length > Millis::ZERO) else { return from };
        let first = self.steps.partition_point(|&(moment, _)| moment <= from).saturating_sub(1);
        for pair in self.steps[first..].windows(2) {
            let [(begins, agvs), (ends, _)] = [pair[0], pair[1]];
            if begins >= from + length {
                break;
            }
            if agvs >= capacity.agvs as i32 {
                from = ends;
            }
        }
        from
    }

    #[inline]
    fn add(&mut self, from: Millis, until: Millis, agvs: i32) {
        if self.capacity.is_none() || until <= from {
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
