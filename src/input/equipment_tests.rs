//! The keys `doors`, `lifts` and `handshake`.

use serde_json::{Value, json};

use crate::model::{Millis, Point};
use crate::roadmap::ResourceKind;
use crate::site::graph_tests::{assert_warns, building, lif};
use crate::site::tests::{assert_refused, on, seconds};

/// A and B are on the level `ground`. C is right above B, on `upper`, with D.
fn two_levels() -> Value {
    let layout = |level: &str, nodes: &[_], edges: &[&str]| {
        let edges: Vec<_> = edges.iter().map(|&ends| (ends, json!([]))).collect();
        let mut layout = lif(nodes, &edges, json!([]))["layouts"][0].take();
        layout["layoutLevelId"] = level.into();
        layout
    };
    json!({"layouts": [
        layout("ground", &[("A", 0.0, 0.0), ("B", 5.0, 0.0)], &["AB", "BA", "BC"]),
        layout("upper", &[("C", 5.0, 0.0), ("D", 0.0, 0.0)], &["CD", "DC", "CB"]),
    ]})
}

const LIFT: &str = "lifts: {up: {stops: [B, C]}}";
const GRID: &str = "height 1\nwidth 7\nmap\n.......\n";

#[test]
fn two_levels_are_joined_only_by_a_lift() {
    let without = on(two_levels(), "lift_time: 20").unwrap();
    assert_eq!(seconds(&without, "A", "D"), f64::INFINITY);
    assert_warns(&without, r#"the lane between "B" and "C" is closed"#);
    assert_warns(&without, "lift_time: has no effect");
    let with = on(two_levels(), &format!("lift_time: 20\n{LIFT}")).unwrap();
    assert_eq!((seconds(&with, "A", "D"), with.warnings().len()), (30.0, 0));
    assert_eq!(with.warehouse.site.lanes().unwrap().names.levels(), ["ground", "upper"]);
}

#[test]
fn a_door_lies_on_lanes_or_on_an_area() {
    let scenario = on(two_levels(), &format!("{LIFT}\ndoors: {{gate: {{lanes: [[B, A]], open_time: 8}}}}")).unwrap();
    let door = scenario.warehouse.site.resources.device("gate").unwrap();
    assert_eq!((door.kind, door.is_driven()), (ResourceKind::Door { open_time: Millis(8_000) }, true));
    let on_grid =
        on(GRID, "locations: {a: {cell: [0, 0]}}\ndoors: {gate: {area: [[3, 0], [4, 0], [4, 1], [3, 1]]}}").unwrap();
    let is_in_doorway = |x| on_grid.warehouse.is_in_doorway(Point { x, y: 0.5 }.into());
    assert_eq!([1.5, 3.5, 5.5].map(is_in_doorway), [false, true, false]);
}

#[test]
fn a_device_of_the_layout_can_be_made_automatic() {
    let map = building(&["L1", "L2"]);
    let is_driven = |rest| on(&map, rest).unwrap().warehouse.site.resources.device("lift").unwrap().is_driven();
    assert_eq!(["", "lifts: {lift: {automatic: true}}"].map(is_driven), [true, false]);
}

#[test]
fn a_handshake_holds_for_every_name_of_its_place() {
    let scenario = on(two_levels(), "locations: {belt: {node: A}}\nplaces: {belt: {handshake: true}}").unwrap();
    let warehouse = &scenario.warehouse;
    let has_one = |name| warehouse.handshake(name).is_some();
    assert_eq!(["belt", "A", "B"].map(has_one), [true, true, false]);
}

#[test]
fn a_device_that_makes_no_sense_is_refused() {
    for (rest, cause) in [
        ("doors: {gate: {automatic: true}}", "doors.gate: the map has no door of this name"),
        ("doors: {gate: {lanes: [A, B]}}", "expected the two ends of a lane"),
        ("doors: {gate: {lanes: [[A, D]]}}", "doors.gate.lanes[0]: no lane joins these"),
        ("doors: {gate: {lanes: [[A, Z]]}}", "doors.gate.lanes[0][1]"),
        ("doors: {gate: {lane: [[A, B]]}}", r#"did you mean "lanes""#),
        ("doors: {gate: {lanes: [[A, B]], open_time: -1}}", "open_time: -1 is outside"),
        ("doors: {gate: {area: [[0, 0], [1, 0], [1, 1]]}}", "on a graph, give the door's `lanes`"),
        ("lifts: {up: {}}", "the map has no lift of this name"),
        ("lifts: {up: {stops: [A, B]}}", "on each of two or more levels"),
        ("lifts: {up: {stops: [B, C]}, other: {stops: [B, D]}}", r#"two stop at node "B""#),
        ("lifts: {x: {stops: [B, C]}}\ndoors: {x: {lanes: [[A, B]]}}", "both called"),
        ("lifts: {A: {stops: [B, C]}}\nplaces: {A: {handshake: true}}", "the name of a door or a lift"),
        ("places: {A: {handshake: maybe}}", "expected true or false"),
    ] {
        assert_refused(two_levels(), rest, cause);
    }
    for (rest, cause) in [
        ("doors: {gate: {lanes: [[a, a]]}}", "give an `area`"),
        ("doors: {gate: {area: [[0, 0], [1, 0], [1, 1], [0, 1]]}}", r#"an AGV at "a" would stand in it"#),
        ("doors: {gate: {area: [[50, 0], [51, 0], [51, 1]]}}", "lies outside the map"),
        ("lifts: {up: {stops: [a, a]}}", "a lift needs a graph"),
    ] {
        assert_refused(GRID, &format!("locations: {{a: {{cell: [0, 0]}}}}\n{rest}"), cause);
    }
}
