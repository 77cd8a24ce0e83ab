//! Tests traffic control from outside, with vehicles that know only its messages.
//!
//! For the seeded runs, `AGV_SEEDS=1000` runs more seeds, and `AGV_SEED=7` one, with its layout and its end state.

mod cases;
mod claims;
mod closures;
mod faults;
mod floors;
pub mod layouts;
mod storm;
mod world;

use std::panic::catch_unwind;

use rayon::prelude::*;

use crate::testing::setting;

#[test]
fn no_fault_makes_agvs_touch_or_wait_for_ever() {
    if let Some(seed) = setting("AGV_SEED") {
        storm::play(seed, true);
        return;
    }
    let seeds = (0..setting("AGV_SEEDS").unwrap_or(24)).into_par_iter();
    let runs: Vec<_> = seeds.map(|seed| catch_unwind(|| storm::play(seed, false)).map_err(|_| seed)).collect();
    if let Some(seed) = runs.iter().find_map(|run| run.as_ref().err()) {
        panic!(
            "seed {seed} has failed. Replay it with: AGV_SEED={seed} cargo test --lib sim::traffic::tests::no_fault"
        );
    }
    let tally = runs.into_iter().flatten().fold(storm::Tally::default(), storm::Tally::merged);
    println!("{tally:?}");
    // A fault that never happened would prove nothing.
    assert!(tally.has_met_all_faults(), "{tally:?}");
}
