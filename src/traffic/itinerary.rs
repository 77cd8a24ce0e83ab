//! Where an AGV is expected to stop next, going by its present goal and its assignment.

use crate::model::Millis;
use crate::protocol::{Assignment, OrderKind};
use crate::roadmap::NodeId;
use crate::site::Warehouse;

const ORDERS_KEPT: usize = 4;
/// An assignment may lag behind its AGV by this many stops.
const MOST_LAG: usize = 2;
/// An order that starts within this time of the AGV being free follows without a pause.
const PROMPT: Millis = Millis(1_500);
/// An AGV that loads within this time where it has just unloaded keeps its place, unless another needs that. Pushed
/// aside, it could take far longer to come back, and so miss its turn at a port.
const SHORT_PAUSE: Millis = Millis::from_whole_seconds(15);
/// An order that should have started this long ago is not expected any more.
const OVERDUE: Millis = Millis(2_000);

/// A dwell at a node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stop {
    pub node: NodeId,
    pub dwell: Millis,
    /// The dwell does not end sooner, however early the AGV arrives.
    pub until: Millis,
    pub arrives_loaded: bool,
    pub leaves_loaded: bool,
}

impl Stop {
    pub fn end(&self, arrival: Millis) -> Millis {
        (arrival + self.dwell).max(self.until)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Load,
    Unload,
    Other,
}

struct Call {
    order: OrderKind,
    purpose: Purpose,
    node: NodeId,
    dwell: Millis,
    /// When the AGV leaves for it, if it is the first stop of its order.
    start: Option<Millis>,
    /// How long the AGV is idle before that.
    pause: Millis,
}

#[derive(Default)]
pub struct ExpectedStops {
    calls: Vec<Call>,
    /// The call that the AGV has left last, which the next assignment may still list.
    served: Option<(OrderKind, Purpose)>,
    /// The goal that it has left last.
    last_goal: Option<NodeId>,
}

impl ExpectedStops {
    /// `shift` is added to the assignment's times.
    pub fn assign(&mut self, assignment: &Assignment, warehouse: &Warehouse, docks: &[Option<NodeId>], shift: Millis) {
        self.calls.clear();
        let dock = |name: &str| docks[warehouse.site.locations.get(name)?.index()];
        let mut free_at = None;
        for (index, order) in assignment.orders.iter().take(ORDERS_KEPT).enumerate() {
            let Some(dropoff) = dock(&order.dropoff) else { return };
            let start = Some(order.start + shift);
            let pause = free_at.map_or(Millis::ZERO, |free_at| order.start - free_at);
            free_at = Some(order.finish);
            let call = |purpose, node, dwell| Call { order: order.kind.clone(), purpose, node, dwell, start, pause };
            if order.kind.task_id().is_some() {
                let Some(pickup) = dock(&order.pickup) else { return };
                let unload = call(Purpose::Unload, dropoff, warehouse.unload_time);
                self.calls.push(call(Purpose::Load, pickup, warehouse.load_time));
                self.calls.push(Call { start: None, pause: Millis::ZERO, ..unload });
            } else {
                self.calls.push(call(Purpose::Other, dropoff, Millis::ZERO));
            }
            if index == 0 && order.started {
                let is_served = |call: &Call| self.served == Some((call.order.clone(), call.purpose));
                let served = self.calls.iter().position(is_served);
                self.calls.drain(..served.map_or(0, |index| index + 1));
            }
        }
    }

    /// The AGV no longer has this goal.
    pub fn leave(&mut self, goal: NodeId, now: Millis) {
        self.last_goal = Some(goal);
        // The assignment may be ahead of the AGV's requests, so that its call here is already the next one.
        let has_begun = |&index: &usize| self.calls[index].start.is_none_or(|start| start < now + PROMPT);
        if let Some(index) = self.find(goal).filter(has_begun) {
            self.served = self.calls.drain(..=index).next_back().map(|call| (call.order, call.purpose));
        }
    }

    pub fn charges_at(&self, goal: NodeId) -> bool {
        self.find(goal).is_some_and(|index| self.calls[index].order == OrderKind::Charge)
    }

    pub fn calls_soon_at(&self, node: NodeId) -> bool {
        self.find(node).is_some()
    }

    /// The stops that the AGV will make with no pause between them, or only a short one in a place that `is_free` for
    /// it. A goal that the assignment does not explain is a stop of `usual_stay`.
    pub fn stops(
        &self,
        goal: Option<NodeId>,
        usual_dwell: Millis,
        now: Millis,
        is_free: impl Fn(NodeId) -> bool,
    ) -> Vec<Stop> {
        let keeps_place = |call: &Call, at: Option<NodeId>, pause: Millis| {
            call.purpose == Purpose::Load && at == Some(call.node) && pause < SHORT_PAUSE && is_free(call.node)
        };
        let is_imminent = |call: &Call| {
            let pause = call.start.map(|start| start - now).filter(|&pause| pause > -OVERDUE);
            pause.is_some_and(|pause| pause < PROMPT || keeps_place(call, self.last_goal, pause))
        };
        let first = match goal {
            Some(goal) => self.find(goal),
            None => self.calls.first().is_some_and(is_imminent).then_some(0),
        };
        let Some(first) = first else {
            let is_loaded = matches!(self.served, Some((_, Purpose::Load)));
            let stop = |node| Stop {
                node,
                dwell: usual_dwell,
                until: -Millis::NEVER,
                arrives_loaded: is_loaded,
                leaves_loaded: is_loaded,
            };
            return goal.map(stop).into_iter().collect();
        };
        let mut stops: Vec<Stop> = Vec::new();
        for call in &self.calls[first..] {
            let (arrives_loaded, leaves_loaded) = (call.purpose == Purpose::Unload, call.purpose == Purpose::Load);
            let after_pause = call.start.map_or(-Millis::NEVER, |start| start + call.dwell);
            match stops.last_mut() {
                Some(last) if call.pause > PROMPT && keeps_place(call, Some(last.node), call.pause) => {
                    *last = Stop { dwell: last.dwell + call.dwell, until: after_pause, leaves_loaded, ..*last }
                }
                Some(_) if call.pause > PROMPT => break,
                Some(last) if last.node == call.node => {
                    *last = Stop { dwell: last.dwell + call.dwell, leaves_loaded, ..*last }
                }
                _ => stops.push(Stop {
                    node: call.node,
                    dwell: call.dwell,
                    until: if goal.is_none() && stops.is_empty() { after_pause } else { -Millis::NEVER },
                    arrives_loaded,
                    leaves_loaded,
                }),
            }
            if call.purpose == Purpose::Other {
                break;
            }
        }
        stops
    }

    fn find(&self, goal: NodeId) -> Option<usize> {
        self.calls.iter().take(MOST_LAG + 1).position(|call| call.node == goal)
    }
}
