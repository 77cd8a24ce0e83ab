//! What is stored of a task. The state file holds these types as JSON, so a new field needs a default.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::model::{AbsoluteBounds, AgvId, Millis, RequestId, Task, empty_as_none, limits};
use crate::protocol::{TaskState, TaskStatus};

/// Counts up by one whenever a task is accepted or updated, and so puts those events in order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Revision(u64);

impl Revision {
    pub(super) fn advance(&mut self) -> Self {
        self.0 += 1;
        *self
    }
}

/// The dispatcher's own handle for a task: the revision that accepted it. Unlike an id, it is never used again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TaskKey(pub(super) Revision);

impl TaskKey {
    pub fn accepted_in(self) -> Revision {
        self.0
    }

    /// Clients page through the tasks by these numbers. Zero comes before all tasks.
    pub fn from_number(number: u64) -> Self {
        Self(Revision(number))
    }

    pub fn number(self) -> u64 {
        self.0.0
    }
}

/// A task as one request gave it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TaskVersion {
    pub task: Task,
    /// If the window was sent as relative, the moment that it counts from.
    pub origin: Option<Millis>,
    /// The request came before there was a clock, so `origin` is a stand-in until there is one.
    pub awaits_clock: bool,
}

impl TaskVersion {
    /// `origin` is the present, if the task's request is relative.
    pub fn new(mut task: Task, origin: Option<Millis>, has_clock: bool) -> Self {
        let is_all_absolute = task.absolute.take_if(|bounds| *bounds == AbsoluteBounds::All).is_some();
        let origin = origin.filter(|_| !is_all_absolute);
        Self { task, origin, awaits_clock: origin.is_some() && !has_clock }
    }

    pub fn earliest(&self) -> Option<Millis> {
        let [earliest, _] = self.task.window_from(self.origin.unwrap_or_default());
        earliest
    }

    pub fn latest(&self) -> Option<Millis> {
        let [_, latest] = self.task.window_from(self.origin.unwrap_or_default());
        latest
    }

    pub fn with_absolute_window(&self) -> Task {
        self.task.clone().shifted(self.origin.unwrap_or_default())
    }

    /// Whether both were written alike. A relative window that comes again later is still the same window.
    pub fn repeats(&self, other: &Self) -> bool {
        self.task == other.task && self.has_relative_window() == other.has_relative_window()
    }

    pub fn has_relative_window(&self) -> bool {
        self.origin.is_some() && (self.task.earliest.is_some() || self.task.latest.is_some())
    }

    pub fn has_relative_earliest(&self) -> bool {
        self.origin.is_some() && self.task.absolute != Some(AbsoluteBounds::Earliest)
    }

    /// The first time has come, `step` after the stand-in. Tells whether this version was waiting for it.
    pub fn start_clock(&mut self, step: Millis) -> bool {
        let was_waiting = std::mem::take(&mut self.awaits_clock);
        if was_waiting {
            self.shift_origin(step);
        }
        was_waiting
    }

    /// Moves a relative window by `step`. An absolute one stays.
    pub fn shift_origin(&mut self, step: Millis) {
        self.origin = self.origin.map(|origin| origin + step);
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TaskRecord {
    #[serde(rename = "number")]
    pub key: TaskKey,
    /// The version in force.
    pub version: TaskVersion,
    /// The version that was submitted, if an update has replaced it. It tells a late repeat of the `SUBMIT`.
    pub first_version: Option<Box<TaskVersion>>,
    /// The fingerprints of the last updates, the newest first.
    pub updates: Vec<String>,
    /// The revision of the last update. Zero if there was none.
    #[serde(rename = "update_number")]
    pub updated_in: Revision,
    pub accepted_at: Millis,
    /// The moves of one shelf happen in this order: that in which their tasks first named the shelf.
    pub shelf_turn: Revision,
    /// Where an operator has found its shelf. This replaces the task's own pickup.
    #[serde(with = "empty_as_none")]
    pub moved_to: Option<String>,
    pub state: TaskState,
    /// The AGV that has started it.
    #[serde(with = "empty_as_none")]
    pub agv: Option<AgvId>,
    pub reason: String,
    /// How often each AGV has refused or failed it.
    pub refusals: BTreeMap<AgvId, u32>,
    pub ended_at: Millis,
    pub ended_late: bool,
    /// Where its shelf stood when it ended.
    #[serde(with = "empty_as_none")]
    pub shelf_location: Option<String>,
    /// The sum of the clock's steps that its times have followed. A step then needs no row to be written again.
    pub clock_steps: Millis,
}

impl TaskRecord {
    pub fn task(&self) -> &Task {
        &self.version.task
    }

    /// Brings its times up to date with a clock that has been set by `clock_steps` in all. While the task is open, a
    /// relative window keeps its distance from now, and an absolute one stays.
    pub fn follow_clock(&mut self, clock_steps: Millis) {
        let step = clock_steps - std::mem::replace(&mut self.clock_steps, clock_steps);
        if self.state.has_ended() {
            self.ended_at += step;
        } else {
            self.version.shift_origin(step);
            self.accepted_at += step;
        }
    }

    /// The locations that it names.
    pub fn locations(&self) -> impl Iterator<Item = &str> {
        [self.moved_to.as_deref(), self.task().pickup.as_deref(), Some(&self.task().dropoff)].into_iter().flatten()
    }

    pub fn refusals_by(&self, agv: &AgvId) -> u32 {
        self.refusals.get(agv).copied().unwrap_or(0)
    }

    pub fn was_submitted_as(&self, version: &TaskVersion) -> bool {
        self.version.repeats(version) || self.first_version.as_ref().is_some_and(|first| first.repeats(version))
    }

    pub fn has_had_update(&self, version: &TaskVersion, request_id: Option<&RequestId>) -> bool {
        request_id.is_some_and(|request_id| self.updates.contains(&fingerprint(version, request_id)))
    }

    pub(super) fn remember_update(&mut self, version: &TaskVersion, request_id: &RequestId) {
        self.updates.insert(0, fingerprint(version, request_id));
        self.updates.truncate(limits::UPDATES_REMEMBERED);
    }

    /// The status as far as the record tells it. For an open task, the plan and its AGV have more to add.
    pub fn status(&self, now: Millis) -> TaskStatus {
        TaskStatus {
            task_id: self.task().id.clone(),
            state: self.state,
            agv_id: self.agv.clone(),
            reason: self.reason.clone(),
            late: self.ended_late,
            stamp: now,
            group: self.task().group.clone(),
            finish: (self.state == TaskState::Delivered).then_some(self.ended_at),
            shelf_location: self.shelf_location.clone(),
            ..TaskStatus::default()
        }
    }
}

/// Tells a late repeat of an update from a new update. It includes the content, as a client may
/// use one request id for everything.
fn fingerprint(version: &TaskVersion, request_id: &RequestId) -> String {
    let content = serde_json::to_vec(&version.task).expect("a task is plain data");
    // The fingerprint is stored, so its hash must not change between releases. This is FNV-1a.
    let hash = content
        .iter()
        .fold(0xcbf2_9ce4_8422_2325_u64, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    format!("{hash:016x} {request_id}")
}
