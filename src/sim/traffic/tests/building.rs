//! The doors and lifts of a traffic world with the scheduler that drives them, and the checks on who passes them.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::dispatch::Config;
use crate::model::{Millis, Point, Position};
use crate::protocol::{ClaimId, DeviceClaim, DeviceReport, EquipmentRequest, EquipmentState, Need};
use crate::runtime::{Effect, Event};
use crate::sim::SimulatedDevices;
use crate::sim::harness::{Channel, Quality, check, log, reach_if};
use crate::sim::node::{Machine, SimulatedNode};
use crate::site::Warehouse;
use crate::store::Database;
use crate::traffic::TrafficControl;

/// An AGV this near to a node or a lane is on it.
const TOUCHING: f64 = 1e-7;

#[derive(Clone, Copy, strum::IntoStaticStr, strum::VariantNames)]
pub enum Probe {
    DoorwayIsOpen,
    CabinIsThere,
    OneAgvAtATime,
    NoneWaitsInADoorway,
    NoClaimIsLeft,
    LeftALiftInFireMode,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    /// It works, and says nothing.
    Silent,
    /// It does not open.
    Jammed,
    /// A lift goes to its first stop, and stays open there.
    Fire,
}

/// A door, a lift or a block as the test has drawn it.
#[derive(Clone, Default)]
pub struct Fixture {
    /// A block has none.
    pub device: Option<String>,
    pub is_exclusive: bool,
    pub nodes: Vec<Position>,
    /// With those that begin or end at its nodes.
    pub lanes: Vec<([Point; 2], u32)>,
}

impl Fixture {
    fn is_at_node(&self, at: Position) -> bool {
        self.nodes.iter().any(|node| node.level == at.level && node.point.distance(at.point) < TOUCHING)
    }

    fn is_between_nodes(&self, at: Position) -> bool {
        self.lanes.iter().any(|&(lane, level)| {
            let is_at_end = lane.iter().any(|end| end.distance(at.point) < TOUCHING);
            level == at.level && at.point.distance_to_line(lane) < TOUCHING && !is_at_end
        })
    }
}

/// An AGV as the checks see it.
pub struct Sighting {
    pub at: Position,
    pub before: Position,
    /// It has driven all that it was granted.
    pub is_waiting: bool,
    pub has_restarted: bool,
}

pub struct Building {
    warehouse: Arc<Warehouse>,
    pub fixtures: Vec<Fixture>,
    pub devices: SimulatedDevices,
    troubles: BTreeMap<String, Trouble>,
    scheduler: Option<SimulatedNode>,
    /// The last state that the scheduler has given.
    pub state: EquipmentState,
    requests: Channel<EquipmentRequest>,
    states: Channel<EquipmentState>,
    reports: Channel<DeviceReport>,
}

impl Building {
    pub fn new(warehouse: &Arc<Warehouse>, seed: u64) -> Self {
        let (database, machine) = (Database::in_memory(), Machine::default());
        Self {
            fixtures: Vec::new(),
            devices: SimulatedDevices::new(warehouse),
            troubles: BTreeMap::new(),
            scheduler: Some(SimulatedNode::start(
                database,
                warehouse.clone(),
                Config::default(),
                machine,
                Millis::ZERO,
            )),
            warehouse: warehouse.clone(),
            state: EquipmentState::default(),
            requests: Channel::unordered(seed + 1),
            states: Channel::unordered(seed + 2),
            reports: Channel::ordered(seed + 3),
        }
    }

    pub fn restart_scheduler(&mut self, now: Millis) {
        self.scheduler = self.scheduler.take().map(|scheduler| scheduler.restarted(Config::default(), now));
    }

    pub fn lose_requests(&mut self) {
        self.requests.receive(Millis::NEVER);
    }

    pub fn is_open(&self, device: &str, now: Millis) -> bool {
        self.devices.truth(device, now).is_some_and(|truth| truth.is_open)
    }

    /// A device stays open until its request ends, so one that is open can only fall silent.
    pub fn begin_trouble(&mut self, device: &str, trouble: Trouble, now: Millis) -> bool {
        let can_begin =
            !self.troubles.contains_key(device) && (trouble == Trouble::Silent || !self.is_open(device, now));
        self.troubles.extend(can_begin.then(|| (device.into(), trouble)));
        can_begin
    }

    pub fn mend(&mut self, device: &str) {
        self.troubles.remove(device);
    }

    pub fn exchange_messages(&mut self, control: &mut TrafficControl, quality: Quality, now: Millis) {
        control.equipment_request().into_iter().for_each(|request| self.requests.send(request, quality, now));
        self.devices.take_state(&self.state_as_obeyed(), now);
        for report in self.devices.poll_reports(now) {
            match self.troubles.get(&report.device) {
                Some(Trouble::Silent) => {}
                Some(Trouble::Fire) => {
                    self.reports.send(DeviceReport { fault: Some("fire".into()), ..report }, quality, now)
                }
                _ => self.reports.send(report, quality, now),
            }
        }
        let Some(scheduler) = &mut self.scheduler else { return };
        self.requests.receive(now).into_iter().for_each(|request| scheduler.deliver(Event::EquipmentRequest(request)));
        self.reports.receive(now).into_iter().for_each(|report| scheduler.deliver(Event::DeviceReport(report)));
        for effect in scheduler.run(now) {
            if let Effect::Equipment(state) = effect {
                (state != self.state).then(|| log(now, &state));
                self.states.send(state.clone(), quality, now);
                self.state = state;
            }
        }
        self.states.receive(now).into_iter().for_each(|state| control.take_equipment_state(state, now));
    }

    fn state_as_obeyed(&self) -> EquipmentState {
        let mut state = self.state.clone();
        for (device, &trouble) in self.troubles.iter().filter(|(_, trouble)| **trouble != Trouble::Silent) {
            state.claims.retain(|(claim, _)| claim.device != *device);
            let need = Need::Level(self.warehouse.site.level_name(0).into());
            let recall = DeviceClaim { id: ClaimId(0), device: device.clone(), agv_id: "fire".into(), need };
            state.claims.extend((trouble == Trouble::Fire).then_some((recall, false)));
        }
        state
    }

    pub fn check(&self, agvs: &[Sighting], now: Millis) {
        for fixture in &self.fixtures {
            let inside = || agvs.iter().filter(|agv| fixture.is_at_node(agv.at) || fixture.is_between_nodes(agv.at));
            if fixture.is_exclusive {
                let places = Vec::from_iter(inside().map(|agv| agv.at));
                check!(Probe::OneAgvAtATime, places.len() <= 1, "{places:?} at {now}");
            }
            let Some(truth) = fixture.device.as_ref().and_then(|name| self.devices.truth(name, now)) else { continue };
            for agv in inside().filter(|agv| fixture.is_between_nodes(agv.at) || agv.at.level != agv.before.level) {
                let failure = format_args!("{:?} at {now}: {truth:?}", agv.at);
                check!(Probe::DoorwayIsOpen, truth.is_open, "{failure}");
                if fixture.is_exclusive {
                    let level = self.warehouse.site.level_name(agv.at.level);
                    check!(Probe::CabinIsThere, truth.level.as_deref() == Some(level), "{failure}");
                    reach_if(self.troubles.get(&truth.device) == Some(&Trouble::Fire), Probe::LeftALiftInFireMode);
                }
                if fixture.is_between_nodes(agv.at) && !agv.has_restarted {
                    check!(Probe::NoneWaitsInADoorway, !agv.is_waiting, "{failure}");
                }
            }
        }
    }

    pub fn check_is_idle(&self) {
        check!(Probe::NoClaimIsLeft, self.state.claims.is_empty(), "{:?}", self.state);
    }
}
