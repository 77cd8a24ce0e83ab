//! Which edges of the network an operator's closures bar.

use super::network::{EdgeId, Network, NodeId};
use crate::site::{Barriers, Closure, Lanes, Warehouse, barriers};

/// Only the edges that lead into a closed lane or area are barred, so that an AGV which is already there can leave.
pub fn barred_edges(closures: &[Closure], network: &Network, warehouse: &Warehouse) -> Vec<EdgeId> {
    let barriers = barriers(closures, &warehouse.site, warehouse.robot_radius);
    let graph_nodes = warehouse.site.floor.as_ref().and_then(|floor| floor.lanes()).map_or(0, Lanes::nodes);
    let edges = (0..network.nodes() as u32).flat_map(|node| network.leaving(NodeId(node)));
    edges
        .filter(|&edge| enters_area(edge, network, &barriers) || enters_lane(edge, network, &barriers, graph_nodes))
        .collect()
}

fn enters_area(edge: EdgeId, network: &Network, barriers: &Barriers) -> bool {
    let start = network[network[edge].from].point;
    barriers.areas.iter().any(|area| {
        let is_near = |line| area.is_within(barriers.clearance, line);
        network.pieces(edge).any(|piece| is_near([piece.from.point, piece.to.point])) && !is_near([start; 2])
    })
}

/// The network has further nodes along a lane, which are numbered after the graph's own.
fn enters_lane(edge: EdgeId, network: &Network, barriers: &Barriers, graph_nodes: usize) -> bool {
    if barriers.lanes.is_empty() {
        return false;
    }
    let next = |&last: &EdgeId| network.leaving(network[last].to).find(|&next| network[next].to != network[last].from);
    let mut onward = std::iter::successors(Some(edge), next).map(|edge| network[edge].to);
    onward.find(|node| node.index() < graph_nodes).is_some_and(|end| barriers.bars_lane(network[edge].from.0, end.0))
}
