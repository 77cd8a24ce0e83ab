//! One order of the standard: what it has released, and what the vehicle has confirmed and driven of that.
//!
//! An order ends with its one action, so a transport takes two. No update then begins on a node with an action, which
//! some vehicles would run again, and no vehicle can drive on after a pick that has failed. It also ends with a ride
//! in a lift, so that a vehicle leaves the cabin only once it is on the map of the new level.

use super::messages::{Action, Blocking, Node, OrderMessage};
use super::route::{Context, Route};
use super::site_map::SiteMap;
use super::state::{ActionStatus, State};
use super::way::{GrantedWay, Milestone};
use crate::model::Millis;
use crate::roadmap::NodeId;

const REPEAT_EVERY: Millis = Millis(500);
/// An error that names no order may be an old one. It counts once a message has been sent this often in vain.
const SENDS_BEFORE_DOUBT: u32 = 4;

/// Where the vehicle is to go, and what it may do there by now.
pub struct Destination<'a> {
    pub location: &'a str,
    pub node: NodeId,
    pub action: Option<Action>,
}

/// What a state says of an order.
pub enum OrderProgress {
    UnderWay,
    Complete,
    Refused(String),
    /// One of the layout's actions has failed.
    Failed(String),
    /// The vehicle no longer has the order, and has not driven all of it.
    Dropped,
}

/// The last message, until a state echoes it. Only then can the next be made, as that begins where this one ends.
struct Unconfirmed {
    message: OrderMessage,
    sends: u32,
}

#[derive(Default)]
pub struct SentOrder {
    id: String,
    /// `None` before the first message.
    update_id: Option<u64>,
    is_accepted: bool,
    unconfirmed: Option<Unconfirmed>,
    sent_at: Millis,
    /// The released nodes that the vehicle has not reached, each with its `sequenceId`.
    base: Vec<(Milestone, u64)>,
    /// The last released node, as it was sent.
    decision_point: Option<(Milestone, Node)>,
    /// The layout's blocking actions there. Some vehicles drive on after one has failed, so the base ends with them.
    awaited: Vec<String>,
    has_horizon: bool,
    /// The node that the last message was heading for.
    target: Option<NodeId>,
    has_released_action: bool,
    has_released_ride: bool,
}

impl SentOrder {
    pub fn new(id: String) -> Self {
        Self { id, ..Self::default() }
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    pub fn is_accepted(&self) -> bool {
        self.is_accepted
    }

    pub fn has_released_action(&self) -> bool {
        self.has_released_action
    }

    /// The cabin's node on the new level, once the vehicle has ridden there.
    pub fn end_of_ride(&self) -> Option<NodeId> {
        self.decision_point.as_ref().filter(|_| self.has_released_ride && self.base.is_empty()).map(|(end, _)| end.node)
    }

    pub fn has_base_left(&self) -> bool {
        !self.base.is_empty()
    }

    /// When a message last went out, if the vehicle has not confirmed it.
    pub fn unconfirmed_since(&self) -> Option<Millis> {
        self.unconfirmed.as_ref().map(|_| self.sent_at)
    }

    /// Whether `extend` would have anything to say.
    pub fn is_outdated(&self, way: &GrantedWay, target: Option<NodeId>) -> bool {
        let Some((end, _)) = &self.decision_point else { return true };
        let needs_other_horizon =
            self.target != target && (self.has_horizon || target.is_some_and(|node| node != end.node));
        let has_more_base = self.awaited.is_empty() && way.milestones().any(|milestone| milestone.count > end.count);
        let has_ended = self.has_released_action || self.has_released_ride;
        self.unconfirmed.is_none() && !has_ended && (has_more_base || needs_other_horizon)
    }

    /// Makes the next message. Its base is what is newly granted, and its horizon the quickest way on to the goal. An
    /// action on the spot gets a second node there if `needs_edge`.
    pub fn extend(&mut self, way: &GrantedWay, goal: Option<Destination>, needs_edge: bool, context: Context) {
        let standing = way.at().map(|node| Milestone { node, count: way.reached() });
        let mut end = self.decision_point.as_ref().map(|&(end, _)| end).or(standing);
        let released = end.map_or(0, |end| end.count);
        let mut granted: Vec<Milestone> = way.milestones().filter(|milestone| milestone.count > released).collect();
        let mut route = match &self.decision_point {
            Some((end, node)) => Route::from_decision_point(context, node.clone(), end.node, &self.id),
            None => {
                let Some(next) = granted.first().or(standing.as_ref()).copied() else { return };
                granted.extend((granted.is_empty() && needs_edge).then_some(next));
                let route = Route::from_standstill(context, way.at(), next.node, &self.id);
                // An action on the spot must stay in this message.
                if way.milestones().next().is_some() {
                    self.awaited = blocking_actions(&route);
                }
                route
            }
        };
        let mut left = granted.len();
        for milestone in granted {
            let from = route.last();
            if self.has_released_ride || !self.awaited.is_empty() || !route.extend(milestone.node, true) {
                break;
            }
            left -= 1;
            self.awaited = blocking_actions(&route);
            self.has_released_ride = from.is_some_and(|from| context.site_map.is_ride([from, milestone.node]));
            self.base.push((milestone, route.nodes[route.nodes.len() - 1].sequence_id));
            end = Some(milestone);
        }
        let base_nodes = route.nodes.len();
        self.target = None;
        let leads_on = |goal: &Destination| left == 0 || !self.awaited.is_empty() && route.last() != Some(goal.node);
        if let Some(goal) = goal.filter(|goal| leads_on(goal) && !self.has_released_ride) {
            self.target = Some(goal.node);
            self.lead_to(goal, way, &mut route, context);
        }
        self.has_horizon = route.nodes.len() > base_nodes;
        self.decision_point = end.map(|end| (end, route.nodes[base_nodes - 1].clone()));
        let order_update_id = self.update_id.map_or(0, |last| last + 1);
        self.update_id = Some(order_update_id);
        let message =
            OrderMessage { order_id: self.id.clone(), order_update_id, nodes: route.nodes, edges: route.edges };
        self.unconfirmed = Some(Unconfirmed { message, sends: 0 });
    }

    /// Adds the horizon, and the goal's action. That is released only if the vehicle may stay at the goal.
    fn lead_to(&mut self, goal: Destination, way: &GrantedWay, route: &mut Route, context: Context) {
        let Some(end) = route.last() else { return };
        if end != goal.node {
            let mut horizon = context.site_map.quickest_way(end, goal.node, context.permit);
            if horizon.all(|node| route.extend(node, false)) && route.last() == Some(goal.node) {
                route.end_at(goal.location, goal.action);
            }
            return;
        }
        // The first node of an update was released before, and cannot change.
        let is_new = self.update_id.is_none() || !route.edges.is_empty();
        if is_new && way.leads_to(goal.location, context.site_map) {
            self.has_released_action = goal.action.is_some();
            route.end_at(goal.location, goal.action);
        }
    }

    /// The message to send now: a new one at once, and then again until the vehicle confirms it.
    pub fn poll_message(&mut self, now: Millis) -> Option<&OrderMessage> {
        let unconfirmed =
            self.unconfirmed.as_mut().filter(|last| last.sends == 0 || now - self.sent_at >= REPEAT_EVERY)?;
        unconfirmed.sends += 1;
        self.sent_at = now;
        Some(&unconfirmed.message)
    }

    /// Also moves the vehicle on along its way.
    pub fn follow(&mut self, state: &State, way: &mut GrantedWay, site_map: &SiteMap) -> OrderProgress {
        let is_shown = state.order_id == self.id;
        if self.is_accepted && !is_shown {
            return OrderProgress::Dropped;
        }
        self.is_accepted = is_shown;
        if is_shown {
            self.note_nodes_reached(state, way, site_map);
        }
        let is_current = is_shown && Some(state.order_update_id) == self.update_id;
        self.unconfirmed.take_if(|_| is_current);
        // An order that is cancelled on board has all its actions fail.
        if let Some(words) = state.failed_layout_action(&self.id).filter(|_| state.is_busy() || self.base.is_empty()) {
            return OrderProgress::Failed(words);
        }
        if is_current && self.base.is_empty() {
            self.awaited.retain(|id| state.action_status(id).is_some_and(|status| status != ActionStatus::Finished));
        }
        if let Some(Unconfirmed { message, sends }) = &self.unconfirmed {
            let unnamed = || state.unnamed_refusal().filter(|_| *sends >= SENDS_BEFORE_DOUBT);
            let refusal = state.refusal_of(&self.id, message.order_update_id).or_else(unnamed);
            return refusal.map_or(OrderProgress::UnderWay, OrderProgress::Refused);
        }
        match (is_current && !state.is_busy(), self.base.is_empty()) {
            (false, _) => OrderProgress::UnderWay,
            (true, true) => OrderProgress::Complete,
            (true, false) => OrderProgress::Dropped,
        }
    }

    /// The last node may still be that of the order before, so it counts only once the vehicle no longer lists it.
    fn note_nodes_reached(&mut self, state: &State, way: &mut GrantedWay, site_map: &SiteMap) {
        let is_last = |&(milestone, sequence_id): &(Milestone, u64)| {
            sequence_id == state.last_node_sequence_id
                && site_map.id(milestone.node) == state.last_node_id
                && state.node_states.iter().all(|node| node.sequence_id > sequence_id)
        };
        if let Some(index) = self.base.iter().position(is_last) {
            way.reach(self.base[index].0);
            self.base.drain(..=index);
        }
    }
}

/// The ids of those on the route's last node.
fn blocking_actions(route: &Route) -> Vec<String> {
    let actions = route.nodes.last().into_iter().flat_map(|node| &node.actions);
    actions
        .filter(|action| !matches!(action.blocking_type, Blocking::None))
        .map(|action| action.action_id.clone())
        .collect()
}
