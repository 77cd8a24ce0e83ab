//! Plans aside, on a copy of the state. A large plan takes a large part of a second, in which the loop must go on
//! answering and starting. Only making the copy and taking its plan are left to the loop, and both are quick.

use super::Dispatcher;
use super::planning::PlanNews;
use crate::dispatch::outbox::Outbox;
use crate::dispatch::planner::SearchJob;
use crate::model::TaskId;
use crate::search::Solution;

/// One step of planning, for another thread.
pub struct PlanningStep {
    copy: Dispatcher,
    search_result: Option<Solution>,
    /// Freeing an old plan takes a while too, so that is left to the next step.
    last_step: Option<Box<Self>>,
    news: PlanNews,
    next_search: Option<SearchJob>,
}

impl PlanningStep {
    /// Takes the search's result or else replans, and begins the next search if one is wanted.
    pub fn run(&mut self) {
        self.last_step = None;
        self.copy.tasks.complete_copy();
        let (planner, facts) = self.copy.planner_and_facts();
        if !self.search_result.as_ref().is_some_and(|found| planner.finish_search(found, facts)) {
            planner.replan(facts);
        }
        self.news = self.copy.review_plan();
        self.next_search = self.copy.poll_search();
    }

    pub fn tasks(&self) -> usize {
        self.copy.open_tasks()
    }
}

impl Dispatcher {
    pub fn plans_aside(&self) -> bool {
        self.open_tasks() > self.context.config.large_plan && self.context.config.plans_ahead()
    }

    /// The step must come back to [`Self::finish_step`], and no other planning may be asked for until then.
    pub fn begin_step(
        &mut self,
        search_result: Option<Solution>,
        last_step: Option<Box<PlanningStep>>,
    ) -> PlanningStep {
        self.prepare_for_planning();
        let copy = self.copy([].into_iter());
        self.tasks.await_copy();
        self.planner.await_copy();
        PlanningStep { copy, search_result, last_step, news: PlanNews::default(), next_search: None }
    }

    /// Takes the step's plan and announces it, unless the clock or the site has changed meanwhile. Gives the search
    /// that the step has begun.
    pub fn finish_step(&mut self, step: &mut PlanningStep) -> Option<SearchJob> {
        let copy = &mut step.copy;
        let Some(missed) = self.planner.awaits_copy().then(|| self.tasks.take_plan_of(&mut copy.tasks)).flatten()
        else {
            self.give_up_step(step.search_result.is_some());
            return None;
        };
        let mut news = std::mem::take(&mut step.news);
        let (planner, facts) = self.planner_and_facts();
        planner.take_plan_of(&mut copy.planner, &missed.outdated, &mut news.assignments, facts);
        news.tasks.retain(|key| !missed.touched.contains(key));
        self.tell_of_plan(news);
        step.next_search.take()
    }

    pub fn give_up_step(&mut self, had_search_result: bool) {
        let (planner, facts) = self.planner_and_facts();
        planner.give_up_on_copy(had_search_result, facts);
    }

    /// Of the ended tasks, the copy has only those of `needed`.
    pub(super) fn copy<'a>(&self, needed: impl Iterator<Item = &'a TaskId>) -> Self {
        Self {
            context: self.context.clone(),
            tasks: self.tasks.copy(needed),
            fleet: self.fleet.clone(),
            places: self.places.clone(),
            devices: self.devices.clone(),
            planner: self.planner.clone(),
            outbox: Outbox::default(),
            rival: self.rival.clone(),
            evacuation: self.evacuation.clone(),
            ..*self
        }
    }
}
