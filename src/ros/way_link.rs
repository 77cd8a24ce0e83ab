//! A driver's end of the traffic node's topics.

use std::time::{Duration, Instant};

use r2r::agv_scheduler::msg::{WayGrant, WayRequest};
use r2r::{Node, Publisher};

use super::inbox::Inbox;
use super::node::RosNode;
use super::{convert_ways, qos, subscriptions};
use crate::model::{Millis, Point};
use crate::site::Site;
use crate::traffic::{PathFollower, REQUEST_EVERY, WAIT_FOR_GRANT};

/// The AGV behind is granted the floor only as this one reports to have left it. Both are on the ROS clock.
const ASK_WHILE_DRIVING: Millis = Millis(REQUEST_EVERY.0 / 2);
/// A simulation that is paused takes the ROS clock with it.
const ASK_IN_REAL_TIME: Duration = Duration::from_millis(500);

pub struct WayLink {
    requests: Publisher<WayRequest>,
    grants: Inbox<WayGrant>,
    /// The last request, and when it went out on both clocks.
    request: WayRequest,
    asked_at: (Millis, Instant),
    way_id: u64,
    /// A way that the AGV has been taken off.
    abandoned: Option<u64>,
    ends_at: Option<String>,
    /// When a grant last came, or none was needed.
    heard_at: Option<Millis>,
}

impl WayLink {
    pub fn new(node: &mut Node, agv_id: &str) -> r2r::Result<Self> {
        Ok(Self {
            requests: node.create_publisher("way_request", qos::RELIABLE)?,
            grants: subscriptions::way_grants(node, agv_id)?,
            request: WayRequest { agv_id: agv_id.into(), ..WayRequest::default() },
            asked_at: (Millis::ZERO, Instant::now()),
            way_id: 0,
            abandoned: None,
            ends_at: None,
            heard_at: None,
        })
    }

    /// The goal at which the follower's waypoints end, if they reach that far.
    pub fn ends_at(&self) -> Option<&str> {
        self.ends_at.as_deref()
    }

    /// From now on it asks as a driver that has just started does, so traffic control gives it a new way.
    pub fn abandon_way(&mut self) {
        self.abandoned = Some(std::mem::take(&mut self.way_id)).filter(|&id| id != 0).or(self.abandoned);
        self.ends_at = None;
    }

    pub fn take_grants(&mut self, follower: &mut PathFollower, site: &Site, now: Millis) {
        for grant in &mut self.grants {
            let grant = convert_ways::read_grant(self.request.agv_id.as_str().into(), grant, site);
            self.heard_at = Some(now);
            // A way that has not begun fits any place.
            let has_begun = grant.first > 0 || !grant.waypoints.is_empty() || grant.ends_at.is_some();
            if grant.is_superseded_by(self.way_id) || has_begun && self.abandoned == Some(grant.way_id) {
                continue;
            }
            self.abandoned = None;
            if std::mem::replace(&mut self.way_id, grant.way_id) != grant.way_id {
                follower.restart(grant.first);
            }
            follower.extend(grant.first, grant.waypoints.iter().copied());
            let is_current = grant.first.saturating_add(grant.waypoints.len() as u64) == follower.known();
            if is_current {
                // The AGV may be moved aside from an earlier goal, so that one must not count if it comes up again.
                self.ends_at = grant.ends_at.filter(|end| *end == self.request.goal);
            }
        }
    }

    /// Publishes a request if it has news, or is due. With no `level`, traffic control takes the one that it knows.
    pub fn ask(
        &mut self,
        ros: &mut RosNode,
        Point { x, y }: Point,
        level: Option<String>,
        goal: Option<&str>,
        follower: &PathFollower,
    ) {
        let now = ros.now().unwrap_or_default();
        let goal = goal.unwrap_or_default();
        let last = &self.request;
        if last.goal != goal {
            self.ends_at = None;
        }
        let has_news = last.goal != goal || last.way_id != self.way_id || last.reached != follower.reached();
        let period = if follower.is_at_end() { REQUEST_EVERY } else { ASK_WHILE_DRIVING };
        let (ros_time, real_time) = self.asked_at;
        if has_news || now - ros_time >= period || real_time.elapsed() >= ASK_IN_REAL_TIME {
            let agv_id = last.agv_id.clone();
            self.request = WayRequest {
                agv_id,
                x,
                y,
                goal: goal.into(),
                way_id: self.way_id,
                reached: follower.reached(),
                level: level.unwrap_or_default(),
            };
            self.asked_at = (now, Instant::now());
            ros.publish(&self.requests, &self.request);
        }
        self.heard_at.take_if(|&mut at| goal.is_empty() || at > now);
        if now - *self.heard_at.get_or_insert(now) > WAIT_FOR_GRANT {
            ros.log.warn("waiting for the traffic node");
        }
    }
}
