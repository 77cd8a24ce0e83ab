//! Travel times with closures, on each kind of floor.

use std::sync::Arc;

use super::tests::on;
use super::{Closure, Part, Warehouse, closable_lanes};
use crate::model::Point;
use crate::roadmap::Area;

/// A ring of 4 m by 2 m, with `a` and `b` at the ends of its lower side.
const GRID: &str = "type octile\nheight 3\nwidth 5\nmap\n.....\n.@@@.\n.....\n";
const ENDS: &str = "locations: {a: {x: 0.5, y: 0.5}, b: {x: 4.5, y: 0.5}}\n";

fn ring(kind: &str, motion: &str) -> Arc<Warehouse> {
    let folder = tempfile::tempdir().unwrap();
    let map = match kind {
        "grid" => GRID.into(),
        "occupancy" => {
            let pixel =
                |at: usize| if (10..40).contains(&(at % 50)) && (10..20).contains(&(at / 50)) { "0 " } else { "254 " };
            let image = folder.path().join("ring.pgm");
            std::fs::write(&image, format!("P2 50 30 255 {}", (0..1_500).map(pixel).collect::<String>())).unwrap();
            format!(
                "{{image: {image:?}, resolution: 0.1, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.2}}"
            )
        }
        _ => {
            let vertices =
                "[[0.5, 0.5, {name: sw}], [4.5, 0.5, {name: se}], [4.5, 2.5, {name: ne}], [0.5, 2.5, {name: nw}]]";
            let lanes: Vec<String> =
                (0..4).map(|at| format!("[{at}, {0}, {{}}], [{0}, {at}, {{}}]", (at + 1) % 4)).collect();
            format!("building_name: ring\nlevels: {{L1: {{vertices: {vertices}, lanes: [{}]}}}}", lanes.join(", "))
        }
    };
    on(map, &format!("{ENDS}{motion}")).unwrap().warehouse
}

fn area(corners: &[[f64; 2]]) -> Closure {
    let corners: Vec<Point> = corners.iter().map(|&[x, y]| Point { x, y }).collect();
    Closure::new(None, Part::Area(Area::new(&corners).unwrap())).unwrap()
}

fn lane(one: &str, other: &str) -> Closure {
    Closure::new(None, Part::Lane([one.into(), other.into()])).unwrap()
}

/// From `a` to `b`, if there is a way.
fn seconds(warehouse: &Warehouse) -> Option<f64> {
    let site = &warehouse.site;
    let [a, b] = ["a", "b"].map(|name| site.locations.get(name).unwrap());
    assert_eq!(site.path(a, b).is_empty(), !site.travel.reaches(a, b));
    site.travel.reaches(a, b).then(|| site.time(a, b).seconds())
}

#[test]
fn a_closed_area_makes_a_detour_or_cuts_the_way_on_each_kind_of_floor() {
    for kind in ["grid", "occupancy", "graph"] {
        for motion in ["", "acceleration: 1\nturn_speed: 2"] {
            let open = ring(kind, motion);
            let closed = |closure: Closure| {
                assert_eq!(closure.check(&open.site), Ok(()));
                open.with_closures(&[closure]).unwrap()
            };
            let lower_side = closed(area(&[[2.0, 0.0], [3.0, 1.0]]));
            assert!(seconds(&lower_side) > seconds(&open).map(|direct| direct + 2.0), "{kind}");
            assert_eq!(seconds(&lower_side.with_closures(&[]).unwrap()), seconds(&open));
            assert_eq!(lower_side.digest(), open.digest());
            assert_eq!(seconds(&closed(area(&[[2.0, 2.0], [3.0, 3.0]]))), seconds(&open), "{kind}");
            assert_eq!(seconds(&closed(area(&[[2.1, -1.0], [2.2, -1.0], [2.15, 9.0]]))), None, "{kind}: a thin wedge");
            assert_eq!(seconds(&closed(area(&[[0.0, 0.0], [1.0, 1.0]]))), None, "{kind}: on the location");
            assert_eq!(seconds(&closed(area(&[[-9.0, -9.0], [9.0, 9.0]]))), None, "{kind}: all");
        }
    }
}

#[test]
fn a_lane_is_closed_both_ways_by_the_names_of_locations_or_nodes() {
    let open = ring("graph", "");
    for closure in [lane("a", "b"), lane("se", "sw")] {
        assert_eq!(seconds(&open.with_closures(&[closure]).unwrap()), Some(8.0));
    }
    assert_eq!(seconds(&open.with_closures(&[lane("a", "b"), lane("nw", "ne")]).unwrap()), None);
}

#[test]
fn what_a_site_does_not_have_cannot_be_closed() {
    for (kind, closure, cause) in [
        ("graph", lane("a", "ne"), "no lane joins"),
        ("graph", lane("a", "nowhere"), "has no node"),
        ("grid", lane("a", "b"), "has no lanes"),
        ("grid", area(&[[20.0, 0.0], [30.0, 1.0]]), "outside the map"),
    ] {
        assert!(closure.check(&ring(kind, "").site).unwrap_err().contains(cause), "{cause}");
    }
    let line = [0.0, 1.0, 2.0].map(|x| Point { x, y: x });
    assert!(Area::new(&line).is_err() && Area::new(&line[..1]).is_err());
    assert!(Area::new(&[line[0], Point { x: f64::NAN, y: 1.0 }]).is_err());
}

#[test]
fn each_lane_has_names_by_which_it_can_be_closed() {
    let site = &ring("graph", "").site;
    let lanes = closable_lanes(site);
    assert_eq!(lanes.len(), 4);
    for [one, other] in lanes {
        assert_eq!(lane(&one, &other).check(site), Ok(()));
    }
    assert!(closable_lanes(&ring("grid", "").site).is_empty());
}
