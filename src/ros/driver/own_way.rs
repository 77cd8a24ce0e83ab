//! The way of a driver that has no traffic control.

use std::sync::Arc;

use crate::model::Position;
use crate::ros::agv_link::AgvLink;
use crate::site::Warehouse;
use crate::traffic::{PathFollower, Waypoint};

#[derive(Default)]
pub struct OwnWay {
    /// The location at which the follower's waypoints end.
    ends_at: Option<String>,
    /// A goal to which closures leave no way. It is not searched for again until the site changes.
    cut_off: Option<(String, Arc<Warehouse>)>,
}

impl OwnWay {
    pub fn ends_at(&self) -> Option<&str> {
        self.ends_at.as_deref()
    }

    /// Whether the AGV is on its way to another goal, and must stop before it is given a new way.
    pub fn is_outdated(&self, goal: Option<&str>, follower: &PathFollower) -> bool {
        self.ends_at() != goal && !follower.is_at_end()
    }

    /// Gives an AGV that stands the quickest way to its goal.
    pub fn lead_to(&mut self, goal: Option<&str>, follower: &mut PathFollower, link: &AgvLink) {
        if self.ends_at() == goal || follower.is_moving() {
            return;
        }
        self.ends_at = None;
        follower.restart(0);
        self.cut_off.take_if(|(name, site)| Some(name.as_str()) != goal || !Arc::ptr_eq(site, &link.warehouse));
        let Some((goal, pose)) = goal.zip(link.pose).filter(|_| self.cut_off.is_none()) else { return };
        let site = link.as_driven(&link.warehouse);
        let level = link.level.or_else(|| Some(site.level(site.nearest(pose.point)?))).unwrap_or_default();
        let route = |to| site.route(Position { point: pose.point, level }, to, link.warehouse.robot_radius).ok();
        let Some(legs) = site.locations.get(goal).and_then(route) else {
            return self.cut_off = Some((goal.into(), link.warehouse.clone()));
        };
        let waypoints = legs.into_iter().map(|leg| Waypoint {
            position: leg.to,
            max_speed: leg.max_speed,
            is_reverse: leg.is_reverse,
            ..Waypoint::default()
        });
        follower.extend(0, waypoints);
        self.ends_at = Some(goal.into());
    }
}
