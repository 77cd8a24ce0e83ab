//! What the seeded simulations share: the runner and its count of checks, and all that surrounds the code under test.
//!
//! `AGV_SEEDS=1000` plays more seeds, and `AGV_SEED=7` one, with its log.

mod channel;
mod disk;
mod faults;
pub mod floors;
mod operator;
pub mod random_floors;
mod runner;
mod world;

pub use channel::{Channel, Quality};
pub use disk::{Disk, TrafficNode};
pub use faults::{Outages, draw_fault};
pub use operator::Operator;
pub(crate) use runner::check;
pub use runner::{Random, log, play_seeds, reach, reach_if, replayed_seed};
pub use world::{TICK, World, check_apart};
