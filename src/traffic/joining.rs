//! Finds the nodes onto which an AGV can be led from where it stands.

use super::member::ASTRAY_METRES;
use super::network::{FloorKind, Network};
use crate::model::{Position, Segment};
use crate::roadmap::NodeId;

/// On a graph, an AGV is led to a node within the first distance, or along a lane within the second. Both are metres.
pub const NEAR_NODE: f64 = 1.0;
const NEAR_LANE: f64 = ASTRAY_METRES;

/// The nearest come first. An AGV that does not say on which level it is, is taken to be on its last if any node
/// there fits.
pub fn nodes_to_join(network: &Network, Position { point, level }: Position, is_level_known: bool) -> Vec<NodeId> {
    let on_level = |level: u32| {
        let place = Segment::at(Position { point, level });
        match network.kind {
            FloorKind::Cells(side) if network.passages.under(place).next().is_none() => {
                network.nodes_within(side, place).collect()
            }
            // An edge through a doorway is a lane too.
            _ => {
                let lane_ends: Vec<_> = network.edges_within(NEAR_LANE, place).map(|edge| network[edge].to).collect();
                // An AGV on a lane stays on it, and does not drive back against a one-way lane.
                let reach = if lane_ends.is_empty() { NEAR_NODE } else { NEAR_LANE / 2.0 };
                let nodes = network.nodes_within(reach, place).chain(lane_ends);
                nodes.filter(|&node| network[node].level == level).collect::<Vec<_>>()
            }
        }
    };
    let levels = std::iter::once(level).chain((0..network.levels()).filter(|_| !is_level_known));
    let mut nodes = levels.map(on_level).find(|nodes| !nodes.is_empty()).unwrap_or_default();
    let distance = |node: NodeId| network[node].point.distance(point);
    nodes.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
    nodes
}
