//! The network with its closed edges, and the driving times to goals on an empty floor.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::Millis;
use crate::roadmap::{EdgeId, NodeId, Permit, Permits, Search};
use crate::traffic::network::Network;

/// Each cache is emptied when its tables have this many entries, of four bytes each.
const MOST_ENTRIES: usize = 30_000_000;
/// An AGV that can drive to this many nodes, or to a third of all, is not shut in.
const OPEN_FLOOR: usize = 200;
/// What an infinite time is cast to.
const NO_WAY: u32 = u32::MAX;

/// The driving time from each node to one goal, at the site's speed.
#[derive(Clone)]
pub struct TimesTo {
    millis: Arc<[u32]>,
    pub permit: Permit,
}

impl TimesTo {
    pub fn from(&self, node: NodeId) -> Option<Millis> {
        let time = self.millis[node.index()];
        (time != NO_WAY).then_some(Millis(time.into()))
    }
}

pub struct Roads {
    pub network: Arc<Network>,
    pub speed: f64,
    closed: FxHashSet<EdgeId>,
    /// An AGV may stand on these for an hour.
    chargers: FxHashSet<NodeId>,
    /// The tables that ignore closures, which serve most trips and never go out of date.
    direct: FxHashMap<(NodeId, Permit), TimesTo>,
    detours: FxHashMap<(NodeId, Permit), TimesTo>,
    /// For each of the fleet's permits, how many nodes it can drive to from each and return. It is empty if all may
    /// drive everywhere.
    room: FxHashMap<Permit, Vec<u32>>,
}

impl Roads {
    pub fn new(network: Arc<Network>, speed: f64, permits: FxHashSet<Permit>, chargers: FxHashSet<NodeId>) -> Self {
        let is_restricted = network.edges().iter().any(|edge| edge.permits != Permits::ALL);
        let room_for = |permit| (permit, network.only(|edge| edge.permits.allow(permit)).component_sizes());
        Self {
            room: permits.into_iter().filter(|_| is_restricted).map(room_for).collect(),
            network,
            speed,
            closed: FxHashSet::default(),
            chargers,
            direct: FxHashMap::default(),
            detours: FxHashMap::default(),
        }
    }

    /// Closes these edges, and opens all others.
    pub fn close(&mut self, edges: FxHashSet<EdgeId>) {
        if edges != self.closed {
            self.closed = edges;
            self.detours.clear();
        }
    }

    pub fn is_open(&self, edge: EdgeId) -> bool {
        self.closed.is_empty() || !self.closed.contains(&edge)
    }

    pub fn is_restricted(&self) -> bool {
        !self.room.is_empty()
    }

    pub fn is_open_to(&self, edge: EdgeId, permit: Permit) -> bool {
        self.is_open(edge) && self.network[edge].permits.allow(permit)
    }

    pub fn open_from(&self, node: NodeId, permit: Permit) -> impl Iterator<Item = EdgeId> {
        self.network.leaving(node).filter(move |&edge| self.is_open_to(edge, permit))
    }

    /// Whether an AGV that is moved aside to `node` would have less room there than it had, with no way back.
    pub fn is_trap(&self, from: NodeId, node: NodeId, permit: Permit) -> bool {
        self.room.get(&permit).is_some_and(|room| room[node.index()] < room[from.index()])
    }

    /// Whether an AGV that is moved aside to `node` could get out again only over a charger or a closed edge.
    pub fn is_shut_in(&self, from: NodeId, node: NodeId, permit: Permit) -> bool {
        let is_on_open_floor = |start| {
            let mut left = OPEN_FLOOR.min(self.network.nodes().len() / 3);
            let is_far_enough = |_| {
                left = left.saturating_sub(1);
                left == 0
            };
            let is_open = |edge| self.is_open_to(edge, permit) && !self.chargers.contains(&self.network[edge].to);
            self.network.way_to_nearest(start, is_far_enough, is_open).is_some()
        };
        let has_barriers = !(self.closed.is_empty() && self.chargers.is_empty());
        // Anywhere is better than a cabin.
        let is_in_cabin = || self.network.passages.cabins().any(|cabin| cabin == from);
        has_barriers && !is_in_cabin() && node != from && !is_on_open_floor(node) && is_on_open_floor(from)
    }

    /// Times that are right for `from`, and too low at worst for other nodes. `None` if there is no open way.
    pub fn times(&mut self, from: NodeId, goal: NodeId, permit: Permit, work: &mut u64) -> Option<TimesTo> {
        let direct = self.table(goal, permit, false, work);
        direct.from(from)?;
        let is_direct_open = self.closed.is_empty() || self.quickest_way(from, &direct).is_some();
        Some(if is_direct_open { direct } else { self.exact_times(goal, permit, work) })
            .filter(|times| times.from(from).is_some())
    }

    /// A way that it could take if no edge were closed. `None` if there is an open one.
    pub fn barred_way(&mut self, from: NodeId, goal: NodeId, permit: Permit, work: &mut u64) -> Option<Vec<EdgeId>> {
        if self.times(from, goal, permit, work).is_some() {
            return None;
        }
        self.network.way_to_nearest(from, |node| node == goal, |edge| self.network[edge].permits.allow(permit))
    }

    /// The time of a trip if no edge were closed.
    pub fn least_time(&mut self, from: NodeId, goal: NodeId, permit: Permit, work: &mut u64) -> Option<Millis> {
        self.table(goal, permit, false, work).from(from)
    }

    pub fn exact_times(&mut self, goal: NodeId, permit: Permit, work: &mut u64) -> TimesTo {
        self.table(goal, permit, !self.closed.is_empty(), work)
    }

    /// The open edges by which a quickest way of `times` leaves `node`.
    pub fn quickest_from(&self, node: NodeId, times: &TimesTo) -> impl Iterator<Item = EdgeId> {
        let is_quickest = move |&edge: &EdgeId| {
            times.millis[self.network[edge].to.index()].checked_add(self.network.time(edge, self.speed).0 as u32)
                == Some(times.millis[node.index()])
        };
        self.open_from(node, times.permit).filter(is_quickest)
    }

    pub fn quickest_way(&self, mut node: NodeId, times: &TimesTo) -> Option<Vec<EdgeId>> {
        let mut way = Vec::new();
        while times.from(node)? > Millis::ZERO {
            let edge = self.quickest_from(node, times).next()?;
            way.push(edge);
            node = self.network[edge].to;
        }
        Some(way)
    }

    fn table(&mut self, goal: NodeId, permit: Permit, heeds_closures: bool, work: &mut u64) -> TimesTo {
        if let Some(times) = if heeds_closures { &self.detours } else { &self.direct }.get(&(goal, permit)) {
            return times.clone();
        }
        let nodes = self.network.nodes().len();
        // A node costs about a quarter of what a step of the search in time does.
        *work += nodes as u64 / 4;
        let times = self.search(goal, permit, heeds_closures);
        let cache = if heeds_closures { &mut self.detours } else { &mut self.direct };
        if cache.len() * nodes > MOST_ENTRIES {
            cache.clear();
        }
        cache.insert((goal, permit), times.clone());
        times
    }

    fn search(&self, goal: NodeId, permit: Permit, heeds_closures: bool) -> TimesTo {
        let network = &*self.network;
        // Whole milliseconds add up exactly, which `quickest_from` counts on.
        let tree = network.search(Search::towards(goal), |edge| {
            let is_usable = network[edge].permits.allow(permit) && (!heeds_closures || self.is_open(edge));
            if is_usable { network.time(edge, self.speed).0 as f64 } else { f64::INFINITY }
        });
        TimesTo { millis: network.nodes().map(|node| tree.seconds(node) as u32).collect(), permit }
    }
}
