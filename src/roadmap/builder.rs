//! Collects the nodes and lanes that a layout's reader finds.

use super::graph::{Edge, Roadmap};
use super::layout::{Lane, NodeId, NodeLabel};
use super::names::Names;
use super::permit::Permits;
use crate::model::Position;

#[derive(Default)]
pub struct RoadmapBuilder {
    positions: Vec<Position>,
    edges: Vec<Edge>,
    pub names: Names,
}

impl RoadmapBuilder {
    pub fn add_node(&mut self, position: Position, label: NodeLabel) -> NodeId {
        self.positions.push(position);
        self.names.labels.push(label);
        NodeId(self.positions.len() as u32 - 1)
    }

    pub fn position(&self, node: NodeId) -> Position {
        self.positions[node.index()]
    }

    pub fn metres_between(&self, [from, to]: [NodeId; 2]) -> f64 {
        self.position(from).point.distance(self.position(to).point)
    }

    pub fn add_lane(&mut self, lane: Lane, metres: f64, permits: Permits) {
        let least_seconds = lane.manner.max_speed.map_or(0.0, |limit| metres / limit);
        self.add_edge(lane, metres, least_seconds, permits);
    }

    /// It is open to all.
    pub fn add_straight_lane(&mut self, lane: Lane) {
        let metres = self.metres_between(lane.ends);
        self.add_lane(lane, metres, Permits::ALL);
    }

    /// In a lift, from one of its stops to the next.
    #[cfg(test)]
    pub fn add_ride(&mut self, ends: [NodeId; 2], seconds: f64) {
        self.add_edge(Lane::new(ends, None, 0.0), self.metres_between(ends), seconds, Permits::ALL);
    }

    fn add_edge(&mut self, lane: Lane, metres: f64, least_seconds: f64, permits: Permits) {
        let plain = Edge::plain(lane.ends, metres);
        if plain.from != plain.to && permits != Permits::NONE {
            self.edges.push(Edge { least_seconds: least_seconds as f32, permits, lane: Some(lane.into()), ..plain });
        }
    }

    pub fn build(self) -> Roadmap {
        Roadmap::new(self.positions.into(), self.edges, self.names.into())
    }
}

#[cfg(test)]
impl RoadmapBuilder {
    /// Each node has its x, y and level, and each lane its two nodes and its speed limit.
    pub fn of(nodes: &[(f64, f64, u32)], lanes: &[(u32, u32, f64)]) -> Self {
        let mut builder = Self::default();
        let levels = nodes.iter().map(|&(.., level)| level + 1).max().unwrap_or(0);
        (1..=levels).for_each(|level| _ = builder.names.add_level(&format!("L{level}")));
        nodes.iter().for_each(|&node| _ = builder.add_node(node.into(), NodeLabel::default()));
        lanes
            .iter()
            .for_each(|&(from, to, limit)| builder.add_straight_lane(Lane::new([from, to].map(NodeId), None, limit)));
        builder
    }
}
