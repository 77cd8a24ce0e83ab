//! Docks at a charger through Nav2's docking server, and undocks before the next drive.

use std::task::{Poll, ready};
use std::time::{Duration, Instant};

use serde_json::json;

use super::action::{ActionClient, GoalError};
use super::error_code::Cause;
use super::pending::LONGEST_DISCOVERY;
use crate::ros::agv_link::AgvLink;
use crate::ros::node::RosNode;

/// A robot that is further than this from each charger is in no dock.
const DOCK_METRES: f64 = 2.0;
/// The docking server's own goal may run for this long after docking is cancelled.
const LONGEST_CANCELLATION: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq)]
enum Berth {
    Free,
    Docked,
    /// After a restart, a takeover, or docking that was cut short.
    Unknown,
}

pub struct Docking {
    dock: ActionClient,
    undock: ActionClient,
    berth: Berth,
    cancelled_at: Option<Instant>,
    missed_since: Option<Instant>,
}

impl Docking {
    /// `None` if Nav2's messages have no docking, as before Jazzy.
    pub fn new(ros: &mut RosNode, link: &AgvLink) -> Option<Self> {
        Some(Self {
            dock: ActionClient::new(&mut ros.node, link.own("dock_robot"), "DockRobot").ok()?,
            undock: ActionClient::new(&mut ros.node, link.own("undock_robot"), "UndockRobot").ok()?,
            berth: Berth::Unknown,
            cancelled_at: None,
            missed_since: None,
        })
    }

    /// Call this after each spin.
    pub fn listen(&mut self) {
        self.dock.listen();
        self.undock.listen();
    }

    pub fn is_docking(&self) -> bool {
        self.dock.is_busy() || self.cancelled_at.is_some_and(|at| at.elapsed() < LONGEST_CANCELLATION)
    }

    pub fn stop(&mut self) {
        self.cancelled_at = self.dock.is_busy().then(Instant::now).or(self.cancelled_at);
        self.dock.cancel();
        self.undock.cancel();
    }

    /// Call this when somebody else has moved the robot.
    pub fn doubt_berth(&mut self) {
        self.berth = Berth::Unknown;
    }

    /// Nav2 starts its docking server also for robots that just stand on their chargers. So where it has no dock of
    /// the charger's name, standing there is enough.
    pub fn dock(&mut self, ros: &mut RosNode, charger: &str) -> Poll<Result<(), String>> {
        if !self.dock.is_busy() {
            if !ready!(self.exists(self.dock.has_server())) {
                return Poll::Ready(Ok(()));
            }
            let staging_time = ros.parameters.number("service_timeout");
            self.dock.send(json!({
                "use_dock_id": true, "dock_id": charger, "navigate_to_staging_pose": true, "max_staging_time": staging_time,
            }));
            self.berth = Berth::Unknown;
        }
        self.berth = match ready!(self.dock.outcome(ros.parameters.number("service_timeout"))) {
            Ok(()) => Berth::Docked,
            Err(GoalError::Aborted(Cause { error_code: Cause::UNKNOWN_DOCK, .. })) => {
                ros.log.info(&format!("Nav2 knows no dock {charger:?}, so the robot just stands there"));
                Berth::Free
            }
            Err(error) => return Poll::Ready(Err(format!("it cannot dock at {charger:?}: {error}"))),
        };
        Poll::Ready(Ok(()))
    }

    /// Just after a start, a server may only not have been found yet.
    fn exists(&mut self, is_found: bool) -> Poll<bool> {
        let is_known = is_found || self.missed_since.get_or_insert_with(Instant::now).elapsed() >= LONGEST_DISCOVERY;
        if is_known { Poll::Ready(is_found) } else { Poll::Pending }
    }

    /// Ready at once if the robot is in no dock.
    pub fn undock(&mut self, ros: &RosNode, link: &AgvLink) -> Poll<Result<(), String>> {
        if !self.undock.is_busy() {
            if self.berth == Berth::Unknown
                && !(is_near_a_charger(link) && ready!(self.exists(self.undock.has_server())))
            {
                self.berth = Berth::Free;
            }
            if self.berth == Berth::Free {
                return Poll::Ready(Ok(()));
            }
            self.undock.send(json!({"dock_type": ros.parameters.text("dock_type"), "max_undocking_time": 30.0}));
        }
        match ready!(self.undock.outcome(ros.parameters.number("service_timeout"))) {
            // Nav2 aborts without a code if the robot is not docked.
            Ok(()) | Err(GoalError::Aborted(Cause { error_code: Cause::NONE, .. })) => {}
            Err(_) if self.berth == Berth::Unknown => {}
            Err(error) => return Poll::Ready(Err(format!("it cannot undock: {error}"))),
        }
        self.berth = Berth::Free;
        Poll::Ready(Ok(()))
    }
}

fn is_near_a_charger(link: &AgvLink) -> bool {
    let mut chargers = link.warehouse.chargers.iter().filter_map(|&charger| link.warehouse.site.point(charger));
    link.pose.is_some_and(|pose| chargers.any(|charger| charger.distance(pose.point) <= DOCK_METRES))
}
