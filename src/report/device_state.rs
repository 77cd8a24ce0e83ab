//! What a door, a lift or a station is doing, for people to read.

use serde::Serialize;

use crate::dispatch::{DeviceKind, DeviceView};
use crate::protocol::Need;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum DeviceState {
    Idle,
    Asked,
    /// It is as it was asked to be.
    Ready,
    OutOfOrder,
}

impl DeviceState {
    pub fn of(device: &DeviceView) -> Self {
        match device.request {
            _ if device.fault.is_some() => Self::OutOfOrder,
            None => Self::Idle,
            Some(_) if device.is_ready => Self::Ready,
            Some(_) => Self::Asked,
        }
    }
}

/// The state in words.
pub fn describe_device(device: &DeviceView) -> String {
    if let Some(fault) = &device.fault {
        return format!("out of order: {fault}");
    }
    let Some(request) = &device.request else { return describe_idle(device) };
    let readiness = if device.is_ready { "ready" } else { "asked" };
    match &request.need {
        Need::Open if device.is_ready => "open".into(),
        Need::Open => "asked to open".into(),
        Need::Level(level) if device.is_ready => format!("open at {level}"),
        Need::Level(level) => format!("called to {level}"),
        Need::Pick(task) => format!("{readiness} for the pickup of {task}"),
        Need::Drop(task) => format!("{readiness} for the dropoff of {task}"),
    }
}

fn describe_idle(device: &DeviceView) -> String {
    let report = device.report.as_ref().filter(|_| device.kind != DeviceKind::Station);
    let Some(report) = report else { return "not asked".into() };
    let place = report.level.as_ref().map_or(String::new(), |level| format!(" at {level}"));
    format!("not asked, {}{place}", if report.is_open { "open" } else { "shut" })
}
