//! The tasks of one request. As on the topic, a bad one is rejected alone.

use serde::Deserialize;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::task::TaskBody;
use super::values::{Name, parse_object};
use crate::model::{RequestId, Task, limits};
use crate::protocol::{Action, Request};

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
struct Entry {
    task: Task,
    /// Why it has only its id, and the shelf and the dropoff if those could be read.
    fault: Option<String>,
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
            Ok(task) => Ok(Self { task: task.into_task(), fault: None }),
            Err(cause) => match parse_object(json.get()) {
                Ok(OnlyId { id }) => {
                    let id = limits::clipped(id.into_text()).into();
                    let (shelf, dropoff) = (name_of("shelf").map(Into::into), name_of("dropoff").unwrap_or_default());
                    Ok(Self { task: Task { id, shelf, dropoff, ..Task::default() }, fault: Some(cause) })
                }
                Err(_) => Err(cause),
            },
        }
    }
}

impl Batch {
    pub fn into_request(self, action: Action, id: Option<RequestId>) -> Request {
        let mut request = Request { action, relative: true, id, ..Request::default() };
        for (position, Entry { task, fault }) in self.tasks.into_iter().enumerate() {
            request.tasks.push(task);
            request.unreadable.extend(fault.map(|fault| (position, fault)));
        }
        request
    }
}
