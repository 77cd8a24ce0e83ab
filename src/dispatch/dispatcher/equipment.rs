//! Doors, lifts and stations: what AGVs claim of them, and what they report.

use super::Dispatcher;
use crate::dispatch::devices::{DeviceKind, DeviceRequest, DeviceView, Outage, Transfer, can_serve};
use crate::protocol::{DeviceClaim, DeviceReport, EquipmentRequest};

impl Dispatcher {
    /// A claim that no device of the site could serve is never answered.
    pub fn handle_equipment_request(&mut self, mut request: EquipmentRequest) {
        let warehouse = &self.context.warehouse;
        for DeviceClaim { agv_id, device, need, .. } in
            request.claims.extract_if(.., |claim| !can_serve(claim, warehouse))
        {
            self.outbox
                .warn(format!("AGV {agv_id:?} asks {device:?} for {need:?}, and the scenario has no such device"));
        }
        request.claims.retain(|claim| !self.fleet.is_off_the_floor(&claim.agv_id, &self.context));
        self.devices.take_request(request, self.context.now);
    }

    /// Gives false for a device that the site does not have. Other fleets may share the building, so that is no error.
    pub fn handle_device_report(&mut self, report: DeviceReport) -> bool {
        self.devices.take_report(report, self.context.now)
    }

    /// For a controller that polls. Like the next, it does not wait for the state file, as a door must stay open.
    pub fn read_device(&mut self, name: &str) -> Option<DeviceView> {
        self.devices.read(name, self.context.now)
    }

    pub fn device_requests(&self) -> impl Iterator<Item = (&str, DeviceKind, Option<&DeviceRequest>)> {
        self.devices.requests()
    }

    pub(super) fn review_devices(&mut self) {
        let now = self.context.now;
        self.devices.release(|claim| self.fleet.is_off_the_floor(&claim.agv_id, &self.context), now);
        let transfers: Vec<Transfer> =
            self.fleet.iter().filter_map(|(agv, _)| Transfer::of(agv, self.facts())).collect();
        self.devices.serve(&transfers, &self.context);
        if let Some(before) = self.devices.review(now) {
            self.follow_outages(&before);
        }
    }

    fn follow_outages(&mut self, before: &[Outage]) {
        let outages = self.devices.outages();
        for outage in outages.iter().filter(|outage| !before.contains(outage)) {
            self.outbox.warn(outage.to_string());
        }
        for Outage { kind, name, .. } in before.iter().filter(|old| self.devices.outage_of(&old.name).is_none()) {
            self.outbox.info(format!("{kind} {name:?} is in use again"));
        }
        let passages = outages.iter().filter(|outage| outage.kind != DeviceKind::Station);
        self.places.closures.set_out_of_order(passages.map(|outage| outage.name.as_str()));
        self.request_search();
    }
}
