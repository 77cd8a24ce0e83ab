//! One small floor for each thing that can go wrong.

use super::sketches::{RING, fleet, on_grid};
use crate::input::Scenario;
use crate::model::{Millis, Point};
use crate::sim::harness::World;
use crate::sim::harness::floors::{grid_map, warehouse_on};
use crate::testing::scenario_on;
use crate::traffic::{BadRequest, Hindrance, Refusal, TrafficControl, WayRequest};

#[test]
fn an_agv_that_never_reported_is_driven_round_and_joins_when_it_comes() {
    let mut world = on_grid(&RING, "ac", "");
    world.robots[1].silent_until = Millis::from_whole_seconds(60);
    world.send("eb");
    assert!(world.run_until(|world| world.has_arrived(0)) < 20.0);
    assert_eq!(world.hindrances(), [Hindrance::NeverReported]);
    world.finish();
}

#[test]
fn agvs_turn_back_from_one_that_has_broken_down_in_front_of_them() {
    for is_silent in [false, true] {
        let mut world = on_grid(&RING, "ba", "");
        world.send("ed");
        world.run_until(|world| world.point(0).x > 4.8);
        world.robots[0].stalled_until = Millis::NEVER;
        world.robots[0].silent_until = if is_silent { Millis::NEVER } else { Millis::ZERO };
        assert!(world.run_until(|world| world.has_arrived(1)) < 35.0);
        assert_eq!(world.hindrances(), [if is_silent { Hindrance::Silent } else { Hindrance::Stalled }]);
    }
}

#[test]
fn a_driver_that_restarts_goes_on_and_so_does_an_agv_that_was_carried_elsewhere() {
    let mut world = on_grid(&RING, "a", "");
    world.send("e");
    world.run_for(3);
    world.robots[0].body.restart();
    world.run_for(3);
    assert!(world.point(0).x > 5.0);
    world.robots[0].body.point = Point { x: 4.3, y: 0.6 };
    world.stall(0, 2);
    world.finish();
    assert_eq!(world.point(0), Point { x: 9.5, y: 2.5 });
    let is_in_wall = |point: Point| (0.9..9.1).contains(&point.x) && (0.9..2.1).contains(&point.y);
    assert!(!world.robots[0].body.track.path.iter().any(|at| is_in_wall(at.point)));
}

#[test]
fn a_new_traffic_control_takes_over_a_fleet_that_is_driving() {
    let mut world = on_grid(&RING, "ba", "acceleration: 1");
    world.send("ed");
    world.run_for(4);
    world.restart_control();
    assert!(world.finish() < 12.0);
}

#[test]
fn a_clock_that_is_set_back_holds_nobody_up() {
    let mut world = on_grid(&RING, "a", "");
    world.run_for(500);
    world.now = Millis::ZERO;
    world.send("e");
    assert!(world.finish() < 9.5);
}

#[test]
fn a_bad_request_is_named() {
    let mut world = on_grid(&RING, "a", "");
    let good = world.robots[0].body.request(Some("e"));
    let mut take = |request| world.node.control.take_request(&request, Millis::ZERO).unwrap_err();
    assert_eq!(take(WayRequest { agv_id: "x".into(), ..good.clone() }), BadRequest::UnknownAgv("x".into()));
    let nowhere = Point { x: f64::NAN, y: 0.0 };
    assert_eq!(take(WayRequest { point: nowhere, ..good.clone() }), BadRequest::NoPosition("agv0".into()));
    assert_eq!(take(WayRequest { goal: Some("z".into()), ..good }), BadRequest::UnknownGoal("agv0".into(), "z".into()));
}

#[test]
fn what_cannot_be_served_is_refused_by_name() {
    let refusal = |yaml: &str| TrafficControl::new(warehouse_on(&grid_map(2, 1, |_, _| true), yaml), 1).err();
    let agvs = |starts| format!("locations: {{a: {{cell: [0, 0]}}}}\n{}", fleet(starts));
    assert_eq!(refusal(&agvs("aa")), Some(Refusal::Full(2)));
    assert_eq!(refusal(&agvs("aaa")), Some(Refusal::NoRoom { agv: "agv2".into(), at: "a".into() }));
    assert_eq!(refusal("robot_radius: 0.5"), Some(Refusal::CellsTooSmall { side: 1.0, radius: 0.5 }));
    let matrix = Scenario::parse("matrix: {locations: [a], seconds: [[0]]}").unwrap().warehouse;
    assert_eq!(TrafficControl::new(matrix, 1).err(), Some(Refusal::NoFloor));

    // A wall with a door of 0.9 m, which an AGV fits through, but which lies across two cells.
    let folder = tempfile::tempdir().unwrap();
    let is_wall = |pixel: usize| pixel % 64 == 42 && !(12..21).contains(&(pixel / 64));
    let pixels = (0..64 * 32).map(|pixel| if is_wall(pixel) { 0 } else { 255 });
    std::fs::write(folder.path().join("a.pgm"), b"P5 64 32 255\n".iter().copied().chain(pixels).collect::<Vec<u8>>())
        .unwrap();
    let map = "image: a.pgm\nresolution: 0.1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.25";
    std::fs::write(folder.path().join("a.yaml"), map).unwrap();
    let places = "locations: {a: {x: 1, y: 1}, b: {x: 2, y: 2}, store: {x: 5.9, y: 1.6}}";
    let refusal = TrafficControl::new(scenario_on(&folder.path().join("a.yaml"), places).unwrap().warehouse, 1).err();
    assert_eq!(refusal, Some(Refusal::OutOfReach(vec!["store".into()])));
}
