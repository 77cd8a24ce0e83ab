//! Twice a second, brings the ledger and the plans up to date with the AGVs that join, leave or do not move.

use rustc_hash::FxHashSet;

use super::TrafficControl;
use crate::model::{AgvId, Millis, Position, Segment};
use crate::roadmap::NodeId;
use crate::traffic::joining::nodes_to_join;
use crate::traffic::member::Member;
use crate::traffic::messages::Hindrance;

const REVIEW_EVERY: Millis = Millis(500);
/// A review takes longer the more moves are planned, so with more than this many it comes less often.
const MOVES_PER_REVIEW: usize = 15_000;

impl TrafficControl {
    /// Lets AGVs join, finds those that do not move, and brings the plans up to date with the floor.
    pub(super) fn review(&mut self) {
        let now = self.now;
        self.remove_the_silent();
        let mut needed = self.join();
        let mut resumes = Vec::with_capacity(self.members.len());
        for agv in self.agvs() {
            let stops = self.stops_of(agv);
            let member = &mut self.members[agv.0];
            let longest_corner = self.planner.driving(agv).longest_corner();
            let overdue = member.overdue(&self.ledger[agv], stops.first(), longest_corner, now);
            member.hindrance = member.own_hindrance(overdue, now);
            resumes.push(Member::resumes_at(overdue, now));
            self.planner.want(agv, stops, now);
        }
        needed.extend(self.route_round_hindrances());
        needed.extend(self.network.passages.cabins());
        self.gates.find_cut_off(&mut self.planner);
        self.planner.keep_clear(needed, &self.ledger);
        let moves = self.planner.retime(&self.ledger, &resumes);
        self.review_at = now + REVIEW_EVERY.scaled((moves as f64 / MOVES_PER_REVIEW as f64).clamp(1.0, 4.0));
    }

    fn remove_the_silent(&mut self) {
        let is_silent = |id: &&AgvId| self.indices.get(*id).is_none_or(|agv| self.members[agv.0].is_silent(self.now));
        for id in self.to_remove.iter().filter(is_silent).cloned().collect::<Vec<_>>() {
            self.to_remove.remove(&id);
            self.release(&id);
            let Some(&agv) = self.indices.get(&id) else { continue };
            self.ledger.remove(agv);
            let member = &mut self.members[agv.0];
            member.recall();
            (member.report, member.goal, member.unheard) = (None, None, Hindrance::Removed);
        }
    }

    /// Gives the nodes that must become free for the AGVs that could not join.
    fn join(&mut self) -> FxHashSet<NodeId> {
        let mut joining = Vec::new();
        for (agv, member) in self.agvs().zip(&mut self.members) {
            let Some(report) = member.report.as_ref().filter(|_| member.is_ready_to_join()) else { continue };
            // Whole lanes take up much floor, so an AGV that has given them up does not get them back.
            let standing =
                Position { point: report.point, level: report.level.unwrap_or(self.ledger[agv].position().level) };
            let begins_anew = self.ledger.grants_whole_lanes().then_some(standing);
            if begins_anew.is_none() && self.ledger.resume(agv, report.point) {
                member.join(self.now);
            } else if let Some(position) = begins_anew.or(self.ledger[agv].astray) {
                self.ledger.reset(agv, position);
                self.planner.remove(agv);
                let mut nodes = nodes_to_join(&self.network, position, report.level.is_some());
                nodes.retain(|&node| !self.gates.bar_joining(position.point, node));
                joining.push((agv, nodes));
            }
        }
        let mut needed = FxHashSet::default();
        for (agv, nodes) in joining {
            if nodes.iter().any(|&node| self.ledger.join(agv, node)) {
                self.members[agv.0].join(self.now);
            } else if let Some(&node) = nodes.first() {
                let approach = Segment { from: self.ledger[agv].end, to: self.network[node] };
                needed.extend(self.network.nodes_within(self.network.separation, approach));
                needed.extend(self.network.passages.nodes_of(self.network.passages.at(node)));
            }
        }
        needed
    }

    /// Gives the nodes that must become free for trapped AGVs to turn back.
    fn route_round_hindrances(&mut self) -> Vec<NodeId> {
        let is_halted: Vec<bool> = self.members.iter().map(|member| member.hindrance.is_some()).collect();
        let withdrawal = self.ledger.withdraw(&is_halted, &|step| self.gates.is_shut(step));
        for agv in withdrawal.trapped {
            self.members[agv.0].hindrance.get_or_insert(Hindrance::Trapped);
        }
        for agv in withdrawal.changed {
            self.planner.remove(agv);
            self.members[agv.0].goal.iter_mut().for_each(|goal| goal.is_promised = false);
        }
        let (hindered, free): (Vec<_>, Vec<_>) = self.agvs().partition(|agv| self.members[agv.0].hindrance.is_some());
        hindered.iter().for_each(|&agv| self.planner.remove(agv));
        for agv in free {
            let member = &self.members[agv.0];
            if let Some(node) = self.ledger[agv].node.filter(|_| !self.planner.plans_for(agv)) {
                let is_promised = member.goal.as_ref().is_some_and(|goal| goal.is_promised);
                let stop = self.stops_of(agv).first().copied().filter(|_| is_promised);
                self.planner.insert(agv, node, stop, self.now);
            }
        }
        let footprints = hindered.iter().flat_map(|&agv| self.ledger[agv].footprint());
        let obstacles: Vec<Segment> = footprints.chain(self.ledger.held().iter().copied()).collect();
        if obstacles != self.obstacles {
            self.obstacles = obstacles;
            self.close_edges();
        }
        withdrawal.needed
    }

    pub(super) fn close_edges(&mut self) {
        let barred = self.obstacles.iter().flat_map(|&obstacle| self.network.edges_barred_by(obstacle));
        self.planner.close(barred.chain(self.barred_by_closures.iter().chain(self.gates.shut()).copied()).collect());
    }
}
