//! Where the leaf of a door stands. It is in the way of each AGV that needs the door, and clear of all others.

use itertools::Itertools;

use crate::model::{Line, Point, distance_between};
use crate::roadmap::{Area, Edge, Resource, Roadmap};

/// In metres.
const THICKEST: f64 = 0.1;
const THINNEST: f64 = 0.01;
/// An AGV that does not need the door may stray this many metres from its way.
const CLEARANCE: f64 = 0.05;
/// Across a lane, in radii of an AGV. The widest is taken that has room.
const WIDTHS: [f64; 4] = [4.0, 3.0, 2.0, 1.0];

/// Upright panels that move as one.
pub struct Leaf {
    pub panels: Vec<Line>,
    pub thickness: f64,
}

impl Leaf {
    /// An area does not say which way it is crossed, so it gets a panel just inside each of its sides.
    pub fn around(area: &Area) -> Self {
        let mut corners: Vec<Point> = area.corners().dedup().collect();
        if corners.first() == corners.last() {
            corners.pop();
        }
        let sides = || corners.iter().copied().circular_tuple_windows().map(|(from, to)| [from, to]);
        // It is positive if the inside lies to the left of the sides.
        let surface = sides().map(|side| corners[0].side_of(side)).sum::<f64>() / 2.0;
        let perimeter: f64 = sides().map(|[from, to]| from.distance(to)).sum();
        let thickness = (surface.abs() / perimeter).clamp(THINNEST, THICKEST);
        let inset = |(before, after): (Line, Line)| {
            let (one, other) = (left_of(before), left_of(after));
            // The limit keeps the point near to a very sharp corner.
            let mitre = thickness.copysign(surface) / (1.0 + one.x * other.x + one.y * other.y).max(0.02);
            shifted(after[0], Point { x: one.x + other.x, y: one.y + other.y }, mitre)
        };
        let inner: Vec<Point> = sides().circular_tuple_windows().map(inset).collect();
        Self { panels: inner.into_iter().circular_tuple_windows().map(|(from, to)| [from, to]).collect(), thickness }
    }

    /// A panel across the middle of each of the door's lanes.
    pub fn across(door: &Resource, roadmap: &Roadmap, robot_radius: f64) -> Result<Self, String> {
        let (own, others): (Vec<&Edge>, Vec<&Edge>) =
            roadmap.edges().iter().partition(|edge| door.is_on(edge, std::iter::empty(), 0.0));
        let panel = |edge: &Edge| {
            let pieces: Vec<Line> = roadmap.pieces(edge).collect();
            let piece = pieces[pieces.len() / 2];
            let (middle, left) = (piece[0].towards(piece[1], 0.5), left_of(piece));
            let ends = edge.ends().map(|end| [roadmap[end].point; 2]);
            let has_room = |&panel: &Line| {
                let mut ways = others.iter().flat_map(|other| roadmap.pieces(other)).chain(ends);
                ways.all(|way| distance_between(way, panel) >= robot_radius + THICKEST / 2.0 + CLEARANCE)
            };
            let panels = WIDTHS.map(|radii| [-0.5, 0.5].map(|side| shifted(middle, left, side * radii * robot_radius)));
            panels.into_iter().find(has_room).ok_or_else(|| {
                format!(
                    "door {:?} has no room at ({:.2}, {:.2}): an AGV at an end of its lane, or on another lane, would \
                     touch it while it is shut",
                    door.name, middle.x, middle.y
                )
            })
        };
        let lanes = own.into_iter().unique_by(|edge| [edge.from.min(edge.to), edge.from.max(edge.to)]);
        Ok(Self { panels: lanes.map(panel).collect::<Result<_, _>>()?, thickness: THICKEST })
    }

    pub fn is_within(&self, metres: f64, point: Point) -> bool {
        self.panels.iter().any(|&panel| point.distance_to_line(panel) < metres + self.thickness / 2.0)
    }
}

/// The direction, one metre long.
fn left_of([from, to]: Line) -> Point {
    let (sin, cos) = from.heading_to(to).sin_cos();
    Point { x: -sin, y: cos }
}

fn shifted(point: Point, direction: Point, times: f64) -> Point {
    Point { x: point.x + times * direction.x, y: point.y + times * direction.y }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Scenario;

    #[test]
    fn the_leaf_of_an_area_stops_an_agv_from_any_side_and_touches_none_that_keeps_out() {
        let shapes: [&[(f64, f64)]; 6] = [
            &[(0.0, 0.0), (1.0, 1.0)],
            &[(0.0, 2.0), (0.05, 0.0)],
            &[(0.0, 0.0), (2.0, 1.0), (1.9, 1.2), (-0.1, 0.2)],
            &[(0.0, 0.0), (0.0, 1.0), (2.0, 0.0)],
            &[(0.0, 0.0), (2.0, 0.0), (2.0, 1.0), (1.0, 1.0), (1.0, 2.0), (0.0, 2.0)],
            &[(0.0, 0.0), (1.0, 0.0), (2.0, 0.0), (2.0, 1.0), (0.0, 1.0), (0.0, 0.0)],
        ];
        for shape in shapes {
            let area = Area::new(&shape.iter().map(|&(x, y)| Point { x, y }).collect_vec()).unwrap();
            let leaf = Leaf::around(&area);
            for (x, y) in (-50..150).cartesian_product(-50..150) {
                let point = Point { x: f64::from(x) / 50.0, y: f64::from(y) / 50.0 };
                assert!(area.is_within(0.3, [point; 2]) || !leaf.is_within(0.31, point), "{point:?} by {shape:?}");
            }
            for (from, to) in area.corners().zip(area.corners().cycle().skip(1)).filter(|(from, to)| from != to) {
                assert!(leaf.is_within(0.3, from.towards(to, 0.5)), "{from:?} to {to:?}");
            }
        }
    }

    /// The door is on a two-way lane along x, and another lane runs beside that.
    fn panels(length: f64, gap: f64) -> Result<Vec<Line>, String> {
        let map = tempfile::Builder::new().suffix(".yaml").tempfile().unwrap();
        let graph = format!(
            "building_name: hall
levels:
  L1:
    vertices: [[0, 0, {{name: a}}], [{length}, 0, {{name: b}}], [{length}, {gap}, {{}}], [0, {gap}, {{}}]]
    lanes: [[0, 1, {{}}], [1, 0, {{}}], [1, 2, {{}}], [2, 3, {{}}], [3, 0, {{}}]]"
        );
        std::fs::write(&map, graph).unwrap();
        let text = format!("map: {:?}\nagvs: [{{id: x, at: a}}]\ndoors: {{gate: {{lanes: [[a, b]]}}}}", map.path());
        let site = Scenario::parse(&text).unwrap().warehouse.site.clone();
        Leaf::across(site.resources.device("gate").unwrap(), site.lanes().unwrap(), 0.3).map(|leaf| leaf.panels)
    }

    #[test]
    fn the_leaf_on_a_lane_is_as_wide_as_there_is_room_for() {
        let across = |y: f64| Ok(vec![[Point { x: 1.0, y: -y }, Point { x: 1.0, y }]]);
        assert_eq!(panels(2.0, 3.0), across(0.6));
        assert_eq!(panels(2.0, 0.8), across(0.3));
        assert!(panels(2.0, 0.5).unwrap_err().starts_with("door \"gate\" has no room at (1.00, 0.00)"));
        assert!(panels(0.7, 3.0).unwrap_err().starts_with("door \"gate\" has no room at (0.35, 0.00)"));
    }
}
