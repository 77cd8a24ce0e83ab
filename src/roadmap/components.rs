//! Which nodes of a roadmap can all be reached from each other.

use super::graph::Roadmap;
use super::layout::NodeId;

impl Roadmap {
    /// For each node, one that stands for all to which there is a way and a way back. This is Kosaraju's algorithm.
    pub fn components(&self) -> Vec<NodeId> {
        let mut finished = Vec::with_capacity(self.nodes().len());
        let mut is_seen = vec![false; self.nodes().len()];
        for root in self.nodes() {
            if std::mem::replace(&mut is_seen[root.index()], true) {
                continue;
            }
            let mut stack = vec![(root, self.leaving(root))];
            while let Some((node, edges)) = stack.last_mut() {
                if let Some(next) = edges.map(|edge| self[edge].to).find(|next| !is_seen[next.index()]) {
                    is_seen[next.index()] = true;
                    stack.push((next, self.leaving(next)));
                } else {
                    finished.push(*node);
                    stack.pop();
                }
            }
        }
        self.first_reached(finished.into_iter().rev()).into_iter().flatten().collect()
    }

    /// For each node, how many its component has.
    pub fn component_sizes(&self) -> Vec<u32> {
        let (components, mut sizes) = (self.components(), vec![0; self.nodes().len()]);
        components.iter().for_each(|component| sizes[component.index()] += 1);
        components.into_iter().map(|component| sizes[component.index()]).collect()
    }

    /// For each node, the first of `goals` to which it has a way.
    pub fn first_reached(&self, goals: impl Iterator<Item = NodeId>) -> Vec<Option<NodeId>> {
        let mut reached = vec![None; self.nodes().len()];
        for goal in goals {
            let mut stack = vec![goal];
            while let Some(node) = stack.pop() {
                if reached[node.index()].is_none() {
                    reached[node.index()] = Some(goal);
                    stack.extend(self.entering(node).iter().map(|&edge| self[edge].from));
                }
            }
        }
        reached
    }
}
