//! Decides which step of planning comes next, and whether the loop takes it or another thread.

use std::time::Duration;

use super::host::{Effect, Host};
use super::pacing::Pacing;
use crate::dispatch::{Dispatcher, PlanningStep};
use crate::search::Solution;

#[derive(Default)]
pub struct Planning {
    pacing: Pacing,
    search_result: Option<Solution>,
    /// The last step was a replan, so a search gets the next. Otherwise a steady stream of changes would keep the
    /// search from ever starting.
    has_just_replanned: bool,
    aside: Option<StepAside>,
    /// It holds the plan before the present one, for the next step to free.
    last_step: Option<Box<PlanningStep>>,
}

/// A step that another thread takes.
struct StepAside {
    began: Duration,
    had_search_result: bool,
    /// Once it is back: the step, or `None` if it has failed.
    outcome: Option<Option<Box<PlanningStep>>>,
}

impl Planning {
    pub fn take_search_result(&mut self, solution: Solution) {
        self.search_result = Some(solution);
    }

    pub fn take_step(&mut self, step: Option<Box<PlanningStep>>) {
        if let Some(aside) = &mut self.aside {
            aside.outcome = Some(step);
        }
    }

    pub fn is_under_way(&self) -> bool {
        self.aside.is_some()
    }

    /// The steady time at which `go_on` has something to do, if no event comes first.
    pub fn next_chance(&self, dispatcher: &Dispatcher) -> Option<Duration> {
        self.is_wanted(dispatcher).then(|| self.pacing.next_chance(dispatcher.has_new_tasks()))
    }

    fn is_wanted(&self, dispatcher: &Dispatcher) -> bool {
        self.aside.is_none() && (self.search_result.is_some() || dispatcher.needs_replan() || dispatcher.wants_search())
    }

    /// Takes at most one step, so that a start does not wait for two.
    pub fn go_on(&mut self, dispatcher: &mut Dispatcher, host: &mut impl Host) {
        let began = host.steady_time();
        if let Some(aside) = self.aside.take_if(|aside| aside.outcome.is_some()) {
            return self.finish_aside(aside, dispatcher, host);
        }
        let may_plan = self.pacing.may_plan(began, dispatcher.has_new_tasks(), dispatcher.time_to_next_start());
        if !may_plan || !self.is_wanted(dispatcher) {
            return;
        }
        if dispatcher.plans_aside() {
            self.aside = Some(StepAside { began, had_search_result: self.search_result.is_some(), outcome: None });
            let step = dispatcher.begin_step(self.search_result.take(), self.last_step.take());
            return host.perform(Effect::Plan(Box::new(step)));
        }
        self.last_step = None;
        let is_the_searchs_turn = self.has_just_replanned && dispatcher.wants_search();
        if let Some(solution) = self.search_result.take() {
            dispatcher.handle_search_result(&solution);
        } else if dispatcher.needs_replan() && !is_the_searchs_turn {
            dispatcher.replan();
            self.has_just_replanned = true;
        } else {
            // Even finding that there is nothing to search takes a pass over all tasks.
            dispatcher.poll_search().into_iter().for_each(|job| host.perform(Effect::Search(Box::new(job))));
            self.has_just_replanned = false;
        }
        host.note_planning(dispatcher.open_tasks());
        self.pacing.note_step(began, host.steady_time());
    }

    fn finish_aside(&mut self, aside: StepAside, dispatcher: &mut Dispatcher, host: &mut impl Host) {
        self.last_step = aside.outcome.flatten();
        match &mut self.last_step {
            Some(step) => {
                dispatcher.finish_step(step).into_iter().for_each(|job| host.perform(Effect::Search(Box::new(job))))
            }
            // A slow plan is better than none.
            None => {
                dispatcher.give_up_step(aside.had_search_result);
                dispatcher.replan();
            }
        }
        self.pacing.note_step(aside.began, host.steady_time());
    }
}
