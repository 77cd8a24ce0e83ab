//! Orders whose task has been taken from the AGV.
//!
//! An AGV that seems to have stopped simply loses its order, which is remembered as withdrawn. One that is known to be
//! at it still keeps the order, as revoked, until it has stopped.

use super::order::Order;
use super::order_state::{OrderEvent, OrderStage, OrderState};
use super::reading::{self, Reading};
use super::{AgvKey, Fleet};
use crate::model::{ShelfId, Task, TaskId};

/// An order that its AGV has gone on with, and how far by the newest status.
pub struct Continued {
    pub order: Order,
    pub has_lifted_shelf: bool,
    pub has_finished: bool,
}

impl Fleet {
    /// Keeps an order that an operator has settled, in case the AGV goes on with it after all.
    pub fn remember_withdrawn(&mut self, key: AgvKey, order: &Order) {
        let state = OrderState::Active(order.state.progress());
        self.record_mut(key).withdrawn_order = Some(Order { state, pending_change: None, ..order.clone() });
    }

    /// Gives the order that an operator has settled, if the AGV's newest status shows that it has gone on with it.
    pub fn take_withdrawn_if_continued(&mut self, key: AgvKey) -> Option<Continued> {
        let state = &self[key];
        let withdrawn = state.record.withdrawn_order.as_ref().filter(|_| state.order().is_none())?;
        let status = state.link.status().filter(|status| reading::has_gone_on_with(withdrawn, status))?;
        let reading = reading::read(withdrawn, status);
        let has_finished = matches!(reading, Reading::Event(OrderEvent::Completed));
        let reports_shelf = matches!(reading, Reading::Event(OrderEvent::Progressed(OrderStage::Loaded)));
        let order = self.record_mut(key).withdrawn_order.take()?;
        Some(Continued { has_lifted_shelf: order.was_loaded() || reports_shelf || has_finished, has_finished, order })
    }

    pub fn reinstate(&mut self, key: AgvKey, order: Order) {
        self.record_mut(key).order = Some(Order { is_revoked: false, pending_change: None, ..order });
        // Its statuses have named an order that it did not have, and now they are right.
        self.agvs[key].mismatch_since = None;
    }

    /// Parts the AGV's order from its task, and has the AGV told to stop if it can be.
    pub fn revoke(&mut self, key: AgvKey) {
        let order = self.order_mut(key);
        order.is_revoked = true;
        order.state = OrderState::Active(order.state.progress());
        order.pending_change = None;
        order.moved_window = None;
        self.revoked.insert(key);
        self.ask_to_stop(key);
    }

    pub fn dispute_shelf(&mut self, key: AgvKey, shelf: &ShelfId) {
        self.settle_shelf(shelf);
        self.record_mut(key).disputed_shelves.push(shelf.clone());
        self.disputed_shelves.insert(shelf.clone(), key);
    }

    /// An operator has said where the shelf is.
    pub fn settle_shelf(&mut self, shelf: &ShelfId) {
        if let Some(key) = self.disputed_shelves.remove(shelf) {
            self.record_mut(key).disputed_shelves.retain(|other| other != shelf);
        }
    }

    /// The AGV that has set the task's shelf down elsewhere than an operator had said.
    pub fn disputer_of_shelf(&self, task: &Task) -> Option<AgvKey> {
        self.disputed_shelves.get(task.shelf.as_ref()?).copied()
    }

    /// The AGVs that have a revoked order for this task.
    pub fn revoked_for(&self, task: &TaskId) -> impl Iterator<Item = AgvKey> {
        let is_for_task = move |&key: &AgvKey| self[key].order().is_some_and(|order| order.command.task_id == *task);
        self.revoked.iter().copied().filter(is_for_task)
    }

    /// An AGV that may get at the task's shelf by a revoked order, for this task or another. One that is stuck does not.
    pub fn intruder_on(&self, task: &Task) -> Option<AgvKey> {
        let is_for_shelf = |order: &Order| {
            order.command.task_id == task.id || task.shelf.is_some() && order.command.shelf == task.shelf
        };
        self.revoked.iter().copied().find(|&key| self[key].order().is_some_and(is_for_shelf) && !self[key].is_stuck())
    }
}
