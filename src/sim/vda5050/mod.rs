//! Tests the VDA 5050 bridge from outside, between the real scheduler and vehicles that know only the standard's JSON.
//!
//! For the seeded runs, `AGV_SEEDS=1000` runs more seeds, and `AGV_SEED=7` one, with its log.

mod cases;
mod channel;
mod storm;
mod vehicle;
mod world;

use std::panic::catch_unwind;

use rayon::prelude::*;
use storm::{Fault, Met};
use strum::IntoEnumIterator;
use world::Probe;

use crate::testing::setting;

#[test]
fn no_fault_loses_a_shelf_moves_it_twice_or_gives_a_node_to_two() {
    if let Some(seed) = setting("AGV_SEED") {
        storm::play(seed, true);
        return;
    }
    let seeds = (0..setting("AGV_SEEDS").unwrap_or(48)).into_par_iter();
    let play = |seed| catch_unwind(|| storm::play(seed, false)).map_err(|_| seed);
    let merge = |one: Met, other: Met| Ok((&one.0 | &other.0, &one.1 | &other.1));
    let (faults, probes) = seeds.map(play).try_reduce(Met::default, merge).unwrap_or_else(|seed| {
        panic!("seed {seed} has failed. Replay it with: AGV_SEED={seed} cargo test --lib sim::vda5050::no_fault")
    });
    // A check that never ran, or a fault that never happened, would prove nothing.
    assert_eq!(faults, Fault::iter().collect());
    assert_eq!(probes, Probe::iter().collect());
}
