//! What survives a restart. The state file holds these as JSON, so a new field needs a default.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::model::{Millis, Task};
use crate::protocol::{Command, TaskState};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Header {
    pub now: Millis,
    pub is_simulated_time: bool,
    pub is_paused: bool,
    pub last_command_id: u64,
    /// Counts tasks, and their turns with a shelf.
    pub last_number: u64,
}

/// A task as it was sent.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Version {
    pub task: Task,
    /// For a relative window, the moment that it counts from.
    pub origin: Option<Millis>,
    /// Whether that moment is only a stand-in, as there was no clock yet.
    pub awaits_clock: bool,
}

impl Version {
    pub fn earliest(&self) -> Option<Millis> {
        Some(self.task.earliest? + self.origin.unwrap_or_default())
    }

    pub fn latest(&self) -> Option<Millis> {
        Some(self.task.latest? + self.origin.unwrap_or_default())
    }

    pub fn on_the_clock(&self) -> Task {
        self.task.clone().shifted(self.origin.unwrap_or_default())
    }

    pub fn repeats(&self, other: &Self) -> bool {
        let has_window = self.task.earliest.is_some() || self.task.latest.is_some();
        self.task == other.task && (!has_window || self.origin.is_some() == other.origin.is_some())
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TaskRecord {
    pub number: u64,
    pub version: Version,
    /// What was submitted, if an update has replaced it.
    pub first_version: Option<Box<Version>>,
    /// The ids of the last requests that updated it.
    pub updates: Vec<String>,
    /// The number that the last update drew. 0 if there was none.
    pub update_number: u64,
    pub accepted_at: Millis,
    pub shelf_turn: u64,
    /// Where its shelf stands, if an operator has said so.
    pub moved_to: String,
    pub state: TaskState,
    pub agv: String,
    pub reason: String,
    /// How often each AGV has refused or failed it.
    pub refusals: BTreeMap<String, u32>,
    pub ended_at: Millis,
    pub ended_late: bool,
    pub shelf_location: String,
}

/// What a requester wants of a task that is under way, until its robot has agreed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Change {
    Cancel,
    Update(Box<Version>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wish {
    pub change: Change,
    pub request_id: String,
    /// The `REDIRECT` or `ABORT`, once it has gone out.
    pub command: Option<Command>,
}

/// A transport or a charge that a robot has been told to do.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Order {
    /// With the dropoff and the earliest of the last redirect, and its id.
    pub command: Command,
    pub is_confirmed: bool,
    pub wish: Option<Wish>,
    /// The robot's boot that the command was sent to.
    pub boot_id: u64,
    /// The robot already named this id as finished, from an earlier task that had it.
    pub reuses_id: bool,
    pub was_loaded: bool,
    /// Why the robot no longer has it, if it has not.
    pub lost: Option<String>,
    /// It stays lost whatever the robot says.
    pub is_disputed: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RobotRecord {
    pub is_out_of_service: bool,
    pub echoes_commands: bool,
    pub order: Option<Order>,
    /// The last order that an operator took from it, in case it turns out to be still at it.
    pub taken_away: Option<Order>,
    /// Fading sums of the driving time that it took, and that it should have taken.
    pub driven_seconds: f64,
    pub expected_seconds: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Saved {
    pub header: Header,
    pub tasks: Vec<TaskRecord>,
    pub robots: Vec<(String, RobotRecord)>,
    /// Each shelf's location.
    pub shelves: Vec<(String, String)>,
}

/// What differs from the state file, by id. `None` is to be deleted.
#[derive(Debug)]
pub struct Changes<'a> {
    pub header: &'a Header,
    pub tasks: Vec<(&'a str, Option<&'a TaskRecord>)>,
    pub robots: Vec<(&'a str, Option<&'a RobotRecord>)>,
    pub shelves: Vec<(&'a str, Option<&'a str>)>,
}

#[derive(Clone, Default)]
pub struct Dirty {
    pub header: bool,
    pub robots: BTreeSet<String>,
}
