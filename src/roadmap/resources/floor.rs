//! Where a resource lies on a roadmap.

use itertools::Itertools;

use super::{Resource, ResourceKind, Resources, THRESHOLD_METRES};
use crate::model::{Line, Millis, Position, Segment};
use crate::roadmap::barriers::Barrier;
use crate::roadmap::graph::{Edge, Roadmap};
use crate::roadmap::layout::{Lane, NodeId};

/// One that is this near to the rest of a resource's edges is in that.
const INSIDE_METRES: f64 = 0.25;

impl Resource {
    fn has_lane_of(&self, edge: &Edge) -> bool {
        let is_own = |lane: &Lane| self.lanes.iter().any(|ends| ends.iter().all(|end| lane.ends.contains(end)));
        edge.lane.as_deref().is_some_and(is_own)
    }

    /// Whether an AGV of this radius that drives the edge, over these `pieces` of floor, is in it for some of the way.
    pub fn is_on(&self, edge: &Edge, mut pieces: impl Iterator<Item = Line>, radius: f64) -> bool {
        self.has_lane_of(edge)
            || edge.ends().iter().any(|end| self.nodes.contains(end))
            || self.area.as_ref().is_some_and(|area| pieces.any(|piece| area.is_within(radius, piece)))
    }

    /// Whether an AGV of this radius may be in it, if that is anywhere on `floor`.
    pub fn is_under(&self, floor: Segment, radius: f64) -> bool {
        self.inside.iter().any(|part| part.is_within(INSIDE_METRES, &floor))
            || self.area.as_ref().is_some_and(|area| area.is_within(radius, floor.line()))
    }

    /// Whether an AGV would keep a door from closing, be it a lift's.
    pub fn has_in_doorway(&self, position: Position, radius: f64, roadmap: Option<&Roadmap>) -> bool {
        let place = Segment::at(position);
        let mut cabins = roadmap.into_iter().flat_map(|roadmap| self.nodes.iter().map(|&node| roadmap[node]));
        self.kind != ResourceKind::Block
            && self.is_under(place, radius)
            && !(self.is_lift() && cabins.any(|cabin| place.is_within(THRESHOLD_METRES, &Segment::at(cabin))))
    }

    /// Those that join two or more of its lanes, and no other.
    fn nodes_between_lanes(&self, roadmap: &Roadmap) -> Vec<NodeId> {
        let lanes = self.lanes.iter().map(|&[one, other]| [one.min(other), one.max(other)]).unique();
        let is_enclosed = |&node: &NodeId| {
            let mut edges = roadmap.leaving(node).chain(roadmap.entering(node).iter().copied());
            edges.all(|edge| self.has_lane_of(&roadmap[edge]))
        };
        lanes.flatten().duplicates().filter(is_enclosed).collect()
    }

    fn find_inside(&mut self, roadmap: &Roadmap) {
        if self.is_door() {
            self.nodes = self.nodes_between_lanes(roadmap);
        }
        let mut inside = Vec::new();
        for edge in roadmap.edges().iter().filter(|edge| self.is_on(edge, std::iter::empty(), 0.0)) {
            let Segment { from, to } = roadmap.chord(edge);
            let curve = edge.curve().iter().map(|&point| Position { point, ..from });
            let mut line: Vec<Position> = [from].into_iter().chain(curve).chain([to]).collect();
            for end in edge.ends() {
                if !self.nodes.contains(&end) {
                    cut_threshold(&mut line);
                }
                line.reverse();
            }
            inside.extend(Segment::through(&line));
        }
        self.inside = inside;
    }

    /// What keeps AGVs out while it is closed.
    pub fn barriers(&self) -> impl Iterator<Item = Barrier> {
        let (nodes, lanes) = (self.nodes.iter().copied(), self.lanes.iter().copied());
        nodes.map(Barrier::Node).chain(lanes.map(Barrier::Lane)).chain(self.area.clone().map(Barrier::Area))
    }

    /// For a lift, how long it travels from one of its levels to another.
    pub fn ride_time(&self, [from, to]: [u32; 2], roadmap: &Roadmap) -> Option<Millis> {
        let ResourceKind::Lift { ride_time } = self.kind else { return None };
        let stop = |level| self.nodes.iter().map(|&node| roadmap[node].level).dedup().position(|other| other == level);
        Some(ride_time.scaled(stop(from)?.abs_diff(stop(to)?) as f64))
    }

    fn ride_seconds(&self, ends: [NodeId; 2], roadmap: &Roadmap) -> Option<f32> {
        let is_ride = ends.iter().all(|end| self.nodes.contains(end));
        let time = is_ride.then(|| self.ride_time(ends.map(|end| roadmap[end].level), roadmap));
        Some(time.flatten()?.seconds() as f32)
    }
}

impl Resources {
    /// Gives the roadmap with the rides of each lift: the layout's own lanes between its stops, or else one between
    /// each two.
    pub fn install_on(&mut self, roadmap: &Roadmap) -> Roadmap {
        let mut edges = roadmap.edges().to_vec();
        for lift in self.iter().filter(|resource| resource.is_lift()) {
            if edges.iter().all(|edge| lift.ride_seconds(edge.ends(), roadmap).is_none()) {
                for (&from, &to) in lift.nodes.iter().cartesian_product(&lift.nodes).filter(|(from, to)| from != to) {
                    let plain = Edge::plain([from, to], roadmap[from].point.distance(roadmap[to].point));
                    edges.push(Edge { lane: Some(Lane::new([from, to], None, 0.0).into()), ..plain });
                }
            }
            for edge in &mut edges {
                edge.least_seconds = lift.ride_seconds(edge.ends(), roadmap).unwrap_or(edge.least_seconds);
            }
        }
        let roadmap = roadmap.with_edges(edges);
        self.0.iter_mut().for_each(|resource| resource.find_inside(&roadmap));
        roadmap
    }
}

/// Shortens a line at its start, by at most half of its last piece.
fn cut_threshold(line: &mut Vec<Position>) {
    let start = line[0].point;
    while line.len() > 2 && line[1].point.distance(start) < THRESHOLD_METRES {
        line.remove(0);
    }
    let (first, left) = (Segment { from: line[0], to: line[1] }, THRESHOLD_METRES - line[0].point.distance(start));
    line[0] = first.position((left / first.metres()).min(0.5));
}
