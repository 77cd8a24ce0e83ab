//! The scheduler, the bridge, a broker and the vehicles on one virtual clock, and the checks that hold all the time.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::building::{Devices, Inspector};
use super::vehicle::{Make, Shelves, VendorVehicle, list, shelf_of};
use crate::dispatch::{self, View};
use crate::model::{AgvId, Millis, Point, Task};
use crate::protocol::{
    Action, AgvStatus, Command, CommandKind, EquipmentRequest, EquipmentState, FleetMode, Request, TaskState,
};
use crate::runtime::{self, Event, OperatorCommand};
use crate::sim::harness::{Channel, Disk, Quality, Random, TICK, TrafficNode, World};
use crate::sim::harness::{check, check_apart, log, reach, reach_if};
use crate::sim::node::{Machine, SimulatedNode};
use crate::site::Warehouse;
use crate::store::{Database, Section};
use crate::traffic::ClaimChanges;
use crate::vda5050::{Bridge, Config, Effect, Host, Job, Stored, Time, Traffic, USUAL_STATE_TIMEOUT};

const START: Millis = Millis::from_whole_seconds(1_000);
/// A node that starts takes this long to find the scheduler's latched topics.
const DISCOVERY: Millis = Millis::from_whole_seconds(3);

/// What the seeds must reach, besides each fault.
#[derive(Clone, Copy, strum::IntoStaticStr, strum::VariantNames)]
pub enum Probe {
    // The checks.
    VehiclesKeepApart,
    NodeHasOneHolder,
    DropWaitsForItsWindow,
    ShelfIsWhereItIsSaidToBe,

    // What must have happened, for the checks to mean something.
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

/// An entry of a scenario's `agvs`. Each of its picks and drops names its shelf.
pub fn agv_keys(index: usize, at: &str) -> Value {
    let parameters = json!({"loadId": "$shelf", "stationName": "$location"});
    let settings = json!({"manufacturer": "m", "serial_number": index, "action_parameters": parameters});
    json!({"id": format!("agv{index}"), "at": at, "vda5050": settings})
}

fn scheduler_config() -> dispatch::Config {
    dispatch::Config { search_rounds: 1, ..dispatch::Config::default() }
}

/// The id of a location's node, its point, and the id of its map.
fn node_at<'a>(warehouse: &'a Warehouse, location: &str) -> (&'a str, Point, &'a str) {
    let site = &warehouse.site;
    let (lanes, node) = (site.lanes().unwrap(), site.node(site.locations.get(location).unwrap()).unwrap());
    let label = lanes.label(node).unwrap();
    (&label.id, lanes[node].point, label.map_id.as_deref().unwrap_or("map"))
}

/// The bridge's disk, and what its last turn has put out.
struct BridgeHost {
    disk: Disk,
    effects: Vec<Effect>,
}

impl Host for BridgeHost {
    fn store_jobs(&mut self, jobs: &[(&AgvId, Option<&Job>)]) -> bool {
        self.disk.store(Section::Jobs, jobs)
    }

    fn store_claims(&mut self, claims: &ClaimChanges) -> bool {
        self.disk.store(Section::Claims, claims)
    }

    fn perform(&mut self, effect: Effect) {
        self.effects.push(effect);
    }
}

pub struct ConnectedVehicle {
    pub vehicle: VendorVehicle,
    pub is_cut_off: bool,
    /// The last status that the bridge has sent for it.
    pub status: AgvStatus,
    /// The messages that it has been sent.
    pub messages: Vec<Value>,
    topic: String,
    up: Channel<Vec<u8>>,
    down: Channel<Value>,
}

pub struct BridgeWorld {
    pub now: Millis,
    pub random: Random,
    pub warehouse: Arc<Warehouse>,
    pub robots: Vec<ConnectedVehicle>,
    pub shelves: Shelves,
    pub devices: Devices,
    pub inspector: Inspector,
    /// As the scheduler has last published it.
    pub mode: FleetMode,
    pub quality: Quality,
    pub warnings: Vec<String>,
    /// `None` while it is down.
    pub bridge: Option<Bridge>,
    /// Present if the bridge does not run its own.
    pub traffic_node: Option<TrafficNode>,
    /// The bridge dies when it next has something to store.
    pub is_bridge_doomed: bool,
    pub is_disk_broken: bool,
    is_broker_up: bool,
    bridge_started_at: Millis,
    host: BridgeHost,
    scheduler: Option<SimulatedNode>,
    killed_scheduler: Option<SimulatedNode>,
    commands: Channel<Command>,
    statuses: Channel<AgvStatus>,
    equipment_requests: Channel<EquipmentRequest>,
    equipment_states: Channel<EquipmentState>,
    /// For each shelf, the earliest time that any version of its task has allowed for the drop.
    windows: BTreeMap<String, Millis>,
}

impl BridgeWorld {
    pub fn new(warehouse: Arc<Warehouse>, makes: &[Make], traffic: Traffic, seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let robots = warehouse.agvs.iter().zip(makes).map(|(agv, &make)| {
            let (node_id, point, map_id) = node_at(&warehouse, warehouse.site.name(agv.at));
            let mut vehicle = VendorVehicle::new(make, node_id, point, map_id);
            vehicle.battery = 100.0 * agv.level;
            let (topic, status) = (warehouse.vda5050[&agv.id].topic(""), AgvStatus::default());
            let (up, down) = (Channel::ordered(random.random()), Channel::ordered(random.random()));
            ConnectedVehicle { vehicle, is_cut_off: false, status, messages: Vec::new(), topic, up, down }
        });
        let (database, machine) = (Database::in_memory(), Machine::default());
        let mut world = Self {
            now: START,
            robots: robots.collect(),
            traffic_node: (traffic == Traffic::Node).then(|| TrafficNode::new(&warehouse)),
            scheduler: Some(SimulatedNode::start(database, warehouse.clone(), scheduler_config(), machine, START)),
            killed_scheduler: None,
            devices: Devices::new(&warehouse, seed),
            inspector: Inspector::default(),
            mode: FleetMode::Run,
            bridge_started_at: START,
            equipment_requests: Channel::ordered(seed + 1),
            equipment_states: Channel::ordered(seed + 2),
            warehouse,
            shelves: Shelves::new(),
            quality: Quality::default(),
            warnings: Vec::new(),
            bridge: None,
            is_bridge_doomed: false,
            is_disk_broken: false,
            is_broker_up: true,
            host: BridgeHost { disk: Disk::new(), effects: Vec::new() },
            commands: Channel::ordered(random.random()),
            statuses: Channel::ordered(random.random()),
            windows: BTreeMap::new(),
            random,
        };
        world.start_bridge();
        world
    }

    pub fn start_scheduler(&mut self) {
        let Some(killed) = self.killed_scheduler.take() else { return };
        self.scheduler = Some(killed.restarted(scheduler_config(), self.now));
    }

    pub fn kill_scheduler(&mut self) {
        self.killed_scheduler = self.scheduler.take().or(self.killed_scheduler.take());
    }

    pub fn start_bridge(&mut self) {
        if self.bridge.is_some() {
            return;
        }
        let traffic = if self.traffic_node.is_some() { Traffic::Node } else { Traffic::Own };
        let config = Config { traffic, state_timeout: USUAL_STATE_TIMEOUT, seed: self.random.random() };
        let stored = Stored { jobs: self.host.disk.load(Section::Jobs), claims: self.host.disk.load(Section::Claims) };
        let mut bridge = Bridge::new(self.warehouse.clone(), config, stored, self.now).unwrap();
        // The scheduler's plan is latched.
        self.view().iter().flat_map(View::assignments).for_each(|assignment| bridge.take_assignment(&assignment));
        (self.bridge, self.bridge_started_at) = (Some(bridge), self.now);
        self.set_broker(self.is_broker_up);
    }

    /// That of the traffic node, or else the bridge with its own.
    pub fn restart_traffic_control(&mut self) {
        let Some(node) = &mut self.traffic_node else {
            self.bridge = None;
            return self.start_bridge();
        };
        node.restart(&self.warehouse, self.random.random_range(100..u64::MAX));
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

    pub fn set_mode(&mut self, mode: FleetMode) {
        log(self.now, mode);
        self.tell_scheduler(Event::Operator(OperatorCommand::SetMode(mode), Box::new(drop)));
    }

    /// Whether the bridge hears the scheduler.
    pub fn is_bridge_informed(&self) -> bool {
        self.bridge.is_some() && self.scheduler.is_some() && self.now - self.bridge_started_at >= DISCOVERY
    }

    /// Whether the bridge also has all that it needs to make this vehicle do something.
    pub fn can_command(&self, index: usize) -> bool {
        let ConnectedVehicle { vehicle, is_cut_off, .. } = &self.robots[index];
        let can_store = !self.is_disk_broken && !self.is_bridge_doomed;
        self.is_bridge_informed() && can_store && self.is_broker_up && !is_cut_off && !vehicle.is_manual
    }

    pub fn node_id(&self, location: &str) -> String {
        node_at(&self.warehouse, location).0.into()
    }

    /// Each task has a shelf of its own, with its name.
    pub fn request(&mut self, action: Action, task: &Task) {
        let task = Task { shelf: Some((*task.id).into()), ..task.clone() };
        if action == Action::Submit {
            self.shelves.insert(task.id.to_string(), self.node_id(task.pickup.as_ref().unwrap()));
        }
        let allowed = task.earliest.filter(|_| action != Action::Cancel).unwrap_or_default();
        self.windows.entry(task.id.to_string()).and_modify(|time| *time = allowed.min(*time)).or_insert(allowed);
        log(self.now, (action, &task));
        self.tell_scheduler(Event::Request(Request { action, tasks: vec![task], ..Request::default() }));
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
        reach_if(robot.vehicle.is_charging, Probe::Charged);
        if let Some(state) = robot.vehicle.next_state(self.now).filter(|_| is_connected) {
            robot.up.send(state.to_string().into(), self.quality, self.now);
        }
        for state in robot.up.receive(self.now) {
            log(self.now, format_args!("state of {index}: {}", String::from_utf8_lossy(&state)));
            self.publish(index, "state", &state);
        }
    }

    fn pass_on_site_and_equipment(&mut self) {
        let time = Time { clock: self.now, steady: self.now };
        for state in self.equipment_states.receive(self.now) {
            self.bridge.iter_mut().for_each(|bridge| bridge.take_equipment_state(state.clone(), time));
            self.traffic_node.iter_mut().for_each(|node| node.control.take_equipment_state(state.clone(), self.now));
        }
        if let Some(request) = self.traffic_node.as_mut().and_then(|node| node.control.equipment_request()) {
            self.perform(Effect::EquipmentRequest(request));
        }
        let is_informed = self.is_bridge_informed();
        if let Some((mode, places)) = self.scheduler.as_ref().map(|scheduler| scheduler.runtime().mode()) {
            self.mode = mode;
            self.bridge.iter_mut().filter(|_| is_informed).for_each(|bridge| bridge.set_mode(mode, places));
        }
        self.traffic_node.iter_mut().for_each(|node| node.control.set_mode(self.mode));
    }

    fn run_bridge(&mut self) {
        let commands = self.commands.receive(self.now);
        let grants = self.traffic_node.as_mut().map_or(Vec::new(), |node| node.turn(self.now));
        let Some(bridge) = &mut self.bridge else { return };
        commands.iter().for_each(|command| bridge.take_command(command, self.now));
        grants.into_iter().for_each(|grant| bridge.take_grant(grant, self.now));
        self.host.disk.is_broken = self.is_disk_broken || self.is_bridge_doomed;
        bridge.turn(Time { clock: self.now, steady: self.now }, &mut self.host);
        if std::mem::take(&mut self.host.disk.has_failed) && std::mem::take(&mut self.is_bridge_doomed) {
            reach(Probe::CrashBeforeStoring);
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
                log(self.now, format_args!("to {index}: {message}"));
                self.check_message(&message);
                self.inspect_message(index, &message);
                self.robots[index].messages.push(message.clone());
                self.robots[index].down.send(message, self.quality, self.now);
            }
            Effect::Status(status) => {
                let index = self.warehouse.agvs.iter().position(|agv| agv.id == status.agv_id).unwrap();
                let gist = |status: &AgvStatus| (status.activity, status.command_id, status.outcome);
                if gist(&status) != gist(&self.robots[index].status) {
                    log(self.now, &status);
                }
                let has_parked = status.finished_task_id.as_ref().is_some_and(|id| id.starts_with("park"));
                reach_if(has_parked, Probe::Parked);
                self.robots[index].status = status.clone();
                self.statuses.send(status, self.quality, self.now);
            }
            Effect::WayRequest(request) => {
                self.traffic_node.as_mut().unwrap().control.take_request(&request, self.now).unwrap()
            }
            Effect::EquipmentRequest(request) => {
                log(self.now, &request);
                self.equipment_requests.send(request, self.quality, self.now);
            }
            Effect::Info(line) => log(self.now, line),
            Effect::Warning(line) => {
                log(self.now, &line);
                self.warnings.push(line);
            }
        }
    }

    fn run_scheduler(&mut self) {
        let statuses = self.statuses.receive(self.now);
        let (requests, reports) =
            (self.equipment_requests.receive(self.now), self.devices.work(self.quality, self.now));
        let Some(scheduler) = &mut self.scheduler else { return };
        requests.into_iter().for_each(|request| scheduler.deliver(Event::EquipmentRequest(request)));
        reports.into_iter().for_each(|report| scheduler.deliver(Event::DeviceReport(report)));
        statuses.into_iter().for_each(|status| scheduler.deliver(Event::Status(status)));
        for effect in scheduler.run(self.now) {
            match effect {
                runtime::Effect::Command(command) => {
                    log(self.now, &command);
                    reach_if(command.kind == CommandKind::Redirect, Probe::Redirected);
                    self.commands.send(command, self.quality, self.now);
                }
                runtime::Effect::Assignment(assignment) => {
                    self.bridge.iter_mut().for_each(|bridge| bridge.take_assignment(&assignment));
                    self.traffic_node.iter_mut().for_each(|node| node.control.take_assignment(&assignment));
                }
                runtime::Effect::Equipment(state) => {
                    self.devices.take_state(&state, self.now);
                    self.equipment_states.send(state, self.quality, self.now);
                }
                runtime::Effect::TaskStatus(status) => log(self.now, status),
                runtime::Effect::Log(line) => log(self.now, line),
                _ => {}
            }
        }
    }

    fn check_message(&mut self, message: &Value) {
        reach_if(message["actions"][0]["actionType"] == "cancelOrder", Probe::OrderCancelled);
        let nodes = list(&message["nodes"]);
        let is_temporary = |node: &Value| node["nodeId"].as_str().is_some_and(|id| id.ends_with("-start"));
        reach_if(nodes.iter().any(is_temporary), Probe::StartedBetweenNodes);
        let released = nodes.iter().filter(|node| node["released"] == true).flat_map(|node| list(&node["actions"]));
        for action in released.filter(|action| action["actionType"] == "drop") {
            let opens = self.windows[&shelf_of(action)];
            check!(Probe::DropWaitsForItsWindow, self.now >= opens, "{action}");
            reach_if(self.now <= opens + TICK, Probe::DropHeldForWindow);
        }
    }

    fn check_floor(&self) {
        let vehicles: Vec<&VendorVehicle> = self.robots.iter().map(|robot| &robot.vehicle).collect();
        for (index, vehicle) in vehicles.iter().enumerate() {
            let held_by_others = || vehicles[..index].iter().flat_map(|other| other.held_nodes());
            let shared = vehicle.held_nodes().find(|&node| held_by_others().any(|held| held == node));
            check!(Probe::NodeHasOneHolder, shared.is_none(), "{shared:?} at {}", self.now);
        }
        for floor in vehicles.iter().map(|vehicle| &vehicle.floor).unique() {
            let on_floor = vehicles.iter().filter(|vehicle| vehicle.floor == *floor);
            let centres: Vec<Point> = on_floor.map(|vehicle| vehicle.point).collect();
            check_apart(Probe::VehiclesKeepApart, &centres, 2.0 * self.warehouse.robot_radius, self.now);
        }
    }
}

impl World for BridgeWorld {
    fn now(&self) -> Millis {
        self.now
    }

    fn tick(&mut self) {
        self.now += TICK;
        (0..self.robots.len()).for_each(|index| self.run_vehicle(index));
        self.pass_on_site_and_equipment();
        self.run_bridge();
        self.run_scheduler();
        self.check_floor();
        self.inspect_vehicles();
    }
}
