//! A task that has not ended, with what the dispatcher has worked out about it.

use super::claims::Claim;
use super::record::{Revision, TaskKey, TaskRecord};
use super::trip::Trip;
use crate::dispatch::{Context, WaitReason};
use crate::model::{LocationId, Millis, Task, TaskId};
use crate::protocol::{TaskState, TaskStatus};
use crate::site::Warehouse;

/// Only `record` is stored. Others get to read an open task, and only `Tasks` changes one.
#[derive(Clone, Debug)]
pub struct OpenTask {
    pub record: TaskRecord,
    pub trip: Trip,
    /// When the plan expects it to end. `None` if it has no place in the plan, or its AGV is in trouble.
    pub finish: Option<Millis>,
    /// Since when the plans have given it no finish.
    pub unplanned_since: Option<Millis>,
    /// Whether clients have been told that its group will be late.
    pub is_late: bool,
    /// Why it needs an operator, as of the last review of its AGV.
    pub flag: Option<Box<WaitReason>>,
    /// What keeps it from being done, as of the last plan.
    pub hold: Option<Box<WaitReason>>,
    /// The tasks of its `after`. They may have ended since.
    pub(super) after: Vec<TaskKey>,
    /// The open tasks that move its shelf just before and just after it.
    pub(super) previous_move: Option<TaskKey>,
    pub(super) next_move: Option<TaskKey>,
    /// The tasks that have, or once had, this one in their `after`.
    pub(super) successors: Vec<TaskKey>,
}

impl OpenTask {
    pub(super) fn new(record: TaskRecord, trip: Trip) -> Self {
        Self {
            record,
            trip,
            finish: None,
            unplanned_since: None,
            is_late: false,
            flag: None,
            hold: None,
            after: Vec::new(),
            previous_move: None,
            next_move: None,
            successors: Vec::new(),
        }
    }

    pub fn key(&self) -> TaskKey {
        self.record.key
    }

    pub fn id(&self) -> &TaskId {
        &self.task().id
    }

    pub fn task(&self) -> &Task {
        self.record.task()
    }

    pub fn earliest(&self) -> Option<Millis> {
        self.record.version.earliest()
    }

    pub fn latest(&self) -> Option<Millis> {
        self.record.version.latest()
    }

    /// Its trip if its shelf stood at `pickup`.
    pub fn trip_from(&self, pickup: LocationId, warehouse: &Warehouse) -> Trip {
        Trip::between(self.task(), pickup, self.trip.dropoff, warehouse)
    }

    pub fn claim(&self) -> Claim {
        Claim { pickup: self.trip.takes_from, names_a_shelf: self.task().shelf.is_some() }
    }

    pub fn reason(&self) -> Option<&WaitReason> {
        self.flag.as_deref().or(self.hold.as_deref())
    }

    /// Whether a person must see to it, because of its AGV or of the site.
    pub fn is_flagged(&self) -> bool {
        self.reason().is_some_and(WaitReason::needs_operator)
    }

    /// Adds what its record does not tell.
    pub fn complete(&self, status: &mut TaskStatus) {
        status.late = self.is_late;
        status.finish = self.finish;
        status.needs_operator = self.is_flagged();
        status.reason = self.reason().map_or_else(|| self.record.reason.clone(), WaitReason::to_string);
    }

    pub fn is_waiting(&self) -> bool {
        self.record.state == TaskState::Accepted
    }

    /// How long after its deadline it is expected to end. `None` if it has no deadline.
    ///
    /// A new task is placed in haste, and a search often finds it a better place. So until a search has
    /// seen it, which `searched_up_to` tells, it counts as late only if no plan could avoid that.
    pub fn overrun(&self, searched_up_to: Revision, context: &Context) -> Option<Millis> {
        let latest = self.latest()?;
        let was_searched = self.key().0 <= searched_up_to;
        let plan_is_trusted = was_searched || self.is_late || !self.is_waiting();
        let least_work = if self.is_waiting() { context.warehouse.handling() } else { Millis::ZERO };
        let finish = self.finish.filter(|_| plan_is_trusted).unwrap_or(context.now + least_work);
        Some(finish - latest)
    }
}
