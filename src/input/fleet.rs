//! A scenario's AGVs, shelves and chargers.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::layout::{FASTEST, Layout, SLOWEST};
use super::{Findings, places, rules, vda5050};
use crate::document::Field;
use crate::model::{
    Agv, Battery, LocationId, Millis, Pace, ShelfId, Spellings, VehicleType, check_agv_id, limits, normal_form,
    topic_name,
};
use crate::site::{Site, Warehouse};

const AGV_KEYS: [&str; 7] = ["id", "at", "speed", "vehicle_type", "capabilities", "battery", "vda5050"];

pub fn read(root: &Field, layout: Layout, findings: &mut Findings) -> Warehouse {
    let mut duration = |key| {
        let seconds = root.get(key).number_or(0.0, 0.0, limits::DURATION.seconds());
        Millis::from_seconds(findings.ok_or_note(seconds).unwrap_or_default())
    };
    let (load_time, unload_time) = (duration("load_time"), duration("unload_time"));
    let mut spellings = Spellings::default();
    layout.site.locations.all().for_each(|location| drop(spellings.learn(layout.site.name(location))));
    let mut agvs = read_agvs(&root.get("agvs"), &layout, findings);
    for agv in &mut agvs {
        agv.id = spellings.learn(&agv.id).into();
        agv.capabilities.iter_mut().for_each(|capability| *capability = spellings.learn(capability));
    }
    let shelves = read_shelves(&root.get("shelves"), &layout, &mut spellings, findings);
    let battery = findings.ok_or_note(read_battery(&root.get("battery"))).unwrap_or(USUAL_BATTERY);
    let chargers = read_chargers(root, &layout, findings);
    let places::Places { rooms, headings, handshakes } = places::read(root, &layout, findings);
    let headings = rules::headings(&layout.site).chain(headings).collect();
    Warehouse {
        parking: read_stopping_places(&root.get("parking"), &layout, findings),
        ports: read_ports(&root.get("ports"), &layout, findings),
        vda5050: vda5050::read(&root.get("agvs"), &agvs, &layout.site, findings).into(),
        rooms,
        headings,
        handshakes,
        default_pace: Pace::new(layout.site.speed / layout.speed),
        site: layout.site.into(),
        load_time,
        unload_time,
        robot_radius: layout.robot_radius,
        agvs,
        shelves,
        battery: (!chargers.is_empty()).then_some(battery),
        chargers,
        spellings: spellings.into(),
        closed: None,
    }
}

fn read_location(field: &Field, layout: &Layout, findings: &mut Findings) -> Option<LocationId> {
    let name = findings.ok_or_note(field.name()).filter(|name| !layout.misplaced.contains(name))?;
    let location = findings.find_location(&layout.site.locations, &name);
    findings.ok_or_note(location.map_err(|cause| field.error(cause)))
}

fn read_agvs(list: &Field, layout: &Layout, findings: &mut Findings) -> Vec<Agv> {
    let fields = findings.ok_or_note(list.items()).unwrap_or_default();
    if fields.len() > limits::AGVS {
        findings.problem(list.error(format!("more than the limit of {} AGVs", limits::AGVS)));
    }
    let mut agvs = Vec::new();
    let mut topics = FxHashMap::default();
    for field in fields {
        findings.ok_or_note(field.only_keys(&AGV_KEYS));
        let at = read_location(&field.get("at"), layout, findings).map(|at| layout.site.stop(at));
        let Some(agv) = findings.ok_or_note(read_agv(&field, at.unwrap_or_default(), layout)) else { continue };
        if at.is_some_and(|at| !layout.site.of_type(agv.vehicle_type).zones.empty_access(at).can_leave) {
            findings.problem(field.get("at").error("cannot be left without a load"));
        }
        match topics.insert(topic_name(&agv.id), agv.id.clone()) {
            Some(other) if other == agv.id => findings.problem(field.error(format!("AGV {other:?} is given twice"))),
            Some(other) => findings.problem(field.error(format!("AGV {:?} has the topic name of {other:?}", agv.id))),
            None => agvs.extend(at.map(|_| agv)),
        }
    }
    agvs
}

fn read_agv(field: &Field, at: LocationId, layout: &Layout) -> Result<Agv, String> {
    let id = field.get("id").name()?;
    check_agv_id(&id).map_err(|cause| field.get("id").error(cause))?;
    let site = &layout.site;
    let (slowest, fastest) = ((site.speed / Pace::EXTREME).max(SLOWEST), (site.speed * Pace::EXTREME).min(FASTEST));
    Ok(Agv {
        id: id.into(),
        at,
        pace: Pace::new(site.speed / field.get("speed").number_or(layout.speed, slowest, fastest)?),
        vehicle_type: field.get("vehicle_type").optional(|name| read_vehicle_type(name, site))?.unwrap_or_default(),
        capabilities: field.get("capabilities").names()?,
        level: field.get("battery").number_or(1.0, 0.0, 1.0)?,
    })
}

fn read_vehicle_type(field: &Field, site: &Site) -> Result<VehicleType, String> {
    let name = field.name()?;
    let (all, named) =
        site.lanes().map(|lanes| (lanes.names.vehicle_types(), lanes.names.named_types())).unwrap_or_default();
    let is_it = |other: &String| normal_form(other) == normal_form(&name);
    if !all.iter().any(is_it) {
        return Err(field.error(format!("the map has no lanes for {name:?}. Its vehicle types are {all:?}")));
    }
    let found = VehicleType::named().zip(named).find(|(_, other)| is_it(other));
    Ok(found.map_or(VehicleType::UNNAMED, |(vehicle_type, _)| vehicle_type))
}

fn read_shelves(
    map: &Field,
    layout: &Layout,
    spellings: &mut Spellings,
    findings: &mut Findings,
) -> BTreeMap<ShelfId, LocationId> {
    let entries = findings.ok_or_note(map.entries()).unwrap_or_default();
    let placed = |(name, field): (&str, Field)| {
        Some((spellings.learn(name.trim()).into(), read_location(&field, layout, findings)?))
    };
    entries.into_iter().filter_map(placed).collect()
}

const USUAL_BATTERY: Battery = Battery {
    runtime: Millis::from_whole_seconds(8 * 3_600),
    charge_time: Millis::from_whole_seconds(3_600),
    reserve: 0.1,
    charge_to: 0.9,
};

fn read_battery(field: &Field) -> Result<Battery, String> {
    field.only_keys(&["runtime", "charge_time", "reserve", "charge_to"])?;
    let time = |key, usual: Millis| field.get(key).number_or(usual.seconds(), 1.0, limits::HORIZON.seconds());
    let battery = Battery {
        runtime: Millis::from_seconds(time("runtime", USUAL_BATTERY.runtime)?),
        charge_time: Millis::from_seconds(time("charge_time", USUAL_BATTERY.charge_time)?),
        reserve: field.get("reserve").number_or(USUAL_BATTERY.reserve, 0.0, 1.0)?,
        charge_to: field.get("charge_to").number_or(USUAL_BATTERY.charge_to, 0.0, 1.0)?,
    };
    if battery.charge_to <= battery.reserve {
        return Err(field.error("charge_to must be above reserve"));
    }
    Ok(battery)
}

/// The map's own chargers count only if the scenario describes a battery and lists none itself.
fn read_chargers(root: &Field, layout: &Layout, findings: &mut Findings) -> Vec<LocationId> {
    let (listed, has_battery) = (root.get("chargers"), root.get("battery").is_given());
    if !listed.is_given() {
        if has_battery && layout.chargers.is_empty() {
            let remedy = "List them under `chargers`, or to plan without batteries write `chargers: []`";
            findings.problem(format!("battery: the site has no chargers. {remedy}"));
        }
        return if has_battery { layout.chargers.clone() } else { Vec::new() };
    }
    read_stopping_places(&listed, layout, findings)
}

/// If the scenario lists none, the names tell.
fn read_ports(listed: &Field, layout: &Layout, findings: &mut Findings) -> Vec<LocationId> {
    if listed.is_given() {
        let fields = findings.ok_or_note(listed.items()).unwrap_or_default();
        return fields.iter().filter_map(|field| read_location(field, layout, findings)).collect();
    }
    let is_port = |&location: &LocationId| {
        let name = layout.site.name(location).to_lowercase();
        ["port", "dock", "gate", "station"].iter().any(|word| name.starts_with(word))
    };
    layout.site.locations.all().filter(is_port).collect()
}

/// Reads a list of locations to which AGVs are sent by themselves. Gives each place once, whatever its names.
fn read_stopping_places(listed: &Field, layout: &Layout, findings: &mut Findings) -> Vec<LocationId> {
    let mut places = Vec::new();
    for field in findings.ok_or_note(listed.items()).unwrap_or_default() {
        match read_location(&field, layout, findings) {
            Some(at) if places.contains(&at) => findings.problem(field.error("is given twice")),
            Some(at) if layout.site.zones.is_dead_end(at) => {
                findings.problem(field.error("can be reached but not left"))
            }
            at => places.extend(at),
        }
    }
    places.into_iter().map(|at| layout.site.stop(at)).unique().collect()
}
