//! Checks that no work stalls in silence: a task that makes no progress is moved or flagged within a bounded time, with
//! a reason. It goes by the steps that the AGVs really end, whatever the cause of a standstill.

use std::collections::BTreeMap;

use super::agv::{FaultyAgv, index_of};
use super::fault::Nonsense;
use super::probe::Probe;
use crate::dispatch::{AgvView, Config, View};
use crate::model::{AgvId, Millis, TaskId};
use crate::protocol::{Assignment, Command, FleetMode};
use crate::sim::harness::{check, reach_if};

/// For the delays of the network and of a slow node.
const MARGIN: Millis = Millis::from_whole_seconds(8);
/// No AGV that has work to do stands idle for longer, even after it has refused some.
const LONGEST_IDLING: Millis = Millis::from_whole_seconds(130);

#[derive(Default)]
pub struct ProgressChecker {
    /// When each AGV last ended a step, got a command, or had a reason to stand.
    moved_at: BTreeMap<AgvId, Millis>,
    heard_at: BTreeMap<AgvId, Millis>,
    unplanned_since: BTreeMap<TaskId, Millis>,
    /// When some AGV last had something to do, or no task could have started.
    worked_at: Millis,
    /// When the node last had a reason to begin its timers anew.
    disturbed_at: Millis,
}

impl ProgressChecker {
    pub fn note_disturbance(&mut self, now: Millis) {
        self.disturbed_at = now;
    }

    pub fn note_move(&mut self, agv: &AgvId, now: Millis) {
        self.moved_at.insert(agv.clone(), now);
    }

    pub fn note_status(&mut self, agv: &AgvId, now: Millis) {
        self.heard_at.insert(agv.clone(), now);
    }

    pub fn note_assignment(&mut self, assignment: &Assignment) {
        for task in assignment.orders.iter().filter_map(|order| order.kind.task_id()) {
            self.unplanned_since.remove(task);
        }
    }

    /// Call this once a second, while the state is stored and the plan shows it.
    pub fn check(&mut self, view: View, agvs: &[FaultyAgv], config: &Config, now: Millis) {
        for shown in view.agvs() {
            let agv = &agvs[index_of(shown.link.id, agvs)];
            if has_reason_to_stand(agv, &shown, agvs, view) {
                self.note_move(&agv.described.id, now);
            }
            self.check_agv(&shown, view, config, now);
        }
        self.check_unplanned_tasks(view, config, now);
        if agvs.iter().any(|agv| agv.simulated.present_step().is_some()) {
            self.worked_at = now;
        }
        self.check_idle_fleet(view, now);
    }

    fn check_agv(&self, shown: &AgvView, view: View, config: &Config, now: Millis) {
        let id = shown.link.id;
        let time_since =
            |times: &BTreeMap<AgvId, Millis>| now - times.get(id).map_or(now, |&at| at.max(self.disturbed_at));
        let reason = shown.unavailability.map(ToString::to_string).unwrap_or_default();
        if time_since(&self.heard_at) > config.agv_timeout.scaled(4.0) + MARGIN {
            check!(Probe::SilentAgvIsNoticed, !reason.is_empty(), "{id}");
        }
        let warehouse = view.warehouse();
        let longest_order =
            warehouse.site.travel.longest().scaled(3.0 * shown.pace.factor().max(1.25)) + warehouse.handling();
        let is_in_time = time_since(&self.moved_at) <= longest_order.scaled(2.0) + config.stall_timeout + MARGIN;
        let task_says_why = shown.task_id.is_none_or(|task| !view.task_status(task).unwrap().reason.is_empty());
        let is_flagged = !reason.is_empty() && task_says_why;
        assert!(is_in_time || is_flagged, "{id} stands still in silence, with {:?}", shown.task_id.or(shown.stop_id));
        reach_if(reason.contains("makes no progress"), Probe::StuckAgvIsFlagged);
        reach_if(reason.contains("no charger"), Probe::StrandedAgvIsFlagged);
    }

    fn check_unplanned_tasks(&mut self, view: View, config: &Config, now: Millis) {
        let before = std::mem::take(&mut self.unplanned_since);
        for task in view.tasks(0).into_iter().filter(|task| task.finish.is_none()) {
            let since = before.get(task.id).map_or(now, |&since| since.max(self.disturbed_at));
            self.unplanned_since.insert(task.id.clone(), since);
            if now - since > config.overdue_after() + MARGIN {
                let status = view.task_status(task.id).unwrap();
                check!(Probe::UnplannedTaskSaysWhy, !status.reason.is_empty(), "{status:?}");
            }
        }
    }

    /// A plan can also keep putting a task off.
    fn check_idle_fleet(&mut self, view: View, now: Millis) {
        let planned: Vec<_> = view.tasks(0).into_iter().filter(|task| task.finish.is_some()).collect();
        let starts_nothing = view.is_paused() || view.mode() != FleetMode::Run;
        if planned.is_empty() || starts_nothing || planned.iter().any(|task| task.earliest > view.time()) {
            self.worked_at = now;
        } else if self.worked_at < now {
            let idle_for = now - self.worked_at.max(self.disturbed_at);
            check!(Probe::PlannedTaskStarts, idle_for <= LONGEST_IDLING, "{}", planned[0].id);
        }
    }
}

/// It has no order, waits for its window or for a station, is stopped with the fleet, or may be behind another at a port.
fn has_reason_to_stand(agv: &FaultyAgv, shown: &AgvView, agvs: &[FaultyAgv], view: View) -> bool {
    let task = shown.task_id.and_then(|id| view.task(id));
    let is_at_a_dwell = |other: &FaultyAgv| {
        other.described.id != agv.described.id && other.simulated.present_step().is_some_and(|step| step.is_dwell())
    };
    let is_interrupted = agv.stopped.is_some() || shown.link.is_silent;
    !shown.has_order
        || is_interrupted
        || agv.waits_at().is_some()
        || view.mode() != FleetMode::Run
        || task.is_some_and(|task| task.earliest > view.time())
        || agvs.iter().any(is_at_a_dwell)
}

/// No AGV is sent off on a status that cannot be right. Call this only if the node has read all statuses.
pub fn check_status_is_sound(command: &Command, agvs: &[FaultyAgv], has_chargers: bool, now: Millis) {
    for agv in agvs {
        let Some((nonsense, since, _)) = agv.nonsense else { continue };
        let is_heard = since.max(agv.cut_off_until) + Millis::SECOND < now;
        let probe = match nonsense {
            Nonsense::BatteryLevel | Nonsense::ShelfWithoutTask => Probe::NoWorkOnNonsense,
            Nonsense::Twin => Probe::NoWorkForTwins,
            Nonsense::UnknownLocation => Probe::NoWorkFromAnUnknownLocation,
        };
        if is_heard && (has_chargers || nonsense != Nonsense::BatteryLevel) {
            check!(probe, agv.described.id != command.agv_id, "{command:?}");
        }
    }
}
