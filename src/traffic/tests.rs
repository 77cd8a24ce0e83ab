use std::path::Path;

use super::*;
use crate::model::Point;
use crate::roadmap::{Lane, NodeId, Permits, RoadmapBuilder, Search};
use crate::testing::scenario_on;

#[test]
fn agvs_that_share_a_location_spawn_side_by_side() {
    let agvs = "locations: {a: {cell: [0, 0]}}\nagvs: [{id: one, at: a}, {id: two, at: a}]";
    let spawns = spawns(&scenario_on(Path::new("examples/small.map"), agvs).unwrap().warehouse).unwrap();
    assert_eq!((spawns[0], spawns[0].distance(spawns[1])), (Point { x: 0.5, y: 8.5 }, 1.0));
}

#[test]
fn the_parts_of_a_lane_keep_that_lane_and_take_its_time() {
    let mut layout = RoadmapBuilder::of(&[(0.0, 0.0, 0), (8.0, 0.0, 0)], &[]);
    let ends = [0, 1].map(NodeId);
    let bent = Lane { curve: vec![Point { x: 4.0, y: 3.0 }], ..Lane::new(ends, Some("gate".into()), 0.5) };
    layout.add_lane(bent.clone(), 10.0, Permits::with_load(true));
    let layout = layout.build();
    for (roadmap, least_parts) in
        [(lanes::with_queues(&layout, &Default::default(), 0.75, 1.0), 8), (lanes::whole(&layout, 1.0), 1)]
    {
        let way = roadmap.search(Search::from(ends[0], None), |edge| roadmap[edge].seconds(1.0));
        assert!((way.seconds(ends[1]) - 20.0).abs() < 1e-4 && way.back_from(ends[1]).count() >= least_parts);
        for part in roadmap.edges() {
            assert_eq!((part.lane.as_deref(), part.permits), (Some(&bent), Permits::with_load(true)));
        }
    }
}
