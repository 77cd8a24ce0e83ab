//! The quickest ways on a grid, for AGVs that need time to start and to turn, or to pass a door.
//!
//! A way is a series of straight runs, and each begins with a quarter turn. So the search passes times along whole
//! lines of free cells, and looks at a line again whenever a line that crosses it has improved one of its cells.

use std::collections::VecDeque;
use std::iter::successors;

use super::doors::Doors;
use super::drive::Driver;
use crate::model::Point;
use crate::roadmap::NodeId;
use crate::site::raster::Raster;

/// A gain of fewer seconds than this is only rounding.
const LEAST_GAIN: f64 = 1e-7;

/// Free cells in a row or a column, from one obstacle to the next.
#[derive(Clone, Copy)]
struct Line {
    first: usize,
    stride: usize,
    length: usize,
    /// 0 for a row, and 1 for a column.
    axis: usize,
}

impl Line {
    fn cell(&self, position: usize) -> usize {
        self.first + position * self.stride
    }
}

pub struct RunRouter {
    cells: Raster,
    driver: Driver,
    lines: Vec<Line>,
    /// For each free cell, its line along each axis.
    lines_through: Vec<[u32; 2]>,
    /// The seconds for a turn and a run of 1, 2, 3 and so on cells, as far as the AGV does not reach its speed.
    short_runs: Vec<f64>,
    /// A longer run takes these seconds, and `per_cell` for each cell.
    per_run: f64,
    per_cell: f64,
    /// For each cell and axis, what doors add from the beginning of its line. The list is empty if there are none.
    door_seconds: Vec<[f64; 2]>,
}

struct Sweep {
    /// For each cell, when the AGV can stand there.
    seconds: Vec<f64>,
    /// For each cell and axis, whether the short runs from it are still to be tried.
    is_new_corner: Vec<[bool; 2]>,
    is_queued: Vec<bool>,
    queue: VecDeque<u32>,
}

impl RunRouter {
    pub fn new(cells: &Raster, driver: Driver, doors: &Doors) -> Self {
        let mut lines: Vec<Line> = Vec::new();
        let mut lines_through = vec![[0; 2]; cells.blocked.len()];
        for cell in (0..cells.blocked.len()).filter(|&cell| !cells.blocked[cell]) {
            let (column, row) = cells.column_and_row(cell);
            let before = [(cells.free_cell(column - 1, row), 1), (cells.free_cell(column, row - 1), cells.width)];
            for (axis, (before, stride)) in before.into_iter().enumerate() {
                let line = before.map_or(lines.len() as u32, |before| lines_through[before][axis]);
                if before.is_none() {
                    lines.push(Line { first: cell, stride, length: 0, axis });
                }
                lines[line as usize].length += 1;
                lines_through[cell][axis] = line;
            }
        }
        let mut door_seconds = vec![[0.0; 2]; if doors.is_empty() { 0 } else { cells.blocked.len() }];
        for line in lines.iter().filter(|_| !doors.is_empty()) {
            for [before, cell] in (1..line.length).map(|position| [line.cell(position - 1), line.cell(position)]) {
                let step = doors.seconds_across([cells.centre(before), cells.centre(cell)]);
                door_seconds[cell][line.axis] = door_seconds[before][line.axis] + step;
            }
        }
        let speeding_up = driver.motion.seconds_to_stop(driver.speed);
        let runs = (1..cells.width.max(cells.height)).map(|length| length as f64 * cells.resolution);
        let short_runs = runs.take_while(|&metres| metres < speeding_up * driver.speed);
        Self {
            short_runs: short_runs.map(|metres| driver.turn_and_run(metres)).collect(),
            per_run: driver.turn_and_run(0.0) + speeding_up,
            per_cell: cells.resolution / driver.speed,
            cells: cells.clone(),
            driver,
            lines,
            lines_through,
            door_seconds,
        }
    }

    pub fn seconds(&self, from: NodeId, to: &[NodeId]) -> Vec<f64> {
        let seconds = self.search(from.index());
        to.iter().map(|&cell| seconds[cell.index()]).collect()
    }

    pub fn path(&self, from: NodeId, to: NodeId) -> Vec<Point> {
        // The way back takes as long, and its corners come out in the order in which they are needed.
        let seconds = self.search(to.index());
        let next_corner = |&here: &usize| {
            if here == to.index() {
                return None;
            }
            let lines = self.lines_through[here].map(|line| self.lines[line as usize]);
            let runs = lines.into_iter().flat_map(|line| (0..line.length).map(move |place| (line.cell(place), line)));
            let by_way_of = |(cell, line): (usize, Line)| {
                let metres = (cell.abs_diff(here) / line.stride) as f64 * self.cells.resolution;
                (seconds[cell] + self.driver.turn_and_run(metres) + self.doors_between(&line, here, cell), cell)
            };
            let nearer = runs.filter(|&(cell, _)| seconds[cell] < seconds[here]).map(by_way_of);
            nearer.min_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, cell)| cell)
        };
        let start = Some(from.index()).filter(|&cell| seconds[cell].is_finite());
        successors(start, next_corner).map(|cell| self.cells.centre(cell)).collect()
    }

    #[inline]
    fn doors_between(&self, line: &Line, one: usize, other: usize) -> f64 {
        let passed = |cell: usize| self.door_seconds.get(cell).map_or(0.0, |seconds| seconds[line.axis]);
        (passed(one) - passed(other)).abs()
    }

    /// It is compiled twice, so that a site with no door pays nothing for them.
    fn search(&self, from: usize) -> Vec<f64> {
        if self.door_seconds.is_empty() { self.sweep::<false>(from) } else { self.sweep::<true>(from) }
    }

    fn sweep<const HAS_DOORS: bool>(&self, from: usize) -> Vec<f64> {
        let mut search = Sweep {
            seconds: vec![f64::INFINITY; self.lines_through.len()],
            is_new_corner: vec![[false; 2]; self.lines_through.len()],
            is_queued: vec![false; self.lines.len()],
            queue: if self.cells.blocked[from] { VecDeque::new() } else { self.lines_through[from].into() },
        };
        search.seconds[from] = 0.0;
        search.is_new_corner[from] = [true; 2];
        while let Some(number) = search.queue.pop_front() {
            search.is_queued[number as usize] = false;
            let line = self.lines[number as usize];
            self.try_long_runs::<HAS_DOORS>(&mut search, &line, 0..line.length);
            self.try_long_runs::<HAS_DOORS>(&mut search, &line, (0..line.length).rev());
            if !self.short_runs.is_empty() {
                self.try_short_runs::<HAS_DOORS>(&mut search, &line);
            }
        }
        search.seconds
    }

    /// This takes a short run for a long one too, which overrates its time and so does no harm.
    fn try_long_runs<const HAS_DOORS: bool>(
        &self,
        search: &mut Sweep,
        line: &Line,
        positions: impl Iterator<Item = usize>,
    ) {
        let (mut arrival, mut before) = (f64::INFINITY, line.first);
        for cell in positions.map(|position| line.cell(position)) {
            if HAS_DOORS {
                arrival += self.doors_between(line, std::mem::replace(&mut before, cell), cell);
            }
            let departure = search.seconds[cell] + self.per_run;
            self.improve(search, line, cell, arrival);
            arrival = self.per_cell + if departure < arrival { departure } else { arrival };
        }
    }

    fn try_short_runs<const HAS_DOORS: bool>(&self, search: &mut Sweep, line: &Line) {
        for corner in 0..line.length {
            if !std::mem::take(&mut search.is_new_corner[line.cell(corner)][line.axis]) {
                continue;
            }
            let began = search.seconds[line.cell(corner)];
            let forwards = (corner + 1..line.length).zip(&self.short_runs);
            for (position, run) in forwards.chain((0..corner).rev().zip(&self.short_runs)) {
                let (cell, mut arrival) = (line.cell(position), began + run);
                if HAS_DOORS {
                    arrival += self.doors_between(line, line.cell(corner), cell);
                }
                self.improve(search, line, cell, arrival);
            }
        }
    }

    #[inline]
    fn improve(&self, search: &mut Sweep, line: &Line, cell: usize, seconds: f64) {
        if seconds + LEAST_GAIN >= search.seconds[cell] {
            return;
        }
        search.seconds[cell] = seconds;
        // To stop and go on along the same line is never quicker than to drive through.
        search.is_new_corner[cell] = [line.axis == 1, line.axis == 0];
        let crossing = self.lines_through[cell][1 - line.axis];
        if !std::mem::replace(&mut search.is_queued[crossing as usize], true) {
            search.queue.push_back(crossing);
        }
    }
}
