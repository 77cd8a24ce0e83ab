//! The base's pose in the map frame, and whether it can be steered by.

use std::time::{Duration, Instant};

use r2r::nav_msgs::msg::Odometry;

use crate::model::{Millis, Point};
use crate::protocol::Pose;
use crate::ros::agv_link::read_pose;
use crate::ros::inbox::Inbox;
use crate::ros::node::RosNode;
use crate::ros::qos;

/// A simulation from which nothing comes for this long in real time is taken to be paused.
const PAUSE: Duration = Duration::from_secs(2);
/// A simulation's clock and odometry come on two topics. On a busy machine either may lead for this long in real time.
const LONGEST_LAG: Duration = Duration::from_secs(2);
/// A simulator may take this long to start.
const LONGEST_START: Duration = Duration::from_secs(60);
/// A base has been put somewhere else if it is this many metres further than it can have driven.
const JUMP_METRES: f64 = 1.0;

pub struct Reading {
    pub pose: Pose,
    /// Since the reading before.
    pub seconds: f64,
    /// The base has not driven to this pose. It was moved, or its simulation was reset.
    pub is_jump: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Freshness {
    Fresh,
    /// The simulation's clock stands still too, so nothing is wrong.
    Paused,
    /// The simulation's clock has run ahead. The robot stops, but the odometry may still catch up.
    Lagging,
    Stale,
}

struct Last {
    point: Point,
    at: Millis,
    received: Instant,
    /// When it was first found to be too old.
    outdated: Option<Instant>,
}

pub struct Odometer {
    inbox: Inbox<Odometry>,
    origin: Point,
    top_speed: f64,
    last: Option<Last>,
    /// When it began to listen, until it has said that nothing comes.
    started: Option<Instant>,
}

impl Odometer {
    /// `origin` is where the odometry counts from, in the map frame.
    pub fn new(ros: &mut RosNode, topic: &str, origin: Point, top_speed: f64) -> r2r::Result<Self> {
        Ok(Self {
            inbox: Inbox::topic(&mut ros.node, topic, qos::SENSOR)?,
            origin,
            top_speed,
            last: None,
            started: Some(Instant::now()),
        })
    }

    /// The odometry that has come since the last call.
    pub fn read(&mut self, ros: &RosNode, now: Millis) -> Option<Reading> {
        let Pose { point, yaw } = read_pose(&self.inbox.by_ref().last()?.pose.pose)?;
        let point = Point { x: self.origin.x + point.x, y: self.origin.y + point.y };
        let last = self.last.replace(Last { point, at: now, received: Instant::now(), outdated: None });
        let (metres, seconds) = last.map_or((0.0, 0.0), |last| (last.point.distance(point), (now - last.at).seconds()));
        let was_reset = ros.is_simulated() && seconds < 0.0;
        let is_jump = was_reset || metres > JUMP_METRES + 2.0 * self.top_speed * seconds.max(0.0);
        Some(Reading { pose: Pose { point, yaw }, seconds: seconds.clamp(0.0, 0.2), is_jump })
    }

    /// True once, if no odometry has ever come.
    pub fn take_complaint(&mut self) -> bool {
        self.started.take_if(|started| started.elapsed() > LONGEST_START).is_some() && self.last.is_none()
    }

    pub fn freshness(&mut self, ros: &RosNode, now: Millis) -> Freshness {
        let Some(last) = &mut self.last else { return Freshness::Stale };
        let timeout = ros.parameters.number("odom_timeout");
        // The system clock may be set, so real time is measured without it.
        let age = if ros.is_simulated() { (now - last.at).seconds() } else { last.received.elapsed().as_secs_f64() };
        if age > timeout {
            let may_catch_up =
                ros.is_simulated() && last.outdated.get_or_insert_with(Instant::now).elapsed() < LONGEST_LAG;
            if may_catch_up { Freshness::Lagging } else { Freshness::Stale }
        } else if ros.is_simulated() && (now < last.at || last.received.elapsed() > PAUSE) {
            Freshness::Paused
        } else {
            Freshness::Fresh
        }
    }
}
