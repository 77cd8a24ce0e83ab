//! The stations, and the operator who stops the fleet. Only some storms have them.

use rand::RngExt;

use super::{Message, SchedulerStorm};
use crate::model::Millis;
use crate::protocol::{EquipmentState, FleetMode};
use crate::runtime::OperatorCommand;
use crate::sim::faults::fault::{BUILDING_RATES, BuildingFault, Fault, SECONDS};
use crate::sim::harness::{draw_fault, log, reach};

impl SchedulerStorm {
    pub(super) fn pass_a_second_in_the_building(&mut self) {
        let now = self.now;
        if let Some(fault) = draw_fault(BUILDING_RATES, SECONDS, &mut self.random).filter(|_| self.is_storm()) {
            // Some last for longer than any AGV may stand without a reason.
            let until = now + Millis::from_seconds(1.0 + 240.0 * self.random.random::<f64>().powi(2));
            let station = self.random.random_range(0..self.stations.len());
            log(now, (fault, self.stations[station].name, until));
            reach(fault);
            if let BuildingFault::StopFleet(mode) = fault {
                if self.random.random_bool(0.2) {
                    self.cause(Fault::DiskBroken);
                }
                self.stopped_until = until;
                self.set_mode(mode);
            } else {
                self.stations[station].fault = Some((fault, until));
            }
        } else if now >= self.stopped_until && self.node.runtime().mode().0 != FleetMode::Run {
            self.set_mode(FleetMode::Run);
        }
        let reports: Vec<_> = self.stations.iter_mut().filter_map(|station| station.next_report(now)).collect();
        reports.into_iter().for_each(|report| self.send(Message::Report(report)));

        let view = self.node.runtime().view();
        if view.is_none() || self.node.has_unread_events() || !self.has_perfect_network && self.is_storm() {
            self.checks.transfers.note_disturbance(now);
        }
        let Some(view) = view else { return self.checks.modes.note_unstored_state() };
        self.checks.transfers.check(view, &self.stations, &self.agvs, &self.warehouse, now);
        self.checks.modes.check_places(view, &self.agvs, now);
    }

    fn set_mode(&mut self, mode: FleetMode) {
        log(self.now, mode);
        self.checks.modes.note_command();
        self.operate(OperatorCommand::SetMode(mode));
    }

    /// The stations and the AGVs read what the node wants of them.
    pub(super) fn follow_the_node(&mut self) {
        let (runtime, now) = (self.node.runtime(), self.now);
        for station in &mut self.stations {
            station.ask(
                runtime.device_requests().find(|(name, ..)| *name == station.name).and_then(|(.., asked)| asked),
                now,
            );
        }
        let (mode, places) = runtime.mode();
        for agv in self.agvs.iter_mut().filter(|agv| agv.is_listening(now)) {
            agv.mode = mode;
            agv.simulated.set_mode(mode, places.get(&agv.described.id).map(String::as_str), now);
        }
        self.checks.transfers.watch(&self.stations, &self.agvs, &self.warehouse, now);
    }

    pub(super) fn spread(&mut self, state: &EquipmentState) {
        let listening = self.agvs.iter_mut().filter(|agv| agv.is_listening(self.now));
        listening.for_each(|agv| agv.simulated.take_equipment_state(state, self.now));
    }
}
