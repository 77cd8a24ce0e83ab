//! VDMA Layout Interchange Format: layouts of nodes, edges and stations. Edges may join layouts.

use rustc_hash::{FxHashMap, FxHashSet};

use super::values::{read_limit, read_point};
use crate::document::Field;
use crate::site::lanes::Lanes;

type Nodes = FxHashMap<String, u32>;

pub fn read(root: &Field, warnings: &mut Vec<String>) -> Result<Lanes, String> {
    let layouts = root.get("layouts").items()?;
    let all = |key: &str| {
        let lists = layouts.iter().map(|layout| layout.get(key).items());
        lists.collect::<Result<Vec<_>, _>>().map(|lists| lists.concat())
    };
    let mut lanes = Lanes::default();
    let mut nodes = Nodes::default();
    let mut chargers = FxHashSet::default();
    for (entry, level) in nodes_with_levels(&layouts)? {
        let id = entry.get("nodeId").name()?;
        let position = entry.get("nodePosition");
        let node = lanes.add_node(read_point(&position.get("x"), &position.get("y"))?);
        lanes.set_level(node, level);
        if nodes.insert(id.clone(), node).is_some() {
            return Err(entry.error(format!("node {id:?} is given twice")));
        }
        let charges = starts_charging(&entry)?;
        if charges {
            chargers.insert(node);
        }
        lanes.add_key(&id, node);
        let name = entry.get("nodeName").name_or_empty()?;
        lanes.add_named_node(if charges && name.is_empty() { &id } else { &name }, node, charges);
    }
    for edge in all("edges")? {
        let ends = [edge.get("startNodeId").name()?, edge.get("endNodeId").name()?];
        match ends.each_ref().map(|id| nodes.get(id)) {
            [Some(&from), Some(&to)] => lanes.add_lane(from, to, speed_limit(&edge)?),
            _ => warnings.push(edge.error(format!("left out, as node {:?} or {:?} does not exist", ends[0], ends[1]))),
        }
    }
    for station in all("stations")? {
        let Some(&node) = station.get("interactionNodeIds").names()?.iter().find_map(|id| nodes.get(id)) else {
            warnings.push(station.error("left out, as none of its nodes exists"));
            continue;
        };
        for key in ["stationId", "stationName"] {
            lanes.add_named_node(&station.get(key).name_or_empty()?, node, chargers.contains(&node));
        }
    }
    Ok(lanes)
}

/// Layouts with the same `layoutLevelId`, or with none, lie on the same level.
fn nodes_with_levels<'a>(layouts: &[Field<'a>]) -> Result<Vec<(Field<'a>, u32)>, String> {
    let mut levels = FxHashMap::default();
    let mut nodes = Vec::new();
    for layout in layouts {
        let next = levels.len() as u32;
        let level = *levels.entry(layout.get("layoutLevelId").name_or_empty().unwrap_or_default()).or_insert(next);
        nodes.extend(layout.get("nodes").items()?.into_iter().map(|node| (node, level)));
    }
    Ok(nodes)
}

fn starts_charging(node: &Field) -> Result<bool, String> {
    for vehicle_type in node.get("vehicleTypeNodeProperties").items()? {
        let actions = vehicle_type.get("actions").items()?;
        if actions.iter().any(|action| action.get("actionType").name().is_ok_and(|kind| kind == "startCharging")) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The lowest limit of any vehicle type, or 0 for none.
fn speed_limit(edge: &Field) -> Result<f64, String> {
    let types = edge.get("vehicleTypeEdgeProperties").items()?;
    let limits = types.iter().map(|entry| read_limit(&entry.get("maxSpeed"))).collect::<Result<Vec<_>, _>>()?;
    Ok(limits.into_iter().filter(|&limit| limit > 0.0).reduce(f64::min).unwrap_or(0.0))
}
