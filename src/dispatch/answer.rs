//! The answer to one task of a request, for a client that waits for it.

use super::{Rejection, View};
use crate::protocol::{TaskState, TaskStatus};

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub status: TaskStatus,
    pub rejection: Option<Rejection>,
}

impl Answer {
    /// Whether it must wait until the state is stored.
    pub fn tells_of_state(&self) -> bool {
        self.rejection.as_ref().is_none_or(Rejection::tells_of_state)
    }

    pub fn is_of_unknown_task(&self) -> bool {
        matches!(self.rejection, Some(Rejection::UnknownTask | Rejection::NothingToUpdate))
    }

    /// Adds what has been planned for an accepted task since its request was read.
    pub fn add_plan(&mut self, view: View) {
        let answer = &mut self.status;
        let is_accepted = answer.state == TaskState::Accepted;
        let Some(present) = is_accepted.then(|| view.task_status(&answer.task_id)).flatten() else { return };
        if present.state == TaskState::Accepted {
            *answer = TaskStatus { request_id: answer.request_id.take(), ..present };
        } else {
            answer.finish = present.finish;
            answer.late = present.late;
        }
    }
}
