//! The interface that every kind of map implements.

use super::barriers::Barriers;
use super::lanes::Lanes;
use super::place::{NamedNode, Place, Spot};
use super::raster::Raster;
use crate::model::Point;

/// What to draw for a floor.
pub enum FloorShape<'a> {
    /// `walls` are the obstacles as the map has them. `keep_out` blocks every cell where the centre of an AGV may
    /// not be.
    Cells {
        walls: &'a Raster,
        keep_out: &'a Raster,
    },
    Lanes(Vec<[Point; 2]>),
}

impl FloorShape<'_> {
    /// The corners of the smallest upright rectangle that holds the floor: the lower left, and the upper right.
    pub fn extent(&self) -> Option<[Point; 2]> {
        let points = match self {
            Self::Cells { walls, .. } => {
                let (width, height) = (walls.width as f64, walls.height as f64);
                [(0.0, 0.0), (width, 0.0), (0.0, height), (width, height)].map(|(x, y)| walls.to_map_frame(x, y)).into()
            }
            Self::Lanes(lanes) => lanes.concat(),
        };
        let corner = |pick: fn(f64, f64) -> f64| {
            points.iter().copied().reduce(|one, other| Point { x: pick(one.x, other.x), y: pick(one.y, other.y) })
        };
        Some([corner(f64::min)?, corner(f64::max)?])
    }
}

/// A map that AGVs can drive on. Each kind of floor numbers its own nodes, and `locate` gives those numbers.
pub trait Floor: Send + Sync {
    /// Finds the node at or near `place`. The floor may add a node for it.
    fn locate(&mut self, place: &Place) -> Result<Spot, String>;

    fn point(&self, node: u32) -> Point;

    /// Seconds from `from` to each of `to` at `speed`, for an AGV that starts and turns at once. It is infinite where
    /// there is no way.
    fn seconds(&self, from: u32, to: &[u32], speed: f64) -> Vec<f64>;

    /// The corners of the quickest way, both ends included. Empty if there is none.
    fn path(&self, from: u32, to: u32, speed: f64) -> Vec<Point>;

    fn shape(&self) -> FloorShape<'_>;

    /// A copy that has the same nodes, and no way across the barriers.
    fn without(&self, barriers: &Barriers) -> Box<dyn Floor>;

    /// The graph, if the floor is one.
    fn lanes(&self) -> Option<&Lanes> {
        None
    }

    /// The graph that stands in for the free floor, if AGVs may drive in any direction.
    fn lattice(&self) -> Option<&Lanes> {
        None
    }

    fn named_nodes(&self) -> &[NamedNode] {
        &[]
    }

    /// Whether the floor has speed limits or lifts, so that some travel times do not shrink for a faster AGV.
    fn limits_speed(&self) -> bool {
        false
    }
}
