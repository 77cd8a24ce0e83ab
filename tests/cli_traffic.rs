//! `simulate --traffic`, as a user runs it.

use std::path::Path;
use std::process::{Command, Output};

use serde_json::{Value, json};

fn run(folder: &Path, arguments: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_agv_scheduler")).current_dir(folder).args(arguments.split(' ')).output().unwrap()
}

fn succeed(folder: &Path, arguments: &str) -> String {
    let output = run(folder, arguments);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn read(folder: &Path, name: &str) -> String {
    std::fs::read_to_string(folder.join(name)).unwrap()
}

/// Writes `floor.yaml` for a hall with a dock in a dead end, and gives its folder.
fn hall_with(more: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let map = "type octile\nheight 5\nwidth 7\nmap\n.......\n.......\n.......\n@@@.@@@\n@@@.@@@\n";
    let task =
        |number| format!("  - {{id: t{number}, pickup: r{}, dropoff: dock, latest: 900, group: truck}}\n", number % 3);
    let scenario = format!(
        "map: floor.map\nload_time: 5\nunload_time: 5\n\
         locations: {{dock: {{cell: [3, 4]}}, r0: {{cell: [0, 0]}}, r1: {{cell: [3, 0]}}, r2: {{cell: [6, 0]}}, \
         left: {{cell: [0, 2]}}, right: {{cell: [6, 2]}}, plug: {{cell: [1, 1]}}}}\n\
         agvs: [{{id: a, at: r0}}, {{id: b, at: r1}}, {{id: c, at: dock}}]\n{more}\ntasks:\n{}",
        (0..12).map(task).collect::<String>()
    );
    std::fs::write(folder.path().join("floor.map"), map).unwrap();
    std::fs::write(folder.path().join("floor.yaml"), scenario).unwrap();
    folder
}

fn refusal(folder: &Path, arguments: &str) -> String {
    let output = run(folder, arguments);
    assert_eq!(output.status.code(), Some(2));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn with_traffic_a_dock_in_a_dead_end_serves_one_agv_at_a_time() {
    let folder = hall_with("acceleration: 1\nturn_speed: 1.5");
    let report = succeed(folder.path(), "simulate floor.yaml --traffic --paths paths.json --html page.html");
    assert!(report.starts_with("12 of 12 tasks delivered by 3 AGVs, 12 in their windows"), "{report}");
    assert!(report.contains("  blocked ") && report.contains(r#"busiest ports   "dock" in use"#), "{report}");
    let paths: Value = serde_json::from_str(&read(folder.path(), "paths.json")).unwrap();
    let tasks = paths["agvs"].as_array().unwrap().iter().flat_map(|agv| agv["tasks"].as_array().unwrap());
    let mut finishes: Vec<f64> = tasks.map(|task| task["finish"].as_f64().unwrap()).collect();
    finishes.sort_by(f64::total_cmp);
    assert!(finishes.windows(2).all(|pair| pair[1] - pair[0] > 9.0), "{finishes:?}");
    assert!(report.contains(&format!("score           {:.0}\n", finishes[11] - 900.0)), "{report}");
    assert!(read(folder.path(), "page.html").contains(r#""track":["#));
}

#[test]
fn traffic_works_with_batteries_parking_rules_and_copies_of_agvs() {
    let folder = hall_with("parking: [left, right]\nchargers: [plug]\nbattery: {runtime: 100, charge_time: 30}");
    for options in ["--slowdown 1.3", "--policy nearest", "--policy first-come --agvs 5"] {
        let report = succeed(folder.path(), &format!("simulate floor.yaml --traffic {options}"));
        assert!(report.starts_with("12 of 12 tasks delivered"), "{options}: {report}");
        assert!(!report.contains("Nothing moves"), "{options}: {report}");
        assert!(report.contains("  charging ") || options.contains("--agvs"), "{options}: {report}");
    }
    assert!(succeed(folder.path(), "simulate floor.yaml --traffic --fewest").contains("search needs 1 AGV:"));
}

#[test]
fn stalls_cost_time_and_repeat_with_their_seed() {
    let folder = hall_with("");
    let stalled = |seed| format!("--stall 20 --stall-every 40 --seed {seed}");
    let [none, first, again, other] = ["--slowdown 1".into(), stalled(1), stalled(1), stalled(2)]
        .map(|options| succeed(folder.path(), &format!("simulate floor.yaml --traffic {options}")));
    let score = |report: &str| report.split_once("score").unwrap().1.split_whitespace().next().unwrap().parse::<f64>();
    assert!(score(&first).unwrap() > score(&none).unwrap() + 30.0, "{none}{first}");
    assert!(first == again && first != other);
    assert!(refusal(folder.path(), "simulate floor.yaml --traffic --stall 300").contains("shorter than --stall-every"));
    assert!(refusal(folder.path(), "simulate floor.yaml --paths paths.json").contains("--traffic"));
}

#[test]
fn a_simulation_in_which_agvs_cannot_pass_each_other_ends_and_says_so() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("line.map"), "type octile\nheight 1\nwidth 5\nmap\n.....\n").unwrap();
    let scenario = "map: line.map\nlocations: {west: {cell: [0, 0]}, east: {cell: [4, 0]}}\n\
        agvs: [{id: a, at: west}, {id: b, at: east}]\ntasks: [{id: t, pickup: west, dropoff: east, agv: a}]";
    std::fs::write(folder.path().join("line.yaml"), scenario).unwrap();
    let output = run(folder.path(), "simulate line.yaml --traffic --html line.html");
    let report = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(report.contains(r#""t": AGV "a" does not get through"#) && !report.contains("utilisation"), "{report}");
    assert!(
        read(folder.path(), "line.html").contains(r#""finish":null,"state":"accepted","problem":"was never delivered"#)
    );
    assert!(report.contains("Nothing moves any more") && report.contains(r#"AGV "a" cannot reach "east""#), "{report}");
}

#[test]
fn check_warns_of_a_floor_that_simulate_refuses_with_traffic() {
    let folder = hall_with("robot_radius: 0.45");
    let cause = "cells of 1 m are too small for a robot_radius of 0.45 m";
    assert!(refusal(folder.path(), "simulate floor.yaml --traffic").contains(cause));
    let checked = run(folder.path(), "check floor.yaml");
    assert!(checked.status.success() && String::from_utf8_lossy(&checked.stderr).contains(cause));
    assert!(refusal(folder.path(), "check floor.yaml --traffic").contains(cause));
    succeed(hall_with("").path(), "check floor.yaml --traffic");
}

#[test]
fn an_idle_agv_is_not_pushed_into_the_one_way_lane_to_a_charger() {
    let folder = tempfile::tempdir().unwrap();
    // A one-way ring of twelve nodes. From its node 0, the lane 12, 13, 14 leads over the charger 14 to its node 5.
    let angle = |node: i32| f64::from(node) * std::f64::consts::TAU / 12.0;
    let ring = (0..12).map(|node| [6.0 * angle(node).cos(), 6.0 * angle(node).sin()]);
    let lane = [[7.5, 1.0], [7.0, 7.0], [-1.0, 9.0]];
    let vertices = ring.chain(lane).enumerate().map(|(node, [x, y])| json!([x, y, {"name": format!("n{node}")}]));
    let lanes = (0..12).map(|node| [node, (node + 1) % 12]).chain([[0, 12], [12, 13], [13, 14], [14, 5]]);
    let lanes = lanes.map(|[from, to]| json!([from, to, {}]));
    let graph = json!({"levels": {"L1": {"vertices": Vec::from_iter(vertices), "lanes": Vec::from_iter(lanes)}}});
    std::fs::write(folder.path().join("ring.json"), graph.to_string()).unwrap();
    let scenario = "map: ring.json
chargers: [n14]
agvs: [{id: idle, at: n0}, {id: low, at: n14, battery: 0.1}, {id: busy, at: n10}]
tasks:
  - {id: call, pickup: n7, dropoff: n8, earliest: 300, latest: 500, agv: idle}
  - {id: through, pickup: n11, dropoff: n3, earliest: 60, agv: busy}
  - {id: later, pickup: n7, dropoff: n8, agv: low}";
    std::fs::write(folder.path().join("ring.yaml"), scenario).unwrap();
    let report = succeed(folder.path(), "simulate ring.yaml --notice 0 --traffic");
    assert!(report.contains("3 in their windows"), "{report}");
}
