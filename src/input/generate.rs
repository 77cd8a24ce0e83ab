//! Scenarios after the paper's recipe.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Map, Value, json};

const WIDTH: usize = 31;
const HEIGHT: usize = 23;
const GROUP_SIZE: usize = 10;
const WINDOWS: usize = 5;
const WINDOW_SECONDS: usize = 1_200;
/// The share of trucks that bring shelves. The others take shelves away.
const INBOUND_SHARE: f64 = 0.4;

pub struct Dimensions {
    pub tasks: usize,
    pub agvs: usize,
}

/// Where the tasks of a generated scenario go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Recipe {
    /// From anywhere to anywhere, as in the paper.
    Anywhere,
    /// Each group is one truck at one port, and a location serves one AGV at a time.
    Trucks,
}

/// A scenario that names its map `map_name`, and the text of that map.
pub fn generate(dimensions: &Dimensions, recipe: Recipe, seed: u64, map_name: &str) -> (Value, String) {
    let (shelves, ports) = (locations_of('S', "shelf"), locations_of('E', "port"));
    let locations: Map<String, Value> = shelves.clone().into_iter().chain(ports.clone()).collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (trips, starts) = match recipe {
        Recipe::Anywhere => trips_anywhere(dimensions, locations.keys().collect(), &mut random),
        Recipe::Trucks => trips_of_trucks(dimensions, shelves.keys().collect(), ports.keys().collect(), &mut random),
    };
    let task = |(number, [pickup, dropoff]): (usize, Trip)| {
        let group = number / GROUP_SIZE;
        let earliest = group % WINDOWS * WINDOW_SECONDS / 2;
        json!({
            "id": format!("t{}", number + 1), "pickup": pickup, "dropoff": dropoff,
            "earliest": earliest, "latest": earliest + WINDOW_SECONDS, "group": format!("g{}", group + 1),
        })
    };
    let tasks: Vec<Value> = trips.into_iter().enumerate().map(task).collect();
    let agvs: Vec<Value> =
        (1..).zip(starts).map(|(number, at)| json!({"id": format!("agv{number}"), "at": at})).collect();
    let mut scenario = json!({"map": map_name, "speed": 1.0, "load_time": 10, "unload_time": 10});
    if recipe == Recipe::Trucks {
        scenario["location_capacity"] = 1.into();
    }
    scenario["locations"] = locations.into();
    scenario["agvs"] = agvs.into();
    scenario["tasks"] = tasks.into();
    let rows: String =
        (0..HEIGHT).flat_map(|row| (0..WIDTH).map(move |column| cell(column, row)).chain(['\n'])).collect();
    (scenario, format!("type octile\nheight {HEIGHT}\nwidth {WIDTH}\nmap\n{rows}"))
}

fn locations_of(kind: char, prefix: &str) -> Map<String, Value> {
    let cells = (0..HEIGHT).flat_map(|row| (0..WIDTH).map(move |column| (column, row)));
    let numbered = (1..).zip(cells.filter(|&(column, row)| cell(column, row) == kind));
    numbered.map(|(number, (column, row))| (format!("{prefix}{number}"), json!({"cell": [column, row]}))).collect()
}

/// A pickup and a dropoff.
type Trip<'a> = [&'a String; 2];

/// The trip of each task, and the start of each AGV.
fn trips_anywhere<'a>(
    dimensions: &Dimensions,
    names: Vec<&'a String>,
    random: &mut Xoshiro256PlusPlus,
) -> (Vec<Trip<'a>>, Vec<&'a String>) {
    let mut anywhere = || names[random.random_range(0..names.len())];
    let trip = |_| {
        let pickup = anywhere();
        let dropoff = std::iter::repeat_with(&mut anywhere).find(|&dropoff| dropoff != pickup);
        [pickup, dropoff.expect("the draws never end")]
    };
    let trips = (0..dimensions.tasks).map(trip).collect();
    (trips, (0..dimensions.agvs).map(|_| anywhere()).collect())
}

/// Like `trips_anywhere`. AGVs start under shelves, and no two under the same while there are enough.
fn trips_of_trucks<'a>(
    dimensions: &Dimensions,
    mut shelves: Vec<&'a String>,
    ports: Vec<&'a String>,
    random: &mut Xoshiro256PlusPlus,
) -> (Vec<Trip<'a>>, Vec<&'a String>) {
    let mut trips = Vec::new();
    while trips.len() < dimensions.tasks {
        let port = ports[random.random_range(0..ports.len())];
        let is_inbound = random.random_bool(INBOUND_SHARE);
        let load = shelves.partial_shuffle(random, GROUP_SIZE).0.iter();
        trips.extend(load.map(|&shelf| if is_inbound { [port, shelf] } else { [shelf, port] }));
    }
    trips.truncate(dimensions.tasks);
    shelves.shuffle(random);
    (trips, shelves.into_iter().cycle().take(dimensions.agvs).collect())
}

/// Blocks of six by two shelves, which AGVs drive under, and a row of ports.
fn cell(column: usize, row: usize) -> char {
    if row == HEIGHT - 1 {
        if column % 3 == 1 { 'E' } else { '.' }
    } else if !row.is_multiple_of(3) && (2..WIDTH - 2).contains(&column) && column % 7 != 1 {
        'S'
    } else {
        '.'
    }
}

#[cfg(test)]
mod tests {
    use rustc_hash::FxHashSet;

    use super::*;

    #[test]
    fn each_truck_is_loaded_or_unloaded_at_one_port() {
        let (scenario, _) = generate(&Dimensions { tasks: 495, agvs: 100 }, Recipe::Trucks, 1, "map");
        let [tasks, agvs] = ["tasks", "agvs"].map(|key| scenario[key].as_array().unwrap());
        let names = |items: &[Value], key: &str, kind: &str| {
            let names = items.iter().map(|item| item[key].as_str().unwrap());
            names.filter(|name| name.starts_with(kind)).collect::<FxHashSet<_>>().len()
        };
        let mut directions = FxHashSet::default();
        for load in tasks.chunks(GROUP_SIZE) {
            let is_inbound = names(load, "pickup", "port") > 0;
            let [at_port, in_store] = if is_inbound { ["pickup", "dropoff"] } else { ["dropoff", "pickup"] };
            assert_eq!([names(load, "group", "g"), names(load, at_port, ""), names(load, at_port, "port")], [1; 3]);
            assert_eq!(names(load, in_store, "shelf"), load.len());
            directions.insert(is_inbound);
        }
        assert_eq!((tasks.len(), directions.len(), names(agvs, "at", "shelf")), (495, 2, 100));
        assert_eq!(scenario["location_capacity"], 1);
    }
}
