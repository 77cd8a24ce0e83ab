//! What a traffic control that begins anew knows of the AGVs that it does not hear. Each tick checks that none touch.

use std::sync::Arc;

use super::sketches::{RING, on_grid};
use super::world::TrafficWorld;
use crate::model::{Agv, Millis, Point};
use crate::sim::harness::World;
use crate::site::Warehouse;
use crate::traffic::Hindrance;

const AISLE: [&str; 2] = ["ab...c..de", ".@@@@@@@@."];

/// The first AGV falls silent on its way along the top row, and the second stands behind it.
fn with_a_silent_agv(rows: &[&str]) -> TrafficWorld {
    let mut world = on_grid(rows, "ba", "");
    world.send("e ");
    world.run_until(|world| world.point(0).x > 4.8);
    world.robots[0].silent_until = Millis::NEVER;
    world.robots[0].stalled_until = Millis::NEVER;
    world
}

fn with_agvs(world: &TrafficWorld, agvs: Vec<Agv>) -> Arc<Warehouse> {
    Arc::new(Warehouse { agvs, ..Warehouse::clone(&world.warehouse) })
}

#[test]
fn a_silent_agv_keeps_its_place_and_its_grant_over_restarts() {
    for drives_on in [false, true] {
        let mut world = with_a_silent_agv(&RING);
        for _ in 0..2 {
            world.restart_control();
            world.run_for(5);
        }
        world.send("ed");
        assert!(world.run_until(|world| world.has_arrived(1)) > 12.0, "it has not gone round");
        assert_eq!(world.hindrances(), [Hindrance::Silent]);

        // Nobody stands there, but the silent one has been granted it.
        world.send("ec");
        world.run_for(20);
        world.robots[0].stalled_until = if drives_on { world.now } else { Millis::NEVER };
        world.run_for(20);
        assert!(world.point(1).x > 7.0 && drives_on == (world.point(0).x > 6.0));

        (world.robots[0].silent_until, world.robots[0].stalled_until) = (world.now, world.now);
        world.finish();
    }
}

#[test]
fn an_agv_that_reports_once_more_after_a_restart_still_keeps_the_grant_that_it_has_not_given_up() {
    let mut world = with_a_silent_agv(&RING);
    world.send("ed");
    world.run_until(|world| world.has_arrived(1));
    world.restart_control();
    for _ in 0..20 {
        world.node.control.take_request(&world.robots[0].body.request(Some("e")), world.now).unwrap();
        world.tick();
    }
    world.send("ec");
    world.run_for(20);
    world.robots[0].stalled_until = world.now;
    world.run_for(5);
    assert!(world.point(0).x > 6.0 && world.point(1).x > 7.0);
}

#[test]
fn a_silent_agv_bars_its_aisle_until_it_is_removed_and_joins_when_it_is_back() {
    for restarts_first in [false, true] {
        let mut world = with_a_silent_agv(&AISLE);
        if restarts_first {
            world.restart_control();
        }
        world.send(" d");
        world.run_for(30);
        assert!(!world.has_arrived(1));
        world.removed.insert("agv0".into());
        world.run_until(|world| world.has_arrived(1));

        // It is not taken to stand at its start either, although nobody says any more that it is gone.
        world.robots[0].body.point = Point { x: 9.5, y: 0.5 };
        world.removed.clear();
        world.restart_control();
        world.send(" a");
        world.run_until(|world| world.has_arrived(1));
        assert_eq!(world.hindrances(), [Hindrance::Removed]);

        world.robots[0].body.restart();
        (world.robots[0].silent_until, world.robots[0].stalled_until) = (world.now, world.now);
        world.send("ca");
        world.finish();
    }
}

#[test]
fn an_agv_that_is_said_to_be_removed_keeps_its_place_if_it_has_reported_since() {
    let mut world = on_grid(&AISLE, "ca", "");
    world.robots[0].stalled_until = Millis::NEVER;
    world.removed.insert("agv0".into());
    world.run_for(2);
    world.robots[0].silent_until = Millis::NEVER;
    world.send(" d");
    world.run_for(30);
    assert!(world.point(1).x < 5.0);
}

#[test]
fn an_agv_that_the_scenario_does_not_list_is_driven_round() {
    for was_listed in [true, false] {
        let mut world = if was_listed { with_a_silent_agv(&RING) } else { on_grid(&RING, "ca", "") };
        world.node.restart(&with_agvs(&world, world.warehouse.agvs[1..].into()), world.now.0 as u64 * 1_000);
        world.send(" d");
        assert!(world.run_until(|world| world.has_arrived(1)) > 12.0);
        assert_eq!(world.hindrances(), [Hindrance::Unlisted]);

        world.robots[0].silent_until = Millis::NEVER;
        world.removed.insert("agv0".into());
        world.send(" c");
        world.run_until(|world| world.has_arrived(1));
        assert_eq!(world.hindrances(), []);
    }
}

#[test]
fn an_agv_that_is_renamed_leaves_no_place_behind() {
    let mut world = on_grid(&AISLE, "c", "");
    world.run_for(2);
    world.warehouse = with_agvs(&world, vec![Agv { id: "new".into(), ..world.warehouse.agvs[0].clone() }]);
    world.robots = TrafficWorld::new(world.warehouse.clone(), 0).robots;
    world.restart_control();
    for goal in ["e", "a"] {
        world.send(goal);
        world.finish();
    }
}

#[test]
fn no_grant_goes_out_that_cannot_be_stored() {
    let mut world = on_grid(&AISLE, "a", "");
    world.run_for(2);
    world.node.disk.is_broken = true;
    world.send("e");
    world.run_for(5);
    assert_eq!(world.point(0).x, 0.5);
    world.node.disk.is_broken = false;
    world.finish();
}
