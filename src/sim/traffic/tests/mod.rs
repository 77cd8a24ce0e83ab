//! Tests traffic control from outside, with AGVs that know only its messages.

mod building;
mod cases;
mod claims;
mod closures;
mod doors;
mod faults;
mod random_building;
mod sketches;
mod storm;
mod world;

use strum::VariantNames;

use crate::sim::harness::play_seeds;

#[test]
fn no_fault_makes_agvs_touch_or_wait_for_ever() {
    play_seeds(24, &[world::Probe::VARIANTS, storm::Fault::VARIANTS], |seed| storm::TrafficStorm::new(seed).play());
}

#[test]
fn no_fault_lets_an_agv_pass_a_door_or_a_lift_that_is_not_ready() {
    let probes = [building::Probe::VARIANTS, storm::DeviceFault::VARIANTS];
    play_seeds(16, &probes, |seed| storm::TrafficStorm::in_building(seed).play());
}
