//! The doors and lifts that are driven by Open-RMF's messages: those of the site that tell their state in them.

use std::collections::BTreeMap;

use super::door::Door;
use super::lift::Lift;
use super::messages::{DoorState, LiftState, RmfRequest, SupervisorHeartbeat};
use crate::dispatch::{DeviceKind, DeviceRequest};
use crate::model::{Millis, normal_form};
use crate::protocol::{DeviceReport, Need, REPORT_LAPSES};

/// Whether a supervisor stands between the fleets and the devices.
#[derive(Clone, Copy)]
pub struct Supervisors {
    pub of_doors: bool,
    pub of_lifts: bool,
}

/// Each map is by the normal form of the names.
#[derive(Default)]
pub struct Building {
    /// It must be the same after a restart, as only its owner can end a session.
    requester: String,
    /// The site's devices, and what each is asked.
    site: BTreeMap<String, (DeviceKind, Option<Need>)>,
    doors: BTreeMap<String, Door>,
    lifts: BTreeMap<String, Lift>,
    /// When a device has last reported over HTTP, or on `device_report`.
    heard_elsewhere: BTreeMap<String, Millis>,
    /// While a supervisor restarts, its doors must not be closed on other fleets.
    has_heard_supervisor: bool,
}

impl Building {
    pub fn new(requester: String) -> Self {
        Self { requester, ..Self::default() }
    }

    pub fn requester(&self) -> &str {
        &self.requester
    }

    pub fn follow<'a>(&mut self, devices: impl Iterator<Item = (&'a str, DeviceKind, Option<&'a DeviceRequest>)>) {
        let need = |request: Option<&DeviceRequest>| request.map(|request| request.need.clone());
        self.site = devices.map(|(name, kind, request)| (key(name), (kind, need(request)))).collect();
    }

    pub fn has_any(&self, kind: DeviceKind) -> bool {
        self.site.values().any(|(own, _)| *own == kind)
    }

    fn has(&self, key: &str, kind: DeviceKind) -> bool {
        self.site.get(key).is_some_and(|(own, _)| *own == kind)
    }

    pub fn note_other_wire(&mut self, device: &str, now: Millis) {
        let key = key(device);
        if self.site.contains_key(&key) {
            self.heard_elsewhere.insert(key, now);
        }
    }

    pub fn take_door_state(&mut self, state: DoorState, now: Millis) -> Option<DeviceReport> {
        let key = key(&state.door_name);
        let is_on_site = self.has(&key, DeviceKind::Door);
        if is_on_site {
            self.doors.entry(key.clone()).or_insert_with(|| Door::new(&state.door_name));
        }
        let report = self.doors.get_mut(&key)?.take_state(&state, now);
        (is_on_site && !has_other_wire(&self.heard_elsewhere, &key, now)).then_some(report)
    }

    /// A door that lists us is released even if the site no longer has it.
    pub fn take_heartbeat(&mut self, heartbeat: SupervisorHeartbeat) {
        self.has_heard_supervisor = true;
        let mut listed = BTreeMap::new();
        for door in heartbeat.all_sessions {
            if let Some(own) = door.sessions.iter().find(|session| session.requester_id == self.requester) {
                self.doors.entry(key(&door.door_name)).or_insert_with(|| Door::new(&door.door_name));
                listed.insert(key(&door.door_name), own.request_time);
            }
        }
        self.doors.iter_mut().for_each(|(key, door)| door.take_listing(listed.get(key).copied()));
    }

    /// Likewise a lift that shows our session.
    pub fn take_lift_state(&mut self, state: LiftState, now: Millis) -> Option<DeviceReport> {
        let key = key(&state.lift_name);
        let is_on_site = self.has(&key, DeviceKind::Lift);
        if is_on_site || state.session_id == self.requester {
            self.lifts.entry(key.clone()).or_insert_with(|| Lift::new(&self.requester));
        }
        let report = self.lifts.get_mut(&key)?.take_state(state, now);
        (is_on_site && !has_other_wire(&self.heard_elsewhere, &key, now)).then_some(report)
    }

    /// The requests that are due. A device that another wire drives gets none, once what was begun here has ended.
    pub fn poll(&mut self, supervisors: Supervisors, now: Millis) -> Vec<RmfRequest> {
        let need = |key: &str| self.site.get(key).and_then(|(_, need)| need.as_ref());
        let is_driven = |key: &str| !has_other_wire(&self.heard_elsewhere, key, now);
        let are_doors_supervised = supervisors.of_doors || self.has_heard_supervisor;
        let mut requests = Vec::new();
        for (key, door) in self.doors.iter_mut().filter(|(key, door)| is_driven(key) || door.is_engaged()) {
            requests.extend(door.poll(need(key) == Some(&Need::Open), are_doors_supervised, now));
        }
        for (key, lift) in self.lifts.iter_mut().filter(|(key, lift)| is_driven(key) || lift.is_engaged()) {
            let level = if let Some(Need::Level(level)) = need(key) { Some(level.as_str()) } else { None };
            requests.extend(lift.poll(level, supervisors.of_lifts, now));
        }
        requests
    }
}

fn key(name: &str) -> String {
    normal_form(name).into()
}

fn has_other_wire(heard_elsewhere: &BTreeMap<String, Millis>, key: &str, now: Millis) -> bool {
    heard_elsewhere.get(key).is_some_and(|&at| (now - at).abs() <= REPORT_LAPSES)
}
