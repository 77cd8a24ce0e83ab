//! What a simulated AGV does, step by step.

use crate::model::{LocationId, Millis, TaskId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepKind {
    EmptyTrip,
    Loading,
    LoadedTrip,
    Unloading,
    Charging,
}

/// One step that an AGV has taken, or is taking.
#[derive(Clone, Debug)]
pub struct TimedStep {
    pub kind: StepKind,
    /// For a charging stop, the name that its command gave it. Empty for an idle AGV that is evacuated.
    pub task_id: TaskId,
    pub from: LocationId,
    pub to: LocationId,
    pub began: Millis,
    pub ended: Millis,
    /// Whether it ended its task with the shelf at the dropoff. The unloading after an `ABORT` does not.
    pub delivers: bool,
}

impl TimedStep {
    pub fn is_dwell(&self) -> bool {
        matches!(self.kind, StepKind::Loading | StepKind::Unloading)
    }
}
