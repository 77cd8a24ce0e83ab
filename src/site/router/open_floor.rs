//! Quick ways on an occupancy map.
//!
//! The map's lattice has only 16 directions, so a way on it has corners that no AGV would drive. The search on the
//! lattice chooses on which side each obstacle is passed, and the way is then straightened where the floor is clear.

use std::iter::successors;

use super::doors::Doors;
use super::drive::{Drive, Driver};
use super::graph::GraphRouter;
use crate::model::Point;
use crate::roadmap::{NodeId, Rivals, Tree};
use crate::site::occupancy::Occupancy;
use crate::site::raster::Raster;

/// A straight line may replace up to so many of a way's last corners.
const CORNERS_CUT: usize = 2;
/// Of two ways whose times differ by fewer seconds than this, the straighter wins.
const SAME_SECONDS: f64 = 1e-4;

pub struct OpenFloorRouter {
    lattice: GraphRouter,
    /// The centre of an AGV may be on any pixel that is free here.
    clear: Raster,
    driver: Driver,
    doors: Doors,
}

/// The end of a straightened way.
#[derive(Clone, Copy)]
struct Corner {
    point: Point,
    pixel: usize,
    drive: Drive,
    /// The index of the corner at which its last straight line begins.
    before: Option<usize>,
}

/// A tree whose ways are straightened when they are first asked for.
struct Straightened<'a> {
    router: &'a OpenFloorRouter,
    tree: Tree,
    corners: Vec<Corner>,
    /// For each node whose way is straightened, the index of the corner that ends it.
    ends: Vec<Option<usize>>,
}

impl OpenFloorRouter {
    pub fn new(floor: &Occupancy, driver: Driver, doors: &Doors) -> Self {
        let lattice = GraphRouter::new(floor.lattice().into(), driver, doors);
        Self { lattice, clear: floor.clear.clone(), driver, doors: doors.clone() }
    }

    pub fn seconds(&self, from: NodeId, to: &[NodeId]) -> Vec<f64> {
        let mut ways = self.ways_from(from, None);
        to.iter().map(|&node| ways.reach(node).map_or(f64::INFINITY, |end| ways.corners[end].drive.seconds)).collect()
    }

    pub fn path(&self, from: NodeId, to: NodeId) -> Vec<Point> {
        let mut ways = self.ways_from(from, Some(to));
        let end = ways.reach(to);
        let mut path: Vec<Point> = ways.back_from(end).map(|corner| ways.corners[corner].point).collect();
        path.reverse();
        path
    }

    fn ways_from(&self, from: NodeId, goal: Option<NodeId>) -> Straightened<'_> {
        let tree = self.lattice.tree(from, goal, Rivals::AtANode);
        Straightened { router: self, corners: Vec::new(), ends: vec![None; self.lattice.roadmap.nodes().len()], tree }
    }

    /// The start of a way on the pixel under `point`, if that is free.
    fn start_at(&self, point: Point) -> Option<Corner> {
        let (column, row) = self.clear.under(point);
        let pixel = self.clear.free_cell(column, row)?;
        Some(Corner { point: self.clear.centre(pixel), pixel, drive: Drive::default(), before: None })
    }

    /// `to`, as the end of a line from `from`, which has the index `index`.
    fn line(&self, index: usize, from: &Corner, to: &Corner) -> Corner {
        let line = [from.point, to.point];
        let mut drive = self.driver.extend(&from.drive, self.driver.leg(line, 0.0));
        if !self.doors.is_empty() {
            drive = drive.delayed(self.doors.seconds_across(line));
        }
        Corner { drive, before: Some(index), ..*to }
    }

    fn is_clear(&self, from: &Corner, to: &Corner) -> bool {
        self.clear.has_line_of_sight(from.pixel, to.pixel)
    }
}

impl Straightened<'_> {
    /// Straightens the way to `node`, and gives the index of its end.
    fn reach(&mut self, node: NodeId) -> Option<usize> {
        let lattice = &self.router.lattice.roadmap;
        let before = self.tree.back_from(node).map(|edge| lattice[edge].from);
        let backwards = self.tree.seconds(node).is_finite().then_some(node).into_iter().chain(before);
        let crooked: Vec<NodeId> = backwards.take_while(|node| self.ends[node.index()].is_none()).collect();
        for next in crooked.into_iter().rev() {
            let mut end = self.router.start_at(lattice[next].point)?;
            let last_edge = self.tree.back_from(next).next();
            if let Some(last) = last_edge.and_then(|edge| self.ends[lattice[edge].from.index()]) {
                end = self.cut_corners(last, &end);
                end = self.merge_corners(&end).unwrap_or(end);
            }
            self.ends[next.index()] = Some(self.corners.len());
            self.corners.push(end);
        }
        self.ends[node.index()]
    }

    /// The quickest line to `to` from `last`, which an edge joins to it, or from one of the corners before that.
    fn cut_corners(&self, last: usize, to: &Corner) -> Corner {
        let mut best = self.router.line(last, &self.corners[last], to);
        for index in self.back_from(self.corners[last].before).take(CORNERS_CUT) {
            let end = self.router.line(index, &self.corners[index], to);
            if end.drive.seconds < best.drive.seconds + SAME_SECONDS && self.router.is_clear(&self.corners[index], to) {
                best = end;
            }
        }
        best
    }

    /// A way that hugs a rounded obstacle stops at each of its corners. This replaces the last two before `end` by
    /// one further out, where the lines before and after them meet, if that is clear and quicker.
    fn merge_corners(&mut self, end: &Corner) -> Option<Corner> {
        let router = self.router;
        let second = self.corners[end.before?];
        let first = self.corners[second.before?];
        let (index, origin) = (first.before?, self.corners[first.before?]);
        let meeting = crossing([origin.point, first.point], [end.point, second.point])?;
        // The lines graze the obstacle, so the pixel on which they meet may lie just too near.
        let outwards = router.clear.resolution / meeting.distance(first.point.towards(second.point, 0.5)).max(1e-3);
        let (corner, merged) = [0.0, 2.0].into_iter().find_map(|pixels| {
            let point = meeting.towards(first.point.towards(second.point, 0.5), -pixels * outwards);
            let corner = router.line(index, &origin, &router.start_at(point)?);
            let merged = router.line(self.corners.len(), &corner, end);
            let is_quicker = merged.drive.seconds < end.drive.seconds;
            (is_quicker && router.is_clear(&corner, end) && router.is_clear(&origin, &corner))
                .then_some((corner, merged))
        })?;
        self.corners.push(corner);
        Some(merged)
    }

    fn back_from(&self, corner: Option<usize>) -> impl Iterator<Item = usize> {
        successors(corner, |&index| self.corners[index].before)
    }
}

/// Where two lines meet, each of which is given by two of its points.
fn crossing([a, b]: [Point; 2], [c, d]: [Point; 2]) -> Option<Point> {
    let across = |from: Point, to: Point| (to.x - from.x) * (d.y - c.y) - (to.y - from.y) * (d.x - c.x);
    Some(across(a, c) / across(a, b)).filter(|share| share.is_finite()).map(|share| a.towards(b, share))
}
