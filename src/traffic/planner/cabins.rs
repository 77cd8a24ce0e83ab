//! When a lift's cabin can be where a plan needs it. It comes empty from where the ride before has ended, so AGVs
//! choose their lifts, and their order at each, by where the cabins will be.

use super::schedule::{Cabin, NodeHold, Schedule};
use crate::model::Millis;
use crate::roadmap::{EdgeId, NodeId};
use crate::traffic::passages::ResourceId;

impl Schedule {
    /// Follows a lift that is `called` to a level, or to none. At first it is taken to stand at its first stop.
    pub fn follow_cabin(&mut self, lift: ResourceId, called: Option<u32>, now: Millis) {
        let Some(&first_stop) = self.network.passages[lift].nodes.first() else { return };
        let first = Cabin { level: self.network[first_stop].level, since: now };
        let cabin = self.cabins.get(&lift).copied().unwrap_or(first);
        let level = called.unwrap_or(cabin.level);
        let since = cabin.since.max(now) + self.empty_run(lift, cabin.level, level);
        self.cabins.insert(lift, Cabin { level, since });
    }

    /// When an AGV can set out on the edge, if it follows the rides that begin by `enter`. That is later only if the
    /// edge leads into a cabin.
    #[inline]
    pub fn with_cabin(&self, edge: EdgeId, enter: Millis) -> Millis {
        let (from, to) = (self.network[edge].from, self.network[edge].to);
        let Some((lift, cabin)) = self.lift_between(edge, from, to) else { return enter };
        let level = self.network[to].level;
        let before = self.holds(to).iter().rfind(|hold| hold.from <= enter && hold.until < Millis::NEVER);
        let left = before.and_then(|hold| Some(Cabin { level: self.level_of(hold)?, since: hold.until }));
        let cabin = left.unwrap_or(Cabin { since: cabin.since.max(self.committed_until(to)), ..cabin });
        enter.max(cabin.since + self.empty_run(lift, cabin.level, level))
    }

    /// When the cabin gets to the end of a committed edge, if it has been called there.
    pub fn cabin_due(&self, edge: EdgeId) -> Option<Millis> {
        let to = self.network[edge].to;
        let lift = self.network.passages.on(edge).iter().find(|&&lift| self.is_cabin(to, lift))?;
        self.cabins.get(lift).filter(|cabin| cabin.level == self.network[to].level).map(|cabin| cabin.since)
    }

    /// By how much an AGV that has left a cabin by this edge at `arrive` holds up the next, which the lift must fetch.
    #[inline]
    pub fn delay_of_next_ride(&self, edge: EdgeId, arrive: Millis) -> Millis {
        let delay = || {
            let (from, to) = (self.network[edge].from, self.network[edge].to);
            let (lift, _) = self.lift_between(edge, to, from)?;
            let next = self.holds(from).iter().find(|hold| hold.until > arrive)?;
            Some(arrive + self.empty_run(lift, self.network[to].level, self.level_of(next)?) - next.from.max(arrive))
        };
        delay().unwrap_or_default().max(Millis::ZERO)
    }

    /// The lift that has its cabin at one end of the edge, and not at the other.
    #[inline]
    fn lift_between(&self, edge: EdgeId, landing: NodeId, cabin: NodeId) -> Option<(ResourceId, Cabin)> {
        if self.cabins.is_empty() {
            return None;
        }
        let mut passed = self.network.passages.on(edge).iter().copied();
        let lift = passed.find(|&lift| self.is_cabin(cabin, lift) && !self.is_cabin(landing, lift))?;
        Some((lift, *self.cabins.get(&lift)?))
    }

    fn is_cabin(&self, node: NodeId, lift: ResourceId) -> bool {
        let resource = &self.network.passages[lift];
        resource.is_lift() && resource.nodes.contains(&node)
    }

    /// Where the move ends for which an AGV has the hold.
    fn level_of(&self, hold: &NodeHold) -> Option<u32> {
        self.plan(hold.agv).iter().find(|visit| visit.enter == hold.from).map(|visit| self.network[visit.node].level)
    }

    fn empty_run(&self, lift: ResourceId, from: u32, to: u32) -> Millis {
        self.network.passages[lift].ride_time([from, to], &self.network).unwrap_or_default()
    }
}
