//! What is needed of `rmf_door_msgs` and `rmf_lift_msgs`. They come and go as JSON, so that this builds without them.

use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};

use crate::model::Millis;
use crate::ros::convert;

pub const DOOR_CLOSED: u32 = 0;
pub const DOOR_MOVING: u32 = 1;
pub const DOOR_OPEN: u32 = 2;
pub const DOOR_OFFLINE: u32 = 3;

pub const MOTION_UP: u8 = 1;
pub const MOTION_DOWN: u8 = 2;

pub const MODE_HUMAN: u8 = 1;
pub const MODE_FIRE: u8 = 3;
pub const MODE_OFFLINE: u8 = 4;
pub const MODE_EMERGENCY: u8 = 5;

const REQUEST_END_SESSION: u8 = 0;
const REQUEST_AGV_MODE: u8 = 1;

fn time<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Millis, D::Error> {
    Deserialize::deserialize(deserializer).map(|time| convert::read_time(&time))
}

#[derive(Deserialize)]
pub struct DoorMode {
    pub value: u32,
}

#[derive(Deserialize)]
pub struct DoorState {
    #[serde(deserialize_with = "time")]
    pub door_time: Millis,
    pub door_name: String,
    pub current_mode: DoorMode,
}

#[derive(Deserialize)]
pub struct Session {
    #[serde(deserialize_with = "time")]
    pub request_time: Millis,
    pub requester_id: String,
}

#[derive(Deserialize)]
pub struct DoorSessions {
    pub door_name: String,
    pub sessions: Vec<Session>,
}

/// Despite its name, it comes only in answer to a request, be it anybody's.
#[derive(Deserialize)]
pub struct SupervisorHeartbeat {
    pub all_sessions: Vec<DoorSessions>,
}

#[derive(Clone, Default, Deserialize)]
pub struct LiftState {
    #[serde(deserialize_with = "time")]
    pub lift_time: Millis,
    pub lift_name: String,
    pub available_floors: Vec<String>,
    /// While it moves, a floor that it is near.
    pub current_floor: String,
    pub destination_floor: String,
    pub door_state: u32,
    pub motion_state: u8,
    pub current_mode: u8,
    pub session_id: String,
}

#[derive(Debug, PartialEq)]
pub enum Ask {
    OpenDoor,
    CloseDoor,
    CallLift {
        floor: String,
    },
    /// A lift ignores it unless the floor is one of its own.
    EndSession {
        floor: String,
    },
}

#[derive(Debug, PartialEq)]
pub struct RmfRequest {
    pub device: String,
    pub ask: Ask,
    pub time: Millis,
    /// Each request goes to the supervisors' topic. This one also goes to the device itself.
    pub is_direct: bool,
}

impl RmfRequest {
    pub fn is_for_door(&self) -> bool {
        matches!(self.ask, Ask::OpenDoor | Ask::CloseDoor)
    }

    /// As a `DoorRequest` or a `LiftRequest`.
    pub fn to_json(&self, requester: &str) -> Value {
        let (name, time) = (&self.device, convert::time(self.time));
        let door = |mode: u32| json!({"request_time": time, "requester_id": requester, "door_name": name, "requested_mode": {"value": mode}});
        let lift = |kind: u8, floor: &str, door: u32| {
            json!({
                "lift_name": name, "request_time": time, "session_id": requester,
                "request_type": kind, "destination_floor": floor, "door_state": door,
            })
        };
        match &self.ask {
            Ask::OpenDoor => door(DOOR_OPEN),
            Ask::CloseDoor => door(DOOR_CLOSED),
            Ask::CallLift { floor } => lift(REQUEST_AGV_MODE, floor, DOOR_OPEN),
            Ask::EndSession { floor } => lift(REQUEST_END_SESSION, floor, DOOR_CLOSED),
        }
    }
}
