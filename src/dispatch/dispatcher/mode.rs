//! Holding and evacuating the fleet. The AGVs follow the mode by themselves, and keep their orders.

use super::Dispatcher;
use crate::dispatch::evacuation::Evacuation;
use crate::protocol::{EvacuationPlaces, FleetMode};

impl Dispatcher {
    pub fn set_mode(&mut self, mode: FleetMode) {
        if std::mem::replace(&mut self.mode, mode) == mode {
            return;
        }
        self.evacuation = Evacuation::default();
        self.is_header_unsaved = true;
        match mode {
            FleetMode::Hold => self.outbox.warn("the fleet is on hold".into()),
            FleetMode::Evacuate => self.outbox.warn("the fleet is being evacuated".into()),
            FleetMode::Run => {
                self.outbox.info("the fleet goes on".into());
                self.fleet.resume(self.context.now);
            }
        }
        self.request_search();
    }

    /// It does not wait for the state file, so that the fleet can always be stopped.
    pub fn mode(&self) -> (FleetMode, &EvacuationPlaces) {
        (self.mode, self.evacuation.places())
    }

    pub(super) fn review_evacuation(&mut self) {
        if self.mode == FleetMode::Evacuate {
            self.is_header_unsaved |= self.evacuation.review(&self.fleet, &self.places, &self.context);
        }
    }
}
