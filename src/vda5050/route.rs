//! Writes the nodes and edges of one order message.

use super::messages::{Action, Edge, Node, NodePosition};
use super::outbox::is_version_2_0;
use super::site_map::{SiteMap, Whereabouts};
use super::state::State;
use super::way::ON_THE_WAY_METRES;
use crate::model::{Point, Vda5050Settings, normal_angle};
use crate::roadmap::{ControlPoint, NodeId, Permit, Trajectory};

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
        position.theta = None;
        position.allowed_deviation =
            Some(place.point.distance(Point { x: position.x, y: position.y }) + DEVIATION_MARGIN);
        position.allowed_deviation_xy = position.allowed_deviation.filter(|_| is_version_2_0(context.settings));
        Self { context, nodes: vec![first], edges: Vec::new(), last: at, starts_between_nodes: on_node.is_none() }
    }

    /// Begins an update at the last node of the base, which is the layout's node `at`.
    pub fn from_decision_point(context: Context<'a>, decision_point: Node, at: NodeId, _order_id: &str) -> Self {
        Self { context, nodes: vec![decision_point], edges: Vec::new(), last: Some(at), starts_between_nodes: false }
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
        let end = self.context.node(node, start.sequence_id + 2, released);
        self.edges.push(Edge {
            edge_id,
            sequence_id: start.sequence_id + 1,
            released,
            start_node_id: start.node_id.clone(),
            end_node_id: end.node_id.clone(),
            manner,
            actions: Vec::new(),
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
        let Some(node) = self.nodes.last_mut() else { return };
        if let Some(&heading) = heading.filter(|_| is_driven_to) {
            node.node_position.theta = Some(normal_angle(heading));
        }
        node.actions.extend(action);
    }
}

impl Context<'_> {
    fn node(&self, node: NodeId, sequence_id: u64, released: bool) -> Node {
        let Point { x, y } = self.site_map.point(node);
        let map_id = self.settings.map_id.as_deref().or(self.site_map.map_id(node)).unwrap_or(self.own_map_id).into();
        let theta =
            self.site_map.lanes().names.rules_at(node, self.permit.vehicle_type).and_then(|rules| rules.heading);
        let node_position = NodePosition { x, y, theta, map_id, ..NodePosition::default() };
        Node { node_id: self.site_map.id(node).into(), sequence_id, released, node_position, actions: Vec::new() }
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
