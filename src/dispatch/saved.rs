//! What survives a restart. The plan does not: it is made anew.

use serde::{Deserialize, Serialize};

use super::fleet::AgvRecord;
use super::listing::{Listing, LocationList, OtherSite};
use super::tasks::{Revision, TaskRecord};
use crate::model::{AgvId, Millis, ShelfId, TaskId};
use crate::protocol::{CommandId, DeviceClaim, EvacuationPlaces, FleetMode};
use crate::site::Closure;

/// The state file holds this as JSON, so a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Header {
    pub now: Millis,
    pub is_simulated_time: bool,
    pub is_paused: bool,
    pub mode: FleetMode,
    pub evacuation: EvacuationPlaces,
    pub last_command_id: CommandId,
    #[serde(rename = "last_number")]
    pub revision: Revision,
    /// The sum of all steps by which the clock has been set.
    pub clock_steps: Millis,
    pub device_claims: Vec<DeviceClaim>,
    pub last_transfer_id: u64,
}

/// All that the state file holds.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Saved {
    pub header: Header,
    pub tasks: Vec<TaskRecord>,
    pub agvs: Vec<(AgvId, AgvRecord)>,
    /// The name of each shelf's location.
    pub shelves: Vec<(ShelfId, String)>,
    pub closures: Vec<Closure>,
    /// Of the last scenario.
    pub locations: LocationList,
    /// `None` in a new file, and in one of format 1.
    pub listing: Option<Listing>,
}

/// What differs from the state file. `None` means that the row is to be deleted.
#[derive(Debug)]
pub struct Changes<'a> {
    pub header: Header,
    pub tasks: Vec<(&'a TaskId, Option<&'a TaskRecord>)>,
    pub agvs: Vec<(&'a AgvId, Option<&'a AgvRecord>)>,
    pub shelves: Vec<(&'a ShelfId, Option<&'a str>)>,
    /// These two are `None` if they have not changed.
    pub closures: Option<&'a [Closure]>,
    pub scenario: Option<(LocationList, Listing)>,
}

/// Why a saved state cannot be resumed. The `Display` completes a sentence about the state file.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum RestoreError {
    #[error("has open tasks on {}, which use_sim_time does not select", if *.was_simulated { "simulated time" } else { "the system clock" })]
    OtherClock { was_simulated: bool },
    #[error("is for another site: {0}")]
    OtherSite(#[from] OtherSite),
    #[error("is damaged: task {0:?} has no pickup")]
    NoPickup(TaskId),
    #[error("has closures that cannot be applied: {0}")]
    BadClosures(String),
    #[error("is damaged: task {0:?} has started, but no AGV has it")]
    StartedWithoutAgv(TaskId),
}
