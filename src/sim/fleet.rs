//! What a simulation needs of its AGVs, and the fleet whose AGVs never meet.

use std::num::NonZeroU64;
use std::sync::Arc;

use super::agv::SimulatedAgv;
use super::step::TimedStep;
use crate::model::Millis;
use crate::protocol::{AgvStatus, Assignment, BootId, Command};
use crate::site::Warehouse;

/// Lets the caller watch a simulation, which has no clock or output of its own.
pub trait Observer {
    fn note_delivery(&self) {}

    /// Must call `exchange`, in which traffic control takes a round of requests and gives its grants.
    fn control_traffic(&self, exchange: &mut dyn FnMut()) {
        exchange();
    }
}

impl Observer for () {}

/// An AGV has ended a step.
pub struct News {
    pub agv: usize,
    pub step: TimedStep,
    pub status: AgvStatus,
}

/// AGVs are known by their place in the scenario's list.
pub trait Fleet {
    fn status(&mut self, agv: usize, now: Millis) -> AgvStatus;

    fn handle_command(&mut self, agv: usize, command: &Command, now: Millis);

    fn take_assignment(&mut self, _assignment: &Assignment) {}

    fn advance(&mut self, now: Millis) -> Vec<News>;

    fn next_event(&self) -> Millis;

    /// A time until which the fleet is known to get on with its work.
    fn busy_until(&self) -> Millis;
}

/// AGVs that take up no room.
pub struct UnhinderedFleet(Vec<SimulatedAgv>);

impl UnhinderedFleet {
    pub fn new(warehouse: &Arc<Warehouse>, slowdown: f64) -> Self {
        let simulated = |agv| SimulatedAgv::new(agv, warehouse.clone(), slowdown, BootId(NonZeroU64::MIN));
        Self(warehouse.agvs.iter().map(simulated).collect())
    }
}

impl Fleet for UnhinderedFleet {
    fn status(&mut self, agv: usize, now: Millis) -> AgvStatus {
        self.0[agv].next_status(now)
    }

    fn handle_command(&mut self, agv: usize, command: &Command, now: Millis) {
        self.0[agv].handle_command(command, now);
    }

    fn advance(&mut self, now: Millis) -> Vec<News> {
        let news = |(index, agv): (usize, &mut SimulatedAgv)| {
            Some(News { agv: index, step: agv.advance(now)?, status: agv.next_status(now) })
        };
        self.0.iter_mut().enumerate().filter_map(news).collect()
    }

    fn next_event(&self) -> Millis {
        self.0.iter().map(SimulatedAgv::next_event).min().unwrap_or(Millis::NEVER)
    }

    fn busy_until(&self) -> Millis {
        Some(self.next_event()).filter(|&next| next < Millis::NEVER).unwrap_or_default()
    }
}
