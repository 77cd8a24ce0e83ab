//! A Gazebo world made from a scenario, and the bridge's configuration for it.

mod agv;
mod bridge;
mod world;

pub use bridge::bridge_config;
pub use world::world;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    Harmonic,
    /// Gazebo 11. Its AGVs have wheels and no drive plugin.
    Classic,
}
