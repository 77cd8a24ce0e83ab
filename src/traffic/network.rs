//! A roadmap whose nodes hold one AGV each, and the room that an AGV takes up on each of its edges.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::passages::{Passages, ResourceId};
use crate::model::{Millis, Point, Position, Segment, turn_between};
use crate::roadmap::{Edge, EdgeId, NodeId, Permit, Permits, Resources, Roadmap};

const STEPS_TO_BETTER_NODE: usize = 5;
/// A curve is driven as straight pieces that stay within this many metres of it.
pub const MOST_DEVIATION: f64 = 0.05;

/// An AGV's place in the scenario's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AgvIndex(pub usize);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FloorKind {
    /// Square cells with sides of this many metres. AGVs may follow each other between two cells.
    Cells(f64),
    /// Each edge is straight. A two-way lane takes one AGV at a time.
    Lanes,
    /// Each edge is a whole lane of the map, and is granted at once or not at all. A node stays its AGV's until that
    /// has reached the next. This is for vehicles that can only be sent from one of the map's nodes to another.
    WholeLanes,
}

/// One lane between two nodes, as straight pieces.
struct Course {
    permits: Permits,
    pieces: Vec<Segment>,
}

#[derive(derive_more::Deref)]
pub struct Network {
    /// It has at most one edge from one node to another, as an AGV on either of two lanes there bars the other.
    #[deref]
    roadmap: Roadmap,
    pub kind: FloorKind,
    /// The least distance between the centres of two AGVs, in metres.
    pub separation: f64,
    pub passages: Passages,
    /// All whole lanes from one node to another, in the map's order, if any of them is curved.
    curves: FxHashMap<[NodeId; 2], Vec<Course>>,
    headings: Vec<Option<f64>>,
    near: Vec<Box<[NodeId]>>,
    /// No point of an edge is farther than this from its start.
    longest_edge: f64,
    can_lock: Vec<bool>,
}

impl Network {
    pub fn new(roadmap: &Roadmap, kind: FloorKind, separation: f64) -> Self {
        let curved = roadmap.edges().iter().filter(|edge| !edge.curve().is_empty());
        let courses = |ends| (ends, roadmap.between(ends).map(|lane| Course::of(lane, roadmap)).collect());
        let mut network = Self {
            curves: curved.map(Edge::ends).map(courses).collect(),
            roadmap: without_parallel_edges(roadmap),
            kind,
            separation,
            passages: Passages::default(),
            headings: Vec::new(),
            near: Vec::new(),
            longest_edge: 0.0,
            can_lock: Vec::new(),
        };
        network.headings = network.edge_ids().map(|edge| network.segment(edge).heading()).collect();
        network.near = network.edge_ids().map(|edge| network.nodes_near(edge)).collect();
        let reach = |edge, piece| Segment { from: network.segment(edge).from, ..piece }.metres();
        let reaches = network.edge_ids().flat_map(|edge| network.footprint(edge).map(move |piece| reach(edge, piece)));
        network.longest_edge = reaches.fold(0.0, f64::max);
        network.can_lock = network.locking_nodes();
        network
    }

    /// An edge in a lift or a block needs all its nodes, so plans keep AGVs apart there as they do elsewhere.
    pub fn with_resources(mut self, resources: &Arc<Resources>, radius: f64) -> Self {
        if resources.is_empty() {
            return self;
        }
        self.passages = Passages::new(resources.clone(), &self, radius);
        for edge in self.edge_ids().filter(|&edge| !self.passages.on(edge).is_empty()) {
            let shared = self.passages.nodes_of(self.passages.on(edge).iter().copied());
            let near = self.near(edge).iter().copied().chain(shared.filter(|node| !self[edge].ends().contains(node)));
            self.near[edge.index()] = near.unique().collect();
        }
        self.can_lock = self.locking_nodes();
        self
    }

    fn nodes_near(&self, edge: EdgeId) -> Box<[NodeId]> {
        // Cells are wider than the separation.
        let pieces = self.footprint(edge).filter(|_| !matches!(self.kind, FloorKind::Cells(_)));
        let near = pieces.flat_map(|piece| self.nodes_within(self.separation, piece));
        near.filter(|node| !self[edge].ends().contains(node)).unique().collect()
    }

    fn locking_nodes(&self) -> Vec<bool> {
        let mut can_lock = vec![false; self.nodes().len()];
        for edge in self.edge_ids() {
            for &node in self.near(edge) {
                let is_entered_one_way = self.entering(node).iter().any(|&entry| !self.is_two_way(entry));
                can_lock[node.index()] |= !self.is_two_way(edge) || is_entered_one_way;
            }
        }
        // An AGV that rests in a lift or a block keeps all others out, and one before a cabin bars its way out.
        for (id, resource) in self.passages.all() {
            let landings = self.passages.edges(id).filter(|_| resource.is_lift()).map(|edge| self[edge].to);
            resource.nodes.iter().copied().chain(landings).for_each(|node| can_lock[node.index()] = true);
        }
        // Where nodes lie close together all along the lanes, AGVs must still rest somewhere.
        let mut has_better_nearby: Vec<bool> = can_lock.iter().map(|can_lock| !can_lock).collect();
        for _ in 0..STEPS_TO_BETTER_NODE {
            let before = has_better_nearby.clone();
            self.edges().iter().for_each(|edge| has_better_nearby[edge.from.index()] |= before[edge.to.index()]);
        }
        can_lock.iter().zip(has_better_nearby).map(|(&can_lock, has_better)| can_lock && has_better).collect()
    }

    /// Whether an AGV on this node bars another's lane where one of the two cannot back out. They may then lock each
    /// other in for good, so it should drive on to a better node.
    pub fn can_lock(&self, node: NodeId) -> bool {
        self.can_lock[node.index()]
    }

    /// The nodes besides its ends on which a standing AGV would be in the way.
    #[inline]
    pub fn near(&self, edge: EdgeId) -> &[NodeId] {
        &self.near[edge.index()]
    }

    /// The nodes that must be free for an AGV to drive this edge.
    pub fn needs(&self, edge: EdgeId) -> impl Iterator<Item = NodeId> {
        std::iter::once(self[edge].to).chain(self.near(edge).iter().copied())
    }

    pub fn is_two_way(&self, edge: EdgeId) -> bool {
        self.leads(self[edge].to, self[edge].from)
    }

    /// Whether all that may drive it may also drive back.
    pub fn can_turn_back(&self, edge: EdgeId) -> bool {
        self.between([self[edge].to, self[edge].from]).any(|back| back.permits.include(self[edge].permits))
    }

    /// No edge takes no time, so that a quickest way never runs in a circle.
    #[inline]
    pub fn time(&self, edge: EdgeId, speed: f64) -> Millis {
        Millis(((self[edge].seconds(speed) * 1e3 + 0.5) as i64).max(1))
    }

    /// The angle by which an AGV turns from the edge `before` onto the next.
    #[inline]
    pub fn bend(&self, before: Option<EdgeId>, next: EdgeId) -> f64 {
        let headings = before.and_then(|before| self.headings[before.index()].zip(self.headings[next.index()]));
        headings.map_or(0.0, |(from, to)| turn_between(from, to))
    }

    pub fn segment(&self, edge: EdgeId) -> Segment {
        self.chord(&self[edge])
    }

    /// The straight pieces of all lanes that the edge stands for.
    pub fn footprint(&self, edge: EdgeId) -> impl Iterator<Item = Segment> + Clone {
        let courses = self.curves.get(&self[edge].ends());
        let straight = courses.is_none().then(|| self.segment(edge));
        courses.into_iter().flatten().flat_map(|course| course.pieces.iter().copied()).chain(straight)
    }

    /// The pieces of the lane that `Roadmap::edge_for` gives on the layout, if the edge has any curve.
    pub fn curve(&self, edge: EdgeId, permit: Permit) -> Option<&[Segment]> {
        let courses = self.curves.get(&self[edge].ends())?;
        Some(&courses.iter().min_by_key(|course| !course.permits.allow(permit))?.pieces)
    }

    pub fn edges_within(&self, metres: f64, segment: Segment) -> impl Iterator<Item = EdgeId> {
        let edges = self.nodes_in_strip(metres + self.longest_edge, segment).flat_map(|node| self.leaving(node));
        edges.filter(move |&edge| self.footprint(edge).any(|piece| segment.is_within(metres, &piece)))
    }

    /// The edges on which an AGV would come too near to one that is anywhere on `obstacle`.
    pub fn edges_barred_by(&self, obstacle: Segment) -> impl Iterator<Item = EdgeId> {
        let near = self.edges_within(self.separation, obstacle);
        let is_barred =
            move |&edge: &EdgeId| self.footprint(edge).any(|piece| !piece.keeps_clear_of(&obstacle, self.separation));
        let taken = self.passages.under(obstacle).filter(|&id| self.passages.is_exclusive(id));
        let entries = taken.flat_map(move |id| self.passages.edges(id).filter(move |&edge| self.enters(edge, id)));
        near.filter(is_barred).chain(entries)
    }

    pub fn enters(&self, edge: EdgeId, resource: ResourceId) -> bool {
        !self.passages[resource].nodes.contains(&self[edge].from)
    }
}

impl Course {
    fn of(lane: &Edge, roadmap: &Roadmap) -> Self {
        let Segment { from, to } = roadmap.chord(lane);
        let corners = corners(&roadmap.course(lane)).into_iter().map(|point| Position { point, ..from });
        let line: Vec<Position> = [from].into_iter().chain(corners).chain([to]).collect();
        Self { permits: lane.permits, pieces: Segment::through(&line).collect() }
    }
}

/// Of several edges between the same two nodes, it keeps the quickest, slowed to any that admits more AGVs. The
/// lane that an AGV really drives there is `Roadmap::edge_for` on the layout, between the ends of the one that is kept.
fn without_parallel_edges(roadmap: &Roadmap) -> Roadmap {
    let mut edges = roadmap.edges().to_vec();
    edges.sort_by(|a, b| a.ends().cmp(&b.ends()).then(a.least_seconds.total_cmp(&b.least_seconds)));
    edges.dedup_by(|slower, kept| {
        let is_parallel = slower.ends() == kept.ends();
        if is_parallel && !kept.permits.include(slower.permits) {
            *kept = Edge { permits: kept.permits.or(slower.permits), ..slower.clone() };
        }
        is_parallel
    });
    roadmap.with_edges(edges)
}

/// The few points between the ends of a course at which to turn, so as to stay on it.
pub fn corners(course: &[Point]) -> Vec<Point> {
    let (mut corners, mut last) = (Vec::new(), 0);
    for next in 2..course.len() {
        if course[last + 1..next]
            .iter()
            .any(|point| point.distance_to_line([course[last], course[next]]) > MOST_DEVIATION)
        {
            last = next - 1;
            corners.push(course[last]);
        }
    }
    corners
}
