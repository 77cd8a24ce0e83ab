//! Why the tasks that a simulation has not delivered were left.

use rustc_hash::FxHashMap;

use crate::dispatch::View;
use crate::input::Scenario;
use crate::model::TaskId;
use crate::protocol::{TaskState, TaskStatus};

/// The last reason that the node gave for each task that has ended undelivered. It may have forgotten these since.
#[derive(Default)]
pub struct Undelivered(FxHashMap<TaskId, String>);

impl Undelivered {
    pub fn note(&mut self, status: TaskStatus) {
        if matches!(status.state, TaskState::Rejected | TaskState::Cancelled | TaskState::Failed) {
            self.0.insert(status.task_id, format!("{}: {}", status.state.name(), status.reason));
        }
    }

    /// With the tasks that are still open. Those that only wait for another come last.
    pub fn causes(mut self, scenario: &Scenario, view: View) -> Vec<(TaskId, String)> {
        let unavailable = view.agvs().into_iter().find_map(|agv| Some((agv.link.id, agv.unavailability?)));
        let open = |id: &TaskId| view.task_status(id).filter(|status| !status.state.has_ended());
        let mut causes = Vec::new();
        for (number, task) in (0..).zip(&scenario.tasks) {
            let earlier = scenario.problem.precedence.before(number).iter();
            let awaited = || earlier.map(|&first| &scenario.tasks[first as usize].id).find(|id| open(id).is_some());
            let of_open_task = |status: TaskStatus| match (status.agv_id, awaited(), unavailable) {
                _ if !status.reason.is_empty() => status.reason,
                (Some(agv), ..) => format!("AGV {agv:?} does not get through with it"),
                (None, Some(first), _) => format!("it waits for {first:?}"),
                (None, None, Some((agv, absence))) => format!("no AGV was free for it, and AGV {agv:?} {absence}"),
                (None, None, None) => "no AGV that can do it became free".into(),
            };
            let cause = self.0.remove(&task.id).or_else(|| open(&task.id).map(of_open_task));
            causes.extend(cause.map(|cause| (task.id.clone(), cause)));
        }
        causes.sort_by_key(|(_, cause)| ["it wait", "no AGV"].iter().any(|words| cause.contains(words)));
        causes
    }
}
