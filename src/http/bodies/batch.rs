//! The tasks of one request. As on the topic, a bad one is rejected alone.

use serde::Deserialize;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::task::TaskBody;
use super::values::{Name, parse_object};
use crate::model::{Millis, Task, TaskId, limits};
use crate::protocol::{TaskState, TaskStatus};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Tasks)]
pub struct Batch {
    /// Up to 100,000. One that cannot be read is rejected alone, if at least its id can.
    #[schema(value_type = Vec<TaskBody>)]
    tasks: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(try_from = "Box<RawValue>")]
enum Entry {
    Read(Task),
    Unreadable { id: TaskId, cause: String },
}

impl TryFrom<Box<RawValue>> for Entry {
    type Error = String;

    fn try_from(json: Box<RawValue>) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct OnlyId {
            id: Name,
        }
        // The line and column would count from the task's beginning, and so mislead.
        let without_line =
            |cause: String| cause.rsplit_once(" at line ").map_or(cause.clone(), |(cause, _)| cause.into());
        match parse_object::<TaskBody>(json.get()).map_err(without_line) {
            Ok(task) => Ok(Self::Read(task.into_task())),
            Err(cause) => match parse_object(json.get()) {
                Ok(OnlyId { id }) => Ok(Self::Unreadable { id: limits::clipped(id.into_text()).into(), cause }),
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

    pub fn split(self, now: Millis) -> (Vec<Task>, Unreadable) {
        let (mut tasks, mut rejections) = (Vec::new(), Vec::new());
        for entry in self.tasks {
            rejections.push(match entry {
                Entry::Read(task) => {
                    tasks.push(task);
                    None
                }
                Entry::Unreadable { id, cause } => Some(TaskStatus {
                    task_id: id,
                    state: TaskState::Rejected,
                    reason: cause,
                    stamp: now,
                    ..TaskStatus::default()
                }),
            });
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
