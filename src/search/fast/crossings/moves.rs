//! Finds the moves of a slice. Each starts with a crossing that adds little travel.

use super::link::{Link, NodeId};
use super::pricing::Pricing;
use super::slice::{Crossing, Slice};

/// What a move may cost.
#[derive(Clone, Copy)]
pub struct Limits {
    /// A move is made if it raises the cost by less than this.
    pub cost: f32,
    /// A move is only priced if its detours cost less than this. It is higher, as better times may pay for them.
    pub detour: f32,
    /// The two blocks of an exchange hold at most this many visits together.
    pub visits: u32,
    /// The links of the first crossing are at most this far apart in time.
    pub time_apart: f32,
    /// Some crossings change so little that nearly all are accepted. A few of those are enough to keep the plan moving.
    pub skips_trivial: bool,
}

impl<P: Pricing> Slice<'_, P> {
    /// What the longer trips of a crossing cost, to the first order.
    #[inline(always)]
    fn detour(&self, one: &Link, other: &Link) -> f32 {
        one.marginal_cost * (self.trips.between(other.row, one.column) - one.trip)
            + other.marginal_cost * (self.trips.between(one.row, other.column) - other.trip)
    }

    /// Tries the crossings of `node` with up to 64 partners, from the one at `first` on and round again. Makes the first
    /// move that is within the limits.
    #[inline(always)]
    pub fn try_partners(
        &mut self,
        node: NodeId,
        partner: impl Fn(usize) -> NodeId,
        count: usize,
        first: usize,
        limits: Limits,
    ) {
        let link = self.link(node);
        // Most crossings fail here, in a loop with no branch that the processor could guess wrong.
        let mut cheap = 0_u64;
        for place in 0..count {
            let other = self.link(partner(place));
            let is_possible = (other.route != link.route) & ((other.free_at - link.free_at).abs() < limits.time_apart);
            let is_skipped = limits.skips_trivial & self.pricing.is_trivial(link, other);
            cheap |= u64::from(is_possible & !is_skipped & (self.detour(link, other) < limits.detour)) << place;
        }
        cheap = cheap.rotate_right(first as u32);
        while cheap != 0 {
            if self.try_crossing([node, partner((cheap.trailing_zeros() as usize + first) % 64)], limits) {
                return;
            }
            cheap &= cheap - 1;
        }
    }

    /// Tries to swap the tails. That often shifts them too far in time, so it then follows both routes to a second
    /// cheap crossing, which gives each tail back to its route.
    #[inline(always)]
    fn try_crossing(&mut self, first: Crossing, limits: Limits) -> bool {
        if self.try_move(first, None, limits.cost) {
            return true;
        }
        let [one, other] = first.map(|node| *self.link(node));
        let detour = self.detour(&one, &other);
        let crossed =
            |link: Link, from: &Link| Link { row: from.row, trip: self.trips.between(from.row, link.column), ..link };
        let mut ends = [crossed(one, &other), crossed(other, &one)];
        let mut second = first;
        for _ in 0..limits.visits {
            // The blocks grow in step, so that they take about equally long.
            let side = usize::from(ends[1].free_at - other.free_at < ends[0].free_at - one.free_at);
            second[side] = ends[side].next;
            if !self.holds(second[side]) {
                break;
            }
            ends[side] = *self.link(second[side]);
            if detour + self.detour(&ends[0], &ends[1]) < limits.detour
                && self.try_move(first, Some(second), limits.cost)
            {
                return true;
            }
        }
        false
    }

    #[inline(always)]
    fn try_move(&mut self, first: Crossing, second: Option<Crossing>, limit: f32) -> bool {
        let is_good =
            self.delta::<false>(first, second) < limit && (P::IS_EXACT || self.delta::<true>(first, second) < limit);
        if is_good {
            self.cross(first, second);
        }
        is_good
    }
}
