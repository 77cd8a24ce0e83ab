//! An operator's commands, each of which is logged.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::dispatch::{OperatorError, Settlement, Verdict};
use crate::http::bodies::{Name, Text};
use crate::http::extract::{Body, Client, Id, aside};
use crate::http::failure::{ErrorBody, Failure};
use crate::http::shared::Api;
use crate::model::empty_as_none;
use crate::runtime::{Applied, Event, OperatorCommand, Query};
use crate::store::Backup;

/// The command has taken effect.
#[derive(Serialize, ToSchema)]
pub struct Done {
    /// False while the state file cannot be written. A restart would then undo the command.
    stored: bool,
}

pub type Outcome = Result<Json<Done>, Failure>;

pub async fn operate(api: &Api, client: &Client, command: OperatorCommand) -> Outcome {
    let action = client.action(command.to_string());
    let line = move |result: &Result<Applied, OperatorError>| {
        Some(result.as_ref().map_or_else(|cause| format!("{action}: refused: {cause}"), |_| format!("{action}: done")))
    };
    let applied = api.link.ask_and_log(|reply| Event::Operator(command, reply), line).await??;
    Ok(Json(Done { stored: applied == Applied::AndStored }))
}

/// `retry` plans the task again, from `shelf_location`. The others end it.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Decision {
    Retry,
    Delivered,
    Cancelled,
    Failed,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Settlement)]
pub struct SettlementBody {
    outcome: Decision,
    /// Where the shelf stands. It may be left out for a shelf that was never loaded, or is delivered.
    shelf_location: Option<Name>,
    /// Settle the task even if its AGV may be at work on it, or may yet start.
    force: Option<bool>,
}

/// End a started task, or plan it again
///
/// Find the shelf first, and make sure that the AGV has stopped.
#[utoipa::path(post, path = "/api/v1/tasks/{id}/settle", tag = "tasks", params(("id" = Text, Path)),
    request_body = SettlementBody, responses(
    (status = 200, description = "It is settled", body = Done),
    (status = 404, description = "The task is unknown", body = ErrorBody),
    (status = 409, description = "It cannot be settled so", body = ErrorBody)))]
pub async fn settle_task(
    State(api): State<Api>,
    client: Client,
    Id(id): Id,
    Body(body): Body<SettlementBody>,
) -> Outcome {
    let settlement = Settlement {
        task_id: id.into(),
        verdict: match body.outcome {
            Decision::Retry => Verdict::Retry,
            Decision::Delivered => Verdict::Delivered,
            Decision::Cancelled => Verdict::Cancelled,
            Decision::Failed => Verdict::Failed,
        },
        shelf_location: body.shelf_location.map(Name::into_text).and_then(empty_as_none::read),
        is_forced: body.force.unwrap_or(false),
    };
    operate(&api, &client, OperatorCommand::Settle(settlement)).await
}

#[derive(Serialize, ToSchema)]
pub struct BackupFile {
    /// On the node's machine, beside the state file.
    path: String,
}

/// Copy the state file
#[utoipa::path(post, path = "/api/v1/backups", tag = "node", responses(
    (status = 200, description = "The copy is written", body = BackupFile),
    (status = 409, description = "There is no state file, or the copy cannot be written", body = ErrorBody)))]
pub async fn back_up_state(State(api): State<Api>, client: Client) -> Result<Json<BackupFile>, Failure> {
    let action = client.action("back up the state".into());
    let copy = api.link.ask_and_log(|reply| Event::Query(Query::Backup(reply)), |_| Some(action)).await?;
    let path = aside(|| Backup::write_as_of_now(copy)).await?.map_err(Failure::NoBackup)?;
    Ok(Json(BackupFile { path: path.display().to_string() }))
}

/// Check the token
#[utoipa::path(post, path = "/api/v1/token-check", tag = "node", responses((status = 204, description = "It is right")))]
pub async fn check_token(_: Client) -> StatusCode {
    StatusCode::NO_CONTENT
}
