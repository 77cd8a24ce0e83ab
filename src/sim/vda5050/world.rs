//! The scheduler, the bridge, a broker and the vehicles on one virtual clock, and the checks that hold all the time.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use serde::Serialize;
use serde_json::Value;
use strum::EnumIter;

use super::channel::{Channel, Quality, Random};
use super::vehicle::{Make, Shelves, Vehicle, list, shelf_of};
use crate::dispatch::{self, View};
use crate::model::{AgvId, Millis, Task};
use crate::protocol::{Action, AgvStatus, Command, CommandKind, Request, TaskState};
use crate::runtime::{self, Event, Runtime};
use crate::sim::node::{Machine, SimulatedNode};
use crate::site::Warehouse;
use crate::store::{Database, Journal, Section};
use crate::traffic::{ClaimChanges, TrafficControl};
use crate::vda5050::{Bridge, Config, Effect, Host, Job, Stored, Time, Traffic};

pub const TICK: Millis = Millis(100);
const START: Millis = Millis::from_whole_seconds(1_000);

/// What must have happened, for the checks to mean something.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, EnumIter)]
pub enum Probe {
    Delivered,
    Cancelled,
    Redirected,
    Charged,
    Parked,
    DropHeldForWindow,
    OrderCancelled,
    StartedBetweenNodes,
    Settled,
    CrashBeforeStoring,
}

/// The bridge's disk, and what its last turn has put out.
struct BridgeHost {
    journal: Journal,
    is_broken: bool,
    has_failed: bool,
    effects: Vec<Effect>,
}

impl BridgeHost {
    fn store<T: Serialize>(&mut self, section: Section, records: &[(&AgvId, Option<&T>)]) -> bool {
        self.has_failed = self.is_broken;
        !self.is_broken && self.journal.commit(section, records).is_ok()
    }
}

impl Host for BridgeHost {
    fn store_jobs(&mut self, jobs: &[(&AgvId, Option<&Job>)]) -> bool {
        self.store(Section::Jobs, jobs)
    }

    fn store_claims(&mut self, claims: &ClaimChanges) -> bool {
        self.store(Section::Claims, claims)
    }

    fn perform(&mut self, effect: Effect) {
        self.effects.push(effect);
    }
}

pub struct Robot {
    pub vehicle: Vehicle,
    pub is_cut_off: bool,
    /// The last status that the bridge has sent for it.
    pub status: AgvStatus,
    /// The messages that it has been sent.
    pub messages: Vec<Value>,
    topic: String,
    up: Channel<Vec<u8>>,
    down: Channel<Value>,
}

pub struct World {
    pub now: Millis,
    pub random: Random,
    pub warehouse: Arc<Warehouse>,
    pub robots: Vec<Robot>,
    pub shelves: Shelves,
    pub quality: Quality,
    pub probes: BTreeSet<Probe>,
    pub warnings: Vec<String>,
    pub is_logged: bool,
    /// `None` while it is down.
    pub bridge: Option<Bridge>,
    /// Present if the bridge does not run its own.
    pub traffic_node: Option<TrafficControl>,
    /// The bridge dies when it next has something to store.
    pub is_bridge_doomed: bool,
    pub is_disk_broken: bool,
    is_broker_up: bool,
    host: BridgeHost,
    traffic_journal: Journal,
    scheduler: Option<SimulatedNode>,
    /// The state file of a scheduler that is down.
    state_file: Option<Database>,
    commands: Channel<Command>,
    statuses: Channel<AgvStatus>,
    /// For each shelf, the earliest time that any version of its task has allowed for the drop.
    windows: BTreeMap<String, Millis>,
}

impl World {
    pub fn new(warehouse: Arc<Warehouse>, makes: &[Make], traffic: Traffic, seed: u64) -> Self {
        let lanes = warehouse.site.lanes().unwrap();
        let robots = warehouse.agvs.iter().zip(makes).map(|(agv, &make)| {
            let node = warehouse.site.node(agv.at).unwrap();
            let label = lanes.label(node).unwrap();
            let mut vehicle =
                Vehicle::new(make, &label.id, lanes[node].point, label.map_id.as_deref().unwrap_or("map"));
            vehicle.battery = 100.0 * agv.level;
            let (topic, status) = (warehouse.vda5050[&agv.id].topic(""), AgvStatus::default());
            Robot {
                vehicle,
                is_cut_off: false,
                status,
                messages: Vec::new(),
                topic,
                up: Channel::new(),
                down: Channel::new(),
            }
        });
        let mut world = Self {
            now: START,
            random: Random::seed_from_u64(seed),
            robots: robots.collect(),
            traffic_node: (traffic == Traffic::Node).then(|| TrafficControl::new(warehouse.clone(), 1).unwrap()),
            warehouse,
            shelves: Shelves::new(),
            quality: Quality::default(),
            probes: BTreeSet::new(),
            warnings: Vec::new(),
            is_logged: false,
            bridge: None,
            is_bridge_doomed: false,
            is_disk_broken: false,
            is_broker_up: true,
            host: BridgeHost {
                journal: Journal::open(None).unwrap(),
                is_broken: false,
                has_failed: false,
                effects: Vec::new(),
            },
            traffic_journal: Journal::open(None).unwrap(),
            scheduler: None,
            state_file: Some(Database::in_memory()),
            commands: Channel::new(),
            statuses: Channel::new(),
            windows: BTreeMap::new(),
        };
        world.start_scheduler();
        world.start_bridge();
        world
    }

    pub fn log(&self, what: impl std::fmt::Debug) {
        if self.is_logged {
            println!("{:>8.1} {what:?}", self.now.seconds());
        }
    }

    pub fn start_scheduler(&mut self) {
        let Some(database) = self.state_file.take() else { return };
        let config = dispatch::Config { search_rounds: 1, ..dispatch::Config::default() };
        let runtime = Runtime::open(database, self.warehouse.clone(), config).unwrap();
        self.scheduler = Some(SimulatedNode::new(runtime, Machine::default(), self.now));
    }

    pub fn kill_scheduler(&mut self) {
        self.state_file = self.scheduler.take().map(SimulatedNode::kill).or(self.state_file.take());
    }

    pub fn start_bridge(&mut self) {
        if self.bridge.is_some() {
            return;
        }
        let traffic = if self.traffic_node.is_some() { Traffic::Node } else { Traffic::Own };
        let config = Config { traffic, state_timeout: Millis::from_whole_seconds(35), seed: self.random.random() };
        let journal = &self.host.journal;
        let stored =
            Stored { jobs: journal.load(Section::Jobs).unwrap(), claims: journal.load(Section::Claims).unwrap() };
        let mut bridge = Bridge::new(self.warehouse.clone(), config, stored, self.now).unwrap();
        // The scheduler's plan is latched.
        self.view().iter().flat_map(View::assignments).for_each(|assignment| bridge.take_assignment(&assignment));
        self.bridge = Some(bridge);
        self.set_broker(self.is_broker_up);
    }

    /// That of the traffic node, or else the bridge with its own.
    pub fn restart_traffic_control(&mut self) {
        if self.traffic_node.is_none() {
            self.bridge = None;
            return self.start_bridge();
        }
        let control = TrafficControl::new(self.warehouse.clone(), self.random.random_range(100..u64::MAX)).unwrap();
        self.traffic_node = Some(control.inheriting(self.traffic_journal.load(Section::Claims).unwrap()));
    }

    pub fn set_broker(&mut self, is_up: bool) {
        self.is_broker_up = is_up;
        let Some(bridge) = &mut self.bridge else { return };
        bridge.set_online(is_up, self.now);
        for index in (0..self.robots.len()).filter(|_| is_up) {
            self.tell_connection(index);
        }
    }

    pub fn tell_connection(&mut self, index: usize) {
        let state = if self.robots[index].is_cut_off { "CONNECTIONBROKEN" } else { "ONLINE" };
        self.publish(index, "connection", format!(r#"{{"connectionState": "{state}"}}"#).as_bytes());
    }

    /// Hands the bridge a message on one of a vehicle's topics.
    pub fn publish(&mut self, index: usize, topic: &str, payload: &[u8]) {
        if let Some(bridge) = self.bridge.as_mut().filter(|_| self.is_broker_up) {
            bridge.take_message(&format!("{}{topic}", self.robots[index].topic), payload, false, self.now);
        }
    }

    pub fn view(&self) -> Option<View<'_>> {
        self.scheduler.as_ref()?.runtime().view()
    }

    pub fn state_of(&self, task: &str) -> Option<TaskState> {
        Some(self.view()?.task_status(&task.into())?.state)
    }

    pub fn tell_scheduler(&mut self, event: Event) {
        self.scheduler.as_mut().expect("the scheduler is up").deliver(event);
    }

    pub fn node_id(&self, location: &str) -> String {
        let site = &self.warehouse.site;
        site.lanes().unwrap().label(site.node(site.locations.get(location).unwrap()).unwrap()).unwrap().id.clone()
    }

    /// Each task has a shelf of its own, with its name.
    pub fn request(&mut self, action: Action, task: &Task) {
        let task = Task { shelf: Some((*task.id).into()), ..task.clone() };
        if action == Action::Submit {
            self.shelves.insert(task.id.to_string(), self.node_id(task.pickup.as_ref().unwrap()));
        }
        let allowed = task.earliest.filter(|_| action != Action::Cancel).unwrap_or_default();
        self.windows.entry(task.id.to_string()).and_modify(|time| *time = allowed.min(*time)).or_insert(allowed);
        self.log((action, &task));
        self.tell_scheduler(Event::Request(Request { action, tasks: vec![task], ..Request::default() }));
    }

    pub fn tick(&mut self) {
        self.now += TICK;
        (0..self.robots.len()).for_each(|index| self.run_vehicle(index));
        self.run_bridge();
        self.run_scheduler();
        self.check_floor();
    }

    fn run_vehicle(&mut self, index: usize) {
        let robot = &mut self.robots[index];
        let is_connected = self.is_broker_up && !robot.is_cut_off;
        for message in robot.down.receive(self.now).iter().filter(|_| is_connected) {
            if message["nodes"].is_null() {
                robot.vehicle.take_instant_actions(message);
            } else {
                robot.vehicle.take_order(message);
            }
        }
        robot.vehicle.work(&mut self.shelves, TICK, self.now);
        self.probes.extend(robot.vehicle.is_charging.then_some(Probe::Charged));
        if let Some(state) = robot.vehicle.next_state(self.now).filter(|_| is_connected) {
            robot.up.send(state.to_string().into(), self.quality, &mut self.random, self.now);
        }
        for state in robot.up.receive(self.now) {
            self.log(format_args!("state of {index}: {}", String::from_utf8_lossy(&state)));
            self.publish(index, "state", &state);
        }
    }

    fn run_bridge(&mut self) {
        let commands = self.commands.receive(self.now);
        let grants = self.traffic_node.as_mut().map_or(Vec::new(), |control| {
            let grants = control.update(self.now);
            control.store_claims(grants, |claims| self.traffic_journal.commit(Section::Claims, claims).is_ok())
        });
        let Some(bridge) = &mut self.bridge else { return };
        commands.iter().for_each(|command| bridge.take_command(command, self.now));
        grants.into_iter().for_each(|grant| bridge.take_grant(grant, self.now));
        self.host.is_broken = self.is_disk_broken || self.is_bridge_doomed;
        bridge.turn(Time { clock: self.now, steady: self.now }, &mut self.host);
        if std::mem::take(&mut self.host.has_failed) && std::mem::take(&mut self.is_bridge_doomed) {
            self.probes.insert(Probe::CrashBeforeStoring);
            self.bridge = None;
        }
        for effect in std::mem::take(&mut self.host.effects) {
            self.perform(effect);
        }
    }

    fn perform(&mut self, effect: Effect) {
        match effect {
            Effect::Publish { topic, payload } => {
                let index = self.robots.iter().position(|robot| topic.starts_with(&robot.topic)).unwrap();
                let message: Value = serde_json::from_slice(&payload).unwrap();
                self.log(format_args!("to {index}: {message}"));
                self.check_message(&message);
                self.robots[index].messages.push(message.clone());
                self.robots[index].down.send(message, self.quality, &mut self.random, self.now);
            }
            Effect::Status(status) => {
                let index = self.warehouse.agvs.iter().position(|agv| agv.id == status.agv_id).unwrap();
                let gist = |status: &AgvStatus| (status.activity, status.command_id, status.outcome);
                if gist(&status) != gist(&self.robots[index].status) {
                    self.log(&status);
                }
                let has_parked = status.finished_task_id.as_ref().is_some_and(|id| id.starts_with("park"));
                self.probes.extend(has_parked.then_some(Probe::Parked));
                self.robots[index].status = status.clone();
                self.statuses.send(status, self.quality, &mut self.random, self.now);
            }
            Effect::WayRequest(request) => {
                self.traffic_node.as_mut().unwrap().take_request(&request, self.now).unwrap()
            }
            Effect::Info(line) => self.log(line),
            Effect::Warning(line) => {
                self.log(&line);
                self.warnings.push(line);
            }
        }
    }

    fn run_scheduler(&mut self) {
        let statuses = self.statuses.receive(self.now);
        let Some(scheduler) = &mut self.scheduler else { return };
        statuses.into_iter().for_each(|status| scheduler.deliver(Event::Status(status)));
        for effect in scheduler.run(self.now) {
            match effect {
                runtime::Effect::Command(command) => {
                    self.log(&command);
                    self.probes.extend((command.kind == CommandKind::Redirect).then_some(Probe::Redirected));
                    self.commands.send(command, self.quality, &mut self.random, self.now);
                }
                runtime::Effect::Assignment(assignment) => {
                    self.bridge.iter_mut().for_each(|bridge| bridge.take_assignment(&assignment));
                    self.traffic_node.iter_mut().for_each(|control| control.take_assignment(&assignment));
                }
                runtime::Effect::TaskStatus(status) => self.log(status),
                runtime::Effect::Log(line) => self.log(line),
                _ => {}
            }
        }
    }

    fn check_message(&mut self, message: &Value) {
        self.probes.extend((message["actions"][0]["actionType"] == "cancelOrder").then_some(Probe::OrderCancelled));
        let nodes = list(&message["nodes"]);
        let is_temporary = |node: &Value| node["nodeId"].as_str().is_some_and(|id| id.ends_with("-start"));
        self.probes.extend(nodes.iter().any(is_temporary).then_some(Probe::StartedBetweenNodes));
        let released = nodes.iter().filter(|node| node["released"] == true).flat_map(|node| list(&node["actions"]));
        for action in released.filter(|action| action["actionType"] == "drop") {
            let opens = self.windows[&shelf_of(action)];
            assert!(self.now >= opens, "{action} is released before its window");
            self.probes.extend((self.now <= opens + TICK).then_some(Probe::DropHeldForWindow));
        }
    }

    fn check_floor(&self) {
        for (index, Robot { vehicle, .. }) in self.robots.iter().enumerate() {
            for other in self.robots[..index].iter().map(|robot| &robot.vehicle) {
                let shared = vehicle.held_nodes().find(|&node| other.held_nodes().any(|held| held == node));
                assert_eq!(shared, None, "two vehicles hold one node at {}", self.now);
                let metres = vehicle.point.distance(other.point);
                assert!(metres >= 2.0 * self.warehouse.robot_radius, "two vehicles touch at {}", self.now);
            }
        }
    }
}
