//! A stretch of time of some routes, as linked lists.

use super::link::{Link, NodeId, Trips};
use super::pricing::{Pricing, Tail, Visit};

/// Two links of different routes, each named by the node that it leaves. Crossing them gives each the other's end.
pub type Crossing = [NodeId; 2];

pub struct Slice<'a, P> {
    pub pricing: P,
    pub trips: Trips<'a>,
    pub routes: usize,
    /// For each start and each visit.
    pub links: Vec<Link>,
    /// For each node.
    pub visits: Vec<Visit>,
    pub tails: Vec<Tail>,
    pub previous: Vec<NodeId>,
    /// The nodes of one route, while it is timed.
    order: Vec<NodeId>,
}

impl<'a, P: Pricing> Slice<'a, P> {
    pub fn new(pricing: P, trips: Trips<'a>, routes: usize) -> Self {
        Self {
            pricing,
            trips,
            routes,
            links: Vec::new(),
            visits: Vec::new(),
            tails: Vec::new(),
            order: Vec::new(),
            previous: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn link(&self, node: NodeId) -> &Link {
        &self.links[node as usize]
    }

    /// Whether the node lies in the slice, and not behind it.
    #[inline(always)]
    pub fn holds(&self, node: NodeId) -> bool {
        (node as usize) < self.links.len()
    }

    /// What the vehicle pays for being too late for the rest of its route. A longer trip may be worth that much.
    #[inline(always)]
    pub fn warp_cost(&self, node: NodeId) -> f32 {
        let link = self.link(node);
        if P::IS_EXACT { link.cost - self.tails[link.next as usize].base - link.marginal_cost * link.trip } else { 0.0 }
    }

    /// Lets `next` follow `node`. The route must then be timed again.
    #[inline(always)]
    pub fn connect(&mut self, node: NodeId, next: NodeId) {
        let link = &mut self.links[node as usize];
        link.next = next;
        self.previous[next as usize] = node;
        link.column = self.visits[next as usize].column;
        link.trip = self.trips.between(link.row, link.column);
    }

    /// Computes the times of a route forwards, and its costs backwards.
    pub fn time(&mut self, route: u32) {
        let pricing = self.pricing;
        self.order.clear();
        self.order.push(route);
        let mut before = self.links[route as usize];
        while let Some(link) = self.links.get_mut(before.next as usize) {
            self.order.push(before.next);
            link.free_at = pricing.finish(&self.visits[before.next as usize], before.free_at + before.trip);
            link.route = route;
            before = *link;
        }
        let mut tail = self.tails[before.next as usize];
        let mut cost = pricing.tail_cost(&tail, before.free_at + before.trip);
        for place in (0..self.order.len()).rev() {
            let node = self.order[place] as usize;
            let link = &mut self.links[node];
            link.marginal_cost = pricing.marginal_cost(&tail, link.free_at + link.trip);
            link.cost = tail.trip_rate * link.trip + cost;
            if place > 0 {
                let trip = link.trip;
                let before = &self.links[self.order[place - 1] as usize];
                let arrival = before.free_at + before.trip;
                tail = pricing.prepend(&self.visits[node], arrival, trip, &tail);
                cost = if P::IS_EXACT { pricing.tail_cost(&tail, arrival) } else { tail.base };
                self.tails[node] = tail;
            }
        }
    }

    /// The same as [`Self::time`], if only the links from `first` to `last` have changed. Exact tails do not depend on
    /// the arrival, so it is enough to go forwards from the one, and backwards from the other.
    fn retime(&mut self, first: NodeId, last: NodeId) {
        let pricing = self.pricing;
        let cost_of =
            |link: &Link, tail: &Tail| tail.trip_rate * link.trip + pricing.tail_cost(tail, link.free_at + link.trip);
        let mut node = last;
        let mut tail = self.tails[self.link(last).next as usize];
        loop {
            let link = &mut self.links[node as usize];
            link.marginal_cost = tail.trip_rate;
            link.cost = cost_of(link, &tail);
            if (node as usize) < self.routes {
                break;
            }
            tail = pricing.prepend(&self.visits[node as usize], 0.0, link.trip, &tail);
            self.tails[node as usize] = tail;
            node = self.previous[node as usize];
        }
        let mut before = *self.link(first);
        while let Some(link) = self.links.get_mut(before.next as usize) {
            link.free_at = pricing.finish(&self.visits[before.next as usize], before.free_at + before.trip);
            link.route = before.route;
            link.cost = cost_of(link, &self.tails[link.next as usize]);
            before = *link;
        }
    }

    /// Makes one crossing, which swaps the tails of two routes, or two, which exchanges the blocks between them.
    pub fn cross(&mut self, first: Crossing, second: Option<Crossing>) {
        let routes = first.map(|node| self.link(node).route);
        let second = second.map(|second| after_crossing(first, second));
        for [one, other] in [Some(first), second].into_iter().flatten() {
            let [one_next, other_next] = [one, other].map(|node| self.link(node).next);
            self.connect(one, other_next);
            self.connect(other, one_next);
        }
        for side in 0..2 {
            match P::IS_EXACT {
                true => self.retime(first[side], second.map_or(first[side], |second| second[1 - side])),
                false => self.time(routes[side]),
            }
        }
    }

    /// By how much [`Self::cross`] would change the cost. `IN_FULL` prices each visit of the slice, where the
    /// default prices the rest of each route as one tail.
    #[inline(always)]
    pub fn delta<const IN_FULL: bool>(&self, first: Crossing, second: Option<Crossing>) -> f32 {
        self.side_delta::<IN_FULL>(0, first, second) + self.side_delta::<IN_FULL>(1, first, second)
    }

    /// The part of the delta that falls on the route of `first[own]`.
    #[inline(always)]
    fn side_delta<const IN_FULL: bool>(&self, own: usize, first: Crossing, second: Option<Crossing>) -> f32 {
        let other = 1 - own;
        let mut drive = Drive::after(self.link(first[own]));
        let mut node = first[other];
        if let Some(second) = second {
            while node != second[other] {
                node = self.link(node).next;
                drive.visit(self, node);
            }
            node = second[own];
        }
        node = self.link(node).next;
        while IN_FULL && self.holds(node) {
            drive.visit(self, node);
            node = self.link(node).next;
        }
        drive.end_with(self, node) - self.link(first[own]).cost
    }
}

/// Where a block is empty, the second crossing is to take the link that the first has just given to the other route.
fn after_crossing(first: Crossing, second: Crossing) -> Crossing {
    [0, 1].map(|side| if second[side] == first[side] { first[1 - side] } else { second[side] })
}

/// Follows a route as it would be after a move, and adds up its cost.
struct Drive {
    row: u32,
    free_at: f32,
    cost: f32,
}

impl Drive {
    #[inline(always)]
    fn after(link: &Link) -> Self {
        Self { row: link.row, free_at: link.free_at, cost: 0.0 }
    }

    #[inline(always)]
    fn visit<P: Pricing>(&mut self, slice: &Slice<P>, node: NodeId) {
        let visit = &slice.visits[node as usize];
        let trip = slice.trips.between(self.row, visit.column);
        let arrival = self.free_at + trip;
        self.cost += slice.tails[node as usize].trip_rate * trip + slice.pricing.cost(visit, arrival);
        self.free_at = slice.pricing.finish(visit, arrival);
        self.row = visit.row;
    }

    #[inline(always)]
    fn end_with<P: Pricing>(self, slice: &Slice<P>, node: NodeId) -> f32 {
        let tail = &slice.tails[node as usize];
        let trip = slice.trips.between(self.row, slice.visits[node as usize].column);
        self.cost + tail.trip_rate * trip + slice.pricing.tail_cost(tail, self.free_at + trip)
    }
}
