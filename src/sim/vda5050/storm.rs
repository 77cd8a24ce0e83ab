//! One seed: a random floor, tasks that change, a storm of faults, and then a calm in which all work must end.

use std::collections::{BTreeMap, BTreeSet};

use rand::seq::{IteratorRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use strum::{EnumIter, IntoEnumIterator};

use super::channel::{Quality, Random};
use super::vehicle::Make;
use super::world::{Probe, TICK, World};
use crate::dispatch::{Settlement, Verdict};
use crate::input::Scenario;
use crate::model::{Millis, Point, Task, TaskId};
use crate::protocol::{Action, TaskState};
use crate::runtime::{Event, OperatorCommand};
use crate::sim::traffic::tests::layouts::{Graph, random_layout};
use crate::vda5050::Traffic;

const STORM: Millis = Millis::from_whole_seconds(300);
const LONGEST_CALM: Millis = Millis::from_whole_seconds(1_500);
const TASK_LOCATIONS: usize = 4;
/// The operator's walk takes longer than any message does.
const WALK: Millis = Millis::from_whole_seconds(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, EnumIter)]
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

struct Storm {
    world: World,
    /// As they were first sent.
    tasks: Vec<Task>,
    /// The faults that last, each with its vehicle and its end.
    lasting: Vec<(Fault, usize, Millis)>,
    caused: BTreeSet<Fault>,
    /// Since when each task has needed an operator.
    flagged: BTreeMap<TaskId, Millis>,
}

/// What a run has met.
pub type Met = (BTreeSet<Fault>, BTreeSet<Probe>);

pub fn play(seed: u64, is_logged: bool) -> Met {
    let mut storm = Storm::new(seed, is_logged);
    let calm_from = storm.world.now + STORM;
    while storm.world.now < calm_from || !storm.lasting.is_empty() || !storm.is_all_done() {
        if storm.world.now < calm_from {
            storm.disturb();
            storm.send_work();
        } else {
            storm.world.quality = Quality::default();
        }
        storm.end_faults_that_are_over();
        storm.settle_flagged_tasks();
        (0..Millis::SECOND.0 / TICK.0).for_each(|_| storm.world.tick());
        assert!(storm.world.now < calm_from + LONGEST_CALM, "some tasks never end");
    }
    storm.check_shelves();
    (storm.caused, storm.world.probes)
}

/// Some lanes bend, each direction in the same way.
fn to_lif(graph: &Graph, random: &mut Random) -> Value {
    let position = |Point { x, y }| json!({"x": x, "y": y});
    let nodes = graph.points.iter().enumerate().map(|(index, &point)| {
        json!({"nodeId": format!("N{index}"), "nodeName": format!("n{index}"), "mapId": "hall", "nodePosition": position(point)})
    });
    let mut bends = BTreeMap::new();
    let edges = graph.lanes.iter().enumerate().map(|(index, &(from, to))| {
        let [start, end] = [from, to].map(|node| graph.points[node]);
        let is_bent =
            *bends.entry([from.min(to), from.max(to)]).or_insert(start.distance(end) > 2.5 && random.random_bool(0.3));
        let middle = start.towards(end, 0.5);
        let points = [start, Point { x: middle.x + 0.3, y: middle.y + 0.3 }, end].map(position);
        let trajectory = is_bent.then(|| json!({"degree": 1, "knotVector": [0, 0, 1, 2, 2], "controlPoints": points}));
        json!({
            "edgeId": format!("E{index}"), "startNodeId": format!("N{from}"), "endNodeId": format!("N{to}"),
            "vehicleTypeEdgeProperties": [{"vehicleTypeId": "any", "trajectory": trajectory}],
        })
    });
    json!({"layouts": [{"nodes": Value::from_iter(nodes), "edges": Value::from_iter(edges)}]})
}

fn random_scenario(random: &mut Random) -> Scenario {
    let graph = random_layout(false, random).graph;
    // Each vehicle must have room where it starts.
    let is_apart =
        |&node: &usize| graph.points.iter().filter(|other| other.distance(graph.points[node]) < 1.0).count() == 1;
    let mut nodes: Vec<usize> = (0..graph.points.len()).filter(is_apart).collect();
    nodes.shuffle(random);
    if nodes.len() < 12 {
        return random_scenario(random);
    }
    let names: Vec<String> = nodes.iter().map(|node| format!("n{node}")).collect();
    let (places, starts) = names.split_at(TASK_LOCATIONS + 1);
    let starts = &starts[..random.random_range(2..=(nodes.len() / 5).min(5))];
    let agvs = starts.iter().enumerate().map(|(index, at)| {
        let settings = json!({"manufacturer": "m", "serial_number": index, "action_parameters": {"loadId": "$shelf"}});
        json!({"id": format!("agv{index}"), "at": at, "battery": random.random_range(0.2..1.0), "vda5050": settings})
    });
    let agvs = Value::from_iter(agvs);
    let folder = tempfile::tempdir().unwrap();
    let map = folder.path().join("floor.json");
    std::fs::write(&map, to_lif(&graph, random).to_string()).unwrap();
    let locations = places.iter().enumerate().map(|(index, name)| (format!("l{index}"), json!({"node": name})));
    let scenario = json!({
        "map": map, "load_time": 2, "unload_time": 2, "location_capacity": 1, "agvs": agvs,
        "locations": serde_json::Map::from_iter(locations), "parking": starts, "chargers": [format!("l{TASK_LOCATIONS}")],
        "battery": {"runtime": 900, "charge_time": 50, "reserve": 0.15},
    });
    Scenario::parse(&scenario.to_string()).unwrap()
}

impl Storm {
    fn new(seed: u64, is_logged: bool) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let warehouse = random_scenario(&mut random).warehouse;
        let makes = warehouse.agvs.iter().map(|_| Make {
            speed: random.random_range(0.8..1.3),
            senses_loads: random.random_bool(0.7),
            is_line_guided: random.random_bool(0.2),
            reports_every: Millis::from_whole_seconds(if random.random() { 1 } else { 30 }),
        });
        let makes: Vec<Make> = makes.collect();
        let traffic = if seed.is_multiple_of(3) { Traffic::Node } else { Traffic::Own };
        let mut world = World::new(warehouse, &makes, traffic, seed);
        world.is_logged = is_logged;
        world.log((traffic, makes));
        if seed % 2 == 1 {
            let (loss, repeats) = (random.random_range(0.0..0.3), random.random_range(0.0..0.3));
            world.quality = Quality { loss, repeats, longest_delay: Millis(600) };
        }
        let (caused, flagged) = Default::default();
        Self { world, tasks: Vec::new(), lasting: Vec::new(), caused, flagged }
    }

    fn is_all_done(&self) -> bool {
        self.world.view().is_some_and(|view| view.open_tasks() == 0)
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
        if !world.random.random_bool(0.08) {
            return;
        }
        let fault = Fault::iter().choose(&mut world.random).unwrap();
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
        self.world.log((fault, index));
        self.caused.insert(fault);
        self.lasting.push((fault, index, end));
    }

    fn end_faults_that_are_over(&mut self) {
        let (now, world) = (self.world.now, &mut self.world);
        for (fault, index, _) in self.lasting.extract_if(.., |&mut (.., end)| end <= now) {
            world.log(("end of", fault, index));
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
    fn settle_flagged_tasks(&mut self) {
        let Some(view) = self.world.view() else { return };
        let is_given_up = |index: usize, id: &TaskId| self.world.robots[index].status.task_id.as_ref() != Some(id);
        let index_of = |id| self.world.warehouse.agvs.iter().position(|agv| agv.id == id).unwrap();
        let statuses = self.tasks.iter().filter_map(|task| view.task_status(&task.id));
        let flagged = statuses.filter(|status| status.needs_operator && status.state == TaskState::Started);
        let mut flagged: Vec<_> = flagged.map(|status| (index_of(status.agv_id.unwrap()), status.task_id)).collect();
        flagged.retain(|(index, id)| is_given_up(*index, id) && self.lasting.is_empty());
        let tasks: Vec<Task> = flagged.iter().map(|(_, id)| view.task(id).unwrap()).collect();
        self.flagged.retain(|id, _| flagged.iter().any(|(_, other)| other == id));
        for ((index, id), task) in flagged.into_iter().zip(tasks) {
            if self.world.now < *self.flagged.entry(id.clone()).or_insert(self.world.now) + WALK {
                continue;
            }
            self.flagged.remove(&id);
            if !self.world.shelves.contains_key(&*id) {
                self.take_shelf_back(index);
            }
            let mut locations = (0..TASK_LOCATIONS).map(|number| format!("l{number}"));
            let at = locations.find(|location| self.world.node_id(location) == self.world.shelves[&*id]).unwrap();
            let verdict = if at == task.dropoff { Verdict::Delivered } else { Verdict::Failed };
            let settlement = Settlement { task_id: id, verdict, shelf_location: Some(at), is_forced: false };
            self.world.log(&settlement);
            self.world.probes.insert(Probe::Settled);
            self.world.tell_scheduler(Event::Operator(OperatorCommand::Settle(settlement), Box::new(drop)));
        }
    }

    /// Each shelf stands where the scheduler has told its client.
    fn check_shelves(&mut self) {
        let view = self.world.view().unwrap();
        let mut probes = Vec::new();
        for sent in &self.tasks {
            let Some((status, task)) = view.task_status(&sent.id).zip(view.task(&sent.id)) else {
                panic!("{:?} is lost", sent.id)
            };
            let told = match status.state {
                TaskState::Delivered => Some(task.dropoff),
                _ => status.shelf_location.clone().or(sent.pickup.clone()),
            };
            let node = told.map(|location| self.world.node_id(&location));
            assert_eq!(self.world.shelves.get(&*sent.id), node.as_ref(), "{status:?}");
            probes.extend((status.state == TaskState::Delivered).then_some(Probe::Delivered));
            probes.extend((status.state == TaskState::Cancelled).then_some(Probe::Cancelled));
        }
        self.world.probes.extend(probes);
    }
}
