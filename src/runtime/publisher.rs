//! Hands the dispatcher's output to the host: commands at once, and the rest a slice at a time.

use std::collections::VecDeque;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::backlog::Backlog;
use super::host::{Effect, Host};
use super::status_log::StatusLog;
use crate::dispatch::{LogLine, Output};
use crate::model::AgvId;
use crate::protocol::Assignment;

pub const USUAL_STATUS_RATE: f64 = 2_000.0;
/// In one turn, statuses and assignments each get this long, so that they do not hold up the next start.
const SLICE: Duration = Duration::from_millis(1);

pub struct Publisher {
    statuses: Backlog,
    status_rate: f64,
    status_log: StatusLog,
    /// Only the newest assignment of each AGV is worth sending.
    assignments: FxHashMap<AgvId, Assignment>,
    /// The AGVs that have one, by how long they have waited.
    waiting_agvs: VecDeque<AgvId>,
}

impl Default for Publisher {
    fn default() -> Self {
        Self {
            statuses: Backlog::default(),
            status_rate: USUAL_STATUS_RATE,
            status_log: StatusLog::default(),
            assignments: FxHashMap::default(),
            waiting_agvs: VecDeque::new(),
        }
    }
}

impl Publisher {
    pub fn set_status_rate(&mut self, rate: f64) {
        self.status_rate = rate;
    }

    /// How soon it needs another turn. `None` if all is published.
    pub fn time_to_next_slice(&self) -> Option<Duration> {
        if self.waiting_agvs.is_empty() { (!self.statuses.is_empty()).then_some(SLICE) } else { Some(Duration::ZERO) }
    }

    pub fn publish(&mut self, output: Output, host: &mut impl Host) {
        output.commands.into_iter().for_each(|command| host.perform(Effect::Command(command)));
        output.equipment.into_iter().for_each(|state| host.perform(Effect::Equipment(state)));
        output.log.into_iter().for_each(|line| host.perform(Effect::Log(line)));
        for line in self.status_log.warnings(&output.statuses, host.steady_time()) {
            host.perform(Effect::Log(LogLine::Warning(line)));
        }
        host.note_statuses(&output.statuses);
        self.statuses.add(output.statuses, &output.awaited);
        for assignment in output.assignments {
            let agv = assignment.agv_id.clone();
            if self.assignments.insert(agv.clone(), assignment).is_none() {
                self.waiting_agvs.push_back(agv);
            }
        }
        for agv in output.departed {
            self.assignments.remove(&agv);
            host.perform(Effect::AgvDeparted(agv));
        }
        self.publish_slice(host);
    }

    fn publish_slice(&mut self, host: &mut impl Host) {
        let began = host.steady_time();
        while host.steady_time() < began + SLICE
            && let Some(status) = self.statuses.next_due(began, self.status_rate)
        {
            host.perform(Effect::TaskStatus(status));
        }
        let began = host.steady_time();
        while host.steady_time() < began + SLICE
            && let Some(agv) = self.waiting_agvs.pop_front()
        {
            if let Some(assignment) = self.assignments.remove(&agv) {
                host.perform(Effect::Assignment(assignment));
            }
        }
    }

    /// Publishes the waiting statuses at once, before the loop stops.
    pub fn finish(self, host: &mut impl Host) {
        self.statuses.into_statuses().for_each(|status| host.perform(Effect::TaskStatus(status)));
    }
}
