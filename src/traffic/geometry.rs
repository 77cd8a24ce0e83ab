//! Straight pieces of way, and how near they come to each other.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use crate::model::{Motion, Point};

/// An AGV drives through a bend of at most this angle without a stop.
pub const STRAIGHT_RADIANS: f64 = 0.05;
/// It stops at a sharper one, and turns on the spot if the angle is above this.
const GENTLE_RADIANS: f64 = 0.35;
/// Distances that differ by less than this many metres count as equal.
const ROUNDING: f64 = 1e-7;

/// The angle by which an AGV turns from one heading to another.
pub fn turn_between(from: f64, to: f64) -> f64 {
    signed_turn(from, to).abs()
}

/// The same angle, which is positive for a turn to the left.
pub fn signed_turn(from: f64, to: f64) -> f64 {
    (to - from + PI).rem_euclid(TAU) - PI
}

/// The time for which an AGV stands at a bend of this angle.
pub fn turning_seconds(motion: Motion, radians: f64) -> f64 {
    if radians > GENTLE_RADIANS { motion.turn_seconds(radians) } else { 0.0 }
}

/// A point on one level of the building.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "(f64, f64, u32)", into = "(f64, f64, u32)")]
pub struct Position {
    pub point: Point,
    pub level: u32,
}

impl From<(f64, f64, u32)> for Position {
    fn from((x, y, level): (f64, f64, u32)) -> Self {
        Self { point: Point { x, y }, level }
    }
}

impl From<Position> for (f64, f64, u32) {
    fn from(Position { point, level }: Position) -> Self {
        (point.x, point.y, level)
    }
}

/// A segment between two levels takes up room on both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Segment {
    pub from: Position,
    pub to: Position,
}

impl Segment {
    pub fn at(position: Position) -> Self {
        Self { from: position, to: position }
    }

    pub fn metres(&self) -> f64 {
        let (x, y) = self.direction();
        (x * x + y * y).sqrt()
    }

    /// `None` for a segment that is too short to have one, such as the ride in a lift.
    pub fn heading(&self) -> Option<f64> {
        let (x, y) = self.direction();
        (self.metres() > 1e-3).then(|| y.atan2(x))
    }

    pub fn changes_level(&self) -> bool {
        self.from.level != self.to.level
    }

    pub fn position(&self, share: f64) -> Position {
        if share >= 1.0 {
            self.to
        } else {
            Position { point: self.from.point.towards(self.to.point, share), ..self.from }
        }
    }

    pub fn part(&self, from_share: f64, to_share: f64) -> Self {
        Self { from: self.position(from_share), to: self.position(to_share) }
    }

    /// The share of the way at which the segment is nearest to `point`.
    pub fn share_nearest(&self, point: Point) -> f64 {
        let (x, y) = self.direction();
        let along = (point.x - self.from.point.x) * x + (point.y - self.from.point.y) * y;
        (along / (x * x + y * y).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
    }

    pub fn distance_to(&self, point: Point) -> f64 {
        let nearest = self.from.point.towards(self.to.point, self.share_nearest(point));
        ((nearest.x - point.x).powi(2) + (nearest.y - point.y).powi(2)).sqrt()
    }

    /// Whether the two come nearer to each other than `metres`.
    #[inline]
    pub fn is_within(&self, metres: f64, other: &Self) -> bool {
        let is_apart = |along: fn(Point) -> f64| {
            let [a, b, c, d] = [self.from, self.to, other.from, other.to].map(|end| along(end.point));
            a.min(b) - c.max(d) >= metres || c.min(d) - a.max(b) >= metres
        };
        !is_apart(|point| point.x) && !is_apart(|point| point.y) && self.distance(other) < metres - ROUNDING
    }

    /// Whether an AGV that drives this segment stays `separation` away from `obstacle`. One that is nearer than that
    /// at the start may drive away.
    pub fn keeps_clear_of(&self, obstacle: &Self, separation: f64) -> bool {
        if !self.is_within(separation, obstacle) {
            return true;
        }
        let comes_nearer = self.is_within(Self::at(self.from).distance(obstacle), obstacle);
        !comes_nearer && !Self::at(self.to).is_within(separation, obstacle)
    }

    /// The share of the segment that an AGV can drive before it comes within `separation` of `obstacle`.
    pub fn clear_share(&self, obstacle: &Self, separation: f64) -> f64 {
        if self.keeps_clear_of(obstacle, separation) {
            return 1.0;
        }
        let (mut clear, mut too_far) = (0.0_f64, 1.0);
        let metres = self.metres();
        while (too_far - clear) * metres > 0.005 {
            let middle = clear.midpoint(too_far);
            if self.part(0.0, middle).is_within(separation, obstacle) {
                too_far = middle;
            } else {
                clear = middle;
            }
        }
        clear
    }

    fn distance(&self, other: &Self) -> f64 {
        let levels = [other.from.level, other.to.level];
        if !levels.contains(&self.from.level) && !levels.contains(&self.to.level) {
            return f64::INFINITY;
        }
        if self.separates(other) && other.separates(self) {
            return 0.0;
        }
        let from_other = self.distance_to(other.from.point).min(self.distance_to(other.to.point));
        from_other.min(other.distance_to(self.from.point)).min(other.distance_to(self.to.point))
    }

    /// Whether the ends of `other` lie on different sides of this segment's line.
    fn separates(&self, other: &Self) -> bool {
        let (x, y) = self.direction();
        let side = |point: Point| x * (point.y - self.from.point.y) - y * (point.x - self.from.point.x);
        side(other.from.point) * side(other.to.point) < -ROUNDING * ROUNDING
    }

    fn direction(&self) -> (f64, f64) {
        (self.to.point.x - self.from.point.x, self.to.point.y - self.from.point.y)
    }
}
