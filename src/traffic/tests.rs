use std::path::Path;

use super::*;
use crate::model::Point;
use crate::testing::scenario_on;

#[test]
fn agvs_that_share_a_location_spawn_side_by_side() {
    let agvs = "locations: {a: {cell: [0, 0]}}\nagvs: [{id: one, at: a}, {id: two, at: a}]";
    let spawns = spawns(&scenario_on(Path::new("examples/small.map"), agvs).unwrap().warehouse).unwrap();
    assert_eq!((spawns[0], spawns[0].distance(spawns[1])), (Point { x: 0.5, y: 8.5 }, 1.0));
}
