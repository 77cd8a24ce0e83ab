//! Simulated AGVs, and a virtual clock to run them and the real runtime on.

mod agv;
mod announcements;
#[cfg(test)]
mod combinations;
mod devices;
#[cfg(test)]
mod faults;
mod feed;
mod fleet;
#[cfg(test)]
mod harness;
mod node;
mod results;
mod simulation;
mod sizing;
mod step;
mod traffic;
mod undelivered;
#[cfg(test)]
mod vda5050;

pub use devices::SimulatedDevices;
pub use feed::Feed;
pub use fleet::{Fleet, News, Observer};
pub use results::{History, Results};
pub use simulation::Simulation;
pub use sizing::{AllLate, fewest_agvs};
pub use step::{StepKind, TimedStep};
pub use traffic::Stalls;
