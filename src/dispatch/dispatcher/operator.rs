//! What an operator can do: pause dispatch, take an AGV out of service, and settle a task.

use super::Dispatcher;
use crate::dispatch::Rejection;
use crate::dispatch::fleet::OrderEvent;
use crate::dispatch::settlement::{self, Approved, OperatorError, SETTLED, Settlement, Verdict};
use crate::dispatch::tasks::Ending;
use crate::model::AgvId;
use crate::protocol::TaskState;

impl Dispatcher {
    pub fn set_paused(&mut self, is_paused: bool) {
        self.is_paused = is_paused;
        self.is_header_unsaved = true;
        self.outbox.info(if is_paused { "dispatch is paused" } else { "dispatch goes on" }.into());
        self.request_search();
    }

    pub fn set_in_service(&mut self, id: &AgvId, in_service: bool) -> Result<(), OperatorError> {
        if self.fleet.set_departed_in_service(id, in_service) {
            return Ok(());
        }
        let agv = self.fleet.key(id).ok_or_else(|| OperatorError::UnknownAgv(id.clone()))?;
        self.fleet.set_in_service(agv, in_service);
        // This frees the charger of an AGV that has vanished on its way there. An order that moves a shelf
        // must be settled instead, as somebody has to say where that shelf is.
        let is_without_shelf = self.fleet[agv].order().is_some_and(|order| !order.answers_for_a_shelf());
        if !in_service && is_without_shelf && self.fleet[agv].is_in_trouble(&self.context) {
            self.apply_to_order(agv, OrderEvent::Withdrawn);
        }
        self.review(agv);
        self.update_places(agv);
        Ok(())
    }

    pub fn settle(&mut self, settlement: &Settlement) -> Result<(), OperatorError> {
        let approved = settlement::check(settlement, self.facts())?;
        let Approved { task, agv, shelf_at, was_redirected } = approved;
        let state = match settlement.verdict {
            Verdict::Retry => return self.send_back(approved),
            Verdict::Delivered => TaskState::Delivered,
            Verdict::Cancelled => TaskState::Cancelled,
            Verdict::Failed => TaskState::Failed,
        };
        if was_redirected {
            self.accept_redirect(agv);
        }
        self.reject_pending_change(agv, Rejection::SettledFirst);
        self.take_task_from(agv);
        self.end_task(task, Ending { state, reason: SETTLED.into(), shelf_at: Some(shelf_at) });
        Ok(())
    }

    fn send_back(&mut self, Approved { task, agv, shelf_at, .. }: Approved) -> Result<(), OperatorError> {
        self.tasks.move_pickup(task, shelf_at, &self.context.warehouse).map_err(OperatorError::BadLocation)?;
        let pending = self.fleet.take_pending_change(agv);
        self.take_task_from(agv);
        self.plan_again(task, pending, "an operator has sent it back".into());
        Ok(())
    }
}
