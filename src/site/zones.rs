//! Which locations belong together, so that an AGV can drive from each to all others.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::model::{LocationId, TravelTimes};
use crate::roadmap::{NodeId, Roadmap, Search};

/// The nodes that are tried as hubs, besides one in each zone.
const MOST_HUBS_TRIED: usize = 64;

/// Locations that can all be reached from each other. An AGV works within one zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Zone(LocationId);

/// Whether an AGV that carries nothing can get to a location from the rest of its zone, and away again.
#[derive(Clone, Copy)]
pub struct EmptyAccess {
    pub can_enter: bool,
    pub can_leave: bool,
}

pub struct Zones {
    /// Over all lanes, whatever load they are for.
    connections: Arc<TravelTimes>,
    zones: Vec<Zone>,
    /// The zone with the most locations.
    main: Zone,
    /// For each location. The list is empty if no lane cares about the load.
    empty_access: Vec<EmptyAccess>,
}

impl Zones {
    pub fn new(travel: Arc<TravelTimes>) -> Self {
        let mut firsts: Vec<(Zone, usize)> = Vec::new();
        let mut zones = Vec::new();
        for location in (0..travel.locations() as u32).map(LocationId) {
            let joined =
                |&(Zone(first), _): &(Zone, usize)| travel.reaches(first, location) && travel.reaches(location, first);
            let place = firsts.iter().position(joined).unwrap_or_else(|| {
                firsts.push((Zone(location), 0));
                firsts.len() - 1
            });
            firsts[place].1 += 1;
            zones.push(firsts[place].0);
        }
        // The main zone is the largest. Among zones of equal size it is the one from which the most zones can be
        // reached, because a zone that can be entered but not left is a dead end.
        let reached =
            |Zone(first): Zone| firsts.iter().filter(|(Zone(other), _)| travel.reaches(first, *other)).count();
        let main = firsts.iter().rev().max_by_key(|&&(zone, size)| (size, reached(zone)));
        let main = main.map_or(Zone(LocationId(0)), |&(zone, _)| zone);
        Self { connections: travel, zones, main, empty_access: Vec::new() }
    }

    /// Any task of a zone must be able to follow any other. So each zone gets a hub, the node that serves the most of
    /// its locations, and access means a way from or to that hub on the `empty` lanes. `nodes` are the locations'.
    pub fn with_empty_access(self, empty: &Roadmap, nodes: &[NodeId]) -> Self {
        let mut members: FxHashMap<Zone, Vec<usize>> = FxHashMap::default();
        self.zones.iter().enumerate().for_each(|(location, &zone)| members.entry(zone).or_default().push(location));
        let spread = empty.nodes().step_by(empty.nodes().len().div_ceil(MOST_HUBS_TRIED).max(1));
        let mut empty_access = vec![EmptyAccess { can_enter: false, can_leave: false }; nodes.len()];
        let mut best: FxHashMap<Zone, (usize, usize)> = FxHashMap::default();
        for hub in spread.chain(members.keys().map(|Zone(first)| nodes[first.index()])) {
            let [entered, left] =
                [Search::from(hub, None), Search::towards(hub)].map(|search| empty.search(search, |_| 1.0));
            let access = |location: usize| {
                let [can_enter, can_leave] = [&entered, &left].map(|tree| tree.seconds(nodes[location]).is_finite());
                EmptyAccess { can_enter, can_leave }
            };
            for (zone, locations) in &members {
                let leaving = locations.iter().filter(|&&location| access(location).can_leave).count();
                let score =
                    (leaving * locations.iter().filter(|&&location| access(location).can_enter).count(), leaving);
                if best.get(zone).is_none_or(|&known| score > known) {
                    best.insert(*zone, score);
                    locations.iter().for_each(|&location| empty_access[location] = access(location));
                }
            }
        }
        Self { empty_access, ..self }
    }

    pub fn of(&self, location: LocationId) -> Zone {
        self.zones[location.index()]
    }

    pub fn leads(&self, from: LocationId, to: LocationId) -> bool {
        self.connections.reaches(from, to)
    }

    /// The zone in which an AGV that stands at `location` works. That is the main zone whenever the AGV can reach
    /// it, because an AGV may start in a bay that it can leave but not enter again.
    pub fn served_from(&self, location: LocationId) -> Zone {
        if self.leads(location, self.main.0) { self.main } else { self.of(location) }
    }

    pub fn is_dead_end(&self, location: LocationId) -> bool {
        self.leads(self.main.0, location) && !self.leads(location, self.main.0)
    }

    pub fn is_cut_off(&self, location: LocationId) -> bool {
        !self.leads(self.main.0, location)
    }

    pub fn empty_access(&self, location: LocationId) -> EmptyAccess {
        self.empty_access.get(location.index()).copied().unwrap_or(EmptyAccess { can_enter: true, can_leave: true })
    }

    /// Whether the AGVs that can stop at `usual` can also stop at `other`.
    pub fn can_stand_in(&self, other: LocationId, usual: LocationId) -> bool {
        self.is_stopping_place(other, self.of(usual))
    }

    /// Whether an AGV of `zone` can be sent there to charge or to wait.
    pub fn is_stopping_place(&self, location: LocationId, zone: Zone) -> bool {
        let access = self.empty_access(location);
        self.of(location) == zone && access.can_enter && access.can_leave
    }
}
