//! Copies of the tasks, on which other threads plan and quote.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::history::History;
use super::{OpenTask, TaskKey, Tasks};
use crate::model::TaskId;

/// The tasks that have changed while a copy made a plan.
pub struct Missed {
    /// These do not have the copy's finish, lateness and hold.
    pub touched: FxHashSet<TaskKey>,
    /// Those of them whose place in the copy's plan no longer holds.
    pub outdated: FxHashSet<TaskKey>,
}

impl Tasks {
    /// Of the ended tasks, which may be very many, the copy has only those of `needed`. Its thread must call
    /// [`Self::complete_copy`] first.
    pub fn copy<'a>(&self, needed: impl Iterator<Item = &'a TaskId>) -> Self {
        let mut ended = History::default();
        needed.filter_map(|id| self.ended.get(id)).for_each(|record| ended.push(record.clone()));
        Self {
            open: self.open.unindexed_copy(),
            ended,
            ids: BTreeMap::new(),
            shelves: self.shelves.clone(),
            claims: self.claims.clone(),
            groups: self.groups.clone(),
            revision: self.revision,
            clock_steps: self.clock_steps,
            unsaved: BTreeSet::new(),
        }
    }

    pub fn complete_copy(&mut self) {
        self.open.index_ids();
    }

    pub fn await_copy(&mut self) {
        self.open.await_copy();
    }

    /// Takes what a copy's plan says of each task. `None`, and nothing is taken, if all may have changed meanwhile.
    pub fn take_plan_of(&mut self, copy: &mut Self) -> Option<Missed> {
        let touched = self.open.take_tasks_of(&mut copy.open)?;
        let is_same_job = |now: &OpenTask, then: &OpenTask| {
            let has_same_record =
                now.record.updated_in == then.record.updated_in && now.record.refusals == then.record.refusals;
            now.is_waiting() && has_same_record && now.trip.pickup == then.trip.pickup
        };
        let holds = |key| self.open.get(key).zip(copy.open.get(key)).is_some_and(|(now, then)| is_same_job(now, then));
        let outdated = touched.iter().copied().filter(|&key| !holds(key)).collect();
        Some(Missed { touched, outdated })
    }
}
