//! An operator who reads the live page, and walks to each flagged task.

use crate::model::{Millis, TaskId};

/// The walk takes longer than any message does.
const WALK: Millis = Millis::from_whole_seconds(15);

#[derive(Default)]
pub struct Operator {
    /// The tasks that the operator is on the way to, with the time of arrival.
    visits: Vec<(Millis, TaskId)>,
}

impl Operator {
    /// Gives the task that the operator has reached now, if any.
    pub fn next_visit(&mut self, flagged: &[&TaskId], now: Millis) -> Option<TaskId> {
        self.visits.retain(|(_, id)| flagged.contains(&id));
        for &id in flagged {
            if self.visits.iter().all(|(_, other)| other != id) {
                self.visits.push((now + WALK, id.clone()));
            }
        }
        let index = self.visits.iter().position(|&(arrival, _)| arrival <= now)?;
        Some(self.visits.remove(index).1)
    }
}
