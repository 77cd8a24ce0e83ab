//! What closures keep AGVs from driving on.

use super::area::Area;
use super::raster::Raster;
use crate::model::Point;

/// A cell that an area only touches stays open. This much of its width is left out on each side.
const CELL_EDGE: f64 = 1e-3;

#[derive(Default)]
pub struct Barriers {
    pub areas: Vec<Area>,
    /// The nodes at the ends of each lane, which is closed in both directions.
    pub lanes: Vec<[u32; 2]>,
    /// The centre of an AGV stays this many metres away from the areas.
    pub clearance: f64,
}

impl Barriers {
    /// Whether an AGV that drives this straight line would reach into an area.
    pub fn bars_line(&self, line: [Point; 2]) -> bool {
        self.areas.iter().any(|area| area.is_within(self.clearance, line))
    }

    pub fn bars_lane(&self, from: u32, to: u32) -> bool {
        self.lanes.iter().any(|&ends| ends == [from, to] || ends == [to, from])
    }

    /// A copy in which each cell is blocked that lies partly in an area, or on which an AGV would reach into one.
    pub fn laid_over(&self, cells: &Raster) -> Raster {
        let is_barred = |cell: usize| {
            let (column, row) = cells.column_and_row(cell);
            let (near, far) = (CELL_EDGE, 1.0 - CELL_EDGE);
            let corners = [(near, near), (far, near), (far, far), (near, far)];
            let square = || corners.map(|(x, y)| cells.to_map_frame(column as f64 + x, row as f64 + y));
            let centre = [cells.centre(cell); 2];
            let is_in = |area: &Area| area.is_within(cells.resolution, centre) && area.overlaps(square());
            self.bars_line(centre) || self.areas.iter().any(is_in)
        };
        let blocked = cells.blocked.iter().enumerate().map(|(cell, &is_blocked)| is_blocked || is_barred(cell));
        Raster { blocked: blocked.collect(), ..*cells }
    }
}
