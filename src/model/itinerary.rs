//! The times of one transport. The search, the dispatcher and the reservations all go by these.

use super::{Journey, LiftWay, LocationId, Millis, Vehicle};

/// The time for which an AGV stands at a location to load or to unload.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dwell {
    pub at: LocationId,
    pub from: Millis,
    pub until: Millis,
}

impl Dwell {
    #[inline]
    pub fn delayed(self, delay: Millis) -> Self {
        Self { from: self.from + delay, until: self.until + delay, ..self }
    }
}

/// A transport that waits only before a lift. Otherwise, an AGV that would be early leaves later instead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Itinerary {
    /// When the AGV leaves for the pickup.
    pub start: Millis,
    /// The way to the pickup on a free floor.
    pub empty_trip: Millis,
    pub loading: Dwell,
    pub unloading: Dwell,
    /// The lifts that the empty trip takes, and the loaded one, once they have been chosen.
    pub ways: [LiftWay; 2],
}

impl Itinerary {
    #[inline]
    pub fn finish(&self) -> Millis {
        self.unloading.until
    }

    /// The empty trip and the loaded one. `vehicle` is as it was before them.
    #[inline]
    pub fn journeys(&self, vehicle: &Vehicle) -> [Journey; 2] {
        let journey = |at, free_at, goal: Dwell, is_loaded: bool| Journey {
            way: self.ways[usize::from(is_loaded)],
            ..Journey::of(&Vehicle { at, free_at, ..*vehicle }, goal.at, is_loaded, goal.from - free_at)
        };
        let Self { start, loading, unloading, .. } = *self;
        [journey(vehicle.at, start, loading, false), journey(loading.at, loading.until, unloading, true)]
    }

    #[inline]
    pub fn delayed(mut self, delay: Millis) -> Self {
        self.start += delay;
        (self.loading, self.unloading) = (self.loading.delayed(delay), self.unloading.delayed(delay));
        self
    }
}
