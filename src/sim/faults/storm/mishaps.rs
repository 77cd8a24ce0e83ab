//! How each fault begins and ends.

use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::{LONGEST_DELAY, SPILL, SchedulerStorm};
use crate::model::{Agv, LocationId, Millis};
use crate::protocol::{BootId, FleetMode};
use crate::runtime::{Event, OperatorCommand};
use crate::sim::faults::agv::FaultyAgv;
use crate::sim::faults::fault::{Fault, Nonsense};
use crate::sim::faults::site::{self, TASK_LOCATIONS};
use crate::sim::harness::{log, reach};
use crate::sim::node::Machine;
use crate::site::{Closure, Part, Warehouse};

impl SchedulerStorm {
    pub(super) fn cause(&mut self, fault: Fault) {
        let index = self.random.random_range(0..self.agvs.len());
        let duration = Millis(self.random.random_range(500..40_000));
        log(self.now, (fault, &self.agvs[index].described.id, duration));
        let now = self.now;
        let until = now + duration;
        let machine = self.node.machine();
        let agv = &mut self.agvs[index];
        match fault {
            // An AGV that vanishes while it holds a charger would block it for ever.
            Fault::LinkCut if agv.leaves && agv.reported_level.is_none() => agv.cut_off_until = Millis::NEVER,
            Fault::LinkCut => agv.cut_off(until),
            Fault::Stop(activity) if agv.stopped.is_none() => {
                agv.stopped = Some((activity, until));
                agv.simulated.stall(duration, now);
            }
            Fault::Freeze => agv.is_frozen = true,
            Fault::Blackout if !agv.is_simple && !agv.leaves && agv.is_fetching().is_some() => {
                agv.blacked_out_with = agv.is_fetching().cloned();
                agv.cut_off(until + Millis::from_whole_seconds(20));
            }
            Fault::Nonsense(nonsense) if agv.is_simple == (nonsense == Nonsense::Twin) => {
                agv.nonsense = Some((nonsense, now, until))
            }
            Fault::DeadCharger => {
                let chargers = &self.warehouse.chargers;
                let count = self.random.random_range(1..=2);
                self.dead_chargers = chargers.sample(&mut self.random, count).copied().collect();
                self.outages.begin(fault, now + duration.scaled(8.0));
            }
            Fault::Closure => {
                let location = format!("l{}", self.random.random_range(0..TASK_LOCATIONS));
                let name = self.random.random_bool(0.5).then(|| SPILL.into());
                self.operate(OperatorCommand::Close(Closure::new(name, Part::Location(location)).unwrap()));
            }
            Fault::NewScenario => {
                let edited = site::warehouse_of(&site::edited(&self.scenario, &mut self.random));
                self.reload(edited);
            }
            Fault::Flood => {
                self.flooded_until = now + duration.scaled(3.0);
                self.set_machine(Machine { sluggishness: Duration::from_millis(10), ..machine });
            }
            Fault::Refusal => agv.refuses_until = until,
            Fault::Failure
                if !agv.is_simple && agv.mode != FleetMode::Evacuate && agv.simulated.task_id().is_some() =>
            {
                agv.simulated.fail(now);
                agv.refuses_until = until;
                self.checks.tasks.drop_shelf_of(agv);
            }
            Fault::Reboot => self.reboot(index),
            Fault::DiskFull => {
                self.node.runtime().database().simulate_full_disk(true);
                self.disk_fault_until = until;
            }
            Fault::DiskBroken => {
                self.set_disk_broken(true);
                self.disk_fault_until = until;
            }
            Fault::Pause => self.operate(OperatorCommand::SetPaused(true)),
            Fault::Rival => {
                self.outages.begin(fault, until);
                self.node.deliver(Event::Rival(Some("rival".into())));
            }
            Fault::OutOfService => {
                let agv = agv.described.id.clone();
                self.checks.parking.excuse_repeats(now);
                self.operate(OperatorCommand::SetInService { agv, in_service: false });
            }
            Fault::Resume => self.resume_service(),
            Fault::AgvJoins => self.add_agv(),
            Fault::SlowSearch => self.set_machine(Machine { search_delay: Millis(duration.0 / 4), ..machine }),
            Fault::SlowNode => {
                let sluggishness = Duration::from_millis(self.random.random_range(0..3) * 10);
                self.set_machine(Machine { sluggishness, ..machine });
            }
            Fault::ClockStep if !self.has_steady_clock => {
                let step = Millis(self.random.random_range(1_000..200_000) * if self.random.random() { 1 } else { -1 });
                self.set_machine(Machine { clock_offset: machine.clock_offset + step, ..machine });
                self.checks.tasks.note_clock_offset(machine.clock_offset + step);
                self.checks.parking.excuse_repeats(now);
                self.checks.progress.note_disturbance(now);
                self.unseen_clock_step = Some(step);
            }
            Fault::Stop(_) | Fault::Blackout | Fault::Nonsense(_) | Fault::Failure | Fault::ClockStep => return,
        }
        reach(fault);
    }

    fn set_disk_broken(&mut self, is_broken: bool) {
        self.is_disk_broken = is_broken;
        self.node.runtime().database().simulate_broken_disk(is_broken);
    }

    pub(super) fn reload(&mut self, scenario: Arc<Warehouse>) {
        self.node.set_scenario_file(scenario.clone());
        self.scenario_file = scenario;
        self.checks.progress.note_disturbance(self.now);
        self.checks.transfers.note_disturbance(self.now);
        self.operate(OperatorCommand::ReloadScenario);
    }

    pub(super) fn set_machine(&mut self, machine: Machine) {
        self.node.set_machine(machine, self.now);
    }

    /// Only its silence shows that an AGV with no boot id has restarted. It lasts until its old messages are gone.
    pub(super) fn reboot(&mut self, index: usize) {
        let agv = &mut self.agvs[index];
        agv.simulated.reboot(BootId(self.random.random()), self.now);
        if agv.is_simple {
            agv.cut_off(self.now + self.config.agv_timeout + LONGEST_DELAY.scaled(2.0));
        }
        self.checks.tasks.drop_shelf_of(agv);
    }

    pub(super) fn add_agv(&mut self) {
        let id = format!("guest{}", self.agvs.len()).into();
        let agv = Agv {
            id,
            at: LocationId(1),
            pace: self.warehouse.default_pace,
            vehicle_type: Default::default(),
            capabilities: Vec::new(),
            level: 0.8,
        };
        let mut guest = FaultyAgv::new(agv, &self.warehouse, false, &mut self.random);
        guest.leaves = self.random.random();
        self.agvs.push(guest);
    }

    pub(super) fn end_faults_that_are_over(&mut self) {
        for fault in self.outages.take_ended(self.now) {
            match fault {
                Fault::Rival => self.node.deliver(Event::Rival(None)),
                Fault::DeadCharger => self.dead_chargers.clear(),
                _ => {}
            }
        }
        if self.now >= self.disk_fault_until {
            self.node.runtime().database().simulate_full_disk(false);
            self.set_disk_broken(false);
        }
        for agv in &mut self.agvs {
            agv.stopped.take_if(|&mut (_, until)| until <= self.now);
            agv.nonsense.take_if(|&mut (.., until)| until <= self.now);
            agv.stand_still_if_stuck(&self.dead_chargers, self.now);
        }
    }
}
