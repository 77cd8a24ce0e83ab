//! A world for Gazebo Harmonic made from a scenario, and the bridge's configuration for it.

mod agv;
mod bridge;
mod label;
mod scenery;
mod sdf;
mod shelf;
mod stock;
mod window;
mod world;

pub use bridge::bridge_config;
pub use stock::{Placement, Stock};
pub use world::{WORLD, world};
