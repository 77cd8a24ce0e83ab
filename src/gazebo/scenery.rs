//! What never moves: the floor, the racks and walls, and the marks on the floor.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::label;
use super::sdf::{BLACK, Colour, Matter, Parts, Solid, WHITE};
use crate::model::{LocationId, Point};
use crate::roadmap::Roadmap;
use crate::site::{Raster, Warehouse};

/// Both are low, so that they hide little of the aisles.
const RACK_METRES: f64 = 0.9;
const WALL_METRES: f64 = 0.35;
/// A block that is thinner than this many metres is a wall or a pillar, and one that is thicker than the second is
/// part of the building.
const RACK_DEPTH: (f64, f64) = (0.5, 4.0);
/// On a large site the bays get longer, so that the window stays quick.
const MOST_BAYS: usize = 1_500;

const CONCRETE: Colour = [0.55, 0.55, 0.53];
const LANE: Colour = [0.8, 0.8, 0.75];
const WALL: Colour = [0.2, 0.21, 0.24];
const UPRIGHT: Colour = [0.03, 0.1, 0.4];
const BEAM: Colour = [0.85, 0.25, 0.02];
const CRATE: Colour = [0.3, 0.36, 0.45];
const STORAGE: Colour = [0.3, 0.3, 0.29];
const PORT: Colour = [1.0, 0.82, 0.1];
const CHARGER: Colour = [0.1, 0.65, 0.3];
const PARKING: Colour = [0.15, 0.4, 0.85];

/// A box between two columns and two rows, which reaches from `bottom` to `top` metres above the floor.
fn cuboid(cells: &Raster, [left, first_row, right, end_row]: [f64; 4], [bottom, top]: [f64; 2]) -> Solid {
    let centre = cells.to_map_frame(left.midpoint(right), first_row.midpoint(end_row));
    let size = [(right - left) * cells.resolution, (end_row - first_row) * cells.resolution, top - bottom];
    Solid::cuboid([centre.x, centre.y, bottom.midpoint(top)], size, cells.yaw)
}

/// It reaches beyond the map, and so hides the shelves that are kept under it. The first corner lies opposite the last.
pub fn floor([first, second, third, last]: [Point; 4], robot_radius: f64) -> Parts {
    let (centre, margins) = (first.towards(last, 0.5), 2.0 * (1.7 + robot_radius));
    let size = [first.distance(second) + margins, first.distance(third) + margins, 0.2];
    let slab = Solid::cuboid([centre.x, centre.y, -0.1], size, first.heading_to(second));
    let mut parts = Parts::default();
    parts.collide(&slab, Matter::Building, 1.0);
    parts.show(&slab, CONCRETE);
    parts
}

/// A graph does not say where the walls are, so there is only a line along each lane.
pub fn lanes(roadmap: &Roadmap) -> Parts {
    let lanes = roadmap.edges().iter().unique_by(|edge| [edge.from.min(edge.to), edge.from.max(edge.to)]);
    let mut parts = Parts::default();
    for piece in lanes.flat_map(|edge| roadmap.pieces(edge)) {
        parts.show(&Solid::along(piece, 0.08, [0.0, 0.002]), LANE);
    }
    parts
}

/// A map does not say what blocks a cell. A block is shown as a rack if it is as deep as one, and not at the edge.
pub fn racks_and_walls(cells: &Raster) -> Parts {
    let blocks = blocks(cells);
    let most_bays = (MOST_BAYS / blocks.len().max(1)).max(1);
    let mut parts = Parts::default();
    for block @ [left, first_row, right, end_row] in blocks {
        let is_at_edge = left == 0 || first_row == 0 || right == cells.width || end_row == cells.height;
        let depth = (right - left).min(end_row - first_row) as f64 * cells.resolution;
        let block = block.map(|corner| corner as f64);
        parts.collide(&cuboid(cells, block, [0.0, RACK_METRES]), Matter::Building, 1.0);
        if is_at_edge || !(RACK_DEPTH.0..=RACK_DEPTH.1).contains(&depth) {
            parts.show(&cuboid(cells, block, [0.0, WALL_METRES]), WALL);
        } else {
            show_rack(&mut parts, cells, block, most_bays);
        }
    }
    parts
}

/// Two decks between uprights, with goods in each bay.
fn show_rack(parts: &mut Parts, cells: &Raster, block: [f64; 4], most_bays: usize) {
    let along = usize::from(block[3] - block[1] > block[2] - block[0]);
    let (start, length) = (block[along], block[along + 2] - block[along]);
    let bays = ((length * cells.resolution).round() as usize).clamp(1, most_bays);
    let metre = 1.0 / cells.resolution;
    let slice = |from: f64, to: f64, inset: f64, heights| {
        let mut part = [block[0] + inset, block[1] + inset, block[2] - inset, block[3] - inset];
        (part[along], part[along + 2]) = (from, to);
        cuboid(cells, part, heights)
    };
    let (upright, bay) = (0.06 * metre, (length - 0.06 * metre) / bays as f64);
    for from in (0..=bays).map(|number| start + number as f64 * bay) {
        parts.show(&slice(from, from + upright, 0.0, [0.0, RACK_METRES]), UPRIGHT);
    }
    for deck in [0.1, 0.5] {
        parts.show(&slice(start + upright, start + length - upright, 0.02 * metre, [deck, deck + 0.07]), BEAM);
    }
    for from in (0..bays).map(|number| start + number as f64 * bay) {
        let (from, to) = (from + upright + 0.1 * metre, from + bay - 0.1 * metre);
        parts.show(&slice(from, to, 0.14 * metre, [0.17, RACK_METRES - 0.1]), CRATE);
    }
}

/// Covers the blocked cells with boxes. Each run of blocked cells in a row starts a box, and the box extends over
/// the following rows for as long as they have exactly the same run.
fn blocks(cells: &Raster) -> Vec<[usize; 4]> {
    let mut boxes = Vec::new();
    let mut growing = BTreeMap::new();
    for (row, blocked) in cells.blocked.chunks(cells.width).chain([&[][..]]).enumerate() {
        let mut left = 0;
        let mut runs = BTreeMap::new();
        for run in blocked.chunk_by(|a, b| a == b) {
            let span = (left, left + run.len());
            runs.extend(run[0].then(|| (span, growing.remove(&span).unwrap_or(row))));
            left = span.1;
        }
        boxes.extend(
            std::mem::replace(&mut growing, runs)
                .into_iter()
                .map(|((left, right), first_row)| [left, first_row, right, row]),
        );
    }
    boxes
}

/// A square on each location. A port is yellow and has its number, a charger has a C, and a parking place a P.
pub fn marks(warehouse: &Warehouse, robot_radius: f64) -> Parts {
    let site = &warehouse.site;
    let numbers = label::numbers(warehouse.ports.iter().map(|&port| site.name(port)));
    let look = |location: LocationId| match warehouse.ports.iter().position(|&port| port == location) {
        Some(port) => (PORT, numbers[port].as_str(), BLACK),
        None if warehouse.chargers.contains(&location) => (CHARGER, "C", WHITE),
        None if warehouse.parking.contains(&location) => (PARKING, "P", WHITE),
        None => (STORAGE, "", WHITE),
    };
    let side = 3.1 * robot_radius;
    let mut parts = Parts::default();
    for (location, at) in site.locations.all().filter_map(|location| Some((location, site.point(location)?))) {
        let (paint, text, ink) = look(location);
        parts.show(&Solid::cuboid([at.x, at.y, 0.002], [side, side, 0.004], 0.0), paint);
        label::write(&mut parts, text, [at.x, at.y, 0.008], 0.65 * side, ink);
    }
    parts
}
