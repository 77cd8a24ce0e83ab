//! Learns what the way to each location costs in congestion, whoever drives there.

use rustc_hash::FxHashMap;

use super::trips::DrivenTrip;
use crate::model::{Congestion, LocationId, Millis, Pace};

/// A location's estimate follows about this many of the last trips to it.
const TRIPS_REMEMBERED: f64 = 20.0;
/// At first, the site's estimate weighs as much as this many trips to the location itself.
const PRIOR_TRIPS: f64 = 3.0;
/// The site's estimate follows about this many of the last trips to locations that were new.
const SITE_TRIPS_REMEMBERED: f64 = 50.0;
/// A trip counts as at most this much slower or faster than foreseen, so that one breakdown does little harm.
const OUTLIER_SECONDS: f64 = 20.0;
/// A trip counts half if its AGV is this much slower than configured, and less from there on.
const DOUBTFUL_SLOWNESS: f64 = 0.05;
/// Estimates move in steps of this size, so that the plan does not change with every trip.
const STEP: Millis = Millis(100);

#[derive(Clone, Default)]
pub struct CongestionEstimates {
    locations: FxHashMap<LocationId, Estimate>,
    /// The seconds lost on the way to a typical location, and the weight of the trips that show it.
    site_seconds: f64,
    site_trips: f64,
}

/// A weighted mean of a location's own trips and of the site's estimate, whose share fades with each trip.
#[derive(Clone, Copy)]
struct Estimate {
    own_seconds: f64,
    site_share: f64,
    trips: f64,
}

impl Estimate {
    const UNVISITED: Self = Self { own_seconds: 0.0, site_share: 1.0, trips: 0.0 };
}

impl CongestionEstimates {
    /// What a transport is expected to lose.
    pub fn between(&self, pickup: LocationId, dropoff: LocationId) -> Congestion {
        let to_dropoff = if pickup == dropoff { Millis::ZERO } else { self.on_way_to(dropoff) };
        Congestion { to_pickup: self.on_way_to(pickup), to_dropoff }
    }

    /// The time that an AGV is expected to lose on its way to a location.
    pub fn on_way_to(&self, location: LocationId) -> Millis {
        let steps = (self.seconds(location).max(0.0) / STEP.seconds()).round();
        Millis(STEP.0 * steps as i64)
    }

    fn seconds(&self, location: LocationId) -> f64 {
        let estimate = self.locations.get(&location).unwrap_or(&Estimate::UNVISITED);
        estimate.own_seconds + estimate.site_share * self.site_seconds
    }

    /// Learns from a trip of an AGV with these paces. Gives how much of its time neither the learnt pace nor the new
    /// estimate explains, which may be negative.
    ///
    /// Trips of similar length cannot tell slower AGVs from more congestion. So those that keep their configured pace
    /// decide: a slow one counts little, and a fast one may only seem so because that is overrated.
    pub fn learn(&mut self, trip: &DrivenTrip, learnt: Pace, configured: Pace) -> Millis {
        let lost = trip.lost(learnt, self.on_way_to(trip.to));
        let slowness = (learnt.factor() / configured.factor() - 1.0).max(0.0);
        let doubtful_gain = (configured.of(trip.nominal) - learnt.of(trip.nominal)).max(Millis::ZERO).scaled(0.5);
        self.add(trip.to, lost - doubtful_gain, 1.0 / (1.0 + (slowness / DOUBTFUL_SLOWNESS).powi(2)));
        lost - self.on_way_to(trip.to)
    }

    fn add(&mut self, location: LocationId, lost: Millis, weight: f64) {
        let foreseen = self.seconds(location);
        let lost = lost.seconds().clamp(foreseen - OUTLIER_SECONDS, foreseen + OUTLIER_SECONDS);
        let estimate = self.locations.entry(location).or_insert(Estimate::UNVISITED);
        estimate.trips = (estimate.trips + weight).min(TRIPS_REMEMBERED);
        let gain = weight / (estimate.trips + PRIOR_TRIPS);
        estimate.own_seconds += gain * (lost - estimate.own_seconds);
        estimate.site_share *= 1.0 - gain;

        // The site's estimate stands in for locations that are seldom visited, so one busy port must not set it.
        let weight = weight / estimate.trips.max(1.0);
        self.site_trips = (self.site_trips + weight).min(SITE_TRIPS_REMEMBERED);
        self.site_seconds += weight / (self.site_trips + PRIOR_TRIPS) * (lost - self.site_seconds);
    }
}
