//! What the dispatcher has to say, kept back until the state that it tells of is stored.

use rustc_hash::FxHashSet;

use super::{Answer, Rejection};
use crate::model::{AgvId, Millis, RequestId, TaskId, limits};
use crate::protocol::{Assignment, Command, EquipmentState, TaskState, TaskStatus};

#[derive(Clone, Debug, PartialEq)]
pub enum LogLine {
    Info(String),
    Warning(String),
}

/// What may be published.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Output {
    pub statuses: Vec<TaskStatus>,
    /// The tasks of small requests, whose clients wait for their answers.
    pub awaited: FxHashSet<TaskId>,
    pub commands: Vec<Command>,
    pub assignments: Vec<Assignment>,
    pub equipment: Option<EquipmentState>,
    pub deliveries: u64,
    /// The AGVs that were silent for so long that they are forgotten.
    pub departed: Vec<AgvId>,
    pub log: Vec<LogLine>,
}

struct PendingStatus {
    status: TaskStatus,
    tells_of_state: bool,
}

#[derive(Default)]
pub struct Outbox {
    /// Since the last try to commit.
    statuses: Vec<PendingStatus>,
    /// From before a commit that failed.
    withheld: Vec<TaskStatus>,
    /// All but the statuses.
    rest: Output,
}

impl Outbox {
    pub fn tell(&mut self, status: TaskStatus) {
        self.statuses.push(PendingStatus { status, tells_of_state: true });
    }

    pub fn answer(&mut self, status: TaskStatus, request_id: Option<RequestId>) -> Answer {
        let status = TaskStatus { request_id, ..status };
        self.tell(status.clone());
        Answer { status, rejection: None }
    }

    pub fn reject(
        &mut self,
        task_id: TaskId,
        request_id: Option<RequestId>,
        rejection: Rejection,
        now: Millis,
    ) -> Answer {
        let status = TaskStatus {
            task_id: limits::clipped(task_id),
            request_id: request_id.map(limits::clipped),
            state: TaskState::Rejected,
            reason: rejection.to_string(),
            try_again: rejection.is_temporary(),
            stamp: now,
            ..TaskStatus::default()
        };
        self.statuses.push(PendingStatus { status: status.clone(), tells_of_state: rejection.tells_of_state() });
        Answer { status, rejection: Some(rejection) }
    }

    pub fn note_awaited(&mut self, ids: impl Iterator<Item = TaskId>) {
        self.rest.awaited.extend(ids);
    }

    /// The statuses that were added since the last try to commit, for a new plan to complete.
    pub fn new_statuses(&mut self) -> impl Iterator<Item = &mut TaskStatus> {
        self.statuses.iter_mut().map(|pending| &mut pending.status)
    }

    pub fn send(&mut self, command: Command) {
        self.rest.commands.push(command);
    }

    pub fn assign(&mut self, assignments: Vec<Assignment>) {
        self.rest.assignments.extend(assignments);
    }

    pub fn tell_of_equipment(&mut self, state: EquipmentState) {
        self.rest.equipment = Some(state);
    }

    pub fn count_delivery(&mut self) {
        self.rest.deliveries += 1;
    }

    pub fn note_departure(&mut self, agv: AgvId) {
        self.rest.departed.push(agv);
    }

    pub fn info(&mut self, line: String) {
        self.rest.log.push(LogLine::Info(line));
    }

    pub fn warn(&mut self, line: String) {
        self.rest.log.push(LogLine::Warning(line));
    }

    /// Gives everything. All state must be stored.
    pub fn release(&mut self) -> Output {
        let mut statuses = std::mem::take(&mut self.withheld);
        statuses.extend(self.statuses.drain(..).map(|pending| pending.status));
        Output { statuses, ..std::mem::take(&mut self.rest) }
    }

    /// The commit has failed. This gives only the log, and the rejections that tell nothing of the state.
    ///
    /// The other statuses wait for the next commit. Commands are dropped, as they are repeated anyway.
    /// Assignments are dropped too, as they would be out of date by then.
    pub fn withhold(&mut self) -> Output {
        let mut output = Output {
            awaited: std::mem::take(&mut self.rest.awaited),
            log: std::mem::take(&mut self.rest.log),
            ..Output::default()
        };
        for PendingStatus { status, tells_of_state } in self.statuses.drain(..) {
            if !tells_of_state {
                output.statuses.push(status);
            } else if self.withheld.len() < limits::OPEN_TASKS {
                self.withheld.push(status);
            }
        }
        self.rest.commands.clear();
        self.rest.assignments.clear();
        output
    }
}
