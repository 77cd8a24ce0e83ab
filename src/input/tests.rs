use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::task_list::tests::{CLEAN, read_as};
use super::*;
use crate::plan::{Options, plan};
use crate::site::graph_tests::PLANT_MODEL;
use crate::site::tests::{lif_layout, rmf_graph, route_graph};
use crate::testing::scenario_on;

const SITE: &str = "matrix: {locations: [Tür, 7], seconds: [[0, 5.25], [5, 0]]}\nagvs: [{id: 1, at: 7}]\n";

#[test]
fn every_problem_is_listed_with_its_place() {
    let tasks = "sped: 2
tasks:
  - {id: a, pickup: Tur, dropoff: 7}
  - {id: b, pickup: 7, dropoff: 7, earliest: 9, latest: 1}
  - {id: c, pickup: 7, dropoff: 7, lastest: 1}
  - {id: c, pickup: 7, dropoff: 7, needs: wings}
  - {id: d, pickup: 7, dropoff: 7, after: e}
  - {id: e, pickup: 7, dropoff: 7, after: [d, f]}";
    let error = Scenario::parse(&format!("{SITE}{tasks}")).err().unwrap();
    let expected = [
        r#"unknown key "sped" (did you mean "speed"?)"#,
        r#"tasks[2]: unknown key "lastest" (did you mean "latest"?)"#,
        r#"tasks[0] (task "a"): pickup: unknown location "Tur" (did you mean "Tür"?)"#,
        r#"tasks[1] (task "b"): the window ends before it starts"#,
        r#"tasks[3] (task "c"): no AGV can do it"#,
        r#"tasks[3] (task "c"): the id is given twice"#,
        r#"tasks[5] (task "e"): after: unknown task "f""#,
        r#"tasks[4] (task "d"): after: these tasks wait for each other in a cycle"#,
    ];
    assert_eq!(error.problems().len(), expected.len(), "{error}");
    for (problem, expected) in error.problems().iter().zip(expected) {
        assert!(problem.starts_with(expected), "{problem}");
    }
}

#[test]
fn too_many_locations_are_refused_before_any_is_placed() {
    let locations: Vec<String> = (0..=25_000).map(|number| format!("l{number}: {{cell: [99, 99]}}")).collect();
    let error = Scenario::parse(&format!("map: examples/small.map\nlocations: {{{}}}", locations.join(", ")));
    assert_eq!(error.err().unwrap().problems(), ["locations: more than the limit of 25000 locations"]);
}

/// `text` with some stretches replaced by pieces that readers trip over.
fn mangled(text: String) -> impl Strategy<Value = String> {
    let pieces = [
        "",
        "-1",
        "0",
        "1e308",
        "99999999999",
        ".nan",
        "null",
        "[]",
        "{}",
        "\"",
        "\n",
        ":",
        ",",
        ";",
        "ü",
        "&a",
        "*a",
        "25:61",
        "31/31/9999 1:00+99",
    ];
    prop::collection::vec((any::<prop::sample::Index>(), 0..4_usize, prop::sample::select(pieces.to_vec())), 1..4)
        .prop_map(move |edits| {
            let mut letters: Vec<char> = text.chars().collect();
            for (place, length, piece) in edits {
                let start = place.index(letters.len());
                letters.splice(start..letters.len().min(start + length), piece.chars());
            }
            letters.into_iter().collect()
        })
}

fn any_map() -> impl Strategy<Value = String> {
    let nav2 =
        "{image: map.pgm, resolution: 0.5, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.2}";
    let maps = [
        route_graph().to_string(),
        rmf_graph().to_string(),
        lif_layout().to_string(),
        PLANT_MODEL.into(),
        include_str!("../../examples/small.map").into(),
        nav2.into(),
    ];
    prop::sample::select(maps.to_vec()).prop_flat_map(mangled)
}

fn plan_if_read(scenario: Result<Scenario, Error>) {
    match scenario {
        Ok(scenario) => {
            let found = plan(&scenario, &Options { iterations: Some(2_000), threads: Some(1), ..Options::default() });
            assert_eq!(found.agvs.iter().map(|agv| agv.tasks.len()).sum::<usize>(), scenario.tasks.len());
        }
        Err(error) => assert!(!error.problems().is_empty()),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_scenario_panics(text in mangled(include_str!("../../examples/small.yaml").replace("small.map", "examples/small.map") + "chargers: [dock1]\nbattery: {runtime: 300}")) {
        plan_if_read(Scenario::parse(&text));
    }

    #[test]
    fn no_task_list_panics(text in mangled(CLEAN.replace("3600", "2026-03-04 08:30")), noise in prop::collection::vec(any::<u8>(), 0..3)) {
        read_as("tasks.csv", &[noise.as_slice(), text.as_bytes()].concat(), None, &[]);
    }

    #[test]
    fn no_map_panics(map in any_map(), image in mangled("P2\n3 3\n255\n255 255 255 255 255 255 255 255 0\n".into())) {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("map"), map).and_then(|()| std::fs::write(folder.path().join("map.pgm"), image)).unwrap();
        plan_if_read(scenario_on(&folder.path().join("map"), "locations: {a: {x: 0.7, y: 0.7}}\nagvs: [{id: a, at: a}]\ntasks: [{id: t, pickup: a, dropoff: a}]"));
    }
}
