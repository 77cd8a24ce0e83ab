//! One trip to a location: its course, the retries, and the check that the robot is really there.

use std::sync::Arc;
use std::task::{Poll, ready};
use std::time::{Duration, Instant};

use super::action::GoalError;
use super::course::Course;
use super::course_follower::CourseFollower;
use super::door_claims::DoorClaims;
use super::server::Server;
use crate::model::{LocationId, turn_between};
use crate::ros::agv_link::AgvLink;
use crate::ros::node::RosNode;
use crate::site::Warehouse;

/// Nav2 also aborts a goal when it is paused, or given another goal. This is time enough to hear of either.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);
/// The last pose may come a little after the result.
const WAIT_FOR_POSE: Duration = Duration::from_millis(500);

enum Stage {
    Planning,
    /// Closures leave no way. With the course that it would take without them.
    CutOff(Course),
    Driving(CourseFollower),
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
    /// The site as it was when the course was planned.
    planned_on: Arc<Warehouse>,
    failures: i64,
}

impl Trip {
    pub fn new(to: String, link: &AgvLink) -> Self {
        Self { to, stage: Stage::Planning, planned_on: link.warehouse.clone(), failures: 0 }
    }

    /// Call this in each tick of an outage or a hold. What has gone wrong meanwhile does not count as a failure.
    pub fn interrupt(&mut self, server: &mut Server) {
        if matches!(std::mem::replace(&mut self.stage, Stage::Planning), Stage::Driving(_)) {
            server.cancel();
        }
    }

    pub fn follower(&self) -> Option<&CourseFollower> {
        if let Stage::Driving(follower) = &self.stage { Some(follower) } else { None }
    }

    /// The doors to claim. One that is out of order is asked for as long as there is no other way.
    pub fn doors(&self, link: &AgvLink, doors: &DoorClaims) -> Vec<String> {
        match &self.stage {
            Stage::Driving(follower) => follower.doors().collect(),
            Stage::CutOff(course) if !link.executor.is_evacuating() => {
                let mut on_course = course.doorways().iter().map(|doorway| &doorway.door);
                Vec::from_iter(on_course.find(|door| doors.is_out_of_order(door)).cloned())
            }
            _ => Vec::new(),
        }
    }

    /// Goes on with the trip, and tells how it has ended.
    pub fn advance(
        &mut self,
        ros: &mut RosNode,
        server: &mut Server,
        link: &AgvLink,
        doors: &DoorClaims,
    ) -> Poll<Result<(), String>> {
        let to = link.warehouse.site.locations.named(&self.to);
        let to = to.ok_or_else(|| format!("the site no longer has {:?}", self.to))?;
        if self.needs_course(link) {
            self.interrupt(server);
            self.plan(to, link)?;
        }
        match &mut self.stage {
            Stage::Planning | Stage::CutOff(_) => {}
            Stage::Driving(follower) => match ready!(follower.advance(ros, server, link, doors)) {
                Ok(()) => self.stage = Stage::Arriving { since: Instant::now() },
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

    /// A change of the site may have closed a door on the course, or opened a way.
    fn needs_course(&self, link: &AgvLink) -> bool {
        let has_site_changed = !Arc::ptr_eq(&self.planned_on, &link.warehouse);
        match &self.stage {
            Stage::Planning => true,
            Stage::CutOff(_) => has_site_changed,
            Stage::Driving(follower) => {
                has_site_changed && follower.has_door_ahead() && !follower.is_passing_door(link)
            }
            Stage::Arriving { .. } | Stage::Failed { .. } => false,
        }
    }

    fn plan(&mut self, to: LocationId, link: &AgvLink) -> Result<(), String> {
        self.planned_on = link.warehouse.clone();
        let driving = Course::to(to, link, &link.warehouse).map(|course| Stage::Driving(CourseFollower::new(course)));
        let stage = driving.or_else(|_| Course::to(to, link, link.warehouse.open()).map(Stage::CutOff));
        self.stage = stage.map_err(|cause| format!("it cannot drive to {:?}: {cause}", self.to))?;
        Ok(())
    }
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
