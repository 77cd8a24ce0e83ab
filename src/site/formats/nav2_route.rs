//! Nav2 route graphs: GeoJSON with a point for each node and a line for each edge.

use rustc_hash::FxHashMap;

use super::notes::Notes;
use super::values::{DoorMove, read_limit, read_point};
use crate::document::Field;
use crate::roadmap::{Lane, NodeId, NodeLabel, ResourceKind, RoadmapBuilder, Rule, USUAL_OPEN_TIME};

pub fn read(root: &Field, speed: f64, notes: &mut Notes) -> Result<RoadmapBuilder, String> {
    let features = root.get("features").items()?;
    let mut lanes = RoadmapBuilder::default();
    let mut nodes = FxHashMap::default();
    let (mut parts, mut edges) = (Vec::new(), Vec::new());
    for feature in &features {
        if feature.get("geometry").get("type").name().is_ok_and(|kind| kind == "Point") {
            let (id, node) = read_node(feature, &mut lanes)?;
            parts.push((feature.get("properties"), Part::Node(node)));
            if nodes.insert(id.clone(), node).is_some() {
                return Err(feature.error(format!("node {id} is given twice")));
            }
        }
    }
    let full_speed = read_full_speed(&features)?;
    // Like Nav2, this takes an edge as the straight line between its nodes, whatever its geometry.
    for edge in features.iter().map(|feature| feature.get("properties")) {
        if !edge.get("startid").is_given() && !edge.get("endid").is_given() {
            continue;
        }
        let ends = [read_id(&edge.get("startid"))?, read_id(&edge.get("endid"))?];
        match ends.each_ref().map(|id| nodes.get(id)) {
            [Some(&from), Some(&to)] => {
                let limit = speed_limit(&edge.get("metadata"), speed, full_speed)?;
                lanes.add_straight_lane(Lane::new([from, to], read_id(&edge.get("id")).ok(), limit));
                edges.push([from, to]);
                parts.push((edge, Part::Edge([from, to])));
            }
            _ => notes.warn(edge.error(format!("left out, as node {} or {} does not exist", ends[0], ends[1]))),
        }
    }
    for (properties, part) in parts {
        let operations = properties.get("operations");
        let named = || operations.entries().map(|entries| entries.into_iter().map(|(_, entry)| entry).collect());
        for operation in operations.items().or_else(|_| named())? {
            read_operation(&operation, part, &edges, &mut lanes, notes)?;
        }
    }
    Ok(lanes)
}

#[derive(Clone, Copy)]
enum Part {
    Node(NodeId),
    Edge([NodeId; 2]),
}

/// One that opens a door gives that door, on the lanes that follow its trigger. No other can be run, as each is a
/// plugin of the route server, which does not drive these AGVs.
fn read_operation(
    operation: &Field,
    part: Part,
    edges: &[[NodeId; 2]],
    lanes: &mut RoadmapBuilder,
    notes: &mut Notes,
) -> Result<(), String> {
    let (kind, metadata) = (operation.get("type").name()?, operation.get("metadata"));
    // A `TriggerEvent` tells what it does only by its service.
    let service = metadata.get("service_name").name_or_empty()?;
    let words = format!("{kind} {service}").to_lowercase();
    let is_about_a_door = ["door", "gate", "shutter"].iter().any(|word| words.contains(word));
    match DoorMove::of(&words).filter(|_| is_about_a_door) {
        Some(DoorMove::Open) => {}
        // A door is let go when the AGV is clear of it.
        Some(DoorMove::Close) => return Ok(()),
        None => {
            notes.hazard(Rule::Operations, operation.place(), format!("no AGV runs the operation {kind:?}"));
            return Ok(());
        }
    }
    let onward = |node, back| edges.iter().copied().filter(move |&[from, to]| from == node && Some(to) != back);
    let doorway: Vec<_> = match part {
        Part::Node(node) => onward(node, None).collect(),
        Part::Edge([from, to]) if operation.get("trigger").text() == Some("ON_EXIT") => {
            onward(to, Some(from)).collect()
        }
        Part::Edge(ends) => vec![ends],
    };
    let own_name = ["door_name", "door_id"].iter().find_map(|key| read_id(&metadata.get(key)).ok());
    // The name is one part of a device's address.
    let name = own_name.unwrap_or_else(|| service.trim_matches('/').replace('/', "_"));
    if !doorway.is_empty() {
        let door = ResourceKind::Door { open_time: USUAL_OPEN_TIME };
        lanes.names.resources.entry(if name.is_empty() { &kind } else { &name }, door).lanes.extend(doorway);
    }
    Ok(())
}

fn read_node(feature: &Field, lanes: &mut RoadmapBuilder) -> Result<(String, NodeId), String> {
    let coordinates = feature.get("geometry").get("coordinates");
    let properties = feature.get("properties");
    let [x, y, ..] = &coordinates.items()?[..] else {
        return Err(coordinates.expected("[x, y]"));
    };
    let id = read_id(&properties.get("id"))?;
    let node = lanes.add_node(read_point(x, y)?.into(), NodeLabel::of(&id, properties.get("frame").name().ok()));
    lanes.names.add_id(&id, node);
    let name = properties.get("name").name().or_else(|_| properties.get("metadata").get("name").name());
    lanes.names.add_named_node(&name.unwrap_or_default(), node, false);
    Ok((id, node))
}

/// GIS tools write the id 7 as 7.0.
fn read_id(id: &Field) -> Result<String, String> {
    id.whole().map(|number| number.to_string()).or_else(|_| id.name())
}

/// The `speed_limit` that stands for full speed in this file. Nav2 takes the key in percent when it slows a robot,
/// but as a fraction when it scores an edge, and in its own sample graph.
fn read_full_speed(features: &[Field]) -> Result<f64, String> {
    let limits = features.iter().map(|feature| feature.get("properties").get("metadata").get("speed_limit"));
    let limits = limits.filter_map(|limit| Some((limit.number().ok().filter(|&number| number > 0.0)?, limit)));
    let (fractions, percentages): (Vec<_>, Vec<_>) = limits.partition(|&(number, _)| number <= 1.0);
    match (fractions.first(), percentages.first()) {
        (Some((fraction, limit)), Some((percent, _))) => Err(limit.error(format!(
            "{fraction} looks like a fraction of the speed, but another limit is {percent}. Write all in percent"
        ))),
        (Some(_), None) => Ok(1.0),
        (None, _) => Ok(100.0),
    }
}

/// The lower of an edge's two limits in metres a second, or 0 if it has none. The file gives `speed_limit` as a
/// share of the AGV's speed, and `abs_speed_limit` in metres a second.
fn speed_limit(metadata: &Field, speed: f64, full_speed: f64) -> Result<f64, String> {
    let share = read_limit(&metadata.get("speed_limit"))? / full_speed;
    let relative = if share < 1.0 { speed * share } else { 0.0 };
    let limits = [relative, read_limit(&metadata.get("abs_speed_limit"))?];
    Ok(limits.into_iter().filter(|&limit| limit > 0.0).reduce(f64::min).unwrap_or(0.0))
}
