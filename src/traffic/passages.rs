//! Where a site's doors, lifts and blocks lie on the network.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::model::Segment;
use crate::roadmap::{EdgeId, NodeId, Resource, Resources, Roadmap};

/// A resource's place in the site's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ResourceId(usize);

#[derive(Default)]
pub struct Passages {
    resources: Arc<Resources>,
    on_edges: FxHashMap<EdgeId, Vec<ResourceId>>,
    /// For each resource.
    edges: Vec<Vec<EdgeId>>,
    /// Of an AGV.
    radius: f64,
}

impl Passages {
    pub fn new(resources: Arc<Resources>, roadmap: &Roadmap, radius: f64) -> Self {
        let mut passages = Self { resources: resources.clone(), radius, ..Self::default() };
        for (resource, id) in resources.iter().zip((0..).map(ResourceId)) {
            let is_on = |&edge: &EdgeId| resource.is_on(&roadmap[edge], roadmap.pieces(&roadmap[edge]), radius);
            let edges: Vec<EdgeId> = roadmap.edge_ids().filter(is_on).collect();
            edges.iter().for_each(|&edge| passages.on_edges.entry(edge).or_default().push(id));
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
        self.all().filter(move |(_, resource)| resource.is_under(floor, self.radius)).map(|(id, _)| id)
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
