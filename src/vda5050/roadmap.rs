//! The site's lanes, as vehicles know them: by their ids and their maps.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::state::State;
use crate::model::{LocationId, Point, VehicleType};
use crate::site::{Closure, Lane, LaneRule, Lanes, Warehouse, barriers};
use crate::traffic::{Position, Segment, Waypoint};

/// Says which lanes a vehicle may drive now.
#[derive(Clone, Copy, PartialEq)]
pub struct Permit {
    pub vehicle_type: VehicleType,
    pub is_loaded: bool,
}

impl Permit {
    fn allows(self, rule: &LaneRule) -> bool {
        rule.types.contains(self.vehicle_type) && rule.loads.allows(self.is_loaded)
    }
}

/// Where a vehicle says that it is.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub point: Point,
    /// `None` if it is not to be compared with the layout's.
    pub map_id: Option<&'a str>,
}

pub struct Roadmap {
    pub warehouse: Arc<Warehouse>,
    by_id: FxHashMap<String, u32>,
    by_point: FxHashMap<[u64; 2], Vec<u32>>,
    map_ids: FxHashSet<String>,
    locations: FxHashMap<u32, LocationId>,
    reversed: Lanes,
    /// The lanes that are open, by the index of a vehicle type and the load.
    open: BTreeMap<(usize, bool), Lanes>,
}

fn lanes_of(warehouse: &Warehouse) -> &Lanes {
    warehouse.site.lanes().expect("a scenario has VDA 5050 vehicles only on lanes")
}

fn bits(point: Point) -> [u64; 2] {
    [point.x.to_bits(), point.y.to_bits()]
}

/// The point of a straight piece that is nearest to `point`.
pub fn nearest_on([from, to]: [Point; 2], point: Point) -> Point {
    let [start, end] = [from, to].map(|point| Position { point, level: 0 });
    from.towards(to, Segment { from: start, to: end }.share_nearest(point))
}

impl Roadmap {
    pub fn new(warehouse: Arc<Warehouse>) -> Self {
        let (site, lanes) = (&warehouse.site, lanes_of(&warehouse));
        let labels = || (0..lanes.nodes() as u32).filter_map(|node| Some((node, lanes.label(node)?)));
        let mut by_point: FxHashMap<_, Vec<u32>> = FxHashMap::default();
        labels().for_each(|(node, _)| by_point.entry(bits(lanes.point(node))).or_default().push(node));
        let mut locations = FxHashMap::default();
        for (location, node) in site.locations.all().filter_map(|location| Some((location, site.node(location)?))) {
            locations.entry(node).or_insert(location);
        }
        let mut roadmap = Self {
            by_id: labels().map(|(node, label)| (label.id.clone(), node)).collect(),
            map_ids: labels().filter_map(|(_, label)| label.map_id.clone()).collect(),
            reversed: lanes.reversed(),
            by_point,
            locations,
            open: BTreeMap::new(),
            warehouse,
        };
        roadmap.set_closures(&[]);
        roadmap
    }

    pub fn set_closures(&mut self, closures: &[Closure]) {
        let warehouse = &self.warehouse;
        let open =
            lanes_of(warehouse).without_barred_lanes(&barriers(closures, &warehouse.site, warehouse.robot_radius));
        self.open.clear();
        for vehicle_type in warehouse.agvs.iter().map(|agv| agv.vehicle_type) {
            for permit in [false, true].map(|is_loaded| Permit { vehicle_type, is_loaded }) {
                let key = (vehicle_type.index(), permit.is_loaded);
                self.open.entry(key).or_insert_with(|| open.only(|rule| permit.allows(rule)));
            }
        }
    }

    pub fn lanes(&self) -> &Lanes {
        lanes_of(&self.warehouse)
    }

    pub fn id(&self, node: u32) -> &str {
        self.lanes().label(node).map_or("", |label| &label.id)
    }

    pub fn map_id(&self, node: u32) -> Option<&str> {
        self.lanes().label(node)?.map_id.as_deref()
    }

    /// A layout that names no maps fits any.
    pub fn has_map(&self, map_id: &str) -> bool {
        self.map_ids.is_empty() || self.map_ids.contains(map_id)
    }

    pub fn node_of(&self, location: &str) -> Option<u32> {
        self.warehouse.site.node(self.warehouse.site.locations.get(location)?)
    }

    pub fn location_at(&self, node: u32) -> Option<&str> {
        Some(self.warehouse.site.name(*self.locations.get(&node)?))
    }

    /// `None` for the corner of a curve. Of nodes that share their place, it is one that `previous` leads to.
    pub fn node_at(&self, waypoint: &Waypoint, previous: Option<u32>) -> Option<u32> {
        let nodes = self.by_point.get(&bits(waypoint.point))?.iter().copied();
        let follows = |node| previous.is_some_and(|previous| self.leads(previous, node));
        let node =
            nodes.filter(|&node| self.lanes().level(node) == waypoint.level).min_by_key(|&node| !follows(node))?;
        // A curve may pass right over a node that it does not lead to.
        let is_corner = |lane| self.lanes().rule(lane).curve.contains(&waypoint.point);
        (follows(node) || !previous.is_some_and(|from| self.lanes().leaving(from).iter().any(is_corner)))
            .then_some(node)
    }

    /// A vehicle that reports no position, as a line-guided one, is taken to be at its last node.
    pub fn place_of<'a>(&'a self, state: &'a State, compares_maps: bool) -> Option<Place<'a>> {
        let Some(position) = &state.agv_position else {
            let &node = self.by_id.get(&state.last_node_id)?;
            return Some(Place { point: self.lanes().point(node), map_id: self.map_id(node) });
        };
        let map_id = compares_maps.then_some(position.map_id.as_str());
        state
            .pose()
            .filter(|_| map_id.is_none_or(|id| self.has_map(id)))
            .map(|pose| Place { point: pose.point, map_id })
    }

    pub fn metres_to_node(&self, place: Place, node: u32) -> f64 {
        if self.is_on_map(place, node) { place.point.distance(self.lanes().point(node)) } else { f64::INFINITY }
    }

    fn is_on_map(&self, place: Place, node: u32) -> bool {
        place.map_id.zip(self.map_id(node)).is_none_or(|(one, other)| one == other)
    }

    pub fn nearest_node(&self, place: Place) -> Option<u32> {
        let metres = |&node: &u32| self.metres_to_node(place, node);
        (0..self.lanes().nodes() as u32).min_by(|one, other| metres(one).total_cmp(&metres(other)))
    }

    pub fn leads(&self, from: u32, to: u32) -> bool {
        self.lanes().leaving(from).iter().any(|lane| lane.to == to)
    }

    /// The nodes from which a lane leads to this one.
    pub fn predecessors(&self, node: u32) -> impl Iterator<Item = u32> {
        self.reversed.leaving(node).iter().map(|lane| lane.to)
    }

    /// The first lane that the permit allows, as traffic control chooses it too.
    pub fn lane(&self, [from, to]: [u32; 2], permit: Permit) -> Option<&Lane> {
        let lanes = self.lanes().leaving(from).iter().filter(|lane| lane.to == to);
        lanes.min_by_key(|lane| !permit.allows(self.lanes().rule(lane)))
    }

    /// The point of a lane that is nearest to a place. `None` if there is no such lane on that map.
    pub fn nearest_on_lane(&self, place: Place, ends: [u32; 2], permit: Permit) -> Option<Point> {
        let lane = self.lane(ends, permit).filter(|_| ends.iter().any(|&end| self.is_on_map(place, end)))?;
        let points = self.lanes().pieces(ends[0], lane).map(|piece| nearest_on(piece, place.point));
        points.min_by(|one, other| one.distance(place.point).total_cmp(&other.distance(place.point)))
    }

    /// How far a lane strays from the straight line between its ends.
    pub fn bulge(&self, ends: [u32; 2], permit: Permit) -> f64 {
        let chord = ends.map(|end| self.lanes().point(end));
        let curve = self.lane(ends, permit).into_iter().flat_map(|lane| &self.lanes().rule(lane).curve);
        curve.map(|&point| nearest_on(chord, point).distance(point)).fold(0.0, f64::max)
    }

    /// The nodes after `from` on the quickest open way. Empty if there is none.
    pub fn quickest_way(&self, from: u32, to: u32, permit: Permit) -> impl Iterator<Item = u32> + use<> {
        let lanes = &self.open[&(permit.vehicle_type.index(), permit.is_loaded)];
        lanes.quickest_way(from, to, self.warehouse.site.speed).into_iter().skip(1)
    }

    /// The way that the layout wants a vehicle of this type to face on a node.
    pub fn heading(&self, node: u32, vehicle_type: VehicleType) -> Option<f64> {
        let name = vehicle_type.index().checked_sub(1).and_then(|index| self.lanes().named_types().get(index));
        let fits = |types: &[String]| types.is_empty() || name.is_none_or(|name| types.contains(name));
        self.lanes().label(node)?.headings.iter().find(|(types, _)| fits(types)).map(|&(_, heading)| heading)
    }
}
