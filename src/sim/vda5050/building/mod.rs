//! What a building adds to the bridge's world: levels, doors, a lift, a station, and the modes of the fleet.

mod cases;
mod devices;
mod floors;
mod inspector;
mod upsets;

pub use devices::Devices;
pub use floors::random_building;
pub use inspector::{Inspector, Probe};
pub use upsets::{Upset, Upsets};
