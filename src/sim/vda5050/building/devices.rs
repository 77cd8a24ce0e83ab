//! The simulated devices, with their defects and their wire to the scheduler.

use std::collections::BTreeMap;

use crate::model::Millis;
use crate::protocol::{DeviceReport, EquipmentState, Need};
use crate::sim::SimulatedDevices;
use crate::sim::harness::{Channel, Quality, log};
use crate::site::Warehouse;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Defect {
    /// It stays as ready as it is, and gets ready for nothing new.
    Jammed,
    /// The same, and it says so.
    Broken,
    Silent,
    /// A station is no longer ready for what it was.
    Withdrawn,
}

pub struct Devices {
    sound: SimulatedDevices,
    defects: BTreeMap<&'static str, Defect>,
    /// How each really stands.
    truths: BTreeMap<String, DeviceReport>,
    state: EquipmentState,
    reports: Channel<DeviceReport>,
}

impl Devices {
    pub fn new(warehouse: &Warehouse, seed: u64) -> Self {
        let names = warehouse.site.resources.devices().map(|device| &device.name).chain(warehouse.handshakes.values());
        Self {
            sound: SimulatedDevices::new(warehouse),
            defects: BTreeMap::new(),
            truths: names.map(|name| (name.clone(), DeviceReport::default())).collect(),
            state: EquipmentState::default(),
            reports: Channel::ordered(seed),
        }
    }

    pub fn set_defect(&mut self, device: &'static str, defect: Option<Defect>) {
        self.defects.remove(device);
        self.defects.extend(defect.map(|defect| (device, defect)));
    }

    pub fn take_state(&mut self, state: &EquipmentState, now: Millis) {
        self.sound.take_state(state, now);
        if self.state != *state {
            log(now, state);
            self.state = state.clone();
        }
    }

    pub fn are_idle(&self) -> bool {
        self.state.claims.is_empty()
    }

    /// A door is open on any level.
    pub fn is_open(&self, device: &str, level: &str) -> bool {
        let truth = &self.truths[device];
        truth.is_open && truth.level.as_ref().is_none_or(|at| at == level)
    }

    /// The transfer that a station is ready for.
    pub fn ready_for(&self, station: &str) -> Option<&Need> {
        let claim = self.state.first_claim_on(station)?;
        (self.truths[station].ready_for == Some(claim.id)).then_some(&claim.need)
    }

    /// Gives the reports that reach the scheduler now.
    pub fn work(&mut self, quality: Quality, now: Millis) -> Vec<DeviceReport> {
        for (name, truth) in &mut self.truths {
            let sound = self.sound.truth(name, now).unwrap();
            *truth = match self.defects.get(name.as_str()) {
                None | Some(Defect::Silent) => sound,
                Some(Defect::Jammed | Defect::Broken) if *truth == sound => sound,
                Some(_) => DeviceReport { is_open: false, ready_for: None, ..sound },
            };
        }
        for DeviceReport { device, .. } in self.sound.poll_reports(now) {
            let defect = self.defects.get(device.as_str());
            let fault = (defect == Some(&Defect::Broken)).then(|| "its motor is hot".into());
            if defect != Some(&Defect::Silent) {
                self.reports.send(DeviceReport { fault, ..self.truths[&device].clone() }, quality, now);
            }
        }
        self.reports.receive(now)
    }

    /// A real controller reports all the time, so the scheduler also learns of a repair while it asks for nothing.
    pub fn report(&mut self, device: &str, now: Millis) {
        self.reports.send(self.truths[device].clone(), Quality::default(), now);
    }
}
