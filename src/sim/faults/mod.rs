//! Tests the scheduler from outside, between AGVs, a client and an operator, while all of them and its machine fail.

mod agv;
mod assignments;
mod checks;
mod client;
mod fault;
mod parking;
mod ports;
mod probe;
mod progress;
mod requests;
mod site;
mod storage;
mod storm;
mod tasks;

use strum::VariantNames;

use super::harness::play_seeds;

#[test]
fn no_fault_loses_a_task_or_has_it_done_twice() {
    let probes = [probe::Probe::VARIANTS, fault::Fault::VARIANTS];
    play_seeds(300, &probes, |seed| storm::SchedulerStorm::new(seed).play());
}
