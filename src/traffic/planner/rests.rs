//! Where an AGV's plan may end.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::roadmap::NodeId;
use crate::traffic::network::{AgvIndex, Network};

pub struct Rests {
    network: Arc<Network>,
    /// The nodes on which no AGV may rest for now.
    pub kept_clear: FxHashSet<NodeId>,
    /// The way out of each AGV that stands where it could be locked in. No other may rest on it.
    exits: Vec<(AgvIndex, NodeId)>,
}

impl Rests {
    pub fn new(network: Arc<Network>) -> Self {
        Self { network, kept_clear: FxHashSet::default(), exits: Vec::new() }
    }

    /// `ends` has the last node of each AGV's plan, or of its committed steps if it has no plan.
    pub fn reserve_exits(&mut self, ends: impl Iterator<Item = (AgvIndex, NodeId)>) {
        let network = &*self.network;
        self.exits.clear();
        for (agv, node) in ends.filter(|&(_, node)| network.can_lock(node)) {
            let way = network.way_to_nearest(node, |node| !network.can_lock(node), |_| true).unwrap_or_default();
            self.exits.extend(way.into_iter().flat_map(|edge| network.needs(edge)).map(|node| (agv, node)));
        }
    }

    pub fn is_exit_of_another(&self, agv: AgvIndex, node: NodeId) -> bool {
        self.exits.iter().any(|&(other, exit)| exit == node && other != agv)
    }

    /// Whether the AGV can rest there with no risk that AGVs lock each other in.
    pub fn is_safe(&self, agv: AgvIndex, node: NodeId) -> bool {
        !self.network.can_lock(node) && !self.is_exit_of_another(agv, node)
    }

    pub fn allows(&self, agv: AgvIndex, node: NodeId) -> bool {
        self.is_safe(agv, node) && !self.kept_clear.contains(&node)
    }
}
