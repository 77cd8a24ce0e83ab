//! The actions that a layout requires of a vehicle, each once for each time that it comes by.

use crate::roadmap::{LayoutAction, When};
use crate::vda5050::messages::{Action, LAYOUT_ACTION};
use crate::vda5050::state::{ActionStatus, State};

/// The layout's actions on one node or lane.
pub struct Duties<'a>(pub Vec<&'a LayoutAction>);

/// A node or an edge of an order.
#[derive(Clone, Copy)]
pub struct Stop<'a> {
    pub order_id: &'a str,
    pub sequence_id: u64,
}

impl<'a> Stop<'a> {
    /// Where an order has brought the vehicle, if that is this node.
    pub fn last_of(state: &'a State, node_id: &str) -> Option<Self> {
        let is_there = state.last_node_id == node_id && !state.order_id.is_empty();
        is_there.then_some(Self { order_id: &state.order_id, sequence_id: state.last_node_sequence_id })
    }

    /// An action keeps its id when the horizon becomes the base, and the bridge can tell it again after a restart.
    fn id(self, index: usize, action: &LayoutAction) -> String {
        format!("{}-{}-{index}-{}{LAYOUT_ACTION}", self.order_id, self.sequence_id, action.action_type)
    }
}

impl Duties<'_> {
    /// For a vehicle that drives there, and may drive on.
    pub fn on_passing(&self, stop: Stop) -> Vec<Action> {
        self.select(stop, |when, _| when.passing, None)
    }

    /// For the first node of an order. What the order before has had done there is left out. What was cancelled or
    /// has failed is not, as a gate may still be shut.
    pub fn on_starting(&self, stop: Stop, before: Option<(Stop, &State)>) -> Vec<Action> {
        let is_due = |when: When, status: Option<ActionStatus>| match status {
            Some(status) => status != ActionStatus::Finished,
            None => when.starting && !(when.passing && before.is_some()),
        };
        self.select(stop, is_due, before)
    }

    /// Turns the `actions` of a node into those for the end of a drive.
    pub fn arrive(&self, stop: Stop, before: Option<(Stop, &State)>, actions: &mut Vec<Action>) {
        let only_passing = self.select(stop, |when, _| when.passing && !when.arriving, None);
        let is_due = |when: When, status| when.arriving && !when.passing && status != Some(ActionStatus::Finished);
        let is_among = |action: &Action, others: &[Action]| others.iter().any(|it| it.action_id == action.action_id);
        actions.retain(|action| !is_among(action, &only_passing));
        for action in self.select(stop, is_due, before) {
            if !is_among(&action, actions) {
                actions.push(action);
            }
        }
    }

    /// `is_due` also gets what the vehicle reports of the action from `before`.
    fn select(
        &self,
        stop: Stop,
        is_due: impl Fn(When, Option<ActionStatus>) -> bool,
        before: Option<(Stop, &State)>,
    ) -> Vec<Action> {
        let status = |index, action| before.and_then(|(stop, state)| state.action_status(&stop.id(index, action)));
        let due = self.0.iter().enumerate().filter(|&(index, action)| is_due(action.when, status(index, action)));
        due.map(|(index, action)| Action::of_layout(action, stop.id(index, action))).collect()
    }
}
