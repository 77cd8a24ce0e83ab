//! What keeps a task from being done. The `Display` of each variant is the reason that the client reads.

use std::fmt::Debug;
use std::sync::Arc;

use crate::dispatch::tasks::{Notice, Obstacle};
use crate::model::{AgvId, ShelfId, TaskId};

/// A reason names at most this many shelves or tasks.
pub const MOST_NAMED: usize = 10;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Hold {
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
    #[error("{dropoff:?} has no free slot, and no move is planned that clears it of {}", listed(.shelves))]
    NeverCleared { dropoff: String, shelves: Vec<ShelfId> },
    #[error(
        "the shelves {} must swap places, by the tasks {}: update one of these tasks to go to a free place, \
         and submit a move on from there",
        listed(.shelves), listed(.tasks)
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
    #[error("no AGV that can do it is available")]
    NoAgv,
}

impl Hold {
    /// Whether it may stay until a person does something.
    pub fn needs_operator(&self) -> bool {
        matches!(
            self,
            Self::Intruder(_)
                | Self::ShelfDisputed(_)
                | Self::OtherScheduler(_)
                | Self::Obstacle(Obstacle::Gone(_) | Obstacle::Impossible(_))
        )
    }

    pub fn notice(&self) -> Notice {
        Notice { reason: self.to_string(), needs_operator: self.needs_operator() }
    }
}

fn listed(names: &[impl Debug]) -> String {
    names.iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ")
}
