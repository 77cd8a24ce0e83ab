//! Nodes and one-way edges, and where they lie.

use std::ops::Index;
use std::sync::{Arc, OnceLock};

use super::layout::{Lane, NodeId, NodeLabel};
use super::names::Names;
use super::permit::{Permit, Permits};
use crate::model::{Line, Point, Position, Segment};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EdgeId(pub u32);

impl EdgeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An occupancy map has millions, so the numbers are short.
#[derive(Clone, Debug)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    /// A layout may give another length than the drawn one.
    pub metres: f32,
    /// It takes at least this long, whatever the AGV: a speed limit, or a ride in a lift.
    pub least_seconds: f32,
    pub permits: Permits,
    /// The layout's lane, of which it is all or a part. An edge across cells or pixels has none.
    pub lane: Option<Arc<Lane>>,
}

impl Edge {
    /// Straight, and open to all.
    pub fn plain([from, to]: [NodeId; 2], metres: f64) -> Self {
        Self { from, to, metres: metres as f32, least_seconds: 0.0, permits: Permits::ALL, lane: None }
    }

    pub fn ends(&self) -> [NodeId; 2] {
        [self.from, self.to]
    }

    /// For an AGV that starts and turns at once.
    #[inline]
    pub fn seconds(&self, speed: f64) -> f64 {
        (f64::from(self.metres) / speed).max(self.least_seconds.into())
    }

    /// The points between its ends. A part of a lane is straight.
    pub fn curve(&self) -> &[Point] {
        self.lane.as_ref().filter(|lane| lane.ends == self.ends()).map_or(&[], |lane| &lane.curve)
    }
}

pub struct Roadmap {
    positions: Arc<[Position]>,
    /// Sorted by the node that they leave: those of node `n` begin at `first_edges[n]`.
    edges: Vec<Edge>,
    first_edges: Vec<u32>,
    /// Each edge's `to` again, as a search that reads nothing else of it is much quicker.
    pub(super) targets: Vec<NodeId>,
    /// These two are made on first use, as the largest roadmaps need neither.
    entering: OnceLock<Vec<Vec<EdgeId>>>,
    west_to_east: OnceLock<Vec<NodeId>>,
    pub names: Arc<Names>,
}

impl Roadmap {
    /// The edges that leave one node keep their order.
    pub fn new(positions: Arc<[Position]>, mut edges: Vec<Edge>, names: Arc<Names>) -> Self {
        edges.sort_by_key(|edge| edge.from);
        let first_from = |node: u32| edges.partition_point(|edge| edge.from.0 < node) as u32;
        let first_edges = (0..=positions.len() as u32).map(first_from).collect();
        let targets = edges.iter().map(|edge| edge.to).collect();
        Self { positions, edges, first_edges, targets, entering: OnceLock::new(), west_to_east: OnceLock::new(), names }
    }

    /// A roadmap of the same nodes.
    pub fn with_edges(&self, edges: Vec<Edge>) -> Self {
        Self::new(self.positions.clone(), edges, self.names.clone())
    }

    pub fn only(&self, keeps: impl Fn(&Edge) -> bool) -> Self {
        self.with_edges(self.edges.iter().filter(|edge| keeps(edge)).cloned().collect())
    }

    /// Has the edges that any of these permits may drive.
    pub fn open_to(&self, permits: Permits) -> Self {
        self.only(|edge| edge.permits.and(permits) != Permits::NONE)
    }

    pub fn positions(&self) -> &[Position] {
        &self.positions
    }

    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        (0..self.positions.len() as u32).map(NodeId)
    }

    pub fn levels(&self) -> u32 {
        self.positions.iter().map(|position| position.level + 1).max().unwrap_or(0)
    }

    /// `None` for a node that is not a layout's.
    pub fn label(&self, node: NodeId) -> Option<&NodeLabel> {
        self.names.labels.get(node.index())
    }

    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    pub fn edge_ids(&self) -> impl Iterator<Item = EdgeId> + use<> {
        (0..self.edges.len() as u32).map(EdgeId)
    }

    #[inline]
    pub fn leaving(&self, node: NodeId) -> impl ExactSizeIterator<Item = EdgeId> + use<> {
        (self.first_edges[node.index()]..self.first_edges[node.index() + 1]).map(EdgeId)
    }

    pub fn entering(&self, node: NodeId) -> &[EdgeId] {
        let of_all_nodes = || {
            let mut entering = vec![Vec::new(); self.positions.len()];
            self.edge_ids().for_each(|edge| entering[self[edge].to.index()].push(edge));
            entering
        };
        &self.entering.get_or_init(of_all_nodes)[node.index()]
    }

    /// A layout may have several, as one for each vehicle type.
    pub fn between(&self, [from, to]: [NodeId; 2]) -> impl Iterator<Item = &Edge> + Clone {
        let leaving = self.first_edges[from.index()] as usize..self.first_edges[from.index() + 1] as usize;
        self.edges[leaving].iter().filter(move |edge| edge.to == to)
    }

    pub fn leads(&self, from: NodeId, to: NodeId) -> bool {
        self.between([from, to]).next().is_some()
    }

    /// The one that a vehicle drives when it is sent from one node to the next: the first that its permit allows.
    pub fn edge_for(&self, ends: [NodeId; 2], permit: Permit) -> Option<&Edge> {
        self.between(ends).min_by_key(|edge| !edge.permits.allow(permit))
    }

    pub fn cares_about_loads(&self) -> bool {
        self.edges.iter().any(|edge| edge.permits.care_about_loads())
    }

    /// The straight line between its ends.
    pub fn chord(&self, edge: &Edge) -> Segment {
        Segment { from: self[edge.from], to: self[edge.to] }
    }

    /// Its points, with both its ends.
    pub fn course(&self, edge: &Edge) -> Vec<Point> {
        [&[self[edge.from].point], edge.curve(), &[self[edge.to].point]].concat()
    }

    /// The same with their levels. It changes the level only at its end.
    pub fn course_on_levels(&self, edge: &Edge) -> Vec<Position> {
        let Segment { from, to } = self.chord(edge);
        let curve = edge.curve().iter().map(|&point| Position { point, ..from });
        [from].into_iter().chain(curve).chain([to]).collect()
    }

    /// The straight pieces of its course.
    pub fn pieces<'a>(&self, edge: &'a Edge) -> impl Iterator<Item = Line> + Clone + use<'a> {
        let (curve, [start, end]) = (edge.curve().iter().copied(), self.chord(edge).line());
        [start].into_iter().chain(curve.clone()).zip(curve.chain([end])).map(Into::into)
    }

    pub fn nodes_within(&self, metres: f64, segment: Segment) -> impl Iterator<Item = NodeId> {
        self.nodes_in_strip(metres, segment).filter(move |&node| segment.is_within(metres, &Segment::at(self[node])))
    }

    /// The nodes, on all levels, whose x is within `metres` of the segment's.
    pub fn nodes_in_strip(&self, metres: f64, segment: Segment) -> impl Iterator<Item = NodeId> {
        let sorted = self.west_to_east.get_or_init(|| {
            let mut nodes: Vec<NodeId> = self.nodes().collect();
            nodes.sort_by(|&one, &other| self[one].point.x.total_cmp(&self[other].point.x));
            nodes
        });
        let (one, other) = (segment.from.point.x, segment.to.point.x);
        let west_of = |x: f64| sorted.partition_point(|&node| self[node].point.x < x);
        sorted[west_of(one.min(other) - metres)..west_of(one.max(other) + metres)].iter().copied()
    }

    /// The first of those of `nodes` that are nearest.
    pub fn nearest_of(&self, nodes: impl Iterator<Item = NodeId>, point: Point) -> Option<NodeId> {
        nodes.min_by(|&one, &other| self[one].point.distance(point).total_cmp(&self[other].point.distance(point)))
    }
}

impl Index<NodeId> for Roadmap {
    type Output = Position;

    #[inline]
    fn index(&self, node: NodeId) -> &Position {
        &self.positions[node.index()]
    }
}

impl Index<EdgeId> for Roadmap {
    type Output = Edge;

    #[inline]
    fn index(&self, edge: EdgeId) -> &Edge {
        &self.edges[edge.index()]
    }
}
