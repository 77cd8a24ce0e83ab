//! Doors, lifts and stations: what AGVs claim of them, and what they report.

use super::Dispatcher;
use crate::dispatch::devices::{DeviceKind, DeviceRequest, DeviceView, driven_devices, find_device};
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

    /// Gives false for a device that the site does not have. Other fleets may share the building, so that is no error.
    pub fn handle_device_report(&mut self, report: DeviceReport) -> bool {
        let Some((name, _)) = find_device(&self.context.warehouse, &report.device) else { return false };
        self.devices.take_report(DeviceReport { device: name.into(), ..report }, self.context.now);
        true
    }

    /// For a controller that polls. Like the next, it does not wait for the state file, as a door must stay open.
    pub fn read_device(&mut self, name: &str) -> Option<DeviceView> {
        let device = find_device(&self.context.warehouse, name)?;
        self.devices.note_read(device.0, self.context.now);
        Some(self.devices.view(device, self.context.now))
    }

    pub fn device_requests(&self) -> impl Iterator<Item = (&str, DeviceKind, Option<&DeviceRequest>)> {
        driven_devices(&self.context.warehouse).map(|(name, kind)| (name, kind, self.devices.request(name)))
    }

    pub(super) fn review_devices(&mut self) {
        if let Some(state) = self.devices.review(&self.context.warehouse, self.context.now) {
            self.outbox.tell_of_equipment(state);
        }
    }
}
