//! The last resort for an AGV that finds no way in time: single moves, one after the other, that shunt the others aside.
//!
//! The AGV has its whole way cleared if the others can get off it. If not, as when they stand in a dead end before it,
//! a best-first search lets it push on or back off, and tries again from there.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::roads::{Roads, TimesTo};
use crate::roadmap::{EdgeId, NodeId, Permit};
use crate::traffic::network::AgvIndex;

const MOST_WORK: u64 = 150_000;
/// An AGV that stands near the way of one that is shunted is shunted too, to this depth.
const DEPTH: u32 = 3;

pub struct Moves {
    pub to_goal: Vec<(AgvIndex, EdgeId)>,
    /// After the stop, these lead the AGV on to a node where it may stay.
    pub onward: Vec<(AgvIndex, EdgeId)>,
}

pub struct Rules<'a> {
    pub roads: &'a Roads,
    /// AGVs are left only on such nodes.
    pub may_stay: &'a dyn Fn(NodeId) -> bool,
    /// Whether no AGV may be left behind a charger or a closed edge.
    pub is_careful: bool,
    /// Of each AGV that may be shunted.
    pub permits: &'a [Permit],
    /// Of the AGV for which the others make way, after its stop.
    pub leaving: Permit,
}

#[derive(Clone)]
struct Yard<'a> {
    rules: &'a Rules<'a>,
    occupants: FxHashMap<NodeId, AgvIndex>,
    /// Where the AGV stands for which the others make way.
    at: NodeId,
    moves: Vec<(AgvIndex, EdgeId)>,
}

/// The moves that bring the AGV on `from` to the goal of `times`, which must heed all closures.
pub fn shunt(
    rules: &Rules,
    occupants: FxHashMap<NodeId, AgvIndex>,
    from: NodeId,
    times: &TimesTo,
    work: &mut u64,
) -> Option<Moves> {
    let (roads, permit) = (rules.roads, times.permit);
    let work_limit = *work + MOST_WORK;
    let mut yards = vec![Some(Yard { rules, occupants, at: from, moves: Vec::new() })];
    let mut frontier = BinaryHeap::from([Reverse((0, 0))]);
    let mut seen = FxHashSet::default();
    while let Some(Reverse((_, index))) = frontier.pop().filter(|_| *work < work_limit) {
        let yard = yards[index].take()?;
        let way = roads.quickest_way(yard.at, times)?;
        let mut cleared = yard.clone();
        if cleared.clear(&way, work) {
            let mut arrived = cleared.clone();
            if arrived.drive(&way)
                && let Some(onward) = arrived.onward(work)
            {
                return Some(Moves { to_goal: arrived.moves, onward });
            }
        }
        let mut successors = Vec::from_iter(cleared.drive(&way[..way.len().min(1)]).then_some(cleared));
        for first in roads.open_from(yard.at, permit) {
            let onward =
                roads.open_from(roads.network[first].to, permit).filter(|&edge| roads.network[edge].to != yard.at);
            for edges in std::iter::once(vec![first]).chain(onward.map(|second| vec![first, second])) {
                let mut next = yard.clone();
                *work += 1 + (next.occupants.len() + next.moves.len()) as u64 / 16;
                if next.clear(&edges, work) && next.drive(&edges) {
                    successors.push(next);
                }
            }
        }
        for next in successors {
            let Some(way) = roads.quickest_way(next.at, times) else { continue };
            let in_the_way = next.occupants_of(&way).count();
            // It hardly matters which AGVs stand where, so this keeps the search small.
            if seen.insert((next.at, in_the_way)) {
                frontier.push(Reverse((way.len() + 3 * in_the_way + next.moves.len() / 4, yards.len())));
                yards.push(Some(next));
            }
        }
    }
    None
}

impl Yard<'_> {
    fn needs(&self, way: &[EdgeId]) -> impl Iterator<Item = NodeId> {
        way.iter().flat_map(|&edge| self.rules.roads.network.needs(edge))
    }

    /// The nodes on which others stand in the way.
    fn occupants_of(&self, way: &[EdgeId]) -> impl Iterator<Item = NodeId> {
        self.needs(way).filter(|node| *node != self.at && self.occupants.contains_key(node))
    }

    fn drive(&mut self, way: &[EdgeId]) -> bool {
        for &edge in way {
            if !self.step(edge) {
                return false;
            }
            self.at = self.rules.roads.network[edge].to;
        }
        true
    }

    fn onward(&self, work: &mut u64) -> Option<Vec<(AgvIndex, EdgeId)>> {
        let &Rules { roads, may_stay, leaving, .. } = self.rules;
        let may_stay = |node| may_stay(node) && !roads.is_trap(self.at, node, leaving);
        let way = roads.network.way_to_nearest(self.at, may_stay, |edge| roads.is_open_to(edge, leaving))?;
        let mut yard = Self { moves: Vec::new(), ..self.clone() };
        (yard.clear(&way, work) && yard.drive(&way)).then_some(yard.moves)
    }

    /// Moves the AGV at the start of the edge along it, if there is room.
    fn step(&mut self, edge_id: EdgeId) -> bool {
        let edge = &self.rules.roads.network[edge_id];
        let shunted = self.occupants.get(&edge.from).filter(|_| edge.from != self.at);
        let is_barred = shunted.is_some_and(|agv| !edge.permits.allow(self.rules.permits[agv.0]));
        if is_barred || self.rules.roads.network.needs(edge_id).any(|node| self.occupants.contains_key(&node)) {
            return false;
        }
        let Some(agv) = self.occupants.remove(&edge.from) else { return false };
        self.occupants.insert(edge.to, agv);
        self.moves.push((agv, edge_id));
        true
    }

    /// Moves the others off the way, the nearest first, and tells whether all are off.
    fn clear(&mut self, way: &[EdgeId], work: &mut u64) -> bool {
        let needed: FxHashSet<NodeId> = self.needs(way).collect();
        for _ in 0..=4 * self.occupants_of(way).count() {
            let Some(node) = self.occupants_of(way).next() else { return true };
            if !self.vacate(node, &needed, DEPTH, work) {
                break;
            }
        }
        false
    }

    /// Shifts the AGVs between `node` and the nearest free node that is not `needed`. Tells whether any has moved.
    fn vacate(&mut self, node: NodeId, needed: &FxHashSet<NodeId>, depth: u32, work: &mut u64) -> bool {
        let Some(chain) = self.chain_from(node, needed, work) else { return false };
        let network = &self.rules.roads.network;
        let moves_before = self.moves.len();
        let is_on_chain = |node: NodeId| chain.iter().any(|&edge| network[edge].from == node);
        let beside: Vec<NodeId> = self.occupants_of(&chain).filter(|&node| !is_on_chain(node)).collect();
        if depth > 0 && !beside.is_empty() {
            let needed = needed.iter().copied().chain(self.needs(&chain)).collect();
            for node in beside {
                if self.occupants.contains_key(&node) {
                    self.vacate(node, &needed, depth - 1, work);
                }
            }
        }
        // Each takes the place of the one before it, so only the two ends of the chain change.
        let mut end = chain.len();
        for start in (0..chain.len()).rev() {
            if self.occupants.contains_key(&network[chain[start]].from) {
                let _ = chain[start..end].iter().all(|&edge| self.step(edge));
                end = start;
            }
        }
        self.moves.len() > moves_before
    }

    fn chain_from(&self, start: NodeId, needed: &FxHashSet<NodeId>, work: &mut u64) -> Option<Vec<EdgeId>> {
        let network = &self.rules.roads.network;
        let permit = self.rules.permits[self.occupants.get(&start)?.0];
        let has_no_way_out = |node| {
            let roads = &self.rules.roads;
            roads.is_trap(start, node, permit) || (self.rules.is_careful && roads.is_shut_in(start, node, permit))
        };
        let is_free = |node| {
            *work += 1;
            !needed.contains(&node)
                && !self.occupants.contains_key(&node)
                && (self.rules.may_stay)(node)
                && !has_no_way_out(node)
        };
        let is_open =
            |edge| self.rules.roads.is_open_to(edge, permit) && network.needs(edge).all(|node| node != self.at);
        network.way_to_nearest(start, is_free, is_open)
    }
}
