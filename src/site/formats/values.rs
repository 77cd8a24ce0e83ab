//! Values that several map formats read in the same way.

use std::f64::consts::TAU;

use crate::document::Field;
use crate::model::{Point, normal_angle};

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
