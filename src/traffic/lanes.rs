//! Makes a network of a lane graph.

use super::geometry::{Position, Segment};
use super::network::{FloorKind, Link, Network, NodeId};
use crate::site::{Floor, Lanes};

/// The nodes that are added along a lane lie at least this many metres apart.
const LEAST_PITCH: f64 = 1.0;
const MOST_PIECES: f64 = 50.0;

/// The graph's nodes keep their numbers. A one-way lane gets more nodes, so that AGVs can queue on it. A two-way lane
/// gets none, so that AGVs never meet on it.
pub fn network(lanes: &Lanes, separation: f64) -> Network {
    let nodes = 0..lanes.nodes() as u32;
    let position = |node: u32| Position { point: lanes.point(node), level: lanes.level(node) };
    let mut positions: Vec<Position> = nodes.clone().map(position).collect();
    let mut links = Vec::new();
    let pitch = LEAST_PITCH.max(1.1 * separation);
    for (start, lane) in nodes.flat_map(|node| lanes.leaving(node).iter().map(move |lane| (node, lane))) {
        let segment = Segment { from: position(start), to: position(lane.to) };
        let is_two_way = lanes.leaving(lane.to).iter().any(|back| back.to == start);
        let stays_whole = is_two_way || segment.changes_level();
        let pieces = if stays_whole { 1.0 } else { (segment.metres() / pitch).floor().clamp(1.0, MOST_PIECES) };
        let least_seconds = f64::from(lane.least_seconds) / pieces;
        let mut from = NodeId(start);
        for piece in 1..pieces as u32 {
            let to = NodeId(positions.len() as u32);
            positions.push(segment.position(f64::from(piece) / pieces));
            links.push(Link { from, to, least_seconds });
            from = to;
        }
        links.push(Link { from, to: NodeId(lane.to), least_seconds });
    }
    Network::new(FloorKind::Lanes, separation, positions, links)
}
