//! A floor of square cells, on which an AGV drives from a cell to one of its four neighbours.

use super::barriers::Barriers;
use super::floor::{Floor, FloorShape};
use super::place::{Place, Spot};
use super::raster::Raster;
use crate::model::Point;

/// A location in an obstacle moves to a free cell beside it, also across a corner.
const SNAP_CELLS: f64 = 1.5;
const UNSEEN: u32 = u32::MAX;
const WALL: u32 = u32::MAX - 1;

pub struct TextGrid {
    cells: Raster,
    /// The cells with a frame of wall around them, so that `flood` does not have to test for the edge of the map.
    framed: Vec<u32>,
}

impl TextGrid {
    pub fn new(cells: Raster) -> Self {
        let mut grid = Self { framed: vec![WALL; (cells.width + 2) * (cells.height + 2)], cells };
        for cell in (0..grid.cells.blocked.len()).filter(|&cell| !grid.cells.blocked[cell]) {
            let framed = grid.in_frame(cell as u32);
            grid.framed[framed] = UNSEEN;
        }
        grid
    }

    fn in_frame(&self, cell: u32) -> usize {
        let (column, row) = self.cells.column_and_row(cell as usize);
        (row as usize + 1) * (self.cells.width + 2) + column as usize + 1
    }

    /// A breadth-first search, which gives the number of steps from `from` to each framed cell.
    fn flood(&self, from: u32) -> Vec<u32> {
        let stride = self.cells.width + 2;
        let mut steps = self.framed.clone();
        let mut queue = Vec::with_capacity(steps.len());
        // A location is on a blocked cell only if a closure has blocked it, and then there is no way out.
        queue.extend((!self.cells.blocked[from as usize]).then_some(self.in_frame(from) as u32));
        steps[self.in_frame(from)] = 0;
        let mut next = 0;
        while let Some(&here) = queue.get(next) {
            let here = here as usize;
            for there in [here - 1, here + 1, here - stride, here + stride] {
                if steps[there] == UNSEEN {
                    steps[there] = steps[here] + 1;
                    queue.push(there as u32);
                }
            }
            next += 1;
        }
        steps
    }
}

impl Floor for TextGrid {
    fn locate(&mut self, place: &Place) -> Result<Spot, String> {
        self.cells.snap(place, SNAP_CELLS * self.cells.resolution)
    }

    fn point(&self, node: u32) -> Point {
        self.cells.centre(node as usize)
    }

    fn seconds(&self, from: u32, to: &[u32], speed: f64) -> Vec<f64> {
        let steps = self.flood(from);
        let per_step = self.cells.resolution / speed;
        let seconds = |steps: u32| if steps < WALL { f64::from(steps) * per_step } else { f64::INFINITY };
        to.iter().map(|&cell| seconds(steps[self.in_frame(cell)])).collect()
    }

    fn path(&self, from: u32, to: u32, _speed: f64) -> Vec<Point> {
        let flood = self.flood(to);
        let steps = |cell: usize| flood[self.in_frame(cell as u32)];
        if steps(from as usize) >= WALL {
            return Vec::new();
        }
        let nearer = |&here: &usize| self.cells.neighbours(here).find(|&there| steps(there) < steps(here));
        std::iter::successors(Some(from as usize), nearer).map(|cell| self.cells.centre(cell)).collect()
    }

    fn shape(&self) -> FloorShape<'_> {
        FloorShape::Cells { walls: &self.cells, keep_out: &self.cells }
    }

    fn without(&self, barriers: &Barriers) -> Box<dyn Floor> {
        Box::new(Self::new(barriers.laid_over(&self.cells)))
    }
}
