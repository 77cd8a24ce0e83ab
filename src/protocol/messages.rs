//! The messages of `msg/`, which describes each field. Each enum counts up like its constants.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::{Millis, Point, Task};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Action {
    #[default]
    Submit,
    Update,
    Cancel,
    Unknown(u8),
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub action: Action,
    pub tasks: Vec<Task>,
    pub relative: bool,
    pub id: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TaskState {
    #[default]
    Accepted,
    Rejected,
    Started,
    Delivered,
    Cancelled,
    Failed,
}

impl TaskState {
    pub fn has_ended(self) -> bool {
        matches!(self, Self::Delivered | Self::Cancelled | Self::Failed)
    }

    pub fn name(self) -> &'static str {
        ["accepted", "rejected", "started", "delivered", "cancelled", "failed"][self as usize]
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct TaskStatus {
    pub task_id: String,
    pub state: TaskState,
    pub agv_id: String,
    pub reason: String,
    pub request_id: String,
    pub late: bool,
    pub needs_operator: bool,
    pub stamp: Millis,
    pub group: String,
    pub finish: Option<Millis>,
    pub shelf_location: String,
    pub try_again: bool,
    pub change_pending: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Activity {
    #[default]
    Idle,
    ToPickup,
    Loading,
    ToDropoff,
    Unloading,
    Charging,
    Paused,
    Error,
    /// A number that has no constant.
    Unknown,
}

impl Activity {
    pub fn is_working(self) -> bool {
        matches!(self, Self::ToPickup | Self::Loading | Self::ToDropoff | Self::Unloading)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Load {
    #[default]
    Unknown,
    Empty,
    Shelf,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Outcome {
    #[default]
    None,
    Accepted,
    Refused,
    Done,
    Failed,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    pub point: Point,
    pub yaw: f64,
}

impl Pose {
    /// The pose `share` of the way along a path. `None` if the path has no length.
    pub fn along(path: &[Point], share: f64) -> Option<Self> {
        let legs = || {
            path.windows(2).map(|leg| (leg[0], leg[1], leg[0].distance(leg[1]))).filter(|&(.., length)| length > 0.0)
        };
        let (mut left, mut pose) = (share.clamp(0.0, 1.0) * legs().map(|(.., length)| length).sum::<f64>(), None);
        for (from, to, length) in legs() {
            pose = Some(Self {
                point: from.towards(to, (left / length).min(1.0)),
                yaw: (to.y - from.y).atan2(to.x - from.x),
            });
            left -= length;
            if left <= 0.0 {
                break;
            }
        }
        pose
    }
}

/// `AgvStatus`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report {
    pub agv_id: String,
    pub activity: Activity,
    pub location: String,
    pub task_id: String,
    pub finished_task_id: String,
    pub pose: Option<Pose>,
    pub battery: Option<f64>,
    pub load: Load,
    pub boot_id: u64,
    pub sequence: u64,
    pub command_id: u64,
    pub outcome: Outcome,
    pub reason: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CommandKind {
    #[default]
    Transport,
    Redirect,
    Abort,
    Charge,
}

/// `StartCommand`. The state file stores this as JSON, so a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Command {
    pub agv_id: String,
    pub task_id: String,
    pub pickup: String,
    pub dropoff: String,
    pub start: Millis,
    pub earliest: Option<Millis>,
    pub id: u64,
    pub kind: CommandKind,
    pub shelf: String,
    pub charge_to: f64,
    pub boot_id: u64,
}

/// `PlannedTask`.
#[derive(Clone, Debug, PartialEq)]
pub struct Planned {
    pub task_id: String,
    pub pickup: String,
    pub dropoff: String,
    pub start: Millis,
    pub finish: Millis,
    pub is_charge: bool,
    pub started: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Assignment {
    pub agv_id: String,
    pub tasks: Arc<[Planned]>,
    pub stamp: Millis,
}
