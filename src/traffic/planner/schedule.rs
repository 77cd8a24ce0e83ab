//! Each AGV's plan, and the times at which the plans hold each node.
//!
//! An AGV holds a node from when it sets out for it until a gap after it has left. So of two moves that need the same
//! node one is strictly the earlier, and plans whose holds do not overlap never wait for each other in a circle.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::model::Millis;
use crate::roadmap::{EdgeId, NodeId};
use crate::traffic::itinerary::Stop;
use crate::traffic::network::{AgvIndex, Network};
use crate::traffic::passages::ResourceId;

pub const ALWAYS: Millis = Millis(-Millis::NEVER.0);

#[derive(Clone, Copy, Debug)]
pub struct Visit {
    pub node: NodeId,
    /// The edge by which the AGV comes.
    pub edge: Option<EdgeId>,
    /// When it sets out for the node. `ALWAYS` for the first visit of a plan, which the ledger has committed.
    pub enter: Millis,
    pub arrive: Millis,
    /// When it could leave again.
    pub ready: Millis,
    pub stop: Option<Stop>,
}

impl Visit {
    pub fn standing(node: NodeId, now: Millis) -> Self {
        Self { node, edge: None, enter: ALWAYS, arrive: now, ready: now, stop: None }
    }
}

/// It begins where the AGV's committed steps end, and is empty for an AGV that is not planned for.
pub type Plan = Vec<Visit>;

#[derive(Clone, Copy, Debug)]
pub struct NodeHold {
    pub agv: AgvIndex,
    pub from: Millis,
    /// `Millis::NEVER` where the AGV rests at the end of its plan.
    pub until: Millis,
}

/// A lift's cabin is on this level from this time on.
#[derive(Clone, Copy)]
pub struct Cabin {
    pub level: u32,
    pub since: Millis,
}

pub struct Schedule {
    pub(super) network: Arc<Network>,
    pub gap: Millis,
    pub(super) plans: Vec<Plan>,
    /// For each node, in the order of passage.
    pub(super) holds: Vec<Vec<NodeHold>>,
    /// Until when committed steps hold each node.
    committed_until: Vec<Millis>,
    committed_nodes: Vec<NodeId>,
    /// Of each lift that must be called, by the calls so far.
    pub(super) cabins: FxHashMap<ResourceId, Cabin>,
}

impl Schedule {
    pub fn new(network: Arc<Network>, agvs: usize, gap: Millis) -> Self {
        Self {
            gap,
            plans: vec![Plan::new(); agvs],
            holds: vec![Vec::new(); network.nodes().len()],
            committed_until: vec![ALWAYS; network.nodes().len()],
            committed_nodes: Vec::new(),
            cabins: FxHashMap::default(),
            network,
        }
    }

    pub fn agvs(&self) -> impl Iterator<Item = AgvIndex> + use<> {
        (0..self.plans.len()).map(AgvIndex)
    }

    pub fn plan(&self, agv: AgvIndex) -> &[Visit] {
        &self.plans[agv.0]
    }

    pub fn stops(&self, agv: AgvIndex) -> impl Iterator<Item = Stop> {
        self.plan(agv).iter().filter_map(|visit| visit.stop)
    }

    pub fn holds(&self, node: NodeId) -> &[NodeHold] {
        &self.holds[node.index()]
    }

    pub fn committed_until(&self, node: NodeId) -> Millis {
        self.committed_until[node.index()]
    }

    pub fn hold_committed(&mut self, node: NodeId, until: Millis) {
        let known = &mut self.committed_until[node.index()];
        if *known == ALWAYS {
            self.committed_nodes.push(node);
        }
        *known = until.max(*known);
    }

    pub fn forget_committed(&mut self) {
        self.committed_nodes.drain(..).for_each(|node| self.committed_until[node.index()] = ALWAYS);
    }

    /// Replaces the AGV's plan, and gives the old one. The caller sees to it that the plans fit together.
    pub fn replace(&mut self, agv: AgvIndex, plan: Plan) -> Plan {
        let old = std::mem::replace(&mut self.plans[agv.0], plan);
        for (node, _) in holds_of(&self.network, agv, &old, self.gap) {
            self.holds[node.index()].retain(|hold| hold.agv != agv);
        }
        for (node, hold) in holds_of(&self.network, agv, &self.plans[agv.0], self.gap) {
            let holds = &mut self.holds[node.index()];
            holds.insert(holds.partition_point(|other| other.from <= hold.from), hold);
        }
        old
    }

    /// Gives the AGV a plan that ends sooner or elsewhere. The plans that would have passed there end before they do,
    /// and so on. Gives all AGVs whose plans have changed.
    pub fn impose(&mut self, agv: AgvIndex, plan: Plan) -> Vec<AgvIndex> {
        self.replace_with_part(agv, plan);
        let mut changed = vec![agv];
        let mut unchecked = vec![agv];
        while let Some(resting) = unchecked.pop() {
            let Some(&rest) = self.plan(resting).last() else { continue };
            while let Some(&hold) =
                self.holds(rest.node).iter().find(|hold| hold.agv != resting && hold.from > rest.enter)
            {
                let kept = self.plan(hold.agv).iter().copied().take_while(|visit| visit.enter < hold.from).collect();
                self.replace_with_part(hold.agv, kept);
                changed.push(hold.agv);
                unchecked.push(hold.agv);
            }
        }
        changed
    }

    /// A plan that is cut short must not lead onto a node where the AGV could be locked in.
    fn replace_with_part(&mut self, agv: AgvIndex, mut plan: Plan) {
        plan.truncate(plan.iter().rposition(|visit| !self.network.can_lock(visit.node)).unwrap_or(0) + 1);
        self.replace(agv, plan);
    }

    /// Brings the plan's stops up to date with `wanted`, and turns those that it lacks into plain visits. Tells
    /// whether there were any of those.
    pub fn match_stops(&mut self, agv: AgvIndex, wanted: &[Stop]) -> bool {
        let mut wanted = wanted.iter();
        let mut has_dropped = false;
        for visit in self.plans[agv.0].iter_mut().filter(|visit| visit.stop.is_some()) {
            visit.stop = wanted.next().copied().filter(|stop| stop.node == visit.node && !has_dropped);
            if visit.stop.is_none() {
                visit.ready = visit.arrive;
                has_dropped = true;
            }
        }
        has_dropped
    }

    pub fn stop_at_end(&mut self, agv: AgvIndex, stop: Stop) {
        if let Some(rest) = self.plans[agv.0].last_mut() {
            rest.stop = Some(stop);
            rest.ready = stop.end(rest.ready);
        }
    }

    /// The AGV has ended the stop at which it stands.
    pub fn end_stop(&mut self, agv: AgvIndex, now: Millis) {
        if let Some(visit) = self.plans[agv.0].first_mut().filter(|visit| visit.stop.is_some()) {
            visit.stop = None;
            visit.ready = visit.ready.min(now);
        }
    }

    /// The next edge of the AGV's plan, if it has no stop to make first and nobody is to pass before it.
    pub fn next_edge(&self, agv: AgvIndex) -> Option<EdgeId> {
        let [Visit { stop: None, .. }, next, ..] = self.plan(agv) else { return None };
        let is_first =
            |node| self.holds(node).iter().take_while(|hold| hold.from < next.enter).all(|hold| hold.agv == agv);
        next.edge.filter(|&edge| self.network.needs(edge).all(is_first))
    }

    /// The ledger has committed the AGV's next edge.
    pub fn advance(&mut self, agv: AgvIndex) {
        let network = self.network.clone();
        let left = self.plans[agv.0].remove(0);
        let next = self.plans[agv.0][0];
        self.plans[agv.0][0].enter = ALWAYS;
        let passed = next.edge.iter().flat_map(|&edge| network.near(edge)).map(|&node| (node, next.enter));
        for (node, from) in passed.chain([(left.node, ALWAYS)]) {
            let holds = &mut self.holds[node.index()];
            if let Some(index) = holds.iter().position(|hold| hold.agv == agv && hold.from == from) {
                let until = holds.remove(index).until;
                self.hold_committed(node, until);
            }
        }
        if let Some(hold) = self.holds[next.node.index()].iter_mut().find(|hold| hold.agv == agv) {
            hold.from = ALWAYS;
        }
    }
}

/// The holds on the nodes that a plan visits, and on those that it passes near.
pub fn holds_of(
    network: &Network,
    agv: AgvIndex,
    plan: &[Visit],
    gap: Millis,
) -> impl Iterator<Item = (NodeId, NodeHold)> {
    plan.iter().enumerate().flat_map(move |(index, visit)| {
        let until = plan.get(index + 1).map_or(Millis::NEVER, |next| next.enter + gap);
        let near = visit.edge.filter(|_| index > 0).map_or(&[][..], |edge| network.near(edge));
        let passing = NodeHold { agv, from: visit.enter, until: visit.arrive };
        near.iter().map(move |&node| (node, passing)).chain([(visit.node, NodeHold { until, ..passing })])
    })
}
