//! Simulated AGVs that take up room, and drive only what the real traffic control grants.

mod agv;
mod fleet;
mod record;
mod stalls;
#[cfg(test)]
mod tests;
mod vehicle;

pub use fleet::ControlledFleet;
pub use record::{Congestion, Driven};
pub use stalls::Stalls;
