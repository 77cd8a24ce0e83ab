//! Doors, lifts and stations: what AGVs claim of them, and what they report.

use super::Dispatcher;
use crate::protocol::{DeviceClaim, DeviceReport, EquipmentRequest, Need};

impl Dispatcher {
    /// A claim on a device that the site does not have is never answered.
    pub fn handle_equipment_request(&mut self, mut request: EquipmentRequest) {
        let resources = &self.context.site().resources;
        let is_possible = |claim: &DeviceClaim| {
            resources.device(&claim.device).is_some_and(|device| match claim.need {
                Need::Open => device.is_door(),
                Need::Level(_) => device.is_lift(),
                Need::Pick(_) | Need::Drop(_) => false,
            })
        };
        for DeviceClaim { agv_id, device, .. } in request.claims.extract_if(.., |claim| !is_possible(claim)) {
            self.outbox.warn(format!("AGV {agv_id:?} asks for {device:?}, which is no such device in this scenario"));
        }
        self.devices.take_request(request, self.context.now);
    }

    /// A report of a device that the site does not have is ignored, as other fleets may share the building.
    pub fn handle_device_report(&mut self, report: DeviceReport) {
        if let Some(device) = self.context.site().resources.device(&report.device) {
            self.devices.take_report(DeviceReport { device: device.name.clone(), ..report }, self.context.now);
        }
    }

    pub(super) fn review_devices(&mut self) {
        if let Some(state) = self.devices.review(&self.context.warehouse, self.context.now) {
            self.outbox.tell_of_equipment(state);
        }
    }
}
