//! The three kinds of map that AGVs can drive on.

use std::ops::Range;
use std::sync::Arc;

use super::occupancy::Occupancy;
use super::place::{Place, Spot};
use super::raster::Raster;
use crate::model::{Point, Segment};
use crate::roadmap::{Barriers, NamedNode, NodeId, Roadmap};

/// On a grid, a location in an obstacle moves to a free cell beside it, also across a corner.
const SNAP_CELLS: f64 = 1.5;
/// On lanes, a location given by x and y takes the nearest node within this many metres.
const SNAP_METRES: f64 = 1.0;

pub enum Floor {
    /// An AGV drives from a cell to one of its four neighbours. The cells' numbers are the nodes.
    Grid(Raster),
    Occupancy(Box<Occupancy>),
    Lanes(Arc<Roadmap>),
}

/// What to draw for a floor.
pub enum FloorShape<'a> {
    /// `walls` are the obstacles as the map has them. `keep_out` blocks every cell where the centre of an AGV may
    /// not be.
    Cells {
        walls: &'a Raster,
        keep_out: &'a Raster,
    },
    Lanes(Vec<Segment>),
}

impl Floor {
    /// Finds the node at or near `place`. The floor may add a node for it.
    pub fn locate(&mut self, place: &Place) -> Result<Spot, String> {
        match (self, place) {
            (Self::Grid(cells), _) => cells.snap(place, SNAP_CELLS * cells.resolution),
            (Self::Occupancy(floor), _) => floor.locate(place),
            (Self::Lanes(roadmap), Place::Node(key)) => Ok(Spot::at(roadmap.names.node(key)?)),
            (Self::Lanes(roadmap), Place::Point(point)) => snap_to_node(roadmap, *point),
            (Self::Lanes(_), Place::Cell { .. }) => Err("a graph has no cells: give a node".into()),
        }
    }

    pub fn point(&self, node: NodeId) -> Point {
        match self {
            Self::Grid(cells) => cells.centre(node.index()),
            Self::Occupancy(floor) => floor.point(node),
            Self::Lanes(roadmap) => roadmap[node].point,
        }
    }

    /// Only a layout has more than one.
    pub fn levels(&self) -> Range<u32> {
        0..self.lanes().map_or(0, |roadmap| roadmap.names.levels().len()).max(1) as u32
    }

    pub fn shape(&self) -> FloorShape<'_> {
        match self {
            Self::Grid(cells) => FloorShape::Cells { walls: cells, keep_out: cells },
            Self::Occupancy(floor) => FloorShape::Cells { walls: &floor.walls, keep_out: &floor.clear },
            Self::Lanes(roadmap) => {
                let mut pieces = Vec::new();
                for edge in roadmap.edges() {
                    pieces.extend(Segment::through(&roadmap.course_on_levels(edge)));
                }
                FloorShape::Lanes(pieces)
            }
        }
    }

    /// The corners of the smallest upright rectangle that holds the floor: the lower left, and the upper right.
    pub fn extent(&self) -> Option<[Point; 2]> {
        let points = match self.shape() {
            FloorShape::Cells { walls, .. } => walls.corners().into(),
            FloorShape::Lanes(lanes) => lanes.iter().flat_map(Segment::line).collect::<Vec<_>>(),
        };
        let corner = |pick: fn(f64, f64) -> f64| {
            points.iter().copied().reduce(|one, other| Point { x: pick(one.x, other.x), y: pick(one.y, other.y) })
        };
        Some([corner(f64::min)?, corner(f64::max)?])
    }

    /// A copy that has the same nodes, and no way across the barriers.
    pub fn without(&self, barriers: &Barriers) -> Self {
        match self {
            Self::Grid(cells) => Self::Grid(cells.without(barriers)),
            Self::Occupancy(floor) => Self::Occupancy(floor.without(barriers).into()),
            Self::Lanes(roadmap) => barriers.laid_over(roadmap).into(),
        }
    }

    pub fn lanes(&self) -> Option<&Roadmap> {
        if let Self::Lanes(roadmap) = self { Some(roadmap) } else { None }
    }

    pub fn named_nodes(&self) -> &[NamedNode] {
        self.lanes().map_or(&[], |roadmap| roadmap.names.named_nodes())
    }

    /// Whether the floor has speed limits or lifts, so that some travel times do not shrink for a faster AGV.
    pub fn limits_speed(&self) -> bool {
        self.lanes().is_some_and(|roadmap| roadmap.edges().iter().any(|edge| edge.least_seconds > 0.0))
    }
}

impl From<Roadmap> for Floor {
    fn from(roadmap: Roadmap) -> Self {
        Self::Lanes(roadmap.into())
    }
}

fn snap_to_node(roadmap: &Roadmap, point: Point) -> Result<Spot, String> {
    let metres = |node: NodeId| roadmap[node].point.distance(point);
    let mut near = roadmap.nodes().filter(|&node| metres(node) <= SNAP_METRES);
    let nearest = roadmap.nearest_of(near.clone(), point);
    let node = nearest.ok_or(format!("is more than {SNAP_METRES} m from any node of the graph"))?;
    if near.any(|other| roadmap[other].level != roadmap[node].level) {
        return Err(
            "fits nodes on more than one level. Name the node, as in {node: NAME} or {node: LEVEL/INDEX}".into()
        );
    }
    Ok(Spot { moved: Some(metres(node)).filter(|&metres| metres > 0.01), ..Spot::at(node) })
}
