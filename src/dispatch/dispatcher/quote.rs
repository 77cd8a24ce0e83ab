//! Tells when tasks could be delivered, by submitting them to a copy of the state.

use rustc_hash::FxHashMap;

use super::Dispatcher;
use crate::dispatch::WaitReason;
use crate::model::TaskId;
use crate::protocol::{Request, TaskState, TaskStatus};

#[derive(Debug, Default)]
pub struct Quote {
    /// In the order of the question.
    pub tasks: Vec<TaskStatus>,
    /// The open tasks that are on time now, and would be late.
    pub turning_late: Vec<TaskId>,
}

/// A question with a copy of the state. The answer takes two plans, so another thread works it out.
pub struct Trial {
    copy: Dispatcher,
    request: Request,
}

impl Trial {
    pub fn run(self) -> Quote {
        let Self { copy: mut trial, request } = self;
        trial.tasks.complete_copy();
        // The plan is searched before as well as after. Otherwise the new tasks would be blamed
        // for lateness that comes from a hasty placement of older ones.
        trial.replan_thoroughly();
        let open = trial.tasks.open().oldest_first().into_iter();
        let on_time: Vec<_> = open.filter(|task| !task.is_late).map(|task| task.key()).collect();

        let answers = trial.handle_request(request, None);
        let mut answers: Vec<TaskStatus> = answers.into_iter().map(|answer| answer.status).collect();
        trial.replan_thoroughly();
        trial.add_plan_to(&mut answers);

        let turning_late =
            on_time.into_iter().filter_map(|key| trial.tasks.open().get(key)).filter(|task| task.is_late);
        Quote { tasks: answers, turning_late: turning_late.map(|task| task.id().clone()).collect() }
    }
}

impl Dispatcher {
    /// `None` while some change is not stored, as the answer would tell of it.
    pub fn begin_quote(&self, request: &Request) -> Option<Trial> {
        let named = request.tasks.iter().flat_map(|task| task.after.iter().chain([&task.id]));
        self.is_stored().then(|| Trial { copy: self.copy(named), request: request.clone() })
    }

    fn replan_thoroughly(&mut self) {
        let (planner, facts) = self.prepare_for_planning();
        planner.replan_thoroughly(facts);
        self.announce_plan();
    }

    fn add_plan_to(&self, answers: &mut [TaskStatus]) {
        let queued =
            self.fleet.iter().flat_map(|(key, agv)| self.planner.queued_tasks(key).map(|task| (task, agv.id())));
        let agvs: FxHashMap<_, _> = queued.collect();
        for answer in answers.iter_mut().filter(|answer| answer.state == TaskState::Accepted) {
            let Some(task) = self.tasks.open().find(&answer.task_id) else { continue };
            task.complete(answer);
            answer.agv_id = agvs.get(&task.key()).map(|&agv| agv.clone());
            if answer.agv_id.is_none() && task.reason().is_none() {
                answer.reason = WaitReason::Unplanned.to_string();
            }
        }
    }
}
