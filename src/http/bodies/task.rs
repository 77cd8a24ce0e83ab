//! A task, as a client sends it and gets it back.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::values::{Date, Name, Names, Priority, Time};
use crate::model::{AbsoluteBounds, Millis, Task, empty_as_none};

/// One shelf transport, with the keys that it has in a scenario. It needs `id`, `dropoff`, and `pickup` or `shelf`.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Task, examples(json!({"id": "order-17", "pickup": "rack1", "dropoff": "dock2", "latest": 600})))]
pub struct TaskBody {
    /// Names the task from then on.
    id: Option<Name>,
    /// The location where the shelf is loaded. By default, wherever `shelf` then stands.
    pickup: Option<Name>,
    /// The location where the shelf is unloaded.
    dropoff: Option<Name>,
    /// Unloading ends no sooner than this.
    earliest: Option<Time>,
    /// Unloading should end by this time.
    latest: Option<Time>,
    /// A group is as late as its latest task.
    group: Option<Name>,
    /// The shelf that moves. Moves of one shelf happen in the order in which they were accepted.
    shelf: Option<Name>,
    /// The tasks that must be delivered before this one starts.
    after: Option<Names>,
    /// A higher one goes first where that makes no group late.
    priority: Option<Priority>,
    /// The capabilities that its AGV must have.
    needs: Option<Names>,
    /// The only AGV that may do it.
    agv: Option<Name>,
}

impl TaskBody {
    /// The window is in seconds from now if it `is_relative`, and otherwise on the clock.
    pub fn of(task: &Task, is_relative: bool) -> Self {
        let time = |time: Millis| if is_relative { Time::Seconds(time.seconds()) } else { Time::Date(Date(time)) };
        Self {
            id: Some(Name::of(&task.id)),
            pickup: task.pickup.as_deref().map(Name::of),
            dropoff: Some(Name::of(&task.dropoff)),
            earliest: task.earliest.map(time),
            latest: task.latest.map(time),
            group: task.group.as_deref().map(Name::of),
            shelf: task.shelf.as_deref().map(Name::of),
            after: Some(Names::List(task.after.iter().map(|id| Name::of(id)).collect())),
            priority: Some(Priority(task.priority)),
            needs: Some(Names::List(task.needs.iter().map(|need| Name::of(need)).collect())),
            agv: task.agv.as_deref().map(Name::of),
        }
    }

    /// The task for a relative request.
    pub fn into_task(self) -> Task {
        let text = |name: Option<Name>| name.map(Name::into_text).unwrap_or_default();
        let texts = |names: Option<Names>| names.map(Names::into_texts).unwrap_or_default();
        let absolute = match (self.earliest, self.latest) {
            (Some(Time::Date(_)), Some(Time::Seconds(_))) => Some(AbsoluteBounds::Earliest),
            (Some(Time::Seconds(_)), Some(Time::Date(_))) => Some(AbsoluteBounds::Latest),
            (Some(Time::Date(_)), _) | (_, Some(Time::Date(_))) => Some(AbsoluteBounds::All),
            _ => None,
        };
        Task {
            id: text(self.id).into(),
            pickup: empty_as_none::read(text(self.pickup)),
            dropoff: text(self.dropoff),
            earliest: self.earliest.map(Time::millis),
            latest: self.latest.map(Time::millis),
            group: empty_as_none::read(text(self.group)),
            shelf: empty_as_none::read(text(self.shelf)),
            after: texts(self.after).into_iter().map(Into::into).collect(),
            priority: self.priority.map_or(0, |Priority(priority)| priority),
            needs: texts(self.needs),
            agv: empty_as_none::read(text(self.agv)),
            absolute,
        }
    }
}
