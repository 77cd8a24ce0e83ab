//! Each AGV's assignment as it was last published, and whether the plan has moved on enough for a new one.

use rustc_hash::FxHashSet;
use slotmap::SecondaryMap;

use super::queues::Queue;
use crate::dispatch::Facts;
use crate::dispatch::fleet::{AgvKey, AgvState, Order};
use crate::model::Millis;
use crate::protocol::{Assignment, OrderKind, Orders, PlannedOrder};

/// A planned time that has moved by less than this is not worth a new message.
pub const TOLERANCE: Millis = Millis::SECOND;

#[derive(Clone, Default)]
pub struct Assignments {
    last: SecondaryMap<AgvKey, Orders>,
    /// The AGVs whose last assignment may not have reached them.
    expired: FxHashSet<AgvKey>,
}

impl Assignments {
    pub fn of(&self, agv: AgvKey) -> Option<&Orders> {
        self.last.get(agv)
    }

    pub fn remove(&mut self, agv: AgvKey) {
        self.last.remove(agv);
        self.expired.remove(&agv);
    }

    pub fn expire_all(&mut self) {
        self.expired = self.last.keys().collect();
    }

    /// Gives the AGV's assignment if it differs from the last one. `queue` must hold only open tasks.
    pub fn update(&mut self, key: AgvKey, queue: &Queue, facts: Facts) -> Option<Assignment> {
        let agv = &facts.fleet[key];
        let last = self.last.get(key);
        let entries = entries(agv, queue, last, facts);
        let is_unchanged = |last: &Orders| {
            last.count() == entries.len() && entries.iter().zip(last.iter()).all(|(entry, last)| entry.is_like(last))
        };
        let is_expired = self.expired.remove(&key);
        if !is_expired && last.is_some_and(is_unchanged) {
            return None;
        }
        let orders: Orders = entries.iter().map(Entry::to_owned).collect();
        self.last.insert(key, orders.clone());
        Some(Assignment { agv_id: agv.id().clone(), orders, stamp: facts.context.now })
    }

    /// Whether the last assignment has the AGV's present order, or none if it has none.
    pub fn shows_order_of(&self, key: AgvKey, facts: Facts) -> bool {
        let shown = self.last.get(key).and_then(Orders::under_way).map(|order| (&order.kind, order.start));
        shown == order_of(&facts.fleet[key]).map(|order| (&order.kind, order.command.start))
    }

    /// Gives the assignment after the AGV has ended its order or begun its next, without looking at those that follow.
    /// `None` if it has begun another than the one that was planned.
    pub fn move_on(&mut self, key: AgvKey, queue: &Queue, facts: Facts) -> Option<Assignment> {
        let agv = &facts.fleet[key];
        let last = self.last.get_mut(key)?;
        let under_way = entry_under_way(agv, queue, Some(last)).map(|entry| entry.to_owned());
        let is_next = |order: &PlannedOrder| last.to_come().first().is_some_and(|next| next.kind == order.kind);
        if !under_way.as_ref().is_none_or(is_next) {
            return None;
        }
        *last = last.moved_on(usize::from(under_way.is_some()), under_way);
        Some(Assignment { agv_id: agv.id().clone(), orders: last.clone(), stamp: facts.context.now })
    }
}

/// A `PlannedOrder` that borrows its text. Most assignments do not change, and are compared without a copy.
struct Entry<'a> {
    kind: OrderKind,
    pickup: &'a str,
    dropoff: &'a str,
    start: Millis,
    finish: Millis,
    /// No assignment may show a finish before this, however small the difference.
    earliest: Option<Millis>,
    started: bool,
}

impl Entry<'_> {
    fn is_like(&self, last: &PlannedOrder) -> bool {
        let has_same_times = (self.start - last.start).abs() < TOLERANCE
            && (self.finish - last.finish).abs() < TOLERANCE
            && self.earliest.is_none_or(|earliest| last.finish >= earliest);
        let has_same_places = self.pickup == last.pickup && self.dropoff == last.dropoff;
        has_same_times && has_same_places && self.started == last.started && self.kind == last.kind
    }

    fn to_owned(&self) -> PlannedOrder {
        PlannedOrder {
            kind: self.kind.clone(),
            pickup: self.pickup.into(),
            dropoff: self.dropoff.into(),
            start: self.start,
            finish: self.finish,
            started: self.started,
        }
    }
}

fn entries<'a>(agv: &'a AgvState, queue: &Queue, last: Option<&Orders>, facts: Facts<'a>) -> Vec<Entry<'a>> {
    let site = facts.context.site();
    let mut entries = Vec::with_capacity(queue.tasks.len() + 1);
    for queued in &queue.tasks {
        let task = &facts.tasks.open()[queued.key()];
        entries.push(Entry {
            kind: OrderKind::Transport(task.id().clone()),
            pickup: site.name(task.trip.ends[0]),
            dropoff: site.name(task.trip.ends[1]),
            start: queued.start,
            finish: queued.finish,
            earliest: task.earliest(),
            started: false,
        });
    }
    for charge in queue.charges.iter().rev() {
        let charger = site.name(charge.charger);
        let entry = Entry {
            kind: OrderKind::Charge,
            pickup: charger,
            dropoff: charger,
            start: charge.start,
            finish: charge.finish,
            earliest: None,
            started: false,
        };
        entries.insert(charge.position, entry);
    }
    if let Some(entry) = entry_under_way(agv, queue, last) {
        entries.insert(0, entry);
    }
    entries
}

fn order_of(agv: &AgvState) -> Option<&Order> {
    agv.order().filter(|order| !order.is_revoked)
}

fn entry_under_way<'a>(agv: &'a AgvState, queue: &Queue, last: Option<&Orders>) -> Option<Entry<'a>> {
    let order = order_of(agv)?;
    // While the AGV is in trouble, the finish of its order stays at the last that was published.
    let last_finish = last.and_then(Orders::under_way).map(|planned| planned.finish);
    Some(Entry {
        kind: order.kind.clone(),
        pickup: &order.command.pickup,
        dropoff: &order.command.dropoff,
        start: order.command.start,
        finish: queue.free_at.or(last_finish).unwrap_or(order.command.start),
        earliest: None,
        started: true,
    })
}
