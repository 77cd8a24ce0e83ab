//! One small floor for each thing that traffic control promises.

use super::layouts::{Graph, grid_map};
use super::world::{World, warehouse_at, warehouse_on};
use crate::input::Scenario;
use crate::model::{Millis, Point};
use crate::testing::public_data;
use crate::traffic::{BadRequest, Hindrance, Refusal, TrafficControl, WayRequest};

/// Each letter is a location. An AGV starts at each of `starts`.
fn on_grid(rows: &[&str], starts: &str, more: &str) -> World {
    let cells = rows
        .iter()
        .enumerate()
        .flat_map(|(row, text)| text.chars().enumerate().map(move |(at, letter)| (at, row, letter)));
    let locations = cells
        .filter(|cell| cell.2.is_alphabetic())
        .map(|(column, row, name)| format!("{name}: {{cell: [{column}, {row}]}}"));
    let yaml = format!("locations: {{{}}}\n{}\n{more}", locations.collect::<Vec<_>>().join(", "), fleet(starts));
    let plain: Vec<String> = rows.iter().map(|row| row.replace(char::is_alphabetic, ".")).collect();
    World::new(warehouse_on("floor.map", &grid_map(&plain), &yaml))
}

/// The nodes are the locations `a`, `b` and so on. A lane is two of their letters, with `-` or `>` between them.
fn on_graph(points: &[(f64, f64)], lanes: &str, starts: &str) -> World {
    let mut graph = Graph { points: points.iter().map(|&(x, y)| Point { x, y }).collect(), lanes: Vec::new() };
    for lane in lanes.split(' ').map(str::as_bytes) {
        let (from, to) = (usize::from(lane[0] - b'a'), usize::from(lane[2] - b'a'));
        if lane[1] == b'-' { graph.join(from, to) } else { graph.lanes.push((from, to)) }
    }
    let locations: Vec<_> =
        ('a'..).zip(0..points.len()).map(|(name, node)| format!("{name}: {{node: {node}}}")).collect();
    let yaml = format!("locations: {{{}}}\n{}", locations.join(", "), fleet(starts));
    World::new(warehouse_on("floor.geojson", &graph.to_geojson(|| 0.0), &yaml))
}

fn fleet(starts: &str) -> String {
    let agvs: Vec<_> = starts.chars().enumerate().map(|(agv, at)| format!("{{id: agv{agv}, at: {at}}}")).collect();
    format!("agvs: [{}]", agvs.join(", "))
}

impl World {
    /// One letter for each AGV, or a space for no goal.
    fn send(&mut self, goals: &str) {
        for (robot, goal) in self.robots.iter_mut().zip(goals.chars()) {
            robot.goal = (goal != ' ').then(|| goal.into());
        }
    }

    /// Gives the seconds that it took.
    fn run_until(&mut self, is_done: impl Fn(&Self) -> bool) -> f64 {
        let began = self.now;
        while !is_done(self) {
            self.tick();
            assert!(self.now - began < Millis::from_whole_seconds(600), "it never gets there");
        }
        (self.now - began).seconds()
    }

    fn run_for(&mut self, seconds: i64) {
        let end = self.now + Millis::from_whole_seconds(seconds);
        self.run_until(|world| world.now >= end);
    }

    fn all_have_arrived(&self) -> bool {
        (0..self.robots.len()).all(|robot| self.robots[robot].goal.is_none() || self.has_arrived(robot))
    }

    fn hindrances(&self) -> Vec<Hindrance> {
        self.control.hindrances().map(|(_, hindrance)| hindrance).collect()
    }
}

const RING: [&str; 3] = ["ab...c..de", ".@@@@@@@@.", ".........."];

#[test]
fn idle_agvs_come_out_of_a_dead_end_for_one_that_needs_its_far_end() {
    let mut world = on_grid(&["..@@@@", "a..bcd", "..@@@@"], "abcd", "");
    world.send("d   ");
    world.run_until(World::all_have_arrived);
}

#[test]
fn two_agvs_swap_the_ends_of_a_corridor_by_its_one_bay() {
    let mut world = on_grid(&["a......b", "@@.@@@@@"], "ab", "");
    world.send("ba");
    world.run_until(|world| world.has_arrived(0) || world.has_arrived(1));
    world.run_until(World::all_have_arrived);
}

#[test]
fn an_agv_arrives_on_a_floor_with_one_free_cell() {
    let mut world = on_grid(&["abc", "def", "gh."], "abcdefgh", "");
    world.send("h       ");
    world.run_until(World::all_have_arrived);
}

#[test]
fn an_agv_that_never_reported_is_driven_round_and_joins_when_it_comes() {
    let mut world = on_grid(&RING, "ac", "");
    world.robots[1].silent_until = Millis::from_whole_seconds(60);
    world.send("eb");
    assert!(world.run_until(|world| world.has_arrived(0)) < 20.0);
    assert_eq!(world.hindrances(), [Hindrance::NeverReported]);
    world.run_until(World::all_have_arrived);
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
fn an_agv_closes_up_to_the_one_ahead_and_brakes_in_time() {
    let mut world = on_grid(&["ab.........cd"], "ba", "acceleration: 0.5");
    world.send("dc");
    world.run_until(|world| world.point(0).x > 5.2);
    world.robots[0].stalled_until = world.now + Millis::from_whole_seconds(7);
    world.run_for(6);
    assert!((0.74..0.82).contains(&world.point(0).distance(world.point(1))));
    world.run_until(World::all_have_arrived);
    let path = world.robots[1].vehicle.path();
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
    assert!((least..least + 0.6).contains(&world.run_until(World::all_have_arrived)));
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
        world.run_until(World::all_have_arrived);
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
    let yaml = "lift_time: 20\nagvs: [{id: one, at: low_west}, {id: two, at: high_east}]";
    let mut world = World::new(warehouse_on("floor.yaml", &map, yaml));
    world.has_levels = true;
    world.robots[0].goal = Some("low_east".into());
    world.robots[1].goal = Some("high_west".into());
    assert!(world.run_until(World::all_have_arrived) < 6.5);
    world.robots[0].goal = Some("high_east".into());
    assert!((24.0..25.0).contains(&world.run_until(World::all_have_arrived)));
}

#[test]
fn a_driver_that_restarts_goes_on_and_so_does_an_agv_that_was_carried_elsewhere() {
    let mut world = on_grid(&RING, "a", "");
    world.send("e");
    world.run_for(3);
    world.robots[0].vehicle.restart();
    world.run_for(3);
    assert!(world.point(0).x > 5.0);
    world.robots[0].vehicle.carry_to(Point { x: 4.3, y: 0.6 });
    world.robots[0].stalled_until = world.now + Millis::from_whole_seconds(2);
    world.run_until(World::all_have_arrived);
    assert_eq!(world.point(0), Point { x: 9.5, y: 2.5 });
    let is_in_wall = |point: Point| (0.9..9.1).contains(&point.x) && (0.9..2.1).contains(&point.y);
    assert!(!world.robots[0].vehicle.path().iter().any(|at| is_in_wall(at.point)));
}

#[test]
fn a_new_traffic_control_takes_over_a_fleet_that_is_driving() {
    let mut world = on_grid(&RING, "ba", "acceleration: 1");
    world.send("ed");
    world.run_for(4);
    world.replace_control(TrafficControl::new(world.warehouse.clone(), 1 << 40).unwrap());
    assert!(world.run_until(World::all_have_arrived) < 12.0);
}

#[test]
fn a_bad_request_is_named() {
    let mut world = on_grid(&RING, "a", "");
    let good = world.robots[0].vehicle.request(Some("e"));
    let mut take = |request| world.control.take_request(&request, Millis::ZERO).unwrap_err();
    assert_eq!(take(WayRequest { agv_id: "x".into(), ..good.clone() }), BadRequest::UnknownAgv("x".into()));
    let nowhere = Point { x: f64::NAN, y: 0.0 };
    assert_eq!(take(WayRequest { point: nowhere, ..good.clone() }), BadRequest::NoPosition("agv0".into()));
    assert_eq!(take(WayRequest { goal: Some("z".into()), ..good }), BadRequest::UnknownGoal("agv0".into(), "z".into()));
}

#[test]
fn what_cannot_be_served_is_refused_by_name() {
    let refusal = |file: &str, map: &str, yaml: &str| TrafficControl::new(warehouse_on(file, map, yaml), 1).err();
    let pair = grid_map(&[".."]);
    let agvs = |starts| format!("locations: {{a: {{cell: [0, 0]}}}}\n{}", fleet(starts));
    assert_eq!(refusal("a.map", &pair, &agvs("aa")), Some(Refusal::Full(2)));
    assert_eq!(refusal("a.map", &pair, &agvs("aaa")), Some(Refusal::NoRoom { agv: "agv2".into(), at: "a".into() }));
    assert_eq!(refusal("a.map", &pair, "robot_radius: 0.5"), Some(Refusal::CellsTooSmall { side: 1.0, radius: 0.5 }));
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
    let refusal = TrafficControl::new(warehouse_at(&folder.path().join("a.yaml"), places), 1).err();
    assert_eq!(refusal, Some(Refusal::OutOfReach(vec!["store".into()])));
}

#[test]
fn agvs_arrive_on_public_maps_and_graphs() {
    let points = "a: {x: 3, y: 3}, b: {x: 27, y: 13}, c: {x: 3, y: 12}, d: {x: 14, y: 8}";
    let nodes = "a: {node: 3}, b: {node: 9}, c: {node: 15}, d: {node: 20}";
    for (map, locations) in [
        ("nav2/depot.yaml", points),
        ("route/depot_graph.geojson", nodes),
        ("route/warehouse_graph.geojson", nodes),
        ("route/aws_graph.geojson", nodes),
        ("rmf/openrmf_office.yaml", nodes),
    ] {
        let Some(path) = public_data(&format!("sites/{map}")) else { return };
        let mut world = World::new(warehouse_at(&path, &format!("locations: {{{locations}}}\n{}", fleet("abcdab"))));
        world.send("dcbabd");
        while world.robots.iter().any(|robot| robot.goal.is_some()) {
            world.run_until(|world| (0..6).any(|robot| world.has_arrived(robot)));
            let arrived = (0..6).find(|&robot| world.has_arrived(robot)).unwrap();
            world.robots[arrived].goal = None;
        }
    }
}
