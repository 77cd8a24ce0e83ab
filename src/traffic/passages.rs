//! Where a site's doors, lifts and blocks lie on the network.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::model::Segment;
use crate::roadmap::{EdgeId, NodeId, Resource, Resources, Roadmap};

/// An AGV that has stopped within this many metres of the node before a resource is outside it.
const THRESHOLD_METRES: f64 = 0.4;
/// One that is this near to the rest of its edges is in it.
const INSIDE_METRES: f64 = 0.25;

/// A resource's place in the site's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ResourceId(usize);

#[derive(Default)]
pub struct Passages {
    resources: Arc<Resources>,
    on_edges: FxHashMap<EdgeId, Vec<ResourceId>>,
    /// These two have one entry for each resource.
    edges: Vec<Vec<EdgeId>>,
    insides: Vec<Vec<Segment>>,
}

impl Passages {
    /// `footprint` gives the floor that an edge covers, and `radius` is that of an AGV.
    pub fn new(
        resources: Arc<Resources>,
        roadmap: &Roadmap,
        footprint: impl Fn(EdgeId) -> Vec<Segment>,
        radius: f64,
    ) -> Self {
        let mut passages = Self { resources: resources.clone(), ..Self::default() };
        for (resource, id) in resources.iter().zip((0..).map(ResourceId)) {
            let is_on = |&edge: &EdgeId| resource.is_on(&roadmap[edge], roadmap.pieces(&roadmap[edge]), radius);
            let edges: Vec<EdgeId> = roadmap.edge_ids().filter(is_on).collect();
            edges.iter().for_each(|&edge| passages.on_edges.entry(edge).or_default().push(id));
            let inside = |&edge: &EdgeId| {
                let is_outer = roadmap[edge].ends().map(|end| !resource.nodes.contains(&end));
                without_thresholds(footprint(edge), is_outer)
            };
            passages.insides.push(edges.iter().flat_map(inside).collect());
            passages.edges.push(edges);
        }
        passages
    }

    pub fn is_empty(&self) -> bool {
        self.resources.is_empty()
    }

    pub fn all(&self) -> impl Iterator<Item = (ResourceId, &Resource)> {
        (0..).map(ResourceId).zip(self.resources.iter())
    }

    pub fn on(&self, edge: EdgeId) -> &[ResourceId] {
        self.on_edges.get(&edge).map_or(&[], Vec::as_slice)
    }

    pub fn edges(&self, resource: ResourceId) -> impl Iterator<Item = EdgeId> {
        self.edges[resource.0].iter().copied()
    }

    /// Those in which an AGV may be that is anywhere on `floor`.
    pub fn under(&self, floor: Segment) -> impl Iterator<Item = ResourceId> {
        let is_under =
            move |id: &ResourceId| self.insides[id.0].iter().any(|part| part.is_within(INSIDE_METRES, &floor));
        self.all().map(|(id, _)| id).filter(is_under)
    }

    /// Those that an AGV takes up while it stands on the node.
    pub fn at(&self, node: NodeId) -> impl Iterator<Item = ResourceId> {
        self.all().filter(move |(_, resource)| resource.nodes.contains(&node)).map(|(id, _)| id)
    }

    /// Whether it takes one AGV at a time.
    pub fn is_exclusive(&self, resource: ResourceId) -> bool {
        !self[resource].is_door()
    }

    pub fn exclude_each_other(&self, one: &[ResourceId], other: &[ResourceId]) -> bool {
        one.iter().any(|&resource| other.contains(&resource) && self.is_exclusive(resource))
    }

    /// The nodes on which no other AGV may stand while one has these resources.
    pub fn nodes_of(&self, resources: impl Iterator<Item = ResourceId>) -> impl Iterator<Item = NodeId> {
        resources.flat_map(|resource| self[resource].nodes.iter().copied())
    }

    pub fn cabins(&self) -> impl Iterator<Item = NodeId> {
        self.nodes_of(self.all().filter(|(_, resource)| resource.is_lift()).map(|(id, _)| id))
    }
}

impl std::ops::Index<ResourceId> for Passages {
    type Output = Resource;

    fn index(&self, resource: ResourceId) -> &Resource {
        &self.resources[resource.0]
    }
}

/// `is_outer` tells for the start and the end whether that lies outside.
fn without_thresholds(mut pieces: Vec<Segment>, is_outer: [bool; 2]) -> Vec<Segment> {
    let last = pieces.len() - 1;
    for (index, piece) in pieces.iter_mut().enumerate() {
        let share = (THRESHOLD_METRES / piece.metres()).min(0.5);
        let [start, end] = [is_outer[0] && index == 0, is_outer[1] && index == last].map(f64::from);
        *piece = piece.part(start * share, 1.0 - end * share);
    }
    pieces
}
