//! The times of one transport. The search, the dispatcher and the reservations all go by these.

use super::{LocationId, Millis};

/// The time for which an AGV stands at a location to load or to unload.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dwell {
    pub at: LocationId,
    pub from: Millis,
    pub until: Millis,
}

/// A transport that never waits once it has started. An AGV that would be early leaves later instead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Itinerary {
    /// When the AGV leaves for the pickup.
    pub start: Millis,
    /// The way to the pickup on a free floor.
    pub empty_trip: Millis,
    pub loading: Dwell,
    pub unloading: Dwell,
}

impl Itinerary {
    #[inline]
    pub fn finish(&self) -> Millis {
        self.unloading.until
    }

    #[inline]
    pub fn delayed(mut self, delay: Millis) -> Self {
        self.start += delay;
        for dwell in [&mut self.loading, &mut self.unloading] {
            dwell.from += delay;
            dwell.until += delay;
        }
        self
    }
}
