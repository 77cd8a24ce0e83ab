//! Values that several map formats read in the same way.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::document::{Field, Tree};
use crate::model::{Point, normal_angle};
use crate::roadmap::Blocking;

pub fn read_point(x: &Field, y: &Field) -> Result<Point, String> {
    const FARTHEST: f64 = 1e8;
    Ok(Point { x: x.number_within(-FARTHEST, FARTHEST)?, y: y.number_within(-FARTHEST, FARTHEST)? })
}

/// Radians from -π to π. Some editors write degrees, which shows in a value beyond a full turn.
pub fn read_angle(angle: &Field) -> Option<f64> {
    let value = angle.number().ok()?;
    Some(normal_angle(if value.abs() > TAU + 0.01 { value.to_radians() } else { value }))
}

/// A speed limit, where 0 stands for none.
pub fn read_limit(limit: &Field) -> Result<f64, String> {
    Ok(limit.optional(Field::number)?.unwrap_or(0.0).max(0.0))
}

pub fn read_blocking(field: &Field, usual: Blocking) -> Result<Blocking, String> {
    match field.name_or_empty()?.to_uppercase().as_str() {
        "" => Ok(usual),
        "NONE" => Ok(Blocking::None),
        "SOFT" => Ok(Blocking::Soft),
        "HARD" => Ok(Blocking::Hard),
        _ => Err(field.expected("NONE, SOFT or HARD")),
    }
}

/// As it stands in the file.
pub fn as_json(tree: &Tree) -> Value {
    match tree {
        Tree::Null => Value::Null,
        Tree::Bool(value) => (*value).into(),
        Tree::Whole(value) => (*value).into(),
        Tree::Real(value) => (*value).into(),
        Tree::Text(text) => text.as_str().into(),
        Tree::List(items) => items.iter().map(as_json).collect(),
        Tree::Map(entries) => entries.iter().map(|(key, value)| (key, as_json(value))).collect(),
    }
}

/// What an operation does to a door. The formats leave the names of operations to their users.
#[derive(Clone, Copy, PartialEq)]
pub enum DoorMove {
    Open,
    Close,
}

impl DoorMove {
    pub fn of(operation: &str) -> Option<Self> {
        let name = operation.to_lowercase();
        let has_any = |words: [&str; 3]| words.iter().any(|word| name.contains(word));
        match (has_any(["open", "öffne", "oeffne"]), has_any(["close", "schließ", "schliess"])) {
            (true, _) => Some(Self::Open),
            (false, closes) => closes.then_some(Self::Close),
        }
    }
}
