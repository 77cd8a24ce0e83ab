//! One drive to a location: its goals, the retries, and the check that the robot is really there.

use std::collections::VecDeque;
use std::task::{Poll, ready};
use std::time::{Duration, Instant};

use super::action::GoalError;
use super::server::Server;
use crate::model::{LocationId, Point, turn_between};
use crate::protocol::Pose;
use crate::ros::agv_link::AgvLink;
use crate::ros::node::RosNode;
use crate::site::NoRoute;

/// Nav2 also aborts a goal when it is paused, or given another goal. This is time enough to hear of either.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);
/// The last pose may come a little after the result.
const WAIT_FOR_POSE: Duration = Duration::from_millis(500);
/// Over a shorter way than this many metres, the robot keeps its heading.
const SHORTEST_LEG: f64 = 0.5;

enum Stage {
    Planning,
    /// With the poses that are still to be sent, one by one.
    Driving(VecDeque<Pose>),
    Arriving {
        since: Instant,
    },
    Failed {
        reason: String,
        at: Instant,
    },
}

pub struct Trip {
    to: String,
    stage: Stage,
    failures: i64,
}

impl Trip {
    pub fn new(to: String) -> Self {
        Self { to, stage: Stage::Planning, failures: 0 }
    }

    /// Call this in each tick of an outage. What has gone wrong meanwhile does not count as a failure.
    pub fn interrupt(&mut self, server: &mut Server) {
        if matches!(std::mem::replace(&mut self.stage, Stage::Planning), Stage::Driving(_)) {
            server.cancel();
        }
    }

    /// Goes on with the trip, and tells how it has ended.
    pub fn advance(&mut self, ros: &mut RosNode, server: &mut Server, link: &AgvLink) -> Poll<Result<(), String>> {
        let to = link.warehouse.site.locations.named(&self.to);
        let to = to.ok_or_else(|| format!("the site no longer has {:?}", self.to))?;
        match &mut self.stage {
            Stage::Planning => {
                let poses =
                    ready!(poses_to(to, link)).map_err(|cause| format!("it cannot drive to {:?}: {cause}", self.to))?;
                self.set_out(ros, server, link, poses);
            }
            Stage::Driving(ahead) => match ready!(server.outcome(ros)) {
                Ok(()) => match ahead.pop_front() {
                    Some(next) => server.go_to(ros, next),
                    None => self.stage = Stage::Arriving { since: Instant::now() },
                },
                // Somebody wants the robot to stand, so it is not sent off again.
                Err(error @ GoalError::Cancelled) => return Poll::Ready(Err(error.to_string())),
                Err(error) => self.stage = Stage::Failed { reason: error.to_string(), at: Instant::now() },
            },
            Stage::Arriving { since } => match miss(ros, link, to) {
                None => return Poll::Ready(Ok(())),
                Some(_) if since.elapsed() < WAIT_FOR_POSE => {}
                Some(miss) => {
                    let reason = format!("Nav2 has ended the goal {miss} {:?}", self.to);
                    self.stage = Stage::Failed { reason, at: *since };
                }
            },
            Stage::Failed { at, .. } if at.elapsed() < PAUSE_AFTER_FAILURE => {}
            Stage::Failed { reason, .. } => {
                self.failures += 1;
                if self.failures > ros.parameters.whole("retries") {
                    return Poll::Ready(Err(std::mem::take(reason)));
                }
                ros.log.warn(&format!("{reason}, so it is sent again"));
                self.stage = Stage::Planning;
            }
        }
        Poll::Pending
    }

    fn set_out(&mut self, ros: &RosNode, server: &mut Server, link: &AgvLink, mut poses: VecDeque<Pose>) {
        if link.warehouse.site.lanes().is_some() && server.can_drive_through() {
            server.go_through(ros, poses.drain(..));
        } else if let Some(first) = poses.pop_front() {
            server.go_to(ros, first);
        }
        self.stage = Stage::Driving(poses);
    }
}

/// The robot faces along its way, and at the end by the location's heading. It waits while closures leave no way.
fn poses_to(to: LocationId, link: &AgvLink) -> Poll<Result<VecDeque<Pose>, NoRoute>> {
    let (warehouse, site) = (&link.warehouse, &link.warehouse.site);
    let last_location = link.executor.status().location.as_ref().and_then(|name| site.locations.get(name));
    let from = link
        .pose
        .unwrap_or_else(|| Pose { point: site.point(last_location.unwrap_or(to)).unwrap_or_default(), yaw: 0.0 });
    let level = link.only_level.unwrap_or(site.level(to));
    let points = match link.as_driven(warehouse).route(from.point, level, to) {
        Err(_) if link.as_driven(warehouse.open()).route(from.point, level, to).is_ok() => return Poll::Pending,
        route => route?,
    };
    let mut before = from;
    let face = |(number, &point): (usize, &Point)| {
        let own = warehouse.headings.get(&to).copied().filter(|_| number + 1 == points.len());
        let onward = points.get(number + 1).and_then(|&next| bearing(point, next));
        before = Pose { point, yaw: own.or(onward).or(bearing(before.point, point)).unwrap_or(before.yaw) };
        before
    };
    Poll::Ready(Ok(points.iter().enumerate().map(face).collect()))
}

fn bearing(from: Point, to: Point) -> Option<f64> {
    (from.distance(to) >= SHORTEST_LEG).then(|| from.heading_to(to))
}

/// How the robot misses the location, if it does. Nav2 calls it a success to stop beside a goal that is blocked. That
/// will do for parking.
fn miss(ros: &RosNode, link: &AgvLink, to: LocationId) -> Option<String> {
    let pose = link.pose.filter(|_| !link.executor.is_parking())?;
    let metres = link.warehouse.site.point(to)?.distance(pose.point);
    if metres > ros.parameters.number("goal_tolerance") {
        return Some(format!("{metres:.2} m from"));
    }
    let radians = turn_between(pose.yaw, *link.warehouse.headings.get(&to)?);
    (radians > ros.parameters.number("heading_tolerance")).then(|| format!("{radians:.2} rad off the heading of"))
}
