//! The seeded fault simulation. `AGV_SEEDS=10000` runs more seeds, and `AGV_SEED=7` one, with its log.

mod client;
mod fleet;
mod referee;
mod run;

use std::panic::catch_unwind;

use rayon::prelude::*;

type Random = rand::rngs::Xoshiro256PlusPlus;

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().expect("the setting is a whole number"))
}

#[test]
fn no_fault_loses_a_task_or_has_it_done_twice() {
    let seeds = setting("AGV_SEED").map_or(0..setting("AGV_SEEDS").unwrap_or(300), |seed| seed..seed + 1);
    let is_logged = seeds.end - seeds.start == 1;
    let run = |seed| catch_unwind(|| run::Run::new(seed, is_logged).play()).map_err(|_| seed);
    match seeds.into_par_iter().map(run).collect::<Result<Vec<_>, _>>() {
        Err(seed) => {
            panic!("seed {seed} has failed. Replay it with: AGV_SEED={seed} cargo test --lib faults -- --nocapture")
        }
        Ok(_) if is_logged => {}
        Ok(runs) => {
            // A simulation in which nothing goes wrong would prove nothing.
            for event in run::EVENTS {
                assert!(runs.iter().any(|seen| seen.contains(event)), "no seed had: {event}");
            }
        }
    }
}
