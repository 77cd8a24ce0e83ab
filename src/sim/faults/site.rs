//! Small random sites.

use std::sync::Arc;

use rand::RngExt;
use rand::seq::SliceRandom;
use serde_json::{Value, json};

use crate::input::Scenario;
use crate::sim::harness::Random;
use crate::sim::harness::floors::{maybe, random_matrix};
use crate::site::Warehouse;

/// Tasks use the first so many locations.
pub const TASK_LOCATIONS: usize = 6;

pub const STATIONS: [&str; 2] = ["l1", "l3"];

/// Only tasks and `places` name this location.
pub const DROPPED: &str = "l4";

/// The locations `l0` to `l5` and two for parking, the shelves `s0` and `s1`, and up to four AGVs. Some sites have
/// chargers, and some have capacities, slots or parking.
pub fn random_scenario(random: &mut Random) -> Value {
    let matrix = random_matrix(&["l0", "l1", "l2", "l3", "l4", "l5", "p0", "p1"], [12, 12], random);
    let agv = |number: usize| {
        let capabilities = if number == 0 || random.random() { vec!["lift"] } else { vec![] };
        let speed = [0.8, 1.0, 1.5][random.random_range(0..3)];
        let battery = random.random_range(0.4..1.0);
        json!({"id": format!("a{number}"), "at": format!("l{number}"), "speed": speed, "capabilities": capabilities, "battery": battery})
    };
    let mut agvs: Vec<_> = (0..4).map(agv).collect();
    let has_places = random.random_bool(0.5);
    // A smaller fleet is seldom idle, and seldom in its own way.
    agvs.truncate(random.random_range(if has_places { 3 } else { 1 }..=4));
    let shelves = json!({"s0": "l0", "s1": "l3"});
    let mut scenario = json!({"matrix": matrix, "load_time": 3, "unload_time": 3, "agvs": agvs, "shelves": shelves});
    if random.random_bool(0.4) {
        scenario["chargers"] = json!(["l5", "l2"][..random.random_range(1..=2)]);
        scenario["battery"] = json!({"runtime": 400, "charge_time": 40, "reserve": 0.15});
    }
    if has_places {
        add_places(&mut scenario, random);
    }
    scenario
}

/// Gives two locations a handshake, and the fleet somewhere to go in an evacuation.
pub fn add_stations(scenario: &mut Value) {
    for station in STATIONS {
        scenario["places"][station] = json!({"handshake": true});
    }
    scenario["parking"] = json!(["p0", "p1"]);
}

pub fn warehouse_of(scenario: &Value) -> Arc<Warehouse> {
    Scenario::parse(&scenario.to_string()).unwrap().warehouse
}

/// The same site with its locations in another order, and perhaps without `DROPPED`.
pub fn edited(scenario: &Value, random: &mut Random) -> Value {
    let (mut edited, matrix) = (scenario.clone(), &scenario["matrix"]);
    let mut order: Vec<usize> = (0..TASK_LOCATIONS + 2).collect();
    order.shuffle(random);
    if random.random() {
        order.retain(|&location| matrix["locations"][location] != DROPPED);
        edited["places"].as_object_mut().into_iter().for_each(|places| _ = places.remove(DROPPED));
    }
    let row = |row: &Value| order.iter().map(|&location| row[location].clone()).collect::<Value>();
    let seconds: Value = order.iter().map(|&from| row(&matrix["seconds"][from])).collect();
    edited["matrix"] = json!({"locations": row(&matrix["locations"]), "seconds": seconds});
    edited
}

fn add_places(scenario: &mut Value, random: &mut Random) {
    if maybe(scenario, "location_capacity", 1, 0.8, random) {
        scenario["changeover_time"] = json!(random.random_range(0..3));
        scenario["places"] = json!({"l4": {"location_capacity": random.random_range(1..=2)}});
    }
    if scenario.get("chargers").is_some() || random.random_bool(0.3) {
        // These drain fast, so that an AGV often needs a charger while another has just used one.
        scenario["chargers"] = json!(["l5", "l2"]);
        scenario["battery"] = json!({"runtime": 200, "charge_time": 20, "reserve": 0.15});
    }
    maybe(scenario, "shelf_slots", 1, 0.6, random);
    if random.random_bool(0.7) {
        scenario["parking"] = json!(["p0", "p1"][..random.random_range(1..=2)]);
    }
}
