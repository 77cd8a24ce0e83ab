//! What can be wrong with an AGV. The `Display` of each variant completes a sentence that begins with the AGV.

use super::plausibility::Implausibility;
use crate::model::TaskId;

/// Why an AGV cannot be relied on to end what it is doing. Its task then needs an operator.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Trouble {
    /// Its order is lost or disputed, for this cause.
    #[error("{0}")]
    OrderInDoubt(String),
    #[error("has fallen silent")]
    Silent,
    #[error("sends statuses that contradict each other in turn, as if two robots had its id")]
    SharedId,
    /// This and the next have the AGV's own reason, which may be empty.
    #[error("is paused{}", after_a_colon(.0))]
    Paused(String),
    #[error("reports an error{}", after_a_colon(.0))]
    Error(String),
    #[error("reports a state that has no meaning")]
    UnknownState,
    #[error("does not confirm its command")]
    Unconfirmed,
    #[error("cannot be told that the clock was set, so it may wait for its window by the old time")]
    OldClock,
    #[error("makes no progress")]
    Stuck,
    #[error("does not charge: its battery level has stopped rising")]
    NotCharging,
}

fn after_a_colon(reason: &str) -> String {
    if reason.is_empty() { String::new() } else { format!(": {reason}") }
}

/// Why an AGV gets no work.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Unavailability {
    #[error("has not reported yet")]
    NotHeardYet,
    #[error(transparent)]
    InTrouble(Trouble),
    #[error("is being told to give up {0:?}, which is no longer its task")]
    BeingStopped(TaskId),
    #[error("goes on with {0:?}, which is no longer its task: stop it by hand")]
    CannotBeStopped(TaskId),
    #[error("is out of service")]
    OutOfService,
    #[error(transparent)]
    Implausible(Implausibility),
    #[error("has a shelf on board, but no task")]
    CarriesShelf,
    #[error("is overdue with its order")]
    Overdue,
    #[error("has too little charge for its next task, and no charger that it can use")]
    NoCharger,
    #[error("has named no known location")]
    NoLocation,
    #[error("rests after refusing or failing a command")]
    BackingOff,
    #[error("is busy with something else")]
    BusyUnasked,
    /// It charges by its own choice and reports no level, so nobody knows when it will be done.
    #[error("is charging")]
    ChargingUnasked,
}

impl Unavailability {
    /// Whether this is unlikely to pass unless somebody goes to the AGV.
    pub fn needs_operator(&self) -> bool {
        match self {
            Self::InTrouble(trouble) => !matches!(trouble, Trouble::Silent | Trouble::Paused(_)),
            Self::Implausible(doubt) => !matches!(
                doubt,
                Implausibility::BatteryJumped(..) | Implausibility::PoseJumped(_) | Implausibility::LevelJumped
            ),
            Self::CarriesShelf | Self::NoCharger | Self::CannotBeStopped(_) => true,
            _ => false,
        }
    }
}
