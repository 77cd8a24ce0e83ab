//! Takes back the steps that wait for an AGV that does not move. What is granted stays granted, so an AGV that has
//! been sent a part of the way is led back.

use super::book::Ledger;
use super::way::{Precedent, Step, StepNumber};
use crate::model::Segment;
use crate::roadmap::NodeId;
use crate::traffic::network::AgvIndex;

#[derive(Default)]
pub struct Withdrawal {
    /// The AGVs whose steps now end on another node.
    pub changed: Vec<AgvIndex>,
    /// The AGVs that still wait for one that does not move.
    pub trapped: Vec<AgvIndex>,
    /// The nodes to which those could turn back if they were free.
    pub needed: Vec<NodeId>,
}

impl Ledger {
    /// Undoes the steps that are held up, the latest first. `is_halted` has one entry for each AGV. A step that
    /// `is_shut` waits for a device that is not to be used.
    pub fn withdraw(&mut self, is_halted: &[bool], is_shut: &dyn Fn(&Step) -> bool) -> Withdrawal {
        let mut withdrawal = Withdrawal::default();
        for (agv, number) in self.held_up(is_halted, is_shut).into_iter().rev() {
            if self[agv].steps.back().is_none_or(|step| step.number != number) {
                continue;
            }
            let first_piece = self[agv].pieces_of_edge(self[agv].steps.len() - 1).start;
            let step = &self[agv].steps[first_piece];
            let can_turn = !is_halted[agv.0] && step.edge.is_some_and(|edge| self.network.can_turn_back(edge));
            let is_begun = step.granted > 0.0;
            let Some(from) = step.edge.map(|edge| self.network[edge].from).filter(|_| can_turn || !is_begun) else {
                continue;
            };
            let back = Segment { from: step.not_granted().from, to: step.segment.from };
            if self.is_awaited(agv, step) || (is_begun && !self.is_free(agv, &back)) {
                withdrawal.needed.extend(is_begun.then_some(from));
                continue;
            }
            self.ways[agv.0].steps.truncate(first_piece + 1);
            self.ways[agv.0].cut_at_grant();
            self.ways[agv.0].node = Some(from);
            if is_begun {
                self.append(agv, back, None, from);
            }
            withdrawal.changed.push(agv);
        }
        withdrawal.trapped = self.held_up(is_halted, is_shut).into_iter().map(|(agv, _)| agv).collect();
        withdrawal
    }

    /// The steps that cannot be granted in full until a halted AGV moves or a device works, in their order.
    fn held_up(&self, is_halted: &[bool], is_shut: &dyn Fn(&Step) -> bool) -> Vec<(AgvIndex, StepNumber)> {
        let strays = self.strays();
        let mut first_held_up: Vec<Option<StepNumber>> = vec![None; is_halted.len()];
        let mut held_up = Vec::new();
        for (agv, step) in self.steps().filter(|(_, step)| !step.is_granted()) {
            let rest = step.not_granted();
            let holds_up = |precedent: &Precedent| {
                let is_held_up = first_held_up[precedent.agv.0].is_some_and(|first| first <= precedent.step);
                (is_halted[precedent.agv.0] || is_held_up) && self.share_clear_of(precedent, &rest) < 1.0
            };
            let follows_held_up_step = is_halted[agv.0] || first_held_up[agv.0].is_some();
            let meets_stray = strays.iter().any(|stray| !rest.keeps_clear_of(stray, self.network.separation));
            let is_barred = is_shut(step) || self.meets_stray_inside(step);
            if follows_held_up_step || meets_stray || is_barred || step.precedents.iter().any(holds_up) {
                // The pieces of an edge are granted together, so the first waits with all the others.
                let steps = &self[agv].steps;
                let index = steps.partition_point(|other| other.number < step.number);
                first_held_up[agv.0].get_or_insert(steps[self[agv].pieces_of_edge(index).start].number);
                held_up.push((agv, step.number));
            }
        }
        held_up
    }

    /// Whether a later step of another AGV counts on this one to leave the place where its grant ends.
    fn is_awaited(&self, agv: AgvIndex, step: &Step) -> bool {
        let place = Segment::at(step.not_granted().from);
        let mut later = self.others(agv).flat_map(|(_, way)| &way.steps).filter(|other| other.number > step.number);
        let passages = &self.network.passages;
        let stands_in: Vec<_> = step.edge.into_iter().flat_map(|edge| passages.at(self.network[edge].from)).collect();
        later.any(|other| {
            other.not_driven().is_within(self.network.separation, &place)
                || passages.exclude_each_other(&stands_in, &other.resources)
        })
    }
}
