//! The quickest ways on the part of a floor that one kind of trip may use.
//!
//! An AGV stands still at both ends of a trip and at each corner, where it turns on the spot. Which way it faces at
//! the start is not known, so each trip begins with a quarter turn, which is the mean.

#[cfg(test)]
mod door_tests;
mod doors;
mod drive;
mod flood;
mod graph;
mod lifts;
mod open_floor;
mod runs;
#[cfg(test)]
mod tests;

use super::floor::Floor;
use crate::model::{Motion, Point};
use crate::roadmap::NodeId;
pub use doors::Doors;
use drive::Driver;
use flood::FloodRouter;
use graph::GraphRouter;
use open_floor::OpenFloorRouter;
use runs::RunRouter;

/// The first two are for grids, where they are far quicker than a search on a roadmap.
pub enum Router {
    Flood(FloodRouter),
    Runs(RunRouter),
    Graph(GraphRouter),
    OpenFloor(OpenFloorRouter),
}

impl Router {
    /// The floor must have all its nodes by now.
    pub fn new(floor: &Floor, speed: f64, motion: Motion, doors: &Doors) -> Self {
        let driver = Driver { speed, motion };
        match floor {
            Floor::Grid(cells) if motion.is_instant() && doors.is_empty() => {
                Self::Flood(FloodRouter::new(cells, speed))
            }
            Floor::Grid(cells) => Self::Runs(RunRouter::new(cells, driver, doors)),
            Floor::Lanes(roadmap) => Self::Graph(GraphRouter::new(roadmap.clone(), driver, doors)),
            Floor::Occupancy(floor) if motion.is_instant() => {
                Self::Graph(GraphRouter::new(floor.lattice().into(), driver, doors))
            }
            Floor::Occupancy(floor) => Self::OpenFloor(OpenFloorRouter::new(floor, driver, doors)),
        }
    }

    /// Seconds from `from` to each of `to`: infinite where there is no way.
    pub fn seconds(&self, from: NodeId, to: &[NodeId]) -> Vec<f64> {
        match self {
            Self::Flood(router) => router.seconds(from, to),
            Self::Runs(router) => router.seconds(from, to),
            Self::Graph(router) => router.seconds(from, to),
            Self::OpenFloor(router) => router.seconds(from, to),
        }
    }

    /// The corners of the way that `seconds` has timed, both ends included. Empty if there is none.
    pub fn path(&self, from: NodeId, to: NodeId) -> Vec<Point> {
        match self {
            Self::Flood(router) => router.path(from, to),
            Self::Runs(router) => router.path(from, to),
            Self::Graph(router) => router.path(from, to),
            Self::OpenFloor(router) => router.path(from, to),
        }
    }
}
