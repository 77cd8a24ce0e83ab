//! One seed: a storm of faults, and then a calm in which all work must end.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use super::agv::FaultyAgv;
use super::assignments::AssignmentChecker;
use super::checker::Checker;
use super::client::Client;
use super::coverage::{Coverage, Probe};
use super::fault::Fault;
use super::floor::FloorChecker;
use super::network::{Message, Network, NetworkFaults};
use super::observer::{self, Answer, Turn};
use super::operator::{self, Operator};
use super::progress::ProgressChecker;
use super::site::{self, DROPPED, Random, TASK_LOCATIONS};
use super::storage::StateFile;
use crate::dispatch::Config;
use crate::model::{Agv, LocationId, Millis, Task};
use crate::protocol::{BootId, Command, Request};
use crate::runtime::{Effect, Event, OperatorCommand, Query, Runtime};
use crate::search::Objective;
use crate::sim::node::{Machine, SimulatedNode};
use crate::site::{Closure, Part, Warehouse};
use crate::store::Database;

const START: Millis = Millis::from_whole_seconds(1_000);
const CALM_FROM: Millis = Millis::from_whole_seconds(1_400);
const LONGEST_CALM: Millis = Millis::from_whole_seconds(6_000);
const LONGEST_DELAY: Millis = Millis::from_whole_seconds(4);
/// The node crashes often, and begins its timers anew each time.
const STALL_TIMEOUT: Millis = Millis::from_whole_seconds(40);
/// The chance of a crash before and after a commit, and in a turn that has none.
const CRASH_AT_COMMIT: f64 = 0.01;
const CRASH_AT_REST: f64 = 0.001;
/// The share of the sites with capacities on which nothing goes wrong, so that the timing of starts can be checked.
const FAULTLESS: f64 = 0.3;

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
    dead_charger: Option<(LocationId, Millis)>,
}

impl Storm {
    pub fn new(seed: u64, is_logged: bool) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let scenario = site::random_scenario(&mut random);
        let warehouse = site::warehouse_of(&scenario);
        let is_faultless = random.random_bool(if warehouse.has_capacities() { FAULTLESS } else { 0.0 });
        let agvs = warehouse
            .agvs
            .iter()
            .map(|agv| FaultyAgv::new(agv.clone(), &warehouse, is_faultless, &mut random))
            .collect();
        let objective = if random.random() { Objective::Slack } else { Objective::Travel };
        let config = Config {
            objective,
            search_rounds: 2,
            stall_timeout: STALL_TIMEOUT,
            is_simulated_time: random.random(),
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
            node: SimulatedNode::new(runtime, Machine::default(), START),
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
            dead_charger: None,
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
            let agv = &mut self.agvs[index];
            if (step.is_some() || self.now >= agv.reports_at)
                && let Some(status) = agv.next_status(self.now)
            {
                self.network.send(Message::Status(status), self.now);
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
                    if !agv.simulated.has_heard(&command) {
                        self.progress.note_move(&command.agv_id, self.now);
                    }
                    let earliest = command.earliest.map(|time| time - self.node.machine().clock_offset);
                    agv.handle_command(&Command { earliest, ..command }, self.now);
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
                Effect::AgvDeparted(_) | Effect::Search(_) | Effect::Survey(_) => {}
            }
        }
        let turn = Turn {
            runtime: self.node.runtime(),
            effects,
            answers: self.answers.1.try_iter().collect(),
            now: self.now,
            clock: self.clock(),
            has_read_all_statuses: self.has_perfect_network && !self.node.has_unread_events(),
        };
        observer::observe(turn, &self.agvs, &mut self.checker, &mut self.assignments, &mut self.floor);
    }

    /// `swallows_old_news` says that the crash takes with it what a broken disk had held back.
    fn crash(mut self, probe: Probe, swallows_old_news: bool) -> Self {
        self.log(probe);
        self.checker.coverage.reach(probe);
        self.answers = mpsc::channel();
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

    fn send_new_work(&mut self) {
        let clock = self.clock();
        let request = match self.random.random_range(0..200) {
            0..20 => Some(self.client.random_request(clock, &mut self.random)),
            20 => self.client.urgent_request(&self.warehouse, clock, &mut self.random),
            21..40 if self.warehouse.room(LocationId(0)).shelves.is_some() => {
                self.client.redirect_a_shelf(&mut self.random)
            }
            _ => None,
        };
        request.into_iter().for_each(|request| self.send(request));
    }

    /// People do what the reasons of the held tasks ask for.
    fn clear_holds(&mut self) {
        self.client.give_up_a_held_task().into_iter().for_each(|request| self.send(request));
        let vanished = self.agvs.iter().filter(|agv| agv.cut_off_until == Millis::NEVER);
        let in_the_way = vanished.map(|agv| &agv.described.id).find(|id| self.client.is_held_up_by(id));
        if let Some(agv) = in_the_way.cloned() {
            self.operate(OperatorCommand::SetInService { agv, in_service: false });
        }
    }

    fn send(&mut self, request: Request) {
        self.network.send(Message::Request(request), self.now);
    }

    fn cause(&mut self, fault: Fault) {
        let index = self.random.random_range(0..self.agvs.len());
        let duration = Millis(self.random.random_range(500..40_000));
        self.log((fault, &self.agvs[index].described.id, duration));
        let now = self.now;
        let until = now + duration;
        let machine = self.node.machine();
        let agv = &mut self.agvs[index];
        match fault {
            // An AGV that vanishes while it holds a charger would block it for ever.
            Fault::LinkCut if agv.leaves && agv.reported_level().is_none() => agv.cut_off_until = Millis::NEVER,
            Fault::LinkCut => agv.cut_off_until = agv.cut_off_until.max(until),
            Fault::Stop(activity) if agv.stopped.is_none() => {
                agv.stopped = Some((activity, until));
                agv.simulated.stall(duration, now);
            }
            Fault::Freeze => agv.is_frozen = true,
            Fault::Blackout if !agv.is_simple && !agv.leaves && agv.is_fetching().is_some() => {
                agv.blacked_out_with = agv.is_fetching().cloned();
                agv.cut_off_until = agv.cut_off_until.max(until + Millis::from_whole_seconds(20));
            }
            Fault::Nonsense(nonsense) if !agv.is_simple => agv.nonsense = Some((nonsense, now, until)),
            Fault::DeadCharger => {
                self.dead_charger =
                    self.warehouse.chargers.choose(&mut self.random).map(|&at| (at, now + duration.scaled(8.0)));
            }
            Fault::Closure => {
                let location = format!("l{}", self.random.random_range(0..TASK_LOCATIONS));
                self.operate(OperatorCommand::Close(Closure::new(None, Part::Location(location)).unwrap()));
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
            Fault::Failure if !agv.is_simple && agv.simulated.task_id().is_some() => {
                agv.simulated.fail(now);
                agv.refuses_until = until;
                self.checker.drop_shelf_of(agv);
            }
            Fault::Reboot => self.reboot(index),
            Fault::DiskFull => {
                self.node.runtime().database().simulate_full_disk(true);
                self.disk_fault_until = until;
            }
            Fault::DiskBroken => {
                self.node.runtime().database().simulate_broken_disk(true);
                self.is_disk_broken = true;
                self.disk_fault_until = until;
            }
            Fault::Pause => self.operate(OperatorCommand::SetPaused(true)),
            Fault::OutOfService => {
                let agv = agv.described.id.clone();
                self.floor.parking.excuse_repeats(now);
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
                self.checker.note_clock_offset(machine.clock_offset + step);
                self.floor.parking.excuse_repeats(now);
                self.progress.note_disturbance(now);
                self.unseen_clock_step = Some(step);
            }
            Fault::Stop(_) | Fault::Blackout | Fault::Nonsense(_) | Fault::Failure | Fault::ClockStep => {}
        }
    }

    fn reload(&mut self, scenario: Arc<Warehouse>) {
        self.node.set_scenario_file(scenario.clone());
        self.scenario_file = scenario;
        self.progress.note_disturbance(self.now);
        self.operate(OperatorCommand::ReloadScenario);
    }

    fn set_machine(&mut self, machine: Machine) {
        self.node.set_machine(machine, self.now);
    }

    /// An AGV with no boot id that has lost its memory looks like one that never heard its command, unless the
    /// node has seen it confirm. So such an AGV reboots only then, and stays silent until its old messages are gone.
    fn reboot(&mut self, index: usize) {
        let agv = &mut self.agvs[index];
        let is_understood = self.node.runtime().view().is_some_and(|view| !view.awaits_confirmation(&agv.described.id));
        if agv.is_simple && !is_understood {
            return;
        }
        self.checker.coverage.reach(Probe::AgvRebooted);
        agv.simulated.reboot(BootId(self.random.random()), self.now);
        if agv.is_simple {
            agv.cut_off_until = agv.cut_off_until.max(self.now + self.config.agv_timeout + LONGEST_DELAY.scaled(2.0));
        }
        self.checker.drop_shelf_of(agv);
    }

    fn add_agv(&mut self) {
        let id = format!("guest{}", self.agvs.len()).into();
        let agv =
            Agv { id, at: LocationId(1), pace: self.warehouse.default_pace, capabilities: Vec::new(), level: 0.8 };
        let mut guest = FaultyAgv::new(agv, &self.warehouse, false, &mut self.random);
        guest.leaves = self.random.random();
        self.agvs.push(guest);
        self.checker.coverage.reach(Probe::AgvJoined);
    }

    fn operate(&mut self, command: OperatorCommand) {
        let answers = self.answers.0.clone();
        let asked = command.clone();
        let reply = move |result| _ = answers.send(Answer::Operator(command, result));
        self.node.deliver(Event::Operator(asked, Box::new(reply)));
    }

    fn resume_service(&mut self) {
        self.operate(OperatorCommand::SetPaused(false));
        for location in 0..TASK_LOCATIONS {
            self.operate(OperatorCommand::Reopen { name: format!("l{location}"), like: None });
        }
        for index in 0..self.agvs.len() {
            self.operate(OperatorCommand::SetInService {
                agv: self.agvs[index].described.id.clone(),
                in_service: true,
            });
        }
    }

    fn end_faults_that_are_over(&mut self) {
        self.dead_charger.take_if(|&mut (_, until)| until <= self.now);
        for agv in &mut self.agvs {
            agv.stopped.take_if(|&mut (_, until)| until <= self.now);
            agv.nonsense.take_if(|&mut (.., until)| until <= self.now);
            agv.stand_still_if_stuck(self.dead_charger.map(|(at, _)| at), self.now);
        }
        if self.now >= self.disk_fault_until {
            self.node.runtime().database().simulate_broken_disk(false);
            self.node.runtime().database().simulate_full_disk(false);
            self.is_disk_broken = false;
        }
    }

    fn ask_after_a_task(&mut self) {
        let Some(id) = self.client.recent_task(&mut self.random) else { return };
        let answers = self.answers.0.clone();
        let asked = id.clone();
        let reply = move |found: Result<Option<_>, _>| _ = answers.send(Answer::Task(id, found.unwrap().map(Box::new)));
        self.node.deliver(Event::Query(Query::Task(asked, Box::new(reply))));
    }

    fn ask_for_a_quote(&mut self) {
        let task = Task { id: "quoted".into(), shelf: Some("s0".into()), dropoff: "l1".into(), ..Task::default() };
        let answers = self.answers.0.clone();
        let reply = Box::new(move |quote| _ = answers.send(Answer::Quote(quote)));
        self.node.deliver(Event::Query(Query::Quote { tasks: vec![task], relative: true, reply }));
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

    /// A frozen AGV goes on only once it is flagged. One that has blacked out goes on once its task is clearly its own,
    /// and is switched off and on if the node cannot stop it.
    fn visit_flagged_agvs(&mut self) {
        let Some(view) = self.node.runtime().view().filter(|_| !self.node.has_unread_events()) else { return };
        let mut unstoppable = None;
        for shown in view.agvs() {
            let index = self.agvs.iter().position(|agv| agv.described.id == *shown.link.id).unwrap();
            let agv = &mut self.agvs[index];
            agv.is_frozen &= !shown.needs_a_look() && agv.cut_off_until != Millis::NEVER;
            let is_back = agv.cut_off_until + LONGEST_DELAY < self.now;
            agv.blacked_out_with.take_if(|task| is_back && shown.task_id == Some(task) && !shown.needs_operator);
            if agv.blacked_out_with.is_some() && is_back && shown.task_id.is_none() && shown.needs_a_look() {
                unstoppable = Some(index);
            }
        }
        unstoppable.into_iter().for_each(|index| self.reboot(index));
    }

    /// The operator acts only on a page that is up to date, and while the disk works.
    fn visit_flagged_task(&mut self) {
        let is_up_to_date = !self.node.has_unread_events() && self.now >= self.disk_fault_until + Millis::SECOND;
        let Some(view) = self.node.runtime().view().filter(|_| is_up_to_date) else { return };
        // The operator could not name that location.
        if [&self.scenario_file, view.warehouse()].iter().any(|known| known.site.locations.get(DROPPED).is_none()) {
            return;
        }
        let Some(id) = self.operator.next_visit(view, self.now) else { return };
        let agv_id = view.task_status(&id).unwrap().agv_id;
        let agv = self.agvs.iter().find(|agv| Some(&agv.described.id) == agv_id.as_ref()).unwrap();
        let Some(settlement) = operator::settlement(id, agv, &self.checker, &self.warehouse.site, &mut self.random)
        else {
            return;
        };
        self.log(&settlement);
        self.operate(OperatorCommand::Settle(settlement));
    }
}
