use std::f64::consts::{FRAC_PI_2, PI};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::model::{Millis, lines_through};
use crate::protocol::Pose;
use crate::roadmap::{Area, ResourceKind, Resources, RoadmapBuilder};
use crate::site::occupancy::Occupancy;
use crate::site::place::Place;
use crate::site::raster::Raster;
use crate::traffic::{PathFollower, Velocity};

/// At 1 m/s, each start with its stop loses 2 s, and a quarter turn takes 1 s.
const MOTION: Motion = Motion { acceleration: Some(0.5), turn_speed: Some(FRAC_PI_2) };

fn raster(width: usize, resolution: f64, blocked: Vec<bool>) -> Raster {
    Raster { width, height: blocked.len() / width, blocked, resolution, origin: Point::default(), yaw: 0.0 }
}

fn grid(rows: &[&str]) -> Floor {
    Floor::Grid(raster(rows[0].len(), 1.0, rows.concat().chars().map(|cell| cell == '@').collect()))
}

/// Each lane has its two nodes and its speed limit.
fn graph(points: &[(f64, f64)], lanes: &[(u32, u32, f64)]) -> Floor {
    RoadmapBuilder::of(&Vec::from_iter(points.iter().map(|&(x, y)| (x, y, 0))), lanes).build().into()
}

fn without_doors(floor: &Floor, speed: f64, motion: Motion) -> Router {
    Router::new(floor, speed, motion, &Doors::default())
}

fn seconds(router: &Router, from: u32, to: u32) -> f64 {
    router.seconds(NodeId(from), &[NodeId(to)])[0]
}

fn path(router: &Router, from: u32, to: u32) -> Vec<Point> {
    router.path(NodeId(from), NodeId(to))
}

#[track_caller]
fn assert_takes(router: &Router, [from, to]: [u32; 2], expected: f64) {
    let seconds = seconds(router, from, to);
    assert!(seconds == expected || (seconds - expected).abs() < 1e-3, "{seconds} s, not {expected} s");
}

fn seconds_along(path: &[Point], driver: Driver) -> f64 {
    let legs = lines_through(path).map(|line| driver.leg(line, 0.0));
    legs.fold(drive::Drive::default(), |drive, leg| driver.extend(&drive, leg)).seconds
}

#[test]
fn on_a_grid_each_run_costs_a_turn_a_start_and_a_stop() {
    let floor = grid(&["......", "@@@@@.", ".@@@@."]);
    let router = without_doors(&floor, 1.0, MOTION);
    assert_takes(&router, [0, 0], 0.0);
    assert_takes(&router, [0, 5], 1.0 + 5.0 + 2.0);
    assert_takes(&router, [0, 17], 8.0 + 1.0 + 2.0 + 2.0);
    // Half a metre of speeding up takes the root of 2 s, and so does the braking.
    assert_takes(&router, [0, 1], 1.0 + 2.0 * 2_f64.sqrt());
    assert_takes(&router, [0, 12], f64::INFINITY);
    assert_eq!([path(&router, 0, 0).len(), path(&router, 0, 12).len()], [1, 0]);
    assert_takes(&without_doors(&floor, 1.0, Motion { acceleration: None, ..MOTION }), [0, 17], 7.0 + 2.0);
    assert_takes(&without_doors(&floor, 1.0, Motion { turn_speed: None, ..MOTION }), [0, 17], 7.0 + 4.0);
}

#[test]
fn a_longer_way_with_fewer_turns_is_quicker() {
    let floor = grid(&[".....", ".@@@.", "..@@.", "@..@.", "@@..."]);
    assert_eq!(seconds(&without_doors(&floor, 1.0, Motion::default()), 10, 24), 6.0);
    let router = without_doors(&floor, 1.0, MOTION);
    assert_takes(&router, [10, 24], 10.0 + 3.0 * 3.0);
    assert_eq!(path(&router, 10, 24), [10, 0, 4, 24].map(|cell| floor.point(NodeId(cell))));
}

#[test]
fn on_any_grid_the_times_are_those_of_the_best_runs_and_of_the_paths() {
    const SIDE: usize = 7;
    for seed in 0..30 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let cells = raster(SIDE, 0.5, (0..SIDE * SIDE).map(|_| random.random_bool(0.25)).collect());
        let motion = Motion { acceleration: Some(random.random_range(0.2..3.0)), turn_speed: Some(4.0) };
        let driver = Driver { speed: random.random_range(0.5..2.0), motion };
        let free: Vec<usize> = (0..SIDE * SIDE).filter(|&cell| !cells.blocked[cell]).collect();
        let run = |from: usize, to: usize| {
            let is_straight =
                (from / SIDE == to / SIDE || from % SIDE == to % SIDE) && cells.has_line_of_sight(from, to);
            let metres = cells.centre(from).distance(cells.centre(to));
            if is_straight { driver.turn_and_run(metres) * f64::from(from != to) } else { f64::INFINITY }
        };
        let mut best: Vec<Vec<f64>> = free.iter().map(|&from| free.iter().map(|&to| run(from, to)).collect()).collect();
        let pairs = || (0..free.len()).flat_map(|from| (0..free.len()).map(move |to| (from, to)));
        for via in 0..free.len() {
            pairs().for_each(|(from, to)| best[from][to] = best[from][to].min(best[from][via] + best[via][to]));
        }
        let router = without_doors(&Floor::Grid(cells.clone()), driver.speed, motion);
        for (from, to) in pairs() {
            let trip = [free[from] as u32, free[to] as u32];
            assert_takes(&router, trip, best[from][to]);
            if best[from][to].is_finite() {
                assert_takes(&router, trip, seconds_along(&path(&router, trip[0], trip[1]), driver));
            }
        }
    }
}

#[test]
fn on_a_graph_an_agv_brakes_for_a_gentle_bend_and_also_turns_at_a_sharp_one() {
    let onward = |radians: f64| (10.0 + 10.0 * radians.cos(), 10.0 * radians.sin());
    let points = [(0.0, 0.0), (10.0, 0.0), onward(0.03), onward(-PI / 4.0), onward(0.3)];
    let router = without_doors(&graph(&points, &[(0, 1, 0.0), (1, 2, 0.0), (1, 3, 0.0), (1, 4, 0.0)]), 1.0, MOTION);
    assert_takes(&router, [0, 2], 1.0 + 20.0 + 2.0);
    assert_takes(&router, [0, 4], 1.0 + 12.0 + 12.0);
    assert_takes(&router, [0, 3], 1.0 + 12.0 + 0.5 + 12.0);
    assert_takes(&router, [2, 0], f64::INFINITY);
    assert_takes(&router, [1, 1], 0.0);
}

#[test]
fn on_a_graph_a_later_arrival_wins_if_it_faces_the_right_way() {
    // Node 2 is reached first from the side, by way of node 3, but straight on from node 1 saves a stop there.
    let points = [(0.0, 0.0), (0.0, 5.5), (5.0, 5.5), (5.0, 0.0), (15.0, 5.5)];
    let floor = graph(&points, &[(0, 1, 0.9), (1, 2, 0.0), (0, 3, 0.0), (3, 2, 0.0), (2, 4, 0.0)]);
    let router = without_doors(&floor, 1.0, MOTION);
    assert_eq!(path(&router, 0, 2), [0, 3, 2].map(|node| floor.point(NodeId(node))));
    assert_eq!(path(&router, 0, 4), [0, 1, 2, 4].map(|node| floor.point(NodeId(node))));
}

#[test]
fn an_agv_brakes_for_a_speed_limit_and_stands_in_a_lift() {
    let nodes = [(0.0, 0.0, 0), (10.0, 0.0, 0), (20.0, 0.0, 0), (30.0, 0.0, 0), (30.0, 0.2, 1), (20.0, 0.2, 1)];
    let mut lanes = RoadmapBuilder::of(&nodes, &[(0, 1, 0.0), (1, 2, 0.5), (2, 3, 0.0), (4, 5, 0.0)]);
    lanes.add_ride([3, 4].map(NodeId), 30.0);
    let router = without_doors(&lanes.build().into(), 1.0, MOTION);
    // A change between 1 and 0.5 m/s takes 1 s for 0.75 m, and so loses 0.25 s.
    let to_the_lift = 1.0 + 40.0 + 2.0 + 2.0 * 0.25;
    assert_takes(&router, [0, 3], to_the_lift);
    assert_takes(&router, [0, 5], to_the_lift + 30.0 + 2.0 + 12.0);
}

/// A hall of 12 by 8 m with a wall that hangs 5 m down from the middle of its top. Its first two nodes are in sight of
/// each other, and the other two on either side of the wall.
fn hall() -> (Floor, [u32; 4]) {
    let walls = (0..120 * 80).map(|pixel| (59..61).contains(&(pixel % 120)) && pixel / 120 < 50);
    let mut floor = Floor::Occupancy(Occupancy::new(raster(120, 0.1, walls.collect()), 0.3).into());
    let points = [(0.55, 0.55), (10.55, 2.25), (3.05, 7.05), (9.05, 7.05)].map(|(x, y)| Point { x, y });
    let nodes = points.map(|point| floor.locate(&Place::Point(point)).unwrap().node.0);
    (floor, nodes)
}

#[test]
fn on_an_occupancy_map_an_agv_drives_straight_in_any_direction_and_turns_at_a_wall() {
    let (floor, [a, b, c, d]) = hall();
    let router = without_doors(&floor, 1.0, MOTION);
    assert_takes(&router, [a, b], 1.0 + 10_f64.hypot(1.7) + 2.0);
    assert_eq!(path(&router, a, b).len(), 2);
    // With one corner just below the wall, it is two runs of 5.4 m and a turn by 113 degrees.
    let ideal = 1.0 + 2.0 * (5.4 + 2.0) + 1.25;
    let around = seconds(&router, c, d);
    assert!((ideal - 0.5..ideal * 1.1).contains(&around), "{around} {:?}", path(&router, c, d));
    assert_takes(&router, [c, d], seconds_along(&path(&router, c, d), Driver { speed: 1.0, motion: MOTION }));
}

#[test]
fn on_an_occupancy_map_a_door_counts_once_and_a_slow_one_is_avoided() {
    let (floor, [a, b, c, d]) = hall();
    let doorway = |top| Area::new(&[Point { x: 5.5, y: 0.0 }, Point { x: 6.5, y: top }]).unwrap();
    for motion in [Motion::default(), MOTION] {
        let with_door = |top, open_seconds| {
            let mut resources = Resources::default();
            let door = resources.entry("gate", ResourceKind::Door { open_time: Millis::from_seconds(open_seconds) });
            door.area = Some(doorway(top));
            Router::new(&floor, 1.0, motion, &Doors::new(&resources, &[]))
        };
        let free = without_doors(&floor, 1.0, motion);
        assert_takes(&with_door(3.5, 7.0), [a, b], seconds(&free, a, b) + 7.0);
        assert!((seconds(&with_door(3.5, 7.0), c, d) - seconds(&free, c, d) - 7.0).abs() < 0.5);
        let round = with_door(2.0, 60.0);
        assert!(seconds(&round, a, b) < seconds(&free, a, b) + 5.0);
        assert!(lines_through(&path(&round, a, b)).all(|line| !doorway(2.0).is_within(0.0, line)));
    }
}

/// How long the product's own driver takes, from a quarter turn off the first leg.
fn seconds_of_the_follower(path: &[Point], top: Velocity, acceleration: f64) -> f64 {
    const TICK: f64 = 0.02;
    let mut follower = PathFollower::new(top, acceleration);
    follower.extend(0, path.iter().copied());
    let mut pose = Pose { point: path[0], yaw: path[0].heading_to(path[1]) + FRAC_PI_2 };
    let ticks = (0..50_000).find(|_| {
        let Velocity { forward, turning } = follower.steer(pose, TICK);
        pose.point.x += TICK * forward * pose.yaw.cos();
        pose.point.y += TICK * forward * pose.yaw.sin();
        pose.yaw += TICK * turning;
        follower.is_at_end()
    });
    TICK * f64::from(ticks.unwrap())
}

#[test]
fn the_times_are_near_to_what_the_path_follower_takes() {
    let aisles = grid(&["............", "@@@@@@@@@@@.", "@@@@@@@@@@@.", "@@@@@@@@@@@.", "@@@........."]);
    let bends = [(0.0, 0.0), (8.0, 0.0), (16.0, 2.0), (24.0, 2.0), (26.0, 8.0)];
    let bends = graph(&bends, &[(0, 1, 0.0), (1, 2, 0.0), (2, 3, 0.0), (3, 4, 0.0)]);
    let (hall, [a, b, c, d]) = hall();
    let trips: [(&Floor, u32, u32); 5] =
        [(&aisles, 0, 11), (&aisles, 0, 51), (&bends, 0, 4), (&hall, a, b), (&hall, c, d)];
    for (speed, acceleration, turn_speed) in [(1.0, 1.0, 1.5), (0.5, 0.5, 0.5)] {
        for (floor, from, to) in trips {
            let motion = Motion { acceleration: Some(acceleration), turn_speed: Some(turn_speed) };
            let router = without_doors(floor, speed, motion);
            let top = Velocity { forward: speed, turning: turn_speed };
            let driven = seconds_of_the_follower(&path(&router, from, to), top, acceleration);
            let [planned, at_once] =
                [router, without_doors(floor, speed, Motion::default())].map(|router| seconds(&router, from, to));
            // The follower brakes more softly than it speeds up, but begins each turn before it has stopped.
            assert!((0.9..=1.03).contains(&(planned / driven)), "{planned} s, but driven in {driven} s");
            assert!(driven - planned < (driven - at_once) / 2.0, "{planned} s is no nearer than {at_once} s");
        }
    }
}

#[test]
fn among_any_obstacles_a_straightened_way_stays_clear_and_takes_the_time_of_the_table() {
    for seed in 0..5 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let walls = raster(100, 0.1, (0..100 * 100).map(|_| random.random_bool(0.004)).collect());
        let clear = walls.inflated(0.3);
        let mut floor = Floor::Occupancy(Occupancy::new(walls, 0.3).into());
        let mut anywhere = || Point { x: random.random_range(0.0..10.0), y: random.random_range(0.0..10.0) };
        let nodes: Vec<NodeId> = (0..6).map(|_| floor.locate(&Place::Point(anywhere())).unwrap().node).collect();
        let router = without_doors(&floor, 1.0, MOTION);
        let pixel = |point| Some(clear.under(point)).and_then(|(column, row)| clear.free_cell(column, row)).unwrap();
        for (&to, seconds) in nodes.iter().zip(router.seconds(nodes[0], &nodes)) {
            let path = router.path(nodes[0], to);
            assert_eq!([path[0], path[path.len() - 1]], [floor.point(nodes[0]), floor.point(to)]);
            assert!((seconds - seconds_along(&path, Driver { speed: 1.0, motion: MOTION })).abs() < 1e-3);
            for ends in path.windows(2) {
                let [one, other] = [pixel(ends[0]), pixel(ends[1])];
                assert!(clear.has_line_of_sight(one, other) || clear.has_line_of_sight(other, one), "{path:?}");
            }
        }
    }
}
