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
    /// The blocked cell that was asked for, such as that of a rack, if the spot lies beside one.
    pub beside: Option<u32>,
}

/// A location that the map names itself.
#[derive(Clone, Debug)]
pub struct NamedNode {
    pub name: String,
    pub node: u32,
    pub is_charger: bool,
    /// The number of the station that it names, which may have several names and entrances.
    pub station: Option<u32>,
    /// The name of the station of which it is a further entrance.
    pub entrance_of: Option<String>,
}
