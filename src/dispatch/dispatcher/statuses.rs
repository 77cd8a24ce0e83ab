//! AGVs' statuses, and what the end of an order means for its task.

use super::Dispatcher;
use super::requests::cancelled_on_request;
use crate::dispatch::Rejection;
use crate::dispatch::fleet::{
    AgvKey, Change, ChangeAnswer, Continued, EndedOrder, Order, OrderEnd, OrderEvent, PendingChange, Unavailability,
};
use crate::dispatch::tasks::{Ending, TaskKey};
use crate::model::{LocationId, Millis};
use crate::protocol::{AgvStatus, Command, TaskState};

/// A delivery that is further than this from its planned time is worth a new search.
const FAR_FROM_PLAN: Millis = Millis::from_whole_seconds(10);

impl Dispatcher {
    pub fn handle_status(&mut self, status: AgvStatus) {
        let agv = match self.fleet.find_or_admit(&status.agv_id, &self.context) {
            Ok(agv) => agv,
            Err(refusal) => return self.outbox.warn(refusal),
        };
        // This status would end a silence that no review has noticed yet.
        self.stop_repeating_if_in_trouble(agv);
        let Some(news) = self.fleet.take_status(agv, status, &self.context) else { return };
        if news.affects_plan && self.fleet[agv].order().is_some() {
            self.note_progress(agv);
        } else if news.affects_plan {
            self.planner.invalidate();
        }
        for doubt in news.doubts {
            self.outbox.warn(format!("AGV {:?} {doubt}", self.fleet[agv].id()));
        }
        if self.has_clock {
            self.follow_withdrawn_order(agv);
            match self.fleet.answer_to_change(agv) {
                Some(ChangeAnswer::Refused(reason)) => self.reject_pending_change(agv, Rejection::RefusedByAgv(reason)),
                Some(ChangeAnswer::Redirected) => self.accept_redirect(agv),
                None => {}
            }
            let had_lifted_shelf = self.fleet[agv].order().is_some_and(Order::was_loaded);
            match self.fleet.follow_status(agv, &self.context) {
                Some(ended) => self.handle_end_of_order(agv, ended),
                None if !had_lifted_shelf => self.dispute_if_intruder_has_loaded(agv),
                None => {}
            }
            self.review(agv);
        }
        self.update_places(agv);
    }

    /// Notices what the last status, or the time since, means for an AGV and its task.
    pub(super) fn review(&mut self, agv: AgvKey) {
        if self.fleet[agv].has_stopped_naming_its_order(&self.context) {
            self.apply_to_order(agv, OrderEvent::Dropped("no longer names it".into()));
        }
        self.fleet.tell_of_moved_window(agv);
        let has_new_wait = self.fleet.set_wait(agv, self.facts().wait_of(&self.fleet[agv]));
        self.watch(agv);
        self.stop_repeating_if_in_trouble(agv);
        self.remember_place_if_silent(agv);
        let is_first_news = self.fleet[agv].unavailability == Some(Unavailability::NotHeardYet);
        if self.fleet.review_availability(agv, &self.context) {
            let id = self.fleet[agv].id();
            match &self.fleet[agv].unavailability {
                Some(reason) => self.outbox.warn(format!("AGV {id:?} {reason}, and gets no work")),
                None if is_first_news => self.outbox.info(format!("AGV {id:?} has reported")),
                None => self.outbox.info(format!("AGV {id:?} can get work again")),
            }
            self.update_places(agv);
            self.request_search();
        }
        let Some(key) = self.task_of(agv) else { return };
        let (flag, before) = (self.facts().flag(&self.fleet[agv]), self.tasks.open()[key].flag.as_deref());
        let is_news = flag.is_some() != before.is_some();
        if flag.as_ref() != before {
            self.tasks.set_flag(key, flag);
        }
        if is_news {
            self.fleet.ignore_pace_of_order(agv);
            self.announce(key);
            self.request_search();
        } else if has_new_wait {
            self.announce(key);
        }
    }

    fn remember_place_if_silent(&mut self, agv: AgvKey) {
        let warehouse = &self.context.warehouse;
        let is_scarce = |at: &LocationId| warehouse.room(*at).agvs.is_some() || warehouse.chargers.contains(at);
        let at = self.fleet[agv].link.is_silent(&self.context).then(|| self.places.stands_at(agv)).flatten();
        if let Some(at) = at.filter(is_scarce) {
            self.fleet.note_silent_at(agv, warehouse.site.name(at));
        }
    }

    fn stop_repeating_if_in_trouble(&mut self, agv: AgvKey) {
        if self.fleet[agv].may_have_forgotten_its_task() && self.fleet[agv].is_in_trouble(&self.context) {
            self.stop_repeating(agv);
        }
    }

    /// The node was not listening, and that is as good as a silence.
    pub(super) fn stop_repeating_old_commands(&mut self) {
        for &agv in self.fleet.roster().iter() {
            let is_old = |order: &Order| self.context.now - order.command.start > self.context.config.agv_timeout;
            if self.fleet[agv].may_have_forgotten_its_task() && self.fleet[agv].order().is_some_and(is_old) {
                self.stop_repeating(agv);
            }
        }
    }

    fn stop_repeating(&mut self, agv: AgvKey) {
        let what = if self.fleet[agv].link.is_silent(&self.context) {
            "has fallen silent before it confirmed its command"
        } else {
            "does not confirm its command"
        };
        let cause = format!("{what}. That is not repeated, as with no boot_id it may have been carried out unheard");
        self.apply_to_order(agv, OrderEvent::Dropped(cause));
    }

    pub(super) fn accept_redirect(&mut self, agv: AgvKey) {
        let Some(key) = self.task_of(agv) else { return };
        let PendingChange { change: Change::Update(version), request_id, .. } = self.fleet.accept_redirect(agv) else {
            return;
        };
        let id = version.task.id.clone();
        self.apply_pending_update(key, *version, &request_id);
        self.answer(id, request_id, Ok(()));
    }

    pub(super) fn apply_to_order(&mut self, agv: AgvKey, event: OrderEvent) {
        if let Some(ended) = self.fleet.apply(agv, event, &self.context) {
            self.handle_end_of_order(agv, ended);
        }
    }

    fn handle_end_of_order(&mut self, agv: AgvKey, EndedOrder { order, end, nominal_driving }: EndedOrder) {
        if end == OrderEnd::Completed && order.task_id().is_some() {
            self.note_progress(agv)
        } else {
            self.planner.invalidate()
        }
        if order.kind.task_id().is_none() {
            self.handle_end_of_stop(agv, &order, &end);
        }
        self.update_places(agv);
        if order.is_revoked && end == OrderEnd::Completed {
            return self.take_up(agv, Continued { order, has_lifted_shelf: true, has_finished: true });
        }
        if order.is_revoked && order.was_loaded() && end == OrderEnd::Aborted {
            self.note_shelf_of_intruder(agv, &order, &order.command.pickup);
        }
        let Some(task) = order.task_id().and_then(|id| self.tasks.open().find(id)) else { return };
        let key = task.key();
        let pending = order.pending_change.filter(|pending| pending.change.is_requested());
        match end {
            OrderEnd::Completed => {
                let has_new_pace = nominal_driving.is_some_and(|nominal| self.learn_from(agv, &order.command, nominal));
                self.deliver(key, pending, has_new_pace);
            }
            OrderEnd::Aborted => self.end_task(key, cancelled_on_request(Some(task.trip.pickup))),
            OrderEnd::Returned(cause) => self.take_back(key, agv, pending, &cause),
            // The operator says what becomes of the task.
            OrderEnd::Withdrawn => {}
        }
    }

    /// Splits what a transport took between the places and the AGV. Tells whether the AGV's pace has changed.
    fn learn_from(&mut self, agv: AgvKey, command: &Command, nominal: Millis) -> bool {
        let driving = self.places.learn(agv, &self.fleet[agv], command, nominal, &self.context);
        driving.is_some_and(|driving| self.fleet.learn_pace(agv, driving, &self.context))
    }

    fn deliver(&mut self, key: TaskKey, pending: Option<PendingChange>, has_new_pace: bool) {
        let task = &self.tasks.open()[key];
        let dropoff = task.trip.dropoff;
        let is_far_from_plan = task.finish.is_some_and(|finish| (finish - self.context.now).abs() > FAR_FROM_PLAN);
        if let Some(pending) = pending {
            self.answer(task.id().clone(), pending.request_id, Err(Rejection::DeliveredFirst));
        }
        if self.context.has_capacities() {
            let (planner, facts) = self.planner_and_facts();
            planner.note_delivery(facts);
        } else if (has_new_pace || is_far_from_plan) && self.context.config.plans_ahead() {
            self.request_search();
        }
        self.end_task(key, Ending { state: TaskState::Delivered, reason: String::new(), shelf_at: Some(dropoff) });
    }

    /// The AGV has refused or failed the task, and has not touched its shelf.
    fn take_back(&mut self, key: TaskKey, agv: AgvKey, pending: Option<PendingChange>, cause: &str) {
        let agv_id = self.fleet[agv].id();
        let reason = format!("AGV {agv_id:?} {cause}");
        self.tasks.count_refusal(key, agv_id.clone());
        let task = &self.tasks.open()[key];
        if pending.is_none() && self.fleet.have_all_refused(task, agv, &self.context) {
            self.end_task(key, Ending { state: TaskState::Failed, reason, shelf_at: Some(task.trip.pickup) });
        } else {
            self.plan_again(key, pending, reason);
        }
    }

    /// Makes a task whose shelf is at its pickup wait again. A pending change no longer needs any AGV's consent.
    pub(super) fn plan_again(&mut self, key: TaskKey, pending: Option<PendingChange>, reason: String) {
        self.tasks.return_to_waiting(key, reason);
        match pending {
            Some(PendingChange { change: Change::Cancel, .. }) => {
                return self.end_task(key, cancelled_on_request(Some(self.tasks.open()[key].trip.pickup)));
            }
            Some(PendingChange { change: Change::Update(version), request_id, .. }) => {
                self.apply_pending_update(key, *version, &request_id);
            }
            _ => {}
        }
        self.announce(key);
        self.request_search();
    }
}
