//! The time that doors add to a way. Half of it counts on entering a door and half on leaving it, so that a door
//! counts once, however many steps lie in it.

use rustc_hash::FxHashSet;

use crate::model::Line;
use crate::roadmap::{Area, Edge, NodeId, Resource, ResourceKind, Resources, Roadmap};

/// A way that comes this many metres near to an area is in it, as one along its very rim is.
const RIM_METRES: f64 = 1e-3;

/// The doors that must be asked to open.
#[derive(Clone, Default)]
pub struct Doors {
    /// Each with the seconds that it takes.
    all: Vec<(Resource, f64)>,
    /// The nodes at which an AGV stops, and which therefore lie in no door.
    stops: FxHashSet<NodeId>,
}

impl Doors {
    pub fn new(resources: &Resources, locations: &[NodeId]) -> Self {
        let timed = |door: &Resource| match door.kind {
            ResourceKind::Door { open_time } if door.is_driven() => Some((door.clone(), open_time.seconds())),
            _ => None,
        };
        let all: Vec<_> = resources.iter().filter_map(timed).collect();
        if all.is_empty() {
            return Self::default();
        }
        let cabins = resources.iter().filter(|lift| lift.is_lift()).flat_map(|lift| &lift.nodes);
        Self { all, stops: locations.iter().chain(cabins).copied().collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// For a straight line on a map that has no lanes.
    pub fn seconds_across(&self, line: Line) -> f64 {
        let share = |area: &Area| {
            let is_inside = |end| area.is_within(RIM_METRES, [end; 2]);
            if area.is_within(RIM_METRES, line) { share_of_door(line.map(is_inside)) } else { 0.0 }
        };
        self.all.iter().filter_map(|(door, seconds)| Some(seconds * share(door.area.as_ref()?))).sum()
    }

    pub fn seconds_on(&self, edge: &Edge, roadmap: &Roadmap) -> f64 {
        if edge.lane.is_none() {
            return self.seconds_across(roadmap.chord(edge).line());
        }
        let is_on = |door: &Resource, edge: &Edge| door.is_on(edge, std::iter::empty(), 0.0);
        let is_inside = |door: &Resource, node: NodeId| {
            let mut edges = roadmap.leaving(node).chain(roadmap.entering(node).iter().copied());
            !self.stops.contains(&node) && edges.all(|edge| is_on(door, &roadmap[edge]))
        };
        let passed = self.all.iter().filter(|(door, _)| is_on(door, edge));
        passed.map(|(door, seconds)| seconds * share_of_door(edge.ends().map(|end| is_inside(door, end)))).sum()
    }
}

fn share_of_door(are_ends_inside: [bool; 2]) -> f64 {
    are_ends_inside.into_iter().map(|is_inside| if is_inside { 0.0 } else { 0.5 }).sum()
}
