//! The lines that stand for equipment and closures, alike in the drawing, on the page and in RViz.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, SQRT_2};

use itertools::Itertools;
use serde::Serialize;

use crate::model::{Point, Position, Segment};
use crate::roadmap::{Area, NodeId, Resource, ResourceKind};
use crate::site::{Closure, Part, Site, Warehouse};

/// A door, a cabin or a station is drawn this many metres beyond each side of an AGV.
const MARGIN_METRES: f64 = 0.3;

/// A line through these corners, or a spot if there is only one. A polygon ends where it begins.
pub type Shape = Vec<Position>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum EquipmentKind {
    Door,
    Lift,
    Block,
    Station,
}

/// A door is a bar across each of its lanes, or its area. A lift is a square at each stop, a station is a diamond, and
/// a block is its lanes.
pub struct Equipment<'a> {
    pub name: &'a str,
    pub kind: EquipmentKind,
    pub shapes: Vec<Shape>,
}

impl<'a> Equipment<'a> {
    /// The blocks come first, as the others are drawn over them.
    pub fn all(warehouse: &'a Warehouse) -> Vec<Self> {
        let blocks = warehouse.site.resources.iter().filter(|resource| resource.kind == ResourceKind::Block);
        blocks.map(|block| Self::of(block, warehouse.open())).chain(Self::devices(warehouse)).collect()
    }

    /// The doors, lifts and stations.
    pub fn devices(warehouse: &'a Warehouse) -> Vec<Self> {
        let (warehouse, site) = (warehouse.open(), &warehouse.open().site);
        let passages = site.resources.devices().map(|device| Self::of(device, warehouse));
        let stations = warehouse.handshakes.iter().map(|(&store, name)| {
            let entrances = site.locations.all().filter(|&at| site.store(at) == store);
            let places = entrances.unique_by(|&at| site.node(at)).filter_map(|at| site.position(at));
            let shapes = places.map(|at| square(at, 0.0, warehouse));
            Self { name, kind: EquipmentKind::Station, shapes: shapes.collect() }
        });
        passages.chain(stations).collect()
    }

    fn of(resource: &'a Resource, warehouse: &Warehouse) -> Self {
        let site = &warehouse.site;
        let (kind, shapes) = match resource.kind {
            ResourceKind::Door { .. } => {
                let lanes = resource.lanes.iter().unique_by(|&&ends| either_way(ends));
                let bars = lanes.filter_map(|&ends| bar_across(&course(ends, site)?, warehouse));
                (EquipmentKind::Door, bars.chain(resource.area.iter().flat_map(|area| polygons(area, site))).collect())
            }
            ResourceKind::Lift { .. } => {
                let cabins = resource.nodes.iter().filter_map(|&node| Some(site.lanes()?[node]));
                (EquipmentKind::Lift, cabins.map(|cabin| square(cabin, FRAC_PI_4, warehouse)).collect())
            }
            ResourceKind::Block => {
                let edges = site.lanes().into_iter().flat_map(|lanes| lanes.edges());
                let own = edges.filter(|edge| resource.is_on(edge, std::iter::empty(), 0.0)).map(|edge| edge.ends());
                let lanes = own.unique_by(|&ends| either_way(ends));
                (EquipmentKind::Block, lanes.filter_map(|ends| course(ends, site)).collect())
            }
        };
        Self { name: &resource.name, kind, shapes }
    }

    /// Where its name stands: once on each of its levels.
    pub fn labels(&self) -> impl Iterator<Item = Position> {
        let middle = |shape: &Shape| Segment { from: shape[0], to: shape[shape.len() / 2] }.position(0.5);
        self.shapes.iter().map(middle).unique_by(|at| at.level)
    }
}

/// Empty if the map lacks its part.
pub fn closure_shapes(closure: &Closure, warehouse: &Warehouse) -> Vec<Shape> {
    let (warehouse, site) = (warehouse.open(), &warehouse.open().site);
    match &closure.part {
        Part::Location(name) => Vec::from_iter(site.locations.get(name).and_then(|at| Some(vec![site.position(at)?]))),
        Part::Lane(ends) => Vec::from_iter(lane_shape(ends, site)),
        Part::Area(area) => polygons(area, site).collect(),
        Part::Device(name) => {
            site.resources.device(name).map_or(Vec::new(), |device| Equipment::of(device, warehouse).shapes)
        }
    }
}

/// By the names that a closure takes for its ends.
pub fn lane_shape(ends: &[String; 2], site: &Site) -> Option<Shape> {
    let node = |name| site.locations.node_named(name, site.lanes()?).ok();
    course([node(&ends[0])?, node(&ends[1])?], site)
}

fn either_way([one, other]: [NodeId; 2]) -> [NodeId; 2] {
    [one.min(other), one.max(other)]
}

fn course([one, other]: [NodeId; 2], site: &Site) -> Option<Shape> {
    let lanes = site.lanes()?;
    Some(lanes.course_on_levels(lanes.between([one, other]).chain(lanes.between([other, one])).next()?))
}

/// One on each level that the area is on.
fn polygons(area: &Area, site: &Site) -> impl Iterator<Item = Shape> {
    let levels = site.floor.iter().flat_map(|floor| floor.levels()).filter(|&level| area.is_on(site.level_name(level)));
    levels.map(|level| area.corners().chain(area.corners().take(1)).map(|point| Position { point, level }).collect())
}

fn bar_across(course: &[Position], warehouse: &Warehouse) -> Option<Shape> {
    let piece = Segment::through(course).nth((course.len() - 1) / 2)?;
    let (along, metres) = (piece.heading().unwrap_or_default(), warehouse.robot_radius + MARGIN_METRES);
    Some([-FRAC_PI_2, FRAC_PI_2].map(|turn| moved(piece.position(0.5), along + turn, metres)).into())
}

/// Its first corner lies towards `heading`.
fn square(centre: Position, heading: f64, warehouse: &Warehouse) -> Shape {
    let metres = (warehouse.robot_radius + MARGIN_METRES) * SQRT_2;
    [0.0, 1.0, 2.0, 3.0, 0.0].map(|quarters| moved(centre, heading + quarters * FRAC_PI_2, metres)).into()
}

fn moved(Position { point, level }: Position, heading: f64, metres: f64) -> Position {
    Position { point: Point { x: point.x + metres * heading.cos(), y: point.y + metres * heading.sin() }, level }
}
