//! Reads maps and graphs, and computes the travel times and paths between a site's locations.

#[cfg(test)]
mod alias_tests;
mod aliases;
mod area;
mod barriers;
mod closure;
#[cfg(test)]
mod closure_tests;
mod demand;
mod digest;
mod floor;
mod formats;
#[cfg(test)]
pub mod graph_tests;
mod labels;
mod lane_floor;
mod lane_rule;
mod lanes;
mod locations;
mod nearest;
mod occupancy;
mod place;
mod raster;
mod route;
mod router;
#[cfg(test)]
pub mod tests;
mod text_grid;
mod travel;
mod warehouse;
mod ways;
mod zones;

pub use aliases::{Aliases, Stations};
pub use area::Area;
pub use barriers::Barriers;
pub use closure::{Closure, Part, barriers, closable_lanes};
pub use demand::Demand;
pub use floor::{Floor, FloorShape};
pub use formats::{MapOptions, read_map};
pub use labels::{ControlPoint, Manner, Trajectory, normal_angle};
pub use lane_rule::LaneRule;
pub use lanes::{Lane, Lanes};
pub use locations::Locations;
pub use place::{NamedNode, Place, Spot};
pub use raster::Raster;
#[cfg_attr(not(feature = "ros"), expect(unused_imports))]
pub use route::NoRoute;
pub use travel::Site;
pub use warehouse::{Room, Warehouse};
