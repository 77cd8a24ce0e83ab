//! Checks the loading and unloading at stations, by what the AGVs and the stations really do.

use std::collections::BTreeMap;

use super::agv::{FaultyAgv, index_of, is_stop};
use super::fault::BuildingFault;
use super::probe::BuildingProbe as Probe;
use super::site::STATIONS;
use super::stations::FaultyStation;
use crate::dispatch::{AgvView, View};
use crate::model::{AgvId, Millis};
use crate::protocol::{Command, CommandKind, FleetMode, Need};
use crate::sim::harness::{check, reach_if};
use crate::sim::{StepKind, TimedStep};
use crate::site::Warehouse;

/// A report and a state may each be late, and then count for a while. The node has also had the time to act by then.
const MARGIN: Millis = Millis::from_whole_seconds(20);

#[derive(Default)]
pub struct TransferChecker {
    /// When each station was last ready for each transfer.
    readiness: Vec<(&'static str, Need, Millis)>,
    ids: BTreeMap<u64, (&'static str, Need)>,
    /// When the transfer that each AGV is at has begun.
    begun_at: BTreeMap<AgvId, Millis>,
    /// Since when something holds that must not last, or that must have been noticed after a while.
    since: BTreeMap<(&'static str, AgvId), Millis>,
    was_stuck: BTreeMap<AgvId, bool>,
    /// When the node last had a reason not to know what goes on.
    disturbed_at: Millis,
}

pub fn check_command(command: &Command, agv: &FaultyAgv) {
    if is_stop(&command.task_id) {
        return;
    }
    let [from_station, to_station] = [&command.pickup, &command.dropoff].map(|end| STATIONS.contains(&end.as_str()));
    let says_so = (command.wait_to_load, command.wait_to_unload) == (from_station, to_station);
    check!(Probe::CommandSaysWhereToWait, says_so, "{command:?}");
    if !agv.can_wait() {
        check!(Probe::AgvThatCannotWaitGetsNoStation, !from_station && !to_station, "{command:?}");
    }
    reach_if(command.kind == CommandKind::Abort && to_station, Probe::ShelfIsPutBackAtAStation);
}

fn need_of(step: &TimedStep) -> Option<Need> {
    match step.kind {
        StepKind::Loading => Some(Need::Pick(step.task_id.clone())),
        StepKind::Unloading => Some(Need::Drop(step.task_id.clone())),
        _ => None,
    }
}

impl TransferChecker {
    pub fn note_disturbance(&mut self, now: Millis) {
        self.disturbed_at = now;
    }

    /// Call this whenever anything may have changed.
    pub fn watch(&mut self, stations: &[FaultyStation], agvs: &[FaultyAgv], warehouse: &Warehouse, now: Millis) {
        self.readiness.retain(|&(.., at)| now - at <= MARGIN);
        for station in stations {
            if let Some((id, need)) = station.request.as_ref().and_then(|asked| Some((asked.transfer?, &asked.need))) {
                let first = self.ids.entry(id.0).or_insert_with(|| (station.name, need.clone()));
                check!(
                    Probe::TransferIdIsUsedOnce,
                    (first.0, &first.1) == (station.name, need),
                    "{id:?} was {first:?}"
                );
            }
            if let Some(request) = station.ready_for(now) {
                self.readiness.retain(|(name, need, _)| (*name, need) != (station.name, &request.need));
                self.readiness.push((station.name, request.need.clone(), now));
            }
        }
        for agv in agvs {
            let (id, step) = (&agv.described.id, agv.simulated.present_step());
            let station = step.and_then(|step| warehouse.handshake(warehouse.site.name(step.to)));
            let Some((station, need)) = station.zip(step.and_then(need_of)) else {
                self.begun_at.remove(id);
                continue;
            };
            if !self.begun_at.contains_key(id) {
                let was_ready =
                    self.readiness.iter().any(|(name, ready_for, _)| (*name, ready_for) == (station, &need));
                check!(Probe::TransferWaitsForItsStation, was_ready, "{id} begins {need:?} at {station}");
                self.begun_at.insert(id.clone(), now);
            }
        }
    }

    /// An AGV has ended a step.
    pub fn witness(&mut self, agv: &FaultyAgv, step: &TimedStep, stations: &[FaultyStation], warehouse: &Warehouse) {
        let Some(begun_at) = self.begun_at.remove(&agv.described.id) else { return };
        let station = stations.iter().find(|station| station.name == warehouse.site.name(step.to));
        if self.disturbed_at.max(agv.cut_off_until) + MARGIN < begun_at {
            let asked = station.and_then(|station| station.request.as_ref());
            check!(
                Probe::StationIsKeptToTheEnd,
                asked.map(|asked| asked.need.clone()) == need_of(step),
                "{step:?}, but {asked:?}"
            );
        }
    }

    /// Call this once a second, while the state is stored.
    pub fn check(
        &mut self,
        view: View,
        stations: &[FaultyStation],
        agvs: &[FaultyAgv],
        warehouse: &Warehouse,
        now: Millis,
    ) {
        let devices = view.devices();
        for shown in view.agvs() {
            let (id, agv) = (shown.link.id, &agvs[index_of(shown.link.id, agvs)]);
            let has_claim = devices.iter().any(|device| device.agvs.contains(id));
            let is_left_behind = self.has_lasted("a claim with no order", agv, has_claim && !shown.has_order, now);
            if has_claim {
                check!(Probe::NoClaimIsLeftBehind, !is_left_behind, "{id}");
            }
            let name = agv.waits_at().map(|at| warehouse.site.name(at));
            let station = stations.iter().find(|station| Some(station.name) == name);
            self.check_waiting(&shown, agv, station, view, now);

            // Another may really be there too, and the node cannot know which came first.
            let device = devices.iter().find(|device| Some(device.name.as_str()) == name);
            let holder = device.and_then(|device| device.agvs.first()).map(|holder| &agvs[index_of(holder, agvs)]);
            let is_passed_over =
                holder.is_none_or(|holder| holder.simulated.at() != agv.simulated.at() && holder.is_heard(now));
            let is_in_plain_sight =
                shown.task_id.and_then(|task| view.task_status(task)).is_some_and(|task| !task.change_pending);
            let is_due =
                station.is_some() && view.mode() == FleetMode::Run && is_in_plain_sight && !agv.is_back_at_its_pickup();
            let has_lasted = self.has_lasted("passed over", agv, is_due && is_passed_over, now);
            if is_due {
                check!(Probe::AgvAtItsStationIsServed, !has_lasted, "{id} waits behind {device:?}");
            }
        }
    }

    fn check_waiting(
        &mut self,
        shown: &AgvView,
        agv: &FaultyAgv,
        station: Option<&FaultyStation>,
        view: View,
        now: Millis,
    ) {
        let id = shown.link.id;
        let status = shown.task_id.and_then(|task| view.task_status(task));
        let fault =
            station.and_then(|station| station.fault).map(|(fault, ..)| fault).filter(|_| !agv.is_back_at_its_pickup());
        let is_held_up = fault.is_some() || view.mode() != FleetMode::Run;
        let is_stuck = shown.unavailability.is_some_and(|cause| cause.to_string().contains("makes no progress"));
        let was_stuck = self.was_stuck.insert(id.clone(), is_stuck) == Some(true);
        if self.has_lasted("held up", agv, is_held_up && status.is_some(), now) {
            check!(Probe::WaitingAgvIsNotBlamed, was_stuck || !is_stuck, "{id}");
            let reason = status.as_ref().map_or("", |status| &status.reason);
            check!(Probe::WaitingTaskSaysWhy, !reason.is_empty(), "{status:?}");
            reach_if(reason.contains("it waits for station"), Probe::TaskNamesItsStation);
        }
        let is_broken = matches!(fault, Some(BuildingFault::SilentStation | BuildingFault::FailingStation));
        let has_long_been_asked = station.is_some_and(|station| station.is_asked_since(now - Millis::SECOND));
        let is_in_vain = is_broken && has_long_been_asked && view.mode() == FleetMode::Run && status.is_some();
        if self.has_lasted("asks in vain", agv, is_in_vain, now) {
            check!(
                Probe::BrokenStationFlagsItsTask,
                status.as_ref().is_some_and(|status| status.needs_operator),
                "{status:?}"
            );
        }
    }

    /// Whether `what` has held of a sound AGV for so long that the node must have acted on it.
    fn has_lasted(&mut self, what: &'static str, agv: &FaultyAgv, holds: bool, now: Millis) -> bool {
        let is_sound = agv.is_heard(now) && agv.stopped.is_none() && agv.nonsense.is_none() && !agv.is_frozen;
        let since = self.since.entry((what, agv.described.id.clone())).or_insert(now);
        if !(holds && is_sound) {
            *since = now;
        }
        now - self.disturbed_at.max(*since) > MARGIN
    }
}
