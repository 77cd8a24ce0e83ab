//! The quickest ways for AGVs that need time to get up to speed and to turn.
//!
//! An AGV stands still at both ends of a trip and at each corner, where it turns on the spot. Which way it faces at
//! the start is not known, so each trip begins with a quarter turn, which is the mean.

mod drive;
mod graph;
mod grid;
mod open_floor;
#[cfg(test)]
mod tests;

use super::floor::{Floor, FloorShape};
use crate::model::{Motion, Point};
use drive::Driver;
use graph::GraphWays;
use grid::GridWays;
use open_floor::OpenFloorWays;

pub enum Ways {
    Grid(GridWays),
    Graph(GraphWays),
    OpenFloor(OpenFloorWays),
}

impl Ways {
    /// The floor must have all its nodes by now.
    pub fn on(floor: &dyn Floor, speed: f64, motion: Motion) -> Self {
        let driver = Driver { speed, motion };
        if let Some(lanes) = floor.lanes() {
            return Self::Graph(GraphWays::new(lanes, driver));
        }
        let FloorShape::Cells { keep_out, .. } = floor.shape() else { unreachable!("a floor has lanes or cells") };
        match floor.lattice() {
            Some(lattice) => Self::OpenFloor(OpenFloorWays::new(lattice, keep_out, driver)),
            None => Self::Grid(GridWays::new(keep_out, driver)),
        }
    }

    /// Seconds from `from` to each of `to`: infinite where there is no way.
    pub fn seconds(&self, from: u32, to: &[u32]) -> Vec<f64> {
        match self {
            Self::Grid(ways) => ways.seconds(from, to),
            Self::Graph(ways) => ways.seconds(from, to),
            Self::OpenFloor(ways) => ways.seconds(from, to),
        }
    }

    /// The corners of the way that `seconds` has timed, both ends included. Empty if there is none.
    pub fn path(&self, from: u32, to: u32) -> Vec<Point> {
        match self {
            Self::Grid(ways) => ways.path(from, to),
            Self::Graph(ways) => ways.path(from, to),
            Self::OpenFloor(ways) => ways.path(from, to),
        }
    }
}
