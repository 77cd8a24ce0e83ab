//! Who may drive a lane, and its course.

use std::sync::Arc;

use super::labels::{EdgeLabel, Manner};
use crate::model::{Point, VehicleType};

/// A set of vehicle types, with one bit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TypeSet(u32);

impl TypeSet {
    pub const ALL: Self = Self(u32::MAX);

    pub fn only(vehicle_type: VehicleType) -> Self {
        Self(1 << vehicle_type.index())
    }

    pub fn contains(self, vehicle_type: VehicleType) -> bool {
        self.0 >> vehicle_type.index() & 1 == 1
    }
}

/// Whether AGVs may drive there without a shelf, and with one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loads {
    pub empty: bool,
    pub loaded: bool,
}

impl Loads {
    pub const BOTH: Self = Self { empty: true, loaded: true };
    pub const NONE: Self = Self { empty: false, loaded: false };

    pub fn allows(self, is_loaded: bool) -> bool {
        if is_loaded { self.loaded } else { self.empty }
    }

    pub fn and(self, other: Self) -> Self {
        Self { empty: self.empty && other.empty, loaded: self.loaded && other.loaded }
    }

    pub fn or(self, other: Self) -> Self {
        Self { empty: self.empty || other.empty, loaded: self.loaded || other.loaded }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct LaneRule {
    pub types: TypeSet,
    pub loads: Loads,
    /// The points between the lane's ends, if it is not straight.
    pub curve: Vec<Point>,
    pub label: Option<Arc<EdgeLabel>>,
}

impl LaneRule {
    pub const PLAIN: Self = Self { types: TypeSet::ALL, loads: Loads::BOTH, curve: Vec::new(), label: None };

    /// The rule of a straight lane that is open to all. A `speed_limit` of 0 means that it has none.
    pub fn labelled(id: Option<String>, speed_limit: f64, manner: Manner) -> Self {
        let manner = Manner { max_speed: (speed_limit > 0.0).then_some(speed_limit), ..manner };
        Self { label: Some(EdgeLabel { id: id.filter(|id| !id.is_empty()), manner }.into()), ..Self::PLAIN }
    }
}
