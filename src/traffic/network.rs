//! The floor as traffic control sees it: nodes that hold one AGV each, and straight one-way edges.

use std::collections::VecDeque;
use std::ops::{Index, Range};

use rustc_hash::FxHashMap;

use super::geometry::{Position, Segment};
use super::permit::{Permit, Permits};

const STEPS_TO_BETTER_NODE: usize = 5;

/// An AGV's place in the scenario's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AgvIndex(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EdgeId(pub u32);

/// A connection as the map gives it.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub from: NodeId,
    pub to: NodeId,
    pub least_seconds: f64,
    pub permits: Permits,
}

pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    pub metres: f64,
    pub least_seconds: f64,
    pub heading: Option<f64>,
    pub permits: Permits,
    pub is_two_way: bool,
    /// Whether all that may drive it may also drive back.
    pub can_turn_back: bool,
    /// The nodes besides its ends on which a standing AGV would be in the way.
    pub near: Box<[NodeId]>,
}

impl Edge {
    pub fn seconds(&self, speed: f64) -> f64 {
        (self.metres / speed).max(self.least_seconds).max(1e-3)
    }

    /// The nodes that must be free for an AGV to drive this edge.
    pub fn needs(&self) -> impl Iterator<Item = NodeId> {
        std::iter::once(self.to).chain(self.near.iter().copied())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FloorKind {
    /// Square cells with sides of this many metres. AGVs may follow each other between two cells.
    Cells(f64),
    /// A two-way lane takes one AGV at a time.
    Lanes,
    /// Each edge is a whole lane of the map, and is granted at once or not at all. A node stays its AGV's until that
    /// has reached the next. This is for vehicles that can only be sent from one of the map's nodes to another.
    WholeLanes,
}

/// One lane between two nodes, as straight pieces.
#[derive(Clone)]
pub struct Course {
    pub permits: Permits,
    pub pieces: Vec<Segment>,
}

/// All lanes from one node to another, in the map's order. Only pairs with a curve between them have an entry.
pub type Curves = FxHashMap<(NodeId, NodeId), Vec<Course>>;

pub struct Network {
    pub kind: FloorKind,
    /// The least distance between the centres of two AGVs, in metres.
    pub separation: f64,
    positions: Vec<Position>,
    /// Sorted by the node that they leave.
    edges: Vec<Edge>,
    leaving: Vec<Range<u32>>,
    entering: Vec<Vec<EdgeId>>,
    /// The nodes from west to east, to find those near a point.
    by_x: Vec<NodeId>,
    curves: Curves,
    /// No point of an edge is farther than this from its start.
    longest_edge: f64,
    can_lock: Vec<bool>,
}

impl Network {
    pub fn new(kind: FloorKind, separation: f64, positions: Vec<Position>, links: Vec<Link>) -> Self {
        Self::with_curves(kind, separation, positions, links, Curves::default())
    }

    /// Of several links between the same two nodes, it keeps the quickest, slowed to any that admits more AGVs.
    pub fn with_curves(
        kind: FloorKind,
        separation: f64,
        positions: Vec<Position>,
        mut links: Vec<Link>,
        curves: Curves,
    ) -> Self {
        let ends = |link: &Link| (link.from, link.to);
        links.sort_by(|a, b| ends(a).cmp(&ends(b)).then(a.least_seconds.total_cmp(&b.least_seconds)));
        links.dedup_by(|slower, kept| {
            let is_parallel = ends(slower) == ends(kept);
            if is_parallel && !kept.permits.include(slower.permits) {
                *kept = Link { permits: kept.permits.with(slower.permits), ..*slower };
            }
            is_parallel
        });
        let mut by_x: Vec<NodeId> = (0..positions.len() as u32).map(NodeId).collect();
        by_x.sort_by(|a, b| positions[a.index()].point.x.total_cmp(&positions[b.index()].point.x));
        let first_from = |node: u32| links.partition_point(|link| link.from.0 < node) as u32;
        let mut network = Self {
            kind,
            separation,
            edges: Vec::with_capacity(links.len()),
            leaving: (0..positions.len() as u32).map(|node| first_from(node)..first_from(node + 1)).collect(),
            entering: vec![Vec::new(); positions.len()],
            can_lock: Vec::new(),
            positions,
            by_x,
            curves,
            longest_edge: 0.0,
        };
        for link in &links {
            let back = links.binary_search_by_key(&(link.to, link.from), ends).ok();
            network.add_edge(link, back.map(|back| links[back].permits));
        }
        network.can_lock = network.locking_nodes();
        network
    }

    fn locking_nodes(&self) -> Vec<bool> {
        let mut can_lock = vec![false; self.nodes()];
        for edge in &self.edges {
            for &node in &edge.near {
                let is_entered_one_way = self.entering(node).iter().any(|&entry| !self[entry].is_two_way);
                can_lock[node.index()] |= !edge.is_two_way || is_entered_one_way;
            }
        }
        // Where nodes lie close together all along the lanes, AGVs must still rest somewhere.
        let mut has_better_nearby: Vec<bool> = can_lock.iter().map(|can_lock| !can_lock).collect();
        for _ in 0..STEPS_TO_BETTER_NODE {
            let before = has_better_nearby.clone();
            self.edges.iter().for_each(|edge| has_better_nearby[edge.from.index()] |= before[edge.to.index()]);
        }
        can_lock.iter().zip(has_better_nearby).map(|(&can_lock, has_better)| can_lock && has_better).collect()
    }

    /// `back` tells who may drive the other way, if that is an edge.
    fn add_edge(&mut self, &Link { from, to, least_seconds, permits }: &Link, back: Option<Permits>) {
        let segment = Segment { from: self[from], to: self[to] };
        let near = match self.kind {
            // Cells are wider than the separation.
            FloorKind::Cells(_) => Box::default(),
            FloorKind::Lanes | FloorKind::WholeLanes => {
                let mut near = Vec::new();
                for node in self.pieces_between(from, to).flat_map(|piece| self.nodes_within(self.separation, piece)) {
                    near.extend((node != from && node != to && !near.contains(&node)).then_some(node));
                }
                near.into()
            }
        };
        let metres = segment.metres();
        let reaches = self.pieces_between(from, to).map(|piece| Segment { from: segment.from, ..piece }.metres());
        self.longest_edge = reaches.fold(self.longest_edge, f64::max);
        self.entering[to.index()].push(EdgeId(self.edges.len() as u32));
        self.edges.push(Edge {
            from,
            to,
            metres,
            least_seconds,
            heading: segment.heading(),
            permits,
            is_two_way: back.is_some(),
            can_turn_back: back.is_some_and(|back| back.include(permits)),
            near,
        });
    }

    pub fn nodes(&self) -> usize {
        self.positions.len()
    }

    /// Whether an AGV on this node bars another's lane where one of the two cannot back out. They may then lock each
    /// other in for good, so it should drive on to a better node.
    pub fn can_lock(&self, node: NodeId) -> bool {
        self.can_lock[node.index()]
    }

    /// The fewest edges that lead from `node` to a node which `is_wanted`, and pass only edges that are `open`.
    pub fn way_to_nearest(
        &self,
        node: NodeId,
        mut is_wanted: impl FnMut(NodeId) -> bool,
        is_open: impl Fn(EdgeId) -> bool,
    ) -> Option<Vec<EdgeId>> {
        let mut came_by = FxHashMap::from_iter([(node, None::<EdgeId>)]);
        let mut queue = VecDeque::from([node]);
        while let Some(node) = queue.pop_front() {
            if is_wanted(node) {
                let mut way: Vec<_> =
                    std::iter::successors(came_by[&node], |&edge| came_by[&self[edge].from]).collect();
                way.reverse();
                return Some(way);
            }
            for edge in self.leaving(node).filter(|&edge| is_open(edge)) {
                came_by.entry(self[edge].to).or_insert_with(|| {
                    queue.push_back(self[edge].to);
                    Some(edge)
                });
            }
        }
        None
    }

    /// Whether some edge is only for some vehicle types, or only for some loads.
    pub fn is_restricted(&self) -> bool {
        self.edges.iter().any(|edge| edge.permits != Permits::ALL)
    }

    /// For each node, how many nodes an AGV with this permit can drive to and return from.
    pub fn room_for(&self, permit: Permit) -> Vec<u32> {
        let components = self.only(|edge| edge.permits.allow(permit)).components();
        let mut sizes = vec![0; self.nodes()];
        components.iter().for_each(|&component| sizes[component as usize] += 1);
        components.into_iter().map(|component| sizes[component as usize]).collect()
    }

    pub fn levels(&self) -> u32 {
        self.positions.iter().map(|position| position.level + 1).max().unwrap_or(0)
    }

    pub fn leaving(&self, node: NodeId) -> impl ExactSizeIterator<Item = EdgeId> + use<> {
        self.leaving[node.index()].clone().map(EdgeId)
    }

    pub fn entering(&self, node: NodeId) -> &[EdgeId] {
        &self.entering[node.index()]
    }

    pub fn segment(&self, edge: EdgeId) -> Segment {
        Segment { from: self[self[edge].from], to: self[self[edge].to] }
    }

    /// The straight pieces of all lanes that the edge stands for.
    pub fn pieces(&self, edge: EdgeId) -> impl Iterator<Item = Segment> {
        self.pieces_between(self[edge].from, self[edge].to)
    }

    fn pieces_between(&self, from: NodeId, to: NodeId) -> impl Iterator<Item = Segment> {
        let courses = self.curves.get(&(from, to));
        let straight = courses.is_none().then(|| Segment { from: self[from], to: self[to] });
        courses.into_iter().flatten().flat_map(|course| course.pieces.iter().copied()).chain(straight)
    }

    /// The pieces of the first lane that this permit allows, if the edge has any curve.
    pub fn curve(&self, edge: EdgeId, permit: Permit) -> Option<&[Segment]> {
        let courses = self.curves.get(&(self[edge].from, self[edge].to))?;
        Some(&courses.iter().find(|course| course.permits.allow(permit)).or(courses.first())?.pieces)
    }

    pub fn nodes_within(&self, metres: f64, segment: Segment) -> impl Iterator<Item = NodeId> {
        self.nodes_in_strip(metres, segment).filter(move |&node| segment.is_within(metres, &Segment::at(self[node])))
    }

    pub fn edges_within(&self, metres: f64, segment: Segment) -> impl Iterator<Item = EdgeId> {
        let edges = self.nodes_in_strip(metres + self.longest_edge, segment).flat_map(|node| self.leaving(node));
        edges.filter(move |&edge| self.pieces(edge).any(|piece| segment.is_within(metres, &piece)))
    }

    /// The edges on which an AGV would come too near to one that is anywhere on `obstacle`.
    pub fn edges_barred_by(&self, obstacle: Segment) -> impl Iterator<Item = EdgeId> {
        let near = self.edges_within(self.separation, obstacle);
        near.filter(move |&edge| self.pieces(edge).any(|piece| !piece.keeps_clear_of(&obstacle, self.separation)))
    }

    /// The nodes, on all levels, whose x is within `metres` of the segment's.
    fn nodes_in_strip(&self, metres: f64, segment: Segment) -> impl Iterator<Item = NodeId> {
        let (one, other) = (segment.from.point.x, segment.to.point.x);
        let west_of = |x: f64| self.by_x.partition_point(|&node| self[node].point.x < x);
        self.by_x[west_of(one.min(other) - metres)..west_of(one.max(other) + metres)].iter().copied()
    }

    /// For each node, a number that it shares with just the nodes to which there is a way and a way back. This is
    /// Kosaraju's algorithm.
    pub fn components(&self) -> Vec<u32> {
        let mut finished = Vec::with_capacity(self.nodes());
        let mut is_seen = vec![false; self.nodes()];
        for root in (0..self.nodes() as u32).map(NodeId) {
            if std::mem::replace(&mut is_seen[root.index()], true) {
                continue;
            }
            let mut stack = vec![(root, self.leaving(root))];
            while let Some((node, edges)) = stack.last_mut() {
                if let Some(next) = edges.map(|edge| self[edge].to).find(|next| !is_seen[next.index()]) {
                    is_seen[next.index()] = true;
                    stack.push((next, self.leaving(next)));
                } else {
                    finished.push(*node);
                    stack.pop();
                }
            }
        }
        let mut components = vec![None; self.nodes()];
        for root in finished.into_iter().rev() {
            self.label_upstream(root, root.0, &mut components);
        }
        components.into_iter().flatten().collect()
    }

    /// Gives `label` to `node`, and to all nodes from which it is reached through nodes without a label.
    pub fn label_upstream<T: Copy>(&self, node: NodeId, label: T, labels: &mut [Option<T>]) {
        let mut stack = vec![node];
        while let Some(node) = stack.pop() {
            if labels[node.index()].is_none() {
                labels[node.index()] = Some(label);
                stack.extend(self.entering(node).iter().map(|&edge| self[edge].from));
            }
        }
    }

    pub fn with_only(self, keeps: impl Fn(&Edge) -> bool) -> Self {
        if self.edges.iter().all(&keeps) { self } else { self.only(keeps) }
    }

    fn only(&self, keeps: impl Fn(&Edge) -> bool) -> Self {
        let link = |&Edge { from, to, least_seconds, permits, .. }: &Edge| Link { from, to, least_seconds, permits };
        let links = self.edges.iter().filter(|edge| keeps(edge)).map(link).collect();
        Self::with_curves(self.kind, self.separation, self.positions.clone(), links, self.curves.clone())
    }
}

impl Index<NodeId> for Network {
    type Output = Position;

    fn index(&self, node: NodeId) -> &Position {
        &self.positions[node.index()]
    }
}

impl Index<EdgeId> for Network {
    type Output = Edge;

    fn index(&self, edge: EdgeId) -> &Edge {
        &self.edges[edge.0 as usize]
    }
}
