//! An AGV that misbehaves.

use std::sync::Arc;

use rand::RngExt;

use super::site::Random;
use crate::model::{Agv, Millis};
use crate::protocol::{Activity, AgvStatus, BootId, Command, CommandKind};
use crate::sim::SimulatedAgv;
use crate::site::Warehouse;

pub struct FaultyAgv {
    pub described: Agv,
    pub simulated: SimulatedAgv,
    /// It fills in only the five fields of the status that every AGV must.
    pub is_simple: bool,
    /// It refuses each `PARK`.
    never_parks: bool,
    /// Once its link is cut, it is gone for good.
    pub leaves: bool,
    pub cut_off_until: Millis,
    /// It stands still until then, and reports this activity.
    pub stopped: Option<(Activity, Millis)>,
    pub refuses_until: Millis,
    pub reports_at: Millis,
    reported_level: Option<f64>,
}

impl FaultyAgv {
    pub fn new(described: Agv, warehouse: &Arc<Warehouse>, is_faultless: bool, random: &mut Random) -> Self {
        let slowdown = if is_faultless { 1.0 } else { random.random_range(0.8..1.3) };
        let is_simple = random.random_bool(0.3);
        Self {
            simulated: SimulatedAgv::new(&described, warehouse.clone(), slowdown, BootId(random.random())),
            described,
            is_simple,
            never_parks: !is_faultless && !is_simple && random.random_bool(0.2),
            leaves: false,
            cut_off_until: -Millis::NEVER,
            stopped: None,
            refuses_until: -Millis::NEVER,
            reports_at: -Millis::NEVER,
            reported_level: None,
        }
    }

    pub fn handle_command(&mut self, command: &Command, now: Millis) {
        self.reports_at = now;
        if now < self.cut_off_until {
            return;
        }
        // A simple AGV has no way to refuse. It ignores the command, which is then repeated.
        let is_unwilling = now < self.refuses_until || self.never_parks && command.kind == CommandKind::Park;
        if self.stopped.is_none() && !is_unwilling {
            self.simulated.handle_command(command, now);
        } else if !self.is_simple {
            self.simulated.refuse(command);
        }
    }

    /// `None` while its link is cut.
    pub fn next_status(&mut self, now: Millis) -> Option<AgvStatus> {
        self.reports_at = now + Millis::SECOND;
        let mut status = self.simulated.next_status(now);
        status.activity = self.stopped.map_or(status.activity, |(activity, _)| activity);
        if self.is_simple {
            let AgvStatus { agv_id, activity, location, task_id, finished_task_id, .. } = status;
            status = AgvStatus { agv_id, activity, location, task_id, finished_task_id, ..AgvStatus::default() };
        }
        self.reported_level = status.battery;
        (now >= self.cut_off_until).then_some(status)
    }

    pub fn reported_level(&self) -> Option<f64> {
        self.reported_level
    }
}
