//! Doors, lifts and stations. Their controllers call several times a second, so nothing here is logged.

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;

use crate::dispatch::{DeviceKind, DeviceRequest, DeviceView};
use crate::http::bodies::Text;
use crate::http::devices::DeviceState;
use crate::http::extract::{Body, Client, Id};
use crate::http::failure::{ErrorBody, Failure};
use crate::http::shared::Api;
use crate::protocol::{Need, REPORT_LAPSES};
use crate::runtime::{Event, Query};

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = DeviceKind)]
pub enum Kind {
    Door,
    Lift,
    Station,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Transfer {
    Pick,
    Drop,
}

/// What a device is to do, and to keep to until this changes.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[schema(as = DeviceRequest)]
pub enum RequestBody {
    /// A door is to be open.
    Door { open: bool },
    /// A lift is to stand open at this level.
    Lift { level: String },
    /// A station is to get ready for an AGV to pick or drop the load of this task.
    Station { id: String, action: Transfer, task: String },
}

impl RequestBody {
    fn of(DeviceRequest { need, transfer }: DeviceRequest) -> Self {
        // As a number, a client might round it.
        let id = transfer.map(|id| id.0.to_string()).unwrap_or_default();
        match need {
            Need::Open => Self::Door { open: true },
            Need::Level(level) => Self::Lift { level },
            Need::Pick(task) => Self::Station { id, action: Transfer::Pick, task: task.to_string() },
            Need::Drop(task) => Self::Station { id, action: Transfer::Drop, task: task.to_string() },
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Device {
    name: String,
    kind: Kind,
    /// Null if nothing is wanted.
    #[schema(required)]
    request: Option<RequestBody>,
    /// What it has last said. Null once that has lapsed.
    #[schema(required)]
    state: Option<DeviceState>,
    /// It has done what is requested, and has said so after it was asked.
    ready: bool,
    /// Why it counts as out of order. Empty when all is well.
    fault: String,
    /// The AGVs that claim it, in the order in which they are served.
    agvs: Vec<String>,
}

impl Device {
    fn of(device: DeviceView) -> Self {
        Self {
            name: device.name,
            kind: match device.kind {
                DeviceKind::Door => Kind::Door,
                DeviceKind::Lift => Kind::Lift,
                DeviceKind::Station => Kind::Station,
            },
            request: device.request.map(RequestBody::of),
            state: device.report.map(|report| DeviceState::of(report, device.kind)),
            ready: device.is_ready,
            fault: device.fault.map(|fault| fault.to_string()).unwrap_or_default(),
            agvs: device.agvs.iter().map(ToString::to_string).collect(),
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Equipment {
    devices: Vec<Device>,
}

/// List the doors, lifts and stations
///
/// This is for watching. A controller reads its own device.
#[utoipa::path(get, path = "/api/v1/equipment", tag = "equipment",
    responses((status = 200, description = "All that must be asked, so none that is automatic", body = Equipment)))]
pub async fn list_devices(State(api): State<Api>) -> Result<Json<Equipment>, Failure> {
    let devices = api.link.look(|view| view.devices()).await?;
    Ok(Json(Equipment { devices: devices.into_iter().map(Device::of).collect() }))
}

/// Read what a device is asked to do
///
/// This is for its controller. What that says before it has read a new request does not answer it.
#[utoipa::path(get, path = "/api/v1/equipment/{name}", tag = "equipment", params(("name" = Text, Path)), responses(
    (status = 200, description = "The device", body = Device),
    (status = 404, description = "The device is unknown, or automatic", body = ErrorBody)))]
pub async fn get_device(State(api): State<Api>, Id(name): Id) -> Result<Json<Device>, Failure> {
    let device = api.link.ask(|reply| Event::Query(Query::Device(name, reply))).await?;
    device.map(Device::of).map(Json).ok_or(Failure::UnknownDevice)
}

#[derive(Serialize, ToSchema)]
pub struct Heard {
    /// The seconds for which the state counts.
    lapses_after: f64,
}

/// Tell how a device stands
///
/// Send it on every change, and once a second.
#[utoipa::path(put, path = "/api/v1/equipment/{name}", tag = "equipment", params(("name" = Text, Path)),
    request_body = DeviceState, responses(
    (status = 200, description = "It is taken", body = Heard),
    (status = 404, description = "The device is unknown, or automatic", body = ErrorBody),
    (status = 422, description = "The state is of another kind of device, or its level is unknown", body = ErrorBody)))]
pub async fn set_device_state(
    State(api): State<Api>,
    _: Client,
    Id(name): Id,
    Body(state): Body<DeviceState>,
) -> Result<Json<Heard>, Failure> {
    let report = api.devices.borrow().read_report(name, state)?;
    let is_known = api.link.ask(|reply| Event::DeviceCall(report, reply)).await?;
    is_known.then_some(Json(Heard { lapses_after: REPORT_LAPSES.seconds() })).ok_or(Failure::UnknownDevice)
}
