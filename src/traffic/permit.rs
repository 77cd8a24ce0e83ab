//! Which edges an AGV may drive.

use crate::model::VehicleType;
use crate::site::LaneRule;

/// A vehicle type, and whether it has a shelf on board.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Permit(u8);

impl Permit {
    pub fn new(vehicle_type: VehicleType, is_loaded: bool) -> Self {
        Self(2 * vehicle_type.index() as u8 + u8::from(is_loaded))
    }
}

/// A set of permits, with one bit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Permits(u64);

impl Permits {
    pub const ALL: Self = Self(u64::MAX);

    pub fn of(rule: &LaneRule) -> Self {
        let types = [VehicleType::UNNAMED].into_iter().chain(VehicleType::named());
        let all = types.flat_map(|vehicle_type| [false, true].map(|is_loaded| (vehicle_type, is_loaded)));
        let allowed =
            all.filter(|&(vehicle_type, is_loaded)| rule.types.contains(vehicle_type) && rule.loads.allows(is_loaded));
        Self(allowed.map(|(vehicle_type, is_loaded)| 1 << Permit::new(vehicle_type, is_loaded).0).sum())
    }

    pub fn allow(self, permit: Permit) -> bool {
        self.0 >> permit.0 & 1 == 1
    }

    pub fn include(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
