//! The AGVs that stand at a location with a capacity, and cannot be sent away. Each keeps its place there until it is
//! back at work, reports from elsewhere, or is both out of service and silent.

use std::collections::BTreeMap;

use crate::dispatch::Context;
use crate::dispatch::fleet::{AgvKey, AgvState};
use crate::model::{LocationId, Millis, Stay};

/// For this long, the plan expects an AGV to get going again. A short pause then leaves the queues as they are.
const BRIEFLY_STUCK: Millis = Millis::from_whole_seconds(30);
/// After that, the plan takes its place to be taken for this long.
const UNFORESEEABLE: Millis = Millis::from_whole_seconds(86_400);

/// Where each of them stands, and since when it is stuck there.
#[derive(Clone, Default)]
pub struct StuckAgvs(BTreeMap<AgvKey, (LocationId, Millis)>);

impl StuckAgvs {
    pub fn follow(&mut self, key: AgvKey, agv: &AgvState, stands_at: Option<LocationId>, context: &Context) {
        let is_stuck = agv.cannot_make_room(context);
        match stands_at.filter(|&at| is_stuck && context.warehouse.room(at).agvs.is_some()) {
            Some(at) => {
                // Nobody expects an AGV that is out of service to get going again.
                let latest = if agv.is_out_of_service() { context.now - BRIEFLY_STUCK } else { context.now };
                let since = self.0.get(&key).map_or(latest, |&(_, since)| since.min(latest));
                self.0.insert(key, (at, since));
            }
            None => self.remove(key),
        }
    }

    pub fn remove(&mut self, agv: AgvKey) {
        self.0.remove(&agv);
    }

    pub fn shift_times(&mut self, step: Millis) {
        self.0.values_mut().for_each(|(_, since)| *since += step);
    }

    pub fn contains(&self, agv: AgvKey) -> bool {
        self.0.contains_key(&agv)
    }

    /// One of them, if together they leave no room at the location.
    pub fn blocker(&self, location: LocationId, context: &Context) -> Option<AgvKey> {
        self.blocker_since(location, context.now, context)
    }

    /// The same, among those that are not only briefly stuck.
    pub fn lasting_blocker(&self, location: LocationId, context: &Context) -> Option<AgvKey> {
        self.blocker_since(location, context.now - BRIEFLY_STUCK, context)
    }

    fn blocker_since(&self, location: LocationId, latest: Millis, context: &Context) -> Option<AgvKey> {
        let mut there = self.0.iter().filter(|&(_, &(at, since))| at == location && since <= latest);
        there.nth(context.warehouse.room(location).agvs? as usize - 1).map(|(&agv, _)| agv)
    }

    /// The stay that the plan must work around. `None` where the plan leaves out the whole location instead.
    pub fn stay(&self, agv: AgvKey, context: &Context) -> Option<Stay> {
        let &(at, from) = self.0.get(&agv)?;
        let until = if context.now < from + BRIEFLY_STUCK { from + BRIEFLY_STUCK } else { context.now + UNFORESEEABLE };
        self.lasting_blocker(at, context).is_none().then_some(Stay { at, from, until })
    }
}
