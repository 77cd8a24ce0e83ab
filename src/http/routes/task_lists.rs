//! Reads an uploaded task list, as `send_tasks` reads a file.

use std::mem::take;
use std::path::Path;

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::http::bodies::TaskBody;
use crate::http::extract::{Client, Options, Upload, aside};
use crate::http::failure::Failure;
use crate::input::{Channel, Findings, ListFormat, Purpose, TaskList};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ListOptions {
    /// The name of the file. Its ending tells YAML and JSON from CSV.
    name: String,
    /// For times that have no offset, such as Europe/Berlin. By default the node's.
    time_zone: Option<String>,
    /// Says which task key a column holds, as in `Von=pickup;Nach=dropoff;Notiz=ignore`.
    columns: Option<String>,
    /// Such as windows-1250. By default UTF-8. A byte order mark counts first.
    encoding: Option<String>,
    /// Of a workbook. It must be named if several have tasks.
    sheet: Option<String>,
}

impl ListOptions {
    fn format(&self) -> Result<ListFormat, String> {
        let columns = self.columns.iter().flat_map(|columns| columns.split(';')).filter(|text| !text.trim().is_empty());
        Ok(ListFormat {
            columns: columns.map(str::parse).collect::<Result<_, _>>().map_err(|cause| format!("columns: {cause}"))?,
            encoding: self
                .encoding
                .as_deref()
                .map(str::parse)
                .transpose()
                .map_err(|cause| format!("encoding: {cause}"))?,
            sheet: self.sheet.clone(),
            channel: Channel::Upload,
        })
    }

    /// A page always names its zone, so one that the node lacks is a problem only for a list that needs it.
    fn time_zone(&self, list: &TaskList, findings: &mut Findings) -> TimeZone {
        let Some(name) = &self.time_zone else { return TimeZone::system() };
        TimeZone::get(name).unwrap_or_else(|_| {
            if list.has_local_times() {
                findings.problem(format!(
                    "the node does not know the time zone {name:?}. Name one such as Europe/Berlin, \
                     install tzdata on the node, or write dates with an offset"
                ));
            }
            TimeZone::UTC
        })
    }
}

/// The bytes of a file.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
struct File(#[expect(dead_code, reason = "only its description is used")] Vec<u8>);

#[derive(Serialize, ToSchema)]
pub struct ReadList {
    /// Ready to be quoted or submitted.
    tasks: Vec<TaskBody>,
    /// How doubtful things were read. Show these to whoever sends the list.
    warnings: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct RefusedList {
    /// The cause, in words.
    error: String,
    /// The headings that have no key, if there are any. `columns` can give each a key, or `ignore`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    unread_columns: Vec<String>,
}

/// Read a task list
///
/// Turns CSV, .xlsx, .ods, YAML, JSON or JSON Lines into tasks. This submits nothing.
#[utoipa::path(post, path = "/api/v1/task-lists", tag = "tasks", params(ListOptions),
    request_body(content = inline(File), content_type = "application/octet-stream"), responses(
    (status = 200, description = "Its tasks", body = ReadList),
    (status = 422, description = "What is wrong with the options or the list, a line for each fault", body = RefusedList)))]
pub async fn read_task_list(
    _: Client,
    Options(options): Options<ListOptions>,
    Upload(bytes): Upload,
) -> Result<Response, Failure> {
    let format = options.format().map_err(Failure::Invalid)?;
    aside(move || {
        let (name, mut findings) = (Path::new(&options.name), Findings::default());
        findings.set_file(name);
        let list = TaskList::of_bytes(&bytes, name, &format, Purpose::Carry, &mut findings);
        let now = Timestamp::now().to_zoned_datetime(options.time_zone(&list, &mut findings));
        let (tasks, are_relative) = list.for_node(&now, &mut findings);
        let (warnings, unread_columns) = (take(&mut findings.warnings), take(&mut findings.unread_columns));
        if let Err(error) = findings.into_result(Some(())) {
            let refusal = RefusedList { error: error.to_string(), unread_columns };
            return Ok((StatusCode::UNPROCESSABLE_ENTITY, Json(refusal)).into_response());
        }
        let tasks = tasks.iter().map(|task| TaskBody::of(task, are_relative)).collect();
        Ok(Json(ReadList { tasks, warnings }).into_response())
    })
    .await?
}
