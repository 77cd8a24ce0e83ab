//! What the log says of traffic control.

use rustc_hash::FxHashMap;

use super::log::Log;
use crate::model::AgvId;
use crate::traffic::{Hindrance, TrafficControl};

#[derive(Default)]
pub struct HindranceLog {
    /// What the log has last said of each AGV that is at fault.
    faults: FxHashMap<AgvId, Hindrance>,
    was_granting: bool,
}

impl HindranceLog {
    /// Says when a fault begins, changes or ends, and when the first ways are granted.
    pub fn update(&mut self, control: &TrafficControl, log: &mut Log) {
        let mut before = std::mem::take(&mut self.faults);
        for (agv, hindrance) in control.hindrances().filter(|(_, hindrance)| hindrance.is_fault()) {
            if before.remove(agv) != Some(hindrance) {
                log.warn(&format!("AGV {agv:?} {hindrance}"));
            }
            self.faults.insert(agv.clone(), hindrance);
        }
        before.keys().for_each(|agv| log.info(&format!("AGV {agv:?} takes part in traffic again")));
        if !std::mem::replace(&mut self.was_granting, control.is_granting()) && control.is_granting() {
            let agvs = control.fleet_size();
            log.info(&format!("granting ways to {} of {agvs} AGVs", agvs - self.faults.len()));
        }
    }
}
