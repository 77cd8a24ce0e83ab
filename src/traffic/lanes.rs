//! Makes a network of a lane graph.

use super::geometry::{Position, Segment};
use super::network::{Edge, EdgeId, FloorKind, Link, Network, NodeId};
use crate::site::{Lane, Lanes};

/// The nodes that are added along a lane lie at least this many metres apart.
const LEAST_PITCH: f64 = 1.0;
const MOST_PIECES: f64 = 50.0;

/// The graph's nodes keep their numbers. A one-way lane gets more nodes, so that AGVs can queue on it. A two-way lane
/// gets none, so that AGVs never meet on it.
pub fn network(lanes: &Lanes, separation: f64) -> Network {
    let nodes = 0..lanes.nodes() as u32;
    let mut positions: Vec<_> =
        nodes.clone().map(|node| Position { point: lanes.point(node), level: lanes.level(node) }).collect();
    let links_from = |from: u32| {
        let link = move |lane: &Lane| Link {
            from: NodeId(from),
            to: NodeId(lane.to),
            least_seconds: lane.least_seconds.into(),
        };
        lanes.leaving(from).iter().map(link)
    };
    let whole =
        Network::new(FloorKind::Lanes, separation, positions.clone(), nodes.clone().flat_map(links_from).collect());
    let mut links = Vec::new();
    for lane in nodes.flat_map(|node| whole.leaving(NodeId(node))) {
        let Edge { mut from, to, least_seconds, .. } = whole[lane];
        let mut last_share = 0.0;
        for share in queueing_places(&whole, lane) {
            let added = NodeId(positions.len() as u32);
            positions.push(whole.segment(lane).position(share));
            links.push(Link { from, to: added, least_seconds: least_seconds * (share - last_share) });
            from = added;
            last_share = share;
        }
        links.push(Link { from, to, least_seconds: least_seconds * (1.0 - last_share) });
    }
    Network::new(FloorKind::Lanes, separation, positions, links)
}

/// The shares of a lane at which an AGV may wait. It must not stand in the way of another lane there: it cannot back
/// out, so it could lock in the very AGV that it waits for.
fn queueing_places(network: &Network, lane: EdgeId) -> Vec<f64> {
    let segment = network.segment(lane);
    if network[lane].is_two_way || segment.changes_level() {
        return Vec::new();
    }
    let pitch = LEAST_PITCH.max(1.1 * network.separation);
    let pieces = (segment.metres() / pitch).floor().min(MOST_PIECES);
    let others: Vec<EdgeId> =
        network.edges_within(network.separation, segment).filter(|&other| other != lane).collect();
    let is_clear = |&share: &f64| {
        let place = Segment::at(segment.position(share));
        others.iter().all(|&other| !place.is_within(network.separation, &network.segment(other)))
    };
    (1..pieces as u32).map(|piece| f64::from(piece) / pieces).filter(is_clear).collect()
}
