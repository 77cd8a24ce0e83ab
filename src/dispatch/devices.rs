//! The claims on doors, lifts and stations, and what each device has answered.

use std::collections::BTreeMap;

use crate::model::{AgvId, Millis, limits, normal_form};
use crate::protocol::{
    ClaimId, DeviceClaim, DeviceReport, DeviceStatus, EquipmentRequest, EquipmentState, Need, REPORT_LAPSES,
    STATE_EVERY,
};
use crate::site::Warehouse;

/// A device is out of order once it has taken twice its time, and this long more.
const PATIENCE: Millis = Millis::from_whole_seconds(15);
/// One that is out of order is tried again when nobody has asked for it for this long.
const RETRY_AFTER: Millis = Millis::from_whole_seconds(60);
/// A report may be on its way for this long, from before the device has heard that a request has ended.
const LONGEST_DELAY: Millis = Millis::from_whole_seconds(2);
const MOST_CLAIMS: usize = 10 * limits::AGVS;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum DeviceKind {
    Door,
    Lift,
    Station,
}

/// The devices that must be asked, by name.
pub fn driven_devices(warehouse: &Warehouse) -> impl Iterator<Item = (&str, DeviceKind)> {
    let passages = warehouse.site.resources.iter().filter(|resource| resource.is_driven());
    let passages = passages
        .map(|device| (device.name.as_str(), if device.is_door() { DeviceKind::Door } else { DeviceKind::Lift }));
    passages.chain(warehouse.handshakes.values().map(|name| (name.as_str(), DeviceKind::Station)))
}

/// Gives the name as the scenario spells it.
pub fn find_device<'a>(warehouse: &'a Warehouse, name: &str) -> Option<(&'a str, DeviceKind)> {
    let name = normal_form(name);
    driven_devices(warehouse).find(|(known, _)| normal_form(known) == name)
}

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

/// What a device's controller is asked.
#[derive(Clone, Debug, PartialEq)]
pub struct DeviceRequest {
    pub need: Need,
    /// A station answers for one transfer. A door or a lift serves one claim after another without knowing.
    pub transfer: Option<ClaimId>,
}

#[derive(Clone, Debug, PartialEq, derive_more::Display)]
pub enum DeviceFault {
    #[display("does not answer")]
    Silent,
    #[display("stays shut")]
    Shut,
    #[display("reports {_0:?}")]
    Reported(String),
}

#[derive(Clone, Default)]
struct Controller {
    request: Option<DeviceRequest>,
    /// When it last read an older request than the present one, by which it may be closing right now.
    misled_at: Option<Millis>,
    read_at: Option<Millis>,
    /// The last request that has ended, and when.
    withdrawn: Option<(DeviceRequest, Millis)>,
    report: Option<(DeviceReport, Millis)>,
    /// Whether the report was sent after the request.
    is_answered: bool,
    /// When it was last ready or idle.
    served_at: Millis,
    /// With when it was last asked in vain.
    failure: Option<(DeviceFault, Millis)>,
}

impl Controller {
    fn report(&self, now: Millis) -> Option<&DeviceReport> {
        self.report.as_ref().filter(|(_, at)| now - *at <= REPORT_LAPSES).map(|(report, _)| report)
    }

    fn is_ready(&self, now: Millis) -> bool {
        let answer = self.report(now).filter(|_| self.is_answered);
        self.request.as_ref().zip(answer).is_some_and(|(request, report)| match &request.need {
            Need::Open => report.is_open,
            Need::Level(level) => report.is_open && report.level.as_ref() == Some(level),
            Need::Pick(_) | Need::Drop(_) => report.ready_for == request.transfer,
        })
    }

    fn fault(&self) -> Option<DeviceFault> {
        let reported = self.report.as_ref().and_then(|(report, _)| report.fault.clone());
        reported.map(DeviceFault::Reported).or_else(|| Some(self.failure.as_ref()?.0.clone()))
    }

    fn set_request(&mut self, request: Option<DeviceRequest>, now: Millis) {
        if self.request != request {
            let old = std::mem::replace(&mut self.request, request);
            self.withdrawn = old.map(|old| (old, now)).or(self.withdrawn.take());
            (self.is_answered, self.served_at, self.misled_at) = (false, now, self.read_at);
        }
    }

    fn take_report(&mut self, report: DeviceReport, now: Millis) {
        let may_answer =
            |(old, at): &(DeviceRequest, Millis)| self.request.as_ref() == Some(old) && now - *at < LONGEST_DELAY;
        let is_misled = self.misled_at.is_some_and(|at| now - at <= REPORT_LAPSES);
        self.is_answered = !is_misled && !self.withdrawn.as_ref().is_some_and(may_answer);
        self.report = Some((report, now));
    }

    fn review(&mut self, patience: Millis, now: Millis) {
        if self.is_ready(now) {
            (self.served_at, self.failure) = (now, None);
        } else if self.request.is_none() {
            self.failure.take_if(|(_, asked_at)| now - *asked_at > RETRY_AFTER);
        } else if self.failure.is_some() || now - self.served_at > patience {
            let fault = if self.report(now).is_some() { DeviceFault::Shut } else { DeviceFault::Silent };
            self.failure = Some((fault, now));
        }
    }
}

#[derive(Clone, Default)]
pub struct Devices {
    /// Of those on one device, the first is served. Only these are stored.
    claims: Vec<DeviceClaim>,
    controllers: BTreeMap<String, Controller>,
    is_unsaved: bool,
    published: (EquipmentState, Millis),
    /// A client has asked for what was so already, so it has missed the last state.
    is_state_owed: bool,
}

impl Devices {
    pub fn restore(claims: Vec<DeviceClaim>, now: Millis) -> Self {
        let mut devices = Self { claims, ..Self::default() };
        devices.pass_on_claims(now);
        devices
    }

    pub fn claims(&self) -> &[DeviceClaim] {
        &self.claims
    }

    pub fn is_unsaved(&self) -> bool {
        self.is_unsaved
    }

    pub fn mark_saved(&mut self) {
        self.is_unsaved = false;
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
        self.release(|claim| released.contains(&claim.id), now);
    }

    pub fn release(&mut self, has_ended: impl Fn(&DeviceClaim) -> bool, now: Millis) {
        self.is_unsaved |= self.claims.extract_if(.., |claim| has_ended(claim)).count() > 0;
        self.pass_on_claims(now);
    }

    fn pass_on_claims(&mut self, now: Millis) {
        self.claims.iter().for_each(|claim| _ = self.controllers.entry(claim.device.clone()).or_default());
        for (name, controller) in &mut self.controllers {
            let request = self.claims.iter().find(|claim| claim.device == *name).map(|claim| DeviceRequest {
                need: claim.need.clone(),
                transfer: claim.need.is_transfer().then_some(claim.id),
            });
            controller.set_request(request, now);
        }
    }

    pub fn request(&self, device: &str) -> Option<&DeviceRequest> {
        self.controllers.get(device)?.request.as_ref()
    }

    /// For a controller that polls. What it reports before it has read a new request does not answer that.
    pub fn note_read(&mut self, device: &str, now: Millis) {
        let controller = self.controllers.entry(device.into()).or_default();
        (controller.read_at, controller.misled_at) = (Some(now), None);
    }

    pub fn take_report(&mut self, report: DeviceReport, now: Millis) {
        self.controllers.entry(report.device.clone()).or_default().take_report(report, now);
    }

    pub fn is_ready_for(&self, claim: &DeviceClaim, now: Millis) -> bool {
        let is_served = claim.need == Need::Open
            || self.claims.iter().find(|first| first.device == claim.device).is_some_and(|first| first.id == claim.id);
        is_served && self.controllers.get(&claim.device).is_some_and(|controller| controller.is_ready(now))
    }

    pub fn view(&self, (name, kind): (&str, DeviceKind), now: Millis) -> DeviceView {
        let controller = self.controllers.get(name).cloned().unwrap_or_default();
        DeviceView {
            name: name.into(),
            kind,
            report: controller.report(now).cloned(),
            is_ready: controller.is_ready(now),
            fault: controller.fault(),
            request: controller.request,
            agvs: self.claims.iter().filter(|claim| claim.device == name).map(|claim| claim.agv_id.clone()).collect(),
        }
    }

    pub fn faults(&self) -> impl Iterator<Item = (&str, DeviceFault)> {
        self.controllers.iter().filter_map(|(name, controller)| Some((name.as_str(), controller.fault()?)))
    }

    /// Finds the devices that are out of order, and gives the state if that has changed or is due.
    pub fn review(&mut self, warehouse: &Warehouse, now: Millis) -> Option<EquipmentState> {
        for (name, controller) in &mut self.controllers {
            let device = warehouse.site.resources.device(name);
            controller.review(device.map_or(Millis::ZERO, |device| device.response_time().scaled(2.0)) + PATIENCE, now);
        }
        let state = self.state(now);
        let is_due = std::mem::take(&mut self.is_state_owed) || state != self.published.0 || now >= self.next_review();
        is_due.then(|| {
            self.published = (state.clone(), now);
            state
        })
    }

    pub fn next_review(&self) -> Millis {
        let (state, at) = &self.published;
        if *state == EquipmentState::default() { Millis::NEVER } else { *at + STATE_EVERY }
    }

    fn state(&self, now: Millis) -> EquipmentState {
        let status = |(name, controller): (&String, &Controller)| {
            let fault = controller.fault().map(|fault| fault.to_string());
            let open_at = controller.report(now).filter(|report| report.is_open).and_then(|open| open.level.clone());
            (fault.is_some() || controller.request.is_some()).then(|| DeviceStatus {
                device: name.clone(),
                open_at,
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
        for Controller { misled_at, read_at, withdrawn, report, served_at, failure, .. } in
            self.controllers.values_mut()
        {
            let times = [misled_at.as_mut(), read_at.as_mut(), report.as_mut().map(|(_, at)| at), Some(served_at)];
            let more = [withdrawn.as_mut().map(|(_, at)| at), failure.as_mut().map(|(_, at)| at)];
            times.into_iter().chain(more).flatten().for_each(|time| *time += step);
        }
    }
}
