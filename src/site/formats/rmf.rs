//! Open-RMF navigation graphs: levels of vertices and lanes, joined by lifts.

use rustc_hash::FxHashMap;

use super::values::{read_limit, read_point};
use crate::document::{Field, Tree};
use crate::site::lanes::Lanes;

/// For each lift, the node of its cabin that was read last. The next node of that lift is joined to it.
type Cabins = FxHashMap<String, u32>;

pub fn read(root: &Field, lift_time: f64) -> Result<Lanes, String> {
    let mut lanes = Lanes::default();
    let mut cabins = Cabins::default();
    let levels = root.get("levels").entries()?;
    for ((level_name, level), level_number) in levels.iter().zip(0..) {
        if level.get("drawing").is_given() {
            return Err("is a building map in pixels: give the navigation graph that is generated from it".into());
        }
        let mut nodes = Vec::new();
        for (index, vertex) in level.get("vertices").items()?.iter().enumerate() {
            let (node, lift) = read_vertex(vertex, &mut lanes)?;
            lanes.set_level(node, level_number);
            lanes.add_key(&format!("{level_name}/{index}"), node);
            if levels.len() == 1 {
                lanes.add_key(&index.to_string(), node);
            }
            if let Some(last) = lift.and_then(|lift| cabins.insert(lift, node)) {
                let ride = if nodes.contains(&last) { 0.0 } else { lift_time };
                let metres = lanes.metres_between(last, node);
                lanes.add_timed_lane(last, node, metres, ride);
                lanes.add_timed_lane(node, last, metres, ride);
            }
            nodes.push(node);
        }
        for lane in level.get("lanes").items()? {
            read_lane(&lane, &nodes, &mut lanes)?;
        }
    }
    Ok(lanes)
}

/// Gives the node, and the lift that it lies in.
fn read_vertex(vertex: &Field, lanes: &mut Lanes) -> Result<(u32, Option<String>), String> {
    let [x, y, rest @ ..] = &vertex.items()?[..] else {
        return Err(vertex.expected("[x, y, options]"));
    };
    let node = lanes.add_node(read_point(x, y)?);
    let options = options(rest);
    lanes.add_named_node(&options.get("name").name_or_empty()?, node, options.get("is_charger").flag()?);
    Ok((node, Some(options.get("lift").name_or_empty()?).filter(|lift| !lift.is_empty())))
}

fn read_lane(lane: &Field, nodes: &[u32], lanes: &mut Lanes) -> Result<(), String> {
    let [from, to, rest @ ..] = &lane.items()?[..] else {
        return Err(lane.expected("[from, to, options]"));
    };
    let node = |end: &Field| {
        let index = end.whole()?;
        let found = usize::try_from(index).ok().and_then(|index| nodes.get(index).copied());
        found.ok_or_else(|| end.error(format!("the level has no vertex {index}")))
    };
    lanes.add_lane(node(from)?, node(to)?, read_limit(&options(rest).get("speed_limit"))?);
    Ok(())
}

fn options<'a>(rest: &[Field<'a>]) -> Field<'a> {
    rest.last().cloned().unwrap_or(Field::root(&Tree::Null))
}
