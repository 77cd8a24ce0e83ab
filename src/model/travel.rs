use std::sync::Arc;

use super::{LiftWays, Millis, limits};

/// A location's place in the site's list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocationId(pub u32);

impl LocationId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The travel times of one vehicle type, without a shelf and with one.
#[derive(Clone, Debug)]
pub struct TripTimes {
    pub empty: Arc<TravelTimes>,
    pub loaded: Arc<TravelTimes>,
}

/// The shortest driving time between every two locations.
#[derive(Debug)]
pub struct TravelTimes {
    locations: usize,
    millis: Vec<u32>,
    longest: Millis,
    is_nearly_symmetric: bool,
    lift_ways: Option<LiftWays>,
}

const _: () = assert!(limits::DURATION.0 < TravelTimes::UNREACHABLE as i64);

impl TravelTimes {
    /// Stands for "no way". It is safe to scale by any pace.
    pub const UNREACHABLE: u32 = 1 << 30;

    /// `millis` holds one row for each origin.
    pub fn new(locations: usize, millis: Vec<u32>) -> Self {
        assert_eq!(millis.len(), locations * locations);
        let trips = millis.iter().map(|&time| if time < Self::UNREACHABLE { time } else { 0 });
        let longest = Millis(trips.max().unwrap_or(0).into());
        let is_alike = |pair: usize| {
            let (from, to) = (pair % locations, pair * 7_919 / 3 % locations);
            millis[from * locations + to].abs_diff(millis[to * locations + from]) <= millis[from * locations + to] / 10
        };
        let is_nearly_symmetric = (0..2_000.min(millis.len())).all(is_alike);
        Self { locations, millis, longest, is_nearly_symmetric, lift_ways: None }
    }

    pub fn set_lift_ways(&mut self, ways: Option<LiftWays>) {
        self.lift_ways = ways;
    }

    /// `None` on a site with no lift.
    #[inline]
    pub fn lift_ways(&self) -> Option<&LiftWays> {
        self.lift_ways.as_ref()
    }

    #[inline]
    pub fn between(&self, from: LocationId, to: LocationId) -> Millis {
        Millis(self.millis[from.index() * self.locations + to.index()].into())
    }

    /// Milliseconds from one location to each of the others.
    pub fn row(&self, from: LocationId) -> &[u32] {
        &self.millis[from.index() * self.locations..][..self.locations]
    }

    /// All rows, one after the other.
    pub fn table(&self) -> &[u32] {
        &self.millis
    }

    /// Whether the way back takes about as long, in a sample of the trips.
    pub fn is_nearly_symmetric(&self) -> bool {
        self.is_nearly_symmetric
    }

    pub fn reaches(&self, from: LocationId, to: LocationId) -> bool {
        self.row(from)[to.index()] < Self::UNREACHABLE
    }

    /// `M` of Eq. 1.
    pub fn longest(&self) -> Millis {
        self.longest
    }

    pub fn locations(&self) -> usize {
        self.locations
    }
}
