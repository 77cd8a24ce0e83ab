//! One number for all that a scenario says of its site and its fleet.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use super::floor::Floor;
use super::warehouse::Warehouse;

impl Warehouse {
    /// Changes with the scenario, and not with closures. By it, other nodes know when to read their scenario again.
    pub fn digest(&self) -> u64 {
        let Self { site, load_time, unload_time, robot_radius, agvs, battery, chargers, parking, rooms, .. } =
            self.open();
        let hasher = &mut FxHasher::default();
        // The text stands in for the numbers that have no hash of their own.
        format!("{:?}", (load_time, unload_time, robot_radius, agvs, battery, site.speed, site.motion)).hash(hasher);
        format!("{:?}", (chargers, parking, rooms, &self.headings, &self.handshakes, &self.vda5050, &site.resources))
            .hash(hasher);
        let rules = |at| site.lanes()?.names.station_rules(site.name(at), site.node(at)?);
        site.locations.all().for_each(|at| format!("{:?}", (site.name(at), site.point(at), rules(at))).hash(hasher));
        match site.floor.as_deref() {
            Some(Floor::Grid(cells)) => (&cells.blocked, cells.width).hash(hasher),
            Some(Floor::Occupancy(floor)) => (&floor.clear.blocked, floor.clear.width).hash(hasher),
            Some(Floor::Lanes(roadmap)) => roadmap
                .edges()
                .iter()
                .for_each(|edge| format!("{:?}", (roadmap[edge.from], roadmap.label(edge.from), edge)).hash(hasher)),
            None => site.travel.table().hash(hasher),
        }
        hasher.finish()
    }
}
