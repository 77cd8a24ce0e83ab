//! Simulated AGVs, and a virtual clock to run them and the real dispatcher on.

mod body;
#[cfg(test)]
mod faults;
mod feed;
mod network;
mod tally;
mod trial;
mod world;

pub use body::{Body, Deed, DeedKind};
pub use feed::Feed;
pub use tally::Tally;
pub use trial::{Trial, fewest_agvs};
