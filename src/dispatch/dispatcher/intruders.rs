//! An AGV that goes on with a task which an operator has taken from it. It gets the task back if it can. Otherwise it
//! is an intruder, and is stopped, so that no two AGVs go for one shelf.

use super::Dispatcher;
use crate::dispatch::fleet::{AgvKey, Continued, Order, OrderEvent};
use crate::dispatch::tasks::TaskKey;
use crate::model::TaskId;
use crate::protocol::TaskState;

impl Dispatcher {
    /// Carries out an operator's word that the AGV no longer has its task.
    pub(super) fn take_task_from(&mut self, agv: AgvKey) {
        // A stuck AGV still reports that it is at work, which would pass for going on.
        if self.fleet[agv].is_stuck() && self.fleet[agv].order().is_some_and(|order| order.is_active()) {
            return self.revoke(agv);
        }
        let order = self.fleet[agv].order().cloned().expect("a started task is the order of its AGV");
        self.apply_to_order(agv, OrderEvent::Withdrawn);
        self.fleet.remember_withdrawn(agv, &order);
    }

    pub(super) fn follow_withdrawn_order(&mut self, agv: AgvKey) {
        if let Some(continued) = self.fleet.take_withdrawn_if_continued(agv) {
            self.take_up(agv, continued);
        }
    }

    /// Decides what becomes of an order that an AGV has gone on with. The AGV has no order now.
    pub(super) fn take_up(&mut self, agv: AgvKey, continued: Continued) {
        let task_id = continued.order.command.task_id.clone();
        let is_delivered = self.tasks.record(&task_id).is_some_and(|record| record.state == TaskState::Delivered);
        if is_delivered && continued.has_lifted_shelf {
            return;
        }
        self.outbox.warn(format!(
            "AGV {:?} has gone on with {task_id:?}, which an operator took from it",
            self.fleet[agv].id()
        ));
        let Some(task) = self.tasks.open().find(&task_id) else {
            if continued.has_finished {
                self.note_shelf_of_intruder(agv, &continued.order, &continued.order.command.dropoff);
            }
            return self.stop_intruder(agv, continued);
        };
        let (key, is_unchanged) = (task.key(), continued.order.matches(task, self.context.site()));
        match self.facts().agv_of(task) {
            None => self.give_back(key, agv, continued, is_unchanged),
            Some(owner) if is_unchanged && self.should_yield(owner, agv, &continued) => {
                self.revoke(owner);
                self.give_back(key, agv, continued, true);
            }
            Some(owner) => {
                if continued.has_lifted_shelf || !self.fleet[agv].echoes_commands() {
                    self.dispute_with(owner, agv);
                }
                self.stop_intruder(agv, continued);
                self.review(owner);
            }
        }
    }

    /// The AGV says that it has set down the shelf of a task that has ended. If the operator said otherwise, either may
    /// be right, so no AGV goes for that shelf until somebody has looked.
    pub(super) fn note_shelf_of_intruder(&mut self, agv: AgvKey, order: &Order, set_down_at: &str) {
        let Some(shelf) = order.command.shelf.as_ref() else { return };
        let site = self.context.site();
        let is_as_settled =
            self.tasks.shelves().location(shelf).is_none_or(|at| site.locations.serves(set_down_at, site.name(at)));
        if !is_as_settled && self.tasks.open().find(&order.command.task_id).is_none() {
            self.outbox.warn(format!("shelf {shelf:?} may be at {set_down_at:?}: look, and call set_shelf"));
            self.fleet.dispute_shelf(agv, shelf);
            self.request_search();
        }
    }

    /// The owner yields if it can still be stopped before the shelf, and the other has that shelf or cannot be stopped.
    fn should_yield(&self, owner: AgvKey, other: AgvKey, continued: &Continued) -> bool {
        let is_untouched = self.fleet[owner].order().is_some_and(|order| order.is_active() && !order.was_loaded());
        let can_yield =
            is_untouched && self.fleet[owner].echoes_commands() && !self.fleet[owner].has_requested_change();
        can_yield && (continued.has_lifted_shelf || !self.fleet[other].echoes_commands())
    }

    fn give_back(&mut self, task: TaskKey, agv: AgvKey, continued: Continued, is_unchanged: bool) {
        self.fleet.reinstate(agv, continued.order);
        self.mark_started(task, agv);
        self.places.invalidate_slots();
        if !is_unchanged {
            self.dispute(agv, "has gone on with the task as it was before".into());
        } else if continued.has_finished {
            self.apply_to_order(agv, OrderEvent::Completed);
        }
    }

    fn stop_intruder(&mut self, agv: AgvKey, continued: Continued) {
        if !continued.has_finished {
            self.fleet.reinstate(agv, continued.order);
            self.revoke(agv);
        }
    }

    fn revoke(&mut self, agv: AgvKey) {
        self.fleet.revoke(agv);
        self.review(agv);
        self.update_places(agv);
        self.request_search();
    }

    /// A cancel is for each AGV that is at the task, also one that has refused to stop before.
    pub(super) fn stop_intruders_on(&mut self, task: &TaskId) {
        for agv in self.fleet.revoked_for(task).collect::<Vec<_>>() {
            self.fleet.ask_to_stop(agv);
        }
    }

    /// Call this if the AGV had not lifted a shelf before its newest status.
    pub(super) fn dispute_if_intruder_has_loaded(&mut self, agv: AgvKey) {
        let order = self.fleet[agv].order().filter(|order| order.is_revoked && order.was_loaded());
        let task = order.and_then(|order| self.tasks.open().find(&order.command.task_id));
        if let Some(owner) = task.and_then(|task| self.facts().agv_of(task)) {
            self.dispute_with(owner, agv);
        }
    }

    fn dispute_with(&mut self, owner: AgvKey, intruder: AgvKey) {
        self.dispute(owner, format!("so may {:?}, which has gone on with the task", self.fleet[intruder].id()));
    }

    fn dispute(&mut self, agv: AgvKey, cause: String) {
        self.apply_to_order(agv, OrderEvent::Contradicted(cause));
        self.review(agv);
    }
}
