//! Findings about the floor's keys, where they are missing, have no effect or work against each other.

use itertools::Itertools;

use super::Findings;
use crate::document::Field;
use crate::model::{Job, Millis, Task, VehicleType};
use crate::roadmap::Resource;
use crate::site::Warehouse;

pub fn about_the_site(root: &Field, warehouse: &Warehouse, findings: &mut Findings) {
    let site = &warehouse.site;
    for key in ["acceleration", "turn_speed"].into_iter().filter(|key| site.floor.is_none() && root.get(key).is_given())
    {
        findings.warn(format!("{key}: has no effect on travel times, as those of a `matrix` are taken as they are"));
    }
    if let Some(lanes) = site.lanes().filter(|lanes| lanes.names.tells_types_apart) {
        let cause = format!("the map has different lanes for the vehicle types {:?}", lanes.names.vehicle_types());
        if let Some(agv) = warehouse.agvs.iter().find(|agv| agv.vehicle_type == VehicleType::UNNAMED) {
            findings.problem(format!("agvs: {:?} needs a `vehicle_type`, as {cause}", agv.id));
        } else if warehouse.agvs.is_empty() {
            findings.warn(format!("{cause}. List each AGV with its `vehicle_type`, or it may drive them all"));
        }
    }
    if root.get("lift_time").is_given() && !site.resources.iter().any(Resource::is_lift) {
        findings.warn("lift_time: has no effect, as the site has no lift. Name one under `lifts`");
    }
    about_capacities(root, warehouse, findings);
    for &place in warehouse.parking.iter().filter(|place| warehouse.chargers.contains(place)) {
        let name = site.name(place);
        findings.warn(format!("parking: {name:?} is also a charger, so an AGV that waits there is in the way"));
    }
}

fn about_capacities(root: &Field, warehouse: &Warehouse, findings: &mut Findings) {
    const NO_CAPACITY: &str = "has no effect without a `location_capacity`";
    let site = &warehouse.site;
    if root.get("changeover_time").is_given() && !warehouse.has_capacities() {
        findings.warn(format!("changeover_time: {NO_CAPACITY}"));
    }
    for (name, field) in root.get("places").entries().unwrap_or_default() {
        let is_unlimited = site.locations.get(name.trim()).is_some_and(|at| warehouse.room(at).agvs.is_none());
        if is_unlimited && field.get("changeover_time").is_given() {
            findings.warn(field.get("changeover_time").error(NO_CAPACITY));
        }
    }
    let mut capacities = warehouse.rooms.iter().filter_map(|room| room.capacity());
    let takes_no_time = capacities.all(|capacity| warehouse.handling() + capacity.changeover == Millis::ZERO);
    if warehouse.has_capacities() && takes_no_time {
        findings.warn("location_capacity: has no effect, as loading, unloading and the changeover take no time");
    }
    for (agvs, at) in warehouse.agvs.iter().map(|agv| agv.at).sorted().dedup_with_count() {
        if let Some(capacity) = warehouse.room(at).agvs.filter(|&capacity| agvs > capacity as usize) {
            findings.warn(format!("agvs: {agvs} start at {:?}, which has room for {capacity}", site.name(at)));
        }
    }
}

pub fn about_the_tasks(warehouse: &Warehouse, tasks: &[Task], jobs: &[Job], findings: &mut Findings) {
    let has_slots = warehouse.rooms.iter().any(|room| room.shelves.is_some());
    if has_slots && !tasks.is_empty() && tasks.iter().all(|task| task.shelf.is_none()) {
        findings.warn("shelf_slots: has no effect on these tasks, as none of them names a `shelf`");
    }
    let mut is_used = vec![false; warehouse.rooms.len()];
    jobs.iter().flat_map(|job| [job.pickup, job.dropoff]).for_each(|at| is_used[at.index()] = true);
    for &place in warehouse.parking.iter().filter(|place| is_used[place.index()]) {
        let name = warehouse.site.name(place);
        findings.warn(format!("parking: tasks load or unload at {name:?}, so an AGV that waits there is in the way"));
    }
}
