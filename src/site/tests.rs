//! Each format, through the scenario reader.

use image::{ImageBuffer, Luma, LumaA, PixelWithColorType, Rgb};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::input::{Error, Scenario};
use crate::plan::{Options, Plan, plan};
use crate::testing::{public_data, scenario_on};

pub fn on(map: impl ToString, rest: &str) -> Result<Scenario, Error> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("map"), map.to_string()).unwrap();
    scenario_on(&folder.path().join("map"), rest)
}

pub fn planned(map: impl ToString, rest: &str) -> Plan {
    plan(&on(map, rest).unwrap(), &Options { iterations: Some(2_000), ..Options::default() })
}

#[track_caller]
pub fn assert_refused(map: impl ToString, rest: &str, cause: &str) {
    let error = on(map, rest).err().unwrap().to_string();
    assert!(error.contains(cause), "{error}");
}

pub fn seconds(scenario: &Scenario, from: &str, to: &str) -> f64 {
    let site = &scenario.warehouse.site;
    let [from, to] = [from, to].map(|name| site.locations.find(name).unwrap());
    if site.travel.reaches(from, to) { site.time(from, to).seconds() } else { f64::INFINITY }
}

#[test]
fn the_public_trips_measure_what_they_must() {
    let Some(sites) = public_data("sites") else { return };
    let trips: Vec<Value> = serde_json::from_str(&std::fs::read_to_string(sites.join("trips.json")).unwrap()).unwrap();
    assert_eq!(trips.len(), 8);
    for trip in trips {
        let map = trip["map"].as_str().unwrap();
        let locations = json!({"from": trip["pickup"], "to": trip["dropoff"]});
        // Slow enough for no speed limit to count, and with doors that take no time.
        let resources = scenario_on(&sites.join(map), "").unwrap().warehouse.site.resources.clone();
        let doors = resources.iter().filter(|resource| resource.is_door());
        let doors: Value = doors.map(|door| (&door.name, json!({"open_time": 0}))).collect();
        let rest = format!("speed: 0.01\nlocations: {locations}\ndoors: {doors}");
        let scenario = scenario_on(&sites.join(map), &rest).unwrap();
        let metres = seconds(&scenario, "from", "to") / 100.0;
        let range = [0, 1].map(|end| trip["metres"][end].as_f64().unwrap());
        assert!((range[0]..=range[1]).contains(&metres), "{map}: {metres} m");
        let is_unmapped = scenario.warnings().iter().any(|warning| warning.contains("unmapped"));
        assert_eq!(is_unmapped, map == "nav2/depot.yaml", "{map}");
    }
}

#[test]
fn a_text_grid_is_driven_around_its_walls_and_a_location_snaps_out_of_one() {
    let grid = "type octile\nheight 5\nwidth 6\nmap\n.@T@@@\n.OW@@@\n...@@@\n@@.@@@\n@@S@@@\n";
    let scenario = on(grid, "cell_size: 2\nspeed: 0.5\nlocations: {a: {cell: [0, 0]}, b: {cell: [3, 4]}}").unwrap();
    assert_eq!(seconds(&scenario, "a", "b"), 6.0 * 2.0 / 0.5);
    assert!(scenario.warnings()[0].contains("locations.b: is not on free floor"));
    assert_refused(grid, "locations: {far: {cell: [5, 0]}}", "locations.far");
}

const HALL: &str =
    "image: hall.png\nresolution: 0.1\norigin: [-1, -2, 0]\noccupied_thresh: 0.65\nfree_thresh: 0.196\nnegate: 0";

/// A folder with the image of a hall of 6 by 4 m, which has a wall across the middle, open at the bottom.
fn hall<P: PixelWithColorType<Subpixel = u8>>(wall: P, floor: P) -> TempDir {
    let image = ImageBuffer::from_fn(60, 40, |x, y| if (29..31).contains(&x) && y < 25 { wall } else { floor });
    let folder = tempfile::tempdir().unwrap();
    image.save(folder.path().join("hall.png")).unwrap();
    folder
}

fn grey(wall: u8, floor: u8) -> TempDir {
    hall(Luma([wall]), Luma([floor]))
}

fn in_hall(folder: &TempDir, map: &str, rest: &str) -> Result<Scenario, Error> {
    let path = folder.path().join("hall.yaml");
    std::fs::write(&path, map).unwrap();
    scenario_on(&path, &format!("locations: {{a: {{x: 0.05, y: 1.05}}, b: {{x: 3.95, y: 1.05}}}}\n{rest}"))
}

fn across(folder: &TempDir, map: &str, rest: &str) -> f64 {
    seconds(&in_hall(folder, map, rest).unwrap(), "a", "b")
}

#[test]
fn an_occupancy_map_is_read_as_nav2_reads_it() {
    // Two straight lines of 2.4 m to the end of the wall, and the way around it at a distance of 0.3 m.
    let around = across(&grey(0, 254), HALL, "");
    assert!((5.4..5.9).contains(&around), "{around}");
    assert_eq!(across(&grey(255, 1), &HALL.replace("negate: 0", "negate: 1"), ""), around);
    assert_eq!(across(&grey(205, 254), HALL, ""), around, "unknown space is not driven");
    assert_eq!(across(&grey(100, 0), &format!("{HALL}\nmode: raw"), ""), around);
    assert_eq!(across(&grey(210, 254), HALL, ""), 3.9);
    assert_eq!(across(&hall(Rgb([200, 0, 0]), Rgb([255; 3])), HALL, ""), around);
    assert_eq!(across(&hall(LumaA([255, 0]), LumaA([255, 255])), &format!("{HALL}\nmode: scale"), ""), around);
    assert_eq!(across(&grey(0, 254), HALL, "robot_radius: 1.6"), f64::INFINITY);
}

#[test]
fn unmapped_space_is_not_driven_whatever_the_threshold() {
    let (folder, saved) = (grey(205, 254), HALL.replace("0.196", "0.25"));
    for (mode, trip) in [("trinary", across(&folder, HALL, "")), ("scale", 3.9)] {
        assert_eq!(across(&folder, &format!("{saved}\nmode: {mode}"), ""), trip, "{mode}");
    }
}

#[test]
fn a_map_from_another_computer_or_in_another_image_format_is_the_same_map() {
    let folder = grey(0, 254);
    let around = across(&folder, HALL, "");
    let image = image::open(folder.path().join("hall.png")).unwrap();
    ["hall.jpg", "hall.tiff"].into_iter().for_each(|name| image.save(folder.path().join(name)).unwrap());
    let edits = [
        ("png", "jpg"),
        ("png", "tiff"),
        ("-2, 0]", "-2, -nan]"),
        ("-2, 0]", "-2, .nan]"),
        ("hall", "/gone/hall"),
        ("hall", r"C:\maps\hall"),
    ];
    for (old, new) in edits {
        let scenario = in_hall(&folder, &HALL.replace(old, new), "").unwrap();
        assert_eq!(seconds(&scenario, "a", "b"), around, "{new}");
        assert_eq!(scenario.warnings().len(), usize::from(old == "hall"), "{new}");
    }
}

#[test]
fn a_hash_in_a_text_grid_is_a_wall_and_an_unknown_character_an_error() {
    let (grid, locations) =
        ("height 2\nwidth 3\nmap\n.#. \nGSE\n\n", "locations: {a: {cell: [0, 0]}, b: {cell: [2, 0]}}");
    let scenario = on(grid, locations).unwrap();
    assert_eq!((seconds(&scenario, "a", "b"), scenario.warnings().len()), (4.0, 0));
    for cell in ['X', 'o', '1', ' ', '█'] {
        assert_refused(
            grid.replace('#', &cell.to_string()),
            locations,
            &format!("line 4, column 2: {cell:?} is no cell"),
        );
    }
}

#[test]
fn a_keep_out_mask_blocks_what_the_map_leaves_free() {
    let mask = grey(0, 254);
    let around = across(&mask, HALL, "");
    assert_eq!(across(&grey(254, 254), HALL, &format!("keepout: {:?}", mask.path().join("hall.yaml"))), around);
}

#[test]
fn an_image_past_the_limit_is_refused_from_its_header() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("hall.png"), "P5\n60000 60000\n255\n").unwrap();
    let error = in_hall(&folder, HALL, "").err().unwrap().to_string();
    assert!(error.contains("60000 x 60000 pixels are more than the limit"), "{error}");
}

pub fn route_graph() -> Value {
    let node = |id, x| json!({"type": "Feature", "properties": {"id": id, "vendor": 1}, "geometry": {"type": "Point", "coordinates": [x, 0]}});
    let edge = |from: Value, to, limit| json!({"properties": {"id": 9, "startid": from, "endid": to, "metadata": {"abs_speed_limit": limit}}});
    let edges = [edge(json!(1), 2, 0.5), edge(json!("2"), 1, 0.0), edge(json!(1), 1, 0.0), edge(json!(2), 3, 0.0)];
    let features = [[node(1, 0), node(2, 10), node(3, 15)].as_slice(), &edges].concat();
    json!({"features": features})
}

#[test]
fn a_route_graph_has_one_way_lanes_and_speed_limits() {
    let scenario = on(route_graph(), "locations: {a: {node: 1}, b: {node: 2}}").unwrap();
    assert_eq!((seconds(&scenario, "a", "b"), seconds(&scenario, "b", "a")), (20.0, 10.0));
    let with_a_trap = "locations: {a: {node: 1}, b: {node: 2}, trap: {node: 3}}";
    assert_refused(route_graph(), with_a_trap, "locations.trap: can be reached but not left");
}

pub fn rmf_graph() -> Value {
    let level = |name| json!({"vertices": [[0, 0, {"name": name, "is_charger": true}], [4, 3, {"name": "", "lift": "L"}]], "lanes": [[0, 1, {"speed_limit": 0}], [1, 0, {}]]});
    json!({"building_name": "b", "levels": {"L1": level("down"), "L2": level("up")}})
}

#[test]
fn the_levels_of_an_rmf_graph_are_joined_by_lifts() {
    let scenario = on(rmf_graph(), "lift_time: 20\nbattery: {runtime: 1000}").unwrap();
    assert_eq!((seconds(&scenario, "down", "up"), scenario.warehouse.chargers.len()), (30.0, 2));
}

pub fn lif_layout() -> Value {
    let node = |id, x| json!({"nodeId": id, "nodePosition": {"x": x, "y": "0"}});
    let edge = |from, to, speed| json!({"edgeId": "e", "startNodeId": from, "endNodeId": to, "vehicleTypeEdgeProperties": [{"maxSpeed": speed}]});
    let stations = [json!({"stationId": "press", "interactionNodeIds": ["n2"]})];
    json!({"layouts": [{"nodes": [node("n1", "0"), node("n2", "8")], "edges": [edge("n1", "n2", "0.25"), edge("n2", "n1", "0")], "stations": stations}]})
}

#[test]
fn the_stations_of_a_lif_layout_are_locations() {
    let scenario = on(lif_layout(), "locations: {n1: {node: n1}}").unwrap();
    assert_eq!((seconds(&scenario, "n1", "press"), seconds(&scenario, "press", "n1")), (32.0, 8.0));
}

#[test]
fn every_public_map_is_read() {
    let Some(sites) = public_data("sites") else { return };
    let files =
        std::fs::read_dir(sites).unwrap().filter_map(|folder| std::fs::read_dir(folder.unwrap().path()).ok()).flatten();
    let maps: Vec<_> = files
        .map(|file| file.unwrap().path())
        .filter(|path| {
            ["yaml", "json", "geojson", "lif", "xml"].iter().any(|known| path.extension() == Some(known.as_ref()))
        })
        .collect();
    assert!(maps.len() >= 8);
    for map in maps {
        scenario_on(&map, "").unwrap();
    }
}
