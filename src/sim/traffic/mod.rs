//! Simulated AGVs that take up room, and drive only what the real traffic control grants.

mod body;
mod record;
mod stalls;
#[cfg(test)]
mod tests;

pub use body::Body;
pub use record::{Congestion, Driven, Track};
pub use stalls::Stalls;
