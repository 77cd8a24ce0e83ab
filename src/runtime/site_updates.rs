//! Has the site's travel times computed anew in the background, after a closure or for a new scenario.

use std::sync::Arc;

use super::host::{OperatorReply, SiteUpdate};
use crate::dispatch::{Dispatcher, OperatorError};
use crate::site::{Closure, Warehouse};

/// The operators' commands that have come to an end, and how.
pub type Outcomes = Vec<(Result<(), OperatorError>, OperatorReply)>;

/// One site update runs at a time.
#[derive(Default)]
pub struct SiteUpdates {
    running: Option<RunningSiteUpdate>,
    /// These wait for a site update that reads the scenario after they have come.
    reloads: Vec<OperatorReply>,
    /// These have closed or reopened something, and wait until the travel times heed that.
    waiting: Vec<OperatorReply>,
    /// The closures for which the last site update has failed, and why. It is not tried again until they change.
    failure: Option<(Vec<Closure>, String)>,
}

struct RunningSiteUpdate {
    closures: Vec<Closure>,
    reloads: Vec<OperatorReply>,
}

impl SiteUpdates {
    pub fn reload(&mut self, reply: OperatorReply) {
        self.reloads.push(reply);
    }

    pub fn reply_once_current(&mut self, reply: OperatorReply) {
        self.waiting.push(reply);
    }

    /// Gives the next site update, if one is needed and none is running.
    pub fn poll(&mut self, dispatcher: &Dispatcher, outcomes: &mut Outcomes) -> Option<SiteUpdate> {
        let (warehouse, closures) = (dispatcher.warehouse(), dispatcher.closures_in_force());
        self.failure.take_if(|(failed, _)| failed != closures);
        let is_current = warehouse.heeds(closures);
        if is_current || self.failure.is_some() {
            let failure = self.failure.as_ref().filter(|_| !is_current);
            let result = failure.map_or(Ok(()), |(_, cause)| Err(OperatorError::NoTravelTimes(cause.clone())));
            outcomes.extend(self.waiting.drain(..).map(|reply| (result.clone(), reply)));
        }
        let is_needed = !self.reloads.is_empty() || !is_current && self.failure.is_none();
        if !is_needed || self.running.is_some() {
            return None;
        }
        let reloads = std::mem::take(&mut self.reloads);
        let site_update =
            SiteUpdate { warehouse: reloads.is_empty().then(|| warehouse.clone()), closures: closures.into() };
        self.running = Some(RunningSiteUpdate { closures: closures.into(), reloads });
        Some(site_update)
    }

    pub fn finish(
        &mut self,
        result: Result<Arc<Warehouse>, String>,
        dispatcher: &mut Dispatcher,
        outcomes: &mut Outcomes,
    ) {
        let Some(RunningSiteUpdate { closures, reloads }) = self.running.take() else { return };
        match result {
            _ if !reloads.is_empty() => {
                let result = result.map_err(OperatorError::BadScenario).and_then(|new| dispatcher.take_scenario(new));
                outcomes.extend(reloads.into_iter().map(|reply| (result.clone(), reply)));
            }
            Ok(warehouse) => dispatcher.take_travel_times(warehouse),
            Err(cause) => self.failure = Some((closures, cause)),
        }
    }
}
