//! Open-RMF navigation graphs: levels of vertices and lanes, joined by lifts.

use std::f64::consts::PI;

use itertools::Itertools;
use serde_json::Map;

use super::notes::Notes;
use super::storeys;
use super::values::{read_limit, read_point};
use crate::document::{Field, Tree};
use crate::model::Position;
use crate::roadmap::{
    Blocking, Lane, LayoutAction, NodeId, NodeLabel, Resource, ResourceKind, RoadmapBuilder, Rule, USUAL_OPEN_TIME,
    When,
};

/// Options of a vertex or a lane, and what follows from not reading each.
const UNREAD: [(&str, &str); 4] = [
    ("undock_name", "AGVs leave the dock as on any other lane"),
    ("demo_mock_lift_name", "that lift takes no time"),
    ("is_passthrough_point", "AGVs may wait there"),
    ("bidirectional", "the lane is one-way. A navigation graph lists each direction"),
];
const BUILDING_MAP: &str = "is a building map of the traffic editor, and no navigation graph. \
    Make one with `ros2 run rmf_building_map_tools building_map_generator nav BUILDING.yaml FOLDER`";

pub fn read(root: &Field, lift: ResourceKind, notes: &mut Notes) -> Result<RoadmapBuilder, String> {
    let mut levels = root.get("levels").entries()?;
    if is_building_map(root, &levels) {
        return Err(BUILDING_MAP.into());
    }
    let is_sorted = storeys::sort(&mut levels);
    let mut lanes = RoadmapBuilder::default();
    // A vertex has no id, so its name stands in for one if no other has it.
    let vertices = levels.iter().flat_map(|(_, level)| level.get("vertices").items().unwrap_or_default());
    let name_counts = vertices.filter_map(|vertex| name_of(&vertex)).counts();
    for (level_name, level) in &levels {
        let level_number = lanes.names.add_level(level_name);
        let mut nodes = Vec::new();
        for (index, vertex) in level.get("vertices").items()?.iter().enumerate() {
            let key = format!("{level_name}/{index}");
            let id = name_of(vertex).filter(|name| name_counts[name] == 1).unwrap_or_else(|| key.clone());
            let label = NodeLabel::of(&id, Some(level_name.to_string()));
            let node = read_vertex(vertex, level_number, label, &mut lanes)?;
            note_unread(vertex, notes);
            lanes.names.add_key(&key, node);
            if levels.len() == 1 {
                lanes.names.add_key(&index.to_string(), node);
            }
            for (key, kind) in [("lift", lift), ("mutex", ResourceKind::Block)] {
                resource_of(vertex, key, kind, &mut lanes)?.into_iter().for_each(|resource| resource.nodes.push(node));
            }
            nodes.push(node);
        }
        for lane in level.get("lanes").items()? {
            read_lane(&lane, &nodes, &mut lanes, notes)?;
            note_unread(&lane, notes);
        }
    }
    if !is_sorted && levels.len() > 2 && lanes.names.resources.iter().any(Resource::is_lift) {
        let order: Vec<&str> = levels.iter().map(|(name, _)| *name).take(20).collect();
        notes.warn(format!(
            "the names do not tell the order of the levels, so lifts take them as {order:?}. Give each an `elevation`"
        ));
    }
    Ok(lanes)
}

fn name_of(vertex: &Field) -> Option<String> {
    options(vertex).get("name").name().ok().filter(|name| !name.is_empty())
}

/// A building map has its vertices as [x, y, z, name], in pixels or degrees, and describes more than lanes.
fn is_building_map(root: &Field, levels: &[(&str, Field)]) -> bool {
    let has_heights = |level: &Field| {
        let vertices = level.get("vertices").items().unwrap_or_default();
        vertices.first().is_some_and(|vertex| vertex.items().is_ok_and(|values| values.len() > 3))
    };
    let is_drawn =
        |level: &Field| ["drawing", "walls", "floors", "measurements"].iter().any(|key| level.get(key).is_given());
    let frame = root.get("coordinate_system").name_or_empty().unwrap_or_default();
    frame == "reference_image" || levels.iter().any(|(_, level)| is_drawn(level) || has_heights(level))
}

fn note_unread(entry: &Field, notes: &mut Notes) {
    let options = options(entry);
    for (key, result) in UNREAD {
        let field = options.get(key);
        let is_off = field.flag() == Ok(false) || field.text().is_some_and(|text| matches!(text, "" | "none"));
        if !is_off {
            notes.warn_once(entry.place(), format!("{key} is not read, so {result}"));
        }
    }
}

fn read_vertex(vertex: &Field, level: u32, label: NodeLabel, lanes: &mut RoadmapBuilder) -> Result<NodeId, String> {
    let [x, y, ..] = &vertex.items()?[..] else {
        return Err(vertex.expected("[x, y, options]"));
    };
    let node = lanes.add_node(Position { point: read_point(x, y)?, level }, label);
    let options = options(vertex);
    lanes.names.add_named_node(&options.get("name").name_or_empty()?, node, options.get("is_charger").flag()?);
    Ok(node)
}

fn read_lane(lane: &Field, nodes: &[NodeId], lanes: &mut RoadmapBuilder, notes: &Notes) -> Result<(), String> {
    let [from, to, ..] = &lane.items()?[..] else {
        return Err(lane.expected("[from, to, options]"));
    };
    let node = |end: &Field| {
        let index = end.whole()?;
        let found = usize::try_from(index).ok().and_then(|index| nodes.get(index).copied());
        found.ok_or_else(|| end.error(format!("the level has no vertex {index}")))
    };
    let ends = [node(from)?, node(to)?];
    let options = options(lane);
    let mut straight = Lane::new(ends, None, read_limit(&options.get("speed_limit"))?);
    straight.manner.orientation = read_orientation(&options.get("orientation_constraint"))?;
    let dock = options.get("dock_name").name_or_empty()?;
    straight.actions.extend((!dock.is_empty() && !notes.waives(Rule::Docking)).then(|| docking(dock)));
    lanes.add_straight_lane(straight);

    resource_of(lane, "mutex", ResourceKind::Block, lanes)?.into_iter().for_each(|group| group.lanes.push(ends));
    // The door on a lane into a cabin is the lift's, which opens it.
    if !lanes.names.resources.iter().any(|lift| lift.is_lift() && ends.iter().any(|end| lift.nodes.contains(end))) {
        let door = resource_of(lane, "door_name", ResourceKind::Door { open_time: USUAL_OPEN_TIME }, lanes)?;
        door.into_iter().for_each(|door| door.lanes.push(ends));
    }
    Ok(())
}

fn read_orientation(constraint: &Field) -> Result<Option<f64>, String> {
    match constraint.name_or_empty()?.to_lowercase().as_str() {
        "" | "none" => Ok(None),
        "forward" => Ok(Some(0.0)),
        "backward" => Ok(Some(PI)),
        _ => Err(constraint.expected("forward or backward")),
    }
}

/// What VDA 5050 has for it: the vehicle aligns itself with the station while it drives the lane.
fn docking(dock: String) -> LayoutAction {
    LayoutAction {
        action_type: LayoutAction::DOCKING.into(),
        blocking: Blocking::None,
        parameters: Map::from_iter([("stationName".into(), dock.into())]),
        when: When::ALWAYS,
    }
}

/// The one that a vertex or a lane names under `key`.
fn resource_of<'a>(
    entry: &Field,
    key: &str,
    kind: ResourceKind,
    lanes: &'a mut RoadmapBuilder,
) -> Result<Option<&'a mut Resource>, String> {
    let name = options(entry).get(key).name_or_empty()?;
    Ok((!name.is_empty()).then(|| lanes.names.resources.entry(&name, kind)))
}

/// Of a vertex or a lane. They come last, after its two numbers.
fn options<'a>(entry: &Field<'a>) -> Field<'a> {
    entry.items().unwrap_or_default().into_iter().skip(2).next_back().unwrap_or(Field::root(&Tree::Null))
}
