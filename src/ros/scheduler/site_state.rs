//! Tells the other nodes what is closed, which AGVs have left the floor, and when the scenario has changed.

use std::collections::BTreeSet;
use std::sync::Arc;

use r2r::agv_scheduler::msg::SiteState;

use crate::dispatch::View;
use crate::model::AgvId;
use crate::ros::node::RosNode;
use crate::ros::outlet::{Outlet, Writer};
use crate::ros::{convert, qos};
use crate::site::{Closure, Warehouse};

pub struct SiteStatePublisher {
    outlet: Outlet<SiteState>,
    /// With nothing closed.
    warehouse: Arc<Warehouse>,
    digest: u64,
    /// `None` while the present state has not been published.
    published: Option<(Vec<Closure>, BTreeSet<AgvId>)>,
}

impl SiteStatePublisher {
    pub fn new(ros: &mut RosNode, warehouse: Arc<Warehouse>) -> r2r::Result<Self> {
        let outlet = ros.outlet("site_state", qos::LATCHED, Writer::SiteState)?;
        Ok(Self { outlet, digest: warehouse.digest(), warehouse, published: None })
    }

    pub fn warehouse(&self) -> &Warehouse {
        &self.warehouse
    }

    /// Publishes the state if it has changed. Gives the warehouse if it is of another scenario than before.
    pub fn follow(&mut self, ros: &RosNode, view: View, removed: &BTreeSet<AgvId>) -> Option<Arc<Warehouse>> {
        let open = view.warehouse().shared_open();
        let is_new = !Arc::ptr_eq(&open.site.locations, &self.warehouse.site.locations);
        if is_new {
            self.digest = open.digest();
            self.warehouse = open.clone();
            self.published = None;
        }
        if self.published.as_ref().is_none_or(|(closures, agvs)| closures != view.closures() || agvs != removed) {
            let closures = view.closures().iter().cloned().map(convert::closure).collect();
            let stamp = ros.stamp();
            let removed_agvs = removed.iter().map(ToString::to_string).collect();
            self.outlet.send(SiteState {
                stamp,
                scenario_digest: self.digest,
                closures,
                removed_agvs,
                ..Default::default()
            });
            self.published = Some((view.closures().into(), removed.clone()));
        }
        is_new.then_some(open)
    }
}
