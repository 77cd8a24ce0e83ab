//! Where the robot is while Nav2 gives no feedback: by tf, or else by its localiser's own topic.

use std::time::{Duration, Instant};

use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;

use super::transforms::Transforms;
use crate::model::topic_name;
use crate::protocol::Pose;
use crate::ros::agv_link::{AgvLink, read_pose};
use crate::ros::inbox::Inbox;
use crate::ros::node::RosNode;
use crate::ros::qos;

/// A localiser publishes only every few decimetres, so it counts only if nothing better has come for this long.
const PRECISE_FOR: Duration = Duration::from_secs(1);

pub struct Localisation {
    /// The tree in the robot's namespace.
    own: Option<Transforms>,
    /// The tree on `/tf`, until the robot is found in its own.
    shared: Option<Transforms>,
    /// The names that the robot's base may have on `/tf`.
    shared_frames: Vec<String>,
    localisers: [Inbox<PoseWithCovarianceStamped>; 3],
    precise_at: Option<Instant>,
}

impl Localisation {
    pub fn new(ros: &mut RosNode, link: &AgvLink) -> r2r::Result<Self> {
        let own = Transforms::new(&mut ros.node, &link.own("tf"));
        let own = own.inspect_err(|cause| ros.log.warn(&format!("tf cannot be read: {cause}"))).ok();
        let base = ros.parameters.text("base_frame");
        // In a fleet, the usual name without a prefix may be any robot's.
        let is_unique = ros.parameters.is_given("base_frame") || link.warehouse.agvs.len() <= 1;
        let node = &mut ros.node;
        Ok(Self {
            own,
            shared: Transforms::new(node, "/tf").ok(),
            shared_frames: [format!("{}/{base}", topic_name(link.id()))]
                .into_iter()
                .chain(is_unique.then_some(base))
                .collect(),
            localisers: [
                // AMCL latches its pose, and is silent while the robot stands. Its stand-ins may not latch.
                Inbox::topic(node, &link.own("amcl_pose"), qos::LATCHED)?,
                Inbox::topic(node, &link.own("amcl_pose"), qos::SENSOR)?,
                Inbox::topic(node, &link.own("pose"), qos::SENSOR)?,
            ],
            precise_at: None,
        })
    }

    /// Call this after each spin, with the pose of Nav2's feedback. Gives the best pose that has come.
    pub fn listen(&mut self, ros: &RosNode, feedback: Option<Pose>) -> Option<Pose> {
        let localised = self.localisers.iter_mut().flatten().last().and_then(|pose| read_pose(&pose.pose.pose));
        let precise = feedback.or(self.read_transforms(ros));
        if precise.is_some() {
            self.precise_at = Some(Instant::now());
        }
        precise.or(localised.filter(|_| self.precise_at.is_none_or(|at| at.elapsed() > PRECISE_FOR)))
    }

    fn read_transforms(&mut self, ros: &RosNode) -> Option<Pose> {
        let pose_in = |tree: &mut Option<Transforms>, frames: &[String]| {
            let tree = tree.as_mut()?;
            let map = tree.listen().then(|| ros.parameters.text("map_frame"))?;
            frames.iter().find_map(|frame| tree.pose_of(frame, &map))
        };
        let own = pose_in(&mut self.own, &[ros.parameters.text("base_frame")]);
        if own.is_some() {
            self.shared = None;
        }
        own.or(pose_in(&mut self.shared, &self.shared_frames))
    }
}
