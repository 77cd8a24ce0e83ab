//! What a layout calls its nodes and edges, and how it wants them driven. Plans need none of this. It is passed on to
//! vehicles that know the same layout.

use std::f64::consts::{PI, TAU};

use serde::Serialize;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct NodeLabel {
    pub id: String,
    pub map_id: Option<String>,
    /// The way that a vehicle must face there, each with the vehicle types that it holds for.
    pub headings: Vec<(Vec<String>, f64)>,
}

impl NodeLabel {
    pub fn of(id: &str, map_id: Option<String>) -> Self {
        Self { id: id.into(), map_id: map_id.filter(|id| !id.is_empty()), headings: Vec::new() }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct EdgeLabel {
    pub id: Option<String>,
    pub manner: Manner,
}

/// How an edge is to be driven. It is written with the names that LIF and VDA 5050 share.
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trajectory: Option<Trajectory>,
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

/// The same angle, from -π to π.
pub fn normal_angle(radians: f64) -> f64 {
    if radians.abs() <= PI { radians } else { (radians + PI).rem_euclid(TAU) - PI }
}
