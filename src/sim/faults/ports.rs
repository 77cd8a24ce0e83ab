//! Checks that AGVs take turns at the locations, by what they really do.
//!
//! Simulated AGVs never wait for each other. So their dwells keep apart only where the node has timed them so, and
//! nothing has come between.

use std::collections::BTreeMap;

use super::agv::FaultyAgv;
use super::probe::Probe;
use crate::dispatch::{AgvView, View};
use crate::model::{AgvId, Millis, TaskId};
use crate::protocol::{Command, CommandKind, TaskState, TaskStatus};
use crate::sim::TimedStep;
use crate::sim::harness::check;
use crate::site::Warehouse;

/// How far off a foreseen time may be on a site where nothing goes wrong.
const TOLERANCE: Millis = Millis::SECOND;

#[derive(Default)]
pub struct PortChecker {
    /// The transports under way that no change has disturbed, with the finish that was announced at their start.
    undisturbed: BTreeMap<TaskId, Millis>,
    /// The task of each AGV that has been redirected or aborted, until that AGV is done with it.
    changed: BTreeMap<AgvId, TaskId>,
    /// The dwells of the undisturbed transports.
    dwells: Vec<(AgvId, TimedStep)>,
}

/// Call these only if no fault ever happens, and the AGVs keep their configured pace.
impl PortChecker {
    /// Call this with the statuses of the command's turn.
    pub fn note_command(&mut self, command: &Command, statuses: &[&TaskStatus]) {
        if matches!(command.kind, CommandKind::Redirect | CommandKind::Abort) {
            self.changed.insert(command.agv_id.clone(), command.task_id.clone());
            self.undisturbed.clear();
        } else if self.changed.is_empty() {
            let started =
                statuses.iter().find(|status| status.task_id == command.task_id && status.state == TaskState::Started);
            self.undisturbed.extend(started.and_then(|status| Some((command.task_id.clone(), status.finish?))));
        }
    }

    /// An AGV has ended a step.
    pub fn witness(&mut self, agv: &FaultyAgv, step: &TimedStep, warehouse: &Warehouse) {
        let id = &agv.described.id;
        // A changed order finishes the trip that it was on, and the next order is late by that.
        if self.changed.get(id).is_some_and(|task| agv.simulated.task_id() != Some(task)) {
            self.changed.remove(id);
        }
        let Some(&announced) = self.undisturbed.get(&step.task_id) else { return };
        if step.delivers {
            let holds = (step.ended - announced).abs() <= TOLERANCE;
            check!(Probe::AnnouncedFinishHolds, holds, "{step:?} was announced for {announced}");
        }
        let Some(capacity) = warehouse.room(step.to).agvs.filter(|_| step.is_dwell()) else { return };
        // The others have ended before this one, so those that overlap with it are all there just after it begins.
        let others = self.dwells.iter().filter(|(other, dwell)| other != id && dwell.to == step.to);
        let there: Vec<_> = others.filter(|(_, dwell)| dwell.ended > step.began + TOLERANCE).collect();
        check!(Probe::StayFindsRoom, there.len() < capacity as usize, "{step:?} meets {there:?}");
        self.dwells.push((id.clone(), step.clone()));
    }
}

/// No transport starts for a location that an AGV takes up while it is paused or out of service. Call this only
/// if the node has read all statuses.
pub fn check_way_is_open(command: &Command, agvs: &[FaultyAgv], view: View, warehouse: &Warehouse, now: Millis) {
    let shown = view.agvs();
    for agv in agvs.iter().filter(|agv| agv.simulated.present_step().is_none() && agv.nonsense.is_none()) {
        let is_at_rest =
            |shown: &&AgvView| *shown.link.id == agv.described.id && !shown.link.is_silent && !shown.has_order;
        let Some(shown) = shown.iter().find(is_at_rest).filter(|shown| shown.link.activity.is_some()) else { continue };
        let probe = match agv.stopped {
            _ if shown.is_out_of_service && agv.is_heard(now) => Probe::OutOfServiceAgvKeepsItsLocation,
            Some((activity, _)) if shown.link.activity == Some(activity) => Probe::StuckAgvKeepsItsLocation,
            _ => continue,
        };
        let name = warehouse.site.name(agv.simulated.at());
        if warehouse.room(agv.simulated.at()).agvs == Some(1) && view.warehouse().site.name(shown.at) == name {
            check!(probe, command.pickup != name && command.dropoff != name, "{command:?}");
        }
    }
}
