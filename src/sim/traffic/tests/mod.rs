//! Tests traffic control from outside, with AGVs that know only its messages.

mod cases;
mod claims;
mod closures;
mod faults;
mod sketches;
mod storm;
mod world;

use strum::VariantNames;

use crate::sim::harness::play_seeds;

#[test]
fn no_fault_makes_agvs_touch_or_wait_for_ever() {
    play_seeds(24, &[world::Probe::VARIANTS, storm::Fault::VARIANTS], |seed| storm::TrafficStorm::new(seed).play());
}
