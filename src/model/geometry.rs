//! Points, straight lines and angles in the map frame, and the levels of a building.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

/// Distances that differ by less than this many metres count as equal.
const ROUNDING: f64 = 1e-7;

/// The same angle, from -π to π.
#[inline]
pub fn normal_angle(radians: f64) -> f64 {
    match radians.abs() {
        ..=PI => radians,
        // This is the difference of two headings, for which the remainder would be slow.
        ..=TAU => radians - TAU.copysign(radians),
        _ => (radians + PI).rem_euclid(TAU) - PI,
    }
}

/// The angle by which an AGV turns from one heading to another, the shorter way round.
#[inline]
pub fn turn_between(from: f64, to: f64) -> f64 {
    normal_angle(to - from).abs()
}

/// Metres in the map frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

/// A straight line between two points, which may be the same.
pub type Line = [Point; 2];

impl Point {
    pub fn distance(self, other: Self) -> f64 {
        (self.x - other.x).hypot(self.y - other.y)
    }

    /// The point that lies `share` of the way to `other`.
    pub fn towards(self, other: Self, share: f64) -> Self {
        Self { x: self.x + (other.x - self.x) * share, y: self.y + (other.y - self.y) * share }
    }

    /// Radians from the x axis.
    pub fn heading_to(self, other: Self) -> f64 {
        (other.y - self.y).atan2(other.x - self.x)
    }

    /// The share of the line at which that is nearest to this point.
    pub fn share_along(self, [from, to]: Line) -> f64 {
        let (x, y) = (to.x - from.x, to.y - from.y);
        let along = (self.x - from.x) * x + (self.y - from.y) * y;
        (along / (x * x + y * y).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
    }

    pub fn nearest_on(self, line: Line) -> Self {
        line[0].towards(line[1], self.share_along(line))
    }

    pub fn distance_to_line(self, line: Line) -> f64 {
        length([self.nearest_on(line), self])
    }

    /// Twice the area of its triangle with the line, which is positive if it lies to the left.
    pub fn side_of(self, [from, to]: Line) -> f64 {
        (to.x - from.x) * (self.y - from.y) - (to.y - from.y) * (self.x - from.x)
    }
}

/// Quicker than `Point::distance`, which also copes with a pose that is absurdly far out.
fn length([from, to]: Line) -> f64 {
    ((to.x - from.x).powi(2) + (to.y - from.y).powi(2)).sqrt()
}

/// The lines from each point to the next.
pub fn lines_through(points: &[Point]) -> impl Iterator<Item = Line> {
    points.windows(2).map(|ends| [ends[0], ends[1]])
}

/// Lines that only touch do not cross.
pub fn lines_cross(one: Line, other: Line) -> bool {
    let separates = |line: Line, [from, to]: Line| from.side_of(line) * to.side_of(line) < -ROUNDING * ROUNDING;
    separates(one, other) && separates(other, one)
}

pub fn distance_between(one: Line, other: Line) -> f64 {
    let from_ends = |[from, to]: Line, line: Line| from.distance_to_line(line).min(to.distance_to_line(line));
    if lines_cross(one, other) { 0.0 } else { from_ends(one, other).min(from_ends(other, one)) }
}

/// A point on one level of the building. Levels are counted from 0, in the order of the map.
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

/// On a map that has only one level.
impl From<Point> for Position {
    fn from(point: Point) -> Self {
        Self { point, level: 0 }
    }
}

/// A line in a building. One between two levels takes up room on both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Segment {
    pub from: Position,
    pub to: Position,
}

impl Segment {
    pub fn at(position: Position) -> Self {
        Self { from: position, to: position }
    }

    /// The segments from each position to the next.
    pub fn through(positions: &[Position]) -> impl Iterator<Item = Self> {
        positions.windows(2).map(|ends| Self { from: ends[0], to: ends[1] })
    }

    pub fn line(&self) -> Line {
        [self.from.point, self.to.point]
    }

    pub fn metres(&self) -> f64 {
        length(self.line())
    }

    /// `None` for a segment that is too short to have one, such as the ride in a lift.
    pub fn heading(&self) -> Option<f64> {
        (self.metres() > 1e-3).then(|| self.from.point.heading_to(self.to.point))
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

    pub fn distance_to(&self, point: Point) -> f64 {
        point.distance_to_line(self.line())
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
        let shares_level = levels.contains(&self.from.level) || levels.contains(&self.to.level);
        if shares_level { distance_between(self.line(), other.line()) } else { f64::INFINITY }
    }
}
