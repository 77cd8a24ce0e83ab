//! The AGVs, whether dispatch is paused, and the fleet's mode.

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::operator::{Done, Outcome, operate};
use crate::dispatch::{AgvView, View};
use crate::http::bodies::{Date, Text};
use crate::http::extract::{Body, Client, Id};
use crate::http::failure::{ErrorBody, Failure};
use crate::http::shared::Api;
use crate::protocol::{Activity, FleetMode, OrderKind, PlannedOrder};
use crate::runtime::OperatorCommand;

#[derive(Serialize, ToSchema)]
pub struct Agv {
    id: String,
    /// What it reports: `idle`, `to_pickup`, `loading`, `to_dropoff`, `unloading`, `charging`, `paused`, `error` or
    /// `unknown`. Null before its first status.
    #[schema(required, value_type = Option<String>)]
    activity: Option<Activity>,
    in_service: bool,
    /// Whether it can get work.
    available: bool,
    /// Why it gets no work, or what is doubtful about its status. Empty when all is well.
    reason: String,
    /// A person must see to it, or to its task.
    needs_operator: bool,
    silent: bool,
    /// Where it was last.
    location: String,
    #[schema(required)]
    pose: Option<Pose>,
    /// From 0 to 1.
    #[schema(required)]
    battery: Option<f64>,
    has_shelf: bool,
    /// The task that it has started, or the name of its charging or parking stop. Empty if it has neither.
    task_id: String,
    queued_tasks: usize,
}

/// In the map frame, in metres and radians.
#[derive(Serialize, ToSchema)]
pub struct Pose {
    x: f64,
    y: f64,
    yaw: f64,
    /// Only on a site with several levels.
    #[serde(skip_serializing_if = "Option::is_none")]
    level: Option<String>,
}

impl Agv {
    fn of(agv: &AgvView, view: View) -> Self {
        let reason =
            agv.unavailability.map(ToString::to_string).or_else(|| agv.implausibility.map(ToString::to_string));
        let site = &view.warehouse().site;
        Self {
            id: agv.link.id.to_string(),
            activity: agv.link.activity,
            in_service: !agv.is_out_of_service,
            available: agv.unavailability.is_none(),
            reason: reason.unwrap_or_default(),
            needs_operator: agv.needs_operator || agv.needs_a_look(),
            silent: agv.link.is_silent,
            location: site.name(agv.at).into(),
            pose: agv.pose.map(|pose| Pose {
                x: pose.point.x,
                y: pose.point.y,
                yaw: pose.yaw,
                level: site.level_label(agv.level),
            }),
            battery: agv.link.battery,
            has_shelf: agv.has_shelf,
            task_id: agv.task_id.or(agv.stop_id).map(ToString::to_string).unwrap_or_default(),
            queued_tasks: agv.queued_tasks,
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Agvs {
    agvs: Vec<Agv>,
}

/// List the AGVs
#[utoipa::path(get, path = "/api/v1/agvs", tag = "fleet", responses((status = 200, description = "All of them", body = Agvs)))]
pub async fn list_agvs(State(api): State<Api>) -> Result<Json<Agvs>, Failure> {
    api.link.look(|view| Json(Agvs { agvs: view.agvs().iter().map(|agv| Agv::of(agv, view)).collect() })).await
}

/// One entry of an assignment.
#[derive(Serialize, ToSchema)]
#[schema(as = Order)]
pub struct AssignmentEntry {
    /// `transport`, `charge` or `park`.
    kind: &'static str,
    /// Empty unless it is a transport.
    task_id: String,
    pickup: String,
    dropoff: String,
    start: Date,
    finish: Date,
    started: bool,
}

impl AssignmentEntry {
    fn of(order: &PlannedOrder) -> Self {
        Self {
            kind: match order.kind {
                OrderKind::Transport(_) => "transport",
                OrderKind::Charge => "charge",
                OrderKind::Park => "park",
            },
            task_id: order.kind.task_id().map(ToString::to_string).unwrap_or_default(),
            pickup: order.pickup.clone(),
            dropoff: order.dropoff.clone(),
            start: Date(order.start),
            finish: Date(order.finish),
            started: order.started,
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct AgvEntry {
    #[serde(flatten)]
    agv: Agv,
    /// Its present order, and then its queue.
    assignment: Vec<AssignmentEntry>,
}

/// Get an AGV with its assignment
#[utoipa::path(get, path = "/api/v1/agvs/{id}", tag = "fleet", params(("id" = Text, Path)), responses(
    (status = 200, description = "The AGV", body = AgvEntry),
    (status = 404, description = "The AGV is unknown", body = ErrorBody)))]
pub async fn get_agv(State(api): State<Api>, Id(id): Id) -> Result<Json<AgvEntry>, Failure> {
    let found = api.link.look(|view| view.agv(&id.into()).map(|agv| (Agv::of(&agv, view), agv.assignment))).await?;
    let (agv, orders) = found.ok_or(Failure::Unknown("AGV"))?;
    Ok(Json(AgvEntry { agv, assignment: orders.iter().map(AssignmentEntry::of).collect() }))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Service {
    in_service: bool,
}

/// Take an AGV out of service after its present task, or back in
#[utoipa::path(put, path = "/api/v1/agvs/{id}/service", tag = "fleet", params(("id" = Text, Path)), request_body = Service,
    responses(
    (status = 200, description = "It is set", body = Done),
    (status = 404, description = "The AGV is unknown", body = ErrorBody)))]
pub async fn set_in_service(State(api): State<Api>, client: Client, Id(id): Id, Body(body): Body<Service>) -> Outcome {
    operate(&api, &client, OperatorCommand::SetInService { agv: id.into(), in_service: body.in_service }).await
}

#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Dispatch {
    /// While it is paused, nothing starts, and running tasks go on.
    paused: bool,
}

/// Tell whether dispatch is paused
#[utoipa::path(get, path = "/api/v1/dispatch", tag = "fleet", responses((status = 200, description = "How it is", body = Dispatch)))]
pub async fn get_dispatch(State(api): State<Api>) -> Result<Json<Dispatch>, Failure> {
    api.link.look(|view| Json(Dispatch { paused: view.is_paused() })).await
}

/// Pause or resume dispatch
#[utoipa::path(put, path = "/api/v1/dispatch", tag = "fleet", request_body = Dispatch,
    responses((status = 200, description = "It is set", body = Done)))]
pub async fn set_dispatch(State(api): State<Api>, client: Client, Body(body): Body<Dispatch>) -> Outcome {
    operate(&api, &client, OperatorCommand::SetPaused(body.paused)).await
}

/// `hold` stops the AGVs where they are, but clear of doorways. `evacuate` sends them to parking places.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    Run,
    Hold,
    Evacuate,
}

#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Fleet {
    mode: Mode,
}

/// Tell whether the fleet runs, holds or is evacuated
#[utoipa::path(get, path = "/api/v1/fleet", tag = "fleet", responses((status = 200, description = "How it is", body = Fleet)))]
pub async fn get_mode(State(api): State<Api>) -> Result<Json<Fleet>, Failure> {
    let mode = match api.link.look(|view| view.mode()).await {
        Err(Failure::NotStored) => *api.mode.borrow(),
        other => other?,
    };
    let mode = match mode {
        FleetMode::Run => Mode::Run,
        FleetMode::Hold => Mode::Hold,
        FleetMode::Evacuate => Mode::Evacuate,
    };
    Ok(Json(Fleet { mode }))
}

/// Hold or evacuate the fleet, or let it run
///
/// No task is lost, and the mode outlasts a restart. This is no safety function.
#[utoipa::path(put, path = "/api/v1/fleet", tag = "fleet", request_body = Fleet,
    responses((status = 200, description = "It is set", body = Done)))]
pub async fn set_mode(State(api): State<Api>, client: Client, Body(body): Body<Fleet>) -> Outcome {
    let mode = match body.mode {
        Mode::Run => FleetMode::Run,
        Mode::Hold => FleetMode::Hold,
        Mode::Evacuate => FleetMode::Evacuate,
    };
    operate(&api, &client, OperatorCommand::SetMode(mode)).await
}
