//! One small floor for each thing that traffic control promises to a sound fleet.

use super::sketches::{on_graph, on_grid};
use super::world::TrafficWorld;
use crate::model::Millis;
use crate::protocol::{Assignment, OrderKind, PlannedOrder};
use crate::sim::harness::World;
use crate::sim::harness::floors::warehouse_on;

#[test]
fn idle_agvs_come_out_of_a_dead_end_for_one_that_needs_its_far_end() {
    let mut world = on_grid(&["..@@@@", "a..bcd", "..@@@@"], "abcd", "");
    world.send("d   ");
    world.finish();
}

#[test]
fn two_agvs_swap_the_ends_of_a_corridor_by_its_one_bay() {
    let mut world = on_grid(&["a......b", "@@.@@@@@"], "ab", "");
    world.send("ba");
    world.run_until(|world| world.has_arrived(0) || world.has_arrived(1));
    world.finish();
}

#[test]
fn an_agv_arrives_on_a_floor_with_one_free_cell() {
    let mut world = on_grid(&["abc", "def", "gh."], "abcdefgh", "");
    world.send("h       ");
    world.finish();
}

#[test]
fn an_agv_closes_up_to_the_one_ahead_and_brakes_in_time() {
    let mut world = on_grid(&["ab.........cd"], "ba", "acceleration: 0.5");
    world.send("dc");
    world.run_until(|world| world.point(0).x > 5.2);
    world.stall(0, 7);
    world.run_for(6);
    assert!((0.74..0.82).contains(&world.point(0).distance(world.point(1))));
    world.finish();
    let path = &world.robots[1].body.track.path;
    let at = |seconds: f64| {
        let pair = path.windows(2).find(|pair| pair[1].seconds >= seconds).unwrap();
        pair[0].point.towards(pair[1].point, (seconds - pair[0].seconds) / (pair[1].seconds - pair[0].seconds)).x
    };
    for tenths in 5..(10.0 * path.last().unwrap().seconds) as u32 - 5 {
        let seconds = f64::from(tenths) / 10.0;
        let acceleration = (at(seconds + 0.5) - 2.0 * at(seconds) + at(seconds - 0.5)) / 0.25;
        assert!(acceleration.abs() < 0.55, "{acceleration} at {seconds} s");
    }
}

#[test]
fn where_turns_take_time_a_way_has_few() {
    let mut world = on_grid(&["a.....", "......", "......", ".....b"], "a", "acceleration: 1\nturn_speed: 1");
    world.send("b");
    // Eight metres, two runs from standstill to standstill, and one right angle.
    let least = 8.0 + 2.0 + std::f64::consts::FRAC_PI_2;
    assert!((least..least + 0.6).contains(&world.finish()));
}

#[test]
fn a_two_way_lane_takes_one_agv_at_a_time_and_a_one_way_lane_several() {
    for (lanes, most) in [("a-b b-c c-d d-e", 1), ("a-b b>c c-d d-e e>a", 2)] {
        let mut world = on_graph(&[(-2.0, 0.0), (0.0, 0.0), (10.0, 0.0), (12.0, 0.0), (12.0, 9.0)], lanes, "ba");
        world.send("ed");
        let mut most_seen = 0;
        while !world.all_have_arrived() {
            world.run_for(1);
            most_seen = most_seen.max((0..2).filter(|&robot| (0.01..9.99).contains(&world.point(robot).x)).count());
        }
        assert_eq!(most_seen, most);
    }
}

#[test]
fn agvs_take_turns_on_lanes_that_cross_or_lie_side_by_side() {
    let cross = [(0.0, 0.0), (8.0, 8.0), (8.0, 0.0), (0.0, 8.0)];
    let side_by_side = [(0.0, 0.0), (8.0, 0.0), (12.0, 2.0), (-4.0, -0.6)];
    for points in [cross, side_by_side] {
        let mut world = on_graph(&points, "a-b c-d", "ac");
        world.send("bd");
        world.run_until(|world| world.has_arrived(0) || world.has_arrived(1));
        let first = usize::from(world.has_arrived(1));
        world.robots[first].goal = None;
        world.finish();
    }
}

#[test]
fn agvs_on_different_levels_pass_over_each_other_and_a_lift_takes_its_time() {
    let level = |name: &str| {
        format!(
            "  {name}:\n    vertices: [[0, 0, {{name: {name}_west}}], [6, 0, {{name: {name}_east}}], [8, 0, {{lift: l}}]]\n    \
             lanes: [[0, 1, {{}}], [1, 0, {{}}], [1, 2, {{}}], [2, 1, {{}}]]\n"
        )
    };
    let map = format!("levels:\n{}{}", level("low"), level("high"));
    let yaml =
        "lift_time: 20\nlifts: {l: {automatic: true}}\nagvs: [{id: one, at: low_west}, {id: two, at: high_east}]";
    let mut world = TrafficWorld::new(warehouse_on(&map, yaml), 0);
    world.robots[0].goal = Some("low_east".into());
    world.robots[1].goal = Some("high_west".into());
    assert!(world.finish() < 6.5);
    world.robots[0].goal = Some("high_east".into());
    assert!((24.0..25.0).contains(&world.finish()));
}

#[test]
fn an_idle_agv_leaves_a_port_in_time_for_the_next() {
    let mut world = on_grid(&["a.........", "@@@@@@@...", "@@@@@@@@b@"], "ab", "");
    world.send("b ");
    assert!(world.finish() < 10.5);
}

#[test]
fn with_an_assignment_the_way_to_the_dropoff_is_cleared_during_loading() {
    let loaded_trip = |has_assignment: bool| {
        let mut world = on_grid(&["..@@@@@@@@", "a........b", "..@@@@@@@@"], "ab", "load_time: 12");
        if has_assignment {
            assign(&mut world, "agv0", ["a", "b"], Millis::ZERO);
        }
        world.send("a ");
        world.run_for(12);
        world.send("b ");
        world.finish()
    };
    assert!(loaded_trip(true) < 9.5);
    assert!(loaded_trip(false) > 17.0);
}

#[test]
fn an_agv_that_will_soon_load_where_it_stands_is_driven_round_unless_its_place_is_needed() {
    let is_moved = |pause: i64, other_goal: &str| {
        let mut world = on_grid(&["a...b....c", ".@@@@@@@@.", ".........."], "ab", "");
        world.send(" b");
        world.run_for(2);
        world.send("  ");
        let (place, start) = (world.point(1), world.now + Millis::from_whole_seconds(pause));
        assign(&mut world, "agv1", ["b", "a"], start);
        world.run_for(1);
        world.send(other_goal);
        world.run_for(6);
        world.point(1) != place
    };
    assert!(!is_moved(14, "c"));
    assert!(is_moved(60, "c"));
    assert!(is_moved(14, "b"));
}

#[test]
fn at_a_dead_end_an_agv_goes_before_one_that_was_planned_first_but_is_held_up() {
    let rows = ["a..............b", "................", "@@@@@@@@.@@@@@@@", "@@@@@@@@c@@@@@@@"];
    let mut world = on_grid(&rows, "ab", "load_time: 6");
    world.send("c ");
    world.run_for(1);
    world.send("cc");
    world.stall(0, 4);
    assert!(world.run_until(|world| world.has_arrived(1)) < 12.0);
}

fn assign(world: &mut TrafficWorld, agv: &str, [pickup, dropoff]: [&str; 2], start: Millis) {
    let (kind, started) = (OrderKind::Transport("t".into()), start <= world.now);
    let order = PlannedOrder { kind, pickup: pickup.into(), dropoff: dropoff.into(), start, finish: start, started };
    world.node.control.take_assignment(&Assignment { agv_id: agv.into(), orders: [order].into(), stamp: Millis::ZERO });
}
