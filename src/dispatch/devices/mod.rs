//! The claims on doors, lifts and stations, and what each device has answered.
//!
//! Doors and lifts are claimed by whoever steers the AGV. Stations are claimed here.

mod controller;
mod stations;
#[cfg(test)]
mod tests;
mod transfer;
mod turns;

use std::collections::BTreeMap;

use controller::Controller;
pub use controller::{DeviceFault, DeviceKind, DeviceRequest};
pub use transfer::{NOTICE, Stage, Transfer};
use turns::Turns;

use super::Context;
use crate::model::{AgvId, Millis, limits, normal_form};
use crate::protocol::{DeviceClaim, DeviceReport, DeviceStatus, EquipmentRequest, EquipmentState, Need, STATE_EVERY};
use crate::site::Warehouse;

const MOST_CLAIMS: usize = 10 * limits::AGVS;
/// A station's id is believed up to this, which leaves room to count on within what JSON's numbers hold exactly.
const HIGHEST_ECHO: u64 = 1 << 52;

#[derive(Clone, Debug, PartialEq)]
pub struct DeviceView {
    pub name: String,
    pub kind: DeviceKind,
    pub request: Option<DeviceRequest>,
    /// The last one, until it lapses.
    pub report: Option<DeviceReport>,
    /// It has answered the request as asked.
    pub is_ready: bool,
    pub fault: Option<DeviceFault>,
    /// Those that claim it, in the order in which they are served.
    pub agvs: Vec<AgvId>,
}

/// A device that is out of order.
#[derive(Clone, Debug, PartialEq, derive_more::Display)]
#[display("{kind} {name:?} {fault}")]
pub struct Outage {
    pub kind: DeviceKind,
    pub name: String,
    pub fault: DeviceFault,
}

#[derive(Clone, Default)]
pub struct Devices {
    /// Of those on one device, the first is served. These and the next are stored.
    claims: Vec<DeviceClaim>,
    last_transfer_id: u64,
    is_unsaved: bool,
    /// A station hears of no higher id, as a crash could have that one used again.
    stored_transfer_id: u64,
    /// One for each device that must be asked.
    controllers: BTreeMap<String, Controller>,
    /// For each station that an AGV is bound for.
    turns: BTreeMap<String, Turns>,
    /// The AGVs that stand, as their station is not ready for them.
    held_up: BTreeMap<AgvId, String>,
    outages: Vec<Outage>,
    /// For each of those, by name.
    out_of_order_since: BTreeMap<String, Millis>,
    published: (EquipmentState, Millis),
    /// A client has asked for what was so already, so it has missed the last state.
    is_state_owed: bool,
}

impl Devices {
    pub fn restore(claims: Vec<DeviceClaim>, last_transfer_id: u64, context: &Context) -> Self {
        let mut devices = Self { claims, last_transfer_id, stored_transfer_id: last_transfer_id, ..Self::default() };
        devices.follow_scenario(context);
        devices
    }

    /// Ends the claims on the doors and lifts that the scenario does not have.
    pub fn follow_scenario(&mut self, Context { warehouse, now, .. }: &Context) {
        let passages = warehouse.site.resources.iter().filter(|device| device.is_driven()).map(|device| {
            let kind = if device.is_door() { DeviceKind::Door } else { DeviceKind::Lift };
            (device.name.clone(), Controller::new(kind, device.response_time()))
        });
        let station = |name: &String| (name.clone(), Controller::new(DeviceKind::Station, Millis::ZERO));
        let all = passages.chain(warehouse.handshakes.values().map(station)).collect();
        for (name, old) in std::mem::replace(&mut self.controllers, all) {
            self.controllers.entry(name).and_modify(|new| *new = new.clone().succeeding(old));
        }
        self.release(|claim| !claim.need.is_transfer() && !can_serve(claim, warehouse), *now);
        self.pass_on_claims(*now);
    }

    pub fn claims(&self) -> &[DeviceClaim] {
        &self.claims
    }

    pub fn last_transfer_id(&self) -> u64 {
        self.last_transfer_id
    }

    pub fn is_unsaved(&self) -> bool {
        self.is_unsaved
    }

    pub fn mark_saved(&mut self, now: Millis) {
        if std::mem::take(&mut self.is_unsaved) {
            self.stored_transfer_id = self.last_transfer_id;
            self.pass_on_claims(now);
        }
    }

    /// The new claims come first, so that an AGV which asks a lift for another level keeps its turn.
    pub fn take_request(&mut self, EquipmentRequest { claims, released }: EquipmentRequest, now: Millis) {
        for claim in claims {
            if self.claims.len() < MOST_CLAIMS && self.claims.iter().all(|other| other.id != claim.id) {
                let own = self.claims.iter().rposition(|own| own.agv_id == claim.agv_id && own.device == claim.device);
                self.claims.insert(own.map_or(self.claims.len(), |index| index + 1), claim);
                self.is_unsaved = true;
            }
        }
        self.is_state_owed = true;
        self.release(|claim| released.contains(&claim.id) && !claim.need.is_transfer(), now);
        self.pass_on_claims(now);
    }

    pub fn release(&mut self, has_ended: impl Fn(&DeviceClaim) -> bool, now: Millis) {
        if self.claims.extract_if(.., |claim| has_ended(claim)).count() > 0 {
            self.is_unsaved = true;
            self.pass_on_claims(now);
        }
    }

    fn pass_on_claims(&mut self, now: Millis) {
        let may_be_told = |claim: &&DeviceClaim| !claim.need.is_transfer() || claim.id.0 <= self.stored_transfer_id;
        for (name, controller) in &mut self.controllers {
            let request = self.claims.iter().find(|claim| claim.device == *name).filter(may_be_told).map(|claim| {
                DeviceRequest { need: claim.need.clone(), transfer: claim.need.is_transfer().then_some(claim.id) }
            });
            controller.set_request(request, now);
        }
    }

    pub fn first_claim_on(&self, device: &str) -> Option<&DeviceClaim> {
        self.claims.iter().find(|claim| claim.device == device)
    }

    /// An AGV may have been told to wait at a station that a new scenario lacks. It may go ahead.
    pub fn is_ready_for(&self, claim: &DeviceClaim, now: Millis) -> bool {
        let is_served = claim.need == Need::Open || self.first_claim_on(&claim.device) == Some(claim);
        let is_withheld = self.turns.get(&claim.device).is_some_and(Turns::is_yielding);
        let controller = self.controllers.get(&claim.device);
        is_served && !is_withheld && controller.is_none_or(|controller| controller.is_ready(now))
    }

    /// The name of a device as the scenario spells it.
    fn find(&self, name: &str) -> Option<String> {
        let exact = self.controllers.get_key_value(name).map(|(known, _)| known);
        exact.or_else(|| self.controllers.keys().find(|known| normal_form(known) == normal_form(name))).cloned()
    }

    /// For a controller that polls. What it reports before it has read a new request does not answer that.
    pub fn read(&mut self, name: &str, now: Millis) -> Option<DeviceView> {
        let name = self.find(name)?;
        self.controllers.get_mut(&name)?.note_read(now);
        Some(self.view(&name, now))
    }

    /// False if there is no such device.
    pub fn take_report(&mut self, report: DeviceReport, now: Millis) -> bool {
        let Some(device) = self.find(&report.device) else { return false };
        // A new state file does not know the ids that a station has seen, and a simulated clock begins anew.
        let echo = report.ready_for.map(|id| id.0).filter(|&id| id < HIGHEST_ECHO);
        self.last_transfer_id = self.last_transfer_id.max(echo.unwrap_or(0));
        let (level, fault) = (report.level.map(limits::clipped), report.fault.map(limits::clipped));
        let report = DeviceReport { device: device.clone(), level, fault, ..report };
        self.controllers.entry(device).and_modify(|controller| controller.take_report(report, now));
        true
    }

    pub fn requests(&self) -> impl Iterator<Item = (&str, DeviceKind, Option<&DeviceRequest>)> {
        self.controllers.iter().map(|(name, controller)| (name.as_str(), controller.kind(), controller.request()))
    }

    pub fn views(&self, now: Millis) -> Vec<DeviceView> {
        self.controllers.keys().map(|name| self.view(name, now)).collect()
    }

    fn view(&self, name: &str, now: Millis) -> DeviceView {
        let controller = &self.controllers[name];
        DeviceView {
            name: name.into(),
            kind: controller.kind(),
            request: controller.request().cloned(),
            report: controller.report(now).cloned(),
            is_ready: controller.is_ready(now),
            fault: controller.fault(),
            agvs: self.claims.iter().filter(|claim| claim.device == name).map(|claim| claim.agv_id.clone()).collect(),
        }
    }

    /// As of the last review.
    pub fn outages(&self) -> &[Outage] {
        &self.outages
    }

    pub fn outage_of(&self, device: &str) -> Option<&Outage> {
        self.outages.iter().find(|outage| outage.name == device)
    }

    /// The same, if it had begun by `time`.
    pub fn outage_since(&self, device: &str, time: Millis) -> Option<&Outage> {
        self.outage_of(device).filter(|_| self.out_of_order_since[device] <= time)
    }

    /// Finds the devices that are out of order. If those have changed, it gives the ones of before.
    pub fn review(&mut self, now: Millis) -> Option<Vec<Outage>> {
        let outage = |(name, controller): (&String, &mut Controller)| {
            controller.review(now);
            Some(Outage { fault: controller.fault()?, kind: controller.kind(), name: name.clone() })
        };
        let outages: Vec<Outage> = self.controllers.iter_mut().filter_map(outage).collect();
        (outages != self.outages).then(|| {
            let since = |name: &String| (name.clone(), self.out_of_order_since.get(name).copied().unwrap_or(now));
            self.out_of_order_since = outages.iter().map(|outage| since(&outage.name)).collect();
            std::mem::replace(&mut self.outages, outages)
        })
    }

    /// The state, if it has changed or is due.
    pub fn poll_state(&mut self, now: Millis) -> Option<EquipmentState> {
        let state = self.state(now);
        let is_due = std::mem::take(&mut self.is_state_owed) || state != self.published.0 || now >= self.next_review();
        is_due.then(|| {
            self.published = (state.clone(), now);
            state
        })
    }

    pub fn next_review(&self) -> Millis {
        let (state, at) = &self.published;
        if *state == EquipmentState::default() && self.turns.is_empty() { Millis::NEVER } else { *at + STATE_EVERY }
    }

    fn state(&self, now: Millis) -> EquipmentState {
        let status = |(name, controller): (&String, &Controller)| {
            let fault = controller.fault().map(|fault| fault.to_string());
            let open_at = || controller.report(now).filter(|report| report.is_open)?.level.clone();
            (fault.is_some() || controller.request().is_some()).then(|| DeviceStatus {
                device: name.clone(),
                open_at: open_at(),
                fault,
            })
        };
        EquipmentState {
            claims: self.claims.iter().map(|claim| (claim.clone(), self.is_ready_for(claim, now))).collect(),
            devices: self.controllers.iter().filter_map(status).collect(),
        }
    }

    /// The clock was set by `step`.
    pub fn shift_times(&mut self, step: Millis) {
        self.published.1 += step;
        self.out_of_order_since.values_mut().for_each(|since| *since += step);
        self.controllers.values_mut().for_each(|controller| controller.shift_times(step));
        self.turns.values_mut().for_each(|turns| turns.shift_times(step));
    }
}

/// Whether a door or a lift could do what is claimed. It would otherwise be taken to be out of order.
pub fn can_serve(claim: &DeviceClaim, warehouse: &Warehouse) -> bool {
    let site = &warehouse.site;
    let device = site.resources.iter().find(|device| device.is_driven() && device.name == claim.device);
    device.is_some_and(|device| match &claim.need {
        Need::Open => device.is_door(),
        Need::Level(name) => {
            let mut stops =
                site.lanes().into_iter().flat_map(|lanes| device.nodes.iter().map(|&stop| lanes[stop].level));
            device.is_lift() && stops.any(|level| site.level_name(level) == name)
        }
        Need::Pick(_) | Need::Drop(_) => false,
    })
}
