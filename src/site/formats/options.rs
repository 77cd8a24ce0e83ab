//! What the scenario adds to a map file.

use std::path::PathBuf;

use crate::model::Millis;
use crate::roadmap::{ResourceKind, Rule};

pub struct MapOptions {
    /// Metres along a cell of a text grid.
    pub cell_size: f64,
    pub robot_radius: f64,
    /// The speed of the AGVs, in metres a second. A speed limit in percent is a share of this speed.
    pub speed: f64,
    /// Seconds of a ride from one level to the next.
    pub lift_time: f64,
    pub keepout: Vec<PathBuf>,
    /// Those that the AGVs name.
    pub vehicle_types: Vec<String>,
    /// The rules that the AGVs may break.
    pub waived: Vec<Rule>,
}

impl MapOptions {
    pub fn lift(&self) -> ResourceKind {
        ResourceKind::Lift { ride_time: Millis::from_seconds(self.lift_time) }
    }
}
