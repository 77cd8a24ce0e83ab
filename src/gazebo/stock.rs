//! Which shelves are to be seen, as the AGVs' statuses tell.
//!
//! Each location has one shelf model, and so has each AGV. A shelf rides along by being sunk under the floor at the
//! location, and raised on the AGV.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::shelf::Shelf;
use crate::model::{AgvId, LocationId};
use crate::protocol::{Activity, AgvStatus, Load};
use crate::site::Warehouse;

/// The name and the position that a location's shelf model should have.
#[derive(Clone, Debug, PartialEq)]
pub struct Placement {
    pub model: String,
    pub position: [f64; 3],
}

#[derive(Default)]
struct Carrier {
    location: Option<LocationId>,
    has_taken_shelf: bool,
    is_raised: bool,
}

pub struct Stock<'a> {
    warehouse: &'a Warehouse,
    /// How many shelves stand at each location that may have any.
    shelves: BTreeMap<LocationId, usize>,
    carriers: FxHashMap<AgvId, Carrier>,
}

impl<'a> Stock<'a> {
    /// If the scenario names no shelves, one stands at each location that is not a port, a charger or for parking.
    pub fn new(warehouse: &'a Warehouse) -> Self {
        let is_for_agvs = |at: &LocationId| warehouse.chargers.contains(at) || warehouse.parking.contains(at);
        let unnamed = |at| (at, usize::from(warehouse.shelves.is_empty() && !is_port(warehouse, at)));
        let locations = warehouse.site.locations.all().filter(|&at| warehouse.site.stop(at) == at);
        let mut shelves: BTreeMap<_, _> = locations.filter(|at| !is_for_agvs(at)).map(unnamed).collect();
        warehouse.shelves.values().for_each(|&at| *shelves.entry(warehouse.site.stop(at)).or_default() += 1);
        Self { warehouse, shelves, carriers: FxHashMap::default() }
    }

    pub fn shelf(&self) -> Shelf {
        Shelf { robot_radius: self.warehouse.robot_radius.max(0.05) }
    }

    pub fn placements(&self) -> impl Iterator<Item = Placement> {
        self.shelves.iter().filter_map(|(&at, &shelves)| {
            let point = self.warehouse.site.point(at)?;
            let z = if shelves > 0 { 0.0 } else { -self.shelf().hidden_depth() };
            Some(Placement { model: format!("0_shelf_{}", at.0), position: [point.x, point.y, z] })
        })
    }

    /// The position that the AGV's lift should have, in metres.
    pub fn lift(&self, agv: &AgvId) -> f64 {
        let is_raised = self.carriers.get(agv).is_some_and(|carrier| carrier.is_raised);
        if is_raised { self.shelf().hidden_depth() } else { 0.0 }
    }

    /// Shelves change hands when loading or unloading begins, so that Gazebo has time to follow while the AGV stands.
    /// Tells whether one has.
    pub fn take_status(&mut self, status: &AgvStatus) -> bool {
        let carrier = self.carriers.entry(status.agv_id.clone()).or_default();
        let named = status.location.as_ref().and_then(|name| self.warehouse.site.locations.get(name));
        carrier.location = named.or(carrier.location);
        carrier.is_raised = status.load == Load::Shelf || status.activity == Activity::Loading;
        let has_taken_shelf = carrier.is_raised && status.activity != Activity::Unloading;
        if std::mem::replace(&mut carrier.has_taken_shelf, has_taken_shelf) == has_taken_shelf {
            return false;
        }
        if let Some(at) = carrier.location
            && let Some(shelves) = self.shelves.get_mut(&at)
        {
            // At a port, the shelf before has gone onto the truck.
            let others = if is_port(self.warehouse, at) { 0 } else { *shelves };
            *shelves = if has_taken_shelf { others.saturating_sub(1) } else { others + 1 };
        }
        true
    }
}

fn is_port(warehouse: &Warehouse, stop: LocationId) -> bool {
    warehouse.ports.iter().any(|&port| warehouse.site.stop(port) == stop)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Scenario;

    #[test]
    fn a_shelf_leaves_its_rack_rides_along_and_stands_at_the_port() {
        let scenario = Scenario::load("examples/small.yaml").unwrap();
        let (warehouse, mut stock) = (&scenario.warehouse, Stock::new(&scenario.warehouse));
        let mut report = |activity, load, at: &str| {
            let status =
                AgvStatus { agv_id: "agv1".into(), activity, load, location: Some(at.into()), ..AgvStatus::default() };
            stock.take_status(&status);
            let stands_at = |name| {
                let point = warehouse.site.point(warehouse.site.locations.get(name).unwrap()).unwrap();
                stock.placements().any(|placement| placement.position == [point.x, point.y, 0.0])
            };
            [stands_at("rack1"), stock.lift(&status.agv_id) > 0.0, stands_at("dock1"), stands_at("bay1")]
        };
        assert_eq!(report(Activity::ToPickup, Load::Empty, "dock1"), [true, false, false, false]);
        assert_eq!(report(Activity::Loading, Load::Empty, "rack1"), [false, true, false, false]);
        assert_eq!(report(Activity::ToDropoff, Load::Shelf, "rack1"), [false, true, false, false]);
        assert_eq!(report(Activity::Unloading, Load::Shelf, "dock1"), [false, true, true, false]);
        assert_eq!(report(Activity::Idle, Load::Empty, "dock1"), [false, false, true, false]);
        // With no time to load or unload, those statuses may never be sent.
        assert_eq!(report(Activity::ToDropoff, Load::Shelf, "dock1"), [false, true, false, false]);
        assert_eq!(report(Activity::Idle, Load::Empty, "rack1"), [true, false, false, false]);
    }
}
