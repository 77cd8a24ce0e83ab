//! Small random sites with their fleets, on each kind of map.

use std::path::Path;

use rand::RngExt;
use rand::seq::SliceRandom;
use serde_json::{Value, json};

use crate::model::Point;
use crate::sim::harness::Random;
use crate::sim::harness::floors::{FloorPlan, grid_map, maybe, random_matrix};

/// Tasks use these.
pub const STATIONS: [&str; 9] = ["d0", "d1", "r0", "r1", "r2", "r3", "r4", "r5", "r6"];
const CHARGERS: [&str; 2] = ["c0", "c1"];
const PARKING: [&str; 4] = ["p0", "p1", "p2", "p3"];
const COLUMNS: usize = 13;
const ROWS: usize = 7;

/// All keys but those of the tasks. The maps are written into `folder`.
pub fn random_site(seed: u64, folder: &Path, random: &mut Random) -> Value {
    let mut names: Vec<&str> = [&STATIONS[..], &CHARGERS, &PARKING].concat();
    names.shuffle(random);
    let mut keys = match seed / 2 % 6 {
        0 => json!({"matrix": random_matrix(&names, [20, 10], random)}),
        1 => two_levels(&names, folder, random),
        2 => ring_for_two_types(&names, folder),
        _ => grid(&names, folder, random),
    };
    let has_vehicle_types = seed / 2 % 6 == 2;
    let agv = |(number, at): (usize, &&str)| {
        let mut agv = json!({"id": format!("a{number}"), "at": at, "battery": random.random_range(0.35..1.0)});
        maybe(&mut agv, "speed", [0.6, 1.5][number % 2], 0.5, random);
        maybe(&mut agv, "capabilities", ["lift"], if number == 0 { 1.0 } else { 0.5 }, random);
        if has_vehicle_types {
            agv["vehicle_type"] = json!(["small", "large"][number % 2]);
        }
        agv
    };
    let mut agvs: Vec<Value> = PARKING.iter().enumerate().map(agv).collect();
    agvs.truncate(random.random_range(2..=4));
    keys["agvs"] = agvs.into();
    for key in ["load_time", "unload_time"] {
        maybe(&mut keys, key, random.random_range(1..12), 0.8, random);
    }
    if keys.get("map").is_some() {
        for (key, value) in [("speed", 1.2), ("robot_radius", 0.35), ("acceleration", 0.7), ("turn_speed", 1.5)] {
            maybe(&mut keys, key, value, 0.5, random);
        }
    }
    if maybe(&mut keys, "location_capacity", 1, 0.6, random) {
        maybe(&mut keys, "changeover_time", 4, 0.3, random);
    }
    maybe(&mut keys, "shelf_slots", 1, 0.5, random);
    maybe(&mut keys, "places", json!({"d0": {"location_capacity": 2, "shelf_slots": 2, "heading": 0}}), 0.3, random);
    if random.random_bool(0.3) {
        keys["places"]["d1"] = json!({"handshake": true});
    }
    maybe(&mut keys, "parking", &PARKING[..], 0.6, random);
    maybe(&mut keys, "ports", &STATIONS[..2], 0.3, random);
    if maybe(&mut keys, "chargers", &CHARGERS[..random.random_range(1..=2)], 0.6, random) {
        keys["battery"] = json!({"runtime": 1_200, "charge_time": 300, "reserve": 0.15, "charge_to": 0.9});
    }
    keys
}

/// A hall with pillars, which stand in odd rows and columns. The locations lie in even ones.
fn grid(names: &[&str], folder: &Path, random: &mut Random) -> Value {
    let map = grid_map(COLUMNS, ROWS, |column, row| column % 2 + row % 2 < 2 || !random.random::<bool>());
    let mut cells: Vec<[usize; 2]> =
        (0..COLUMNS).step_by(2).flat_map(|column| (0..ROWS).step_by(2).map(move |row| [column, row])).collect();
    cells.shuffle(random);
    let locations = names.iter().zip(cells).map(|(&name, cell)| (name.to_owned(), json!({"cell": cell})));
    let mut keys = json!({"map": write(folder, "hall.map", &map), "locations": Value::Object(locations.collect())});
    if !maybe(&mut keys, "cell_size", 1.5, 0.3, random) {
        // It keeps AGVs off the cell of one more pillar.
        write(folder, "mask.pgm", "P2\n1 1\n255\n0\n");
        let mask = "image: mask.pgm\nresolution: 0.2\norigin: [5.4, 3.4, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.19\n";
        maybe(&mut keys, "keepout", [write(folder, "mask.yaml", mask)], 0.4, random);
    }
    keys
}

/// A one-way ring with a two-way spur for each of `spurs`. The end of spur `n` is the point `2 n + 1`.
fn ring(spurs: usize) -> FloorPlan {
    let point = |number: usize| {
        let angle = std::f64::consts::TAU * (number / 2) as f64 / spurs as f64;
        let radius = spurs as f64 / 2.0 + 2.5 * (number % 2) as f64;
        Point { x: radius * angle.cos(), y: radius * angle.sin() }
    };
    let lanes = (0..2 * spurs).step_by(2).flat_map(|at| [(at, (at + 2) % (2 * spurs)), (at, at + 1), (at + 1, at)]);
    FloorPlan { points: (0..2 * spurs).map(point).collect(), lanes: lanes.collect() }
}

/// An Open-RMF graph of two rings, with a lift at the end of the first spur of each.
fn two_levels(names: &[&str], folder: &Path, random: &mut Random) -> Value {
    let level = |names: &[&str]| {
        ring(names.len() + 1).to_rmf_level(|number| match number {
            1 => json!({"lift": "lift"}),
            _ if number % 2 == 1 => json!({"name": names[number / 2 - 1]}),
            _ => json!({}),
        })
    };
    let names = [names, &["spare"]].concat();
    let (lower, upper) = names.split_at(names.len() / 2);
    let graph = json!({"levels": {"L1": level(lower), "L2": level(upper)}});
    let mut keys = json!({"map": write(folder, "levels.json", &graph.to_string()), "lift_time": 10});
    maybe(
        &mut keys,
        "doors",
        json!({"gate": {"lanes": [["L1/2", "L1/4"], ["L1/2", "L1/3"]], "open_time": 8}}),
        0.7,
        random,
    );
    maybe(&mut keys, "lifts", json!({"lift": {"automatic": true}}), 0.3, random);
    keys
}

/// A LIF layout whose ring only the small vehicles may cut across.
fn ring_for_two_types(names: &[&str], folder: &Path) -> Value {
    let mut floor = ring(names.len());
    floor.lanes.push((0, 14));
    let (small, large) = (json!({"vehicleTypeId": "small"}), json!({"vehicleTypeId": "large"}));
    let keys = |node: usize| json!({"nodeName": (node % 2 == 1).then_some(names[node / 2]), "vehicleTypeNodeProperties": [small, large]});
    let for_types = |lane| if lane + 1 == floor.lanes.len() { json!([small]) } else { json!([small, large]) };
    json!({"map": write(folder, "ring.json", &floor.to_lif(keys, for_types)), "waive": ["turns"]})
}

/// Gives the file's path.
fn write(folder: &Path, name: &str, text: &str) -> String {
    let path = folder.join(name);
    std::fs::write(&path, text).unwrap();
    path.to_str().unwrap().into()
}
