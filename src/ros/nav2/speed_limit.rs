//! Tells Nav2's controller server the speed limit of the lanes.

use std::time::{Duration, Instant};

use r2r::PublisherUntyped;
use serde_json::json;

use crate::roadmap::Edge;
use crate::ros::agv_link::AgvLink;
use crate::ros::node::RosNode;
use crate::ros::qos;
use crate::site::Site;

/// The topic is not latched, and the server forgets its limit when it restarts.
const REPEAT_EVERY: Duration = Duration::from_secs(1);
const NO_LIMIT: f64 = 0.0;

pub struct SpeedLimit {
    publisher: PublisherUntyped,
    last: (Option<f64>, Instant),
}

impl SpeedLimit {
    pub fn new(ros: &mut RosNode, link: &AgvLink) -> r2r::Result<Self> {
        let publisher =
            ros.node.create_publisher_untyped(&link.own("speed_limit"), "nav2_msgs/msg/SpeedLimit", qos::RELIABLE)?;
        Ok(Self { publisher, last: (None, Instant::now()) })
    }

    /// Call this in each tick. That there is no limit is repeated too, as an adapter that crashed may have left one. On a
    /// site without limits, the topic is left to Nav2's speed filter.
    pub fn set(&mut self, ros: &mut RosNode, limit: Option<f64>, site: &Site) {
        let (last, sent_at) = self.last;
        if limit == last && sent_at.elapsed() < REPEAT_EVERY {
            return;
        }
        self.last = (limit, Instant::now());
        let has_limit = |edge: &Edge| edge.lane.as_ref().is_some_and(|lane| lane.manner.max_speed.is_some());
        if (limit != last || site.lanes().is_some_and(|lanes| lanes.edges().iter().any(has_limit)))
            && let Err(cause) =
                self.publisher.publish(json!({"percentage": false, "speed_limit": limit.unwrap_or(NO_LIMIT)}))
        {
            ros.log.warn(&format!("the speed limit cannot be published: {cause}"));
        }
    }
}
