//! Drives a differential-drive base from waypoint to waypoint, and turns on the spot at corners.

use std::collections::VecDeque;
use std::f64::consts::PI;

use super::messages::Waypoint;
use crate::model::{Motion, Point, Position, normal_angle, turn_between};
use crate::protocol::Pose;

/// A waypoint counts as reached when it is at most this many metres ahead.
const TOLERANCE: f64 = 0.03;
/// A leg that is shorter than this many metres has no heading, so the AGV stops for it.
const SHORTEST_LEG: f64 = 1e-6;
/// The AGV steers at the point of its line that it will reach in this time, but that is at least this far ahead.
const LOOKAHEAD_SECONDS: f64 = 1.0;
const LOOKAHEAD_METRES: f64 = 0.5;
/// An AGV ends its turn while it sets out, if that takes it no more than this many metres off its line.
const DRIFT: f64 = 0.02;
/// Whatever the drift, it may set out with a heading that is off by the first of these in radians, and not by more
/// than the second.
const ALIGNED: (f64, f64) = (0.04, 0.15);
/// Its turn must also have slowed to this many radians a second, and to this share of its top rate. Otherwise late
/// commands would carry it past its heading.
const SETTLED: f64 = 0.7;
const SETTLED_SHARE: f64 = 1.0 / 3.0;
/// Its turning speed is judged over no less than this many seconds, as the clock may be coarser than the odometry.
const SHORTEST_STEP: f64 = 0.02;
/// An AGV that drives stops to turn if its heading is off by more than this many radians.
const MISALIGNED: f64 = 0.2;
/// The turning speed for each radian of error in heading, per second. With more, late commands make the AGV weave.
const GAIN_ON_THE_SPOT: f64 = 3.0;
const GAIN_WHILE_DRIVING: f64 = 2.0;
/// Below this many metres a second, it steers as on the spot.
const WALKING: f64 = 0.4;
/// The AGV brakes as if a command took this many seconds to act. If the delay of odometry and command together is
/// two thirds of that or less, it stops within a few millimetres of its last waypoint, or before it.
const REACTION_SECONDS: f64 = 0.3;
/// It therefore creeps over this many metres before a corner. To win that time back, it begins its turn there.
const CREEP_METRES: f64 = 0.1;
/// It turns by no more than this many radians before the corner, so that it still gets there.
const EARLY_TURN: f64 = 0.8;
/// An early turn takes it a little way along the next line. With a corner of more radians, it would be beside both.
const SHARP_CORNER: f64 = 1.75;
/// An AGV is in a lift's cabin within this many metres of its node.
const IN_CABIN_METRES: f64 = 0.4;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Velocity {
    pub forward: f64,
    pub turning: f64,
}

/// It can always stop at its last waypoint. Waypoints on one line are driven as one run, however close they lie.
pub struct PathFollower {
    top: Velocity,
    acceleration: f64,
    cabins: Vec<Position>,
    waypoints: VecDeque<Waypoint>,
    reached: u64,
    last_waypoint: Option<Point>,
    /// That of the last waypoint, until it is taken.
    level: Option<u32>,
    last_yaw: f64,
    /// Along its way, whichever end of it is first.
    speed: f64,
}

/// On a map that has one level and no rules.
impl From<Point> for Waypoint {
    fn from(point: Point) -> Self {
        Self { position: point.into(), ..Self::default() }
    }
}

impl PathFollower {
    pub fn new(top: Velocity, acceleration: f64) -> Self {
        Self {
            top,
            acceleration,
            cabins: Vec::new(),
            waypoints: VecDeque::new(),
            reached: 0,
            last_waypoint: None,
            level: None,
            last_yaw: 0.0,
            speed: 0.0,
        }
    }

    /// Where the lifts stop. The stops of one lift may lie a little apart on the map, but the AGV is carried there.
    pub fn set_cabins(&mut self, cabins: Vec<Position>) {
        self.cabins = cabins;
    }

    /// The level of the last waypoint, if it has reached one since the last call.
    pub fn take_level(&mut self) -> Option<u32> {
        self.level.take()
    }

    pub fn is_moving(&self) -> bool {
        self.speed > 0.0
    }

    /// How many waypoints of its way it has reached.
    pub fn reached(&self) -> u64 {
        self.reached
    }

    /// How many waypoints of its way it has been given.
    pub fn known(&self) -> u64 {
        self.reached + self.waypoints.len() as u64
    }

    pub fn is_at_end(&self) -> bool {
        self.waypoints.is_empty()
    }

    pub fn halt(&mut self) -> Velocity {
        self.speed = 0.0;
        Velocity::default()
    }

    /// Begins a new way, of which `reached` waypoints lie behind.
    pub fn restart(&mut self, reached: u64) {
        self.reached = reached;
        self.last_waypoint = None;
        self.waypoints.clear();
    }

    /// Adds those of `waypoints` that are new. `first` waypoints of the way come before them. If it does not know all
    /// of those, it adds none, as it would cut a corner.
    pub fn extend(&mut self, first: u64, waypoints: impl IntoIterator<Item: Into<Waypoint>>) {
        if let Some(known) = self.known().checked_sub(first) {
            self.waypoints.extend(waypoints.into_iter().skip(known as usize).map(Into::into));
        }
    }

    /// Gives the velocity to command now. `seconds` is the time since the last call.
    pub fn steer(&mut self, pose: Pose, seconds: f64) -> Velocity {
        self.drive(pose, seconds, self.speed + self.acceleration * seconds)
    }

    /// The same for an AGV that is to stop on its line as soon as it can. It keeps its waypoints.
    pub fn brake(&mut self, pose: Pose, seconds: f64) -> Velocity {
        let velocity = self.drive(pose, seconds, (self.speed - self.acceleration * seconds).max(0.0));
        if self.is_moving() { velocity } else { self.halt() }
    }

    fn drive(&mut self, pose: Pose, seconds: f64, fastest: f64) -> Velocity {
        let turned = turn_between(std::mem::replace(&mut self.last_yaw, pose.yaw), pose.yaw);
        let has_settled = turned <= SETTLED.min(SETTLED_SHARE * self.top.turning) * seconds.max(SHORTEST_STEP);
        let mut fastest = fastest.min(self.top.forward);
        while let Some(&next) = self.waypoints.front() {
            let from = *self.last_waypoint.get_or_insert(pose.point);
            if ahead(from, next.position.point, pose.point) > TOLERANCE && !self.is_ride(from, next) {
                return self.follow(from, next, pose, fastest, has_settled);
            }
            if self.straight_on(from, next).next().is_none() {
                self.halt();
                fastest = fastest.min(self.acceleration * seconds);
            }
            self.waypoints.pop_front();
            (self.last_waypoint, self.level) = (Some(next.position.point), Some(next.position.level));
            self.reached += 1;
        }
        self.halt()
    }

    fn is_ride(&self, from: Point, to: Waypoint) -> bool {
        self.cabins.contains(&to.position)
            && self.cabins.iter().any(|cabin| cabin.point.distance(from) < IN_CABIN_METRES)
    }

    fn follow(&mut self, from: Point, next: Waypoint, pose: Pose, fastest: f64, has_settled: bool) -> Velocity {
        let end = next.position.point;
        let (length, left) = (from.distance(end), ahead(from, end, pose.point));
        let lookahead = LOOKAHEAD_METRES.max(self.speed * LOOKAHEAD_SECONDS);
        let target = from.towards(end, (length - left + lookahead) / length);
        let early_course = self.early_course(from, next).filter(|_| self.speed > 0.0 && left < CREEP_METRES);
        let (direction, leading_end) = if next.is_reverse { (-1.0, pose.yaw + PI) } else { (1.0, pose.yaw) };
        let error = normal_angle(early_course.unwrap_or(pose.point.heading_to(target)) - leading_end);
        let must_turn = if self.speed > 0.0 {
            error.abs() > MISALIGNED && early_course.is_none()
        } else {
            error.abs() > self.aligned() || !has_settled
        };
        self.speed = if must_turn { 0.0 } else { fastest.min(self.allowed_speed(from, next, left)) };
        let gain = if self.speed < WALKING { GAIN_ON_THE_SPOT } else { GAIN_WHILE_DRIVING };
        Velocity { forward: direction * self.speed, turning: (gain * error).clamp(-self.top.turning, self.top.turning) }
    }

    /// The heading to turn to just before `next`, if the way is known to turn there.
    fn early_course(&self, from: Point, next: Waypoint) -> Option<f64> {
        let (corner, beyond) =
            (next.position.point, self.waypoints.get(1).filter(|&&beyond| self.leads_on(next, beyond))?);
        let beyond = Some(beyond.position.point).filter(|beyond| beyond.distance(corner) >= CREEP_METRES)?;
        let turn = normal_angle(corner.heading_to(beyond) - from.heading_to(corner));
        let is_corner = Motion::stops_for_bend(turn.abs()) && turn.abs() < SHARP_CORNER;
        is_corner.then(|| from.heading_to(corner) + turn.clamp(-EARLY_TURN, EARLY_TURN))
    }

    /// Whether it drives from one waypoint to the next, with the same end first as before.
    fn leads_on(&self, from: Waypoint, to: Waypoint) -> bool {
        from.is_reverse == to.is_reverse && !self.is_ride(from.position.point, to)
    }

    /// The error in heading with which it may set out. The error fades while the AGV gathers speed.
    fn aligned(&self) -> f64 {
        let fading = 1.0 / GAIN_ON_THE_SPOT;
        let drift_per_radian = (self.acceleration * fading).min(self.top.forward) * fading;
        (DRIFT / drift_per_radian).clamp(ALIGNED.0, ALIGNED.1)
    }

    /// The legs from the next waypoint to the next corner or the end of the way, each by its metres and its limit.
    fn straight_on(&self, from: Point, next: Waypoint) -> impl Iterator<Item = (f64, Option<f64>)> {
        let mut course = from.heading_to(next.position.point);
        self.waypoints.iter().zip(self.waypoints.iter().skip(1)).map_while(move |(&one, &other)| {
            let (start, end) = (one.position.point, other.position.point);
            let bend = turn_between(std::mem::replace(&mut course, start.heading_to(end)), start.heading_to(end));
            let is_straight = start.distance(end) >= SHORTEST_LEG && !Motion::stops_for_bend(bend);
            (is_straight && self.leads_on(one, other)).then(|| (start.distance(end), other.max_speed))
        })
    }

    /// The speed that keeps to the limit here, and from which it can brake for each limit ahead and for the corner.
    fn allowed_speed(&self, from: Point, next: Waypoint, left: f64) -> f64 {
        let (mut allowed, mut metres) = (next.max_speed.unwrap_or(f64::INFINITY), left);
        for (length, limit) in self.straight_on(from, next) {
            allowed = limit.map_or(allowed, |limit| allowed.min(self.safe_speed(metres, limit)));
            metres += length;
        }
        allowed.min(self.safe_speed(metres, 0.0))
    }

    /// The speed from which it can react and then brake to `end_speed` within `metres`.
    fn safe_speed(&self, metres: f64, end_speed: f64) -> f64 {
        let reaction = self.acceleration * REACTION_SECONDS;
        ((reaction.powi(2) + end_speed.powi(2) + 2.0 * self.acceleration * metres).sqrt() - reaction).max(end_speed)
    }
}

/// How far `next` lies ahead of `at`, along the line from `from`.
fn ahead(from: Point, next: Point, at: Point) -> f64 {
    ((next.x - at.x) * (next.x - from.x) + (next.y - at.y) * (next.y - from.y)) / from.distance(next).max(TOLERANCE)
}

#[cfg(test)]
mod tests;
