//! Between the ROS messages about devices and those of `protocol`.

use r2r::agv_scheduler::msg;

use crate::model::empty_as_none;
use crate::protocol::{ClaimId, DeviceClaim, DeviceReport, DeviceStatus, EquipmentRequest, EquipmentState, Need};

/// With whether it is ready. `None` for a need that this version does not know.
fn read_claim(claim: msg::DeviceClaim) -> Option<(DeviceClaim, bool)> {
    let need = match claim.need {
        0 => Need::Open,
        1 => Need::Level(claim.level),
        2 => Need::Pick(claim.task_id.into()),
        3 => Need::Drop(claim.task_id.into()),
        _ => return None,
    };
    Some((DeviceClaim { id: ClaimId(claim.id), device: claim.device, agv_id: claim.agv_id.into(), need }, claim.ready))
}

fn claim((claim, ready): (DeviceClaim, bool)) -> msg::DeviceClaim {
    let DeviceClaim { id: ClaimId(id), device, agv_id, need } = claim;
    let named = msg::DeviceClaim { id, device, agv_id: agv_id.to_string(), ready, ..msg::DeviceClaim::default() };
    match need {
        Need::Open => msg::DeviceClaim { need: 0, ..named },
        Need::Level(level) => msg::DeviceClaim { need: 1, level, ..named },
        Need::Pick(task) => msg::DeviceClaim { need: 2, task_id: task.to_string(), ..named },
        Need::Drop(task) => msg::DeviceClaim { need: 3, task_id: task.to_string(), ..named },
    }
}

pub fn read_request(request: msg::EquipmentRequest) -> EquipmentRequest {
    EquipmentRequest {
        claims: request.claims.into_iter().filter_map(read_claim).map(|(claim, _)| claim).collect(),
        released: request.released.into_iter().map(ClaimId).collect(),
    }
}

pub fn request(request: EquipmentRequest) -> msg::EquipmentRequest {
    msg::EquipmentRequest {
        claims: request.claims.into_iter().map(|wanted| claim((wanted, false))).collect(),
        released: request.released.into_iter().map(|id| id.0).collect(),
    }
}

pub fn read_state(state: msg::EquipmentState) -> EquipmentState {
    let read_status = |status: msg::DeviceStatus| DeviceStatus {
        device: status.device,
        open_at: empty_as_none::read(status.open_at),
        fault: empty_as_none::read(status.fault),
    };
    EquipmentState {
        claims: state.claims.into_iter().filter_map(read_claim).collect(),
        devices: state.devices.into_iter().map(read_status).collect(),
    }
}

pub fn state(state: EquipmentState) -> msg::EquipmentState {
    let status = |status: DeviceStatus| msg::DeviceStatus {
        device: status.device,
        open_at: status.open_at.unwrap_or_default(),
        fault: status.fault.unwrap_or_default(),
    };
    msg::EquipmentState {
        claims: state.claims.into_iter().map(claim).collect(),
        devices: state.devices.into_iter().map(status).collect(),
    }
}

pub fn read_report(report: msg::DeviceReport) -> DeviceReport {
    DeviceReport {
        device: report.device,
        is_open: report.open,
        level: empty_as_none::read(report.level),
        ready_for: (report.ready_for != 0).then_some(ClaimId(report.ready_for)),
        fault: empty_as_none::read(report.fault),
    }
}

pub fn report(report: DeviceReport) -> msg::DeviceReport {
    msg::DeviceReport {
        device: report.device,
        open: report.is_open,
        level: report.level.unwrap_or_default(),
        ready_for: report.ready_for.map_or(0, |id| id.0),
        fault: report.fault.unwrap_or_default(),
    }
}
