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
    let summary = succeed(folder.path(), "check SMALL --draw map.svg");
    assert!(summary.starts_with("No problems") && summary.contains("tasks. The longest"), "{summary}");
    assert_eq!(read(folder.path(), "map.svg").matches("<circle").count(), 10);
}

#[test]
fn check_counts_the_equipment_and_draws_the_levels_side_by_side() {
    let folder = tempfile::tempdir().unwrap();
    let layout = "levels:
  L1:
    vertices: [[0, 0, {name: dock}], [4, 0, {}], [8, 0, {lift: cabin}]]
    lanes: [[0, 1, {door_name: <gate>}], [1, 0, {door_name: <gate>}], [1, 2, {}], [2, 1, {}]]
  L2:
    vertices: [[0, 0, {name: belt}], [4, 0, {}], [8, 0, {lift: cabin}]]
    lanes: [[0, 1, {mutex: aisle}], [1, 0, {mutex: aisle}], [1, 2, {}], [2, 1, {}]]";
    std::fs::write(folder.path().join("layout.yaml"), layout).unwrap();
    let scenario = "{map: layout.yaml, agvs: [{id: agv, at: dock}], places: {belt: {handshake: true}}}";
    std::fs::write(folder.path().join("site.yaml"), scenario).unwrap();
    let summary = succeed(folder.path(), "check site.yaml --draw map.svg");
    assert!(summary.contains("0 tasks, 2 levels, 1 door, 1 lift, 1 block, 1 handshake station. The"), "{summary}");

    let drawing = read(folder.path(), "map.svg");
    let (lower, upper) = drawing.split_once(">L1</text>").unwrap().1.split_once(">L2</text>").unwrap();
    let all_between = |text: &str, before: &str, after: char| -> Vec<String> {
        text.split(before).skip(1).map(|rest| rest.split(after).next().unwrap().into()).collect()
    };
    assert_eq!(all_between(lower, "<title>", '<'), ["lift cabin", "door &lt;gate&gt;", "dock"]);
    assert_eq!(all_between(upper, "<title>", '<'), ["block aisle", "lift cabin", "station belt", "belt"]);
    let width = &all_between(&drawing, " width='", '\'')[0];
    assert!(lower.contains(&format!("<g transform='translate({width} 0)'")), "{drawing}");
}

#[test]
fn check_draws_a_door_on_a_grid_as_its_area() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("hall.map"), "type octile\nheight 1\nwidth 7\nmap\n.......\n").unwrap();
    let scenario = "map: hall.map
locations: {west: {cell: [0, 0]}, east: {cell: [6, 0]}}
agvs: [{id: agv, at: west}]
doors: {gate: {area: [[3, 0.25], [4, 0.75]]}}";
    std::fs::write(folder.path().join("site.yaml"), scenario).unwrap();
    assert!(succeed(folder.path(), "check site.yaml --draw map.svg").contains("0 tasks, 1 door. The"));
    let drawing = read(folder.path(), "map.svg");
    let door = drawing.lines().find(|line| line.contains("<title>door gate</title>")).unwrap();
    assert!(door.contains("M3.000 -0.250L4.000 -0.250L4.000 -0.750L3.000 -0.750L3.000 -0.250"), "{door}");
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

#[test]
fn work_with_no_deadline_is_not_called_on_time() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = "matrix: {locations: [a, b], seconds: [[0, 5], [5, 0]]}
agvs: [{id: agv, at: a}]
tasks: [{id: t, pickup: a, dropoff: b}]";
    std::fs::write(folder.path().join("open.yaml"), scenario).unwrap();
    for command in ["plan open.yaml", "plan open.yaml --objective travel", "simulate open.yaml"] {
        let report = succeed(folder.path(), command);
        assert!(report.contains("no task has a deadline") && !report.contains("on time"), "{report}");
    }
}

#[test]
fn the_live_search_beats_the_nearest_pickup_when_all_tasks_come_at_once() {
    for (agvs, tasks) in [(150, 450), (10, 1_000)] {
        let [search, nearest] = scores_of_a_wave(agvs, tasks);
        assert!(search < nearest, "{agvs} AGVs: {search} against {nearest}");
    }
}

fn scores_of_a_wave(agvs: usize, tasks: usize) -> [f64; 2] {
    let folder = tempfile::tempdir().unwrap();
    let cell = |number: usize| [number * 37 % 60, number * 11 % 47];
    let locations: serde_json::Map<_, _> =
        (0..600).map(|at| (format!("l{at}"), serde_json::json!({"cell": cell(at)}))).collect();
    let agvs = (0..agvs).map(|agv| serde_json::json!({"id": format!("a{agv}"), "at": format!("l{agv}")}));
    let tasks = (0..tasks).map(|task| {
        let [pickup, dropoff] = [task * 7 + 3, task * task + 1].map(|at| format!("l{}", at % 600));
        serde_json::json!({"id": format!("t{task}"), "pickup": pickup, "dropoff": dropoff, "latest": 9_000, "group": "all"})
    });
    let scenario = serde_json::json!({
        "map": "hall.map", "locations": locations, "agvs": Vec::from_iter(agvs), "tasks": Vec::from_iter(tasks),
    });
    let map = format!("type octile\nheight 47\nwidth 60\nmap\n{}", format!("{}\n", ".".repeat(60)).repeat(47));
    std::fs::write(folder.path().join("hall.map"), map).unwrap();
    std::fs::write(folder.path().join("wave.json"), scenario.to_string()).unwrap();
    ["search", "nearest"].map(|policy| {
        let report = succeed(folder.path(), &format!("simulate wave.json --policy {policy}"));
        report.split_once("score").unwrap().1.split_whitespace().next().unwrap().parse::<f64>().unwrap()
    })
}
