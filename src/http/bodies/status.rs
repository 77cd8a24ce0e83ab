//! `TaskStatus` as JSON.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::task::TaskBody;
use super::values::Date;
use crate::model::empty_as_none::write;
use crate::protocol::{TaskState, TaskStatus};
use crate::runtime::StoredTask;

/// `rejected` is about one request. A task that was already there goes on.
#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Accepted,
    Rejected,
    Started,
    Delivered,
    Cancelled,
    Failed,
}

impl From<TaskState> for State {
    fn from(state: TaskState) -> Self {
        match state {
            TaskState::Accepted => Self::Accepted,
            TaskState::Rejected => Self::Rejected,
            TaskState::Started => Self::Started,
            TaskState::Delivered => Self::Delivered,
            TaskState::Cancelled => Self::Cancelled,
            TaskState::Failed => Self::Failed,
        }
    }
}

/// The answer to a request, or news about a task. As in the message `TaskStatus`, text is empty where there is none.
#[derive(Serialize, ToSchema)]
pub struct Status {
    id: String,
    state: State,
    /// The AGV that has or had the task.
    agv_id: String,
    /// Why, in words. Empty when all is well.
    reason: String,
    /// The request that this answers.
    request_id: String,
    /// The task's group is late, or will be.
    late: bool,
    /// A person must see to it, as the reason says.
    needs_operator: bool,
    /// When this was true.
    stamp: Date,
    group: String,
    /// The end of unloading: planned while the task is open, and real once it is delivered. Null if it is not known.
    #[schema(required)]
    finish: Option<Date>,
    /// Where the shelf stands, once the task has ended.
    shelf_location: String,
    /// With `rejected`: the cause may pass, so send the request again later.
    try_again: bool,
    /// With `started`: an update or a cancel waits for the robot's word.
    change_pending: bool,
}

impl From<TaskStatus> for Status {
    fn from(status: TaskStatus) -> Self {
        Self {
            id: status.task_id.to_string(),
            state: status.state.into(),
            agv_id: write(&status.agv_id).into(),
            reason: status.reason,
            request_id: write(&status.request_id).into(),
            late: status.late,
            needs_operator: status.needs_operator,
            stamp: Date(status.stamp),
            group: write(&status.group).into(),
            finish: status.finish.map(Date),
            shelf_location: status.shelf_location.unwrap_or_default(),
            try_again: status.try_again,
            change_pending: status.change_pending,
        }
    }
}

/// A task's status, with the task itself.
#[derive(Serialize, ToSchema)]
pub struct TaskEntry {
    #[serde(flatten)]
    status: Status,
    /// The version in force, with its window on the clock. It can be changed and sent back by `PUT`.
    task: TaskBody,
}

impl From<StoredTask> for TaskEntry {
    fn from(StoredTask { task, status }: StoredTask) -> Self {
        Self { status: status.into(), task: TaskBody::of(&task, false) }
    }
}
