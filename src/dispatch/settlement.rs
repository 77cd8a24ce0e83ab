//! Judges an operator's decision on a started task, and names why any of an operator's commands may fail.

use super::Facts;
use super::fleet::{AgvKey, Change, Order};
use super::tasks::TaskKey;
use crate::model::{AgvId, LocationId, TaskId, limits};
use crate::protocol::{CommandKind, TaskState};

/// The reason of a task that an operator has ended.
pub const SETTLED: &str = "settled by an operator";

/// An operator's decision on a started task.
#[derive(Clone, Debug)]
pub struct Settlement {
    pub task_id: TaskId,
    pub verdict: Verdict,
    /// Where the shelf stands. It may be left out for a shelf that was never loaded, or is delivered.
    pub shelf_location: Option<String>,
    /// Settle the task even if its AGV may be at work on it, or may yet start.
    pub is_forced: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Retry,
    Delivered,
    Cancelled,
    Failed,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum OperatorError {
    #[error("unknown AGV {0:?}")]
    UnknownAgv(AgvId),
    #[error("unknown task")]
    UnknownTask,
    #[error("only a started task can be settled, and this one is {}", .0.name())]
    NotStarted(TaskState),
    #[error("AGV {0:?} is at work on the task: stop it first, or set force")]
    AgvAtWork(AgvId),
    #[error("AGV {0:?} has just been sent its command, and may yet start: switch it off first, or set force")]
    AgvMayYetStart(AgvId),
    #[error(
        "a cancel of the task is pending, so it cannot be planned again: settle it as cancelled, and submit it anew"
    )]
    CancelPending,
    #[error("the shelf was loaded, so shelf_location must say where it stands")]
    ShelfLocationMissing,
    #[error("a delivered shelf stands at {dropoff:?}, not at {given:?}")]
    NotAtDropoff { dropoff: String, given: String },
    #[error("an update was under way, so shelf_location must be {old:?} or {new:?}")]
    AtNeitherDropoff { old: String, new: String },
    /// The site has no such location, or the task cannot be done from there.
    #[error("{0}")]
    BadLocation(String),
    /// The site has no such location, lane or area.
    #[error("{0}")]
    NoSuchPart(String),
    #[error("the limit of {} closures is reached", limits::CLOSURES)]
    TooManyClosures,
    #[error("the name {0:?} is that of another closure: choose another name, or reopen that one first")]
    ClosureNameInUse(String),
    #[error("{0:?} is not closed")]
    NotClosed(String),
    #[error("the scenario stays as it was: {0}")]
    BadScenario(String),
    #[error("the closures hold, but the travel times could not be computed anew: {0}")]
    NoTravelTimes(String),
    #[error("the name of a shelf has 1 to {} bytes", limits::ID_BYTES)]
    BadShelfName,
    #[error("unknown shelf")]
    UnknownShelf,
    #[error("task {0:?} is moving the shelf: settle that task instead")]
    ShelfUnderWay(TaskId),
    #[error("task {0:?} is to move the shelf: cancel that task first")]
    ShelfHasMove(TaskId),
    /// Stands in for an error that would tell of a task's state before that is stored.
    #[error("that cannot be done now, and the state file cannot be written")]
    StateNotStored,
}

impl OperatorError {
    /// Whether it tells something about a task. Such an error is only given once the task's state is stored.
    pub fn tells_of_state(&self) -> bool {
        !matches!(self, Self::UnknownAgv(_) | Self::NoSuchPart(_) | Self::BadScenario(_) | Self::BadShelfName)
    }
}

/// A settlement that can be carried out.
pub struct Approved {
    pub task: TaskKey,
    pub agv: AgvKey,
    pub shelf_at: LocationId,
    /// The shelf is at the dropoff of a `REDIRECT`, which the AGV must have accepted without being heard.
    pub was_redirected: bool,
}

pub fn check(settlement: &Settlement, facts: Facts) -> Result<Approved, OperatorError> {
    let record = facts.tasks.record(&settlement.task_id).ok_or(OperatorError::UnknownTask)?;
    let task = facts.tasks.open().get(record.key);
    let (task, agv) =
        task.and_then(|task| Some((task, facts.agv_of(task)?))).ok_or(OperatorError::NotStarted(record.state))?;
    let state = &facts.fleet[agv];
    if !settlement.is_forced && !state.is_in_trouble(facts.context) {
        return Err(OperatorError::AgvAtWork(state.id().clone()));
    }
    if !settlement.is_forced && state.may_yet_start(facts.context) {
        return Err(OperatorError::AgvMayYetStart(state.id().clone()));
    }
    let order = state.order().expect("a started task is the order of its AGV");
    if settlement.verdict == Verdict::Retry && state.requested_change() == Some(&Change::Cancel) {
        return Err(OperatorError::CancelPending);
    }
    let given = settlement.shelf_location.as_deref();
    let find = |name| facts.context.site().locations.find(name).map_err(OperatorError::BadLocation);
    let is_delivered = settlement.verdict == Verdict::Delivered;
    // In a dispute, the task may have another dropoff than the order, and the shelf may be at either.
    let is_at_own_dropoff = order.is_disputed() && given == Some(&task.task().dropoff);
    let was_redirected = is_delivered && !is_at_own_dropoff && is_at_new_dropoff(order, given, facts)?;
    let shelf_at = match given {
        Some(name) if name == task.task().dropoff => task.trip.dropoff,
        None if is_delivered => task.trip.dropoff,
        Some(name) => find(name)?,
        None if order.was_loaded() => return Err(OperatorError::ShelfLocationMissing),
        None => task.trip.pickup,
    };
    Ok(Approved { task: task.key(), agv, shelf_at, was_redirected })
}

/// If a `REDIRECT` is unanswered, the shelf may be at either dropoff, and the operator must say at which.
fn is_at_new_dropoff(order: &Order, given: Option<&str>, facts: Facts) -> Result<bool, OperatorError> {
    let locations = &facts.context.site().locations;
    let old = order.command.dropoff.as_str();
    let redirect = order.change_command().filter(|sent| sent.kind == CommandKind::Redirect && sent.dropoff != old);
    match (redirect.map(|redirect| redirect.dropoff.as_str()), given) {
        (_, Some(given)) if locations.serves(old, given) => Ok(false),
        (None, None) => Ok(false),
        (None, Some(given)) => Err(OperatorError::NotAtDropoff { dropoff: old.into(), given: given.into() }),
        (Some(new), Some(given)) if locations.serves(new, given) => Ok(true),
        (Some(new), _) => Err(OperatorError::AtNeitherDropoff { old: old.into(), new: new.into() }),
    }
}
