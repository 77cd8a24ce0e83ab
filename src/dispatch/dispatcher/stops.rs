//! Charging and parking stops. They are no tasks, but a client can cancel one by the name that its command gave it.

use super::Dispatcher;
use super::requests::CANCELLED_ON_REQUEST;
use crate::dispatch::fleet::{AgvKey, Change, Order, OrderEnd, OrderEvent};
use crate::dispatch::places::ChargerFault;
use crate::dispatch::{Answer, Rejection, WaitReason};
use crate::model::{RequestId, TaskId};
use crate::protocol::{OrderKind, TaskState, TaskStatus};

impl Dispatcher {
    pub(super) fn cancel_stop(&mut self, agv: AgvKey, id: TaskId, request_id: Option<RequestId>) -> Answer {
        let state = &self.fleet[agv];
        if state.stop_id() != Some(&id) {
            return self.outbox.answer(self.status_of_stop(agv, id), request_id);
        }
        let has_been_asked =
            state.has_stopped_charging() || state.order().is_some_and(|order| order.pending_change.is_some());
        let takes_changes = state.takes_changes(&self.context);
        let is_beyond_asking = state.is_in_trouble(&self.context) && (has_been_asked || !takes_changes);
        if !is_beyond_asking && !takes_changes {
            let rejection = Rejection::AgvTakesNoChanges(state.id().clone());
            return self.outbox.reject(id, request_id, rejection, self.context.now);
        }
        let is_repeat = state.has_requested_change();
        self.places.note_charger_fault(agv, ChargerFault::OfNoUse, self.context.now);
        self.fleet.note_cancelled_stop(agv, id.clone());
        if is_beyond_asking {
            self.apply_to_order(agv, OrderEvent::Withdrawn);
            self.review(agv);
        } else if !is_repeat {
            self.fleet.ask_for_change(agv, Change::Cancel, request_id.clone());
        }
        self.outbox.answer(self.status_of_stop(agv, id), request_id)
    }

    /// Call this while `Places` still has the AGV as the holder of its charger.
    pub(super) fn handle_end_of_stop(&mut self, agv: AgvKey, order: &Order, end: &OrderEnd) {
        if let OrderEnd::Returned(cause) = end {
            let verb = if order.kind == OrderKind::Park { "park" } else { "charge" };
            let place = &order.command.dropoff;
            self.outbox.warn(format!("AGV {:?} was told to {verb} at {place:?}, and {cause}", self.fleet[agv].id()));
            self.places.note_charger_fault(agv, ChargerFault::Failed, self.context.now);
        }
        if order.kind == OrderKind::Charge && *end == OrderEnd::Completed {
            self.check_charge_gained(agv, &order.command.task_id);
        }
        if order.pending_change.as_ref().is_some_and(|pending| pending.change.is_requested()) {
            self.outbox.tell(self.status_of_stop(agv, order.command.task_id.clone()));
        }
    }

    fn status_of_stop(&self, agv: AgvKey, id: TaskId) -> TaskStatus {
        let is_under_way = self.fleet[agv].stop_id() == Some(&id);
        TaskStatus {
            task_id: id,
            state: if is_under_way { TaskState::Started } else { TaskState::Cancelled },
            agv_id: Some(self.fleet[agv].id().clone()),
            reason: if is_under_way { WaitReason::StopPending.to_string() } else { CANCELLED_ON_REQUEST.into() },
            change_pending: is_under_way,
            stamp: self.context.now,
            ..TaskStatus::default()
        }
    }
}
