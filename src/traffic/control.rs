//! Priority inheritance (PIBT: Okumura et al., 2019), carried out in the order of visits to each
//! cell (Hönig et al., 2019), so that AGVs need not keep in step.
//!
//! The AGV that has had its goal longest steps nearer, and those in its way inherit its priority
//! and step aside, the last of the chain first. Where no single cell cuts the floor in two, such a
//! chain always ends at a free cell, so that AGV arrives, and in turn every other. Each step goes
//! into a cell that is free in the plan, so no AGVs ever wait for each other in a circle.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::grid::{UNREACHED, nearest, steps_to};
use crate::model::Point;
use crate::site::Raster;

/// Steps that an AGV plans ahead of where it is. More lets it keep its speed, and holds up others.
const LOOKAHEAD: usize = 3;

struct Goal {
    cell: usize,
    /// The lower, the longer it has waited.
    turn: u64,
    steps: Vec<u32>,
    /// `Control::arrivals` when `steps` were counted.
    counted_at: u64,
}

struct Mover {
    /// The cell that it has last reached, and those that are planned.
    way: VecDeque<usize>,
    reached: u64,
    goal: Option<Goal>,
}

impl Mover {
    fn head(&self) -> usize {
        *self.way.back().expect("a way is never empty")
    }

    /// One that stands at its goal is loading or the like, and is not moved aside.
    fn is_docked(&self) -> bool {
        self.goal.as_ref().is_some_and(|goal| goal.cell == self.head())
    }
}

pub struct Control {
    cells: Raster,
    movers: Vec<Mover>,
    /// For each cell, the mover whose way ends there.
    heads: Vec<Option<usize>>,
    /// For each cell, the movers that are in it or will be, in order, each with the number of that step.
    visits: Vec<VecDeque<(usize, u64)>>,
    turns: u64,
    /// Counts each time that a mover docks or undocks.
    arrivals: u64,
}

impl Control {
    /// `cells` are a grid's open ones.
    pub fn new(cells: Raster) -> Self {
        let count = cells.blocked.len();
        Self {
            cells,
            movers: Vec::new(),
            heads: vec![None; count],
            visits: vec![VecDeque::new(); count],
            turns: 0,
            arrivals: 0,
        }
    }

    /// Adds an AGV, and gives its number. `None` if no cell beside it is free. Its first waypoint
    /// is the centre of that cell.
    pub fn join(&mut self, at: Point) -> Option<usize> {
        let (number, cell) =
            (self.movers.len(), nearest(&self.cells, at, self.cells.resolution, |cell| self.visits[cell].is_empty())?);
        self.movers.push(Mover { way: VecDeque::from([cell]), reached: 0, goal: None });
        self.visits[cell].push_back((number, 0));
        self.step(number, cell);
        Some(number)
    }

    pub fn set_goal(&mut self, mover: usize, cell: Option<usize>) {
        if self.movers[mover].goal.as_ref().map(|goal| goal.cell) != cell {
            (self.turns, self.arrivals) = (self.turns + 1, self.arrivals + 1);
            self.movers[mover].goal = cell.map(|cell| Goal {
                cell,
                turn: self.turns,
                steps: steps_to(&self.cells, cell, |_| false),
                counted_at: 0,
            });
        }
    }

    /// The mover has reached so many waypoints in all, and so has left the cells before the last.
    pub fn set_reached(&mut self, number: usize, reached: u64) {
        for _ in 0..reached.saturating_sub(self.movers[number].reached).min(self.granted(number).count() as u64) {
            let mover = &mut self.movers[number];
            let left = mover.way.pop_front().expect("a way is never empty");
            mover.reached += 1;
            self.visits[left].pop_front();
        }
    }

    pub fn reached(&self, mover: usize) -> u64 {
        self.movers[mover].reached
    }

    /// The next waypoints that all who come before it have left.
    pub fn granted(&self, number: usize) -> impl Iterator<Item = Point> {
        let mover = &self.movers[number];
        let is_clear = move |&(&cell, step): &(&usize, u64)| {
            self.visits[cell].iter().take_while(|&&visit| visit != (number, step)).all(|&(other, _)| other == number)
        };
        mover.way.iter().zip(mover.reached..).skip(1).take_while(is_clear).map(|(&cell, _)| self.cells.centre(cell))
    }

    /// Whether the granted waypoints lead all the way to its goal.
    pub fn leads_to_goal(&self, number: usize) -> bool {
        self.movers[number].is_docked() && self.granted(number).count() + 1 == self.movers[number].way.len()
    }

    pub fn plan(&mut self) {
        let mut order: Vec<(u64, usize)> = self
            .movers
            .iter()
            .zip(0..)
            .filter_map(|(mover, number)| Some((mover.goal.as_ref()?.turn, number)))
            .collect();
        order.sort_unstable();
        for (turn, number) in order {
            while self.movers[number].way.len() <= LOOKAHEAD && !self.movers[number].is_docked() {
                if !self.step_nearer(number, turn) && !self.count_steps_anew(number) {
                    break;
                }
            }
        }
    }

    fn step_nearer(&mut self, number: usize, turn: u64) -> bool {
        let mover = &self.movers[number];
        let (head, steps) = (mover.head(), &mover.goal.as_ref().expect("it has a goal").steps);
        let straight_on = mover.way.iter().nth_back(1).map(|&before| (2 * head).wrapping_sub(before));
        let mut nearer: Vec<usize> = self.cells.neighbours(head).filter(|&next| steps[next] < steps[head]).collect();
        nearer.sort_by_key(|&next| (self.heads[next].is_some(), self.visits[next].len(), Some(next) != straight_on));
        let Some((next, chain)) =
            nearer.into_iter().find_map(|next| Some((next, self.chain_aside(next, turn, steps)?)))
        else {
            return false;
        };
        for pair in chain.windows(2) {
            self.step(self.heads[pair[1]].expect("the chain is of movers"), pair[0]);
        }
        self.step(number, next);
        true
    }

    /// The shortest row of cells from a free one to `start`, through movers that wait less long.
    /// Of those, it takes the one that ends furthest off the way that `steps` describe.
    fn chain_aside(&self, start: usize, turn: u64, steps: &[u32]) -> Option<Vec<usize>> {
        let must_yield = |other: &Mover| !other.is_docked() && other.goal.as_ref().is_none_or(|goal| goal.turn > turn);
        let (mut came_from, mut queue) = (FxHashMap::from_iter([(start, None)]), VecDeque::from([start]));
        while let Some(cell) = queue.pop_front() {
            let Some(other) = self.heads[cell].map(|other| &self.movers[other]) else {
                return Some(std::iter::successors(Some(cell), |cell| came_from[cell]).collect());
            };
            let mut around: Vec<usize> =
                self.cells.neighbours(cell).filter(|next| must_yield(other) && !came_from.contains_key(next)).collect();
            around.sort_by_key(|&next| {
                (std::cmp::Reverse(steps[next]), other.goal.as_ref().map(|goal| goal.steps[next]))
            });
            came_from.extend(around.iter().map(|&next| (next, Some(cell))));
            queue.extend(around);
        }
        None
    }

    /// Looks for a way around the docked, if any have come or gone. Tells whether it has looked.
    fn count_steps_anew(&mut self, number: usize) -> bool {
        let (mover, is_docked) =
            (&self.movers[number], |cell: usize| self.heads[cell].is_some_and(|other| self.movers[other].is_docked()));
        let Some(goal) = mover
            .goal
            .as_ref()
            .filter(|goal| goal.counted_at != self.arrivals || goal.steps[mover.head()] == UNREACHED)
        else {
            return false;
        };
        let around = Some(steps_to(&self.cells, goal.cell, is_docked)).filter(|steps| steps[mover.head()] != UNREACHED);
        let steps = around.unwrap_or_else(|| steps_to(&self.cells, goal.cell, |_| false));
        self.movers[number].goal = Some(Goal { steps, counted_at: self.arrivals, ..*goal });
        true
    }

    fn step(&mut self, number: usize, cell: usize) {
        let mover = &mut self.movers[number];
        self.heads[mover.head()] = None;
        self.heads[cell] = Some(number);
        self.visits[cell].push_back((number, mover.reached + mover.way.len() as u64));
        mover.way.push_back(cell);
        self.arrivals += u64::from(mover.is_docked());
    }
}
