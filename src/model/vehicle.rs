//! An AGV in the numbers that the search works with.

use super::{LocationId, Millis, Pace, VehicleType};

/// An AGV as the search sees it: where it will be, and when, once its present work is done.
#[derive(Clone, Copy, Debug)]
pub struct Vehicle {
    pub at: LocationId,
    pub free_at: Millis,
    pub pace: Pace,
    pub vehicle_type: VehicleType,
    /// `None` if it never needs a charger.
    pub level: Option<f64>,
    /// Up to this time, the reservations hold its place at `at` for it.
    pub reserved_until: Millis,
}

impl Vehicle {
    /// One that has no reservation, and names no type.
    pub fn new(at: LocationId, free_at: Millis, pace: Pace, level: Option<f64>) -> Self {
        Self { at, free_at, pace, vehicle_type: VehicleType::UNNAMED, level, reserved_until: -Millis::NEVER }
    }
}
