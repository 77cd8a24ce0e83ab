//! Which edges an AGV may drive.

use crate::model::VehicleType;

const _: () = assert!(2 * (VehicleType::MOST_NAMED + 1) <= u64::BITS as usize);

/// A vehicle type, and whether it has a shelf on board.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Permit {
    pub vehicle_type: VehicleType,
    pub is_loaded: bool,
}

impl Permit {
    fn bit(self) -> usize {
        2 * self.vehicle_type.index() + usize::from(self.is_loaded)
    }
}

/// A set of permits, with one bit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Permits(u64);

impl Permits {
    pub const ALL: Self = Self(u64::MAX);
    pub const NONE: Self = Self(0);
    const EMPTY: Self = Self(0x5555_5555_5555_5555);

    /// With a load or without.
    pub fn of_type(vehicle_type: VehicleType) -> Self {
        Self(0b11 << Permit { vehicle_type, is_loaded: false }.bit())
    }

    /// Of all vehicle types.
    pub fn with_load(is_loaded: bool) -> Self {
        Self(Self::EMPTY.0 << u8::from(is_loaded))
    }

    pub fn allow(self, permit: Permit) -> bool {
        self.0 >> permit.bit() & 1 == 1
    }

    pub fn include(self, other: Self) -> bool {
        self.and(other) == other
    }

    pub fn care_about_loads(self) -> bool {
        (self.0 ^ self.0 >> 1) & Self::EMPTY.0 != 0
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
