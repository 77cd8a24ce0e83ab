//! Reads maps and graphs, and computes the travel times and paths between a site's locations.

mod area;
mod barriers;
mod closure;
#[cfg(test)]
mod closure_tests;
mod digest;
mod floor;
mod formats;
mod lane_floor;
mod lanes;
mod locations;
mod occupancy;
mod place;
mod raster;
mod route;
#[cfg(test)]
pub mod tests;
mod text_grid;
mod warehouse;
mod ways;

pub use area::Area;
pub use barriers::Barriers;
pub use closure::{Closure, Part, barriers};
pub use floor::{Floor, FloorShape};
pub use formats::{MapOptions, read_map};
pub use lanes::{Lane, Lanes};
pub use locations::{Locations, Site, Zone};
pub use place::Place;
pub use raster::Raster;
#[cfg_attr(not(feature = "ros"), expect(unused_imports))]
pub use route::NoRoute;
pub use warehouse::{Demand, Room, Warehouse};
