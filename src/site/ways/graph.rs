//! The quickest ways on a graph, by Dijkstra's algorithm over whole drives.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter::successors;

use super::drive::{Drive, Driver, Leg};
use crate::model::Point;
use crate::site::lanes::Lanes;

/// A lane between two levels that is longer than this is a ramp.
const LIFT_METRES: f32 = 3.0;

pub struct GraphWays {
    driver: Driver,
    points: Vec<Point>,
    /// The lanes that leave node `n` are those from `first_lanes[n]` up to `first_lanes[n + 1]`.
    first_lanes: Vec<usize>,
    /// Where each lane leads, and how.
    lanes: Vec<(u32, Leg)>,
}

/// Which drives compete with each other, so that only the quickest of them goes on.
#[derive(Clone, Copy)]
pub enum Rivals {
    /// Those that arrive by the same lane. A slower drive then survives if it faces another way.
    OnALane,
    /// Those that arrive at the same node. That is much less work, but may miss a way with fewer turns.
    AtANode,
}

/// One end of a drive in a `Tree`.
#[derive(Clone, Copy)]
pub struct Branch {
    pub node: u32,
    /// The index of the branch that it continues. The first has none.
    pub parent: Option<u32>,
    seconds: f64,
}

/// The quickest drives from one node.
pub struct Tree {
    pub branches: Vec<Branch>,
    /// For each node, the index of the branch that gets there first.
    pub quickest: Vec<Option<u32>>,
}

impl GraphWays {
    pub fn new(graph: &Lanes, driver: Driver) -> Self {
        let mut points: Vec<Point> = (0..graph.nodes() as u32).map(|node| graph.point(node)).collect();
        let (mut first_lanes, mut lanes, mut along_curves) = (vec![0], Vec::new(), Vec::new());
        for node in 0..graph.nodes() as u32 {
            for lane in graph.leaving(node) {
                // The cabins of a lift need not lie exactly above each other on the map.
                let is_lift =
                    graph.level(node) != graph.level(lane.to) && lane.least_seconds > 0.0 && lane.metres < LIFT_METRES;
                let curve = &graph.rule(lane).curve;
                if is_lift || curve.is_empty() {
                    let (from, to) = (graph.point(node), graph.point(if is_lift { node } else { lane.to }));
                    let metres = if is_lift { 0.0 } else { lane.metres.into() };
                    lanes.push((lane.to, driver.leg_of_length(from, to, metres, lane.least_seconds.into())));
                    continue;
                }
                // Each point of a curve becomes a node, which is left by one leg.
                let ends = (points.len() as u32..).take(curve.len()).chain([lane.to]);
                let per_metre = f64::from(lane.least_seconds / lane.metres);
                let leg = |[from, to]: [Point; 2]| driver.leg(from, to, per_metre * from.distance(to));
                let mut legs = ends.zip(graph.pieces(node, lane).map(leg));
                lanes.extend(legs.next());
                along_curves.extend(legs);
                points.extend(curve);
            }
            first_lanes.push(lanes.len());
        }
        first_lanes.extend((lanes.len() + 1..).take(along_curves.len()));
        lanes.extend(along_curves);
        Self { driver, points, first_lanes, lanes }
    }

    pub fn point(&self, node: u32) -> Point {
        self.points[node as usize]
    }

    pub fn seconds(&self, from: u32, to: &[u32]) -> Vec<f64> {
        let Tree { branches, quickest } = self.tree(from, None, Rivals::OnALane);
        let seconds = |branch: u32| branches[branch as usize].seconds;
        to.iter().map(|&node| quickest[node as usize].map_or(f64::INFINITY, seconds)).collect()
    }

    pub fn path(&self, from: u32, to: u32) -> Vec<Point> {
        let Tree { branches, quickest } = self.tree(from, Some(to), Rivals::OnALane);
        let backwards = successors(quickest[to as usize], |&branch| branches[branch as usize].parent);
        let mut path: Vec<Point> = backwards.map(|branch| self.point(branches[branch as usize].node)).collect();
        path.reverse();
        path
    }

    /// Grows until it reaches `goal`, or else every node.
    pub fn tree(&self, from: u32, goal: Option<u32>, rivals: Rivals) -> Tree {
        let contests = match rivals {
            Rivals::OnALane => self.lanes.len(),
            Rivals::AtANode => self.points.len(),
        };
        let mut tree = Tree { branches: Vec::with_capacity(contests + 1), quickest: vec![None; self.points.len()] };
        // The best drive of each contest so far, with its node and its parent. The start has a contest of its own.
        let mut leaders = vec![(Drive::default(), from, None); contests + 1];
        let mut to_beat = vec![f64::INFINITY; contests + 1];
        // The bits of positive floats sort as the floats do.
        let mut frontier = BinaryHeap::from([Reverse((0_u64, contests as u32))]);
        while let Some(Reverse((bits, contest))) = frontier.pop() {
            if f64::from_bits(bits) > to_beat[contest as usize] {
                continue;
            }
            let (drive, node, parent) = leaders[contest as usize];
            let branch = tree.branches.len() as u32;
            tree.branches.push(Branch { node, parent, seconds: drive.seconds });
            tree.quickest[node as usize].get_or_insert(branch);
            if Some(node) == goal {
                break;
            }
            for lane in self.first_lanes[node as usize]..self.first_lanes[node as usize + 1] {
                let (to, leg) = self.lanes[lane];
                let contest = match rivals {
                    Rivals::OnALane => lane,
                    Rivals::AtANode => to as usize,
                };
                if to_beat[contest] <= drive.seconds {
                    continue;
                }
                let onward = self.driver.extend(&drive, leg);
                if onward.seconds < to_beat[contest] {
                    to_beat[contest] = onward.seconds;
                    leaders[contest] = (onward, to, Some(branch));
                    frontier.push(Reverse((onward.seconds.to_bits(), contest as u32)));
                }
            }
        }
        tree
    }
}
