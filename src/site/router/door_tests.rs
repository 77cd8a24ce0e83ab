//! The time that doors add, on each kind of map.

use serde_json::json;

use crate::site::tests::{on, seconds};

const MOTIONS: [&str; 2] = ["", "acceleration: 0.5\nturn_speed: 1"];

/// The trip from `a` to `b` and back, with a door of these keys.
fn with_door(map: &str, rest: &str, door: &str) -> f64 {
    let scenario = on(map, &format!("{rest}\ndoors: {{gate: {{{door}}}}}")).unwrap();
    assert!((seconds(&scenario, "a", "b") - seconds(&scenario, "b", "a")).abs() < 0.002);
    seconds(&scenario, "a", "b")
}

#[track_caller]
fn assert_near(seconds: f64, expected: f64) {
    assert!((seconds - expected).abs() < 0.002, "{seconds} s, not {expected} s");
}

#[test]
fn on_a_graph_a_door_counts_once_however_many_lanes_it_has_and_a_slow_one_is_avoided() {
    let vertices = json!([[0, 0, {"name": "a"}], [3, 0, {}], [6, 0, {"name": "b"}], [3, 4, {}]]);
    let lanes = |pairs: &[[u32; 2]]| {
        let lanes = pairs.iter().flat_map(|[one, other]| [json!([one, other, {}]), json!([other, one, {}])]);
        json!({"levels": {"L1": {"vertices": vertices, "lanes": Vec::from_iter(lanes)}}}).to_string()
    };
    let (map, way_round) = (lanes(&[[0, 1], [1, 2], [0, 3], [3, 2]]), lanes(&[[0, 3], [3, 2]]));
    for motion in MOTIONS {
        let [straight, round] = [&map, &way_round].map(|map| seconds(&on(map, motion).unwrap(), "a", "b"));
        for lanes in ["lanes: [[a, L1/1]]", "lanes: [[a, L1/1], [L1/1, b]]"] {
            assert_near(with_door(&map, motion, &format!("{lanes}, open_time: 3")), straight + 3.0);
            assert_near(with_door(&map, motion, &format!("{lanes}, open_time: 3, automatic: true")), straight);
            assert_near(with_door(&map, motion, &format!("{lanes}, open_time: 60")), round);
        }
    }
}

#[test]
fn on_a_grid_a_door_counts_once_however_wide_it_is_and_a_slow_one_is_avoided() {
    let grid = |top: &str| format!("type octile\nheight 3\nwidth 7\nmap\n{top}\n.@@@@@.\n.......\n");
    let (map, way_round) = (grid("......."), grid("...@..."));
    for motion in MOTIONS {
        let rest = format!("{motion}\nlocations: {{a: {{cell: [0, 0]}}, b: {{cell: [6, 0]}}}}");
        let [straight, round] = [&map, &way_round].map(|map| seconds(&on(map, &rest).unwrap(), "a", "b"));
        for area in ["area: [[2.9, 2], [3.1, 3]]", "area: [[2, 2], [5, 3]]", "area: [[2.5, 2], [3.5, 3]]"] {
            assert_near(with_door(&map, &rest, &format!("{area}, open_time: 3")), straight + 3.0);
            assert_near(with_door(&map, &rest, &format!("{area}, open_time: 60")), round);
        }
        for (open_time, lowest) in [(3, 2.5), (60, 0.5)] {
            let door = format!("doors: {{gate: {{area: [[2, 2], [5, 3]], open_time: {open_time}}}}}");
            let site = on(&map, &format!("{rest}\n{door}")).unwrap().warehouse.site.clone();
            let [a, b] = ["a", "b"].map(|name| site.locations.find(name).unwrap());
            assert_eq!(site.path(a, b).iter().map(|point| point.y).reduce(f64::min), Some(lowest));
        }
    }
}
