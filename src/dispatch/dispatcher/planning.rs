//! The steps of planning, and what is announced after each.

use rustc_hash::FxHashSet;

use super::Dispatcher;
use crate::dispatch::planner::SearchJob;
use crate::dispatch::tasks::TaskKey;
use crate::protocol::{Assignment, TaskState};
use crate::search::Solution;

/// What a new plan has changed.
#[derive(Default)]
pub(super) struct PlanNews {
    pub assignments: Vec<Assignment>,
    /// The tasks that are late or held up and were not, or the other way round.
    pub tasks: Vec<TaskKey>,
}

impl Dispatcher {
    pub fn needs_replan(&self) -> bool {
        self.has_clock && self.planner.replan_due(&self.tasks) <= self.context.now
    }

    /// Whether some new or updated task has no place in the plan yet.
    pub fn has_new_tasks(&self) -> bool {
        self.planner.lags_behind(&self.tasks)
    }

    /// Places new tasks, times all queues, and announces what has changed. Its cost grows with
    /// the number of open tasks, so the caller decides how often it can be afforded.
    pub fn replan(&mut self) {
        let (planner, facts) = self.prepare_for_planning();
        planner.replan(facts);
        self.announce_plan();
    }

    pub fn wants_search(&self) -> bool {
        self.has_clock && self.planner.wants_search(&self.context.config)
    }

    /// The next search, if one is worth running and none is running.
    pub fn poll_search(&mut self) -> Option<SearchJob> {
        if !self.wants_search() {
            return None;
        }
        let (planner, facts) = self.prepare_for_planning();
        planner.begin_search(facts)
    }

    pub fn handle_search_result(&mut self, found: &Solution) {
        let (planner, facts) = self.prepare_for_planning();
        if planner.finish_search(found, facts) {
            self.announce_plan();
        }
    }

    pub(super) fn announce_plan(&mut self) {
        let news = self.review_plan();
        self.tell_of_plan(news);
    }

    /// Gives the tasks their finishes by a new plan.
    pub(super) fn review_plan(&mut self) -> PlanNews {
        let (planner, facts) = self.planner_and_facts();
        let assignments = planner.changed_assignments(facts);
        if !planner.begin_review(facts) {
            return PlanNews { assignments, tasks: Vec::new() };
        }
        let finishes = planner.finishes(facts);
        self.tasks.set_finishes(finishes, self.context.now);
        let mut tasks = self.tasks.set_holds(self.facts().holds());

        let lateness = self.tasks.review_lateness(self.planner.searched_up_to(), &self.context);
        let (planner, facts) = self.planner_and_facts();
        planner.finish_review(&lateness, facts);
        tasks.extend(lateness.changed);
        PlanNews { assignments, tasks }
    }

    pub(super) fn tell_of_plan(&mut self, news: PlanNews) {
        self.outbox.assign(news.assignments);
        let mut told = self.complete_unsent_statuses();
        for key in news.tasks.into_iter().filter(|&key| told.insert(key)) {
            self.announce(key);
        }
    }

    /// Adds the new plan to each `ACCEPTED` that has not gone out yet, which saves a second status. Gives their tasks.
    fn complete_unsent_statuses(&mut self) -> FxHashSet<TaskKey> {
        let mut told = FxHashSet::default();
        for status in self.outbox.new_statuses().filter(|status| status.state == TaskState::Accepted) {
            if let Some(task) = self.tasks.open().find(&status.task_id).filter(|task| task.is_waiting()) {
                task.complete(status);
                told.insert(task.key());
            }
        }
        told
    }
}
