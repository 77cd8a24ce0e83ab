//! Plays seeds, and counts how often each probe is reached.
//!
//! A probe is a variant of an enum. It names a check, a fault, or something else that must have happened for the checks
//! to mean something.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, catch_unwind};
use std::sync::LazyLock;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::model::Millis;
use crate::testing::setting;

pub type Random = rand::rngs::Xoshiro256PlusPlus;

thread_local! {
    /// Those of the seed that this thread is playing.
    static COUNTS: RefCell<FxHashMap<&'static str, u64>> = RefCell::default();
}

pub fn reach(probe: impl Into<&'static str>) {
    COUNTS.with_borrow_mut(|counts| *counts.entry(probe.into()).or_default() += 1);
}

pub fn reach_if(condition: bool, probe: impl Into<&'static str>) {
    if condition {
        reach(probe);
    }
}

/// As `assert!`, after a probe that counts that the check was made.
macro_rules! check {
    ($probe:expr, $holds:expr, $($failure:tt)+) => {{
        let probe: &str = $probe.into();
        assert!($holds, "{probe}: {}", format_args!($($failure)+));
        $crate::sim::harness::reach(probe)
    }};
}
pub(crate) use check;

/// The only seed to be played, if one is asked for.
pub fn replayed_seed() -> Option<u64> {
    static SEED: LazyLock<Option<u64>> = LazyLock::new(|| setting("AGV_SEED"));
    *SEED
}

pub fn log(now: Millis, what: impl Debug) {
    if replayed_seed().is_some() {
        println!("{:>9.3} {what:?}", now.seconds());
    }
}

/// Fails with the first seed that fails, or if no seed reaches one of the `probes`. Gives what each seed has given, in
/// any order, or `None` after a replay.
pub fn play_seeds<T: Send>(
    usual_number: u64,
    probes: &[&[&str]],
    play: impl Fn(u64) -> T + Sync + RefUnwindSafe,
) -> Option<Vec<T>> {
    if let Some(seed) = replayed_seed() {
        play(seed);
        return None;
    }
    let play_and_count = |seed| {
        // A thread whose seed waits for a parallel search may play another seed meanwhile.
        let of_waiting_seed = COUNTS.take();
        let result = catch_unwind(|| play(seed));
        let counts = COUNTS.replace(of_waiting_seed);
        result.map(|result| (result, counts)).map_err(|_| seed)
    };
    let seeds = (0..setting("AGV_SEEDS").unwrap_or(usual_number)).par_bridge();
    let (results, counts): (Vec<T>, Vec<_>) =
        seeds.map(play_and_count).collect::<Result<_, _>>().unwrap_or_else(|seed| {
            let thread = std::thread::current();
            let test = thread.name().unwrap_or_default();
            panic!("seed {seed} has failed. Replay it with: AGV_SEED={seed} cargo test --lib {test} -- --nocapture")
        });
    let mut totals = BTreeMap::new();
    for probe in probes.concat() {
        let total: u64 = counts.iter().filter_map(|counts| counts.get(probe)).sum();
        println!("{total:>10} {probe}");
        assert!(totals.insert(probe, total).is_none(), "two probes are called {probe}");
    }
    // A check that never ran, or a fault that never happened, would prove nothing.
    totals.retain(|_, total| *total == 0);
    assert!(totals.is_empty(), "no seed has reached these: {:?}", totals.keys());
    Some(results)
}
