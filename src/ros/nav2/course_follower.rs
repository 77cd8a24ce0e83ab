//! Leads Nav2 along a course, by goals that end before the first door which the robot may not pass yet.

use std::collections::VecDeque;
use std::task::{Poll, ready};

use super::action::GoalError;
use super::course::{Course, Doorway};
use super::door_claims::DoorClaims;
use super::server::Server;
use crate::model::{Point, Position};
use crate::protocol::{FleetMode, Pose};
use crate::ros::agv_link::AgvLink;
use crate::ros::node::RosNode;
use crate::site::CLEARANCE_METRES;

/// A door is to be open this many seconds before the robot would have to brake for it. Its answer passes the
/// scheduler, and Nav2's usual behaviour tree plans for a longer goal only every 3 s.
const HEAD_START: f64 = 5.0;
/// Nav2 is taken to begin braking this many seconds after it is told to.
const REACTION_SECONDS: f64 = 1.0;
/// Within this many metres of a place, the robot is at it.
const NEAR_METRES: f64 = 0.35;

/// Where a goal ends: at the end of the course, or at or beside the place where the robot waits for a door.
#[derive(Clone, Copy, PartialEq)]
struct GoalEnd {
    metres: f64,
    point: Point,
}

enum GoalState {
    Unsent,
    Running {
        stop: GoalEnd,
        /// The poses that are still to be sent, one by one.
        rest: VecDeque<Pose>,
        /// Where the goal ended that this one has replaced on the way.
        extends: Option<f64>,
    },
    Reached(GoalEnd),
}

pub struct CourseFollower {
    course: Course,
    goal: GoalState,
    /// The robot's place on the course. It is at least that of the last stop, which Nav2 takes as reached a little early.
    metres: f64,
    last_stop: f64,
    /// How many of the doorways have been claimed, and how many the robot may pass or has passed.
    claimed: usize,
    cleared: usize,
}

impl CourseFollower {
    pub fn new(course: Course) -> Self {
        Self { course, goal: GoalState::Unsent, metres: 0.0, last_stop: 0.0, claimed: 0, cleared: 0 }
    }

    /// The doors that must be open now or soon.
    pub fn doors(&self) -> impl Iterator<Item = String> {
        self.ahead(self.claimed).map(|doorway| doorway.door.clone())
    }

    pub fn has_door_ahead(&self) -> bool {
        self.ahead(usize::MAX).next().is_some()
    }

    /// Whether the robot is on its way through a doorway, or could not stop before one.
    pub fn is_passing_door(&self, link: &AgvLink) -> bool {
        let is_near = |doorway: &Doorway| doorway.metres.start <= self.metres + braking_metres(link);
        matches!(self.goal, GoalState::Running { .. })
            && (link.is_in_doorway() || self.ahead(self.cleared).any(is_near))
    }

    /// Nav2's controllers take a limit as their new top speed, so one that is above the robot's own is not passed on.
    pub fn speed_limit(&self, link: &AgvLink) -> Option<f64> {
        self.course.speed_limit(self.metres..self.metres + braking_metres(link)).filter(|&limit| limit < link.speed())
    }

    /// Goes on with the drive, and tells how it has ended.
    pub fn advance(
        &mut self,
        ros: &RosNode,
        server: &mut Server,
        link: &AgvLink,
        doors: &DoorClaims,
    ) -> Poll<Result<(), GoalError>> {
        self.metres = link.pose.map_or(0.0, |pose| self.course.locate(pose.point)).max(self.last_stop);
        self.take_outcome(ros, server)?;
        self.review_doors(link, doors);
        let next = self.next_stop(link, doors);
        let must_wait = self.cleared < self.course.doorways().len();
        match self.goal {
            GoalState::Reached(stop) if stop == next && !must_wait => return Poll::Ready(Ok(())),
            GoalState::Reached(stop) | GoalState::Running { stop, .. } if stop == next => {}
            GoalState::Running { stop, .. } if stop.metres < next.metres => {
                if server.is_driving_through() {
                    server.drive_on_through(ros, self.poses_to(next, link));
                    self.goal = GoalState::Running { stop: next, rest: VecDeque::new(), extends: Some(stop.metres) };
                }
            }
            _ => {
                self.goal = GoalState::Unsent;
                ready!(server.clear());
                let is_there = must_wait && link.pose.is_some_and(|pose| pose.point.distance(next.point) < NEAR_METRES);
                self.goal = if is_there { GoalState::Reached(next) } else { self.set_out(ros, server, link, next) };
            }
        }
        Poll::Pending
    }

    fn set_out(&self, ros: &RosNode, server: &mut Server, link: &AgvLink, stop: GoalEnd) -> GoalState {
        let mut rest = VecDeque::from(self.poses_to(stop, link));
        if Course::is_needed_on(&link.warehouse) && server.can_drive_through() {
            server.go_through(ros, rest.drain(..).collect());
        } else if let Some(first) = rest.pop_front() {
            server.go_to(ros, first);
        }
        GoalState::Running { stop, rest, extends: None }
    }

    fn poses_to(&self, stop: GoalEnd, link: &AgvLink) -> Vec<Pose> {
        let from = link.pose.unwrap_or(Pose { point: self.course.position_at(self.metres).0.point, yaw: 0.0 });
        self.course.poses(from, self.metres..stop.metres, stop.point)
    }

    fn take_outcome(&mut self, ros: &RosNode, server: &mut Server) -> Result<(), GoalError> {
        let GoalState::Running { stop, rest, extends } = &mut self.goal else { return Ok(()) };
        let Poll::Ready(()) = server.outcome(ros)? else { return Ok(()) };
        if let Some(next) = rest.pop_front() {
            server.go_to(ros, next);
        } else if extends.is_some_and(|old| self.metres < old.midpoint(stop.metres)) {
            // Nav2 came to the end of its old path before it had planned the new one, and calls that a success.
            self.goal = GoalState::Unsent;
        } else {
            (self.last_stop, self.metres) = (stop.metres, stop.metres.max(self.metres));
            self.goal = GoalState::Reached(*stop);
        }
        Ok(())
    }

    /// Those of the first `count` doorways that the robot has not left behind.
    fn ahead(&self, count: usize) -> impl Iterator<Item = &Doorway> {
        self.course.doorways().iter().take(count).filter(|doorway| self.metres < doorway.metres.end)
    }

    fn has_entered(&self, doorway: &Doorway, link: &AgvLink) -> bool {
        let threshold = (doorway.metres.start + NEAR_METRES).min(doorway.metres.start.midpoint(doorway.metres.end));
        self.metres > threshold || doorway.metres.start <= self.metres && link.doors_under().contains(&doorway.door)
    }

    fn review_doors(&mut self, link: &AgvLink, doors: &DoorClaims) {
        let doorways = self.course.doorways();
        let is_due = |doorway: &Doorway| {
            let brakes_at = doorway.metres.start - setback(link) - braking_metres(link);
            self.course.seconds(self.metres..brakes_at, link.speed()) <= doorway.open_time.seconds() + HEAD_START
        };
        if link.mode() == FleetMode::Run {
            self.claimed = self.claimed.max(doorways.iter().rposition(is_due).map_or(0, |last| last + 1));
        }
        let may_pass =
            |&(number, doorway): &(usize, &Doorway)| match (number < self.cleared, self.has_entered(doorway, link)) {
                _ if self.metres >= doorway.metres.end => true,
                (true, true) => true,
                (true, false) | (false, true) => doors.is_open(&doorway.door),
                (false, false) => doors.is_open(&doorway.door) && doors.is_own_turn(&doorway.door),
            };
        self.cleared = doorways.iter().enumerate().take_while(may_pass).count();
    }

    /// The robot waits well before a doorway, but not in the one before it. It makes room for one whose turn it is.
    fn next_stop(&self, link: &AgvLink, doors: &DoorClaims) -> GoalEnd {
        let on_course = |metres| GoalEnd { metres, point: self.course.position_at(metres).0.point };
        let (passed, ahead) = self.course.doorways().split_at(self.cleared);
        let Some(doorway) = ahead.first() else { return on_course(self.course.length()) };
        let earliest = passed.last().map_or(0.0, |last| last.metres.end.midpoint(doorway.metres.start));
        let stop = on_course((doorway.metres.start - setback(link)).max(earliest));
        if doors.is_own_turn(&doorway.door) || self.has_entered(doorway, link) {
            return stop;
        }
        let (site, (position, heading)) = (link.as_driven(&link.warehouse), self.course.position_at(stop.metres));
        let right =
            Point { x: stop.point.x + width(link) * heading.sin(), y: stop.point.y - width(link) * heading.cos() };
        let is_in_the_way = doorway.metres.start - stop.metres < width(link);
        let aside = site
            .free_floor_at(stop.point, right)
            .or_else(|| site.siding(position, setback(link)).filter(|_| is_in_the_way));
        let is_clear = |&point: &Point| !link.warehouse.is_in_doorway(Position { point, ..position });
        GoalEnd { point: aside.filter(is_clear).unwrap_or(stop.point), ..stop }
    }
}

/// The metres that one robot needs to pass another.
fn width(link: &AgvLink) -> f64 {
    2.0 * link.warehouse.robot_radius + CLEARANCE_METRES
}

/// So far before a doorway, a robot leaves one that comes out the room to steer round it.
fn setback(link: &AgvLink) -> f64 {
    2.0 * width(link)
}

fn braking_metres(link: &AgvLink) -> f64 {
    link.speed() * (REACTION_SECONDS + link.warehouse.site.motion.seconds_to_stop(link.speed()) / 2.0)
}
