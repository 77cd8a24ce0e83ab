//! One small floor for each thing that is promised of doors, lifts and blocks, and of stopping the fleet.

use serde_json::json;

use super::building::Trouble;
use super::sketches::{RING, fleet, on_grid};
use super::world::TrafficWorld;
use crate::model::Millis;
use crate::protocol::{FleetMode, Need};
use crate::sim::harness::World;
use crate::sim::harness::floors::{FloorPlan, warehouse_on};
use crate::site::{Closure, Part};

/// It lies across the cell at column 8 of the top row of three.
const DOOR: &str = "doors: {gate: {area: [[8, 2], [9, 3]], open_time: 4}}";
const CORRIDOR: [&str; 3] = ["a.............b", ".@@@@@@@@@@@@@.", ".@@@@@@@@@@@@@."];
const LOOP: [&str; 3] = ["a.............b", ".@@@@@@@@@@@@@.", "..............."];

impl TrafficWorld {
    fn building(&mut self) -> &mut super::building::Building {
        self.building.as_mut().unwrap()
    }

    fn claims(&self) -> Vec<(String, Need)> {
        let claims = self.building.iter().flat_map(|building| &building.state.claims);
        claims.map(|(claim, _)| (claim.device.clone(), claim.need.clone())).collect()
    }

    fn trouble(&mut self, device: &str, trouble: Trouble) {
        let now = self.now;
        assert!(self.building().begin_trouble(device, trouble, now));
    }

    fn level(&self, robot: usize) -> u32 {
        self.robots[robot].body.position().level
    }
}

/// On each level, a lane from `a` over `b` and `c` into the cabin, and a bay `d` beside `b`. Those of `L2` are capitals.
fn with_lift(starts: &str, more: &str) -> TrafficWorld {
    let plan = FloorPlan::sketch(&[(0.0, 0.0), (4.0, 0.0), (8.0, 0.0), (4.0, 3.0), (11.0, 0.0)], "a-b b-c b-d c-e");
    let level = |names: &str| {
        plan.to_rmf_level(|node| names.get(node..=node).map_or(json!({"lift": "lift"}), |name| json!({"name": name})))
    };
    let map = json!({"levels": {"L1": level("abcd"), "L2": level("ABCD"), "L3": level("wxyz")}});
    TrafficWorld::new(warehouse_on(&map.to_string(), &format!("lift_time: 10\n{more}\n{}", fleet(starts))), 0)
}

#[test]
fn a_door_is_asked_so_early_that_an_agv_need_not_stop_and_is_let_go_behind_it() {
    let mut world = on_grid(&CORRIDOR, "a", DOOR);
    world.send("b");
    let began = world.now;
    world.run_until(|world| world.point(0).x > 10.5);
    assert_eq!(world.claims(), []);
    world.finish();
    assert!((world.now - began).seconds() < 14.6);
}

#[test]
fn an_agv_waits_before_a_door_that_is_shut_or_silent_and_goes_on_when_that_works() {
    for trouble in [Trouble::Jammed, Trouble::Silent] {
        let mut world = on_grid(&CORRIDOR, "a", DOOR);
        world.trouble("gate", trouble);
        world.send("b");
        world.run_for(200);
        assert!(world.point(0).x <= 7.5);
        assert_eq!(world.claims(), [("gate".into(), Need::Open)]);
        world.building().mend("gate");
        assert!(world.finish() < 20.0);
    }
}

#[test]
fn an_agv_takes_another_way_if_a_door_stays_shut_or_is_closed() {
    let mut world = on_grid(&LOOP, "a", DOOR);
    world.trouble("gate", Trouble::Jammed);
    world.send("b");
    world.finish();
    assert_eq!(world.claims(), []);

    let mut world = on_grid(&LOOP, "a", DOOR);
    world.node.control.set_closures(&[Closure::new(None, Part::Device("gate".into())).unwrap()]);
    world.send("b");
    world.run_until(|world| world.point(0).y < 1.0 || !world.claims().is_empty());
    assert_eq!(world.claims(), []);
}

#[test]
fn no_agv_enters_a_doorway_that_it_cannot_leave() {
    let mut world = on_grid(&["ab..........cd", "@@@@@@@@@@@@@@", "@@@@@@@@@@@@@@"], "ba", DOOR);
    world.send("dc");
    world.run_until(|world| world.point(0).x > 9.5);
    world.stall(0, 7);
    world.run_for(6);
    assert_eq!(world.point(1).x, 7.5);
    world.finish();
}

#[test]
fn an_automatic_door_is_not_asked() {
    let mut world = on_grid(&CORRIDOR, "a", "doors: {gate: {area: [[8, 2], [9, 3]], automatic: true}}");
    world.send("b");
    assert!(world.finish() < 14.6);
    assert_eq!(world.claims(), []);
}

#[test]
fn a_lift_comes_empty_and_passes_a_level_without_stopping() {
    let mut world = with_lift("w", "");
    world.send("a");
    world.run_until(|world| !world.claims().is_empty());
    assert_eq!(world.claims(), [("lift".into(), Need::Level("L3".into()))]);
    world.run_until(|world| world.claims() == [("lift".into(), Need::Level("L1".into()))]);
    assert_eq!(world.level(0), 2);
    world.finish();
    // It comes up in 20 s while the AGV drives 8 m, and goes down in 20 s. That leaves 3 m and 11 m to drive.
    assert!((54.0..57.0).contains(&world.now.seconds()), "{}", world.now);
}

#[test]
fn an_agv_that_waits_for_a_lift_leaves_room_for_the_one_that_comes_out() {
    let mut world = with_lift("cC", "");
    world.send("Aa");
    world.finish();
}

#[test]
fn an_agv_leaves_a_lift_in_fire_mode_where_that_opens() {
    let mut world = with_lift("C", "");
    world.send("w");
    world.run_until(|world| world.claims() == [("lift".into(), Need::Level("L3".into()))]);
    world.run_for(1);
    world.trouble("lift", Trouble::Fire);
    world.run_until(|world| world.level(0) == 0 && world.point(0).x <= 8.0);
    world.run_for(100);
    assert!(world.point(0).x <= 8.0);
    world.building().mend("lift");
    world.finish();
}

#[test]
fn a_claim_outlasts_the_scheduler_and_traffic_control() {
    let mut world = on_grid(&CORRIDOR, "a", DOOR);
    world.send("b");
    world.run_until(|world| world.point(0).x > 8.4);
    world.stall(0, 30);
    world.robots[0].silent_until = world.robots[0].stalled_until;
    let now = world.now;
    world.building().restart_scheduler(now);
    world.restart_control();
    while world.point(0).x < 9.4 {
        world.tick();
        assert_eq!(world.claims(), [("gate".into(), Need::Open)], "at {}", world.now);
    }
    world.finish();
    assert_eq!(world.claims(), []);
}

#[test]
fn on_hold_nothing_more_is_granted_or_asked_and_nobody_is_taken_for_stuck() {
    let mut world = on_grid(&RING, "ba", "");
    world.send("ed");
    world.run_for(2);
    world.node.control.set_mode(FleetMode::Hold);
    world.stall(1, 60);
    world.run_for(50);
    assert!(world.point(0).x < 6.0);
    assert_eq!(world.hindrances(), []);
    world.node.control.set_mode(FleetMode::Run);
    world.finish();
}

#[test]
fn in_an_evacuation_an_agv_leaves_its_cabin_and_no_other_calls_the_lift() {
    let mut world = with_lift("cw", "");
    world.send("Aa");
    world.run_until(|world| world.claims() == [("lift".into(), Need::Level("L2".into()))]);
    world.run_for(1);
    world.node.control.set_mode(FleetMode::Evacuate);
    world.run_until(|world| world.has_arrived(0));
    for _ in 0..100 {
        world.run_for(1);
        assert_eq!((world.claims(), world.level(1)), (Vec::new(), 2));
    }
    world.node.control.set_mode(FleetMode::Run);
    world.finish();
}

#[test]
fn an_agv_that_is_lost_in_a_doorway_keeps_that_door_and_no_lift() {
    let mut world = with_lift("aD", "doors: {gate: {lanes: [[a, b]], open_time: 1}}");
    world.send("A ");
    world.run_until(|world| world.point(0).x > 1.0 && world.claims().len() == 2);
    world.robots[0].stalled_until = Millis::NEVER;
    world.robots[0].silent_until = Millis::NEVER;
    world.restart_control();
    world.run_for(10);
    assert_eq!(world.claims(), [("gate".into(), Need::Open)]);
}

#[test]
fn in_an_evacuation_an_agv_that_has_lost_its_way_before_a_cabin_is_led_away_from_it() {
    let mut world = with_lift("c", "");
    world.send("A");
    world.run_until(|world| world.point(0).x > 10.0);
    world.robots[0].body.restart();
    world.restart_control();
    world.node.control.set_mode(FleetMode::Evacuate);
    world.run_for(60);
    assert!(world.robots[0].body.track.path.iter().all(|at| at.point.x < 10.5) && world.point(0).x <= 8.0);
    assert_eq!(world.claims(), []);
}

#[test]
fn a_door_on_two_lanes_stays_claimed_for_an_agv_that_stands_between_them() {
    let mut world = with_lift("a", "doors: {gate: {lanes: [[a, b], [b, c], [b, d]]}}");
    world.send("b");
    world.finish();
    world.run_for(30);
    assert_eq!(world.claims(), [("gate".into(), Need::Open)]);
}
