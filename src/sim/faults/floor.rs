//! Shows what happens on the floor to the checks of ports, parking places and chargers.

use std::sync::Arc;

use super::agv::FaultyAgv;
use super::assignments::AssignmentChecker;
use super::coverage::Coverage;
use super::parking::ParkingChecker;
use super::ports::PortChecker;
use crate::model::Millis;
use crate::protocol::{Command, TaskStatus};
use crate::sim::TimedStep;
use crate::site::Warehouse;

pub struct FloorChecker {
    pub warehouse: Arc<Warehouse>,
    /// No fault ever happens, and the AGVs keep their configured pace. So the node can foresee all that they do.
    pub is_faultless: bool,
    pub parking: ParkingChecker,
    ports: PortChecker,
}

impl FloorChecker {
    pub fn new(warehouse: Arc<Warehouse>, is_faultless: bool) -> Self {
        Self { warehouse, is_faultless, parking: ParkingChecker::default(), ports: PortChecker::default() }
    }

    /// Call this with the statuses of the command's turn.
    pub fn check_command(
        &mut self,
        command: &Command,
        statuses: &[&TaskStatus],
        agvs: &[FaultyAgv],
        now: Millis,
        coverage: &mut Coverage,
    ) {
        if self.is_faultless && command.start == now {
            self.ports.note_command(command, statuses);
            self.parking.check_goal(command, agvs, &self.warehouse, coverage);
        }
        self.parking.check_command(command, &self.warehouse, now, coverage);
    }

    /// The AGV with this index has ended a step.
    pub fn witness(
        &mut self,
        index: usize,
        step: &TimedStep,
        agvs: &[FaultyAgv],
        assignments: &AssignmentChecker,
        coverage: &mut Coverage,
    ) {
        self.parking.note_step(&agvs[index].described.id, step.ended);
        if self.is_faultless {
            self.ports.witness(&agvs[index], step, &self.warehouse, coverage);
            let without_work = agvs.iter().filter(|agv| assignments.is_empty(&agv.described.id));
            self.parking.check_room_was_made(step, agvs, without_work, &self.warehouse, coverage);
        }
    }
}
