//! A journal on a disk that can break, and a traffic node that begins anew from one.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::{AgvId, Millis};
use crate::site::Warehouse;
use crate::store::{Journal, Section};
use crate::traffic::{TrafficControl, WayGrant};

pub struct Disk {
    journal: Journal,
    pub is_broken: bool,
    /// Whether the last write has failed.
    pub has_failed: bool,
}

impl Disk {
    pub fn new() -> Self {
        Self { journal: Journal::open(None).unwrap(), is_broken: false, has_failed: false }
    }

    pub fn load<T: DeserializeOwned>(&self, section: Section) -> BTreeMap<AgvId, T> {
        self.journal.load(section).unwrap()
    }

    pub fn store<T: Serialize>(&mut self, section: Section, records: &[(&AgvId, Option<&T>)]) -> bool {
        self.has_failed = self.is_broken;
        !self.is_broken && self.journal.commit(section, records).is_ok()
    }
}

pub struct TrafficNode {
    pub control: TrafficControl,
    pub disk: Disk,
}

impl TrafficNode {
    pub fn new(warehouse: &Arc<Warehouse>) -> Self {
        Self { control: TrafficControl::new(warehouse.clone(), 1).unwrap(), disk: Disk::new() }
    }

    pub fn restart(&mut self, warehouse: &Arc<Warehouse>, first_way_id: u64) {
        let control = TrafficControl::new(warehouse.clone(), first_way_id).unwrap();
        self.control = control.inheriting(self.disk.load(Section::Claims));
    }

    /// Gives the grants that go out.
    pub fn turn(&mut self, now: Millis) -> Vec<WayGrant> {
        let grants = self.control.update(now);
        self.control.store_claims(grants, |claims| self.disk.store(Section::Claims, claims))
    }
}
