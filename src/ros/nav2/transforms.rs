//! The newest transform of each frame of one tf tree, in the plane of the floor.

use r2r::Node;
use r2r::geometry_msgs::msg::{self, TransformStamped};
use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde_json::Value;

use crate::model::{Point, normal_angle};
use crate::protocol::Pose;
use crate::ros::agv_link::read_pose;
use crate::ros::inbox::Inbox;
use crate::ros::qos;

/// Ends the walk up a tree that has a loop.
const LONGEST_CHAIN: usize = 32;

#[derive(Deserialize)]
struct TfMessage {
    transforms: Vec<TransformStamped>,
}

pub struct Transforms {
    inboxes: [Inbox<r2r::Result<Value>>; 2],
    /// Each frame's parent, and its pose in that parent.
    parents: FxHashMap<String, (String, Pose)>,
}

impl Transforms {
    /// The type is looked up by name, so that this builds without tf2.
    pub fn new(node: &mut Node, topic: &str) -> r2r::Result<Self> {
        const TYPE: &str = "tf2_msgs/msg/TFMessage";
        let moving = Inbox::untyped(node, topic, TYPE, qos::SENSOR.keep_last(100))?;
        let fixed = Inbox::untyped(node, &format!("{topic}_static"), TYPE, qos::LATCHED.keep_last(100))?;
        Ok(Self { inboxes: [moving, fixed], parents: FxHashMap::default() })
    }

    /// Call this after each spin. Tells whether anything has come.
    pub fn listen(&mut self) -> bool {
        let messages = self.inboxes.iter_mut().flatten().filter_map(|json| TfMessage::deserialize(json.ok()?).ok());
        let mut has_news = false;
        for TransformStamped { header, child_frame_id, transform } in messages.flat_map(|message| message.transforms) {
            let position = msg::Point { x: transform.translation.x, y: transform.translation.y, z: 0.0 };
            let Some(pose) = read_pose(&msg::Pose { position, orientation: transform.rotation }) else { continue };
            self.parents.insert(plain(&child_frame_id).into(), (plain(&header.frame_id).into(), pose));
            has_news = true;
        }
        has_news
    }

    pub fn pose_of(&self, frame: &str, in_frame: &str) -> Option<Pose> {
        let mut frame = plain(frame);
        let mut pose = Pose::default();
        for _ in 0..LONGEST_CHAIN {
            let (parent, Pose { point: origin, yaw }) = self.parents.get(frame)?;
            let ((sin, cos), Point { x, y }) = (yaw.sin_cos(), pose.point);
            pose.point = Point { x: origin.x + cos * x - sin * y, y: origin.y + sin * x + cos * y };
            pose.yaw = normal_angle(pose.yaw + yaw);
            if parent == plain(in_frame) {
                return Some(pose);
            }
            frame = parent;
        }
        None
    }
}

/// tf2 ignores a slash before a frame's name.
fn plain(frame: &str) -> &str {
    frame.trim_start_matches('/')
}
