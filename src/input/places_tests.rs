//! The keys that describe the floor, through the scenario reader.

use super::Scenario;
use crate::model::{LocationId, Millis};
use crate::plan::{Options, plan};
use crate::site::Room;

const SITE: &str = "matrix:
  locations: [a, b, c, dock]
  seconds: [[0, 5, 5, 5], [5, 0, 5, 5], [5, 5, 0, 5], [5, 5, 5, 0]]
agvs: [{id: 1, at: a}, {id: 2, at: b}]
";

fn read(rest: &str) -> Scenario {
    Scenario::parse(&format!("{SITE}{rest}")).unwrap()
}

fn assert_refused(rest: &str, expected: &str) {
    let error = Scenario::parse(&format!("{SITE}{rest}")).err().unwrap_or_else(|| panic!("{rest} is accepted"));
    assert!(error.problems().len() == 1 && error.problems()[0].contains(expected), "{rest}: {error}");
}

#[test]
fn a_battery_is_not_left_out_of_the_plan_unless_the_scenario_says_so() {
    assert_refused("battery: {runtime: 60}", "battery: the site has no chargers");
    assert!(read("battery: {runtime: 60}\nchargers: []").warehouse.battery.is_none());
}

#[test]
fn places_overrides_the_usual_room_key_by_key() {
    let scenario = read("location_capacity: 1\nshelf_slots: 2\nplaces: {dock: {shelf_slots: 6, changeover_time: 4.5}}");
    let [usual, dock] = [0, 3].map(|at| scenario.warehouse.room(LocationId(at)));
    assert_eq!(usual, Room { agvs: Some(1), shelves: Some(2), changeover: Millis(600) });
    assert_eq!(dock, Room { agvs: Some(1), shelves: Some(6), changeover: Millis(4_500) });
}

#[test]
fn ports_are_known_by_their_names_unless_they_are_listed() {
    assert_eq!(read("").warehouse.ports, [LocationId(3)]);
    assert_eq!(read("ports: [b]").warehouse.ports, [LocationId(1)]);
}

#[test]
fn a_bad_value_is_refused_with_its_key() {
    let cases = [
        ("location_capacity: 0", "location_capacity: 0 is outside 1 to"),
        ("location_capacity: 1.5", "location_capacity: expected a whole number, found 1.5"),
        ("shelf_slots: -1", "shelf_slots: -1 is outside 1 to"),
        ("shelf_slots: [1]", "shelf_slots: expected a whole number, found a list"),
        ("changeover_time: -2", "changeover_time: -2 is outside 0 to"),
        ("places: [dock]", "places: expected a map of keys and values"),
        ("places: {dok: {shelf_slots: 1}}", r#"places.dok: unknown location "dok" (did you mean "dock"?)"#),
        ("places: {dock: 2}", "places.dock: expected a map of keys and values, found 2"),
        ("places: {dock: {shelf_slot: 2}}", r#"places.dock: unknown key "shelf_slot" (did you mean "shelf_slots"?)"#),
        ("places: {dock: {location_capacity: many}}", "places.dock.location_capacity: expected a whole number"),
        ("places: {dock: {heading: 90}}", "places.dock.heading: must be in radians"),
        ("ports: [dok]", r#"ports[0]: unknown location "dok""#),
        ("parking: dock", "parking: expected a list"),
        ("parking: [a, dok]", r#"parking[1]: unknown location "dok""#),
        ("parking: [a, a]", "parking[1]: is given twice"),
        ("acceleration: 0", "acceleration: 0 is outside 0.001 to 1000"),
        ("turn_speed: fast", "turn_speed: expected a number"),
    ];
    for (keys, expected) in cases {
        assert_refused(keys, expected);
    }
}

#[test]
fn a_shelf_is_set_down_only_after_the_one_before_has_left() {
    let tasks = "shelves: {x: a, y: b}
tasks: [{id: t1, shelf: x, dropoff: b}, {id: t2, shelf: y, dropoff: c}, {id: t3, pickup: a, dropoff: c}]";
    let start_of_t1 = |keys: &str| {
        let found = plan(&read(&format!("{keys}\n{tasks}")), &Options { iterations: Some(500), ..Options::default() });
        let task = |id| found.agvs.iter().flat_map(|agv| &agv.tasks).find(|task| task.id == id).unwrap();
        task("t1").start - task("t2").finish
    };
    assert!(start_of_t1("shelf_slots: 1") >= 0.0);
    assert!(start_of_t1("shelf_slots: 1\nplaces: {b: {shelf_slots: 2}}") < 0.0);
}

#[test]
fn a_move_that_finds_no_slot_is_refused_with_its_cause() {
    let cases = [
        (
            "{id: t1, shelf: x, dropoff: b}, {id: t2, shelf: x, dropoff: c}",
            r#"tasks[0] (task "t1"): shelf "x" finds no free slot at "b": no task takes away shelf "y". Add a task"#,
        ),
        (
            "{id: t1, shelf: x, dropoff: b}, {id: t2, shelf: y, dropoff: a}",
            r#"the shelves "x", "y" must swap places, by the tasks "t1", "t2". Move one"#,
        ),
        (
            "{id: t1, shelf: x, dropoff: b}, {id: t2, shelf: y, dropoff: c, after: t1}",
            r#"task "t2", which takes shelf "y" away, itself has to wait for this one"#,
        ),
        (
            "{id: t1, shelf: new, pickup: a, dropoff: c}",
            r#"shelf_slots: "a" has room for 1, but 2 shelves stand there at the start: "x", "new""#,
        ),
    ];
    for (tasks, expected) in cases {
        assert_refused(&format!("shelf_slots: 1\nshelves: {{x: a, y: b}}\ntasks: [{tasks}]"), expected);
    }
}

#[test]
fn a_key_that_cannot_work_gets_a_warning() {
    let task = "tasks: [{id: t, pickup: a, dropoff: dock}]";
    let cases = [
        ("acceleration: 1", "acceleration: has no effect on travel times"),
        ("turn_speed: 1", "turn_speed: has no effect on travel times"),
        ("changeover_time: 3", "changeover_time: has no effect without"),
        ("places: {a: {location_capacity: 1}, b: {changeover_time: 3}}", "places.b.changeover_time: has no effect"),
        ("location_capacity: 1\nchangeover_time: 0", "location_capacity: has no effect"),
        ("shelf_slots: 1", "shelf_slots: has no effect on these tasks"),
        ("parking: [c]\nchargers: [c]", r#"parking: "c" is also a charger"#),
        ("parking: [c, dock]", r#"parking: tasks load or unload at "dock""#),
    ];
    for (keys, expected) in cases {
        let scenario = read(&format!("{keys}\n{task}"));
        assert!(matches!(scenario.warnings(), [only] if only.starts_with(expected)), "{:?}", scenario.warnings());
    }
    assert!(read(&format!("location_capacity: 1\nchangeover_time: 3\nparking: [c]\n{task}")).warnings().is_empty());
    let on_one_spot = Scenario::parse(&format!("{}location_capacity: 1", SITE.replace("at: b", "at: a"))).unwrap();
    assert_eq!(on_one_spot.warnings(), [r#"agvs: 2 start at "a", which has room for 1"#]);
}
