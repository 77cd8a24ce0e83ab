//! The site's roadmap, as vehicles know it: by the ids of its nodes, and by its maps.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::state::State;
use crate::model::{LocationId, Point, Position, Segment};
use crate::roadmap::{Edge, EdgeId, NodeId, Permit, Roadmap, Search};
use crate::site::{Closure, Warehouse};

/// Where a vehicle says that it is.
#[derive(Clone, Copy)]
pub struct Whereabouts<'a> {
    pub point: Point,
    pub level: u32,
    /// `None` if it is not to be compared with the layout's.
    pub map_id: Option<&'a str>,
}

pub struct SiteMap {
    pub warehouse: Arc<Warehouse>,
    by_id: FxHashMap<String, NodeId>,
    levels_of_maps: FxHashMap<String, Vec<u32>>,
    /// A node that names no map is on the vehicle's own, whichever that is.
    names_all_maps: bool,
    locations: FxHashMap<NodeId, LocationId>,
    /// What the closures leave, once there have been any.
    open: Option<Roadmap>,
}

fn lanes_of(warehouse: &Warehouse) -> &Roadmap {
    warehouse.site.lanes().expect("a scenario has VDA 5050 vehicles only on lanes")
}

impl SiteMap {
    pub fn new(warehouse: Arc<Warehouse>) -> Self {
        let (site, lanes) = (&warehouse.site, lanes_of(&warehouse));
        let labels = || lanes.nodes().filter_map(|node| Some((node, lanes.label(node)?)));
        let mut locations = FxHashMap::default();
        for (location, node) in site.locations.all().filter_map(|location| Some((location, site.node(location)?))) {
            locations.entry(node).or_insert(location);
        }
        let maps = labels().filter_map(|(node, label)| Some((label.map_id.clone()?, lanes[node].level)));
        Self {
            by_id: labels().map(|(node, label)| (label.id.clone(), node)).collect(),
            levels_of_maps: maps.unique().into_group_map().into_iter().collect(),
            names_all_maps: labels().all(|(_, label)| label.map_id.is_some()),
            locations,
            open: None,
            warehouse,
        }
    }

    pub fn set_closures(&mut self, closures: &[Closure]) {
        self.open = Some(self.warehouse.barriers(closures).laid_over(self.lanes()));
    }

    pub fn lanes(&self) -> &Roadmap {
        lanes_of(&self.warehouse)
    }

    pub fn point(&self, node: NodeId) -> Point {
        self.lanes()[node].point
    }

    pub fn id(&self, node: NodeId) -> &str {
        self.lanes().label(node).map_or("", |label| &label.id)
    }

    pub fn map_id(&self, node: NodeId) -> Option<&str> {
        self.lanes().label(node)?.map_id.as_deref()
    }

    pub fn node_with_id(&self, id: &str) -> Option<NodeId> {
        self.by_id.get(id).copied()
    }

    pub fn node_of(&self, location: &str) -> Option<NodeId> {
        self.warehouse.site.node(self.warehouse.site.locations.get(location)?)
    }

    pub fn location_at(&self, node: NodeId) -> Option<&str> {
        Some(self.warehouse.site.name(*self.locations.get(&node)?))
    }

    /// `None` for the corner of a curve. Of nodes that share their place, it is one that `previous` leads to.
    pub fn node_at(&self, position: Position, previous: Option<NodeId>) -> Option<NodeId> {
        let lanes = self.lanes();
        let nodes = lanes.nodes_in_strip(1e-3, Segment::at(position)).filter(|&node| lanes[node] == position);
        let follows = |node| previous.is_some_and(|previous| lanes.leads(previous, node));
        // A curve may pass right over a node that it does not lead to.
        let is_corner = |from| lanes.leaving(from).any(|edge| lanes[edge].curve().contains(&position.point));
        nodes.min_by_key(|&node| !follows(node)).filter(|&node| follows(node) || !previous.is_some_and(is_corner))
    }

    /// A vehicle that reports no position, as a line-guided one, is taken to be at its last node. Where its map does
    /// not tell the level, that is the level of its last node, or else `last_level`.
    pub fn place_of<'a>(&'a self, state: &'a State, compares_maps: bool, last_level: u32) -> Option<Whereabouts<'a>> {
        let last_node = self.node_with_id(&state.last_node_id);
        let Some(position) = &state.agv_position else { return last_node.map(|node| self.place_at(node)) };
        let map_id = compares_maps.then_some(position.map_id.as_str());
        let mut likely = last_node.map(|node| self.lanes()[node].level).into_iter().chain([last_level]);
        let level = match map_id.map(|id| self.levels_of_maps.get(id)) {
            Some(Some(levels)) => likely.find(|level| levels.contains(level)).unwrap_or(levels[0]),
            Some(None) if self.names_all_maps => return None,
            _ => likely.next()?,
        };
        state.pose().map(|pose| Whereabouts { point: pose.point, level, map_id })
    }

    pub fn place_at(&self, node: NodeId) -> Whereabouts<'_> {
        Whereabouts { point: self.point(node), level: self.lanes()[node].level, map_id: self.map_id(node) }
    }

    pub fn is_in_doorway(&self, Whereabouts { point, level, .. }: Whereabouts) -> bool {
        self.warehouse.is_in_doorway(Position { point, level })
    }

    /// Whether a lane between these passes a door, be it a lift's.
    pub fn has_doorway(&self, ends: [NodeId; 2]) -> bool {
        let (lanes, radius) = (self.lanes(), self.warehouse.robot_radius);
        let devices = || self.warehouse.site.resources.devices();
        lanes.between(ends).any(|lane| devices().any(|device| device.is_on(lane, lanes.pieces(lane), radius)))
    }

    /// Whether these are two stops of one lift.
    pub fn is_ride(&self, ends: [NodeId; 2]) -> bool {
        let mut lifts = self.warehouse.site.resources.iter().filter(|resource| resource.is_lift());
        self.lanes()[ends[0]].level != self.lanes()[ends[1]].level
            && lifts.any(|lift| ends.iter().all(|end| lift.nodes.contains(end)))
    }

    pub fn metres_to_node(&self, place: Whereabouts, node: NodeId) -> f64 {
        if self.is_on_map(place, node) { place.point.distance(self.point(node)) } else { f64::INFINITY }
    }

    pub fn is_on_map(&self, place: Whereabouts, node: NodeId) -> bool {
        place.level == self.lanes()[node].level
            && place.map_id.zip(self.map_id(node)).is_none_or(|(one, other)| one == other)
    }

    pub fn nearest_node(&self, place: Whereabouts) -> Option<NodeId> {
        self.lanes().nearest_of(self.lanes().nodes().filter(|&node| self.is_on_map(place, node)), place.point)
    }

    /// The point of a lane that is nearest to a place. `None` if there is no such lane on that map.
    pub fn nearest_on_lane(&self, place: Whereabouts, ends: [NodeId; 2], permit: Permit) -> Option<Point> {
        let lane =
            self.lanes().edge_for(ends, permit).filter(|_| ends.iter().any(|&end| self.is_on_map(place, end)))?;
        let points = self.lanes().pieces(lane).map(|piece| place.point.nearest_on(piece));
        points.min_by(|one, other| one.distance(place.point).total_cmp(&other.distance(place.point)))
    }

    /// The ends of such a lane, if no node and no other kind of lane is within these metres of the place.
    pub fn lane_without_reentry(&self, place: Whereabouts, metres: f64, permit: Permit) -> Option<[NodeId; 2]> {
        let lanes = self.lanes();
        if self.nearest_node(place).is_some_and(|node| self.metres_to_node(place, node) <= metres) {
            return None;
        }
        let is_near = |&ends: &[NodeId; 2]| {
            self.nearest_on_lane(place, ends, permit).is_some_and(|point| point.distance(place.point) <= metres)
        };
        let allows = |&ends: &[NodeId; 2]| {
            lanes.edge_for(ends, permit).and_then(|edge| edge.lane.as_ref()).is_none_or(|lane| lane.allows_reentry)
        };
        let near: Vec<_> = lanes.edges().iter().map(Edge::ends).filter(is_near).collect();
        near.first().copied().filter(|_| !near.iter().any(allows))
    }

    /// How far a lane strays from the straight line between its ends.
    pub fn bulge(&self, ends: [NodeId; 2], permit: Permit) -> f64 {
        let curve = self.lanes().edge_for(ends, permit).into_iter().flat_map(|lane| lane.curve());
        curve.map(|point| point.distance_to_line(ends.map(|end| self.point(end)))).fold(0.0, f64::max)
    }

    /// The nodes after `from` on the quickest open way. Empty if there is none.
    pub fn quickest_way(&self, from: NodeId, to: NodeId, permit: Permit) -> impl Iterator<Item = NodeId> {
        let (open, speed) = (self.open.as_ref().unwrap_or(self.lanes()), self.warehouse.site.speed);
        let seconds =
            |edge: EdgeId| if open[edge].permits.allow(permit) { open[edge].seconds(speed) } else { f64::INFINITY };
        open.search(Search::from(from, Some(to)), seconds).way_to(to).into_iter().flatten().map(|edge| open[edge].to)
    }
}
