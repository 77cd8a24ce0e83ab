//! Why a task of a request is rejected. The `Display` of each variant is the reason that the client reads.

use crate::model::{AgvId, Millis, TaskId, limits};
use crate::protocol::TaskState;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Rejection {
    #[error("unknown action {0}")]
    UnknownAction(u8),
    #[error("request_id is longer than the limit of {} bytes", limits::ID_BYTES)]
    RequestIdTooLong,
    #[error("the request has more than the limit of {} tasks", limits::TASKS_PER_REQUEST)]
    RequestTooLarge,
    /// The task would be wrong on any site.
    #[error("{0}")]
    Malformed(String),
    #[error("the window is in Unix time, but the scheduler runs on simulated time: send it as relative")]
    WindowInUnixTime,
    #[error("the window ({0}) lies years in the past: to count from now, set relative")]
    WindowLongPast(Millis),
    /// A location is unknown or out of reach, or no AGV can do the task.
    #[error("{0}")]
    Impossible(String),
    #[error("after: the task is in, or waits for, a cycle of tasks that wait for each other")]
    CycleInRequest,

    #[error("the task cannot be stored: {0}")]
    NoRoomForTask(String),
    #[error("the update cannot be stored: {0}")]
    NoRoomForUpdate(String),
    #[error("the limit of {} open tasks is reached", limits::OPEN_TASKS)]
    TooManyOpenTasks,

    /// The shelf is unknown, or will not stand at the pickup.
    #[error("{0}")]
    ShelfNotThere(String),
    #[error("after: unknown task {0:?}")]
    UnknownPredecessor(TaskId),
    #[error("after: task {0:?} of the same request is rejected")]
    RejectedPredecessor(TaskId),
    #[error("task {first:?} of the same request, which was to move the shelf first, is rejected")]
    RejectedMove { first: TaskId, is_temporary: bool },
    #[error("after: task {:?} has ended as {}", .0, .1.name())]
    PredecessorNotDelivered(TaskId, TaskState),
    #[error("after: the task would be in a cycle of tasks that wait for each other")]
    CycleByUpdate,
    #[error("a task with this id and other content exists: send UPDATE to change it")]
    IdInUse,
    #[error("unknown task")]
    UnknownTask,
    #[error("unknown task: send SUBMIT to add it")]
    NothingToUpdate,
    #[error("the task has already ended as {}", .0.name())]
    AlreadyEnded(TaskState),

    #[error("the task has started, so its pickup, shelf and after can no longer change")]
    TooLateForThisUpdate,
    #[error("the task has started on {0:?}, which could not do it so")]
    AgvUnfitForUpdate(AgvId),
    #[error("the task has started on {0:?}, which cannot wait for the handshake of station {1:?}")]
    AgvCannotWait(AgvId, String),
    #[error("the task has started, and {0:?} has no free slot for its shelf")]
    NoFreeSlot(String),
    #[error("the task has started, and {0:?} takes no changes, as it does not echo command ids")]
    AgvTakesNoChanges(AgvId),
    #[error("the task needs an operator: call settle_task")]
    NeedsOperator,
    #[error("the task is being cancelled")]
    BeingCancelled,
    #[error("the robot has not yet answered the last change")]
    LastChangeUnanswered,
    #[error("a later request has replaced this one")]
    Replaced,
    #[error("the robot has refused: {0}")]
    RefusedByAgv(String),
    #[error("the shelf was delivered first")]
    DeliveredFirst,
    #[error("an operator has settled the task")]
    SettledFirst,
}

impl Rejection {
    /// Whether the cause may pass, so that the same request is worth sending again.
    pub fn is_temporary(&self) -> bool {
        matches!(
            self,
            Self::NoRoomForTask(_)
                | Self::NoRoomForUpdate(_)
                | Self::TooManyOpenTasks
                | Self::UnknownPredecessor(_)
                | Self::LastChangeUnanswered
                | Self::NoFreeSlot(_)
                | Self::RejectedMove { is_temporary: true, .. }
        )
    }

    /// Whether a client could learn something about a task or a shelf from it, such as that a task is delivered.
    /// Such a rejection must wait until that state is stored. A new variant does so unless it is listed here.
    pub fn tells_of_state(&self) -> bool {
        !matches!(
            self,
            Self::UnknownAction(_)
                | Self::RequestIdTooLong
                | Self::RequestTooLarge
                | Self::Malformed(_)
                | Self::WindowInUnixTime
                | Self::WindowLongPast(_)
                | Self::Impossible(_)
                | Self::CycleInRequest
                | Self::NoRoomForTask(_)
                | Self::NoRoomForUpdate(_)
                | Self::TooManyOpenTasks
        )
    }
}
