//! Single situations, each with what must come of it.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::vehicle::{Make, VendorVehicle, list, text};
use super::world::{BridgeWorld, agv_keys};
use crate::model::{Millis, Point, Task};
use crate::protocol::{Action, Activity, Load, TaskState};
use crate::sim::harness::floors::{FloorPlan, warehouse_on};
use crate::sim::harness::{Quality, World};
use crate::site::{Closure, Part};
use crate::traffic::Hindrance;
use crate::vda5050::{MOST_BYTES, Traffic};

pub const USUAL: Make = Make {
    speed: 1.0,
    senses_loads: true,
    is_line_guided: false,
    reports_every: Millis::SECOND,
    keeps_map: false,
    hides_pause: false,
};
const HALL: &str = include_str!("../../../examples/vda5050.lif.json");

pub fn world_on(map: &str, keys: &str, starts: &[&str], make: Make, traffic: Traffic) -> BridgeWorld {
    let agvs: Value = starts.iter().enumerate().map(|(index, at)| agv_keys(index, at)).collect();
    BridgeWorld::new(warehouse_on(map, &format!("{keys}\nagvs: {agvs}")), &vec![make; starts.len()], traffic, 0)
}

fn hall(starts: &[&str], make: Make) -> BridgeWorld {
    world_on(HALL, "load_time: 2\nunload_time: 2", starts, make, Traffic::Own)
}

pub fn task(pickup: &str, dropoff: &str) -> Task {
    Task { id: "t".into(), pickup: Some(pickup.into()), dropoff: dropoff.into(), ..Task::default() }
}

impl BridgeWorld {
    #[track_caller]
    pub fn finish(&mut self, state: TaskState) {
        self.run_until(|world| world.state_of("t") == Some(state));
    }

    /// Runs until the first vehicle has the shelf, and is between two nodes with it.
    fn get_under_way(&mut self) {
        self.request(Action::Submit, &task("rack1", "dock2"));
        self.run_until(|world| world.robots[0].vehicle.shelf.is_some() && world.robots[0].vehicle.point.y < 10.4);
    }

    pub fn vehicle(&mut self) -> &mut VendorVehicle {
        self.robots[0].vehicle.report_soon();
        &mut self.robots[0].vehicle
    }

    pub fn flag(&self) -> Option<String> {
        self.view()?.task_status(&"t".into()).filter(|status| status.needs_operator).map(|status| status.reason)
    }

    pub fn sent(&self, key: &str) -> impl Iterator<Item = &Value> {
        self.robots[0].messages.iter().flat_map(move |message| list(&message[key]))
    }
}

#[test]
fn a_vehicle_on_a_free_way_never_waits_for_base() {
    for (speed, is_line_guided) in [(0.3, false), (1.0, true), (4.0, false)] {
        let make = Make { speed, is_line_guided, reports_every: Millis::from_whole_seconds(30), ..USUAL };
        let mut world = world_on(HALL, &format!("speed: {speed}"), &["bay1"], make, Traffic::Own);
        world.quality = Quality { longest_delay: Millis(300), ..Quality::default() };
        world.request(Action::Submit, &task("rack4", "dock1"));
        world.run_until(|world| {
            assert!(!world.robots[0].vehicle.waits_for_base(), "at {speed} m/s");
            world.state_of("t") == Some(TaskState::Delivered)
        });
        assert!(world.sent("nodes").any(|node| node["released"] == false), "all was released at once");
        assert_eq!(world.bridge.as_ref().unwrap().control().unwrap().hindrances().count(), 0);
    }
}

#[test]
fn each_format_gives_its_own_ids() {
    let lif = json!({"layouts": [{
        "nodes": [
            {"nodeId": "A", "nodeName": "a", "mapId": "hall", "nodePosition": {"x": 0, "y": 0}},
            {"nodeId": "B", "nodeName": "b", "mapId": "hall", "nodePosition": {"x": 4, "y": 0},
             "vehicleTypeNodeProperties": [{"vehicleTypeId": "v", "theta": 1.5}]},
        ],
        "edges": [
            {"edgeId": "there", "startNodeId": "A", "endNodeId": "B", "vehicleTypeEdgeProperties": [{
                "vehicleTypeId": "v", "maxSpeed": 2, "vehicleOrientation": 180, "orientationType": "TANGENTIAL",
                "rotationAllowed": false, "maxHeight": 0,
                "trajectory": {"knotVector": [1, 1, 2, 3, 3], "controlPoints": [{"x": 0, "y": 0}, {"x": 2, "y": 1}, {"x": 4, "y": 0}]},
            }]},
            {"edgeId": "back", "startNodeId": "B", "endNodeId": "A"},
        ],
    }]});
    let point = |id, name, x| json!({"properties": {"id": id, "name": name, "frame": "world"}, "geometry": {"type": "Point", "coordinates": [x, 0]}});
    let line = |id, from, to| json!({"properties": {"id": id, "startid": from, "endid": to}});
    let nav2 = json!({"type": "FeatureCollection", "features": [point(3, "a", 0), point(5, "b", 4), line(10, 3, 5), line(11, 5, 3)]});
    let rmf = "levels: {L1: {vertices: [[0, 0, {name: a}], [4, 0, {name: b}]], lanes: [[0, 1, {}], [1, 0, {}]]}}";
    let open_tcs = r#"<model><point name="a" positionX="0" positionY="0"/><point name="b" positionX="4000" positionY="0"/>
        <path name="b --- a" sourcePoint="b" destinationPoint="a" maxVelocity="1000" maxReverseVelocity="1500"/></model>"#;
    let controls = [(0.0, 0.0), (2.0, 1.0), (4.0, 0.0)].map(|(x, y)| json!({"x": x, "y": y, "weight": 1.0}));
    let half_turn = std::f64::consts::PI;
    let of_lif = json!({
        "edgeId": "there", "startNodeId": "A", "endNodeId": "B", "maxSpeed": 2.0, "orientation": half_turn,
        "orientationType": "TANGENTIAL", "rotationAllowed": false,
        "trajectory": {"degree": 1, "knotVector": [0.0, 0.0, 0.5, 1.0, 1.0], "controlPoints": controls},
    });
    let of_open_tcs =
        json!({"edgeId": "b --- a", "startNodeId": "a", "endNodeId": "b", "maxSpeed": 1.5, "orientation": half_turn});
    for (text, mut edge, map_id, theta) in [
        (lif.to_string(), of_lif, "hall", json!(1.5)),
        (nav2.to_string(), json!({"edgeId": "10", "startNodeId": "3", "endNodeId": "5"}), "world", Value::Null),
        (rmf.into(), json!({"edgeId": "a-b", "startNodeId": "a", "endNodeId": "b"}), "L1", Value::Null),
        (open_tcs.into(), of_open_tcs, "map", Value::Null),
    ] {
        let mut world = world_on(&text, "", &["a"], USUAL, Traffic::Own);
        world.request(Action::Submit, &task("b", "a"));
        world.finish(TaskState::Delivered);
        (edge["sequenceId"], edge["released"], edge["actions"]) = (json!(1), json!(true), json!([]));
        assert_eq!(world.sent("edges").next(), Some(&edge));
        let end = world.sent("nodes").nth(1).unwrap();
        assert_eq!([&end["nodePosition"]["mapId"], &end["nodePosition"]["theta"]], [&json!(map_id), &theta]);
        let parameters = json!([{"key": "loadId", "value": "t"}, {"key": "stationName", "value": "b"}]);
        assert_eq!(end["actions"][0]["actionParameters"], parameters);
    }
}

#[test]
fn nothing_beyond_the_pickup_is_released_after_a_pick_that_fails() {
    let mut world = hall(&["bay2"], Make { senses_loads: false, ..USUAL });
    world.vehicle().fails_next_action = true;
    world.request(Action::Submit, &task("rack1", "dock2"));
    world.run_until(|world| world.flag().is_some());
    assert!(world.flag().unwrap().contains("its pick has not finished"));
    assert!(world.sent("nodes").flat_map(|node| list(&node["actions"])).all(|action| action["actionType"] == "pick"));
}

#[test]
fn a_pick_that_leaves_the_vehicle_empty_is_planned_again_without_a_person() {
    let mut world = hall(&["bay2"], USUAL);
    world.vehicle().fails_next_action = true;
    world.request(Action::Submit, &task("rack1", "dock2"));
    world.finish(TaskState::Delivered);
    assert_eq!(world.warnings, [r#"AGV "agv0" gives up its command: its pick has not finished"#]);
}

#[test]
fn a_loaded_vehicle_goes_on_after_a_reboot_only_if_it_reports_its_load() {
    for senses_loads in [true, false] {
        let mut world = hall(&["bay2"], Make { senses_loads, ..USUAL });
        world.get_under_way();
        world.vehicle().reboot();
        world.run_until(|world| world.flag().is_some() || world.state_of("t") == Some(TaskState::Delivered));
        assert_eq!(
            world.flag().map(|reason| reason.contains("the vehicle has restarted")),
            (!senses_loads).then_some(true)
        );
    }
}

#[test]
fn a_vehicle_goes_on_from_where_a_person_has_driven_it_and_gets_nothing_meanwhile() {
    let mut world = hall(&["bay2"], USUAL);
    world.get_under_way();
    world.vehicle().halt();
    world.vehicle().is_manual = true;
    world.run_until(|world| world.flag().is_some_and(|reason| reason.contains("its operating mode is MANUAL")));
    let messages = world.robots[0].messages.len();
    world.vehicle().point = Point { x: 7.4, y: 0.2 };
    world.run_for(90);
    assert_eq!(world.robots[0].messages.len(), messages);
    world.vehicle().is_manual = false;
    world.finish(TaskState::Delivered);
    let nodes = world.robots[0].messages[messages..].iter().flat_map(|message| list(&message["nodes"]));
    let ids: Vec<String> = nodes.map(|node| text(&node["nodeId"])).take(3).collect();
    assert_eq!(ids[1..], ["S3", "S4"]);
}

#[test]
fn a_fatal_error_is_passed_on_in_the_vehicles_words() {
    let mut world = hall(&["bay2"], USUAL);
    world.get_under_way();
    world.vehicle().fatal_error = Some("a wheel\0is\nstuck");
    world.run_until(|world| world.flag().is_some());
    let status = &world.robots[0].status;
    assert_eq!(
        (status.activity, status.load, &*status.reason),
        (Activity::Error, Load::Shelf, "drive: a wheel is stuck")
    );
    assert_eq!(status.pose.unwrap().point, world.robots[0].vehicle.point);
    assert_eq!(status.battery, Some(world.robots[0].vehicle.battery / 100.0));
    world.vehicle().fatal_error = None;
    world.finish(TaskState::Delivered);
}

#[test]
fn a_task_that_one_vehicle_refuses_goes_to_another() {
    let mut world = hall(&["bay4", "bay1"], USUAL);
    world.vehicle().refuses_orders = true;
    world.request(Action::Submit, &task("rack4", "dock1"));
    world.finish(TaskState::Delivered);
    assert_eq!(world.robots[0].status.reason, "the vehicle refuses its order: orderError: not now");
}

#[test]
fn a_change_takes_back_a_drop_that_is_released_but_far_ahead() {
    for (action, end, node) in
        [(Action::Update, TaskState::Delivered, "P_DOCK1"), (Action::Cancel, TaskState::Cancelled, "P_RACK1")]
    {
        let mut world = hall(&["bay2"], USUAL);
        world.get_under_way();
        world.run_until(|world| world.robots[0].vehicle.held_nodes().any(|node| node == "P_DOCK2"));
        world.request(action, &task("rack1", "dock1"));
        world.finish(end);
        assert_eq!(world.shelves["t"], node);
        assert_eq!(world.sent("actions").filter(|action| action["actionType"] == "cancelOrder").count(), 1);
    }
}

#[test]
fn a_bad_message_costs_one_warning_and_changes_nothing() {
    let mut world = hall(&["bay2"], USUAL);
    world.get_under_way();
    let old_state =
        VendorVehicle::new(USUAL, "S0", Point::default(), "hall").next_state(Millis::SECOND).unwrap().to_string();
    world.publish(0, "state", old_state.as_bytes());
    for payload in [b"{}".to_vec(), vec![b' '; MOST_BYTES + 1], vec![b'['; 100_000], vec![0xff, 0]] {
        (0..3).for_each(|_| world.publish(0, "state", &payload));
        world.tick();
    }
    world.finish(TaskState::Delivered);
    assert_eq!(world.warnings.len(), 4, "{:?}", world.warnings);
    assert!(world.warnings.iter().all(|line| line.contains("has sent a state that is ignored")));
}

#[test]
fn the_base_and_the_horizon_go_round_a_closure() {
    let mut world = hall(&["bay1"], USUAL);
    let closure = Closure { name: "aisle".into(), part: Part::Lane(["A1".into(), "A2".into()]) };
    world.bridge.as_mut().unwrap().set_closures(&[closure]);
    world.request(Action::Submit, &task("rack3", "rack1"));
    world.finish(TaskState::Delivered);
    assert!(world.sent("nodes").all(|node| node["nodeId"] != "A2"));
}

#[test]
fn each_vehicle_type_gets_its_own_edge_and_has_the_floor_along_it_kept_clear() {
    // The first two lanes lead from a to b. The second bends through c.
    let points = [(0.0, 0.0), (8.0, 0.0), (4.0, 4.0), (4.0, 8.0), (8.0, 8.0)];
    let bow = json!({"knotVector": [0, 0, 0.5, 1, 1], "controlPoints": [{"x": 0, "y": 0}, {"x": 4, "y": 4}, {"x": 8, "y": 0}]});
    let for_types = [json!([{"vehicleTypeId": "small"}]), json!([{"vehicleTypeId": "large", "trajectory": bow}])];
    let map = FloorPlan::sketch(&points, "a>b a>b b>a c-d d-e e-b").to_lif(
        |node| json!({"nodeName": "abcde"[node..=node]}),
        |lane| for_types.get(lane).cloned().unwrap_or(json!([])),
    );
    for (vehicle_type, edge_id) in [("small", "E0"), ("large", "E1")] {
        let mut agvs = [agv_keys(0, "a"), agv_keys(1, "c")];
        agvs.iter_mut().for_each(|agv| agv["vehicle_type"] = json!(vehicle_type));
        let warehouse = warehouse_on(&map, &format!("agvs: {}", json!(agvs)));
        let mut world = BridgeWorld::new(warehouse, &[USUAL; 2], Traffic::Own, 0);
        world.request(Action::Submit, &Task { agv: Some("agv0".into()), ..task("a", "b") });
        // Each tick checks that the two do not touch.
        world.finish(TaskState::Delivered);
        assert_eq!(world.sent("edges").next().unwrap()["edgeId"], edge_id);
    }
}

#[test]
fn a_pick_that_ends_unseen_before_a_reboot_is_not_done_again() {
    let mut world = hall(&["bay2"], Make { senses_loads: false, ..USUAL });
    world.request(Action::Submit, &task("rack1", "dock2"));
    world.run_until(|world| world.robots[0].vehicle.held_nodes().any(|node| node == "P_RACK1"));
    world.robots[0].is_cut_off = true;
    world.run_until(|world| world.robots[0].vehicle.shelf.is_some());
    world.vehicle().reboot();
    world.robots[0].is_cut_off = false;
    world.run_until(|world| world.flag().is_some_and(|reason| reason.contains("has restarted during its pick")));
}

#[test]
fn a_vehicle_that_is_cut_off_keeps_its_base_over_restarts_until_it_is_removed() {
    for traffic in [Traffic::Own, Traffic::Node] {
        let mut world = world_on(HALL, "", &["bay2", "bay1"], USUAL, traffic);
        world.request(Action::Submit, &Task { id: "lost".into(), agv: Some("agv0".into()), ..task("rack1", "dock2") });
        world.run_until(|world| world.robots[0].vehicle.held_nodes().any(|node| node == "P_RACK1"));
        world.robots[0].is_cut_off = true;
        world.tell_connection(0);
        world.request(Action::Submit, &task("rack1", "dock1"));
        for _ in 0..2 {
            world.restart_traffic_control();
            // Each tick checks that the two do not touch.
            world.run_for(120);
            assert!(world.robots[1].vehicle.shelf.is_none() && world.state_of("t") != Some(TaskState::Delivered));
        }
        world.vehicle().reboot();
        (world.vehicle().point, world.vehicle().last_node) = (Point { x: -50.0, y: 0.0 }, Default::default());
        let removed = BTreeSet::from(["agv0".into()]);
        world.bridge.as_mut().unwrap().set_removed(&removed);
        world.traffic_node.iter_mut().for_each(|node| node.control.set_removed(&removed));
        world.finish(TaskState::Delivered);
    }
}

#[test]
fn a_state_that_has_crossed_the_last_order_of_an_earlier_bridge_frees_no_base() {
    let mut world = hall(&["bay2", "bay1"], USUAL);
    world.run_until(|world| world.bridge.as_ref().unwrap().control().unwrap().is_granting());
    let now = world.now;
    let standing = world.vehicle().next_state(now).unwrap().to_string();
    world.request(Action::Submit, &Task { id: "lost".into(), agv: Some("agv0".into()), ..task("rack1", "dock2") });
    world.run_until(|world| world.robots[0].vehicle.is_busy());
    world.robots[0].is_cut_off = true;
    world.restart_traffic_control();
    world.publish(0, "state", standing.as_bytes());
    world.run_for(34);
    let control = world.bridge.as_ref().unwrap().control().unwrap();
    assert_eq!(Vec::from_iter(control.hindrances()), [(&"agv0".into(), Hindrance::Silent)]);
}
