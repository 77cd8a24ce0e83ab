//! The message `Assignment`: an AGV's present order and its queue.

use std::sync::Arc;

use super::messages::OrderKind;
use crate::model::{AgvId, Millis};

/// `PlannedTask`: one entry of an assignment.
#[derive(Clone, Debug, PartialEq)]
pub struct PlannedOrder {
    pub kind: OrderKind,
    pub pickup: String,
    pub dropoff: String,
    pub start: Millis,
    pub finish: Millis,
    pub started: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Assignment {
    pub agv_id: AgvId,
    pub orders: Orders,
    pub stamp: Millis,
}

/// The next assignment shares the orders that are still to come, so that starting one takes the same time however many
/// follow it.
#[derive(Clone, Debug, Default)]
pub struct Orders {
    under_way: Option<PlannedOrder>,
    planned: Arc<[PlannedOrder]>,
    /// How many of `planned` have been started since.
    begun: usize,
}

impl Orders {
    pub fn new(under_way: Option<PlannedOrder>, planned: Arc<[PlannedOrder]>) -> Self {
        Self { under_way, planned, begun: 0 }
    }

    pub fn iter(&self) -> impl Iterator<Item = &PlannedOrder> + Clone {
        self.under_way.iter().chain(self.to_come())
    }

    pub fn count(&self) -> usize {
        usize::from(self.under_way.is_some()) + self.to_come().len()
    }

    pub fn under_way(&self) -> Option<&PlannedOrder> {
        self.under_way.as_ref()
    }

    pub fn to_come(&self) -> &[PlannedOrder] {
        &self.planned[self.begun..]
    }

    /// The orders once `begun` more have been started, and another or none is under way.
    pub fn moved_on(&self, begun: usize, under_way: Option<PlannedOrder>) -> Self {
        Self { under_way, planned: self.planned.clone(), begun: self.begun + begun }
    }

    /// Whether both come from one plan, so that each order to come is the same in both.
    pub fn shares_plan_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.planned, &other.planned)
    }
}

impl PartialEq for Orders {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl FromIterator<PlannedOrder> for Orders {
    fn from_iter<I: IntoIterator<Item = PlannedOrder>>(orders: I) -> Self {
        let mut orders = orders.into_iter().peekable();
        Self::new(orders.next_if(|order| order.started), orders.collect())
    }
}

impl<const COUNT: usize> From<[PlannedOrder; COUNT]> for Orders {
    fn from(orders: [PlannedOrder; COUNT]) -> Self {
        orders.into_iter().collect()
    }
}
