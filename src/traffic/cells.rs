//! Makes a network of a text grid or an occupancy map.

use super::geometry::{Position, Segment};
use super::network::{FloorKind, Link, Network, NodeId};
use super::permit::Permits;
use crate::model::Point;
use crate::site::Raster;

/// One node for each free cell, with edges to the free cells that share a side with it.
pub fn network(cells: &Raster, separation: f64) -> Network {
    let free: Vec<usize> = (0..cells.blocked.len()).filter(|&cell| !cells.blocked[cell]).collect();
    let node = |cell: usize| NodeId(free.partition_point(|&other| other < cell) as u32);
    let links_from = |&cell: &usize| {
        cells.neighbours(cell).map(move |next| Link {
            from: node(cell),
            to: node(next),
            least_seconds: 0.0,
            permits: Permits::ALL,
        })
    };
    let positions = free.iter().map(|&cell| Position { point: cells.centre(cell), level: 0 }).collect();
    Network::new(FloorKind::Cells(cells.resolution), separation, positions, free.iter().flat_map(links_from).collect())
}

/// The node at which an AGV serves each point: the nearest within `reach` metres. One in the largest connected part
/// of the floor is preferred, as cutting a map into cells leaves islands.
pub fn docks(network: &Network, points: impl Iterator<Item = Option<Point>>, reach: f64) -> Vec<Option<NodeId>> {
    let components = network.components();
    let mut sizes = vec![0_u32; network.nodes()];
    components.iter().for_each(|&component| sizes[component as usize] += 1);
    let size = |node: NodeId| sizes[components[node.index()] as usize];
    let dock = |point: Point| {
        let distance = |node: NodeId| network[node].point.distance(point);
        let near = network.nodes_within(reach, Segment::at(Position { point, level: 0 }));
        near.min_by(|&a, &b| size(b).cmp(&size(a)).then(distance(a).total_cmp(&distance(b))))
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
    Raster {
        width,
        height,
        blocked,
        resolution: pixels.resolution * side as f64,
        origin: pixels.origin,
        yaw: pixels.yaw,
    }
}
