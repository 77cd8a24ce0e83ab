//! One seed: a random floor, tasks that change, a storm of faults, and then a calm in which all work must end.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::seq::{IteratorRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use strum::IntoEnumIterator;

use super::building::{Upsets, random_building};
use super::vehicle::Make;
use super::world::{BridgeWorld, Probe, agv_keys};
use crate::dispatch::{Settlement, Verdict};
use crate::model::{Millis, Point, Task};
use crate::protocol::{Action, TaskState};
use crate::runtime::{Event, OperatorCommand};
use crate::sim::harness::floors::{FloorPlan, warehouse_on};
use crate::sim::harness::random_floors::random_floor;
use crate::sim::harness::{Operator, Outages, Quality, Random, World, check, draw_fault, log, reach, reach_if};
use crate::site::Warehouse;
use crate::vda5050::Traffic;

const STORM: Millis = Millis::from_whole_seconds(300);
const LONGEST_CALM: Millis = Millis::from_whole_seconds(1_500);
pub const TASK_LOCATIONS: usize = 4;
/// Each kind of fault begins once in so many seconds, on average.
const SECONDS_TO_A_FAULT: usize = 187;

#[derive(Clone, Copy, Debug, PartialEq, strum::EnumIter, strum::IntoStaticStr, strum::VariantNames)]
pub enum Fault {
    Reboot,
    Manual,
    FatalError,
    RefusesOrders,
    ActionFails,
    CancelledOnBoard,
    CutOff,
    Garbage,
    BrokerKilled,
    BridgeKilled,
    BridgeKilledBeforeStoring,
    DiskBroken,
    SchedulerKilled,
    TrafficNodeKilled,
    /// A vehicle breaks down and is cut off, for longer than a traffic control waits that begins anew meanwhile.
    LostOverRestart,
}

pub struct BridgeStorm {
    world: BridgeWorld,
    /// As they were first sent.
    tasks: Vec<Task>,
    /// Each with its vehicle.
    outages: Outages<(Fault, usize)>,
    /// Only in a building.
    upsets: Option<Upsets>,
    operator: Operator,
}

/// Some lanes bend, each direction in the same way.
fn with_bends(floor: &FloorPlan, random: &mut Random) -> String {
    let mut bends = BTreeMap::new();
    let for_types = |lane: usize| {
        let (from, to) = floor.lanes[lane];
        let [start, end] = [from, to].map(|node| floor.points[node]);
        let is_bent =
            *bends.entry([from.min(to), from.max(to)]).or_insert(start.distance(end) > 2.5 && random.random_bool(0.3));
        let middle = start.towards(end, 0.5);
        let points =
            [start, Point { x: middle.x + 0.3, y: middle.y + 0.3 }, end].map(|at| json!({"x": at.x, "y": at.y}));
        let trajectory = is_bent.then(|| json!({"degree": 1, "knotVector": [0, 0, 1, 2, 2], "controlPoints": points}));
        json!([{"vehicleTypeId": "any", "trajectory": trajectory}])
    };
    floor.to_lif(|node| json!({"nodeName": format!("n{node}"), "mapId": "hall"}), for_types)
}

fn random_warehouse(random: &mut Random) -> Arc<Warehouse> {
    let (floor, _) = random_floor(false, random);
    let mut nodes = roomy_nodes(&floor);
    nodes.shuffle(random);
    if nodes.len() < 12 {
        return random_warehouse(random);
    }
    let keys = fleet_keys(&nodes, random);
    warehouse_on(&with_bends(&floor, random), &keys)
}

/// Those on which a vehicle has room to start.
pub fn roomy_nodes(floor: &FloorPlan) -> Vec<usize> {
    let is_apart =
        |&node: &usize| floor.points.iter().filter(|other| other.distance(floor.points[node]) < 1.0).count() == 1;
    (0..floor.points.len()).filter(is_apart).collect()
}

/// The first of the nodes become the locations `l0` onwards, and the next ones the starts.
pub fn fleet_keys(nodes: &[usize], random: &mut Random) -> String {
    let names: Vec<String> = nodes.iter().map(|node| format!("n{node}")).collect();
    let (places, starts) = names.split_at(TASK_LOCATIONS + 1);
    let starts = &starts[..random.random_range(2..=(nodes.len() / 5).min(5))];
    let mut agvs: Vec<Value> = starts.iter().enumerate().map(|(index, at)| agv_keys(index, at)).collect();
    agvs.iter_mut().for_each(|agv| agv["battery"] = json!(random.random_range(0.2..1.0)));
    let locations = places.iter().enumerate().map(|(index, name)| (format!("l{index}"), json!({"node": name})));
    let (agvs, locations) = (json!(agvs), Value::from_iter(locations));
    format!(
        "agvs: {agvs}\nlocations: {locations}\nparking: {starts:?}\nchargers: [l{TASK_LOCATIONS}]\nlocation_capacity: 1\n\
         load_time: 2\nunload_time: 2\nbattery: {{runtime: 900, charge_time: 50, reserve: 0.15}}"
    )
}

impl BridgeStorm {
    pub fn in_hall(seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        Self::new(random_warehouse(&mut random), random, seed)
    }

    pub fn in_building(seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let (warehouse, doorways) = random_building(&mut random);
        let mut storm = Self { upsets: Some(Upsets::new()), ..Self::new(warehouse, random, seed) };
        let BridgeWorld { robots, random, inspector, .. } = &mut storm.world;
        inspector.watch(doorways);
        for make in robots.iter_mut().map(|robot| &mut robot.vehicle.make) {
            (make.keeps_map, make.hides_pause) = (random.random(), random.random_bool(0.3));
        }
        storm
    }

    fn new(warehouse: Arc<Warehouse>, mut random: Random, seed: u64) -> Self {
        let makes = warehouse.agvs.iter().map(|_| Make {
            speed: random.random_range(0.8..1.3),
            senses_loads: random.random_bool(0.7),
            is_line_guided: random.random_bool(0.2),
            reports_every: Millis::from_whole_seconds(if random.random() { 1 } else { 30 }),
            ..Make::default()
        });
        let makes: Vec<Make> = makes.collect();
        let traffic = if seed.is_multiple_of(3) { Traffic::Node } else { Traffic::Own };
        let mut world = BridgeWorld::new(warehouse, &makes, traffic, seed);
        log(world.now, (traffic, makes));
        if seed % 2 == 1 {
            let (loss, repeats) = (random.random_range(0.0..0.3), random.random_range(0.0..0.3));
            world.quality = Quality { loss, repeats, longest_delay: Millis(600) };
        }
        Self { world, tasks: Vec::new(), outages: Outages::new(), upsets: None, operator: Operator::default() }
    }

    pub fn play(mut self) {
        let calm_from = self.world.now + STORM;
        while self.world.now < calm_from || !self.outages.is_empty() || !self.is_all_done() {
            if self.world.now < calm_from {
                self.disturb();
                self.upsets.iter_mut().for_each(|upsets| upsets.disturb(&mut self.world));
                self.send_work();
            } else {
                self.world.quality = Quality::default();
            }
            self.end_faults_that_are_over();
            self.upsets.iter_mut().for_each(|upsets| upsets.end_those_that_are_over(&mut self.world));
            self.visit_flagged_task();
            self.world.run_for(1);
            assert!(self.world.now < calm_from + LONGEST_CALM, "some tasks or claims never end");
        }
        self.check_shelves();
    }

    fn is_all_done(&self) -> bool {
        self.world.view().is_some_and(|view| view.open_tasks() == 0) && self.world.devices.are_idle()
    }

    fn send_work(&mut self) {
        let world = &mut self.world;
        let Some(open_tasks) = world.view().map(|view| view.open_tasks()) else { return };
        let pickup = world.random.random_range(0..TASK_LOCATIONS);
        let dropoff = format!("l{}", (pickup + world.random.random_range(1..TASK_LOCATIONS)) % TASK_LOCATIONS);
        let earliest = world.random.random_bool(0.3).then(|| world.now + Millis(world.random.random_range(0..60_000)));
        let is_started = |task: &&Task| world.state_of(&task.id) == Some(TaskState::Started);
        let started: Vec<&Task> = self.tasks.iter().filter(is_started).collect();
        match (world.random.random_range(0..100), started.into_iter().choose(&mut world.random)) {
            (0..2, Some(task)) => world.request(Action::Cancel, task),
            (2..5, Some(task)) => world.request(Action::Update, &Task { dropoff, earliest, ..task.clone() }),
            (5..25, _) if open_tasks <= world.robots.len() => {
                let id = format!("t{}", self.tasks.len()).into();
                self.tasks.push(Task { id, pickup: Some(format!("l{pickup}")), dropoff, earliest, ..Task::default() });
                world.request(Action::Submit, &self.tasks[self.tasks.len() - 1]);
            }
            _ => {}
        }
    }

    fn disturb(&mut self) {
        let world = &mut self.world;
        let rates = Fault::iter().map(|fault| (fault, 1));
        let Some(fault) = draw_fault(rates, SECONDS_TO_A_FAULT, &mut world.random) else { return };
        let index = world.random.random_range(0..world.robots.len());
        let least = if fault == Fault::LostOverRestart { 50_000 } else { 0 };
        let end = world.now + Millis(least + world.random.random_range(0..12_000));
        let takes_shelf_off = world.random.random_bool(0.3);
        let vehicle = &mut world.robots[index].vehicle;
        match fault {
            Fault::Reboot => vehicle.reboot(),
            Fault::Manual => {
                vehicle.halt();
                vehicle.is_manual = true;
                if takes_shelf_off {
                    self.take_shelf_back(index);
                }
            }
            Fault::FatalError => vehicle.fatal_error = Some("a wheel is stuck"),
            Fault::RefusesOrders => vehicle.refuses_orders = true,
            Fault::ActionFails => vehicle.fails_next_action = true,
            Fault::CancelledOnBoard => vehicle.cancel(),
            Fault::CutOff => {
                world.robots[index].is_cut_off = true;
                if world.random.random() {
                    world.tell_connection(index);
                }
            }
            Fault::Garbage => world.publish(index, "state", br#"{"headerId": 1, "orderId": 7"#),
            Fault::BrokerKilled => world.set_broker(false),
            Fault::BridgeKilled => world.bridge = None,
            Fault::BridgeKilledBeforeStoring => world.is_bridge_doomed = true,
            Fault::DiskBroken => world.is_disk_broken = true,
            Fault::SchedulerKilled => world.kill_scheduler(),
            Fault::LostOverRestart => {
                vehicle.fatal_error = Some("the battery is flat");
                world.robots[index].is_cut_off = true;
                world.tell_connection(index);
                world.restart_traffic_control();
            }
            Fault::TrafficNodeKilled if world.traffic_node.is_some() => world.restart_traffic_control(),
            Fault::TrafficNodeKilled => return,
        }
        self.world.robots[index].vehicle.report_soon();
        log(self.world.now, (fault, index));
        reach(fault);
        self.outages.begin((fault, index), end);
    }

    fn end_faults_that_are_over(&mut self) {
        let world = &mut self.world;
        for (fault, index) in self.outages.take_ended(world.now) {
            log(world.now, ("end of", fault, index));
            let robot = &mut world.robots[index];
            robot.vehicle.report_soon();
            match fault {
                Fault::Manual => robot.vehicle.is_manual = false,
                Fault::FatalError => robot.vehicle.fatal_error = None,
                Fault::RefusesOrders => robot.vehicle.refuses_orders = false,
                Fault::CutOff => robot.is_cut_off = false,
                Fault::LostOverRestart => (robot.is_cut_off, robot.vehicle.fatal_error) = (false, None),
                Fault::BrokerKilled => world.set_broker(true),
                Fault::BridgeKilled | Fault::BridgeKilledBeforeStoring => {
                    world.is_bridge_doomed = false;
                    world.start_bridge();
                }
                Fault::DiskBroken => world.is_disk_broken = false,
                Fault::SchedulerKilled => world.start_scheduler(),
                _ => {}
            }
        }
    }

    /// A person takes the shelf off a vehicle, and puts it back at its pickup.
    fn take_shelf_back(&mut self, index: usize) {
        let Some(shelf) = self.world.robots[index].vehicle.shelf.take() else { return };
        let pickup = self.tasks.iter().find(|task| *task.id == shelf).and_then(|task| task.pickup.as_ref()).unwrap();
        self.world.shelves.insert(shelf, self.world.node_id(pickup));
        self.world.robots[index].vehicle.report_soon();
    }

    /// An operator goes to each task that its vehicle has given up, and looks where the shelf is.
    fn visit_flagged_task(&mut self) {
        let Some(view) = self.world.view() else { return };
        let index_of = |id| self.world.warehouse.agvs.iter().position(|agv| agv.id == id).unwrap();
        let vehicle_that_gave_up = |task: &Task| {
            let status = view.task_status(&task.id).filter(|status| status.state == TaskState::Started)?;
            let index = index_of(status.agv_id.unwrap());
            let is_given_up =
                status.needs_operator && self.world.robots[index].status.task_id.as_ref() != Some(&task.id);
            (is_given_up && self.outages.is_empty()).then_some(index)
        };
        let flagged: BTreeMap<_, _> =
            self.tasks.iter().filter_map(|task| Some((&task.id, vehicle_that_gave_up(task)?))).collect();
        let Some(id) = self.operator.next_visit(&Vec::from_iter(flagged.keys().copied()), self.world.now) else {
            return;
        };
        let (index, dropoff) = (flagged[&id], view.task(&id).unwrap().dropoff);
        if !self.world.shelves.contains_key(&*id) {
            self.take_shelf_back(index);
        }
        let mut locations = (0..TASK_LOCATIONS).map(|number| format!("l{number}"));
        let at = locations.find(|location| self.world.node_id(location) == self.world.shelves[&*id]).unwrap();
        let verdict = if at == dropoff { Verdict::Delivered } else { Verdict::Failed };
        let settlement = Settlement { task_id: id, verdict, shelf_location: Some(at), is_forced: false };
        log(self.world.now, &settlement);
        reach(Probe::Settled);
        self.world.tell_scheduler(Event::Operator(OperatorCommand::Settle(settlement), Box::new(drop)));
    }

    /// Each shelf stands where the scheduler has told its client.
    fn check_shelves(&self) {
        let view = self.world.view().unwrap();
        for sent in &self.tasks {
            let Some((status, task)) = view.task_status(&sent.id).zip(view.task(&sent.id)) else {
                panic!("{:?} is lost", sent.id)
            };
            let told = match status.state {
                TaskState::Delivered => Some(task.dropoff),
                _ => status.shelf_location.clone().or(sent.pickup.clone()),
            };
            let (told, node) = (told.map(|location| self.world.node_id(&location)), self.world.shelves.get(&*sent.id));
            check!(Probe::ShelfIsWhereItIsSaidToBe, node == told.as_ref(), "{status:?}, but it is at {node:?}");
            reach_if(status.state == TaskState::Delivered, Probe::Delivered);
            reach_if(status.state == TaskState::Cancelled, Probe::Cancelled);
        }
    }
}
