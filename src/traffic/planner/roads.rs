//! The network with its closed edges, and the driving times to goals on an empty floor.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::Millis;
use crate::traffic::network::{EdgeId, Network, NodeId};
use crate::traffic::permit::Permit;

/// Each cache is emptied when its tables have this many entries, of four bytes each.
const MOST_ENTRIES: usize = 30_000_000;
/// An AGV that can drive to this many nodes, or to a third of all, is not shut in.
const OPEN_FLOOR: usize = 200;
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
    pub chargers: FxHashSet<NodeId>,
    /// The tables that ignore closures, which serve most trips and never go out of date.
    direct: FxHashMap<(NodeId, Permit), TimesTo>,
    detours: FxHashMap<(NodeId, Permit), TimesTo>,
    /// `Network::room_for` each of the fleet's permits. It is empty if all may drive everywhere.
    room: FxHashMap<Permit, Vec<u32>>,
}

impl Roads {
    pub fn new(network: Arc<Network>, speed: f64, permits: FxHashSet<Permit>) -> Self {
        let room =
            permits.into_iter().filter(|_| network.is_restricted()).map(|permit| (permit, network.room_for(permit)));
        Self {
            room: room.collect(),
            network,
            speed,
            closed: FxHashSet::default(),
            chargers: FxHashSet::default(),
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
            let mut left = OPEN_FLOOR.min(self.network.nodes() / 3);
            let is_far_enough = |_| {
                left = left.saturating_sub(1);
                left == 0
            };
            let is_open = |edge| self.is_open_to(edge, permit) && !self.chargers.contains(&self.network[edge].to);
            self.network.way_to_nearest(start, is_far_enough, is_open).is_some()
        };
        let has_barriers = !(self.closed.is_empty() && self.chargers.is_empty());
        has_barriers && node != from && !is_on_open_floor(node) && is_on_open_floor(from)
    }

    /// Times that are right for `from`, and too low at worst for other nodes. `None` if there is no open way.
    pub fn times(&mut self, from: NodeId, goal: NodeId, permit: Permit, work: &mut u64) -> Option<TimesTo> {
        let direct = self.table(goal, permit, false, work);
        direct.from(from)?;
        let is_direct_open = self.closed.is_empty() || self.quickest_way(from, &direct).is_some();
        Some(if is_direct_open { direct } else { self.exact_times(goal, permit, work) })
            .filter(|times| times.from(from).is_some())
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
            times.millis[self.network[edge].to.index()].checked_add(self.millis(edge))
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

    fn millis(&self, edge: EdgeId) -> u32 {
        (self.network[edge].seconds(self.speed) * 1e3 + 0.5) as u32
    }

    fn table(&mut self, goal: NodeId, permit: Permit, heeds_closures: bool, work: &mut u64) -> TimesTo {
        if let Some(times) = if heeds_closures { &self.detours } else { &self.direct }.get(&(goal, permit)) {
            return times.clone();
        }
        let nodes = self.network.nodes();
        // A node costs about a quarter of what a step of the search in time does.
        *work += nodes as u64 / 4;
        let times = self.dijkstra(goal, permit, heeds_closures);
        let cache = if heeds_closures { &mut self.detours } else { &mut self.direct };
        if cache.len() * nodes > MOST_ENTRIES {
            cache.clear();
        }
        cache.insert((goal, permit), times.clone());
        times
    }

    fn dijkstra(&self, goal: NodeId, permit: Permit, heeds_closures: bool) -> TimesTo {
        let mut times = vec![NO_WAY; self.network.nodes()];
        times[goal.index()] = 0;
        let is_usable =
            |&&edge: &&EdgeId| self.network[edge].permits.allow(permit) && (!heeds_closures || self.is_open(edge));
        let mut frontier = BinaryHeap::from([Reverse((0_u32, goal))]);
        while let Some(Reverse((time, node))) = frontier.pop() {
            if time > times[node.index()] {
                continue;
            }
            for &edge in self.network.entering(node).iter().filter(is_usable) {
                let from = self.network[edge].from;
                let total = time.saturating_add(self.millis(edge));
                if total < times[from.index()] {
                    times[from.index()] = total;
                    frontier.push(Reverse((total, from)));
                }
            }
        }
        TimesTo { millis: times.into(), permit }
    }
}
