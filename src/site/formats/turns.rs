//! Where a layout forbids a vehicle to turn. Ways are found lane by lane, and no order can carry such a rule, so it is
//! kept only by closing lanes.

use std::f64::consts::PI;

use itertools::Itertools;

use super::notes::Notes;
use crate::model::{Line, VehicleType, normal_angle};
use crate::roadmap::{Edge, NodeId, Permits, Roadmap, Rule, Turning};

/// A vehicle steers through a bend of up to this many radians, and does not turn on the node for it.
const SLIGHTEST_TURN: f64 = 0.2;

#[derive(PartialEq)]
enum Turn {
    Allowed,
    /// Only in a way that a vehicle cannot be told: the longer way round, or on the lane before.
    NotInAnOrder,
    Forbidden,
}

/// Closes each lane that is reached by forbidden turns only. Any other such turn is a hazard, as both its lanes have
/// their use.
pub fn keep_on(roadmap: Roadmap, notes: &mut Notes) -> Roadmap {
    let has_rule = |edge: &Edge| edge.lane.as_ref().is_some_and(|lane| lane.turning != [Turning::BOTH; 2]);
    if notes.waives(Rule::Turns) || !roadmap.edges().iter().any(has_rule) {
        return roadmap;
    }
    let is_closed = |edge: &Edge| {
        let mut turns = turns_onto(edge, &roadmap).peekable();
        turns.peek().is_some() && turns.all(|(_, turn)| turn == Turn::Forbidden)
    };
    let id = |node: NodeId| roadmap.label(node).map_or("", |label| &label.id);
    for [from, to] in roadmap.edges().iter().filter(|edge| is_closed(edge)).map(Edge::ends).unique() {
        let (from, to, waiver) = (id(from), id(to), Rule::Turns.waiver());
        notes.warn(format!(
            "the lane from {from:?} to {to:?} is closed, as an AGV would have to turn onto it where it may not. {waiver}"
        ));
    }
    let open = roadmap.only(|edge| !is_closed(edge));
    let unkept = open.edges().iter().flat_map(|edge| {
        turns_onto(edge, &open).filter(|(_, turn)| *turn != Turn::Allowed).map(|(from, _)| [from, edge.from, edge.to])
    });
    for [from, at, to] in unkept.unique().map(|nodes| nodes.map(id)) {
        let place = format!("node {at:?}, from {from:?} to {to:?}");
        notes.hazard(Rule::Turns, &place, "an AGV may be sent through a turn that the layout forbids");
    }
    open
}

/// From each lane that leads to this one, with the node where that begins. A load may change on the node between them.
fn turns_onto<'a>(next: &'a Edge, roadmap: &'a Roadmap) -> impl Iterator<Item = (NodeId, Turn)> {
    let entering = roadmap.entering(next.from).iter().map(|&edge| &roadmap[edge]);
    let types = [VehicleType::UNNAMED].into_iter().chain(VehicleType::named()).map(Permits::of_type);
    let drivers = types.filter(|of_type| of_type.and(next.permits) != Permits::NONE).fold(Permits::NONE, Permits::or);
    let of_same_type = entering.filter(move |edge| edge.permits.and(drivers) != Permits::NONE);
    of_same_type.map(move |edge| (edge.from, judge([edge, next], roadmap).unwrap_or(Turn::Allowed)))
}

/// `None` where a lane has no direction, as in a lift.
fn judge([before, next]: [&Edge; 2], roadmap: &Roadmap) -> Option<Turn> {
    let (ending, beginning) = (before.lane.as_ref()?, next.lane.as_ref()?);
    let headings = |edge| {
        let heading = |[from, to]: Line| (from != to).then(|| from.heading_to(to));
        roadmap.pieces(edge).filter_map(heading)
    };
    let (arrival, departure) = (headings(before).last()?, headings(next).next()?);
    let angle = normal_angle(beginning.manner.facing(departure) - ending.manner.facing(arrival));
    let allowed = ending.turning[1].and(beginning.turning[0]);
    let is_about_turn = angle.abs() > PI - SLIGHTEST_TURN;
    let shorter_way = if angle > 0.0 { allowed.left } else { allowed.right };
    Some(if angle.abs() <= SLIGHTEST_TURN || beginning.manner.rotation_allowed == Some(true) {
        Turn::Allowed
    } else if allowed == Turning::NONE && ending.manner.rotation_allowed != Some(true) {
        Turn::Forbidden
    } else if allowed == Turning::BOTH || shorter_way && !is_about_turn {
        Turn::Allowed
    } else {
        Turn::NotInAnOrder
    })
}
