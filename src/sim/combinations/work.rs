//! Random tasks with every key, which can be done in the order in which they are listed.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use serde_json::{Value, json};

use super::site::STATIONS;
use crate::sim::harness::Random;
use crate::sim::harness::floors::maybe;

const GROUP_SIZE: usize = 4;

pub fn add_tasks(keys: &mut Value, random: &mut Random) {
    let mut shelves: Vec<&str> = STATIONS.sample(random, 6).copied().collect();
    keys["shelves"] = shelves.iter().enumerate().map(|(shelf, &at)| (format!("s{shelf}"), json!(at))).collect();
    let share_of_shelves = [0.0, 0.4, 1.0][random.random_range(0..3)];
    let seconds_per_task = random.random_range(15..70);
    let task = |number: usize| {
        let mut task = json!({"id": format!("t{number}")});
        if random.random_bool(share_of_shelves) {
            let shelf = random.random_range(0..shelves.len());
            shelves[shelf] = STATIONS.into_iter().filter(|at| !shelves.contains(at)).choose(random).unwrap();
            (task["shelf"], task["dropoff"]) = (json!(format!("s{shelf}")), json!(shelves[shelf]));
        } else {
            (task["pickup"], task["dropoff"]) = (json!(STATIONS.choose(random)), json!(STATIONS.choose(random)));
        }
        let opens = number / GROUP_SIZE * GROUP_SIZE * seconds_per_task;
        maybe(&mut task, "earliest", opens, 0.8, random);
        maybe(&mut task, "latest", opens + 600, 0.85, random);
        maybe(&mut task, "group", format!("g{}", number / GROUP_SIZE), 0.7, random);
        maybe(&mut task, "priority", random.random_range(-1..3), 0.1, random);
        maybe(&mut task, "needs", ["lift"], 0.1, random);
        maybe(&mut task, "agv", "a0", 0.05, random);
        if number > 0 {
            let first = random.random_range(number.saturating_sub(5)..number);
            maybe(&mut task, "after", [format!("t{first}")], 0.1, random);
        }
        task
    };
    let mut tasks: Vec<Value> = (0..60).map(task).collect();
    tasks.truncate(random.random_range(12..=60));
    keys["tasks"] = tasks.into();
    maybe(keys, "start", "06:00", 0.2, random);
    maybe(keys, "task_list", json!({"columns": {"Von": "pickup"}}), 0.2, random);
}
