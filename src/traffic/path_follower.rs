//! Drives a differential-drive base from waypoint to waypoint, and turns on the spot at corners.

use std::collections::VecDeque;

use crate::model::{Motion, Point, normal_angle, turn_between};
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

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Velocity {
    pub forward: f64,
    pub turning: f64,
}

/// It can always stop at its last waypoint. Waypoints on one line are driven as one run, however close they lie.
pub struct PathFollower {
    top: Velocity,
    acceleration: f64,
    waypoints: VecDeque<Point>,
    reached: u64,
    last_waypoint: Option<Point>,
    last_yaw: f64,
    speed: f64,
}

impl PathFollower {
    pub fn new(top: Velocity, acceleration: f64) -> Self {
        Self {
            top,
            acceleration,
            waypoints: VecDeque::new(),
            reached: 0,
            last_waypoint: None,
            last_yaw: 0.0,
            speed: 0.0,
        }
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
    pub fn extend(&mut self, first: u64, waypoints: impl IntoIterator<Item = Point>) {
        if let Some(known) = self.known().checked_sub(first) {
            self.waypoints.extend(waypoints.into_iter().skip(known as usize));
        }
    }

    /// Gives the velocity to command now. `seconds` is the time since the last call.
    pub fn steer(&mut self, pose: Pose, seconds: f64) -> Velocity {
        let turned = turn_between(std::mem::replace(&mut self.last_yaw, pose.yaw), pose.yaw);
        let has_settled = turned <= SETTLED.min(SETTLED_SHARE * self.top.turning) * seconds.max(SHORTEST_STEP);
        while let Some(&next) = self.waypoints.front() {
            let from = *self.last_waypoint.get_or_insert(pose.point);
            if ahead(from, next, pose.point) > TOLERANCE {
                return self.follow(from, next, pose, seconds, has_settled);
            }
            if self.straight_on(from, next) == 0.0 {
                self.halt();
            }
            self.last_waypoint = self.waypoints.pop_front();
            self.reached += 1;
        }
        self.halt()
    }

    fn follow(&mut self, from: Point, next: Point, pose: Pose, seconds: f64, has_settled: bool) -> Velocity {
        let length = from.distance(next);
        let left = ahead(from, next, pose.point);
        let lookahead = LOOKAHEAD_METRES.max(self.speed * LOOKAHEAD_SECONDS);
        let target = from.towards(next, (length - left + lookahead) / length);
        let early_course = self.early_course(from, next).filter(|_| self.speed > 0.0 && left < CREEP_METRES);
        let error = normal_angle(early_course.unwrap_or(pose.point.heading_to(target)) - pose.yaw);
        let must_turn = if self.speed > 0.0 {
            error.abs() > MISALIGNED && early_course.is_none()
        } else {
            error.abs() > self.aligned() || !has_settled
        };
        let fastest = self.top.forward.min(self.speed + self.acceleration * seconds);
        self.speed = if must_turn { 0.0 } else { fastest.min(self.safe_speed(left + self.straight_on(from, next))) };
        let gain = if self.speed < WALKING { GAIN_ON_THE_SPOT } else { GAIN_WHILE_DRIVING };
        Velocity { forward: self.speed, turning: (gain * error).clamp(-self.top.turning, self.top.turning) }
    }

    /// The heading to turn to just before `next`, if the way is known to turn there.
    fn early_course(&self, from: Point, next: Point) -> Option<f64> {
        let &beyond = self.waypoints.get(1).filter(|beyond| beyond.distance(next) >= CREEP_METRES)?;
        let turn = normal_angle(next.heading_to(beyond) - from.heading_to(next));
        let is_corner = Motion::stops_for_bend(turn.abs()) && turn.abs() < SHARP_CORNER;
        is_corner.then(|| from.heading_to(next) + turn.clamp(-EARLY_TURN, EARLY_TURN))
    }

    /// The error in heading with which it may set out. The error fades while the AGV gathers speed.
    fn aligned(&self) -> f64 {
        let fading = 1.0 / GAIN_ON_THE_SPOT;
        let drift_per_radian = (self.acceleration * fading).min(self.top.forward) * fading;
        (DRIFT / drift_per_radian).clamp(ALIGNED.0, ALIGNED.1)
    }

    /// The metres from the next waypoint to the next corner, or to the end of the way.
    fn straight_on(&self, from: Point, next: Point) -> f64 {
        let mut course = from.heading_to(next);
        let mut metres = 0.0;
        for (&start, &end) in self.waypoints.iter().zip(self.waypoints.iter().skip(1)) {
            if start.distance(end) < SHORTEST_LEG || Motion::stops_for_bend(turn_between(course, start.heading_to(end)))
            {
                break;
            }
            course = start.heading_to(end);
            metres += start.distance(end);
        }
        metres
    }

    /// The speed from which it can react and then brake within `metres`.
    fn safe_speed(&self, metres: f64) -> f64 {
        let reaction = self.acceleration * REACTION_SECONDS;
        (reaction.powi(2) + 2.0 * self.acceleration * metres).sqrt() - reaction
    }
}

/// How far `next` lies ahead of `at`, along the line from `from`.
fn ahead(from: Point, next: Point, at: Point) -> f64 {
    ((next.x - at.x) * (next.x - from.x) + (next.y - at.y) * (next.y - from.y)) / from.distance(next).max(TOLERANCE)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;

    const STEP: f64 = 0.02;

    /// A base on which each command acts 0.1 s late.
    struct Base {
        follower: PathFollower,
        pose: Pose,
        commands: VecDeque<Velocity>,
    }

    impl Base {
        fn new(speed: f64, acceleration: f64, yaw: f64) -> Self {
            Self {
                follower: PathFollower::new(Velocity { forward: speed, turning: 1.5 }, acceleration),
                pose: Pose { point: Point::default(), yaw },
                commands: [Velocity::default(); 5].into(),
            }
        }

        /// Gives its speed.
        fn step(&mut self) -> f64 {
            self.commands.push_back(self.follower.steer(self.pose, STEP));
            let Velocity { forward, turning } = self.commands.pop_front().unwrap();
            self.pose.point.x += STEP * forward * self.pose.yaw.cos();
            self.pose.point.y += STEP * forward * self.pose.yaw.sin();
            self.pose.yaw += STEP * turning;
            forward
        }
    }

    fn points<const N: usize>(points: [(f64, f64); N]) -> [Point; N] {
        points.map(|(x, y)| Point { x, y })
    }

    #[test]
    fn it_keeps_to_its_line_with_commands_that_come_late() {
        let corners = points([(0.0, 0.0), (1.0, 0.0), (2.0, 0.0), (9.0, 0.0), (9.0, 1.0), (9.0, 0.0), (2.0, 0.0)]);
        for (speed, delay) in [(1.0, 0.1), (1.0, REACTION_SECONDS), (2.0, REACTION_SECONDS)] {
            let mut base = Base::new(speed, 1.0, 2.0);
            base.commands.resize((delay / STEP).round() as usize, Velocity::default());
            base.follower.extend(0, corners);
            for _ in 0..3_000 {
                base.step();
                let Point { x, y } = base.pose.point;
                assert!(y.abs().min((x - 9.0).abs()) < 0.06, "{x}, {y} is off the way, at {speed} m/s and {delay} s");
            }
            assert_eq!(base.follower.reached(), 7);
            assert!(base.pose.point.distance(corners[6]) < 0.05);
        }
    }

    #[test]
    fn a_way_with_corners_takes_the_time_that_plans_count_on() {
        let mut base = Base::new(1.0, 1.0, 0.0);
        base.follower.extend(0, points([(4.0, 0.0), (4.0, 3.0), (7.0, 3.0), (7.0, 8.0), (3.0, 8.0), (3.0, 10.0)]));
        let steps = (0..3_000).take_while(|_| base.step() > 0.0 || !base.follower.is_at_end()).count();
        // 21 m, six runs from standstill to standstill, and five right angles.
        let planned = 21.0 + 6.0 + 5.0 * FRAC_PI_2 / 1.5;
        assert!((steps as f64 * STEP / planned - 1.0).abs() < 0.02, "{steps} steps for {planned} s");
    }

    #[test]
    fn it_follows_a_grant_that_grows_in_small_steps_smoothly_and_never_passes_its_end() {
        for (speed, acceleration) in [(1.0, 1.0), (0.7, 0.2), (2.0, 0.5), (2.0, 20.0)] {
            let mut base = Base::new(speed, acceleration, 0.0);
            let mut speeds = Vec::new();
            let mut end = 0.0;
            // The AGV ahead drives at 0.6 m/s, and stops dead after 20 s.
            for report in 0..300 {
                if report < 200 {
                    end += 0.06;
                    base.follower.extend(report, [Point { x: end, y: 0.0 }]);
                }
                speeds.extend((0..5).map(|_| base.step()));
                assert!(base.pose.point.x <= end, "at {speed} m/s and {acceleration} m/s²");
            }
            assert!(speeds[750..1_000].iter().all(|speed| (0.45..0.75).contains(speed)), "it keeps pace");
            assert!(speeds.windows(2).all(|pair| pair[1] - pair[0] <= acceleration * STEP + 1e-9));
            assert_eq!(base.follower.reached(), 200);
            assert!(end - base.pose.point.x <= TOLERANCE);
        }
    }

    #[test]
    fn it_drives_through_a_slight_bend_and_stops_at_a_short_leg_round_a_corner() {
        let speed_at_bend = |end: (f64, f64)| {
            let mut base = Base::new(1.0, 1.0, 0.0);
            base.follower.extend(0, points([(10.0, 0.0), end]));
            while base.follower.reached() == 0 {
                base.step();
            }
            base.step()
        };
        assert_eq!(speed_at_bend((20.0, 0.4)), 1.0);
        assert!(speed_at_bend((10.05, 0.01)) < 0.2);
    }

    #[test]
    fn a_grant_that_is_repeated_late_or_after_a_gap_changes_nothing() {
        let way = points([(1.0, 0.0), (1.0, 1.0), (2.0, 1.0), (3.0, 1.0)]);
        let mut follower = PathFollower::new(Velocity::default(), 1.0);
        for range in [0..1, 0..2, 0..1, 1..2, 3..4] {
            follower.extend(range.start as u64, way[range].iter().copied());
        }
        assert_eq!(follower.waypoints, &way[..2]);
    }
}
