//! Nav2 route graphs: GeoJSON with a point for each node and a line for each edge.

use rustc_hash::FxHashMap;

use super::values::{read_limit, read_point};
use crate::document::Field;
use crate::roadmap::{Lane, NodeId, NodeLabel, RoadmapBuilder};

pub fn read(root: &Field, speed: f64, warnings: &mut Vec<String>) -> Result<RoadmapBuilder, String> {
    let features = root.get("features").items()?;
    let mut lanes = RoadmapBuilder::default();
    let mut nodes = FxHashMap::default();
    for feature in &features {
        if feature.get("geometry").get("type").name().is_ok_and(|kind| kind == "Point") {
            let (id, node) = read_node(feature, &mut lanes)?;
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
            }
            _ => warnings.push(edge.error(format!("left out, as node {} or {} does not exist", ends[0], ends[1]))),
        }
    }
    Ok(lanes)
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
