//! Checks where idle AGVs and those that must charge are sent, by where the others really are.

use std::collections::BTreeMap;

use super::agv::{FaultyAgv, index_of};
use super::probe::Probe;
use crate::model::{AgvId, LocationId, Millis};
use crate::protocol::{Command, CommandKind};
use crate::sim::TimedStep;
use crate::sim::harness::check;
use crate::site::Warehouse;

/// An AGV that has not parked when told to is left alone for this long.
const LEAST_PAUSE: Millis = Millis::from_whole_seconds(10);
/// The node has had the time to act on what is this old.
const TIME_TO_ACT: Millis = Millis::SECOND;

#[derive(Default)]
pub struct ParkingChecker {
    /// Each AGV's last command, and when it first went out.
    commands: BTreeMap<AgvId, (Command, Millis)>,
    /// When each AGV last ended a step.
    moved_at: BTreeMap<AgvId, Millis>,
    /// When the node last had a reason to forget that an AGV has not parked.
    excused_at: Millis,
}

impl ParkingChecker {
    pub fn excuse_repeats(&mut self, now: Millis) {
        self.excused_at = now;
    }

    pub fn note_step(&mut self, agv: &AgvId, now: Millis) {
        self.moved_at.insert(agv.clone(), now);
    }

    pub fn check_command(&mut self, command: &Command, warehouse: &Warehouse, now: Millis) {
        let last = self.commands.get(&command.agv_id);
        if last.is_some_and(|(last, _)| last.id == command.id) {
            return;
        }
        if command.kind == CommandKind::Park {
            let is_parking_place = warehouse.parking.contains(&goal(command, warehouse));
            check!(Probe::ParksAtAParkingPlace, is_parking_place, "{command:?}");
            let has_not_moved = |since| self.moved_at.get(&command.agv_id).is_none_or(|&moved_at| moved_at < since);
            let was_in_vain = |&&(ref last, sent_at): &&(Command, Millis)| {
                last.kind == CommandKind::Park && has_not_moved(sent_at) && self.excused_at + LEAST_PAUSE < sent_at
            };
            if let Some(&(_, sent_at)) = last.filter(was_in_vain) {
                check!(Probe::ParkIsNotRepeatedAtOnce, now - sent_at >= LEAST_PAUSE, "{command:?}");
            }
        }
        self.commands.insert(command.agv_id.clone(), (command.clone(), now));
    }

    /// Call this for a new command, and only if no fault ever happens.
    pub fn check_goal(&self, command: &Command, agvs: &[FaultyAgv], warehouse: &Warehouse) {
        let agv = &agvs[index_of(&command.agv_id, agvs)];
        let others = || agvs.iter().filter(|other| other.described.id != command.agv_id);
        let site = &warehouse.site;
        let to = goal(command, warehouse);
        let level_after =
            |driving: Millis| Some(agv.reported_level? - warehouse.battery?.drain(agv.described.pace.of(driving)));
        let reserve = warehouse.battery.map_or(0.0, |battery| battery.reserve);
        let trip = |to| site.time(agv.simulated.at(), to);
        if command.kind == CommandKind::Park {
            let there =
                others().filter(|other| self.idle_at(other) == Some(to) || self.is_sent_to(other, to, warehouse));
            let has_room = there.count() < warehouse.room(to).agvs.unwrap_or(1) as usize;
            check!(Probe::ParkingPlaceHasRoom, has_room, "{command:?}");
            let to_charger = warehouse.chargers.iter().map(|&charger| site.time(to, charger)).min().unwrap_or_default();
            if let Some(left) = level_after(trip(to) + to_charger) {
                check!(Probe::ParkingKeepsTheReserve, left >= reserve - 1e-3, "{command:?}");
            }
        } else if command.kind == CommandKind::Charge {
            let is_stood_on = |charger| others().any(|other| self.idle_at(other) == Some(charger));
            let is_free = |&charger: &LocationId| {
                let is_unused = others()
                    .all(|other| other.simulated.at() != charger && !self.is_sent_to(other, charger, warehouse));
                is_unused && level_after(trip(charger)).is_some_and(|left| left >= reserve + 1e-2)
            };
            if warehouse.chargers.iter().any(is_free) && warehouse.chargers.iter().any(|&charger| is_stood_on(charger))
            {
                check!(Probe::FreeChargerIsPreferred, !is_stood_on(to), "{command:?}");
            }
        }
    }

    /// A dwell has ended. An AGV that has nothing to do must have made room for it, if it had somewhere to go.
    /// Call this only if no fault ever happens.
    pub fn check_room_was_made<'a>(
        &self,
        step: &TimedStep,
        agvs: &'a [FaultyAgv],
        without_work: impl Iterator<Item = &'a FaultyAgv>,
        warehouse: &Warehouse,
    ) {
        let is_free = |&place: &LocationId| {
            agvs.iter().all(|agv| agv.simulated.at() != place && !self.is_sent_to(agv, place, warehouse))
        };
        if !step.is_dwell() || warehouse.room(step.to).agvs != Some(1) || !warehouse.parking.iter().any(is_free) {
            return;
        }
        // One with a battery may have to stay, to spare its reserve.
        for agv in without_work.filter(|agv| agv.reported_level.is_none()) {
            let id = &agv.described.id;
            let has_had_time = self.moved_at.get(id).is_none_or(|&moved_at| moved_at + TIME_TO_ACT < step.ended);
            let is_in_the_way = self.idle_at(agv) == Some(step.to) && has_had_time;
            check!(Probe::IdleAgvMakesRoom, !is_in_the_way, "{id} is in the way of {step:?}");
        }
    }

    /// Where an AGV stands that has carried out its last command.
    fn idle_at(&self, agv: &FaultyAgv) -> Option<LocationId> {
        let is_unheard =
            self.commands.get(&agv.described.id).is_some_and(|(command, _)| !agv.simulated.has_heard(command));
        (agv.simulated.present_step().is_none() && !is_unheard).then(|| agv.simulated.at())
    }

    fn is_sent_to(&self, agv: &FaultyAgv, place: LocationId, warehouse: &Warehouse) -> bool {
        let last = self.commands.get(&agv.described.id).map(|(command, _)| command);
        last.is_some_and(|last| {
            matches!(last.kind, CommandKind::Park | CommandKind::Charge) && goal(last, warehouse) == place
        })
    }
}

fn goal(command: &Command, warehouse: &Warehouse) -> LocationId {
    warehouse.site.locations.get(&command.dropoff).unwrap()
}
