//! Health and metrics. Neither waits for the loop, so both still answer when it hangs.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use crate::http::failure::Failure;
use crate::http::metrics::{Finding, Readings};
use crate::http::shared::Api;

/// The loop renews its readings each second. After this long without, it counts as hanging.
const LONGEST_SILENCE: Duration = Duration::from_secs(10);

#[derive(Serialize, ToSchema)]
pub struct Health {
    /// The node's own entries of `/diagnostics`.
    findings: Vec<Finding>,
}

/// Check the node's health
///
/// It fails with 503 if the loop hangs or new tasks cannot be stored. A fleet that cannot work does not make it fail,
/// as a restart would not help. That shows in the `level` of a finding.
#[utoipa::path(get, path = "/health", tag = "node", responses((status = 200, description = "The node takes tasks", body = Health)))]
pub async fn check_health(State(api): State<Api>) -> Result<Json<Health>, Failure> {
    let readings = readings(&api).await?;
    let silence = readings.taken_at.elapsed();
    if silence > LONGEST_SILENCE {
        return Err(Failure::Unhealthy(format!("the scheduler's loop has stood still for {} s", silence.as_secs())));
    }
    match &readings.store_fault {
        Some(cause) => Err(Failure::Unhealthy(format!("new tasks cannot be stored: {cause}"))),
        None => Ok(Json(Health { findings: readings.findings.clone() })),
    }
}

/// Get the statistics, the latencies and each AGV's health
#[utoipa::path(get, path = "/metrics", tag = "node",
    responses((status = 200, description = "Prometheus' text format", content_type = "text/plain", body = String)))]
pub async fn get_metrics(State(api): State<Api>) -> Result<impl IntoResponse, Failure> {
    let text = api.metrics.as_text(&*readings(&api).await?);
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}

/// In the node's first second, this waits for them.
async fn readings(api: &Api) -> Result<Arc<Readings>, Failure> {
    let mut readings = api.readings.subscribe();
    let _ = tokio::time::timeout(LONGEST_SILENCE, readings.wait_for(Option::is_some)).await;
    api.readings.borrow().clone().ok_or(Failure::Unhealthy("the scheduler's loop has not begun".into()))
}
