//! Why a task waits, is held up or is flagged. The `Display` of each variant is the reason that the client reads.

use std::sync::Arc;

use itertools::Itertools;

use super::devices::{DeviceKind, Outage};
use super::fleet::Trouble;
use super::tasks::Obstacle;
use crate::model::{AgvId, ShelfId, TaskId, limits, some_of};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum WaitReason {
    #[error(transparent)]
    Obstacle(Obstacle),
    #[error("{location:?} is closed{}", if .closure == .location { String::new() } else { format!(" by {:?}", .closure) })]
    Closed { location: String, closure: String },
    #[error("a closure cuts {0:?} off from the AGVs that can do it")]
    OutOfReach(String),
    #[error("AGV {agv:?} is in trouble and blocks {location:?}: get it going, or move it and take it out of service")]
    LocationBlocked { location: String, agv: AgvId },
    #[error(
        "AGV {agv:?} is out of service and blocks {location:?}: move it, and switch it off if it still names that place"
    )]
    BlockedByOutOfService { location: String, agv: AgvId },
    #[error("{dropoff:?} has no free slot, and no move is planned that clears it of {}", some_of(.shelves))]
    NeverCleared { dropoff: String, shelves: Vec<ShelfId> },
    #[error(
        "the shelves {} must swap places, by the tasks {}: update one of these tasks to go to a free place, \
         and submit a move on from there",
        some_of(.shelves), some_of(.tasks)
    )]
    Swap { shelves: Vec<ShelfId>, tasks: Vec<TaskId> },
    #[error(
        "{dropoff:?} has no free slot, and {clearing:?}, which would clear it, has to wait for this task: \
         change an after, or move a shelf to a free place first"
    )]
    ClearedOnlyAfterwards { dropoff: String, clearing: TaskId },
    #[error("it waits for {0:?}, which is held up for lack of a free slot")]
    Behind(TaskId),
    #[error("it waits for {0:?}, which is held up")]
    WaitsFor(TaskId),
    #[error("AGV {0:?} is still after its shelf: if that AGV does not stop, switch it off and take it out of service")]
    Intruder(AgvId),
    #[error("AGV {0:?} has set its shelf down elsewhere than was settled: find the shelf, and call set_shelf")]
    ShelfDisputed(AgvId),
    #[error("another scheduler, {0}, commands the same fleet: stop one of the two")]
    OtherScheduler(Arc<str>),
    #[error("it waits for {0} {1:?}")]
    Device(DeviceKind, String),
    #[error("it cannot go on while {}", .0.iter().take(limits::NAMES_SHOWN).join(", and "))]
    OutOfOrder(Vec<Outage>),
    #[error("station {0:?} has a handshake, and no AGV that could do it says in its status that it can_wait")]
    NoAgvCanWait(String),
    #[error("the fleet is on hold")]
    FleetOnHold,
    #[error("the fleet is being evacuated")]
    Evacuation,
    #[error("no AGV that can do it is available")]
    NoAgv,
    /// A quote cannot wait to see which of the two it is.
    #[error("no AGV that can do it is available now, or it waits for a task that is held up")]
    Unplanned,
    #[error("AGV {0:?} may have the shelf, and {1}")]
    AgvInTrouble(AgvId, Trouble),
    #[error("the robot is being told to put the shelf back")]
    CancelPending,
    #[error("the robot is being told of the update")]
    UpdatePending,
    /// Of a charging or parking stop.
    #[error("the robot is being told to stop")]
    StopPending,
}

impl WaitReason {
    /// Whether an AGV has to stand for it, and is not to blame.
    pub fn excuses_agv(&self) -> bool {
        !self.needs_operator() || matches!(self, Self::OutOfOrder(_))
    }

    /// Whether it may stay until a person does something. The task is then flagged.
    pub fn needs_operator(&self) -> bool {
        matches!(
            self,
            Self::AgvInTrouble(..)
                | Self::Intruder(_)
                | Self::OutOfOrder(_)
                | Self::ShelfDisputed(_)
                | Self::OtherScheduler(_)
                | Self::Obstacle(Obstacle::Gone(_) | Obstacle::Impossible(_))
        )
    }
}
