//! Keeps another node's site in step with the scheduler's.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use r2r::agv_scheduler::msg::SiteState;

use super::background::SiteUpdater;
use super::inbox::Inbox;
use super::node::RosNode;
use super::{convert, qos};
use crate::model::AgvId;
use crate::protocol::{EvacuationPlaces, FleetMode};
use crate::runtime::SiteUpdate;
use crate::site::{Closure, Warehouse};

const RETRY_AFTER: Duration = Duration::from_secs(2);

/// Whether the node takes paths or travel times from its warehouse, which must then heed the closures.
#[derive(Clone, Copy, PartialEq)]
pub enum Needs {
    Ways,
    /// Ways, but only if the site is a graph.
    Lanes,
    OnlyPlaces,
}

pub struct SiteLink {
    states: Inbox<SiteState>,
    site_updater: SiteUpdater,
    needs: Needs,
    warehouse: Arc<Warehouse>,
    /// The scheduler's, once it has been heard. It may differ from this node's for good, as the files may.
    digest: u64,
    closures: Vec<Closure>,
    removed_agvs: BTreeSet<AgvId>,
    /// `None` until the scheduler has been heard.
    mode: Option<FleetMode>,
    evacuation: EvacuationPlaces,
    must_reload: bool,
    have_closures_changed: bool,
    fault: Option<String>,
    retry_at: Option<Instant>,
}

impl SiteLink {
    pub fn new(ros: &mut RosNode, warehouse: Arc<Warehouse>, needs: Needs) -> r2r::Result<Self> {
        Ok(Self {
            states: Inbox::topic(&mut ros.node, "site_state", qos::LATCHED)?,
            site_updater: SiteUpdater::new("site_update"),
            needs,
            digest: warehouse.digest(),
            warehouse,
            closures: Vec::new(),
            removed_agvs: BTreeSet::new(),
            mode: None,
            evacuation: EvacuationPlaces::new(),
            must_reload: false,
            have_closures_changed: false,
            fault: None,
            retry_at: None,
        })
    }

    pub fn closures(&self) -> &[Closure] {
        &self.closures
    }

    pub fn removed_agvs(&self) -> &BTreeSet<AgvId> {
        &self.removed_agvs
    }

    pub fn mode(&self) -> FleetMode {
        self.mode.unwrap_or_default()
    }

    /// Until then, the mode is only taken to be `Run`.
    pub fn has_heard(&self) -> bool {
        self.mode.is_some()
    }

    pub fn evacuation(&self) -> &EvacuationPlaces {
        &self.evacuation
    }

    pub fn warehouse(&self) -> &Arc<Warehouse> {
        &self.warehouse
    }

    /// Set while the warehouse lags behind the scheduler's. By it, an AGV might be led to a location's old place.
    pub fn fault(&self) -> Option<&str> {
        self.fault.as_deref()
    }

    /// Call this after each spin. Gives the warehouse if it has changed.
    pub fn poll(&mut self, ros: &mut RosNode) -> Option<Arc<Warehouse>> {
        if let Some(state) = self.states.by_ref().last() {
            self.must_reload |= std::mem::replace(&mut self.digest, state.scenario_digest) != state.scenario_digest;
            self.closures =
                state.closures.into_iter().filter_map(|closure| convert::read_closure(closure).ok()).collect();
            self.have_closures_changed = true;
            // A mode that this version does not know is surely not one in which to drive.
            self.mode = FleetMode::from_repr(state.mode.into()).or(Some(FleetMode::Hold));
            self.evacuation = state.evacuation.into_iter().map(|place| (place.agv_id.into(), place.location)).collect();
            self.removed_agvs = state.removed_agvs.into_iter().map(AgvId::from).collect();
        }
        let needs_ways =
            self.needs == Needs::Ways || self.needs == Needs::Lanes && self.warehouse.site.lanes().is_some();
        let heeded = if needs_ways { &self.closures[..] } else { &[] };
        let is_news = |new: &Arc<Warehouse>| {
            new.closures() != self.warehouse.closures() || new.digest() != self.warehouse.digest()
        };
        let result = self.site_updater.take_update(ros).map(|(result, _)| result);
        if let Some(result) = &result {
            self.fault = result.as_ref().err().map(|cause| format!("it cannot follow the scheduler's site: {cause}"));
            self.retry_at = result.is_err().then(|| Instant::now() + RETRY_AFTER);
        }
        self.must_reload |= self.retry_at.take_if(|at| Instant::now() >= *at).is_some();
        let new = result.and_then(Result::ok).filter(is_news);
        if let Some(new) = &new {
            self.warehouse = new.clone();
        }
        if !self.site_updater.is_running() {
            let must_reload = std::mem::take(&mut self.must_reload);
            if must_reload || std::mem::take(&mut self.have_closures_changed) && !self.warehouse.heeds(heeded) {
                let warehouse = (!must_reload).then(|| self.warehouse.clone());
                self.site_updater.start_update(SiteUpdate { warehouse, closures: heeded.into() }, ros);
            }
        }
        new
    }
}
