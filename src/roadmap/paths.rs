//! The quickest ways on a roadmap, by Dijkstra's algorithm, and the way to the nearest node of some kind.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::iter::successors;

use rustc_hash::FxHashMap;

use super::graph::{EdgeId, Roadmap};
use super::layout::NodeId;

const UNREACHED: u32 = u32::MAX;

/// Which ways compete with each other, so that only the quickest of them goes on.
#[derive(Clone, Copy, PartialEq)]
pub enum Rivals {
    /// Those that arrive at the same node. Where turns take time, this may miss a way that has fewer.
    AtANode,
    /// Those that arrive by the same edge. That is much more work, but a slower way survives if it faces another way.
    OnAnEdge,
}

#[derive(Clone, Copy)]
pub struct Search {
    pub root: NodeId,
    /// The search ends there. Without one, it reaches all the nodes that it can.
    pub goal: Option<NodeId>,
    /// It finds the ways that lead to the root.
    pub is_backwards: bool,
    pub rivals: Rivals,
}

impl Search {
    #[inline]
    pub fn from(root: NodeId, goal: Option<NodeId>) -> Self {
        Self { root, goal, is_backwards: false, rivals: Rivals::AtANode }
    }

    #[inline]
    pub fn towards(root: NodeId) -> Self {
        Self { is_backwards: true, ..Self::from(root, None) }
    }
}

/// The end of the best of some rivals.
#[derive(Clone, Copy)]
struct Branch {
    node: NodeId,
    edge: EdgeId,
    parent: u32,
}

/// The quickest ways from the root of a search.
pub struct Tree {
    /// One for each set of rivals, and the last for the root.
    branches: Vec<Branch>,
    seconds: Vec<f64>,
    /// For each node, the branch that gets there first.
    quickest: Vec<u32>,
}

impl Tree {
    /// Infinite if there is no way.
    pub fn seconds(&self, node: NodeId) -> f64 {
        self.seconds.get(self.quickest[node.index()] as usize).copied().unwrap_or(f64::INFINITY)
    }

    /// The edges of the way, from the node back to the root.
    pub fn back_from(&self, node: NodeId) -> impl Iterator<Item = EdgeId> {
        let branch = |index: u32| self.branches.get(index as usize).filter(|branch| branch.parent != UNREACHED);
        successors(branch(self.quickest[node.index()]), move |last| branch(last.parent)).map(|branch| branch.edge)
    }

    pub fn way_to(&self, node: NodeId) -> Option<Vec<EdgeId>> {
        let mut way: Vec<EdgeId> = self.back_from(node).collect();
        way.reverse();
        self.seconds(node).is_finite().then_some(way)
    }
}

impl Roadmap {
    /// An edge that is not open takes infinite `seconds`.
    #[inline(always)]
    pub fn search(&self, search: Search, seconds: impl Fn(EdgeId) -> f64) -> Tree {
        self.search_with(search, |so_far, (), edge| (so_far + seconds(edge), ()))
    }

    /// For times that depend on the way so far. `extend` takes the time of a way and its state, such as the AGV's
    /// heading and speed, and gives both after one more edge.
    #[inline(always)]
    pub fn search_with<State: Copy + Default>(
        &self,
        Search { root, goal, is_backwards, rivals }: Search,
        extend: impl Fn(f64, &State, EdgeId) -> (f64, State),
    ) -> Tree {
        let first = if rivals == Rivals::AtANode { self.nodes().len() } else { self.edges().len() };
        let mut branches = vec![Branch { node: root, edge: EdgeId(0), parent: UNREACHED }; first + 1];
        let (mut seconds, mut states) = (vec![f64::INFINITY; first + 1], vec![State::default(); first + 1]);
        let mut quickest = vec![UNREACHED; self.nodes().len()];
        seconds[first] = 0.0;
        // The bits of positive floats sort as the floats do.
        let mut frontier = BinaryHeap::from([Reverse((0_u64, first as u32))]);
        while let Some(Reverse((bits, parent))) = frontier.pop() {
            let so_far = f64::from_bits(bits);
            if so_far > seconds[parent as usize] {
                continue;
            }
            let (here, state) = (branches[parent as usize].node, states[parent as usize]);
            if quickest[here.index()] == UNREACHED {
                quickest[here.index()] = parent;
            }
            if Some(here) == goal {
                break;
            }
            let entering = if is_backwards { self.entering(here) } else { &[] };
            let mut leaving = self.leaving(here);
            for index in 0..if is_backwards { entering.len() } else { leaving.len() } {
                let (edge, node) = match leaving.next().filter(|_| !is_backwards) {
                    Some(edge) => (edge, self.targets[edge.index()]),
                    None => (entering[index], self[entering[index]].from),
                };
                let branch = if rivals == Rivals::AtANode { node.index() } else { edge.index() };
                // This spares `extend`, which takes long only if there is a state.
                if size_of::<State>() > 0 && seconds[branch] <= so_far {
                    continue;
                }
                let (arrival, onward) = extend(so_far, &state, edge);
                if arrival < seconds[branch] {
                    (branches[branch], seconds[branch], states[branch]) =
                        (Branch { node, edge, parent }, arrival, onward);
                    frontier.push(Reverse((arrival.to_bits(), branch as u32)));
                }
            }
        }
        Tree { branches, seconds, quickest }
    }

    /// The fewest open edges that lead from `node` to one which `is_wanted`. It looks no farther than that, so it is
    /// quick on a roadmap of any size.
    pub fn way_to_nearest(
        &self,
        node: NodeId,
        mut is_wanted: impl FnMut(NodeId) -> bool,
        is_open: impl Fn(EdgeId) -> bool,
    ) -> Option<Vec<EdgeId>> {
        let mut came_by = FxHashMap::from_iter([(node, None::<EdgeId>)]);
        let mut queue = VecDeque::from([node]);
        while let Some(node) = queue.pop_front() {
            if is_wanted(node) {
                let mut way: Vec<_> = successors(came_by[&node], |&edge| came_by[&self[edge].from]).collect();
                way.reverse();
                return Some(way);
            }
            for edge in self.leaving(node).filter(|&edge| is_open(edge)) {
                came_by.entry(self[edge].to).or_insert_with(|| {
                    queue.push_back(self[edge].to);
                    Some(edge)
                });
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::roadmap::RoadmapBuilder;

    #[test]
    fn on_any_roadmap_each_kind_of_search_agrees_with_floyd_and_warshall() {
        const NODES: usize = 12;
        for seed in 0..40 {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
            let nodes = [(); NODES].map(|()| (random.random_range(0.0..9.0), random.random_range(0.0..9.0), 0));
            let mut any_node = || random.random_range(0..NODES as u32);
            let lanes = [0.0, 0.5].repeat(NODES).into_iter().map(|limit| (any_node(), any_node(), limit));
            let roadmap = RoadmapBuilder::of(&nodes, &Vec::from_iter(lanes)).build();
            let seconds = |edge: EdgeId| roadmap[edge].seconds(1.0);
            let pairs = || roadmap.nodes().flat_map(|from| roadmap.nodes().map(move |to| (from, to)));
            let direct =
                |from, to| roadmap.between([from, to]).map(|edge| edge.seconds(1.0)).fold(f64::INFINITY, f64::min);
            let mut best: FxHashMap<_, f64> =
                pairs().map(|(from, to)| ((from, to), if from == to { 0.0 } else { direct(from, to) })).collect();
            for (via, (from, to)) in roadmap.nodes().flat_map(|via| pairs().map(move |pair| (via, pair))) {
                best.insert((from, to), best[&(from, to)].min(best[&(from, via)] + best[&(via, to)]));
            }
            let components = roadmap.components();
            for (from, to) in pairs() {
                let is_best = |seconds: f64| seconds == best[&(from, to)] || (seconds - best[&(from, to)]).abs() < 1e-9;
                assert!(is_best(roadmap.search(Search::towards(to), seconds).seconds(from)));
                for rivals in [Rivals::AtANode, Rivals::OnAnEdge] {
                    let tree = roadmap.search(Search { rivals, ..Search::from(from, Some(to)) }, seconds);
                    let driven = tree.way_to(to).map_or(f64::INFINITY, |way| way.into_iter().map(seconds).sum());
                    assert!(is_best(tree.seconds(to)) && is_best(driven));
                }
                let has_both_ways = (best[&(from, to)] + best[&(to, from)]).is_finite();
                assert_eq!(components[from.index()] == components[to.index()], has_both_ways);
            }
        }
    }
}
