//! The tasks that have ended. They are remembered for a while, so that a repeated request is recognised.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::record::TaskRecord;
use crate::model::{Millis, TaskId, limits};

#[derive(Default)]
pub struct History {
    records: FxHashMap<TaskId, Box<TaskRecord>>,
    oldest_first: VecDeque<TaskId>,
}

impl History {
    pub fn get(&self, id: &TaskId) -> Option<&TaskRecord> {
        self.records.get(id).map(Box::as_ref)
    }

    pub fn newest_first(&self) -> impl Iterator<Item = &TaskRecord> {
        self.oldest_first.iter().rev().map(|id| self.records[id].as_ref())
    }

    pub fn push(&mut self, record: TaskRecord) {
        let id = record.task().id.clone();
        if self.records.insert(id.clone(), Box::new(record)).is_none() {
            self.oldest_first.push_back(id);
        }
    }

    /// Forgets the oldest task, if it ended before `ended_before` or there are too many. Gives its record.
    pub fn pop_expired(&mut self, ended_before: Millis) -> Option<Box<TaskRecord>> {
        let oldest = &self.records[self.oldest_first.front()?];
        if oldest.ended_at >= ended_before && self.records.len() <= limits::ENDED_TASKS {
            return None;
        }
        self.records.remove(&self.oldest_first.pop_front()?)
    }

    pub fn follow_clock(&mut self, clock_steps: Millis) {
        self.records.values_mut().for_each(|record| record.follow_clock(clock_steps));
    }
}
