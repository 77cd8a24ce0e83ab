//! Tells the other nodes the fleet's mode, what is closed, which AGVs have left the floor, and when the scenario has changed.

use std::borrow::Borrow;
use std::collections::BTreeSet;
use std::sync::Arc;

use r2r::agv_scheduler::msg::{EvacuationPlace, SiteState};

use crate::model::AgvId;
use crate::protocol::{EvacuationPlaces, FleetMode};
use crate::ros::node::RosNode;
use crate::ros::outlet::{Outlet, Writer};
use crate::ros::{convert, qos};
use crate::runtime::Runtime;
use crate::site::{Closure, Warehouse};

pub struct SiteStatePublisher {
    outlet: Outlet<SiteState>,
    /// With nothing closed.
    warehouse: Arc<Warehouse>,
    digest: u64,
    closures: Vec<Closure>,
    removed: BTreeSet<AgvId>,
    mode: FleetMode,
    evacuation: EvacuationPlaces,
    has_published: bool,
}

impl SiteStatePublisher {
    pub fn new(ros: &mut RosNode, runtime: &Runtime, warehouse: Arc<Warehouse>) -> r2r::Result<Self> {
        let outlet = ros.outlet("site_state", qos::LATCHED, Writer::SiteState)?;
        Ok(Self {
            outlet,
            digest: warehouse.digest(),
            warehouse,
            closures: runtime.view().map(|view| view.closures_in_force().into()).unwrap_or_default(),
            removed: BTreeSet::new(),
            mode: FleetMode::default(),
            evacuation: EvacuationPlaces::new(),
            has_published: false,
        })
    }

    pub fn warehouse(&self) -> &Warehouse {
        &self.warehouse
    }

    /// Publishes the state if it has changed. Gives the warehouse if it is of another scenario than before.
    ///
    /// While the state file cannot be written, only a new mode is told, so that the fleet can always be stopped.
    pub fn follow(&mut self, ros: &RosNode, runtime: &Runtime, removed: &BTreeSet<AgvId>) -> Option<Arc<Warehouse>> {
        let (mode, evacuation) = runtime.mode();
        let mut has_changed = !std::mem::replace(&mut self.has_published, true);
        has_changed |= renew(&mut self.mode, &mode) | renew(&mut self.evacuation, evacuation);
        let mut new_warehouse = None;
        if let Some(view) = runtime.view() {
            let open = view.warehouse().shared_open();
            if !Arc::ptr_eq(&open.site.locations, &self.warehouse.site.locations) {
                (self.digest, self.warehouse) = (open.digest(), open.clone());
                new_warehouse = Some(open);
            }
            has_changed |= renew(&mut self.closures, view.closures_in_force()) | renew(&mut self.removed, removed);
        }
        if has_changed || new_warehouse.is_some() {
            self.outlet.send(self.message(ros));
        }
        new_warehouse
    }

    fn message(&self, ros: &RosNode) -> SiteState {
        let place = |(agv, location): (&AgvId, &String)| EvacuationPlace {
            agv_id: agv.to_string(),
            location: location.clone(),
        };
        SiteState {
            stamp: ros.stamp(),
            scenario_digest: self.digest,
            closures: self.closures.iter().cloned().map(convert::closure).collect(),
            removed_agvs: self.removed.iter().map(ToString::to_string).collect(),
            mode: self.mode as u8,
            evacuation: self.evacuation.iter().map(place).collect(),
        }
    }
}

/// Tells whether the copy had to change.
fn renew<T: ToOwned + PartialEq + ?Sized>(copy: &mut T::Owned, present: &T) -> bool {
    let has_changed = (*copy).borrow() != present;
    if has_changed {
        present.clone_into(copy);
    }
    has_changed
}
