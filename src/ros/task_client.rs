//! Asks after the tasks that a client follows, as the news of a task's end can be lost.

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};
use std::time::{Duration, Instant};

use crate::model::{Task, TaskId};
use crate::protocol::{Action, Request, TaskStatus};

const QUIET_TIME: Duration = Duration::from_secs(10);
/// The answers to this many fit into the history of any DDS, so they are not lost in turn.
const TASKS_AT_ONCE: usize = 200;

/// Takes the tasks in turn, whenever there has been no news for a while.
pub struct Inquiry {
    request_id: String,
    due: Instant,
    /// The last task of the last query.
    asked_up_to: Option<TaskId>,
}

impl Inquiry {
    pub fn new() -> Self {
        let request_id = format!("inquiry-{:016x}", rand::random::<u64>());
        Self { request_id, due: Instant::now() + QUIET_TIME, asked_up_to: None }
    }

    pub fn is_answered_by(&self, status: &TaskStatus) -> bool {
        status.request_id.as_deref() == Some(&self.request_id)
    }

    /// Call this for each status of a followed task.
    pub fn hear(&mut self, status: &TaskStatus) {
        const AFTER_A_LOSS: Duration = Duration::from_millis(200);
        if !self.is_answered_by(status) {
            self.due = Instant::now() + QUIET_TIME;
        } else if status.state.has_ended() {
            // Where one end was missed, more usually were.
            self.due = Instant::now() + AFTER_A_LOSS;
        }
    }

    /// The query to send now, if one is due.
    pub fn query(&mut self, followed: &BTreeSet<TaskId>) -> Option<Request> {
        if followed.is_empty() || Instant::now() < self.due {
            return None;
        }
        self.due = Instant::now() + QUIET_TIME;
        let later = followed.range::<TaskId, _>((self.asked_up_to.as_ref().map_or(Unbounded, Excluded), Unbounded));
        let ids = later.chain(followed).take(TASKS_AT_ONCE.min(followed.len()));
        let tasks: Vec<Task> = ids.map(|id| Task { id: id.clone(), ..Task::default() }).collect();
        self.asked_up_to = tasks.last().map(|task| task.id.clone());
        Some(Request { action: Action::Query, tasks, relative: false, id: Some(self.request_id.as_str().into()) })
    }
}
