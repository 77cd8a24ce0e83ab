//! What the live page's board tells of the site: its closures, and the states of its devices.

use serde::Serialize;

use super::device_state::{DeviceState, describe_device};
use super::shapes::{Shape, closure_shapes};
use crate::dispatch::DeviceView;
use crate::model::AgvId;
use crate::site::{Closure, Part, Warehouse};

#[derive(Serialize)]
pub struct ClosureRow {
    name: String,
    /// `location`, `lane`, `area` or `device`.
    kind: &'static str,
    /// As the site spells it.
    #[serde(skip_serializing_if = "Option::is_none")]
    device: Option<String>,
    shapes: Vec<Shape>,
}

impl ClosureRow {
    pub fn of(closure: &Closure, warehouse: &Warehouse) -> Self {
        let (kind, device) = match &closure.part {
            Part::Location(_) => ("location", None),
            Part::Lane(_) => ("lane", None),
            Part::Area(_) => ("area", None),
            Part::Device(name) => ("device", warehouse.site.resources.device(name).map(|device| device.name.clone())),
        };
        Self { name: closure.name.clone(), kind, device, shapes: closure_shapes(closure, warehouse) }
    }
}

#[derive(Serialize)]
pub struct DeviceRow {
    name: String,
    kind: String,
    state: DeviceState,
    words: String,
    agvs: Vec<AgvId>,
}

impl DeviceRow {
    pub fn of(device: DeviceView) -> Self {
        let (state, words) = (DeviceState::of(&device), describe_device(&device));
        Self { name: device.name, kind: device.kind.to_string(), state, words, agvs: device.agvs }
    }
}
