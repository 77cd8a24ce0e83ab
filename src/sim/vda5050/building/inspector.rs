//! Checks what the vehicles really do against how the devices really stand, and against the mode of the fleet.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::floors::{Doorway, LIFT, STATION};
use crate::model::{Millis, Point};
use crate::protocol::{FleetMode, Need};
use crate::sim::harness::{check, reach, reach_if};
use crate::sim::vda5050::vehicle::{VendorVehicle, list, parameter, shelf_of, text};
use crate::sim::vda5050::world::BridgeWorld;

/// How long the bridge may take to set a vehicle right, if no message is lost, and if many are.
const REACTION: Millis = Millis::from_whole_seconds(3);
const REACTION_WITH_LOSSES: Millis = Millis::from_whole_seconds(45);
/// A vehicle that is to stop may drive on while it is this near to a doorway.
const NEAR_METRES: f64 = 6.0;
/// The bridge's news of a station may be this old: a report lasts 5 s, and the scheduler's word of it 2 s more.
const OLDEST_NEWS: Millis = Millis::from_whole_seconds(9);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::IntoStaticStr, strum::VariantNames)]
pub enum Probe {
    // The checks.
    DoorIsOpen,
    CabinIsThere,
    RideEndsAtOpenCabin,
    DrivesByTheMapOfItsLevel,
    TransferIsReleasedWhenReady,
    WithdrawnTransferIsTakenBack,
    NothingIsReleasedWhileStopped,
    HeldVehicleIsPaused,
    NoPauseInDoorway,
    NoPauseWhileHandling,
    PauseEndsWithTheHold,
    PauseLastsAsLongAsTheHold,
    HoldIsNoOutage,
    NodeActionEndsBeforeDriving,

    // What must have happened, for the checks to mean something.
    ToldItsMap,
    BridgeDownWithVehicleInDoorway,
    BridgeDownWithVehiclePaused,
    EvacuatedWithLoad,
}

#[derive(Default)]
pub struct Inspector {
    /// Empty if the site is no building.
    doorways: Vec<Doorway>,
    /// Each vehicle's level and point at the last tick.
    places: Vec<(String, Point)>,
    /// The transfers that the station has been ready for, and when it last was.
    readiness: Vec<(Need, Millis)>,
    released: BTreeSet<String>,
    /// Since when the bridge could have set right what is wrong with a vehicle.
    lapses: BTreeMap<(Probe, usize), Millis>,
    mode: FleetMode,
    /// Whether the bridge has been told of that mode.
    is_mode_known: bool,
    has_seen_losses: bool,
}

impl Inspector {
    pub fn watch(&mut self, doorways: Vec<Doorway>) {
        self.doorways = doorways;
    }

    pub fn is_in_doorway(&self, vehicle: &VendorVehicle, device: &str) -> bool {
        self.doorways.iter().any(|doorway| doorway.device == device && doorway.has(vehicle))
    }

    fn is_near_doorway(&self, vehicle: &VendorVehicle) -> bool {
        self.doorways.iter().any(|doorway| vehicle.point.distance_to_line(doorway.lane) < NEAR_METRES)
    }
}

/// `None` unless it is a pick or a drop at the station.
pub fn transfer_of(action: &Value) -> Option<Need> {
    let need = match action["actionType"].as_str()? {
        "pick" => Need::Pick,
        "drop" => Need::Drop,
        _ => return None,
    };
    (parameter(action, "stationName") == STATION).then(|| need(shelf_of(action).into()))
}

impl BridgeWorld {
    pub fn inspect_message(&mut self, index: usize, message: &Value) {
        if self.inspector.doorways.is_empty() {
            return;
        }
        let (inspector, now) = (&mut self.inspector, self.now);
        reach_if(message["actions"][0]["actionType"] == "initPosition", Probe::ToldItsMap);
        if message["actions"][0]["actionType"] == "stopPause" {
            let vehicle = &self.robots[index].vehicle;
            let is_held = self.mode == FleetMode::Hold && inspector.mode == self.mode && inspector.is_mode_known;
            let may_go_on = !is_held || vehicle.is_busy() || vehicle.is_charging || inspector.is_near_doorway(vehicle);
            check!(
                Probe::PauseLastsAsLongAsTheHold,
                may_go_on || inspector.has_seen_losses,
                "vehicle {index} at {now}"
            );
        }
        let base = list(&message["nodes"]).iter().filter(|node| node["released"] == true);
        let is_handling = |action: &&Value| action["actionType"] == "pick" || action["actionType"] == "drop";
        for action in base.flat_map(|node| list(&node["actions"])).filter(is_handling) {
            // A repeat of an order releases nothing.
            if !inspector.released.insert(text(&action["actionId"])) {
                continue;
            }
            let is_stopped = inspector.mode != FleetMode::Run && inspector.is_mode_known && self.mode == inspector.mode;
            check!(Probe::NothingIsReleasedWhileStopped, !is_stopped, "{action} at {now}");
            if let Some(transfer) = transfer_of(action) {
                let was_ready =
                    inspector.readiness.iter().any(|(need, at)| *need == transfer && now - *at <= OLDEST_NEWS);
                check!(Probe::TransferIsReleasedWhenReady, was_ready, "{action} at {now}");
            }
        }
    }

    pub fn inspect_vehicles(&mut self) {
        if self.inspector.doorways.is_empty() {
            return;
        }
        let is_told = self.is_bridge_informed() && !self.is_disk_broken && !self.is_bridge_doomed;
        let inspector = &mut self.inspector;
        inspector.is_mode_known &= std::mem::replace(&mut inspector.mode, self.mode) == self.mode;
        inspector.is_mode_known |= is_told;
        inspector.has_seen_losses |= self.quality.loss > 0.0;
        if let Some(need) = self.devices.ready_for(STATION) {
            inspector.readiness.retain(|(other, _)| other != need);
            inspector.readiness.push((need.clone(), self.now));
        }
        let places: Vec<_> =
            self.robots.iter().map(|robot| (robot.vehicle.floor.clone(), robot.vehicle.point)).collect();
        for (index, (floor, point)) in std::mem::replace(&mut inspector.places, places).into_iter().enumerate() {
            let has_moved = self.robots[index].vehicle.point != point;
            self.inspect_driving(index, &floor, has_moved);
            self.inspect_stopping(index, has_moved);
        }
    }

    fn inspect_driving(&self, index: usize, last_floor: &str, has_moved: bool) {
        let (vehicle, now) = (&self.robots[index].vehicle, self.now);
        for Doorway { device, floor, .. } in self.inspector.doorways.iter().filter(|doorway| doorway.has(vehicle)) {
            let probe = if *device == LIFT { Probe::CabinIsThere } else { Probe::DoorIsOpen };
            check!(probe, self.devices.is_open(device, floor), "vehicle {index} at {now}");
            reach_if(self.bridge.is_none(), Probe::BridgeDownWithVehicleInDoorway);
        }
        if vehicle.floor != last_floor {
            check!(Probe::RideEndsAtOpenCabin, self.devices.is_open(LIFT, &vehicle.floor), "vehicle {index} at {now}");
        } else if has_moved {
            check!(Probe::DrivesByTheMapOfItsLevel, vehicle.map_id == vehicle.floor, "vehicle {index} at {now}");
            let has_left = vehicle.owes_action && vehicle.running_action().is_none();
            check!(Probe::NodeActionEndsBeforeDriving, !has_left, "vehicle {index} at {now}");
        }
    }

    fn inspect_stopping(&mut self, index: usize, has_moved: bool) {
        let (vehicle, status) = (&self.robots[index].vehicle, &self.robots[index].status);
        let (is_paused, is_on_hold) = (vehicle.is_paused && !vehicle.is_paused_by_hand, self.mode == FleetMode::Hold);
        let is_in_doorway = self.inspector.doorways.iter().any(|doorway| doorway.has(vehicle));
        let is_near_doorway = self.inspector.is_near_doorway(vehicle);
        let is_handling = vehicle.running_action().is_some_and(|action| action["actionParameters"].is_array());
        let is_unready =
            |action| transfer_of(action).is_some_and(|need| self.devices.ready_for(STATION) != Some(&need));
        // It is let drive through a doorway first.
        let awaits_unready = vehicle.waiting_actions().any(is_unready) && !is_near_doorway;
        let stands_unpaused =
            !vehicle.is_paused && !has_moved && !is_handling && !vehicle.is_charging && !is_near_doorway;
        if is_paused {
            check!(Probe::HoldIsNoOutage, !status.reason.contains("paused"), "{status:?}");
            reach_if(self.bridge.is_none(), Probe::BridgeDownWithVehiclePaused);
        }
        let place = self.view().and_then(|view| view.evacuation().get(&status.agv_id).cloned());
        if place.is_some_and(|place| self.node_id(&place) == vehicle.last_node.0) && vehicle.shelf.is_some() {
            reach(Probe::EvacuatedWithLoad);
        }
        // These two have also passed if the vehicle is never paused there at all.
        reach_if(is_on_hold && is_in_doorway, Probe::NoPauseInDoorway);
        reach_if(is_on_hold && is_handling, Probe::NoPauseWhileHandling);
        for (probe, is_wrong) in [
            (Probe::WithdrawnTransferIsTakenBack, awaits_unready),
            (Probe::HeldVehicleIsPaused, is_on_hold && stands_unpaused),
            (Probe::NoPauseInDoorway, is_paused && is_in_doorway),
            (Probe::NoPauseWhileHandling, is_paused && is_handling),
            (Probe::PauseEndsWithTheHold, is_paused && !is_on_hold),
        ] {
            self.check_is_set_right(probe, index, is_wrong);
        }
    }

    fn check_is_set_right(&mut self, probe: Probe, index: usize, is_wrong: bool) {
        if !(is_wrong && self.can_command(index)) {
            self.inspector.lapses.remove(&(probe, index));
            return;
        }
        let since = *self.inspector.lapses.entry((probe, index)).or_insert(self.now);
        let limit = if self.inspector.has_seen_losses { REACTION_WITH_LOSSES } else { REACTION };
        check!(probe, self.now - since <= limit, "vehicle {index} from {since} to {}", self.now);
    }
}
