//! Where a location is asked to be, and where it ends up on the floor.

use crate::model::Point;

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
    pub node: u32,
    /// How many metres the spot lies from the place that was asked for, if it had to be moved.
    pub moved: Option<f64>,
}

/// A location that the map names itself.
#[derive(Clone, Debug)]
pub struct NamedNode {
    pub name: String,
    pub node: u32,
    pub is_charger: bool,
    /// The station of which it is a further entrance.
    pub station: Option<String>,
}
