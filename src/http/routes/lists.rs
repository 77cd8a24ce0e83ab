//! The lists that come a page at a time.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::dispatch::{GroupView, ShelfView, TaskKey, TaskRecord, View};
use crate::http::bodies::{self, Date, TaskEntry};
use crate::http::extract::Options;
use crate::http::failure::Failure;
use crate::http::limits;
use crate::http::shared::Api;
use crate::model::GroupId;
use crate::protocol::{TaskState, TaskStatus};
use crate::runtime::StoredTask;

/// One look at the state examines so many tasks. A filter that few tasks pass takes several, with turns in between.
const TASKS_PER_LOOK: usize = 2_000;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct TaskFilter {
    #[param(inline, nullable = false)]
    state: Option<bodies::State>,
    /// Whether it is `accepted` or `started`.
    open: Option<bool>,
    group: Option<String>,
    shelf: Option<String>,
    /// The AGV that has or had the task.
    agv_id: Option<String>,
    late: Option<bool>,
    needs_operator: Option<bool>,
    /// Whether it waits with no place in the plan.
    unplanned: Option<bool>,
    /// Leaves out the tasks that had ended before this time, and so cannot have changed since.
    #[param(inline, nullable = false)]
    since: Option<Date>,
    /// The `next` of the page before.
    #[param(minimum = 0)]
    cursor: Option<i64>,
    /// 100 by default.
    #[param(minimum = 1, maximum = 1000)]
    limit: Option<usize>,
}

impl TaskFilter {
    fn admits_record(&self, record: &TaskRecord) -> bool {
        let is_named = |wanted: &Option<String>, name: Option<&str>| wanted.is_none() || wanted.as_deref() == name;
        let has_ended = record.state.has_ended();
        self.state.is_none_or(|state| state == record.state.into())
            && self.open.is_none_or(|is_open| is_open != has_ended)
            && self.since.is_none_or(|Date(since)| !has_ended || record.ended_at >= since)
            && is_named(&self.group, record.task().group.as_deref())
            && is_named(&self.shelf, record.task().shelf.as_deref())
            && is_named(&self.agv_id, record.agv.as_deref())
    }

    fn admits_status(&self, status: &TaskStatus) -> bool {
        let is_unplanned = status.state == TaskState::Accepted && status.finish.is_none();
        let flags =
            [(self.late, status.late), (self.needs_operator, status.needs_operator), (self.unplanned, is_unplanned)];
        flags.into_iter().all(|(wanted, is_set)| wanted.is_none_or(|wanted| wanted == is_set))
    }

    /// Up to `most` of the next tasks that pass. Also gives the last task that was examined, unless no other follows.
    fn scan(&self, view: View, after: TaskKey, most: usize) -> (Vec<StoredTask>, Option<TaskKey>) {
        let (mut found, mut last) = (Vec::new(), after);
        for (examined, record) in view.records_after(after).enumerate() {
            let status = self.admits_record(record).then(|| view.task_status(&record.task().id)).flatten();
            let status = status.filter(|status| self.admits_status(status));
            if examined == TASKS_PER_LOOK || status.is_some() && found.len() == most {
                return (found, Some(last));
            }
            found.extend(status.map(|status| StoredTask { task: record.version.with_absolute_window(), status }));
            last = record.key;
        }
        (found, None)
    }
}

#[derive(Serialize, ToSchema)]
pub struct TaskPage {
    tasks: Vec<TaskEntry>,
    /// The `cursor` for the next page, or null if this is the last.
    #[schema(required)]
    next: Option<u64>,
}

/// List tasks
///
/// Gives the open and the remembered tasks that pass all filters, in the order of their acceptance.
#[utoipa::path(get, path = "/api/v1/tasks", tag = "tasks", params(TaskFilter),
    responses((status = 200, description = "One page", body = TaskPage)))]
pub async fn list_tasks(
    State(api): State<Api>,
    Options(filter): Options<TaskFilter>,
) -> Result<Json<TaskPage>, Failure> {
    let limit = page_size(filter.limit)?;
    let cursor = filter.cursor.unwrap_or(0).try_into().map_err(|_| Failure::Malformed("cursor is negative".into()))?;
    let mut next = Some(TaskKey::from_number(cursor));
    let (filter, mut tasks) = (Arc::new(filter), Vec::new());
    while let Some(after) = next.filter(|_| tasks.len() < limit) {
        let (filter, most) = (filter.clone(), limit - tasks.len());
        let (found, last) = api.link.look(move |view| filter.scan(view, after, most)).await?;
        tasks.extend(found.into_iter().map(TaskEntry::from));
        next = last;
    }
    Ok(Json(TaskPage { tasks, next: next.map(TaskKey::number) }))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// The `next` of the page before.
    cursor: Option<String>,
    /// 100 by default.
    #[param(minimum = 1, maximum = 1000)]
    limit: Option<usize>,
}

#[derive(Serialize, ToSchema)]
pub struct Group {
    id: String,
    open_tasks: usize,
    /// It is late, or will be.
    late: bool,
    /// The first deadline of its open tasks.
    #[schema(required)]
    latest: Option<Date>,
    /// When its last task is planned to end. Null while one has no place in the plan.
    #[schema(required)]
    finish: Option<Date>,
}

#[derive(Serialize, ToSchema)]
pub struct GroupPage {
    groups: Vec<Group>,
    /// The `cursor` for the next page, or null if this is the last.
    #[schema(required)]
    next: Option<String>,
}

/// List the groups that have open tasks
#[utoipa::path(get, path = "/api/v1/groups", tag = "tasks", params(Paging),
    responses((status = 200, description = "One page, by name", body = GroupPage)))]
pub async fn list_groups(State(api): State<Api>, Options(paging): Options<Paging>) -> Result<Json<GroupPage>, Failure> {
    let (after, limit) = (paging.cursor.unwrap_or_default(), page_size(paging.limit)?);
    let group = |(id, group): (&GroupId, GroupView)| Group {
        id: id.to_string(),
        open_tasks: group.open_tasks,
        late: group.is_late,
        latest: group.latest.map(Date),
        finish: group.finish.map(Date),
    };
    let mut groups =
        api.link.look(move |view| view.groups_after(&after, limit + 1).into_iter().map(group).collect()).await?;
    let next = cut_to(&mut groups, limit).map(|last| last.id.clone());
    Ok(Json(GroupPage { groups, next }))
}

#[derive(Serialize, ToSchema)]
pub struct Shelf {
    id: String,
    /// While an AGV carries it, this is where it was picked up.
    location: String,
    /// The open task that moves it next, or empty.
    task_id: String,
}

#[derive(Serialize, ToSchema)]
pub struct ShelfPage {
    shelves: Vec<Shelf>,
    /// The `cursor` for the next page, or null if this is the last.
    #[schema(required)]
    next: Option<String>,
}

/// List the named shelves
#[utoipa::path(get, path = "/api/v1/shelves", tag = "site", params(Paging),
    responses((status = 200, description = "One page, by name", body = ShelfPage)))]
pub async fn list_shelves(
    State(api): State<Api>,
    Options(paging): Options<Paging>,
) -> Result<Json<ShelfPage>, Failure> {
    let (after, limit) = (paging.cursor.unwrap_or_default(), page_size(paging.limit)?);
    let shelf = |shelf: ShelfView| Shelf {
        id: shelf.id.to_string(),
        location: shelf.location.into(),
        task_id: shelf.next_task.map(ToString::to_string).unwrap_or_default(),
    };
    let mut shelves =
        api.link.look(move |view| view.shelves_after(&after, limit + 1).into_iter().map(shelf).collect()).await?;
    let next = cut_to(&mut shelves, limit).map(|last| last.id.clone());
    Ok(Json(ShelfPage { shelves, next }))
}

fn page_size(limit: Option<usize>) -> Result<usize, Failure> {
    let size = limit.unwrap_or(limits::USUAL_PAGE);
    let wrong = || Failure::Malformed(format!("limit is {size}, and must be from 1 to {}", limits::LARGEST_PAGE));
    (1..=limits::LARGEST_PAGE).contains(&size).then_some(size).ok_or_else(wrong)
}

/// Gives the last item of the page, if more would have followed it.
fn cut_to<T>(items: &mut Vec<T>, limit: usize) -> Option<&T> {
    let has_more = items.len() > limit;
    items.truncate(limit);
    items.last().filter(|_| has_more)
}
