//! A world for Gazebo Harmonic made from a scenario, and the bridge's configuration for it.

mod agv;
mod bridge;
mod label;
mod scenery;
mod sdf;
mod shelf;
#[cfg_attr(not(any(feature = "ros", test)), expect(dead_code, reason = "only a node moves shelves"))]
mod stock;
mod window;
mod world;

pub use bridge::bridge_config;
#[cfg(feature = "ros")]
pub use stock::{Placement, Stock};
#[cfg(feature = "ros")]
pub use world::WORLD;
pub use world::world;
