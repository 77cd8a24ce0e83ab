//! The charging stops that have lately gone wrong. It is seldom clear whether the charger or the AGV was at fault, so
//! each is tried again after a while.

use crate::dispatch::fleet::AgvKey;
use crate::model::{LocationId, Millis};

const REMEMBERED_FOR: Millis = Millis::from_whole_seconds(600);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ChargerFault {
    /// The battery did not fill. That AGV stays away, and others do if they have another charger.
    NoCharge,
    /// A client has cancelled the stop, or the battery takes no more. That AGV stays away.
    OfNoUse,
    /// The AGV has refused or failed the stop. It tries another charger first.
    Failed,
}

#[derive(Clone, Copy)]
struct Entry {
    charger: LocationId,
    agv: AgvKey,
    fault: ChargerFault,
    at: Millis,
}

#[derive(Clone, Default)]
pub struct ChargerFaults(Vec<Entry>);

impl ChargerFaults {
    pub fn note(&mut self, charger: LocationId, agv: AgvKey, fault: ChargerFault, now: Millis) {
        self.0.retain(|entry| (entry.charger, entry.agv, entry.fault) != (charger, agv, fault));
        self.0.push(Entry { charger, agv, fault, at: now });
    }

    pub fn forget_the_old(&mut self, now: Millis) {
        self.0.retain(|entry| now - entry.at < REMEMBERED_FOR);
    }

    pub fn shift_times(&mut self, step: Millis) {
        self.0.iter_mut().for_each(|entry| entry.at += step);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether some AGV has got no charge there.
    pub fn seems_dead(&self, charger: LocationId) -> bool {
        self.0.iter().any(|entry| entry.charger == charger && entry.fault == ChargerFault::NoCharge)
    }

    pub fn has_failed(&self, charger: LocationId, agv: AgvKey) -> bool {
        self.0.iter().any(|entry| (entry.charger, entry.agv) == (charger, agv))
    }

    pub fn rules_out(&self, charger: LocationId, agv: AgvKey) -> bool {
        self.0.iter().any(|entry| (entry.charger, entry.agv) == (charger, agv) && entry.fault != ChargerFault::Failed)
    }
}
