//! Whose turn it is at a station. It is asked for one transfer at a time.
//!
//! The AGVs need not come in the order that was foreseen. So a claim gives way to that of an AGV which is ahead, but
//! only once its own AGV can no longer take the station for ready.

use std::collections::BTreeMap;

use super::controller::LONGEST_DELAY;
use super::transfer::{Stage, Transfer};
use crate::dispatch::Context;
use crate::model::{AgvId, Millis};
use crate::protocol::STATE_LAPSES;

/// An AGV that stands for this long, although the station is ready for it, lets the others go first.
const LONGEST_TURN: Millis = Millis::from_whole_seconds(30);

#[derive(Clone, Default)]
pub struct Turns {
    /// The station has never been ready for the present claim. Of one from before a restart, that is not known.
    is_fresh: bool,
    unused_since: Option<Millis>,
    /// Since when the claim is no longer shown as ready, so that it can be withdrawn.
    yields_since: Option<Millis>,
    missed: BTreeMap<AgvId, u32>,
}

impl Turns {
    pub fn is_yielding(&self) -> bool {
        self.yields_since.is_some()
    }

    /// Whether `holder` keeps its claim. `line` has all the transfers at this station.
    pub fn keeps_claim(&mut self, holder: &Transfer, is_ready: bool, line: &[&Transfer], context: &Context) -> bool {
        let now = context.now;
        self.is_fresh &= !is_ready;
        self.unused_since = (is_ready && holder.is_standing).then(|| self.unused_since.unwrap_or(now));
        if self.unused_since.take_if(|since| now - *since > LONGEST_TURN).is_some() {
            *self.missed.entry(holder.agv.clone()).or_default() += 1;
        }
        // The other must be clearly nearer, or the two would swap all the time.
        let rank_with =
            |transfer: &Transfer, factor| (self.rank(transfer), transfer.time_to_go.max(Millis::ZERO).scaled(factor));
        let is_ahead = |other: &&Transfer| other.is_due() && rank_with(other, 2.0) < rank_with(holder, 1.0);
        let must_yield = holder.stage == Stage::Halted || line.iter().any(is_ahead);
        self.yields_since = must_yield.then(|| self.yields_since.unwrap_or(now));
        self.yields_since.is_none_or(|since| !self.is_fresh && may_be_at_it(holder, since, context))
    }

    /// The transfer to claim, at a station that has no claim.
    pub fn begin_next<'a>(&mut self, line: &[&'a Transfer]) -> Option<&'a Transfer> {
        self.missed.retain(|agv, _| line.iter().any(|transfer| transfer.agv == *agv));
        (self.is_fresh, self.unused_since, self.yields_since) = (true, None, None);
        let due = line.iter().copied().filter(|transfer| transfer.is_due());
        due.min_by_key(|transfer| (self.rank(transfer), transfer.time_to_go))
    }

    /// Whether the station is why the AGV stands, given that it is not ready for it.
    pub fn holds_up(&self, transfer: &Transfer) -> bool {
        let may_be_next = transfer.stage == Stage::AtStation || self.rank(transfer) == (Stage::Approaching, 0);
        may_be_next && transfer.is_due() && transfer.is_standing
    }

    fn rank(&self, transfer: &Transfer) -> (Stage, u32) {
        (transfer.stage, self.missed.get(&transfer.agv).copied().unwrap_or(0))
    }

    pub fn shift_times(&mut self, step: Millis) {
        self.unused_since.iter_mut().chain(&mut self.yields_since).for_each(|time| *time += step);
    }
}

/// Whether the AGV may have begun by what it was told before `withheld_at`, and not have ended.
fn may_be_at_it(transfer: &Transfer, withheld_at: Millis, context: &Context) -> bool {
    let shows_by = withheld_at + STATE_LAPSES + LONGEST_DELAY;
    let handling = context.warehouse.load_time.max(context.warehouse.unload_time);
    transfer.heard_at <= shows_by && context.now <= shows_by + handling
}
