//! Writes the nodes and edges of one order message.

use super::messages::{Action, Edge, Node, NodePosition};
use super::outbox::is_version_2_0;
use super::roadmap::{Permit, Place, Roadmap, nearest_on};
use super::way::ON_THE_WAY_METRES;
use crate::model::{Point, Vda5050Settings};
use crate::site::{ControlPoint, Manner, Trajectory, normal_angle};

/// The first node of an order allows for this many metres more than the vehicle is away from it.
const DEVIATION_MARGIN: f64 = 0.1;

/// What a route is written for.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub roadmap: &'a Roadmap,
    pub settings: &'a Vda5050Settings,
    pub permit: Permit,
    pub place: Place<'a>,
    /// The map that the vehicle reports, for a layout that names none.
    pub own_map_id: &'a str,
}

pub struct Route<'a> {
    context: Context<'a>,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    /// The layout's node from which the next lane begins. It is behind a vehicle that starts between two nodes.
    last: Option<u32>,
    starts_between_nodes: bool,
}

impl<'a> Route<'a> {
    /// Begins a new order where the vehicle stands: on the node `at`, or else on a temporary one.
    pub fn from_standstill(context: Context<'a>, at: Option<u32>, next: u32, order_id: &str) -> Self {
        let Context { roadmap, place, .. } = context;
        let on_node = at.filter(|&at| roadmap.metres_to_node(place, at) <= ON_THE_WAY_METRES);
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
    pub fn from_decision_point(context: Context<'a>, decision_point: Node, at: u32) -> Self {
        Self { context, nodes: vec![decision_point], edges: Vec::new(), last: Some(at), starts_between_nodes: false }
    }

    pub fn last(&self) -> Option<u32> {
        self.last
    }

    /// Adds the lane to `node`, unless its edge is already in the message, for which some vehicles would refuse it.
    pub fn extend(&mut self, node: u32, released: bool) -> bool {
        let Context { roadmap, permit, place, .. } = self.context;
        let lane = self.last.and_then(|last| roadmap.lane([last, node], permit));
        let rule = lane.map(|lane| roadmap.lanes().rule(lane));
        let label = rule.and_then(|rule| rule.label.as_deref()).cloned().unwrap_or_default();
        let start = &self.nodes[self.nodes.len() - 1];
        let start_id = self.last.map_or(start.node_id.as_str(), |last| roadmap.id(last));
        let edge_id = label.id.unwrap_or_else(|| format!("{start_id}-{}", roadmap.id(node)));
        if self.edges.iter().any(|edge| edge.edge_id == edge_id) {
            return false;
        }
        let mut manner = label.manner;
        if self.starts_between_nodes && self.edges.is_empty() && manner.trajectory.is_some() {
            let course = self.last.zip(lane).map(|(last, lane)| roadmap.lanes().course(last, lane));
            manner = Manner { trajectory: course.map(|course| rest_of(&course, place.point)), ..manner };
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
        let warehouse = &self.context.roadmap.warehouse;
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
    fn node(&self, node: u32, sequence_id: u64, released: bool) -> Node {
        let Point { x, y } = self.roadmap.lanes().point(node);
        let map_id = self.settings.map_id.as_deref().or(self.roadmap.map_id(node)).unwrap_or(self.own_map_id).into();
        let theta = self.roadmap.heading(node, self.permit.vehicle_type);
        let node_position = NodePosition { x, y, theta, map_id, ..NodePosition::default() };
        Node { node_id: self.roadmap.id(node).into(), sequence_id, released, node_position, actions: Vec::new() }
    }
}

/// What is left of a course for a vehicle at `point`, as straight pieces.
fn rest_of(course: &[Point], point: Point) -> Trajectory {
    let metres = |&index: &usize| nearest_on([course[index - 1], course[index]], point).distance(point);
    let next = (1..course.len()).min_by(|one, other| metres(one).total_cmp(&metres(other))).unwrap_or(0);
    let points = [point].into_iter().chain(course[next..].iter().copied());
    let control_points: Vec<_> = points.map(|Point { x, y }| ControlPoint { x, y, weight: 1.0 }).collect();
    let pieces = control_points.len() - 1;
    let knots = [0].into_iter().chain(0..=pieces).chain([pieces]);
    Trajectory { degree: 1, knot_vector: knots.map(|knot| knot as f64 / pieces as f64).collect(), control_points }
}
