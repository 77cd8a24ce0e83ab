//! The quickest ways on a grid, for AGVs that start and turn at once.

use crate::model::Point;
use crate::roadmap::NodeId;
use crate::site::raster::Raster;

const UNSEEN: u32 = u32::MAX;
const WALL: u32 = u32::MAX - 1;

pub struct FloodRouter {
    cells: Raster,
    speed: f64,
    /// The cells with a frame of wall around them, so that `flood` does not have to test for the edge of the map.
    framed: Vec<u32>,
}

impl FloodRouter {
    pub fn new(cells: &Raster, speed: f64) -> Self {
        let framed = vec![WALL; (cells.width + 2) * (cells.height + 2)];
        let mut grid = Self { framed, cells: cells.clone(), speed };
        for cell in (0..grid.cells.blocked.len()).filter(|&cell| !grid.cells.blocked[cell]) {
            let framed = grid.in_frame(cell);
            grid.framed[framed] = UNSEEN;
        }
        grid
    }

    fn in_frame(&self, cell: usize) -> usize {
        let (column, row) = self.cells.column_and_row(cell);
        (row as usize + 1) * (self.cells.width + 2) + column as usize + 1
    }

    /// A breadth-first search, which gives the number of steps from `from` to each framed cell.
    fn flood(&self, from: usize) -> Vec<u32> {
        let stride = self.cells.width + 2;
        let mut steps = self.framed.clone();
        let mut queue = Vec::with_capacity(steps.len());
        // A location is on a blocked cell only if a closure has blocked it, and then there is no way out.
        queue.extend((!self.cells.blocked[from]).then_some(self.in_frame(from) as u32));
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

    pub fn seconds(&self, from: NodeId, to: &[NodeId]) -> Vec<f64> {
        let steps = self.flood(from.index());
        let per_step = self.cells.resolution / self.speed;
        let seconds = |steps: u32| if steps < WALL { f64::from(steps) * per_step } else { f64::INFINITY };
        to.iter().map(|cell| seconds(steps[self.in_frame(cell.index())])).collect()
    }

    pub fn path(&self, from: NodeId, to: NodeId) -> Vec<Point> {
        let flood = self.flood(to.index());
        let steps = |cell: usize| flood[self.in_frame(cell)];
        if steps(from.index()) >= WALL {
            return Vec::new();
        }
        let nearer = |&here: &usize| self.cells.neighbours(here).find(|&there| steps(there) < steps(here));
        std::iter::successors(Some(from.index()), nearer).map(|cell| self.cells.centre(cell)).collect()
    }
}
