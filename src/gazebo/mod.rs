//! A world for Gazebo Harmonic made from a scenario, and the bridge's configuration for it.

mod agv;
mod bridge;
mod door;
mod door_control;
mod label;
mod leaf;
mod scenery;
mod sdf;
mod shelf;
mod stock;
mod window;
mod world;

pub use bridge::bridge_config;
pub use door_control::DoorControl;
pub use stock::{Placement, Stock};
pub use world::{WORLD, world};
