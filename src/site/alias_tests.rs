//! One place under several names, through the scenario reader and `plan`.

use serde_json::json;

use super::graph_tests::{PLANT_MODEL, lif, station_with_two_entrances};
use super::tests::{on, planned};

const GRID: &str = "height 3\nwidth 5\nmap\n@@@@@\n.....\n@@@@@\n";
const TWINS: &str =
    "locations: {west: {cell: [0, 1]}, east: {cell: [4, 1]}, dock: {cell: [2, 1]}, gate: {x: 2.5, y: 1.5}}";

fn is_full(map: &str, locations: &str, [start, taken, dropoff]: [&str; 3]) -> bool {
    let rest = format!(
        "{locations}\nshelf_slots: 1\nagvs: [{{id: r, at: {start}}}]\nshelves: {{standing: {taken}, new: {start}}}\n\
         tasks: [{{id: t, shelf: new, dropoff: {dropoff}}}]"
    );
    let Err(error) = on(map, &rest) else { return false };
    assert!(error.to_string().contains(&format!("finds no free slot at {dropoff:?}")), "{error}");
    true
}

#[test]
fn a_full_place_is_full_under_each_of_its_names() {
    assert!(is_full(GRID, TWINS, ["west", "dock", "gate"]));
    assert!(is_full(PLANT_MODEL, "", ["B", "Charger", "A"]));
    let mut map = station_with_two_entrances();
    map["layouts"][0]["stations"][0]["stationName"] = "Press".into();
    for name in ["Press", "W", "E", "S@E", "Press@E", "own"] {
        assert!(is_full(&map.to_string(), "locations: {own: {node: E}}", ["R", "S", name]), "{name}");
    }

    let folder = tempfile::tempdir().unwrap();
    let image = folder.path().join("hall.png");
    image::GrayImage::from_pixel(50, 20, image::Luma([254])).save(&image).unwrap();
    let hall =
        format!("{{image: {image:?}, resolution: 0.1, origin: [0, 0, 0], occupied_thresh: 0.65, free_thresh: 0.1}}");
    let locations = "locations: {west: {x: 1, y: 1}, dock: {x: 3.01, y: 1.01}, gate: {x: 3.02, y: 1.02}}";
    assert!(is_full(&hall, locations, ["west", "dock", "gate"]));
}

#[test]
fn racks_that_are_served_from_one_spot_keep_their_own_slots() {
    let racks = "locations: {west: {cell: [0, 1]}, north: {cell: [2, 0]}, south: {cell: [2, 2]}, top: {cell: [2, 0]}}";
    assert!(!is_full(GRID, racks, ["west", "north", "south"]));
    assert!(is_full(GRID, racks, ["west", "north", "top"]));
    let stations = ["low", "high"].map(|id| json!({"stationId": id, "interactionNodeIds": ["B"]}));
    let map = lif(&[("A", 0.0, 0.0), ("B", 5.0, 0.0)], &[("AB", json!([])), ("BA", json!([]))], json!(stations));
    assert!(!is_full(&map.to_string(), "", ["A", "low", "high"]));
}

#[test]
fn agvs_take_turns_at_a_place_and_the_plan_keeps_each_name() {
    let rest = "unload_time: 10\nplaces: {gate: {location_capacity: 1, changeover_time: 1}}\n\
                agvs: [{id: 1, at: west}, {id: 2, at: east}]\n\
                tasks: [{id: a, pickup: west, dropoff: dock, agv: 1}, {id: b, pickup: east, dropoff: gate, agv: 2}]";
    let found = planned(GRID, &format!("{TWINS}\n{rest}"));
    let [a, b] = [0, 1].map(|agv| &found.agvs[agv].tasks[0]);
    assert_eq!((&*a.dropoff, &*b.dropoff), ("dock", "gate"));
    assert_eq!((a.finish.min(b.finish), a.finish.max(b.finish)), (12.0, 23.0));
}

#[test]
fn a_shelf_is_fetched_under_another_name_than_it_was_brought() {
    let rest = "agvs: [{id: 1, at: west}]\nshelves: {s: west}\n\
                tasks: [{id: a, shelf: s, dropoff: dock}, {id: b, shelf: s, pickup: gate, dropoff: east}]";
    assert_eq!(planned(GRID, &format!("{TWINS}\n{rest}")).agvs[0].tasks[1].pickup, "gate");
}

#[test]
fn two_names_make_no_second_charger_or_parking_place() {
    for key in ["chargers", "parking"] {
        let warehouse = on(GRID, &format!("{TWINS}\n{key}: [gate, dock]")).unwrap().warehouse;
        let names: Vec<&str> =
            warehouse.chargers.iter().chain(&warehouse.parking).map(|&at| warehouse.site.name(at)).collect();
        assert_eq!(names, ["gate"]);
    }
}

#[test]
fn two_names_may_not_give_one_place_different_room() {
    let places = "places: {dock: {shelf_slots: 2, heading: 1}, gate: {shelf_slots: 3, heading: 2}}";
    let error = on(GRID, &format!("{TWINS}\n{places}")).err().unwrap().to_string();
    assert_eq!(error, "places.gate.shelf_slots: differs from places.dock.shelf_slots, which is the same place");
    let headings = |places: &str| -> Vec<f64> {
        on(GRID, &format!("{TWINS}\n{places}")).unwrap().warehouse.headings.values().copied().collect()
    };
    assert_eq!(headings(&places.replace('3', "2")), [1.0, 2.0]);
    assert_eq!(headings("places: {gate: {heading: 2}}"), [2.0, 2.0]);
}
