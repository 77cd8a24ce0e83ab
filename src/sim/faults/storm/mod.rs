//! One seed: a storm of faults, and then a calm in which all work must end.

mod building;
mod mishaps;
mod people;

use std::sync::{Arc, mpsc};

use rand::{RngExt, SeedableRng};
use serde_json::Value;

use super::agv::{FaultyAgv, index_of};
use super::checks::{Answer, Checks, Turn, check_fleet};
use super::client::Client;
use super::fault::{Fault, Nonsense, RATES, SECONDS};
use super::probe::Probe;
use super::site;
use super::stations::FaultyStation;
use super::storage::StateFile;
use crate::dispatch::Config;
use crate::model::{LocationId, Millis};
use crate::protocol::{AgvStatus, Command, DeviceReport, EquipmentState, Request};
use crate::runtime::{Effect, Event, Query};
use crate::search::Objective;
use crate::sim::StepKind;
use crate::sim::harness::{Channel, Operator, Outages, Quality, Random, draw_fault, log, reach, reach_if};
use crate::sim::node::{Machine, SimulatedNode};
use crate::site::Warehouse;
use crate::store::Database;

const START: Millis = Millis::from_whole_seconds(1_000);
const CALM_FROM: Millis = Millis::from_whole_seconds(1_400);
const LONGEST_CALM: Millis = Millis::from_whole_seconds(6_000);
const LONGEST_DELAY: Millis = Millis::from_whole_seconds(4);
/// Long enough for much to happen while a plan is made on another thread.
const PLANNING_DELAY: Millis = Millis(150);
/// The node crashes often, and begins its timers anew each time.
const STALL_TIMEOUT: Millis = Millis::from_whole_seconds(40);
/// The chance of a crash before and after a commit, and in a turn that has none.
const CRASH_AT_COMMIT: f64 = 0.01;
const CRASH_AT_REST: f64 = 0.001;
/// The share of the sites with capacities on which nothing goes wrong, so that the timing of starts can be checked.
const FAULTLESS: f64 = 0.3;
/// The chance that a simple AGV is cut off just as it takes a task, and restarts when it has delivered.
const UNHEARD_DELIVERY: f64 = 0.05;
/// The operator gives this name to closures of different locations.
const SPILL: &str = "spill";

#[derive(Clone)]
enum Message {
    Request(Request),
    Status(AgvStatus),
    Command(Command),
    Report(DeviceReport),
    Equipment(EquipmentState),
}

pub struct SchedulerStorm {
    random: Random,
    now: Millis,
    scenario: Value,
    /// The site as it really is, and as the scenario file has it by now.
    warehouse: Arc<Warehouse>,
    scenario_file: Arc<Warehouse>,
    config: Config,
    node: SimulatedNode,
    network: Channel<Message>,
    quality: Quality,
    agvs: Vec<FaultyAgv>,
    client: Client,
    operator: Operator,
    answers: (mpsc::Sender<Answer>, mpsc::Receiver<Answer>),
    checks: Checks,
    has_perfect_network: bool,
    has_steady_clock: bool,
    /// The clock has been set, and the node has not had a turn since.
    unseen_clock_step: Option<Millis>,
    outages: Outages<Fault>,
    is_disk_broken: bool,
    /// The operator and the end of the storm wait a little beyond this.
    disk_fault_until: Millis,
    flooded_until: Millis,
    dead_chargers: Vec<LocationId>,
    stations: Vec<FaultyStation>,
    /// The operator then lets the fleet run again.
    stopped_until: Millis,
}

impl SchedulerStorm {
    pub fn new(seed: u64, has_stations: bool) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let mut scenario = site::random_scenario(&mut random);
        if has_stations {
            site::add_stations(&mut scenario);
        }
        let warehouse = site::warehouse_of(&scenario);
        let is_faultless =
            random.random_bool(if warehouse.has_capacities() && !has_stations { FAULTLESS } else { 0.0 });
        let mut agvs: Vec<FaultyAgv> = warehouse
            .agvs
            .iter()
            .map(|agv| FaultyAgv::new(agv.clone(), &warehouse, is_faultless, &mut random))
            .collect();
        if !is_faultless && random.random_bool(0.2) {
            agvs[0].nonsense = Some((Nonsense::UnknownLocation, START, START + Millis::from_whole_seconds(60)));
        }
        let objective = if random.random() { Objective::Slack } else { Objective::Travel };
        let config = Config {
            objective,
            search_rounds: 2,
            stall_timeout: STALL_TIMEOUT,
            is_simulated_time: random.random(),
            // The storms have few tasks, so some of them treat every plan as the node treats large ones.
            small_plan: if seed % 4 < 2 { 0 } else { Config::default().small_plan },
            large_plan: if matches!(seed % 4, 0 | 3) && !is_faultless { 0 } else { Config::default().large_plan },
            ..Config::default()
        };
        let machine = Machine { planning_delay: PLANNING_DELAY, ..Machine::default() };
        let has_perfect_network = is_faultless || random.random_bool(if has_stations { 0.6 } else { 0.25 });
        let mut quality = Quality::default();
        if !has_perfect_network {
            let (loss, repeats) = (random.random_range(0.0..0.4), random.random_range(0.0..0.3));
            quality = Quality { loss, repeats, longest_delay: LONGEST_DELAY };
        }
        Self {
            has_steady_clock: random.random_bool(0.7),
            random,
            now: START,
            checks: Checks::new(&warehouse, is_faultless),
            node: SimulatedNode::start(Database::in_memory(), warehouse.clone(), config.clone(), machine, START),
            scenario,
            scenario_file: warehouse.clone(),
            warehouse,
            config,
            network: Channel::unordered(seed),
            quality,
            agvs,
            client: Client::default(),
            operator: Operator::default(),
            answers: mpsc::channel(),
            has_perfect_network,
            unseen_clock_step: None,
            outages: Outages::new(),
            is_disk_broken: false,
            disk_fault_until: START,
            flooded_until: START,
            dead_chargers: Vec::new(),
            stations: site::STATIONS.into_iter().filter(|_| has_stations).map(FaultyStation::new).collect(),
            stopped_until: START,
        }
    }

    pub fn play(mut self) {
        let mut next_second = START;
        loop {
            if self.now >= next_second {
                next_second = self.now + Millis::SECOND;
                self.pass_a_second();
            }
            self.move_agvs();
            self.pass_messages();
            if self.now >= self.node.next_turn() {
                self = self.run_node();
            }
            if !self.stations.is_empty() {
                self.follow_the_node();
            }
            check_fleet(&self.agvs);
            if self.is_all_done() {
                self.checks.tasks.check_nothing_is_lost(self.node.runtime().view().unwrap(), self.now);
                return self.checks.tasks.check_each_end_was_published();
            }
            assert!(self.now < CALM_FROM + LONGEST_CALM, "some tasks never end, or stay in an assignment");
            let agvs = self.agvs.iter().map(|agv| agv.simulated.next_event().min(agv.reports_at));
            let others = [self.node.next_turn(), self.network.next_event(), next_second];
            self.now = agvs.chain(others).min().unwrap().max(self.now);
        }
    }

    fn is_all_done(&self) -> bool {
        let has_no_tasks = self.node.runtime().view().is_some_and(|view| view.open_tasks() == 0);
        let shows_no_tasks = self.checks.assignments.assigned_tasks().next().is_none();
        // By then, the news of a crash at the very end of the storm is out too.
        self.now >= CALM_FROM + LONGEST_DELAY
            && self.now >= self.disk_fault_until + LONGEST_DELAY
            && has_no_tasks
            && shows_no_tasks
            && !self.client.is_waiting()
            && self.agvs.iter().all(|agv| agv.blacked_out_with.is_none())
    }

    fn is_storm(&self) -> bool {
        self.now < CALM_FROM && !self.checks.is_faultless
    }

    fn clock(&self) -> Millis {
        self.now + self.node.machine().clock_offset
    }

    fn move_agvs(&mut self) {
        for index in 0..self.agvs.len() {
            let step = self.agvs[index].simulated.advance(self.now);
            if let Some(step) = &step {
                log(self.now, (&self.agvs[index].described.id, step));
                self.checks.witness(&self.agvs[index], step, &self.agvs, self.now);
                self.checks.transfers.witness(&self.agvs[index], step, &self.stations, &self.warehouse);
                if step.kind == StepKind::Loading {
                    self.agvs[index].loaded_at = Some(step.to);
                }
            }
            let agv = &self.agvs[index];
            if agv.is_simple && self.now < agv.cut_off_until && step.as_ref().is_some_and(|step| step.delivers) {
                reach(Probe::RestartedAfterAnUnheardDelivery);
                self.reboot(index);
            }
            let agv = &mut self.agvs[index];
            if (step.is_some() || self.now >= agv.reports_at)
                && let Some(status) = agv.next_status(self.now)
            {
                for status in [Some(status), agv.status_of_twin()].into_iter().flatten() {
                    self.send(Message::Status(status));
                }
            }
        }
    }

    fn pass_messages(&mut self) {
        for message in self.network.receive(self.now) {
            match message {
                Message::Request(request) => self.node.deliver(Event::Request(request)),
                Message::Report(report) => self.node.deliver(Event::DeviceReport(report)),
                Message::Equipment(state) => self.spread(&state),
                Message::Status(status) => {
                    self.checks.progress.note_status(&status.agv_id, self.now);
                    self.node.deliver(Event::Status(status));
                }
                Message::Command(command) => {
                    let (index, is_storm) = (index_of(&command.agv_id, &self.agvs), self.is_storm());
                    let agv = &mut self.agvs[index];
                    let is_new = !agv.simulated.has_heard(&command);
                    if is_new {
                        self.checks.progress.note_move(&command.agv_id, self.now);
                    }
                    let earliest = command.earliest.map(|time| time - self.node.machine().clock_offset);
                    agv.handle_command(&Command { earliest, ..command }, self.now);
                    let may_be_cut_off = is_new && agv.is_simple && is_storm;
                    if may_be_cut_off && agv.is_fetching().is_some() && self.random.random_bool(UNHEARD_DELIVERY) {
                        agv.cut_off(self.now + Millis::from_whole_seconds(40));
                    }
                }
            }
        }
    }

    /// One turn of the node. A crash before the commit is played as a commit that fails, and a crash
    /// after it as effects that are lost.
    fn run_node(mut self) -> Self {
        let is_storm = self.is_storm();
        let may_crash_before_commit = is_storm && !self.is_disk_broken && self.random.random_bool(CRASH_AT_COMMIT);
        if may_crash_before_commit {
            self.node.runtime().database().simulate_broken_disk(true);
        }
        if self.now < self.flooded_until && !self.node.has_unread_events() {
            self.node.deliver(Event::Query(Query::Task("flood".into(), Box::new(drop))));
        }
        let was_ahead_of_file = self.node.runtime().view().is_none();
        let effects = self.node.run(self.now);
        let has_commit_failed = self.node.runtime().view().is_none();
        if may_crash_before_commit {
            self.node.runtime().database().simulate_broken_disk(false);
        }
        if let Some(step) = self.unseen_clock_step.take() {
            self.checks.tasks.note_clock_step(
                step,
                self.config.is_simulated_time,
                was_ahead_of_file || has_commit_failed,
            );
        }
        for request in self.node.take_requests_read() {
            log(self.now, &request);
            self.checks.tasks.requests.note_arrival(&request, self.clock());
        }
        reach_if(self.node.has_unread_events(), Probe::NodeFellBehind);
        if may_crash_before_commit && has_commit_failed {
            return self.crash(Probe::CrashBeforeCommit, false);
        }
        let chance = if effects.is_empty() { CRASH_AT_REST } else { CRASH_AT_COMMIT };
        if is_storm && self.random.random_bool(chance) {
            return self.crash(Probe::CrashAfterCommit, was_ahead_of_file);
        }
        self.publish(effects);
        self
    }

    fn publish(&mut self, effects: Vec<Effect>) {
        for effect in &effects {
            match effect {
                Effect::Command(command) => {
                    log(self.now, command);
                    self.send(Message::Command(command.clone()));
                }
                Effect::TaskStatus(status) => {
                    log(self.now, status);
                    self.client.hear(status);
                }
                Effect::Assignment(assignment) => log(self.now, assignment),
                Effect::Equipment(state) => {
                    log(self.now, state);
                    self.send(Message::Equipment(state.clone()));
                }
                Effect::Log(line) => log(self.now, line),
                _ => {}
            }
        }
        let turn = Turn {
            runtime: self.node.runtime(),
            agvs: &self.agvs,
            now: self.now,
            clock: self.clock(),
            has_rival: self.outages.has(Fault::Rival) && !self.node.has_unread_events(),
            has_read_all_statuses: self.has_perfect_network && !self.node.has_unread_events(),
        };
        self.checks.check_turn(turn, &effects, self.answers.1.try_iter());
    }

    fn crash(mut self, probe: Probe, swallows_old_news: bool) -> Self {
        log(self.now, probe);
        reach(probe);
        self.answers = mpsc::channel();
        self.outages.forget(Fault::Rival);
        // A node does not start if it cannot store what a new scenario changes.
        self.node.runtime().database().simulate_broken_disk(false);
        self.node = self.node.restarted(self.config.clone(), self.now);
        self.node.runtime().database().simulate_broken_disk(self.is_disk_broken);
        self.checks.check_restart(self.node.runtime(), swallows_old_news, self.now);
        self
    }

    fn pass_a_second(&mut self) {
        if !self.stations.is_empty() {
            self.pass_a_second_in_the_building();
        }
        self.visit_flagged_task();
        self.visit_flagged_agvs();
        if self.now < CALM_FROM {
            if let Some(fault) = draw_fault(RATES, SECONDS, &mut self.random).filter(|_| self.is_storm()) {
                self.cause(fault);
            }
            self.send_new_work();
        } else if self.now < CALM_FROM + Millis::SECOND {
            self.quality = Quality::default();
            self.set_machine(Machine { clock_offset: self.node.machine().clock_offset, ..Machine::default() });
            self.resume_service();
            if !Arc::ptr_eq(&self.scenario_file, &self.warehouse) {
                self.reload(self.warehouse.clone());
            }
        } else {
            self.clear_holds();
        }
        self.end_faults_that_are_over();
        if self.random.random_bool(0.2) {
            self.client.repeats().into_iter().for_each(|request| self.send(Message::Request(request)));
        }
        self.ask_after_a_task();
        if self.random.random_bool(0.01) {
            self.ask_for_a_quote();
        }
        self.check_assignments_keep_up();
        match self.node.runtime().view() {
            Some(_) if !self.node.runtime().is_plan_current() => {}
            Some(view) => self.checks.progress.check(view, &self.agvs, &self.config, self.now),
            None => self.checks.progress.note_disturbance(self.now),
        }
    }

    fn send(&mut self, message: Message) {
        self.network.send(message, self.quality, self.now);
    }

    fn check_assignments_keep_up(&mut self) {
        let runtime = self.node.runtime();
        if runtime.view().is_none() {
            return self.checks.assignments.excuse_lag();
        }
        for agv in &self.agvs {
            let file = StateFile(runtime.database());
            self.checks.assignments.check_they_keep_up(&agv.described.id, file, self.now);
        }
    }
}
