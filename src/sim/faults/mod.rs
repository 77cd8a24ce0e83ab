//! Tests the scheduler from outside, between AGVs, a client and an operator, while all of them and its machine fail.

mod agv;
mod assignments;
mod checks;
mod client;
mod fault;
mod modes;
mod parking;
mod ports;
mod probe;
mod progress;
mod requests;
mod site;
mod stations;
mod storage;
mod storm;
mod tasks;
mod transfers;

use strum::VariantNames;

use super::harness::play_seeds;

#[test]
fn no_fault_loses_a_task_or_has_it_done_twice() {
    let probes = [probe::Probe::VARIANTS, fault::Fault::VARIANTS];
    play_seeds(300, &probes, |seed| storm::SchedulerStorm::new(seed, false).play());
}

#[test]
fn stations_and_stops_of_the_fleet_hold_up_in_any_fault() {
    let probes = [probe::BuildingProbe::VARIANTS, fault::BuildingFault::VARIANTS];
    play_seeds(100, &probes, |seed| storm::SchedulerStorm::new(seed, true).play());
}
