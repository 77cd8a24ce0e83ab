//! The seeded fault simulation. `AGV_SEEDS=10000` runs more seeds, and `AGV_SEED=7` one, with its log.

mod agv;
mod assignments;
mod checker;
mod client;
mod coverage;
mod fault;
mod floor;
mod network;
mod observer;
mod operator;
mod parking;
mod ports;
mod progress;
mod requests;
mod site;
mod storage;
mod storm;

use std::panic::catch_unwind;

use coverage::Coverage;
use rayon::prelude::*;
use storm::Storm;

use crate::testing::setting;

#[test]
fn no_fault_loses_a_task_or_has_it_done_twice() {
    if let Some(seed) = setting("AGV_SEED") {
        Storm::new(seed, true).play();
        return;
    }
    let play = |seed| catch_unwind(|| Storm::new(seed, false).play()).map_err(|_| seed);
    let seeds = (0..setting("AGV_SEEDS").unwrap_or(300)).into_par_iter();
    let coverage = seeds.map(play).try_reduce(Coverage::default, |a, b| Ok(a.merged(b))).unwrap_or_else(|seed| {
        panic!("seed {seed} has failed. Replay it with: AGV_SEED={seed} cargo test --lib sim::faults -- --nocapture")
    });
    println!("{coverage}");
    // A check that never ran, or a fault that never happened, would prove nothing.
    assert_eq!(coverage.never_reached(), [], "no seed has reached these");
}
