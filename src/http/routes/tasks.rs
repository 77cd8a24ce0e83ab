//! Submitting, reading, updating, cancelling and quoting tasks.

use axum::Json;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::dispatch::{Answer, Rejection};
use crate::http::bodies::{Batch, Status, TaskBody, TaskEntry, Text};
use crate::http::extract::{Body, Client, Id, Options, aside};
use crate::http::failure::{ErrorBody, Failure};
use crate::http::shared::Api;
use crate::model::{RequestId, Task, empty_as_none, limits, some_of};
use crate::protocol::{Action, Request};
use crate::runtime::{Event, Query};

/// The answers to more tasks than this are written out on another thread.
const SMALL_BATCH: usize = 100;

#[derive(Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum BatchAction {
    #[default]
    Submit,
    Update,
    Cancel,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct BatchOptions {
    /// `submit` by default. `update` replaces the whole of each task, and `cancel` needs only their ids.
    #[param(inline, nullable = false)]
    action: Option<BatchAction>,
    /// Comes back in each answer.
    #[param(inline, nullable = false)]
    request_id: Option<Text>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ChangeOptions {
    /// Comes back in each answer. With it, a late repeat of an old update does not undo a newer one.
    #[param(inline, nullable = false)]
    request_id: Option<Text>,
}

#[derive(Serialize, ToSchema)]
pub struct Answers {
    /// In the order of the request.
    tasks: Vec<Status>,
}

#[derive(Serialize, ToSchema)]
pub struct Quote {
    /// In the order of the request, each with the finish and the AGV that it would get.
    tasks: Vec<Status>,
    /// The open tasks that are on time now, and would be late.
    turning_late: Vec<String>,
}

/// Submit, update or cancel tasks
///
/// The answer comes once they are on disk. A repeat changes nothing, and gets each task's present state.
#[utoipa::path(post, path = "/api/v1/tasks", tag = "tasks", params(BatchOptions), request_body = Batch,
    responses((status = 200, description = "An answer for each task, also where some are rejected", body = Answers)))]
pub async fn send_tasks(
    State(api): State<Api>,
    client: Client,
    Options(options): Options<BatchOptions>,
    Body(batch): Body<Batch>,
) -> Result<Response, Failure> {
    let action = match options.action.unwrap_or_default() {
        BatchAction::Submit => Action::Submit,
        BatchAction::Update => Action::Update,
        BatchAction::Cancel => Action::Cancel,
    };
    let request = check_size(batch.into_request(action, request_id(options.request_id)))?;
    let is_small = request.tasks.len() <= SMALL_BATCH;
    let answers = call(&api, &client, request).await?;
    let respond =
        || Json(Answers { tasks: answers.into_iter().map(|answer| answer.status.into()).collect() }).into_response();
    if is_small { Ok(respond()) } else { aside(respond).await }
}

/// Get a task
#[utoipa::path(get, path = "/api/v1/tasks/{id}", tag = "tasks", params(("id" = Text, Path)), responses(
    (status = 200, description = "Its status, and the task itself", body = TaskEntry),
    (status = 404, description = "The task is unknown, or has ended so long ago that it is forgotten", body = ErrorBody)))]
pub async fn get_task(State(api): State<Api>, Id(id): Id) -> Result<Json<TaskEntry>, Failure> {
    let found = api.link.ask(|reply| Event::Query(Query::Task(id.into(), reply))).await?;
    Ok(Json(found.map_err(Failure::Unreadable)?.ok_or(Failure::Unknown("task"))?.into()))
}

/// Replace a task
///
/// The body needs no `id`. A started task is answered with `change_pending` until its robot has agreed.
#[utoipa::path(put, path = "/api/v1/tasks/{id}", tag = "tasks", params(("id" = Text, Path), ChangeOptions),
    request_body = TaskBody, responses(
    (status = 200, description = "Its status, which is `rejected` if the task goes on unchanged", body = Status),
    (status = 404, description = "The task is unknown", body = ErrorBody),
    (status = 422, description = "The body has another id than the path", body = ErrorBody)))]
pub async fn update_task(
    State(api): State<Api>,
    client: Client,
    Id(id): Id,
    Options(options): Options<ChangeOptions>,
    Body(task): Body<TaskBody>,
) -> Result<Json<Status>, Failure> {
    let task = task.into_task();
    if !task.id.is_empty() && task.id != &*id {
        return Err(Failure::Invalid("the body has another id than the path".into()));
    }
    change(&api, &client, Action::Update, Task { id: id.into(), ..task }, options).await
}

/// Cancel a task, or a charging or parking stop
///
/// A started task is answered with `change_pending` until its robot has stopped.
#[utoipa::path(delete, path = "/api/v1/tasks/{id}", tag = "tasks", params(("id" = Text, Path), ChangeOptions), responses(
    (status = 200, description = "Its status, which is `rejected` if it cannot be cancelled", body = Status),
    (status = 404, description = "The task is unknown", body = ErrorBody)))]
pub async fn cancel_task(
    State(api): State<Api>,
    client: Client,
    Id(id): Id,
    Options(options): Options<ChangeOptions>,
) -> Result<Json<Status>, Failure> {
    change(&api, &client, Action::Cancel, Task { id: id.into(), ..Task::default() }, options).await
}

/// Tell when tasks could be delivered
///
/// This changes nothing. It needs the token as it keeps a core busy.
#[utoipa::path(post, path = "/api/v1/quote", tag = "tasks", request_body = Batch,
    responses((status = 200, description = "What would happen if the tasks were submitted now", body = Quote)))]
pub async fn quote(State(api): State<Api>, _: Client, Body(batch): Body<Batch>) -> Result<Response, Failure> {
    let request = check_size(batch.into_request(Action::Submit, None))?;
    let quote = api.link.ask(|reply| Event::Query(Query::Quote(request, reply))).await?;
    aside(move || {
        let tasks = quote.tasks.into_iter().map(Status::from).collect();
        Json(Quote { tasks, turning_late: quote.turning_late.iter().map(ToString::to_string).collect() })
            .into_response()
    })
    .await
}

fn check_size(request: Request) -> Result<Request, Failure> {
    let too_many = || Failure::Malformed(Rejection::RequestTooLarge.to_string());
    Some(request).filter(|request| request.tasks.len() <= limits::TASKS_PER_REQUEST).ok_or_else(too_many)
}

fn request_id(given: Option<Text>) -> Option<RequestId> {
    empty_as_none::read(limits::clipped(given?.0))
}

async fn change(
    api: &Api,
    client: &Client,
    action: Action,
    task: Task,
    options: ChangeOptions,
) -> Result<Json<Status>, Failure> {
    let request =
        Request { action, tasks: vec![task], relative: true, id: request_id(options.request_id), ..Request::default() };
    let answer = call(api, client, request).await?.pop();
    let answer = answer.filter(|answer| !answer.is_of_unknown_task()).ok_or(Failure::Unknown("task"))?;
    Ok(Json(answer.status.into()))
}

/// What a person does on the page is logged. The requests of a warehouse system would drown the log.
async fn call(api: &Api, client: &Client, request: Request) -> Result<Vec<Answer>, Failure> {
    let logged = client.is_page.then(|| client.action(describe(request.action, &request.tasks)));
    let line = |answers: &Option<Vec<Answer>>| Some(format!("{}: {}", logged?, outcome(answers.as_deref())));
    api.link.ask_and_log(|reply| Event::Call(request, reply), line).await?.ok_or(Failure::MaybeStoredLater)
}

fn describe(action: Action, tasks: &[Task]) -> String {
    let ids = some_of(tasks.iter().map(|task| &task.id));
    match (action, tasks) {
        (Action::Update, [task]) => format!("update {ids}, with priority {}", task.priority),
        (Action::Update, _) => format!("update {ids}"),
        (Action::Cancel, _) => format!("cancel {ids}"),
        _ => format!("submit {ids}"),
    }
}

fn outcome(answers: Option<&[Answer]>) -> String {
    let Some(answers) = answers else { return "not stored yet".into() };
    match answers.iter().filter_map(|answer| answer.rejection.as_ref()).collect::<Vec<_>>()[..] {
        [] => "done".into(),
        [only] if answers.len() == 1 => format!("refused: {only}"),
        ref rejections => format!("{} of {} are rejected", rejections.len(), answers.len()),
    }
}
