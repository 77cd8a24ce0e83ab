//! The floor of an occupancy map, on which AGVs drive in any direction.
//!
//! A search over every pixel for every location would take too long, so this builds a coarser lattice. The floor is
//! cut into square tiles, and each connected patch of free pixels in a tile gets one node. Nodes with a line of
//! sight between them are joined by edges, in 16 directions. Patches that touch are always joined, so no narrow
//! passage is lost.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::place::{Place, Spot};
use super::raster::Raster;
use crate::model::{Point, Position};
use crate::roadmap::{Barriers, Edge, NodeId, Roadmap};

const TILE_METRES: f64 = 0.15;
/// If a map would have more tiles than this, its tiles are made larger.
const MOST_TILES: f64 = 150_000.0;
/// A location in an obstacle moves to free floor by at most the AGV's radius plus this many metres.
const SNAP_METRES: f64 = 0.5;
/// Half of the 16 directions. Each edge is laid both ways.
const DIRECTIONS: [(i64, i64); 8] = [(1, 0), (0, 1), (1, 1), (-1, 1), (2, 1), (1, 2), (-1, 2), (-2, 1)];
const NO_PATCH: u32 = u32::MAX;

#[derive(Clone)]
pub struct Occupancy {
    pub walls: Raster,
    /// The walls inflated by the AGV's radius. The centre of an AGV may be on any pixel that is free here.
    pub clear: Raster,
    snap_metres: f64,
    tile_side: i64,
    /// The nodes between which an AGV can drive straight, either way.
    joined: Vec<[NodeId; 2]>,
    /// The pixel of each node.
    pixels: Vec<usize>,
    /// The node of the patch that each pixel belongs to.
    patches: Vec<u32>,
    nodes_in_tile: FxHashMap<(i64, i64), Vec<u32>>,
    /// The node of each pixel that has a location.
    located: FxHashMap<usize, u32>,
}

impl Occupancy {
    pub fn new(walls: Raster, robot_radius: f64) -> Self {
        let pixels = walls.blocked.len();
        let side =
            (TILE_METRES / walls.resolution).round().clamp(1.0, 32.0).max((pixels as f64 / MOST_TILES).sqrt().ceil());
        let mut floor = Self {
            clear: walls.inflated(robot_radius),
            snap_metres: robot_radius + SNAP_METRES.max(1.5 * walls.resolution),
            walls,
            tile_side: side as i64,
            joined: Vec::new(),
            pixels: Vec::new(),
            patches: vec![NO_PATCH; pixels],
            nodes_in_tile: FxHashMap::default(),
            located: FxHashMap::default(),
        };
        for pixel in 0..pixels {
            if !floor.clear.blocked[pixel] && floor.patches[pixel] == NO_PATCH {
                floor.add_patch(pixel);
            }
        }
        for node in 0..floor.pixels.len() as u32 {
            floor.join_visible(node, DIRECTIONS);
        }
        floor.join_touching_patches();
        floor
    }

    fn tile(&self, pixel: usize) -> (i64, i64) {
        let (column, row) = self.clear.column_and_row(pixel);
        (column / self.tile_side, row / self.tile_side)
    }

    fn add_node(&mut self, pixel: usize) -> u32 {
        self.pixels.push(pixel);
        self.pixels.len() as u32 - 1
    }

    /// Finds the patch around `seed` by a flood fill, and adds its node on the pixel that is nearest the middle of
    /// the tile.
    fn add_patch(&mut self, seed: usize) {
        let node = self.pixels.len() as u32;
        let tile = self.tile(seed);
        let mut members = vec![seed];
        self.patches[seed] = node;
        let mut next = 0;
        while let Some(&here) = members.get(next) {
            for there in self.clear.neighbours(here) {
                if self.patches[there] == NO_PATCH && self.tile(there) == tile {
                    self.patches[there] = node;
                    members.push(there);
                }
            }
            next += 1;
        }
        let off_centre = |along: i64| (along % self.tile_side - self.tile_side / 2).pow(2);
        let central = members.into_iter().min_by_key(|&pixel| {
            let (column, row) = self.clear.column_and_row(pixel);
            off_centre(column) + off_centre(row)
        });
        self.add_node(central.unwrap_or(seed));
        self.nodes_in_tile.entry(tile).or_default().push(node);
    }

    fn join(&mut self, one: u32, other: u32) {
        self.joined.extend((one != other).then_some([one, other].map(NodeId)));
    }

    fn has_line_of_sight(&self, one: u32, other: u32) -> bool {
        self.clear.has_line_of_sight(self.pixels[one as usize], self.pixels[other as usize])
    }

    fn join_visible(&mut self, node: u32, offsets: impl IntoIterator<Item = (i64, i64)>) {
        let (column, row) = self.tile(self.pixels[node as usize]);
        let near = offsets.into_iter().filter_map(|(x, y)| self.nodes_in_tile.get(&(column + x, row + y))).flatten();
        let visible: Vec<u32> = near.copied().filter(|&other| self.has_line_of_sight(node, other)).collect();
        for other in visible {
            self.join(node, other);
        }
    }

    fn join_touching_patches(&mut self) {
        let mut seen = FxHashSet::default();
        let mut hidden = Vec::new();
        for (pixel, &patch) in self.patches.iter().enumerate().filter(|(_, patch)| **patch != NO_PATCH) {
            for other in self.clear.neighbours(pixel).filter(|&next| next > pixel).map(|next| self.patches[next]) {
                let is_new_pair = other != patch && seen.insert((patch, other));
                if is_new_pair && !self.has_line_of_sight(patch, other) {
                    hidden.push((patch, other));
                }
            }
        }
        for (one, other) in hidden {
            self.join_around_corner(one, other);
        }
    }

    /// Joins two nodes that may have no line of sight. It follows a shortest path through their two patches, and
    /// adds a node at each bend.
    fn join_around_corner(&mut self, from: u32, to: u32) {
        let start = self.pixels[from as usize];
        let goal = self.pixels[to as usize];
        let inside = [self.patches[start], self.patches[goal]];
        let mut towards_goal = FxHashMap::from_iter([(goal, goal)]);
        let mut queue = VecDeque::from([goal]);
        while let Some(here) = queue.pop_front() {
            for there in self.clear.neighbours(here).filter(|&there| inside.contains(&self.patches[there])) {
                towards_goal.entry(there).or_insert_with(|| {
                    queue.push_back(there);
                    here
                });
            }
        }
        let mut corner = from;
        let mut here = start;
        while here != goal {
            let next = towards_goal[&here];
            if !self.clear.has_line_of_sight(self.pixels[corner as usize], next) {
                let bend = self.add_node(here);
                self.join(corner, bend);
                corner = bend;
            }
            here = next;
        }
        self.join(corner, to);
    }

    pub fn locate(&mut self, place: &Place) -> Result<Spot, String> {
        let spot = self.clear.snap(place, self.snap_metres)?;
        let pixel = spot.node.index();
        if !self.located.contains_key(&pixel) {
            let node = self.add_node(pixel);
            self.located.insert(pixel, node);
            self.join_visible(node, (-3..=3).flat_map(|x| (-3..=3).map(move |y| (x, y))));
            self.join_around_corner(node, self.patches[pixel]);
            self.nodes_in_tile.entry(self.tile(pixel)).or_default().push(node);
        }
        Ok(Spot { node: NodeId(self.located[&pixel]), ..spot })
    }

    pub fn point(&self, node: NodeId) -> Point {
        self.clear.centre(self.pixels[node.index()])
    }

    pub fn lattice(&self) -> Roadmap {
        let positions: Arc<[Position]> = self.pixels.iter().map(|&pixel| self.clear.centre(pixel).into()).collect();
        let both_ways = |&[one, other]: &[NodeId; 2]| {
            let metres = positions[one.index()].point.distance(positions[other.index()].point);
            [[one, other], [other, one]].map(|ends| Edge::plain(ends, metres))
        };
        Roadmap::new(positions.clone(), self.joined.iter().flat_map(both_ways).collect(), Arc::default())
    }

    pub fn without(&self, barriers: &Barriers) -> Self {
        let mut open = Self { clear: self.clear.without(barriers), ..self.clone() };
        open.joined.retain(|ends| !barriers.bar_line(ends.map(|end| self.point(end))));
        open
    }
}
