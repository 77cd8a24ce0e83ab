//! Which names of locations mean one place.

use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::LocationId;
use crate::roadmap::NodeId;

/// What stands beside the floor's nodes and is served from them: the stations of a layout, or the blocked cells of a
/// grid that a scenario names. Each has a number.
#[derive(Default)]
pub struct Stations {
    served_from: FxHashMap<NodeId, FxHashSet<u32>>,
    named: FxHashMap<LocationId, u32>,
}

impl Stations {
    /// `name` is the location that goes by the station's name, which a scenario may have put elsewhere.
    pub fn add(&mut self, station: u32, node: NodeId, name: Option<LocationId>) {
        self.served_from.entry(node).or_default().insert(station);
        self.named.extend(name.map(|name| (name, station)));
    }

    /// A node's own name means its station, unless it serves several.
    fn of(&self, location: LocationId, node: NodeId) -> Option<u32> {
        let served = self.served_from.get(&node)?;
        let only = || served.iter().next().filter(|_| served.len() == 1);
        self.named.get(&location).filter(|station| served.contains(station)).or_else(only).copied()
    }
}

/// A location that it does not know, as one of a matrix, is a place of its own.
#[derive(Default)]
pub struct Aliases {
    stops: Vec<LocationId>,
    stores: Vec<LocationId>,
    names_of_store: FxHashMap<LocationId, Vec<LocationId>>,
    is_station: Vec<bool>,
}

impl Aliases {
    /// `nodes` has the node of each location. The first of `preferred` at a node stands for it, or else its first name.
    pub fn new(nodes: &[NodeId], stations: &Stations, preferred: &[LocationId]) -> Self {
        let all = || (0..nodes.len() as u32).map(LocationId);
        let node = |at: LocationId| nodes[at.index()];
        let station = |at| stations.of(at, node(at));
        let stores = first_alike(all(), &[], |at| station(at).ok_or(node(at)));
        let mut names_of_store: FxHashMap<_, Vec<_>> = FxHashMap::default();
        all().for_each(|at| names_of_store.entry(stores[at.index()]).or_default().push(at));
        let is_station = all().map(|at| station(at).is_some()).collect();
        Self { stops: first_alike(all(), preferred, node), stores, names_of_store, is_station }
    }

    /// The one location that stands for all at which an AGV takes up the same room.
    pub fn stop(&self, location: LocationId) -> LocationId {
        self.stops.get(location.index()).copied().unwrap_or(location)
    }

    /// The one location that stands for all at which a shelf takes up the same slots. A station with several entrances
    /// is one store with several stops, and two racks that are served from one node are two stores with one stop.
    pub fn store(&self, location: LocationId) -> LocationId {
        self.stores.get(location.index()).copied().unwrap_or(location)
    }

    /// All locations that have the store of this one, which is among them.
    pub fn of_store(&self, location: LocationId) -> impl Iterator<Item = LocationId> {
        let names = self.names_of_store.get(&self.store(location));
        names.into_iter().flatten().copied().chain(names.is_none().then_some(location))
    }

    pub fn are_one(&self, one: LocationId, other: LocationId) -> bool {
        self.stop(one) == self.stop(other) && self.store(one) == self.store(other)
    }

    /// Whether `other` is this place, or a station that is served from this bare node.
    pub fn covers(&self, location: LocationId, other: LocationId) -> bool {
        let is_bare = self.is_station.get(location.index()) == Some(&false);
        self.are_one(location, other) || is_bare && self.stop(location) == self.stop(other)
    }
}

/// For each of `all`, the first that has its key, where the `preferred` come before the others.
fn first_alike<Key: Eq + Hash>(
    all: impl Iterator<Item = LocationId>,
    preferred: &[LocationId],
    key: impl Fn(LocationId) -> Key,
) -> Vec<LocationId> {
    let mut firsts: FxHashMap<Key, LocationId> = preferred.iter().rev().map(|&at| (key(at), at)).collect();
    all.map(|at| *firsts.entry(key(at)).or_insert(at)).collect()
}
