//! The log's lines about tasks: those that are rejected, turn late, or need an operator.

use std::time::Duration;

use rustc_hash::FxHashSet;

use crate::model::TaskId;
use crate::protocol::{TaskState, TaskStatus};

/// Of each kind, this many lines are written in one period. One more then gives the number of the rest.
const LINES_IN_A_PERIOD: usize = 10;
const PERIOD: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct StatusLog {
    /// The open tasks that were last said to be late.
    late: FxHashSet<TaskId>,
    rejections: Quota,
    delays: Quota,
}

impl StatusLog {
    /// The warnings for these statuses. Call it in each turn, also with none.
    pub fn warnings(&mut self, statuses: &[TaskStatus], now: Duration) -> Vec<String> {
        let mut lines = Vec::new();
        lines.extend(self.rejections.renew(now).map(|more| format!("{more} more tasks were rejected")));
        lines.extend(self.delays.renew(now).map(|more| format!("{more} more tasks are late")));
        for status in statuses {
            let TaskStatus { task_id, reason, .. } = status;
            if status.state == TaskState::Rejected {
                lines.extend(self.rejections.admit(now).then(|| format!("task {task_id:?} is rejected: {reason}")));
                continue;
            }
            if status.needs_operator && status.request_id.is_none() {
                lines.push(format!("task {task_id:?} needs an operator: {reason}"));
            }
            if self.has_turned_late(status) && self.delays.admit(now) {
                let group = status.group.as_ref().map(|group| format!(", with its group {group:?}"));
                lines.push(format!("task {task_id:?} is late or will be{}", group.unwrap_or_default()));
            }
        }
        lines
    }

    fn has_turned_late(&mut self, status: &TaskStatus) -> bool {
        if status.late && !status.state.has_ended() {
            return self.late.insert(status.task_id.clone());
        }
        let was_late = self.late.remove(&status.task_id);
        // An answer about a task that has ended is no news.
        status.late && status.state == TaskState::Delivered && !was_late && status.request_id.is_none()
    }
}

#[derive(Default)]
struct Quota {
    /// When the first line of this period was written.
    since: Duration,
    lines: usize,
}

impl Quota {
    fn admit(&mut self, now: Duration) -> bool {
        if self.lines == 0 {
            self.since = now;
        }
        self.lines += 1;
        self.lines <= LINES_IN_A_PERIOD
    }

    /// Ends the period if it is over, and gives the number of lines that were left out, if any were.
    fn renew(&mut self, now: Duration) -> Option<usize> {
        let lines = (now >= self.since + PERIOD).then(|| std::mem::take(&mut self.lines))?;
        (lines > LINES_IN_A_PERIOD).then(|| lines - LINES_IN_A_PERIOD)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn status(id: &str, state: TaskState, late: bool) -> TaskStatus {
        TaskStatus { task_id: id.into(), state, late, reason: "why".into(), ..TaskStatus::default() }
    }

    #[test]
    fn a_flood_of_rejections_is_counted_and_hides_no_late_task() {
        let mut log = StatusLog::default();
        let mut statuses = vec![status("bad", TaskState::Rejected, false); 5_000];
        statuses.push(status("slow", TaskState::Accepted, true));
        let lines = log.warnings(&statuses, 3 * PERIOD);
        assert_eq!(lines[9..], ["task \"bad\" is rejected: why", "task \"slow\" is late or will be"]);
        assert!(log.warnings(&statuses[..1], 3 * PERIOD + PERIOD / 2).is_empty());
        assert_eq!(log.warnings(&[], 4 * PERIOD), ["4991 more tasks were rejected"]);
        assert_eq!(log.warnings(&statuses[..1], 5 * PERIOD).len(), 1);
    }

    #[test]
    fn a_task_is_named_each_time_that_it_turns_late() {
        use TaskState::{Accepted, Delivered, Started};
        let mut log = StatusLog::default();
        let story = [(Accepted, true), (Accepted, true), (Accepted, false), (Started, true), (Delivered, true)];
        let lines = story.map(|(state, late)| log.warnings(&[status("t", state, late)], Duration::ZERO).len());
        assert_eq!(lines, [1, 0, 0, 1, 0]);
        assert_eq!(log.warnings(&[status("at the last moment", Delivered, true)], Duration::ZERO).len(), 1);
        assert!(log.late.is_empty());
    }
}
