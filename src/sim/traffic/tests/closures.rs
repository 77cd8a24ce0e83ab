//! Lanes and areas that an operator has closed.

use super::sketches::{RING, on_graph, on_grid};
use crate::model::Point;
use crate::roadmap::Area;
use crate::sim::harness::World;
use crate::site::{Closure, Part};

fn between(west: f64, east: f64, south: f64) -> Closure {
    let corners = [Point { x: west, y: south }, Point { x: east, y: 3.0 }];
    Closure::new(None, Part::Area(Area::new(&corners).unwrap())).unwrap()
}

#[test]
fn an_agv_under_way_turns_back_before_a_closed_area_and_drives_round_it() {
    let mut world = on_grid(&RING, "b", "");
    world.send("d");
    world.run_for(1);
    world.node.control.set_closures(&[between(6.0, 7.0, 2.0)]);
    world.run_until(|world| {
        let Point { x, y } = world.point(0);
        assert!(!((5.7..7.3).contains(&x) && y > 1.7));
        world.all_have_arrived()
    });
}

#[test]
fn an_agv_that_is_cut_off_waits_and_one_inside_the_area_drives_out() {
    let mut world = on_grid(&RING, "ac", "");
    world.node.control.set_closures(&[between(4.0, 7.0, 0.0)]);
    world.send("de");
    world.run_for(60);
    assert!(world.point(0).x < 3.7 && world.has_arrived(1));
    world.node.control.set_closures(&[]);
    world.finish();
}

#[test]
fn a_closed_lane_is_driven_round_whether_it_is_one_way_or_two_way() {
    for lanes in ["a>b a>c c>b b>d d>a", "a-b a-c c-b b-d"] {
        let mut world = on_graph(&[(0.0, 0.0), (8.0, 0.0), (4.0, 3.0), (4.0, -9.0)], lanes, "a");
        world.node.control.set_closures(&[Closure::new(None, Part::Lane(["b".into(), "a".into()])).unwrap()]);
        world.send("b");
        assert!((9.9..11.5).contains(&world.finish()), "{lanes}");
    }
}
