use std::path::Path;

use super::*;
use crate::model::Point;
use crate::protocol::Pose;
use crate::testing::scenario_on;

#[test]
fn agvs_that_share_a_location_spawn_side_by_side() {
    let agvs = "locations: {a: {cell: [0, 0]}}\nagvs: [{id: one, at: a}, {id: two, at: a}]";
    let spawns = spawns(&scenario_on(Path::new("examples/small.map"), agvs).unwrap().warehouse).unwrap();
    assert_eq!((spawns[0], spawns[0].distance(spawns[1])), (Point { x: 0.5, y: 8.5 }, 1.0));
}

#[test]
fn the_follower_keeps_to_its_line_with_commands_that_come_late() {
    let corners = [(0.0, 0.0), (1.0, 0.0), (2.0, 0.0), (3.0, 0.0), (3.0, 1.0), (3.0, 0.0), (2.0, 0.0)]
        .map(|(x, y)| Point { x, y });
    let mut follower = PathFollower::new(Velocity { forward: 1.0, turning: 1.5 }, 1.0);
    follower.waypoints.extend(corners);
    let mut pose = Pose { point: corners[0], yaw: 2.0 };
    let mut commands = std::collections::VecDeque::from([Velocity::default(); 5]);
    for _ in 0..1_500 {
        commands.push_back(follower.steer(pose, 0.02));
        let Velocity { forward, turning } = commands.pop_front().unwrap();
        pose.point = Point {
            x: pose.point.x + 0.02 * forward * pose.yaw.cos(),
            y: pose.point.y + 0.02 * forward * pose.yaw.sin(),
        };
        pose.yaw += 0.02 * turning;
        assert!(pose.point.y.abs().min((pose.point.x - 3.0).abs()) < 0.06, "{pose:?} is off the way");
    }
    assert_eq!(follower.reached, 7);
    assert!(pose.point.distance(corners[6]) < 0.05);
}
