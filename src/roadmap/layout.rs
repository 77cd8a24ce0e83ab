//! What a layout says of its nodes and lanes: what it calls them, and how it wants them driven.

use std::f64::consts::FRAC_PI_2;

use serde::Serialize;

use super::actions::LayoutAction;
use crate::model::{Point, turn_between};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct NodeLabel {
    pub id: String,
    pub map_id: Option<String>,
    pub rules: Vec<NodeRules>,
}

/// What holds on a node for some vehicle types, or for all if it names none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NodeRules {
    pub vehicle_types: Vec<String>,
    /// The way that a vehicle must face.
    pub heading: Option<f64>,
    /// By how many metres it may miss the node, and by how many radians the heading.
    pub deviation: Option<f64>,
    pub heading_deviation: Option<f64>,
    pub actions: Vec<LayoutAction>,
}

/// What holds for the tasks at a station. Several may share a node, as the tiers of a rack do.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StationRules {
    /// At which a load is picked or dropped.
    pub height: Option<f64>,
    pub actions: Vec<LayoutAction>,
}

impl NodeLabel {
    pub fn of(id: &str, map_id: Option<String>) -> Self {
        Self { id: id.into(), map_id: map_id.filter(|id| !id.is_empty()), ..Self::default() }
    }
}

/// One direction of an edge of a layout.
#[derive(Clone, Debug, PartialEq)]
pub struct Lane {
    pub ends: [NodeId; 2],
    pub id: Option<String>,
    /// The points between its ends, if it is not straight.
    pub curve: Vec<Point>,
    pub manner: Manner,
    pub actions: Vec<LayoutAction>,
    /// Whether a vehicle that has lost its order on it may be sent on from there, with no person to put it on a node.
    pub allows_reentry: bool,
    /// On its first node and on its last.
    pub turning: [Turning; 2],
}

/// Which way round a vehicle may turn on a node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Turning {
    pub left: bool,
    pub right: bool,
}

impl Turning {
    pub const BOTH: Self = Self { left: true, right: true };
    pub const NONE: Self = Self { left: false, right: false };

    pub fn and(self, other: Self) -> Self {
        Self { left: self.left && other.left, right: self.right && other.right }
    }
}

impl Lane {
    /// A straight one. A `speed_limit` of 0 means that it has none.
    pub fn new(ends: [NodeId; 2], id: Option<String>, speed_limit: f64) -> Self {
        let manner = Manner { max_speed: (speed_limit > 0.0).then_some(speed_limit), ..Manner::default() };
        let id = id.filter(|id| !id.is_empty());
        Self {
            ends,
            id,
            curve: Vec::new(),
            manner,
            actions: Vec::new(),
            allows_reentry: true,
            turning: [Turning::BOTH; 2],
        }
    }
}

/// How a lane is to be driven. It is passed on to vehicles, with the names that LIF and VDA 5050 share.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Manner {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_speed: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_height: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_height: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub orientation: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub orientation_type: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rotation_allowed: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_rotation_speed: Option<f64>,
    /// The branch that a line-guided vehicle takes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trajectory: Option<Trajectory>,
}

impl Manner {
    /// Whether an AGV that moves with this heading must have its back first.
    pub fn is_reverse(&self, heading: f64) -> bool {
        turn_between(heading, self.facing(heading)) > FRAC_PI_2
    }

    /// The way that an AGV faces while it moves with this heading.
    pub fn facing(&self, heading: f64) -> f64 {
        match (self.orientation, self.orientation_type.as_deref()) {
            (Some(orientation), Some("GLOBAL")) => orientation,
            (orientation, _) => heading + orientation.unwrap_or(0.0),
        }
    }
}

/// A NURBS, whose knots run from 0 to 1.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Trajectory {
    pub degree: usize,
    pub knot_vector: Vec<f64>,
    pub control_points: Vec<ControlPoint>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct ControlPoint {
    pub x: f64,
    pub y: f64,
    pub weight: f64,
}
