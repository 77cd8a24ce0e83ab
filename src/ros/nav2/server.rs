//! The robot's Nav2 as the adapter sees it: its two ways to drive, and whether it can be used now.

use std::task::Poll;
use std::time::{Duration, Instant};

use r2r::action_msgs::msg::{GoalStatus, GoalStatusArray};
use r2r::geometry_msgs::msg::PoseStamped;
use serde_json::json;

use super::action::{ActionClient, GoalError};
use super::lifecycle::Lifecycle;
use super::pending::LONGEST_DISCOVERY;
use crate::protocol::Pose;
use crate::ros::agv_link::{AgvLink, Outage, read_pose};
use crate::ros::inbox::Inbox;
use crate::ros::node::{Failure, RosNode};
use crate::ros::qos;

const PROBE_EVERY: Duration = Duration::from_secs(1);

/// An action, with the goals that its server runs or has lately run for any client.
struct Watched {
    client: ActionClient,
    statuses: Inbox<GoalStatusArray>,
    goals: Vec<GoalStatus>,
}

impl Watched {
    fn new(ros: &mut RosNode, name: String, kind: &str) -> r2r::Result<Self> {
        let statuses = Inbox::topic(&mut ros.node, &format!("{name}/_action/status"), qos::LATCHED)?;
        Ok(Self { client: ActionClient::new(&mut ros.node, name, kind)?, statuses, goals: Vec::new() })
    }

    fn listen(&mut self) -> Option<Pose> {
        if let Some(statuses) = self.statuses.by_ref().last() {
            self.goals = statuses.status_list;
        }
        let feedback = self.client.listen()?;
        read_pose(&serde_json::from_value::<PoseStamped>(feedback["current_pose"].clone()).ok()?.pose)
    }
}

pub struct Server {
    to_pose: Watched,
    through_poses: Option<Watched>,
    lifecycle: Lifecycle,
    /// When `to_pose` was first found. Its sibling may be found a little later.
    found_at: Option<Instant>,
    was_up: bool,
    /// When a goal was last rejected, if none has been accepted since.
    rejected_at: Option<Instant>,
    /// The goal under way only asks whether goals are accepted again.
    is_probing: bool,
    /// When it last had a goal of somebody else's.
    taken_over_at: Option<Instant>,
}

impl Server {
    pub fn new(ros: &mut RosNode, link: &AgvLink) -> Result<Self, Failure> {
        let to_pose = Watched::new(ros, link.own("navigate_to_pose"), "NavigateToPose").map_err(|cause| {
            Failure::BadInput(format!(
                "there is no client for {} ({cause}). If nav2_msgs was missing when this package was built, install \
                 it and build anew",
                link.own("navigate_to_pose")
            ))
        })?;
        Ok(Self {
            to_pose,
            through_poses: Watched::new(ros, link.own("navigate_through_poses"), "NavigateThroughPoses").ok(),
            lifecycle: Lifecycle::new(&mut ros.node, &link.own("bt_navigator/get_state"))?,
            found_at: None,
            was_up: false,
            rejected_at: None,
            is_probing: false,
            taken_over_at: None,
        })
    }

    fn actions(&mut self) -> impl Iterator<Item = &mut Watched> {
        [&mut self.to_pose].into_iter().chain(&mut self.through_poses)
    }

    /// Call this after each spin. Gives the robot's pose, if Nav2 has told it. While the robot docks, the docking
    /// server sends goals of its own.
    pub fn listen(&mut self, ros: &RosNode, is_docking: bool) -> Option<Pose> {
        self.lifecycle.listen();
        let pose = self.actions().filter_map(Watched::listen).last();
        self.found_at = self.found_at.or_else(|| self.to_pose.client.has_server().then(Instant::now));
        let is_up = self.downtime(ros).is_none();
        if std::mem::replace(&mut self.was_up, is_up) && !is_up {
            // A server that has died never says that its goals have ended.
            self.actions().for_each(|action| action.goals.clear());
        }
        if !is_up || self.actions().any(|action| action.client.is_running()) {
            self.rejected_at = None;
        }
        if !is_docking && self.has_foreign_goal() {
            self.taken_over_at = Some(Instant::now());
        }
        self.taken_over_at.take_if(|at| at.elapsed().as_secs_f64() > ros.parameters.number("resume_delay"));
        pose
    }

    /// Nav2 runs one of its two actions at a time. It accepts a goal for the other, and aborts it at once. So a goal of
    /// somebody else's also counts if it has ended, but has come after one that still runs.
    fn has_foreign_goal(&self) -> bool {
        let actions = || [&self.to_pose].into_iter().chain(&self.through_poses);
        let is_running = |goal: &GoalStatus| {
            [GoalStatus::STATUS_ACCEPTED as i8, GoalStatus::STATUS_EXECUTING as i8].contains(&goal.status)
        };
        let accepted_at = |goal: &GoalStatus| (goal.goal_info.stamp.sec, goal.goal_info.stamp.nanosec);
        let running = actions().flat_map(|action| &action.goals).filter(|goal| is_running(goal));
        let Some(busy_since) = running.map(accepted_at).max() else { return false };
        actions().any(|action| {
            let mut foreign = action.goals.iter().filter(|goal| !action.client.may_own(&goal.goal_info.goal_id.uuid));
            foreign.any(|goal| is_running(goal) || accepted_at(goal) > busy_since)
        })
    }

    pub fn is_taken_over(&self) -> bool {
        self.taken_over_at.is_some()
    }

    /// Why no goal should be sent now.
    pub fn outage(&self, ros: &RosNode) -> Option<Outage> {
        let takeover = self.is_taken_over().then_some("somebody else has sent the robot a goal");
        let rejection = self.rejected_at.map(|_| "Nav2 rejects goals, as it does when it is not active");
        self.downtime(ros).or(takeover.or(rejection).map(|reason| Outage::Pause(reason.into())))
    }

    fn downtime(&self, ros: &RosNode) -> Option<Outage> {
        let is_discovering = self.found_at.is_some_and(|at| at.elapsed() < LONGEST_DISCOVERY);
        let needed = [&self.to_pose].into_iter().chain(self.through_poses.as_ref().filter(|_| is_discovering));
        if let Some(action) = needed.map(|action| &action.client).find(|action| !action.has_server()) {
            return Some(Outage::Error(format!("Nav2's action server {} is not there", action.name)));
        }
        self.lifecycle.outage(ros.parameters.number("server_timeout"))
    }

    /// Call this in each tick of an outage. After a rejection, only a goal can tell that Nav2 takes goals again, so
    /// it is sent one for the pose that the robot has already.
    pub fn probe(&mut self, ros: &RosNode, pose: Option<Pose>) {
        if self.is_probing && self.outcome(ros).is_ready() {
            self.is_probing = false;
        }
        let is_due = self.rejected_at.is_some_and(|at| at.elapsed() >= PROBE_EVERY);
        if let Some(pose) = pose.filter(|_| is_due && !self.is_probing && !self.is_taken_over()) {
            self.go_to(ros, pose);
            self.is_probing = true;
        }
    }

    pub fn can_drive_through(&self) -> bool {
        self.through_poses.as_ref().is_some_and(|action| action.client.has_server())
    }

    pub fn is_driving_through(&self) -> bool {
        self.through_poses.as_ref().is_some_and(|action| action.client.is_running())
    }

    /// Cancels the goal under way, and is ready once that has ended. Until then, Nav2 would abort one of the other action.
    pub fn clear(&mut self) -> Poll<()> {
        self.cancel();
        if self.actions().all(|action| action.client.is_clear()) { Poll::Ready(()) } else { Poll::Pending }
    }

    pub fn go_to(&mut self, ros: &RosNode, pose: Pose) {
        self.cancel();
        self.to_pose.client.send(json!({"pose": stamped(ros, pose), "behavior_tree": ""}));
    }

    pub fn go_through(&mut self, ros: &RosNode, poses: Vec<Pose>) {
        self.cancel();
        self.drive_on_through(ros, poses);
    }

    /// Replaces the poses of the goal under way.
    pub fn drive_on_through(&mut self, ros: &RosNode, poses: Vec<Pose>) {
        let poses: Vec<PoseStamped> = poses.into_iter().map(|pose| stamped(ros, pose)).collect();
        if let Some(action) = &mut self.through_poses {
            action.client.preempt(json!({"poses": poses, "behavior_tree": ""}));
        }
    }

    /// How the goal under way has ended.
    pub fn outcome(&mut self, ros: &RosNode) -> Poll<Result<(), GoalError>> {
        let busy = self.actions().find(|action| action.client.is_busy());
        let outcome = busy.map_or(Poll::Pending, |busy| busy.client.outcome(ros.parameters.number("server_timeout")));
        if matches!(outcome, Poll::Ready(Err(GoalError::Rejected))) {
            self.rejected_at = Some(Instant::now());
        }
        outcome
    }

    pub fn cancel(&mut self) {
        self.is_probing = false;
        self.actions().for_each(|action| action.client.cancel());
    }
}

fn stamped(ros: &RosNode, Pose { point, yaw }: Pose) -> PoseStamped {
    let mut stamped = PoseStamped::default();
    stamped.header.frame_id = ros.parameters.text("map_frame");
    stamped.pose.position.x = point.x;
    stamped.pose.position.y = point.y;
    (stamped.pose.orientation.z, stamped.pose.orientation.w) = (yaw / 2.0).sin_cos();
    stamped
}
