//! What every part of the dispatcher reads, and none of them changes.

use std::sync::Arc;

use super::Config;
use crate::model::{Congestion, Itinerary, Job, LocationId, Millis, Problem, Vehicle, VehicleType};
use crate::site::{Site, Warehouse};

#[derive(Clone)]
pub struct Context {
    pub warehouse: Arc<Warehouse>,
    pub config: Config,
    /// Until the dispatcher is given its first time, this is the time at which the state was saved.
    pub now: Millis,
    /// A problem with no jobs, so that the dispatcher times a transport just as the search does.
    timing: Arc<Problem>,
    has_slots: bool,
}

impl Context {
    pub fn new(warehouse: Arc<Warehouse>, config: Config, now: Millis) -> Self {
        let has_slots = warehouse.rooms.iter().any(|room| room.shelves.is_some());
        Self { timing: Arc::new(warehouse.problem(Vec::new())), has_slots, warehouse, config, now }
    }

    /// Whether AGVs have to take turns at some location or lift.
    pub fn has_capacities(&self) -> bool {
        self.timing.reservations.is_some()
    }

    /// Whether some location holds only so many named shelves.
    pub fn has_slots(&self) -> bool {
        self.has_slots
    }

    /// The trip to the nearest charger, at the site's speed. If closures bar them all, it is the trip once they reopen.
    pub fn trip_to_charger(&self, from: LocationId, vehicle_type: VehicleType) -> Millis {
        let warehouse =
            if self.warehouse.can_charge_from(from, vehicle_type) { &self.warehouse } else { self.warehouse.open() };
        let travel = &warehouse.site.of_type(vehicle_type).travel;
        self.timing.charging.as_ref().map_or(Millis::ZERO, |charging| charging.trip_home(travel, from))
    }

    /// The times of a transport if `vehicle` does it next, and finds room everywhere.
    pub fn itinerary(
        &self,
        vehicle: &Vehicle,
        pickup: LocationId,
        dropoff: LocationId,
        earliest: Option<Millis>,
        congestion: Congestion,
    ) -> Itinerary {
        let release = vehicle.free_at;
        let earliest = earliest.unwrap_or(release);
        let job = Job { release, earliest, congestion, ..Job::new(pickup, dropoff) };
        self.timing.itinerary(vehicle, &job, release)
    }

    pub fn site(&self) -> &Site {
        &self.warehouse.site
    }
}
