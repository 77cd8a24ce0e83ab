//! Tests the VDA 5050 bridge from outside, between the real scheduler and vehicles that know only the standard's JSON.

mod building;
mod cases;
mod storm;
mod vehicle;
mod world;

use strum::VariantNames;

use super::harness::play_seeds;

#[test]
fn no_fault_loses_a_shelf_moves_it_twice_or_gives_a_node_to_two() {
    play_seeds(48, &[world::Probe::VARIANTS, storm::Fault::VARIANTS], |seed| storm::BridgeStorm::in_hall(seed).play());
}

#[test]
fn no_fault_lets_a_vehicle_pass_a_shut_door_or_miss_a_hold() {
    let probes = [building::Probe::VARIANTS, building::Upset::VARIANTS];
    play_seeds(48, &probes, |seed| storm::BridgeStorm::in_building(seed).play());
}
