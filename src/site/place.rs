//! Where a location is asked to be, and where it ends up on the floor.

use crate::model::Point;
use crate::roadmap::NodeId;

/// Where a scenario says that a location is.
#[derive(Clone, Debug)]
pub enum Place {
    Cell { column: i64, row: i64 },
    Point(Point),
    Node(String),
}

/// A place on the floor where an AGV can stand.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    pub node: NodeId,
    /// How many metres the spot lies from the place that was asked for, if it had to be moved.
    pub moved: Option<f64>,
    /// The blocked cell that was asked for, such as that of a rack, if the spot lies beside one.
    pub beside: Option<u32>,
}

impl Spot {
    pub fn at(node: NodeId) -> Self {
        Self { node, moved: None, beside: None }
    }
}
