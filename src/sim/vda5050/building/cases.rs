//! Single situations in a building. Each tick also makes the inspector's checks.

use serde_json::{Value, json};

use super::devices::Defect;
use super::floors::{Building, DOOR, LIFT, STATION, required};
use crate::model::Point;
use crate::protocol::{Action, Activity, FleetMode, TaskState};
use crate::sim::harness::World;
use crate::sim::harness::floors::FloorPlan;
use crate::sim::vda5050::cases::{USUAL, task, world_on};
use crate::sim::vda5050::vehicle::{EDGE_ACTION, Make, NODE_ACTION, list};
use crate::sim::vda5050::world::BridgeWorld;
use crate::vda5050::Traffic;

const TRAFFIC: [Traffic; 2] = [Traffic::Own, Traffic::Node];
const LINE_GUIDED: Make = Make { is_line_guided: true, ..USUAL };

/// Each level is a row of nodes that begins at the lift, with a bay beside the third. The lower has `n0` to `n6`, with
/// the door behind `n1`, and the upper `n7` to `n13`. The rack is at the end of the lower, and the station above it.
fn two_rows() -> Building {
    let points = [(0.0, 0.0), (4.0, 0.0), (8.0, 0.0), (12.0, 0.0), (16.0, 0.0), (20.0, 0.0), (8.0, 4.0)];
    let row = FloorPlan::sketch(&points, "a-b b-c c-d d-e e-f c-g");
    Building::new(row.clone(), &row, (1, 2))
}

fn world_with(lif: &str, make: Make, traffic: Traffic) -> BridgeWorld {
    let places = "locations: {rack: {node: n5}, l0: {node: n12}}\nparking: [n6, n13]\nload_time: 2\nunload_time: 2";
    let mut world = world_on(lif, &format!("{}\n{places}", two_rows().device_keys()), &["n6"], make, traffic);
    world.inspector.watch(two_rows().doorways());
    world.request(Action::Submit, &task("rack", STATION));
    world
}

/// Its one vehicle has the task of taking a shelf from the rack to the station.
fn building(make: Make, traffic: Traffic) -> BridgeWorld {
    world_with(&two_rows().to_lif(|_| None, |_| None), make, traffic)
}

impl BridgeWorld {
    fn count_sent(&self, action_type: &str) -> usize {
        self.sent("actions").filter(|action| action["actionType"] == action_type).count()
    }

    /// Runs until the vehicle has come to this node with the shelf.
    fn carry_to(&mut self, node_id: &str) {
        self.run_until(|world| {
            world.robots[0].vehicle.shelf.is_some() && world.robots[0].vehicle.last_node.0 == node_id
        });
    }

    fn enter_doorway(&mut self, device: &str) {
        self.run_until(|world| world.inspector.is_in_doorway(&world.robots[0].vehicle, device));
    }

    fn release_drop(&mut self) {
        self.run_until(|world| world.robots[0].vehicle.waiting_actions().any(|action| action["actionType"] == "drop"));
    }

    fn restart_bridge(&mut self) {
        self.bridge = None;
        self.start_bridge();
    }
}

#[test]
fn each_make_rides_the_lift_and_only_one_that_keeps_its_map_is_told_the_new_one() {
    for make in [USUAL, LINE_GUIDED, Make { keeps_map: true, ..USUAL }] {
        for traffic in TRAFFIC {
            println!("{make:?}, {traffic:?}");
            let mut world = building(make, traffic);
            world.carry_to("N0");
            assert_eq!(world.robots[0].status.level.as_deref(), Some("L1"));
            world.finish(TaskState::Delivered);
            assert_eq!(world.robots[0].status.level.as_deref(), Some("L2"));
            assert_eq!(world.count_sent("initPosition"), usize::from(make.keeps_map));
            assert_eq!((world.count_sent("cancelOrder"), &world.warnings[..]), (0, &[][..]));
            world.run_until(|world| world.devices.are_idle());
        }
    }
}

#[test]
fn a_bridge_that_restarts_brings_a_vehicle_out_of_a_doorway_or_the_cabin() {
    let moments: [fn(&mut BridgeWorld); 5] = [
        |world| world.enter_doorway(DOOR),
        |world| world.enter_doorway(LIFT),
        |world| world.carry_to("N14"),
        |world| {
            world.carry_to("N14");
            world.run_for(4);
        },
        |world| world.carry_to("N15"),
    ];
    for (number, reach_moment) in moments.into_iter().enumerate() {
        for (make, traffic) in [USUAL, Make { keeps_map: true, ..USUAL }]
            .into_iter()
            .flat_map(|make| TRAFFIC.map(|traffic| (make, traffic)))
        {
            println!("moment {number}, {make:?}, {traffic:?}");
            let mut world = building(make, traffic);
            reach_moment(&mut world);
            world.restart_bridge();
            world.run_for(4);
            assert!(
                [DOOR, LIFT]
                    .iter()
                    .all(|device| number > 1 || !world.inspector.is_in_doorway(&world.robots[0].vehicle, device))
            );
            world.finish(TaskState::Delivered);
            world.run_until(|world| world.devices.are_idle());
        }
    }
}

#[test]
fn a_vehicle_that_loses_its_order_in_the_cabin_before_it_has_the_new_map_rides_again() {
    let mut world = building(Make { keeps_map: true, ..USUAL }, Traffic::Own);
    world.carry_to("N15");
    world.robots[0].is_cut_off = true;
    world.tick();
    world.robots[0].is_cut_off = false;
    for is_manual in [true, false] {
        world.vehicle().is_manual = is_manual;
        world.tick();
    }
    assert_eq!(world.vehicle().map_id, "L1");
    world.finish(TaskState::Delivered);
}

#[test]
fn a_vehicle_that_waits_for_a_device_is_not_called_stuck() {
    for (device, waits_at) in [(DOOR, "N2"), (LIFT, "N0"), (STATION, "N12")] {
        let mut world = building(USUAL, Traffic::Own);
        world.devices.set_defect(device, Some(Defect::Jammed));
        world.carry_to(waits_at);
        for _ in 0..300 {
            world.run_for(1);
            assert!(world.flag().is_none_or(|reason| reason.contains(device)), "{:?}", world.flag());
        }
        assert!(world.flag().is_some() && world.robots[0].vehicle.shelf.is_some());
        world.devices.set_defect(device, None);
        world.finish(TaskState::Delivered);
        assert_eq!(world.warnings, [""; 0]);
    }
}

#[test]
fn a_drop_at_a_station_that_is_ready_is_released_before_the_vehicle_arrives() {
    for traffic in TRAFFIC {
        let mut world = building(USUAL, traffic);
        world.release_drop();
        assert_ne!(world.robots[0].vehicle.last_node.0, "N12");
    }
}

#[test]
fn a_station_that_withdraws_gets_no_load_until_it_is_ready_again() {
    for make in [USUAL, Make { senses_loads: false, ..LINE_GUIDED }] {
        for restarts in [false, true] {
            let mut world = building(make, Traffic::Own);
            world.release_drop();
            world.carry_to("N11");
            world.devices.set_defect(STATION, Some(Defect::Withdrawn));
            if restarts {
                world.restart_bridge();
            }
            world.run_for(30);
            assert!(world.robots[0].vehicle.shelf.is_some() && world.robots[0].vehicle.last_node.0 == "N12");
            world.devices.set_defect(STATION, None);
            world.finish(TaskState::Delivered);
        }
    }
}

#[test]
fn a_vehicle_that_waits_at_a_station_can_be_redirected_or_sent_back() {
    for (action, end, node) in
        [(Action::Update, TaskState::Delivered, "N9"), (Action::Cancel, TaskState::Cancelled, "N5")]
    {
        let mut world = building(USUAL, Traffic::Own);
        world.devices.set_defect(STATION, Some(Defect::Jammed));
        world.carry_to("N12");
        world.request(action, &task("rack", "n9"));
        world.finish(end);
        assert_eq!(world.shelves["t"], node);
        world.run_until(|world| world.devices.are_idle());
    }
}

#[test]
fn a_hold_stops_a_vehicle_at_once_and_outlasts_a_restart() {
    for (make, traffic) in [(USUAL, Traffic::Own), (Make { hides_pause: true, ..LINE_GUIDED }, Traffic::Node)] {
        let mut world = building(make, traffic);
        world.carry_to("N8");
        world.set_mode(FleetMode::Hold);
        world.run_for(1);
        let point = world.robots[0].vehicle.point;
        world.kill_scheduler();
        world.restart_bridge();
        world.run_for(40);
        world.start_scheduler();
        world.run_for(200);
        let robot = &world.robots[0];
        assert!(robot.vehicle.is_paused && robot.vehicle.point == point && point.x < 5.0);
        assert_eq!((robot.status.activity, world.flag()), (Activity::ToDropoff, None));
        world.set_mode(FleetMode::Run);
        world.finish(TaskState::Delivered);
        assert_eq!(["startPause", "stopPause"].map(|kind| world.count_sent(kind)), [1, 1]);
    }
}

#[test]
fn a_hold_lets_a_vehicle_clear_a_doorway_and_finish_its_pick() {
    for (make, device) in [(USUAL, DOOR), (LINE_GUIDED, DOOR), (USUAL, LIFT)] {
        let mut world = building(make, Traffic::Own);
        world.run_until(|world| world.robots[0].vehicle.running_action().is_some());
        world.set_mode(FleetMode::Hold);
        world.run_until(|world| world.robots[0].vehicle.is_paused);
        assert!(world.robots[0].vehicle.shelf.is_some());
        world.set_mode(FleetMode::Run);
        world.enter_doorway(device);
        world.set_mode(FleetMode::Hold);
        world.run_until(|world| world.robots[0].vehicle.is_paused);
        assert!(!world.inspector.is_in_doorway(&world.robots[0].vehicle, device));
        world.set_mode(FleetMode::Run);
        world.finish(TaskState::Delivered);
    }
}

#[test]
fn a_pause_of_the_vehicles_own_outlasts_a_hold() {
    let mut world = building(USUAL, Traffic::Own);
    world.carry_to("N4");
    (world.vehicle().is_paused, world.vehicle().is_paused_by_hand) = (true, true);
    for mode in [FleetMode::Run, FleetMode::Hold, FleetMode::Run] {
        world.set_mode(mode);
        world.run_for(10);
        assert!(world.robots[0].vehicle.is_paused && world.robots[0].status.activity == Activity::Paused);
    }
}

#[test]
fn an_evacuation_parks_a_vehicle_with_its_load_and_loses_no_task() {
    let moments: [(fn(&mut BridgeWorld), _); 3] = [
        (|world| world.carry_to("N4"), "N6"),
        (|world| world.carry_to("N15"), "N13"),
        (BridgeWorld::release_drop, "N13"),
    ];
    for ((reach_moment, bay), traffic) in
        moments.into_iter().flat_map(|moment| TRAFFIC.map(|traffic| (moment, traffic)))
    {
        println!("{bay}, {traffic:?}");
        let mut world = building(Make { senses_loads: false, ..USUAL }, traffic);
        reach_moment(&mut world);
        world.set_mode(FleetMode::Evacuate);
        world.carry_to(bay);
        world.restart_bridge();
        world.run_for(200);
        let robot = &world.robots[0];
        assert_eq!(
            (&*robot.vehicle.last_node.0, robot.status.activity, world.flag()),
            (bay, Activity::ToDropoff, None)
        );
        world.set_mode(FleetMode::Run);
        world.finish(TaskState::Delivered);
    }
}

#[test]
fn an_evacuation_takes_back_a_pick_that_is_released() {
    for traffic in TRAFFIC {
        let mut world = building(USUAL, traffic);
        world.run_until(|world| world.robots[0].vehicle.waiting_actions().any(|action| action["actionType"] == "pick"));
        world.set_mode(FleetMode::Evacuate);
        world.run_for(100);
        let vehicle = &world.robots[0].vehicle;
        assert_eq!((&*vehicle.last_node.0, &vehicle.shelf), ("N6", &None));
        world.set_mode(FleetMode::Run);
        world.finish(TaskState::Delivered);
    }
}

#[test]
fn an_action_of_the_layout_that_fails_is_tried_again_and_then_named() {
    let on_node = two_rows().to_lif(|node| (node == 9).then(|| required(NODE_ACTION)), |_| None);
    let on_lane = two_rows().to_lif(|_| None, |lane| (lane == (9, 10)).then(|| required(EDGE_ACTION)));
    for (lif, name) in [(on_node, NODE_ACTION), (on_lane, EDGE_ACTION)] {
        let mut world = world_with(&lif, USUAL, Traffic::Own);
        world.carry_to("N8");
        world.vehicle().fails_next_action = true;
        world.finish(TaskState::Delivered);
        assert!(matches!(&world.warnings[..], [line] if line.contains(name)), "{:?}", world.warnings);

        let mut world = world_with(&lif, USUAL, Traffic::Own);
        world.carry_to("N8");
        for _ in 0..600 {
            world.vehicle().fails_next_action = true;
            world.tick();
        }
        assert!(world.flag().is_some_and(|reason| reason.contains(name)), "{:?}", world.flag());
        assert!(world.robots[0].vehicle.point.x < 9.0);
    }
}

#[test]
fn an_action_of_the_layout_runs_once_for_each_visit_beside_the_pick() {
    let lif = two_rows().to_lif(|node| [4, 5].contains(&node).then(|| required(NODE_ACTION)), |_| None);
    let mut world = world_with(&lif, USUAL, Traffic::Own);
    world.finish(TaskState::Delivered);
    let base = world.sent("nodes").filter(|node| node["released"] == true);
    let actions: Vec<&Value> =
        base.flat_map(|node| list(&node["actions"])).map(|action| &action["actionType"]).collect();
    assert_eq!(actions, [NODE_ACTION, NODE_ACTION, "pick", NODE_ACTION, "drop"]);
}

#[test]
fn a_vehicle_that_has_rebooted_where_no_reentry_is_allowed_waits_to_be_put_on_a_node() {
    let rule = json!([{"vehicleTypeId": "any", "reentryAllowed": false}]);
    let lif = two_rows().to_lif(|_| None, |lane| [(3, 4), (4, 3)].contains(&lane).then(|| rule.clone()));
    let mut world = world_with(&lif, USUAL, Traffic::Own);
    world.carry_to("N4");
    world.run_for(2);
    world.vehicle().reboot();
    let point = world.vehicle().point;
    world.run_for(60);
    assert!(world.flag().is_some_and(|reason| reason.contains("allows no reentry")), "{:?}", world.flag());
    assert_eq!(world.vehicle().point, point);
    world.vehicle().point = Point { x: 12.0, y: 0.0 };
    world.finish(TaskState::Delivered);
}
