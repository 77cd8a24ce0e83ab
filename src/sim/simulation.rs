//! A scenario played through with no faults, for sizing a fleet.

use std::num::NonZeroU64;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::fleet::{Fleet, News, Observer};
use super::node::{Machine, SimulatedNode};
use super::traffic::Stalls;
use super::undelivered::Undelivered;
use super::{Feed, History, SimulatedDevices};
use crate::dispatch::{Config, Policy};
use crate::input::Scenario;
use crate::model::{Agv, AgvId, Millis, TaskId, limits};
use crate::protocol::{Activity, BootId};
use crate::runtime::{Effect, Event};
use crate::search::Objective;
use crate::site::{Room, Warehouse};
use crate::store::Database;
use crate::traffic::Refusal;

/// Fewer rounds than the node runs, so that an hour takes seconds.
const SEARCH_ROUNDS: u32 = 5;
/// If all tasks are sent and nothing has moved for this long, the open tasks will never be done.
const STANDSTILL: Millis = Millis::from_whole_seconds(600);

/// AGVs report when they end a step, and this often while they charge.
const REPORT_CHARGING_EVERY: Millis = Millis::from_whole_seconds(5);

#[derive(Clone, Copy)]
pub struct Simulation {
    pub policy: Policy,
    pub objective: Objective,
    /// How long before its window opens a task is sent.
    pub notice: Millis,
    pub slowdown: f64,
    /// The size of the fleet. It is made of the scenario's first AGVs, and of copies if those are too few.
    pub agvs: usize,
    /// Whether AGVs take up room, under traffic control. Only then do they stall.
    pub traffic: bool,
    pub stalls: Option<Stalls>,
    /// Gives up at the first delivery that is late.
    pub stops_when_late: bool,
}

impl Simulation {
    pub fn fleet(&self, scenario: &Scenario) -> Vec<Agv> {
        let listed = &scenario.warehouse.agvs;
        let copy = |(number, agv): (usize, &Agv)| match number / listed.len() {
            0 => agv.clone(),
            round => Agv { id: format!("{}_copy{round}", agv.id).into(), ..agv.clone() },
        };
        listed.iter().cycle().take(self.agvs).enumerate().map(copy).collect()
    }

    /// Fails only with `traffic`, on a site where that cannot be controlled.
    pub fn run(&self, scenario: &Scenario, observer: &dyn Observer) -> Result<History, Refusal> {
        let mut warehouse = Warehouse { agvs: self.fleet(scenario), ..Warehouse::clone(&scenario.warehouse) };
        if self.traffic {
            warehouse.rooms =
                warehouse.rooms.iter().map(|&room| Room { agvs: room.agvs.or(Some(1)), ..room }).collect();
        }
        let (warehouse, boot_id) = (Arc::new(warehouse), BootId(NonZeroU64::MIN));
        let mut fleet = if self.traffic {
            Fleet::in_traffic(&warehouse, self.slowdown, boot_id, self.stalls)?
        } else {
            Fleet::unhindered(&warehouse, self.slowdown, boot_id)
        };
        let history = self.play(scenario, &warehouse, &mut fleet, observer);
        Ok(History { driven: fleet.into_driven(), ..history })
    }

    fn play(
        &self,
        scenario: &Scenario,
        warehouse: &Arc<Warehouse>,
        fleet: &mut Fleet,
        observer: &dyn Observer,
    ) -> History {
        let indices: FxHashMap<&AgvId, usize> = warehouse.agvs.iter().map(|agv| &agv.id).zip(0..).collect();
        let mut history = History { steps: vec![Vec::new(); warehouse.agvs.len()], ..History::default() };

        let mut now = Millis::ZERO;
        let mut node =
            SimulatedNode::start(Database::in_memory(), warehouse.clone(), self.config(), Machine::default(), now);
        let mut devices = SimulatedDevices::new(warehouse);
        let mut feed = Feed::new(scenario, self.notice, now);
        (0..warehouse.agvs.len()).for_each(|agv| node.deliver(Event::Status(fleet.status(agv, now))));
        let mut busy_until = scenario.tasks.iter().filter_map(|task| task.earliest).max().unwrap_or_default();
        let mut next_report = now;
        let mut undelivered = Undelivered::default();
        let deadlines = scenario.tasks.iter().filter(|_| self.stops_when_late);
        let deadlines: FxHashMap<&TaskId, Millis> =
            deadlines.filter_map(|task| Some((&task.id, task.latest?))).collect();
        loop {
            if now >= next_report {
                next_report = warehouse.battery.map_or(Millis::NEVER, |_| now + REPORT_CHARGING_EVERY);
                let statuses = (0..warehouse.agvs.len()).map(|agv| fleet.status(agv, now));
                let charging = statuses.filter(|status| status.activity == Activity::Charging);
                charging.for_each(|status| node.deliver(Event::Status(status)));
            }
            if let Some(request) = feed.poll(now) {
                node.deliver(Event::Request(request));
            }
            for News { agv, step, status } in fleet.advance(now, observer) {
                step.delivers.then(|| observer.note_delivery());
                let is_late = step.delivers && deadlines.get(&step.task_id).is_some_and(|&latest| step.ended > latest);
                history.steps[agv].push(step);
                if is_late {
                    return history;
                }
                history.lowest_battery = history.lowest_battery.into_iter().chain(status.battery).reduce(f64::min);
                node.deliver(Event::Status(status));
                busy_until = busy_until.max(now);
            }
            fleet.equipment_request().into_iter().for_each(|request| node.deliver(Event::EquipmentRequest(request)));
            devices.poll_reports(now).into_iter().for_each(|report| node.deliver(Event::DeviceReport(report)));
            for effect in node.run(now) {
                match effect {
                    Effect::Command(command) => {
                        let agv = indices[&command.agv_id];
                        fleet.handle_command(agv, &command, now);
                        node.deliver(Event::Status(fleet.status(agv, now)));
                    }
                    Effect::Assignment(assignment) => {
                        history.announcements.record(&assignment, now);
                        fleet.take_assignment(&assignment);
                    }
                    Effect::Equipment(state) => {
                        devices.take_state(&state, now);
                        fleet.take_equipment_state(&state, now);
                    }
                    Effect::TaskStatus(status) => undelivered.note(status),
                    _ => {}
                }
            }
            busy_until = busy_until.max(fleet.busy_until());
            let has_sent_all = feed.next_event() == Millis::NEVER
                && !node.has_unread_events()
                && !node.runtime().has_unsent_statuses();
            let view = node.runtime().view().expect("a state in memory can always be stored");
            let has_ended_all = view.open_tasks() == 0;
            if has_sent_all && (has_ended_all || now > busy_until + STANDSTILL) {
                return History {
                    is_stuck: !has_ended_all,
                    undelivered: undelivered.causes(scenario, view),
                    ..history
                };
            }
            now = node
                .next_turn()
                .min(feed.next_event())
                .min(fleet.next_event())
                .min(devices.next_event())
                .min(next_report)
                .max(now);
        }
    }

    fn config(&self) -> Config {
        Config {
            objective: self.objective,
            policy: self.policy,
            // These AGVs report only changes, so their silence means nothing, and their progress is not seen.
            agv_timeout: limits::HORIZON.scaled(10.0),
            stall_timeout: limits::HORIZON.scaled(10.0),
            search_rounds: SEARCH_ROUNDS,
            is_simulated_time: true,
            ..Config::default()
        }
    }
}
