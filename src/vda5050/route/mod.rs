//! Writes the nodes and edges of one order message.

mod duties;
#[cfg(test)]
mod tests;

use self::duties::{Duties, Stop};
use super::messages::{Action, Edge, Node, NodePosition};
use super::outbox::is_version_2_0;
use super::site_map::{SiteMap, Whereabouts};
use super::state::State;
use super::way::ON_THE_WAY_METRES;
use crate::model::{Point, Vda5050Settings, normal_angle};
use crate::roadmap::{ControlPoint, NodeId, NodeRules, Permit, StationRules, Trajectory};

/// The first node of an order allows for this many metres more than the vehicle is away from it.
const DEVIATION_MARGIN: f64 = 0.1;

/// What a route is written for.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub site_map: &'a SiteMap,
    pub settings: &'a Vda5050Settings,
    pub permit: Permit,
    pub place: Whereabouts<'a>,
    /// The map that the vehicle reports, for a layout that names none.
    pub own_map_id: &'a str,
    /// The vehicle's last.
    pub state: &'a State,
}

pub struct Route<'a> {
    context: Context<'a>,
    order_id: String,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    /// The layout's node from which the next lane begins. It is behind a vehicle that starts between two nodes.
    last: Option<NodeId>,
    starts_between_nodes: bool,
}

impl<'a> Route<'a> {
    /// Begins a new order where the vehicle stands: on the node `at`, or else on a temporary one.
    pub fn from_standstill(context: Context<'a>, at: Option<NodeId>, next: NodeId, order_id: &str) -> Self {
        let Context { site_map, place, .. } = context;
        let on_node = at.filter(|&at| site_map.metres_to_node(place, at) <= ON_THE_WAY_METRES);
        let mut first = context.node(at.unwrap_or(next), 0, true);
        let position = &mut first.node_position;
        if on_node.is_none() {
            first.node_id = format!("{order_id}-start");
            (position.x, position.y) = (place.point.x, place.point.y);
        }
        // A vehicle refuses an order whose first node it does not match.
        (position.theta, position.allowed_deviation_theta) = (None, None);
        let metres = place.point.distance(Point { x: position.x, y: position.y });
        context.allow_deviation(position, Some(metres + DEVIATION_MARGIN));
        if let Some(node) = on_node {
            first.actions =
                context.duties(node, None).on_starting(Stop { order_id, sequence_id: 0 }, context.arrival_at(node));
        }
        Self { starts_between_nodes: on_node.is_none(), ..Self::new(context, first, at, order_id) }
    }

    /// Begins an update at the last node of the base, which is the layout's node `at`. The vehicle has that node's
    /// actions already, and would add to them any that it gets now.
    pub fn from_decision_point(context: Context<'a>, decision_point: Node, at: NodeId, order_id: &str) -> Self {
        Self::new(context, Node { actions: Vec::new(), ..decision_point }, Some(at), order_id)
    }

    fn new(context: Context<'a>, first: Node, last: Option<NodeId>, order_id: &str) -> Self {
        Self {
            context,
            order_id: order_id.into(),
            nodes: vec![first],
            edges: Vec::new(),
            last,
            starts_between_nodes: false,
        }
    }

    pub fn last(&self) -> Option<NodeId> {
        self.last
    }

    /// Adds the lane to `node`, unless its edge is already in the message, for which some vehicles would refuse it.
    pub fn extend(&mut self, node: NodeId, released: bool) -> bool {
        let Context { site_map, permit, place, .. } = self.context;
        let edge = self.last.and_then(|last| site_map.lanes().edge_for([last, node], permit));
        let lane = edge.and_then(|edge| edge.lane.as_deref());
        let start = &self.nodes[self.nodes.len() - 1];
        let start_id = self.last.map_or(start.node_id.as_str(), |last| site_map.id(last));
        let edge_id =
            lane.and_then(|lane| lane.id.clone()).unwrap_or_else(|| format!("{start_id}-{}", site_map.id(node)));
        if self.edges.iter().any(|edge| edge.edge_id == edge_id) {
            return false;
        }
        let mut manner = lane.map(|lane| lane.manner.clone()).unwrap_or_default();
        if self.starts_between_nodes && self.edges.is_empty() && manner.trajectory.is_some() {
            manner.trajectory = edge.map(|edge| rest_of(&site_map.lanes().course(edge), place.point));
        }
        let stop = |steps| Stop { order_id: &self.order_id, sequence_id: start.sequence_id + steps };
        let mut end = self.context.node(node, start.sequence_id + 2, released);
        // An action on the spot may get a second node there, to which the vehicle does not come again.
        if self.last != Some(node) {
            end.actions = self.context.duties(node, None).on_passing(stop(2));
        }
        self.edges.push(Edge {
            edge_id,
            sequence_id: start.sequence_id + 1,
            released,
            start_node_id: start.node_id.clone(),
            end_node_id: end.node_id.clone(),
            manner,
            actions: Duties(lane.iter().flat_map(|lane| &lane.actions).collect()).on_passing(stop(1)),
        });
        self.nodes.push(end);
        self.last = Some(node);
        true
    }

    /// The last node is that of the location `goal`, and may get an action.
    pub fn end_at(&mut self, goal: &str, action: Option<Action>) {
        let warehouse = &self.context.site_map.warehouse;
        let heading = warehouse.site.locations.named(goal).and_then(|location| warehouse.headings.get(&location));
        let is_driven_to = !self.edges.is_empty();
        let (Some(node), Some(at)) = (self.nodes.last_mut(), self.last) else { return };
        if let Some(&heading) = heading.filter(|_| is_driven_to) {
            node.node_position.theta = Some(normal_angle(heading));
        }
        let context = self.context;
        let station = context.site_map.lanes().names.station_rules(goal, at);
        let (stop, duties) =
            (Stop { order_id: &self.order_id, sequence_id: node.sequence_id }, context.duties(at, station));
        duties.arrive(stop, context.arrival_at(at), &mut node.actions);
        if let Some(mut action) = action {
            context.complete(&mut action, &duties, station);
            node.actions.retain(|required| required.action_type != action.action_type);
            node.actions.push(action);
        }
    }
}

impl<'a> Context<'a> {
    fn node(&self, node: NodeId, sequence_id: u64, released: bool) -> Node {
        let Point { x, y } = self.site_map.point(node);
        let map_id = self.settings.map_id.as_deref().or(self.site_map.map_id(node)).unwrap_or(self.own_map_id).into();
        let mut node_position = NodePosition { x, y, map_id, ..NodePosition::default() };
        if let Some(rules) = self.rules_at(node) {
            (node_position.theta, node_position.allowed_deviation_theta) = (rules.heading, rules.heading_deviation);
            self.allow_deviation(&mut node_position, rules.deviation);
        }
        Node { node_id: self.site_map.id(node).into(), sequence_id, released, node_position, actions: Vec::new() }
    }

    fn allow_deviation(&self, position: &mut NodePosition, metres: Option<f64>) {
        position.allowed_deviation = metres;
        position.allowed_deviation_xy = metres.filter(|_| is_version_2_0(self.settings));
    }

    fn rules_at(&self, node: NodeId) -> Option<&'a NodeRules> {
        self.site_map.lanes().names.rules_at(node, self.permit.vehicle_type)
    }

    fn duties(&self, node: NodeId, station: Option<&'a StationRules>) -> Duties<'a> {
        let own = self.rules_at(node).into_iter().flat_map(|rules| &rules.actions);
        Duties(own.chain(station.into_iter().flat_map(|rules| &rules.actions)).collect())
    }

    fn arrival_at(&self, node: NodeId) -> Option<(Stop<'a>, &'a State)> {
        Some((Stop::last_of(self.state, self.site_map.id(node))?, self.state))
    }

    /// Adds what the layout says of a task's action at its place. The vehicle's own parameters count first.
    fn complete(&self, action: &mut Action, duties: &Duties, station: Option<&StationRules>) {
        if let Some(given) = duties.0.iter().rfind(|given| given.action_type == action.action_type) {
            action.blocking_type = given.blocking;
            given.parameters.iter().for_each(|(key, value)| action.add_parameter(key, value.clone()));
        }
        let moves_a_load =
            [&self.settings.pick, &self.settings.drop].iter().any(|it| it.action_type == action.action_type);
        if let Some(height) = station.and_then(|station| station.height).filter(|_| moves_a_load) {
            action.add_parameter("height", height.into());
        }
    }
}

/// What is left of a course for a vehicle at `point`, as straight pieces.
fn rest_of(course: &[Point], point: Point) -> Trajectory {
    let metres = |&index: &usize| point.distance_to_line([course[index - 1], course[index]]);
    let next = (1..course.len()).min_by(|one, other| metres(one).total_cmp(&metres(other))).unwrap_or(0);
    let points = [point].into_iter().chain(course[next..].iter().copied());
    let control_points: Vec<_> = points.map(|Point { x, y }| ControlPoint { x, y, weight: 1.0 }).collect();
    let pieces = control_points.len() - 1;
    let knots = [0].into_iter().chain(0..=pieces).chain([pieces]);
    Trajectory { degree: 1, knot_vector: knots.map(|knot| knot as f64 / pieces as f64).collect(), control_points }
}
