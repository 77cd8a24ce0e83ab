//! The faults of a building's devices, and the operator's stops of the fleet.

use rand::RngExt;
use rand::seq::IndexedRandom;
use strum::IntoEnumIterator;

use super::devices::Defect;
use super::floors::{DOOR, LIFT, STATION};
use super::inspector::transfer_of;
use crate::model::Millis;
use crate::protocol::FleetMode;
use crate::sim::harness::{Outages, draw_fault, log, reach};
use crate::sim::vda5050::world::BridgeWorld;

/// Each kind begins once in so many seconds, on average.
const SECONDS_TO_AN_UPSET: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, strum::EnumIter, strum::IntoStaticStr, strum::VariantNames)]
pub enum Upset {
    DeviceSlow,
    DeviceStaysShut,
    DeviceBroken,
    DeviceSilent,
    StationWithdraws,
    Hold,
    Evacuation,
}

pub struct Upsets {
    devices: Outages<&'static str>,
    /// When the operator lets the fleet run again.
    runs_at: Millis,
}

impl Upsets {
    pub fn new() -> Self {
        Self { devices: Outages::new(), runs_at: Millis::ZERO }
    }

    pub fn disturb(&mut self, world: &mut BridgeWorld) {
        // Chance alone would seldom hit the seconds between the release of a transfer and its start.
        let waiting = world.robots.iter().flat_map(|robot| robot.vehicle.waiting_actions());
        let withdraws = waiting.filter_map(transfer_of).count() > 0 && world.random.random_bool(0.15);
        let drawn = draw_fault(Upset::iter().map(|upset| (upset, 1)), SECONDS_TO_AN_UPSET, &mut world.random);
        let Some(upset) = drawn.or(withdraws.then_some(Upset::StationWithdraws)) else { return };
        let seconds = if matches!(upset, Upset::DeviceSlow | Upset::StationWithdraws) { 12 } else { 50 };
        let end = world.now + Millis::from_whole_seconds(world.random.random_range(1..=seconds));
        let device = *[DOOR, LIFT, STATION].choose(&mut world.random).unwrap();
        let mut spoil = |device, defect| {
            log(world.now, (device, defect));
            world.devices.set_defect(device, Some(defect));
            self.devices.begin(device, end);
        };
        match upset {
            Upset::DeviceSlow | Upset::DeviceStaysShut => spoil(device, Defect::Jammed),
            Upset::DeviceBroken => spoil(device, Defect::Broken),
            Upset::DeviceSilent => spoil(device, Defect::Silent),
            Upset::StationWithdraws => spoil(STATION, Defect::Withdrawn),
            Upset::Hold | Upset::Evacuation if world.view().is_none() => return,
            Upset::Hold | Upset::Evacuation => {
                world.set_mode(if upset == Upset::Hold { FleetMode::Hold } else { FleetMode::Evacuate });
                self.runs_at = end;
            }
        }
        reach(upset);
    }

    pub fn end_those_that_are_over(&mut self, world: &mut BridgeWorld) {
        for device in self.devices.take_ended(world.now) {
            log(world.now, ("end of the defect of", device));
            world.devices.set_defect(device, None);
            world.devices.report(device, world.now);
        }
        if world.mode != FleetMode::Run && world.now >= self.runs_at && world.view().is_some() {
            world.set_mode(FleetMode::Run);
        }
    }
}
