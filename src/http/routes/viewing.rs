//! The page, its board, and the description of all routes.

use axum::body::Bytes;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};

use crate::http::failure::Failure;
use crate::http::shared::Api;

/// Get this description
#[utoipa::path(get, path = "/api/v1/openapi.json", tag = "node",
    responses((status = 200, description = "OpenAPI 3.1", body = Object)))]
pub async fn get_description(State(api): State<Api>) -> Response {
    as_json(api.description.clone())
}

/// Get the live page
#[utoipa::path(get, path = "/", tag = "page",
    responses((status = 200, description = "The page", content_type = "text/html", body = String)))]
pub async fn get_page(State(api): State<Api>) -> Html<Bytes> {
    Html(api.page.html().await)
}

/// Get what the page shows
///
/// It is made for the page. Programs are better served by the other routes.
#[utoipa::path(get, path = "/board.json", tag = "page", responses(
    (status = 200, description = "The AGVs, their plans and the tasks", body = Object),
    (status = 507, description = "The state file cannot be written", content_type = "text/plain", body = String)))]
pub async fn get_board(State(api): State<Api>) -> Response {
    match api.page.board(&api.link).await {
        Ok(json) => as_json(json),
        Err(Failure::NotStored) => {
            (StatusCode::INSUFFICIENT_STORAGE, "The state file cannot be written, so nothing starts.").into_response()
        }
        Err(failure) => failure.into_response(),
    }
}

fn as_json(json: Bytes) -> Response {
    ([(header::CONTENT_TYPE, "application/json")], json).into_response()
}
