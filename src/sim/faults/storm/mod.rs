//! One seed: a storm of faults, and then a calm in which all work must end.

mod mishaps;
mod people;

use std::sync::{Arc, mpsc};

use rand::{RngExt, SeedableRng};
use serde_json::Value;

use super::agv::FaultyAgv;
use super::assignments::AssignmentChecker;
use super::checker::Checker;
use super::client::Client;
use super::coverage::{Coverage, Probe};
use super::fault::{Fault, Nonsense};
use super::floor::FloorChecker;
use super::network::{Message, Network, NetworkFaults};
use super::observer::{self, Answer, Turn};
use super::operator::Operator;
use super::progress::ProgressChecker;
use super::site::{self, Random};
use super::storage::StateFile;
use crate::dispatch::Config;
use crate::model::{LocationId, Millis};
use crate::protocol::{Command, Request};
use crate::runtime::{Effect, Event, Query, Runtime};
use crate::search::Objective;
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

pub struct Storm {
    is_logged: bool,
    random: Random,
    now: Millis,
    scenario: Value,
    /// The site as it really is, and as the scenario file has it by now.
    warehouse: Arc<Warehouse>,
    scenario_file: Arc<Warehouse>,
    config: Config,
    node: SimulatedNode,
    network: Network,
    agvs: Vec<FaultyAgv>,
    client: Client,
    operator: Operator,
    answers: (mpsc::Sender<Answer>, mpsc::Receiver<Answer>),
    checker: Checker,
    assignments: AssignmentChecker,
    floor: FloorChecker,
    progress: ProgressChecker,
    has_perfect_network: bool,
    has_steady_clock: bool,
    /// The clock has been set, and the node has not had a turn since.
    unseen_clock_step: Option<Millis>,
    is_disk_broken: bool,
    disk_fault_until: Millis,
    flooded_until: Millis,
    /// The node has been told of another scheduler, which is gone by then.
    rival_until: Option<Millis>,
    dead_chargers: Vec<LocationId>,
    chargers_dead_until: Millis,
}

impl Storm {
    pub fn new(seed: u64, is_logged: bool) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let scenario = site::random_scenario(&mut random);
        let warehouse = site::warehouse_of(&scenario);
        let is_faultless = random.random_bool(if warehouse.has_capacities() { FAULTLESS } else { 0.0 });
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
        let runtime = Runtime::open(Database::in_memory(), warehouse.clone(), config.clone()).unwrap();
        let mut network = Network::new(seed);
        let has_perfect_network = is_faultless || random.random_bool(0.25);
        if !has_perfect_network {
            network.faults = NetworkFaults {
                loss: random.random_range(0.0..0.4),
                repeats: random.random_range(0.0..0.3),
                longest_delay: LONGEST_DELAY,
            };
        }
        Self {
            is_logged,
            has_steady_clock: random.random_bool(0.7),
            random,
            now: START,
            checker: Checker::new(warehouse.clone()),
            floor: FloorChecker::new(warehouse.clone(), is_faultless),
            progress: ProgressChecker::default(),
            scenario,
            scenario_file: warehouse.clone(),
            warehouse,
            config,
            node: SimulatedNode::new(runtime, Machine { planning_delay: PLANNING_DELAY, ..Machine::default() }, START),
            network,
            agvs,
            client: Client::default(),
            operator: Operator::default(),
            answers: mpsc::channel(),
            assignments: AssignmentChecker::default(),
            has_perfect_network,
            unseen_clock_step: None,
            is_disk_broken: false,
            disk_fault_until: START,
            flooded_until: START,
            rival_until: None,
            dead_chargers: Vec::new(),
            chargers_dead_until: Millis::ZERO,
        }
    }

    pub fn play(mut self) -> Coverage {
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
            self.checker.check_fleet(&self.agvs);
            if self.is_all_done() {
                self.checker.check_nothing_is_lost(self.node.runtime().view().unwrap(), self.now);
                self.checker.check_each_end_was_published();
                return self.checker.coverage;
            }
            assert!(self.now < CALM_FROM + LONGEST_CALM, "some tasks never end, or stay in an assignment");
            let agvs = self.agvs.iter().map(|agv| agv.simulated.next_event().min(agv.reports_at));
            let others = [self.node.next_turn(), self.network.next_event(), next_second];
            self.now = agvs.chain(others).min().unwrap().max(self.now);
        }
    }

    fn is_all_done(&self) -> bool {
        let has_no_tasks = self.node.runtime().view().is_some_and(|view| view.open_tasks() == 0);
        let shows_no_tasks = self.assignments.assigned_tasks().next().is_none();
        // By then, the news of a crash at the very end of the storm is out too.
        self.now >= CALM_FROM + LONGEST_DELAY
            && self.now >= self.disk_fault_until + LONGEST_DELAY
            && has_no_tasks
            && shows_no_tasks
            && !self.client.is_waiting()
            && self.agvs.iter().all(|agv| agv.blacked_out_with.is_none())
    }

    fn log(&self, what: impl std::fmt::Debug) {
        if self.is_logged {
            println!("{:>9.3} {what:?}", self.now.seconds());
        }
    }

    fn clock(&self) -> Millis {
        self.now + self.node.machine().clock_offset
    }

    fn move_agvs(&mut self) {
        for index in 0..self.agvs.len() {
            let step = self.agvs[index].simulated.advance(self.now);
            if let Some(step) = &step {
                self.log((&self.agvs[index].described.id, step));
                self.progress.note_move(&self.agvs[index].described.id, self.now);
                self.checker.witness(&self.agvs[index].described.id, step);
                self.floor.witness(index, step, &self.agvs, &self.assignments, &mut self.checker.coverage);
            }
            let agv = &self.agvs[index];
            if agv.is_simple && self.now < agv.cut_off_until && step.as_ref().is_some_and(|step| step.delivers) {
                self.checker.coverage.reach(Probe::RestartedAfterAnUnheardDelivery);
                self.reboot(index);
            }
            let agv = &mut self.agvs[index];
            if (step.is_some() || self.now >= agv.reports_at)
                && let Some(status) = agv.next_status(self.now)
            {
                for status in [Some(status), agv.status_of_twin()].into_iter().flatten() {
                    self.network.send(Message::Status(status), self.now);
                }
            }
        }
    }

    fn pass_messages(&mut self) {
        while let Some(message) = self.network.receive(self.now) {
            match message {
                Message::Request(request) => self.node.deliver(Event::Request(request)),
                Message::Status(status) => {
                    self.progress.note_status(&status.agv_id, self.now);
                    self.node.deliver(Event::Status(status));
                }
                Message::Command(command) => {
                    let agv = self.agvs.iter_mut().find(|agv| agv.described.id == command.agv_id).unwrap();
                    let is_new = !agv.simulated.has_heard(&command);
                    if is_new {
                        self.progress.note_move(&command.agv_id, self.now);
                    }
                    let earliest = command.earliest.map(|time| time - self.node.machine().clock_offset);
                    agv.handle_command(&Command { earliest, ..command }, self.now);
                    let may_be_cut_off = is_new && agv.is_simple && !self.floor.is_faultless && self.now < CALM_FROM;
                    if may_be_cut_off && agv.is_fetching().is_some() && self.random.random_bool(UNHEARD_DELIVERY) {
                        agv.cut_off_until = agv.cut_off_until.max(self.now + Millis::from_whole_seconds(40));
                    }
                }
            }
        }
    }

    /// One turn of the node. A crash before the commit is played as a commit that fails, and a crash
    /// after it as effects that are lost.
    fn run_node(mut self) -> Self {
        let is_storm = self.now < CALM_FROM && !self.floor.is_faultless;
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
            self.checker.note_clock_step(step, self.config.is_simulated_time, was_ahead_of_file || has_commit_failed);
        }
        for request in self.node.take_requests_read() {
            self.log(&request);
            self.checker.requests.note_arrival(&request, self.clock());
        }
        self.checker.coverage.reach_if(self.node.has_unread_events(), Probe::NodeFellBehind);
        if may_crash_before_commit && has_commit_failed {
            return self.crash(Probe::CrashBeforeCommit, false);
        }
        let chance = if effects.is_empty() { CRASH_AT_REST } else { CRASH_AT_COMMIT };
        if is_storm && self.random.random_bool(chance) {
            return self.crash(Probe::CrashAfterCommit, was_ahead_of_file);
        }
        self.observe(&effects);
        for effect in effects {
            match effect {
                Effect::Command(command) => self.network.send(Message::Command(command), self.now),
                Effect::TaskStatus(status) => self.client.hear(&status),
                Effect::Assignment(assignment) => self.progress.note_assignment(&assignment),
                _ => {}
            }
        }
        self
    }

    fn observe(&mut self, effects: &[Effect]) {
        for effect in effects {
            match effect {
                Effect::Command(command) => self.log(command),
                Effect::TaskStatus(status) => self.log(status),
                Effect::Assignment(assignment) => self.log(assignment),
                Effect::Log(line) => self.log(line),
                Effect::AgvDeparted(_) | Effect::Search(_) | Effect::Plan(_) | Effect::Quote(_) | Effect::Survey(_) => {
                }
            }
        }
        let turn = Turn {
            runtime: self.node.runtime(),
            effects,
            answers: self.answers.1.try_iter().collect(),
            now: self.now,
            clock: self.clock(),
            has_rival: self.rival_until.is_some() && !self.node.has_unread_events(),
            has_read_all_statuses: self.has_perfect_network && !self.node.has_unread_events(),
        };
        observer::observe(turn, &self.agvs, &mut self.checker, &mut self.assignments, &mut self.floor);
    }

    /// `swallows_old_news` says that the crash takes with it what a broken disk had held back.
    fn crash(mut self, probe: Probe, swallows_old_news: bool) -> Self {
        self.log(probe);
        self.checker.coverage.reach(probe);
        self.answers = mpsc::channel();
        self.rival_until = None;
        self.assignments = AssignmentChecker::default();
        let machine = self.node.machine();
        // A node does not start if it cannot store what a new scenario changes.
        self.node.runtime().database().simulate_broken_disk(false);
        let runtime = Runtime::open(self.node.kill(), self.scenario_file.clone(), self.config.clone()).unwrap();
        runtime.database().simulate_broken_disk(self.is_disk_broken);
        self.node = SimulatedNode::new(runtime, machine, self.now);
        self.node.set_scenario_file(self.scenario_file.clone());
        self.progress.note_disturbance(self.now);
        let runtime = self.node.runtime();
        self.checker.requests.note_which_are_stored(|id| StateFile(runtime.database()).has_task(id));
        self.checker.check_nothing_is_lost(runtime.view().unwrap(), self.now);
        self.floor.parking.excuse_repeats(self.now);
        self.checker.note_crash(swallows_old_news);
        self
    }

    fn pass_a_second(&mut self) {
        self.visit_flagged_task();
        self.visit_flagged_agvs();
        if self.now < CALM_FROM {
            if let Some(fault) = Fault::random(&mut self.random).filter(|_| !self.floor.is_faultless) {
                self.cause(fault);
            }
            self.send_new_work();
        } else if self.now < CALM_FROM + Millis::SECOND {
            self.network.faults = NetworkFaults::default();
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
            self.client.repeats().into_iter().for_each(|request| self.send(request));
        }
        self.ask_after_a_task();
        if self.random.random_bool(0.01) {
            self.ask_for_a_quote();
        }
        self.check_assignments_keep_up();
        match self.node.runtime().view() {
            Some(_) if !self.node.runtime().is_plan_current() => {}
            Some(view) => self.progress.check(view, &self.agvs, &self.config, self.now, &mut self.checker.coverage),
            None => self.progress.note_disturbance(self.now),
        }
    }

    fn send(&mut self, request: Request) {
        self.network.send(Message::Request(request), self.now);
    }

    fn check_assignments_keep_up(&mut self) {
        let runtime = self.node.runtime();
        if runtime.view().is_none() {
            return self.assignments.excuse_lag();
        }
        for agv in &self.agvs {
            let file = StateFile(runtime.database());
            self.assignments.check_they_keep_up(&agv.described.id, file, self.now, &mut self.checker.coverage);
        }
    }
}
