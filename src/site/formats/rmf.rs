//! Open-RMF navigation graphs: levels of vertices and lanes, joined by lifts.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::storeys;
use super::unread::UnreadKeys;
use super::values::{read_limit, read_point};
use crate::document::{Field, Tree};
use crate::model::Position;
use crate::roadmap::{Lane, NodeId, NodeLabel, RoadmapBuilder};

/// Options of a vertex or a lane, and what follows from not reading each.
const UNREAD: [(&str, &str); 7] = [
    ("door_name", "doors take no time"),
    ("dock_name", "docking takes no time"),
    ("demo_mock_lift_name", "that lift takes no time"),
    ("orientation_constraint", "AGVs may face either way"),
    ("mutex", "several AGVs may be in its group at once"),
    ("is_passthrough_point", "AGVs may wait there"),
    ("bidirectional", "the lane is one-way. A navigation graph lists each direction"),
];
const BUILDING_MAP: &str = "is a building map of the traffic editor, and no navigation graph. \
    Make one with `ros2 run rmf_building_map_tools building_map_generator nav BUILDING.yaml FOLDER`";

/// For each lift, the node of its cabin that was read last. The next node of that lift is joined to it.
type Cabins = FxHashMap<String, NodeId>;

pub fn read(root: &Field, lift_time: f64, warnings: &mut Vec<String>) -> Result<RoadmapBuilder, String> {
    let mut levels = root.get("levels").entries()?;
    if is_building_map(root, &levels) {
        return Err(BUILDING_MAP.into());
    }
    let is_sorted = storeys::sort(&mut levels);
    let (mut lanes, mut cabins, mut unread) = (RoadmapBuilder::default(), Cabins::default(), UnreadKeys::default());
    // A vertex has no id, so its name stands in for one if no other has it.
    let vertices = levels.iter().flat_map(|(_, level)| level.get("vertices").items().unwrap_or_default());
    let name_counts = vertices.filter_map(|vertex| name_of(&vertex)).counts();
    for ((level_name, level), level_number) in levels.iter().zip(0..) {
        let mut nodes = Vec::new();
        for (index, vertex) in level.get("vertices").items()?.iter().enumerate() {
            let key = format!("{level_name}/{index}");
            let id = name_of(vertex).filter(|name| name_counts[name] == 1).unwrap_or_else(|| key.clone());
            let label = NodeLabel::of(&id, Some(level_name.to_string()));
            let node = read_vertex(vertex, level_number, label, &mut lanes)?;
            let lift = Some(options(vertex).get("lift").name_or_empty()?).filter(|lift| !lift.is_empty());
            note_unread(vertex, &mut unread);
            lanes.names.add_key(&key, node);
            if levels.len() == 1 {
                lanes.names.add_key(&index.to_string(), node);
            }
            if let Some(last) = lift.and_then(|lift| cabins.insert(lift, node)) {
                let ride = if lanes.position(last).level == level_number { 0.0 } else { lift_time };
                lanes.add_ride([last, node], ride);
                lanes.add_ride([node, last], ride);
            }
            nodes.push(node);
        }
        for lane in level.get("lanes").items()? {
            read_lane(&lane, &nodes, &mut lanes)?;
            note_unread(&lane, &mut unread);
        }
    }
    if !is_sorted && levels.len() > 2 && !cabins.is_empty() {
        let order: Vec<&str> = levels.iter().map(|(name, _)| *name).take(20).collect();
        warnings.push(format!(
            "the names do not tell the order of the levels, so lifts take them as {order:?}. Give each an `elevation`"
        ));
    }
    warnings.extend(unread.warnings());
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

fn note_unread(entry: &Field, unread: &mut UnreadKeys) {
    let options = options(entry);
    for (key, result) in UNREAD {
        let field = options.get(key);
        let is_off = field.flag() == Ok(false) || field.text().is_some_and(|text| matches!(text, "" | "none"));
        if !is_off {
            unread.note(key, entry.place(), result);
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

fn read_lane(lane: &Field, nodes: &[NodeId], lanes: &mut RoadmapBuilder) -> Result<(), String> {
    let [from, to, ..] = &lane.items()?[..] else {
        return Err(lane.expected("[from, to, options]"));
    };
    let node = |end: &Field| {
        let index = end.whole()?;
        let found = usize::try_from(index).ok().and_then(|index| nodes.get(index).copied());
        found.ok_or_else(|| end.error(format!("the level has no vertex {index}")))
    };
    lanes.add_straight_lane(Lane::new([node(from)?, node(to)?], None, read_limit(&options(lane).get("speed_limit"))?));
    Ok(())
}

/// Of a vertex or a lane. They come last, after its two numbers.
fn options<'a>(entry: &Field<'a>) -> Field<'a> {
    entry.items().unwrap_or_default().into_iter().skip(2).next_back().unwrap_or(Field::root(&Tree::Null))
}
