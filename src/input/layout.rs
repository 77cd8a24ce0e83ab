//! A scenario's map or matrix, and its locations.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::{Findings, equipment, rules};
use crate::document::Field;
use crate::model::{LocationId, Millis, Motion, Point, TravelTimes, limits};
use crate::roadmap::{Hazard, NamedNode, Rule};
use crate::site::{Aliases, Floor, Locations, MapOptions, Place, Site, Spot, Stations, read_map};

pub const SLOWEST: f64 = 0.001;
pub const FASTEST: f64 = 1_000.0;

pub struct Layout {
    pub site: Site,
    /// Of an AGV that has no speed of its own. The site's travel times may assume another.
    pub speed: f64,
    pub robot_radius: f64,
    /// The chargers that the map itself marks.
    pub chargers: Vec<LocationId>,
    /// The locations that could not be put on the map. Each has its error, so a use of one gets no second.
    pub misplaced: FxHashSet<String>,
    /// The map's rules that no AGV can keep.
    pub hazards: Vec<Hazard>,
    pub waived: Vec<Rule>,
}

pub fn read(root: &Field, folder: &Path, findings: &mut Findings) -> Option<Layout> {
    let speed = findings.ok_or_note(root.get("speed").number_or(1.0, SLOWEST, FASTEST)).unwrap_or(1.0);
    let (map, matrix) = (root.get("map"), root.get("matrix"));
    if map.is_given() == matrix.is_given() {
        findings.problem("give either `map` and `locations`, or `matrix`");
        return None;
    }
    let motion = findings.ok_or_note(read_motion(root)).unwrap_or_default();
    if map.is_given() {
        return read_floor(root, folder, speed, motion, findings);
    }
    for key in ["locations", "keepout", "doors", "lifts", "waive"].into_iter().filter(|key| root.get(key).is_given()) {
        findings.problem(format!("{key}: needs a `map`, and this scenario has a `matrix`"));
    }
    let (locations, travel) = findings.ok_or_note(read_matrix(&matrix))?;
    let site = Site::of_times(locations.into(), travel, speed, motion);
    let (chargers, misplaced, hazards, waived) = Default::default();
    Some(Layout { site, speed, robot_radius: 0.0, chargers, misplaced, hazards, waived })
}

fn read_motion(root: &Field) -> Result<Motion, String> {
    let rate = |key| root.get(key).optional(|field| field.number_within(0.001, 1_000.0));
    Ok(Motion { acceleration: rate("acceleration")?, turn_speed: rate("turn_speed")? })
}

fn read_floor(root: &Field, folder: &Path, speed: f64, motion: Motion, findings: &mut Findings) -> Option<Layout> {
    let options = findings.ok_or_note(read_options(root, folder, speed))?;
    let path = folder.join(findings.ok_or_note(root.get("map").name())?);
    let floor = read_map(&path, &options, &mut findings.warnings);
    let (mut floor, hazards) = findings.ok_or_note(floor.map_err(|cause| format!("map: {cause}")))?;

    let entries = findings.ok_or_note(root.get("locations").entries())?;
    findings.ok_or_note(Locations::check_count(entries.len()).map_err(|cause| format!("locations: {cause}")))?;
    let (mut locations, mut misplaced) = (Locations::default(), FxHashSet::default());
    let mut stations = Stations::default();
    for (name, field) in entries {
        let placed = locate(&field, &mut floor, findings).and_then(|Spot { node, beside, .. }| {
            let id = locations.add(name.trim(), Some(node)).map_err(|cause| field.error(cause))?;
            beside.into_iter().for_each(|cell| stations.add(cell, node, Some(id)));
            Ok(())
        });
        if findings.ok_or_note(placed).is_none() {
            misplaced.insert(name.trim().to_owned());
        }
    }
    let listed = locations.all().len();
    let chargers = findings.ok_or_note(add_named_nodes(&floor, &mut locations, &misplaced))?;
    for named in floor.named_nodes() {
        named.station.into_iter().for_each(|station| stations.add(station, named.node, locations.named(&named.name)));
    }
    // An AGV is sent to charge or to park by the name of the stop, so that must be the name which is listed.
    let listed_stops = ["chargers", "parking"].into_iter().flat_map(|key| root.get(key).names().unwrap_or_default());
    let preferred: Vec<_> = listed_stops.filter_map(|name| locations.named(&name)).chain(chargers.clone()).collect();
    locations.aliases = Aliases::new(locations.nodes(), &stations, &preferred);
    let resources = equipment::read(root, &mut floor, &locations, &options, findings).into();

    // There is one table of travel times, which is scaled for each AGV. A speed limit slows a fast AGV more
    // than a slow one. So with limits the table is made for the fastest, and errs on the safe side for the others.
    let agvs = root.get("agvs").items().unwrap_or_default();
    let own_speeds = agvs.iter().filter_map(|agv| agv.get("speed").number_within(SLOWEST, FASTEST).ok());
    let table_speed = if floor.limits_speed() { own_speeds.fold(speed, f64::max) } else { speed };
    let site = findings.ok_or_note(Site::on_floor(locations.into(), floor, &resources, table_speed, motion))?;
    check_connections(&site, listed, findings);
    let chargers = chargers.into_iter().filter(|&at| !site.zones.is_dead_end(at)).map(|at| site.stop(at)).collect();
    Some(Layout {
        site,
        speed,
        robot_radius: options.robot_radius,
        chargers,
        misplaced,
        hazards,
        waived: options.waived,
    })
}

fn read_options(root: &Field, folder: &Path, speed: f64) -> Result<MapOptions, String> {
    let agvs = root.get("agvs").items().unwrap_or_default();
    Ok(MapOptions {
        cell_size: root.get("cell_size").number_or(1.0, 0.001, 1_000.0)?,
        robot_radius: root.get("robot_radius").number_or(0.3, 0.0, 100.0)?,
        speed,
        lift_time: root.get("lift_time").number_or(30.0, 0.0, 86_400.0)?,
        keepout: root.get("keepout").names()?.iter().map(|name| folder.join(name)).collect(),
        vehicle_types: agvs.iter().filter_map(|agv| agv.get("vehicle_type").name().ok()).collect(),
        waived: rules::read_waived(&root.get("waive"))?,
    })
}

fn locate(field: &Field, floor: &mut Floor, findings: &mut Findings) -> Result<Spot, String> {
    let spot = floor.locate(&read_place(field)?).map_err(|cause| field.error(cause))?;
    if let Some(metres) = spot.moved {
        findings.warn(field.error(format!("is not on free floor, and was moved by {metres:.2} m")));
    }
    Ok(spot)
}

fn read_place(field: &Field) -> Result<Place, String> {
    field.only_keys(&["cell", "x", "y", "node"])?;
    let [cell, x, y, node] = ["cell", "x", "y", "node"].map(|key| field.get(key));
    match (cell.is_given(), x.is_given() || y.is_given(), node.is_given()) {
        (true, false, false) => match cell.items()?.as_slice() {
            [column, row] => Ok(Place::Cell { column: column.whole()?, row: row.whole()? }),
            _ => Err(cell.error("expected [column, row]")),
        },
        (false, true, false) => Ok(Place::Point(Point { x: x.number()?, y: y.number()? })),
        (false, false, true) => Ok(Place::Node(node.name()?)),
        _ => Err(field.error("give one of {cell: [column, row]}, {x: metres, y: metres} and {node: name}")),
    }
}

/// Adds the map's own names, where the scenario has not taken them. Gives the chargers among them, one for each node.
fn add_named_nodes(
    floor: &Floor,
    locations: &mut Locations,
    misplaced: &FxHashSet<String>,
) -> Result<Vec<LocationId>, String> {
    let listed = locations.all().len();
    let (mut chargers, mut charging_nodes) = (Vec::new(), FxHashSet::default());
    for NamedNode { name, node, is_charger, entrance_of, .. } in floor.named_nodes() {
        if locations.get(name).is_some() || misplaced.contains(name) {
            continue;
        }
        let id = locations.add(name, Some(*node)).map_err(|cause| format!("map: {cause}"))?;
        chargers.extend((*is_charger && charging_nodes.insert(node)).then_some(id));
        let station = entrance_of.as_ref().and_then(|station| locations.named(station));
        station.filter(|station| station.index() >= listed).into_iter().for_each(|at| locations.add_entrance(at, id));
    }
    Ok(chargers)
}

/// A dead end that only the map names may never be used, so that is no reason to refuse the map.
fn check_connections(site: &Site, listed: usize, findings: &mut Findings) {
    for location in site.locations.all() {
        let name = site.name(location);
        if site.zones.is_dead_end(location) && location.index() < listed {
            findings.problem(format!("locations.{name}: can be reached but not left"));
        } else if site.zones.is_dead_end(location) {
            findings.warn(format!("location {name:?} can be reached but not left, so no task may use it"));
        } else if site.zones.is_cut_off(location) {
            findings.warn(format!("location {name:?} is unreachable from most of the others"));
        }
    }
}

fn read_matrix(matrix: &Field) -> Result<(Locations, TravelTimes), String> {
    matrix.only_keys(&["locations", "seconds"])?;
    let mut locations = Locations::default();
    for name in matrix.get("locations").items()? {
        locations.add(&name.name()?, None).map_err(|cause| name.error(cause))?;
    }
    let (count, seconds) = (locations.all().len(), matrix.get("seconds"));
    let rows = seconds.items()?;
    if rows.len() != count {
        return Err(seconds.error(format!("has {} rows for {count} locations", rows.len())));
    }
    let mut millis = Vec::new();
    for row in rows {
        let times = row.numbers()?;
        if times.len() != count {
            return Err(row.error(format!("has {} numbers for {count} locations", times.len())));
        }
        let longest = limits::DURATION.seconds();
        if let Some(time) = times.iter().find(|time| !(0.0..=longest).contains(*time)) {
            return Err(row.error(format!("{time} is outside 0 to {longest}")));
        }
        millis.extend(times.into_iter().map(|time| Millis::from_seconds(time).0 as u32));
    }
    Ok((locations, TravelTimes::new(count, millis)))
}
