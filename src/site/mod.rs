//! Reads maps and graphs, and computes the travel times and paths between a site's locations.

#[cfg(test)]
mod alias_tests;
mod aliases;
mod closure;
#[cfg(test)]
mod closure_tests;
mod demand;
mod digest;
mod floor;
mod formats;
#[cfg(test)]
pub mod graph_tests;
mod locations;
mod nearest;
mod occupancy;
mod place;
mod raster;
mod route;
mod router;
#[cfg(test)]
pub mod tests;
mod travel;
mod warehouse;
mod zones;

pub use aliases::{Aliases, Stations};
pub use closure::{Closure, Part, closable_lanes};
pub use demand::Demand;
pub use floor::{Floor, FloorShape};
pub use formats::{MapOptions, read_map};
pub use locations::Locations;
pub use place::{Place, Spot};
pub use raster::Raster;
pub use route::NoRoute;
pub use travel::{CLEARANCE_METRES, Site};
pub use warehouse::{Room, Warehouse};
