//! The tasks of one request. As on the topic, a bad one is rejected alone.

use serde::Deserialize;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::task::TaskBody;
use super::values::{Name, parse_object};
use crate::dispatch::{RejectedMoves, Rejection};
use crate::model::{Millis, Task, limits};
use crate::protocol::{Action, TaskState, TaskStatus};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Tasks)]
pub struct Batch {
    /// Up to 100,000. One that cannot be read is rejected alone, if at least its id can, or with the later moves of
    /// its shelf.
    #[schema(value_type = Vec<TaskBody>)]
    tasks: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(try_from = "Box<RawValue>")]
enum Entry {
    Read(Task),
    /// It has the id, and the shelf and the dropoff if those could be read.
    Unreadable {
        task: Task,
        cause: String,
    },
}

impl TryFrom<Box<RawValue>> for Entry {
    type Error = String;

    fn try_from(json: Box<RawValue>) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct OnlyId {
            id: Name,
        }
        let name_of = |key: &str| {
            let object: serde_json::Value = serde_json::from_str(json.get()).ok()?;
            Name::deserialize(object.get(key)?).ok().map(Name::into_text)
        };
        // The line and column would count from the task's beginning, and so mislead.
        let without_line =
            |cause: String| cause.rsplit_once(" at line ").map_or(cause.clone(), |(cause, _)| cause.into());
        match parse_object::<TaskBody>(json.get()).map_err(without_line) {
            Ok(task) => Ok(Self::Read(task.into_task())),
            Err(cause) => match parse_object(json.get()) {
                Ok(OnlyId { id }) => {
                    let id = limits::clipped(id.into_text()).into();
                    let (shelf, dropoff) = (name_of("shelf").map(Into::into), name_of("dropoff").unwrap_or_default());
                    Ok(Self::Unreadable { task: Task { id, shelf, dropoff, ..Task::default() }, cause })
                }
                Err(_) => Err(cause),
            },
        }
    }
}

/// The rejections of the tasks that could not be read, with a gap for each of the others.
pub struct Unreadable(Vec<Option<TaskStatus>>);

impl Batch {
    pub fn count(&self) -> usize {
        self.tasks.len()
    }

    /// The dispatcher never sees a task that cannot be read, so the new moves that rest on one are rejected here.
    pub fn split(self, action: Action, now: Millis) -> (Vec<Task>, Unreadable) {
        let (mut tasks, mut rejections) = (Vec::new(), Vec::new());
        let mut rejected_moves = RejectedMoves::default();
        for entry in self.tasks {
            let (task, reason) = match entry {
                Entry::Unreadable { task, cause } => (task, cause),
                Entry::Read(task) => match rejected_moves.before(&task, || true).filter(|_| action == Action::Submit) {
                    Some(first) => {
                        (task, Rejection::RejectedMove { first: first.clone(), is_temporary: false }.to_string())
                    }
                    None => {
                        tasks.push(task);
                        rejections.push(None);
                        continue;
                    }
                },
            };
            // Only a task whose shelf is not known can have been meant for any shelf that starts at its dropoff.
            let dropoff = if task.shelf.is_none() { task.dropoff } else { String::new() };
            rejected_moves.add(&task.id, task.shelf, dropoff);
            let state = TaskState::Rejected;
            rejections.push(Some(TaskStatus { task_id: task.id, state, reason, stamp: now, ..TaskStatus::default() }));
        }
        (tasks, Unreadable(rejections))
    }
}

impl Unreadable {
    /// Gives an answer for each task of the batch, from those to the tasks that could be read.
    pub fn merge_with(self, answers: impl IntoIterator<Item = TaskStatus>) -> impl Iterator<Item = TaskStatus> {
        let mut answers = answers.into_iter();
        self.0.into_iter().filter_map(move |rejection| rejection.or_else(|| answers.next()))
    }
}
