//! Makes the roadmap for traffic control of a text grid or an occupancy map.

use std::sync::Arc;

use crate::model::{Point, Segment};
use crate::roadmap::{Area, Edge, NodeId, Roadmap};
use crate::site::Raster;

/// One node for each free cell, with edges to the free cells that share a side with it. A cell on which an AGV of
/// this radius would stand in one of the `doorways` has no node, and the edges lead straight across it.
pub fn roadmap(cells: &Raster, doorways: &[&Area], radius: f64) -> Roadmap {
    let is_doorway = |cell: usize| doorways.iter().any(|area| area.is_within(radius, [cells.centre(cell); 2]));
    let free: Vec<usize> = (0..cells.blocked.len()).filter(|&cell| !cells.blocked[cell] && !is_doorway(cell)).collect();
    let node = |cell: usize| NodeId(free.partition_point(|&other| other < cell) as u32);
    let edge_towards = |cell: usize, mut next: usize| {
        let (mut before, mut steps) = (cell, 1.0);
        while is_doorway(next) {
            let onward = cells.neighbours(next).find(|onward| onward + before == 2 * next)?;
            (before, next, steps) = (next, onward, steps + 1.0);
        }
        Some(Edge::plain([cell, next].map(node), steps * cells.resolution))
    };
    let leaving = |&cell: &usize| cells.neighbours(cell).filter_map(move |next| edge_towards(cell, next));
    let positions = free.iter().map(|&cell| cells.centre(cell).into()).collect();
    Roadmap::new(positions, free.iter().flat_map(leaving).collect(), Arc::default())
}

/// The node at which an AGV serves each point: the nearest within `reach` metres. One in the largest connected part
/// of the floor is preferred, as cutting a map into cells leaves islands.
pub fn docks(roadmap: &Roadmap, points: impl Iterator<Item = Option<Point>>, reach: f64) -> Vec<Option<NodeId>> {
    let sizes = roadmap.component_sizes();
    let dock = |point: Point| {
        let distance = |node: NodeId| roadmap[node].point.distance(point);
        let near = roadmap.nodes_within(reach, Segment::at(point.into()));
        near.min_by(|&a, &b| sizes[b.index()].cmp(&sizes[a.index()]).then(distance(a).total_cmp(&distance(b))))
    };
    points.map(|point| dock(point?)).collect()
}

/// Merges squares of `side` by `side` pixels into cells, starting at the map's origin. A cell is blocked if any of
/// its pixels is.
pub fn coarsened(pixels: &Raster, side: usize) -> Raster {
    let width = pixels.width / side;
    let height = pixels.height / side;
    let spare_rows = pixels.height % side;
    let is_blocked = |cell: usize| {
        let (left, top) = (cell % width * side, spare_rows + cell / width * side);
        (top..top + side).any(|row| pixels.blocked[row * pixels.width + left..][..side].contains(&true))
    };
    let blocked = (0..width * height).map(is_blocked).collect();
    Raster { width, height, blocked, resolution: pixels.resolution * side as f64, ..*pixels }
}
