//! The command, as a user runs it.

use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

const SMALL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/small.yaml");

fn run(folder: &Path, arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_agv_scheduler")).current_dir(folder).args(arguments).output().unwrap()
}

fn succeed(folder: &Path, arguments: &str) -> String {
    let output =
        run(folder, &arguments.split(' ').map(|word| if word == "SMALL" { SMALL } else { word }).collect::<Vec<_>>());
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn read(folder: &Path, name: &str) -> String {
    std::fs::read_to_string(folder.join(name)).unwrap()
}

#[test]
fn yaml_and_json_of_one_seed_give_one_plan() {
    let folder = tempfile::tempdir().unwrap();
    let [from_yaml, from_json] = ["hour.yaml", "hour.json"].map(|name| {
        succeed(folder.path(), &format!("generate --tasks 250 --agvs 5 --seed 3 --output {name}"));
        let summary =
            succeed(folder.path(), &format!("plan {name} --iterations 200000 --threads 2 --output plan.json"));
        assert!(summary.starts_with("250 tasks on 5 AGVs: on time"), "{summary}");
        serde_json::from_str::<Value>(&read(folder.path(), "plan.json")).unwrap()
    });
    assert_eq!(from_yaml["agvs"], from_json["agvs"]);
    assert!(from_yaml["first_on_time_seconds"].is_f64());
}

#[test]
fn a_late_plan_is_no_error_and_a_formula_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("tasks.csv"), "id,pickup,dropoff,latest\n=1+1,dock1,dock2,5").unwrap();
    assert!(succeed(folder.path(), "plan SMALL --tasks tasks.csv --output plan.csv").contains(r#""=1+1" by 27.0 s"#));
    assert_eq!(
        read(folder.path(), "plan.csv").lines().nth(1),
        Some(r#""agv1","transport","'=1+1","","dock1","dock2",0,32.047,"",5,"true",10"#)
    );
}

#[test]
fn bad_input_gets_exit_2_and_loses_nothing() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("bad.yaml"), "map: [").unwrap();
    let cases: [(&[&str], &str); 5] = [
        (&["plan", "bad.yaml"], "bad.yaml: is not valid YAML"),
        (&["check", "none.yaml"], "none.yaml: cannot be read"),
        (&["plan", "bad.yaml", "--output", "./bad.yaml"], "it is also an input"),
        (&["plan", SMALL, "--output", "no/plan.json"], "cannot be written"),
        (&["plan", SMALL, "--time-limit", "nan"], "a number of seconds"),
    ];
    for (arguments, cause) in cases {
        let output = run(folder.path(), arguments);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && message.contains(cause), "{message}");
    }
    assert_eq!(read(folder.path(), "bad.yaml"), "map: [");
}

#[test]
fn check_draws_the_map_with_its_locations() {
    let folder = tempfile::tempdir().unwrap();
    assert!(succeed(folder.path(), "check SMALL --draw map.svg").starts_with("No problems"));
    assert_eq!(read(folder.path(), "map.svg").matches("<circle").count(), 10);
}

#[test]
fn the_search_needs_fewer_agvs_than_first_come_and_no_more_than_nearest() {
    let folder = tempfile::tempdir().unwrap();
    succeed(folder.path(), "generate --tasks 500 --agvs 4 --output hour.yaml");
    let report = succeed(folder.path(), "simulate hour.yaml --fewest");
    let needs = |policy: &str| {
        report.split_once(&format!("{policy} needs ")).unwrap().1.split(' ').next().unwrap().parse::<u32>().unwrap()
    };
    assert!(needs("search") <= needs("nearest") && needs("nearest") < needs("first-come"), "{report}");
    let nearest = succeed(folder.path(), &format!("simulate hour.yaml --policy nearest --agvs {}", needs("nearest")));
    assert!(nearest.contains("500 in their windows"), "{nearest}");
}

#[test]
fn a_fleet_that_is_slower_than_configured_is_still_on_time() {
    let folder = tempfile::tempdir().unwrap();
    succeed(folder.path(), "generate --tasks 250 --agvs 5 --output hour.yaml");
    assert!(succeed(folder.path(), "simulate hour.yaml --slowdown 1.43").contains("250 in their windows"));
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
    let output = run(folder, &arguments.split(' ').collect::<Vec<_>>());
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
    let report = succeed(folder.path(), "simulate line.yaml --traffic");
    assert!(report.contains("Nothing moves any more") && report.contains(r#"AGV "a" cannot reach "east""#), "{report}");
}

#[test]
fn check_warns_of_a_floor_that_simulate_refuses_with_traffic() {
    let folder = hall_with("robot_radius: 0.45");
    let cause = "cells of 1 m are too small for a robot_radius of 0.45 m";
    assert!(refusal(folder.path(), "simulate floor.yaml --traffic").contains(cause));
    let checked = run(folder.path(), &["check", "floor.yaml"]);
    assert!(checked.status.success() && String::from_utf8_lossy(&checked.stderr).contains(cause));
}
