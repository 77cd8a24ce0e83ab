//! What the log says of traffic control.

use rustc_hash::FxHashMap;

use super::log::Log;
use crate::model::AgvId;
use crate::traffic::{Hindrance, TrafficControl};

#[derive(Default)]
pub struct HindranceLog {
    /// What the log has last said of each AGV that is at fault, or off the floor.
    missing: FxHashMap<AgvId, Hindrance>,
    was_granting: bool,
}

impl HindranceLog {
    /// Says when a fault begins, changes or ends, and when the first ways are granted.
    pub fn update(&mut self, control: &TrafficControl, log: &mut Log) {
        let mut before = std::mem::take(&mut self.missing);
        // One that charges or waits for a window stays for long, and is sound.
        for (agv, hindrance) in control.hindrances().filter(|&(_, hindrance)| hindrance != Hindrance::Staying) {
            match hindrance {
                _ if before.remove(agv) == Some(hindrance) => {}
                Hindrance::Removed => log.info(&format!("AGV {agv:?} {hindrance}")),
                _ => log.warn(&format!("AGV {agv:?} {hindrance}")),
            }
            self.missing.insert(agv.clone(), hindrance);
        }
        for (agv, hindrance) in before {
            let news =
                if hindrance == Hindrance::Unlisted { "has no place any more" } else { "takes part in traffic again" };
            log.info(&format!("AGV {agv:?} {news}"));
        }
        if !std::mem::replace(&mut self.was_granting, control.is_granting()) && control.is_granting() {
            let agvs = control.fleet_size();
            let missing = self.missing.values().filter(|&&hindrance| hindrance != Hindrance::Unlisted).count();
            log.info(&format!("granting ways to {} of {agvs} AGVs", agvs - missing));
        }
    }
}
