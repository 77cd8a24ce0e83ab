//! VDMA Layout Interchange Format, versions 1 and 2: layouts of nodes, edges and stations. Edges may join layouts.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::lif_edges::{self, Node, properties, type_ids};
use super::unread::UnreadKeys;
use super::values::{read_angle, read_point};
use crate::document::Field;
use crate::model::{Position, normal_form};
use crate::roadmap::{NodeLabel, RoadmapBuilder};

type Nodes<'a> = FxHashMap<String, Node<'a>>;

/// `named_types` are the vehicle types that the scenario's AGVs name.
pub fn read(root: &Field, named_types: &[String], warnings: &mut Vec<String>) -> Result<RoadmapBuilder, String> {
    let mut lanes = RoadmapBuilder::default();
    let layouts = layouts_with_levels(root, &mut lanes)?;
    let all = |key: &str| {
        let lists = layouts.iter().map(|(layout, _)| layout.get(key).items());
        lists.collect::<Result<Vec<_>, _>>().map(|lists| lists.concat())
    };
    let nodes = read_nodes(&layouts, &mut lanes)?;
    name_nodes(&all("nodes")?, &nodes, &mut lanes, warnings)?;

    let edges = all("edges")?;
    let mut types = BTreeSet::new();
    for edge in &edges {
        for entry in properties(edge, "Edge")? {
            types.extend(type_ids(&entry)?);
        }
    }
    lanes.names.set_vehicle_types(types.into_iter().collect(), named_types)?;
    let mut unread = UnreadKeys::default();
    for edge in edges {
        let ends = [edge.get("startNodeId").name()?, edge.get("endNodeId").name()?];
        match ends.each_ref().map(|id| nodes.get(normal_form(id).as_ref())) {
            [Some(from), Some(to)] => lif_edges::add(&edge, [from, to], &mut lanes, &mut unread, warnings)?,
            _ => warnings.push(edge.error(format!("left out, as node {:?} or {:?} does not exist", ends[0], ends[1]))),
        }
    }
    warnings.extend(unread.warnings());
    for station in all("stations")? {
        read_station(&station, &nodes, &mut lanes, warnings)?;
    }
    Ok(lanes)
}

/// Layouts with the same `layoutLevelId`, or with none, lie on the same level. Those of different origins have nothing
/// in common, so each origin has levels of its own.
fn layouts_with_levels<'a>(root: &Field<'a>, lanes: &mut RoadmapBuilder) -> Result<Vec<(Field<'a>, u32)>, String> {
    let mut levels = FxHashMap::default();
    let mut layouts = Vec::new();
    for (number, origin) in [root.clone()].into_iter().chain(root.get("origins").items()?).enumerate() {
        for layout in origin.get("layouts").items()? {
            let [id, own] =
                ["layoutLevelId", "layoutId"].map(|key| layout.get(key).name_or_empty().unwrap_or_default());
            let name = if id.is_empty() { own } else { id.clone() };
            layouts.push((layout, *levels.entry((number, id)).or_insert_with(|| lanes.names.add_level(&name))));
        }
    }
    Ok(layouts)
}

fn read_nodes<'a>(layouts: &[(Field<'a>, u32)], lanes: &mut RoadmapBuilder) -> Result<Nodes<'a>, String> {
    let mut nodes = Nodes::default();
    for (layout, level) in layouts {
        for entry in layout.get("nodes").items()? {
            let (id, position) = (entry.get("nodeId").name()?, entry.get("nodePosition"));
            let properties = properties(&entry, "Node")?;
            let heading = |entry: &Field| Some((type_ids(entry).ok()?, read_angle(&entry.get("theta"))?));
            let label = NodeLabel {
                headings: properties.iter().filter_map(heading).collect(),
                ..NodeLabel::of(&id, entry.get("mapId").name().ok())
            };
            let point = read_point(&position.get("x"), &position.get("y"))?;
            let number = lanes.add_node(Position { point, level: *level }, label);
            lanes.names.add_id(&id, number);
            if nodes.insert(normal_form(&id).into(), Node { number, properties }).is_some() {
                return Err(entry.error(format!("node {id:?} is given twice")));
            }
        }
    }
    Ok(nodes)
}

/// A charger with no name of its own is called by its id.
fn name_nodes(
    entries: &[Field],
    nodes: &Nodes,
    lanes: &mut RoadmapBuilder,
    warnings: &mut Vec<String>,
) -> Result<(), String> {
    for entry in entries {
        let (id, mut name) = (entry.get("nodeId").name()?, entry.get("nodeName").name_or_empty()?);
        let node = &nodes[normal_form(&id).as_ref()];
        if nodes.get(normal_form(&name).as_ref()).is_some_and(|other| other.number != node.number) {
            warnings.push(entry.error(format!("its name {name:?} is the id of another node, so it is no location")));
            name.clear();
        }
        let charges = starts_charging(node)?;
        lanes.names.add_named_node(if charges && name.is_empty() { &id } else { &name }, node.number, charges);
    }
    Ok(())
}

fn read_station(
    station: &Field,
    nodes: &Nodes,
    lanes: &mut RoadmapBuilder,
    warnings: &mut Vec<String>,
) -> Result<(), String> {
    let mut entrances = Vec::new();
    for id in station.get("interactionNodeIds").names()? {
        match nodes.get(normal_form(&id).as_ref()) {
            Some(node) => entrances.push((id, node.number, starts_charging(node)?)),
            None => warnings.push(station.error(format!("its node {id:?} does not exist"))),
        }
    }
    if entrances.is_empty() {
        warnings.push(station.error("left out, as none of its nodes exists"));
    }
    let names = [station.get("stationId").name_or_empty()?, station.get("stationName").name_or_empty()?];
    lanes.names.add_station(&names, &entrances);
    Ok(())
}

fn starts_charging(node: &Node) -> Result<bool, String> {
    for vehicle_type in &node.properties {
        let actions = vehicle_type.get("actions").items()?;
        if actions.iter().any(|action| action.get("actionType").name().is_ok_and(|kind| kind == "startCharging")) {
            return Ok(true);
        }
    }
    Ok(false)
}
