//! What drivers and traffic control say to each other. `msg/WayRequest.msg` and `msg/WayGrant.msg` describe the fields.

use crate::model::{AgvId, Point, Position};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct WayRequest {
    pub agv_id: AgvId,
    pub point: Point,
    pub level: Option<String>,
    pub goal: Option<String>,
    pub way_id: u64,
    pub reached: u64,
}

/// Within one `way_id`, waypoints are only ever added. So a grant may be lost, repeated or late.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct WayGrant {
    pub agv_id: AgvId,
    pub way_id: u64,
    pub first: u64,
    pub waypoints: Vec<Waypoint>,
    pub ends_at: Option<String>,
}

impl WayGrant {
    /// Whether this is a late grant of a way that `way_id` has replaced, which a driver must ignore. One traffic
    /// control counts an AGV's ways up by one, and the next starts at a random number.
    pub fn is_superseded_by(&self, way_id: u64) -> bool {
        (1..=16).contains(&way_id.saturating_sub(self.way_id))
    }

    /// What is new to a driver that has `known` waypoints of this way. `None` if the grant is late, or leaves a gap.
    pub fn waypoints_after(&self, known: u64) -> Option<&[Waypoint]> {
        self.waypoints.get(known.checked_sub(self.first)? as usize..)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Waypoint {
    pub position: Position,
    /// The leg to this point takes at least this long, for a speed limit or a lift. The ROS message leaves it out.
    pub least_seconds: f64,
    pub max_speed: Option<f64>,
    /// The leg is driven with the back first.
    pub is_reverse: bool,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum BadRequest {
    #[error("AGV {0:?} is not in the scenario: it gets no way, and the others are routed round it")]
    UnknownAgv(AgvId),
    #[error("AGV {0:?} reports a position that is not a number")]
    NoPosition(AgvId),
    #[error("AGV {0:?} reports to be on the level {1:?}, which the map does not have")]
    UnknownLevel(AgvId, String),
    /// The rest of the request is taken, as if it had no goal.
    #[error("AGV {0:?} asks for the way to {1:?}, which is no location that traffic control serves")]
    UnknownGoal(AgvId, String),
}

/// Why the other AGVs are routed round an AGV.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, derive_more::Display)]
pub enum Hindrance {
    #[default]
    #[display("has never reported, and is taken to stand at its start")]
    NeverReported,
    #[display("does not stand still beside a free cell or node")]
    NotJoined,
    #[display("has gone silent, and keeps its place until it reports or is taken out of service")]
    Silent,
    #[display("does not drive the way that it was granted")]
    Stalled,
    #[display("stays at its goal for long")]
    Staying,
    #[display("waits behind an AGV that does not move, and cannot turn back")]
    Trapped,
    /// It is or was on the floor.
    #[display("is not in the scenario, and keeps its place until it is silent and taken out of service")]
    Unlisted,
    /// It is the only one that takes up no room.
    #[display("was taken out of service while silent, so its place is free")]
    Removed,
}
