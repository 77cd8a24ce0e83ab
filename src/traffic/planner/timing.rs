//! Works out the plans' times anew from where the AGVs really are, and keeps the order of passage.

use super::driving::Driving;
use super::schedule::{ALWAYS, NodeHold, Schedule, Visit, holds_of};
use crate::model::Millis;
use crate::roadmap::{EdgeId, NodeId};
use crate::traffic::ledger::Ledger;
use crate::traffic::network::AgvIndex;

impl Schedule {
    /// Estimates when the committed steps will be driven, if each AGV goes on at its time in `resumes`.
    pub fn time_committed(&mut self, ledger: &Ledger, drivings: &[Driving], resumes: &[Millis]) {
        let network = self.network.clone();
        self.forget_committed();
        let mut times = resumes.to_vec();
        let mut last_edges: Vec<Option<EdgeId>> = vec![None; times.len()];
        for (agv, step) in ledger.steps() {
            let driving = drivings[agv.0];
            let Some(edge) = step.edge else {
                times[agv.0] += Millis::from_seconds(step.not_driven().metres() / driving.speed);
                continue;
            };
            // The first piece of a curve stands for all of them.
            if last_edges[agv.0] == step.edge {
                continue;
            }
            let before = std::mem::replace(&mut last_edges[agv.0], step.edge);
            let time = network.time(edge, driving.speed);
            let own_time = times[agv.0] + driving.corner(&network, before, edge, false) - time.scaled(step.driven);
            let enter = if step.is_granted() { own_time } else { own_time.max(self.committed_until(network[edge].to)) };
            let arrive = match self.cabin_due(edge) {
                Some(due) if network.segment(edge).changes_level() && !step.is_granted() => due.max(enter),
                Some(due) if !step.is_granted() => due.max(enter) + time,
                _ => enter + time,
            };
            times[agv.0] = arrive;
            self.hold_committed(network[edge].from, enter.max(arrive - time) + self.gap);
            network.near(edge).iter().for_each(|&node| self.hold_committed(node, arrive));
        }
        for (first, arrive) in
            self.plans.iter_mut().zip(times).filter_map(|(plan, time)| Some((plan.first_mut()?, time)))
        {
            first.arrive = arrive;
            first.ready = first.stop.map_or(arrive, |stop| stop.end(arrive));
        }
    }

    /// Moves every visit to the earliest time that the order of passage allows, and gives the number of visits.
    pub fn retime(&mut self, drivings: &[Driving]) -> usize {
        let network = self.network.clone();
        let mut moves = Vec::new();
        for (agv, plan) in self.agvs().zip(&self.plans) {
            holds_of(&network, agv, plan, self.gap).for_each(|(node, _)| self.holds[node.index()].clear());
            moves.extend(
                plan.iter().enumerate().skip(1).map(|(index, visit)| (visit.enter, agv.0 as u32, index as u32)),
            );
        }
        for (agv, first) in self.agvs().zip(&self.plans).filter_map(|(agv, plan)| Some((agv, plan.first()?))) {
            self.holds[first.node.index()].push(NodeHold { agv, from: ALWAYS, until: Millis::NEVER });
        }
        // By the old times, each move comes after all that it waits for.
        moves.sort_unstable_by_key(|&(enter, ..)| enter);
        for &(_, agv, index) in &moves {
            let (agv, index) = (AgvIndex(agv as usize), index as usize);
            let (before, visit) = (self.plans[agv.0][index - 1], self.plans[agv.0][index]);
            let Some(edge) = visit.edge else { continue };
            let driving = drivings[agv.0];
            let corner = driving.corner(&network, before.edge, edge, before.stop.is_some());
            let enter =
                network.needs(edge).map(|node| self.free_at(node, agv)).fold(before.ready + corner, Millis::max);
            let enter = self.with_cabin(edge, enter);
            let arrive = enter + network.time(edge, driving.speed);
            let ready = visit.stop.map_or(arrive, |stop| stop.end(arrive));
            self.plans[agv.0][index] = Visit { enter, arrive, ready, ..visit };
            if let Some(left) = self.holds[before.node.index()].last_mut() {
                left.until = enter + self.gap;
            }
            network
                .near(edge)
                .iter()
                .for_each(|node| self.holds[node.index()].push(NodeHold { agv, from: enter, until: arrive }));
            self.holds[visit.node.index()].push(NodeHold { agv, from: enter, until: Millis::NEVER });
        }
        moves.len()
    }

    /// Adds moves that follow all that is planned, one after the other. `retime` must come next.
    pub fn append(&mut self, moves: &[(AgvIndex, EdgeId)]) {
        let mut enter = self.plans.iter().filter_map(|plan| Some(plan.last()?.enter)).fold(Millis::ZERO, Millis::max);
        for &(agv, edge) in moves {
            enter += Millis(1);
            let node = self.network[edge].to;
            self.plans[agv.0].push(Visit { node, edge: Some(edge), enter, arrive: enter, ready: enter, stop: None });
        }
    }

    fn free_at(&self, node: NodeId, agv: AgvIndex) -> Millis {
        let last_other = self.holds(node).iter().rfind(|hold| hold.agv != agv);
        debug_assert!(last_other.is_none_or(|hold| hold.until < Millis::NEVER), "a plan leads through a resting AGV");
        last_other.map_or(ALWAYS, |hold| hold.until).max(self.committed_until(node))
    }
}
