//! A rectangle of blocked and free cells, laid into the map frame.

use super::place::{Place, Spot};
use crate::model::Point;
use crate::roadmap::{Area, Barriers, NodeId};

/// A cell that an area only touches stays open. This much of its width is left out on each side.
const CELL_EDGE: f64 = 1e-3;

/// Row 0 is the top one, as in the file. The origin is the bottom left corner, as in Nav2.
#[derive(Clone, Debug)]
pub struct Raster {
    pub width: usize,
    pub height: usize,
    pub blocked: Vec<bool>,
    /// Metres along the side of a cell.
    pub resolution: f64,
    pub origin: Point,
    pub yaw: f64,
}

impl Raster {
    pub fn column_and_row(&self, cell: usize) -> (i64, i64) {
        ((cell % self.width) as i64, (cell / self.width) as i64)
    }

    pub fn cell(&self, column: i64, row: i64) -> Option<usize> {
        let inside = (0..self.width as i64).contains(&column) && (0..self.height as i64).contains(&row);
        inside.then(|| row as usize * self.width + column as usize)
    }

    pub fn free_cell(&self, column: i64, row: i64) -> Option<usize> {
        self.cell(column, row).filter(|&cell| !self.blocked[cell])
    }

    /// The free cells beside `cell`, of four.
    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> + '_ {
        let (column, row) = self.column_and_row(cell);
        [(1, 0), (0, 1), (-1, 0), (0, -1)].into_iter().filter_map(move |(x, y)| self.free_cell(column + x, row + y))
    }

    pub fn centre(&self, cell: usize) -> Point {
        let (column, row) = self.column_and_row(cell);
        self.to_map_frame(column as f64 + 0.5, row as f64 + 0.5)
    }

    /// The point in the map frame that lies the given numbers of cells from the left edge and from the top edge.
    pub fn to_map_frame(&self, from_left: f64, from_top: f64) -> Point {
        let (x, y) = (from_left * self.resolution, (self.height as f64 - from_top) * self.resolution);
        let (sin, cos) = self.yaw.sin_cos();
        Point { x: self.origin.x + x * cos - y * sin, y: self.origin.y + x * sin + y * cos }
    }

    pub fn corners(&self) -> [Point; 4] {
        let (width, height) = (self.width as f64, self.height as f64);
        [(0.0, 0.0), (width, 0.0), (0.0, height), (width, height)].map(|(x, y)| self.to_map_frame(x, y))
    }

    /// The column and row under a point. They may lie outside the raster.
    pub fn under(&self, point: Point) -> (i64, i64) {
        let (x, y) = (point.x - self.origin.x, point.y - self.origin.y);
        let (sin, cos) = self.yaw.sin_cos();
        let cells = |metres: f64| (metres / self.resolution).floor().clamp(-1e12, 1e12) as i64;
        (cells(x * cos + y * sin), self.height as i64 - 1 - cells(y * cos - x * sin))
    }

    /// The free cell at `place`, or the nearest within `radius` metres.
    pub fn snap(&self, place: &Place, radius: f64) -> Result<Spot, String> {
        let (column, row) = match place {
            Place::Cell { column, row } => (*column, *row),
            Place::Point(point) => self.under(*point),
            Place::Node(_) => return Err("this map has no nodes: give a cell, or x and y".into()),
        };
        let Some(asked) = self.cell(column, row) else {
            return Err(format!("lies outside the map of {} x {} cells", self.width, self.height));
        };
        if let Some(cell) = self.free_cell(column, row) {
            return Ok(Spot::at(NodeId(cell as u32)));
        }
        let span = ((radius / self.resolution).ceil() as i64).min(self.width.max(self.height) as i64);
        let rows = (row - span).max(0)..=(row + span).min(self.height as i64 - 1);
        let columns = (column - span).max(0)..=(column + span).min(self.width as i64 - 1);
        rows.flat_map(|y| columns.clone().map(move |x| (x, y)))
            .filter_map(|(x, y)| Some(((x - column).pow(2) + (y - row).pow(2), self.free_cell(x, y)?)))
            .min()
            .map(|(squared, cell)| ((squared as f64).sqrt() * self.resolution, cell))
            .filter(|&(metres, _)| metres <= radius)
            .map(|(metres, cell)| Spot { node: NodeId(cell as u32), moved: Some(metres), beside: Some(asked as u32) })
            .ok_or_else(|| format!("lies in an obstacle, more than {radius:.1} m from free floor"))
    }

    /// A copy in which each cell is blocked that lies partly in an area, or on which an AGV would reach into one.
    pub fn without(&self, barriers: &Barriers) -> Self {
        let is_barred = |cell: usize| {
            let (column, row) = self.column_and_row(cell);
            let (near, far) = (CELL_EDGE, 1.0 - CELL_EDGE);
            let corners = [(near, near), (far, near), (far, far), (near, far)];
            let square = || corners.map(|(x, y)| self.to_map_frame(column as f64 + x, row as f64 + y));
            let centre = [self.centre(cell); 2];
            let is_in = |area: &Area| area.is_within(self.resolution, centre) && area.overlaps(square());
            barriers.bar_line(centre) || barriers.areas().any(is_in)
        };
        let blocked = self.blocked.iter().enumerate().map(|(cell, &is_blocked)| is_blocked || is_barred(cell));
        Self { blocked: blocked.collect(), ..*self }
    }

    /// A copy with inflated obstacles: it also blocks each cell whose centre is nearer than `metres` to that of a
    /// blocked cell.
    pub fn inflated(&self, metres: f64) -> Self {
        let radius = metres / self.resolution - 1e-6;
        let gaps = self.vertical_gaps();
        let mut blocked = self.blocked.clone();
        // An obstacle that is `gap` rows away blocks this row for `stretch(gap)` cells to either side of its
        // column. One sweep to the right and one to the left mark all those cells.
        let stretch = |gap: u32| (f64::from(gap) < radius).then(|| (radius.powi(2) - f64::from(gap).powi(2)).sqrt());
        for (row, gaps) in blocked.chunks_mut(self.width).zip(gaps.chunks(self.width)) {
            let mut rightwards = -1.0_f64;
            let mut leftwards = -1.0_f64;
            for (left, right) in (0..self.width).zip((0..self.width).rev()) {
                rightwards = (rightwards - 1.0).max(stretch(gaps[left]).unwrap_or(-1.0));
                leftwards = (leftwards - 1.0).max(stretch(gaps[right]).unwrap_or(-1.0));
                row[left] |= rightwards >= 0.0;
                row[right] |= leftwards >= 0.0;
            }
        }
        Self { blocked, ..*self }
    }

    /// For each cell, how many rows away the nearest blocked cell of its column is.
    fn vertical_gaps(&self) -> Vec<u32> {
        let mut gaps: Vec<u32> = self.blocked.iter().map(|&blocked| if blocked { 0 } else { u32::MAX }).collect();
        for cell in self.width..gaps.len() {
            gaps[cell] = gaps[cell].min(gaps[cell - self.width].saturating_add(1));
        }
        for cell in (self.width..gaps.len()).rev() {
            gaps[cell - self.width] = gaps[cell - self.width].min(gaps[cell].saturating_add(1));
        }
        gaps
    }

    /// Whether the straight line between two cells' centres crosses only free cells.
    pub fn has_line_of_sight(&self, from: usize, to: usize) -> bool {
        let (mut column, mut row) = self.column_and_row(from);
        let end = self.column_and_row(to);
        let (across, down) = (end.0 - column, end.1 - row);
        let mut error = across.abs() - down.abs();
        while (column, row) != end {
            if error > 0 {
                column += across.signum();
                error -= 2 * down.abs();
            } else {
                row += down.signum();
                error += 2 * across.abs();
            }
            if self.free_cell(column, row).is_none() {
                return false;
            }
        }
        true
    }
}
