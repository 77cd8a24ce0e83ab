//! VDMA Layout Interchange Format, versions 1 and 2: layouts of nodes, edges and stations. Edges may join layouts.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::lif_actions::{differ_by_type, read_actions};
use super::lif_edges::{self, Node, note_load_sets, properties, type_ids};
use super::notes::Notes;
use super::values::{read_angle, read_point};
use crate::document::Field;
use crate::model::{Position, normal_form};
use crate::roadmap::{NodeLabel, NodeRules, RoadmapBuilder, StationRules};

type Nodes<'a> = FxHashMap<String, Node<'a>>;

/// `named_types` are the vehicle types that the scenario's AGVs name.
pub fn read(root: &Field, named_types: &[String], notes: &mut Notes) -> Result<RoadmapBuilder, String> {
    let mut lanes = RoadmapBuilder::default();
    let layouts = layouts_with_levels(root, &mut lanes)?;
    let all = |key: &str| {
        let lists = layouts.iter().map(|(layout, _)| layout.get(key).items());
        lists.collect::<Result<Vec<_>, _>>().map(|lists| lists.concat())
    };
    let nodes = read_nodes(&layouts, &mut lanes, notes)?;
    name_nodes(&all("nodes")?, &nodes, &mut lanes, notes)?;

    let edges = all("edges")?;
    let mut types = BTreeSet::new();
    for edge in &edges {
        for entry in properties(edge, "Edge")? {
            types.extend(type_ids(&entry)?);
        }
    }
    lanes.names.set_vehicle_types(types.into_iter().collect(), named_types)?;
    for edge in edges {
        let ends = [edge.get("startNodeId").name()?, edge.get("endNodeId").name()?];
        match ends.each_ref().map(|id| nodes.get(normal_form(id).as_ref())) {
            [Some(from), Some(to)] => lif_edges::add(&edge, [from, to], &mut lanes, notes)?,
            _ => notes.warn(edge.error(format!("left out, as node {:?} or {:?} does not exist", ends[0], ends[1]))),
        }
    }
    for station in all("stations")? {
        read_station(&station, &nodes, &mut lanes, notes)?;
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

fn read_nodes<'a>(
    layouts: &[(Field<'a>, u32)],
    lanes: &mut RoadmapBuilder,
    notes: &mut Notes,
) -> Result<Nodes<'a>, String> {
    let mut nodes = Nodes::default();
    for (layout, level) in layouts {
        for entry in layout.get("nodes").items()? {
            let (id, position) = (entry.get("nodeId").name()?, entry.get("nodePosition"));
            let properties = properties(&entry, "Node")?;
            let rules: Vec<_> = properties.iter().map(|entry| read_rules(entry, notes)).collect::<Result<_, _>>()?;
            lanes.names.tells_types_apart |= differ_by_type(rules.iter().map(|rules| &rules.actions));
            let label = NodeLabel { rules, ..NodeLabel::of(&id, entry.get("mapId").name().ok()) };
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

fn read_rules(entry: &Field, notes: &mut Notes) -> Result<NodeRules, String> {
    note_load_sets(entry, notes)?;
    Ok(NodeRules {
        vehicle_types: type_ids(entry)?,
        heading: read_angle(&entry.get("theta")),
        deviation: entry.get("maximumAllowedDeviation").number().ok().filter(|&metres| metres > 0.0),
        heading_deviation: None,
        actions: read_actions(entry, notes)?,
    })
}

/// A charger with no name of its own is called by its id.
fn name_nodes(entries: &[Field], nodes: &Nodes, lanes: &mut RoadmapBuilder, notes: &mut Notes) -> Result<(), String> {
    for entry in entries {
        let (id, mut name) = (entry.get("nodeId").name()?, entry.get("nodeName").name_or_empty()?);
        let node = &nodes[normal_form(&id).as_ref()];
        if nodes.get(normal_form(&name).as_ref()).is_some_and(|other| other.number != node.number) {
            notes.warn(entry.error(format!("its name {name:?} is the id of another node, so it is no location")));
            name.clear();
        }
        let charges = starts_charging(node)?;
        lanes.names.add_named_node(if charges && name.is_empty() { &id } else { &name }, node.number, charges);
    }
    Ok(())
}

fn read_station(station: &Field, nodes: &Nodes, lanes: &mut RoadmapBuilder, notes: &mut Notes) -> Result<(), String> {
    let mut entrances = Vec::new();
    for id in station.get("interactionNodeIds").names()? {
        match nodes.get(normal_form(&id).as_ref()) {
            Some(node) => entrances.push((id, node.number, starts_charging(node)?)),
            None => notes.warn(station.error(format!("its node {id:?} does not exist"))),
        }
    }
    if entrances.is_empty() {
        notes.warn(station.error("left out, as none of its nodes exists"));
    }
    let names = [station.get("stationId").name_or_empty()?, station.get("stationName").name_or_empty()?];
    let height = Some(station.get("stationHeight")).filter(|height| height.is_given() && height.text() != Some(""));
    let height = height.map(|height| height.number_within(0.0, 1e8)).transpose()?;
    lanes.names.add_station(&names, &entrances, StationRules { height, actions: Vec::new() });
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
