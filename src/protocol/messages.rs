//! The messages of `msg/`, which describes each field. The variants of each enum are in the
//! order of the message's constants, so `as u8` gives the constant.

use std::num::NonZeroU64;

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::{AgvId, GroupId, Millis, Point, RequestId, ShelfId, Task, TaskId, empty_as_none};

/// A robot reports on every change, and at least this often.
pub const STATUS_PERIOD: Millis = Millis::SECOND;

/// Each new command has a higher id than all before it. A repeat keeps its id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct CommandId(pub u64);

/// Tells one run of an AGV's software from the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BootId(pub NonZeroU64);

impl BootId {
    /// Messages and the state file write "none" as zero.
    pub fn from_number(number: u64) -> Option<Self> {
        NonZeroU64::new(number).map(Self)
    }

    pub fn to_number(id: Option<Self>) -> u64 {
        id.map_or(0, |id| id.0.get())
    }

    fn serialize<S: Serializer>(id: &Option<Self>, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(Self::to_number(*id))
    }

    fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Self>, D::Error> {
        u64::deserialize(deserializer).map(Self::from_number)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Action {
    #[default]
    Submit,
    Update,
    Cancel,
    /// Only asks for the tasks' states.
    Query,
    Unknown(u8),
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub action: Action,
    pub tasks: Vec<Task>,
    pub relative: bool,
    pub id: Option<RequestId>,
    /// Why the tasks at these positions could be read only in part. They are rejected, with those that rest on them.
    pub unreadable: BTreeMap<usize, String>,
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
    pub task_id: TaskId,
    pub state: TaskState,
    pub agv_id: Option<AgvId>,
    pub reason: String,
    pub request_id: Option<RequestId>,
    pub late: bool,
    pub needs_operator: bool,
    pub stamp: Millis,
    pub group: Option<GroupId>,
    pub finish: Option<Millis>,
    pub shelf_location: Option<String>,
    pub try_again: bool,
    pub change_pending: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Load {
    #[default]
    Unknown,
    Empty,
    Shelf,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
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
            pose = Some(Self { point: from.towards(to, (left / length).min(1.0)), yaw: from.heading_to(to) });
            left -= length;
            if left <= 0.0 {
                break;
            }
        }
        pose
    }
}

/// A journal stores this as JSON, without what is measured.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct AgvStatus {
    pub agv_id: AgvId,
    pub activity: Activity,
    pub location: Option<String>,
    pub task_id: Option<TaskId>,
    pub finished_task_id: Option<TaskId>,
    #[serde(skip)]
    pub pose: Option<Pose>,
    #[serde(skip)]
    pub battery: Option<f64>,
    pub load: Load,
    #[serde(with = "BootId")]
    pub boot_id: Option<BootId>,
    /// Zero if the AGV does not number its statuses.
    pub sequence: u64,
    pub command_id: Option<CommandId>,
    pub outcome: Outcome,
    pub reason: String,
    /// Of the pose.
    #[serde(skip)]
    pub level: Option<String>,
    #[serde(skip)]
    pub can_wait: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CommandKind {
    #[default]
    Transport,
    Redirect,
    Abort,
    Charge,
    Park,
}

/// `StartCommand`. The state file stores this as JSON, so a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Command {
    pub agv_id: AgvId,
    pub task_id: TaskId,
    pub pickup: String,
    pub dropoff: String,
    pub start: Millis,
    pub earliest: Option<Millis>,
    pub id: CommandId,
    pub kind: CommandKind,
    #[serde(with = "empty_as_none")]
    pub shelf: Option<ShelfId>,
    pub charge_to: f64,
    #[serde(with = "BootId")]
    pub boot_id: Option<BootId>,
    pub wait_to_load: bool,
    pub wait_to_unload: bool,
}

impl Command {
    /// Whether a transport that has ended at `finish` did so just as its window opened.
    pub fn may_have_waited_for_window(&self, finish: Millis) -> bool {
        self.earliest.is_some_and(|earliest| finish <= earliest + Millis::SECOND)
    }
}

/// What an AGV is sent out for.
#[derive(Clone, Debug, PartialEq)]
pub enum OrderKind {
    Transport(TaskId),
    Charge,
    Park,
}

impl OrderKind {
    pub fn task_id(&self) -> Option<&TaskId> {
        match self {
            Self::Transport(id) => Some(id),
            Self::Charge | Self::Park => None,
        }
    }
}
