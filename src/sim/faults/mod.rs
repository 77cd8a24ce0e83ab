//! The seeded fault simulation. `AGV_SEEDS=10000` runs more seeds, and `AGV_SEED=7` one, with its log.

mod client;
mod fleet;
mod referee;
mod run;

use std::panic::catch_unwind;

use rayon::iter::Either;
use rayon::prelude::*;

type Random = rand::rngs::Xoshiro256PlusPlus;

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().expect("the setting is a whole number"))
}

#[test]
fn no_fault_loses_a_task_or_has_it_done_twice() {
    let seeds = setting("AGV_SEED").map_or(0..setting("AGV_SEEDS").unwrap_or(300), |seed| seed..seed + 1);
    let is_logged = seeds.end - seeds.start == 1;
    let run = |seed| catch_unwind(|| run::Run::new(seed, is_logged).play()).map_or(Either::Right(seed), Either::Left);
    let (runs, failed): (Vec<_>, Vec<_>) = seeds.into_par_iter().partition_map(run);
    if let Some(seed) = failed.first() {
        panic!("seeds {failed:?} have failed. Replay one with: AGV_SEED={seed} cargo test --lib faults -- --nocapture");
    }
    // A simulation in which nothing goes wrong would prove nothing.
    for event in run::EVENTS {
        assert!(is_logged || runs.iter().any(|seen| seen.contains(event)), "no seed had: {event}");
    }
}
