//! The parking places that an AGV can reach with no lift, and with no door that must be asked.

use std::sync::{Arc, OnceLock};

use crate::dispatch::Context;
use crate::dispatch::fleet::AgvState;
use crate::model::{LocationId, Millis, Point, Position};
use crate::roadmap::{Barriers, Edge, EdgeId, NodeId, Permit, Resource, Roadmap, Search};
use crate::site::{Floor, FloorShape, Place, Raster, Warehouse};

/// An AGV that is this near to a node is at it.
const AT_NODE_METRES: f64 = 0.5;
/// An AGV in a doorway, or too near to a wall, belongs to the nearest free floor within this many metres.
const SNAP_METRES: f64 = 3.0;

pub struct Ways {
    warehouse: Arc<Warehouse>,
    floor: OpenFloor,
}

enum OpenFloor {
    /// The travel times tell all.
    WithoutDoors,
    Rooms(Rooms),
    Lanes(Lanes),
}

impl Ways {
    pub fn of(warehouse: &Arc<Warehouse>) -> Self {
        let site = &warehouse.open().site;
        let shut = || site.resources.iter().filter(|device| device.is_driven() || device.is_lift());
        let mut barriers = warehouse.barriers(warehouse.closures());
        barriers.all.extend(shut().flat_map(Resource::barriers));
        let floor = match site.floor.as_deref() {
            Some(Floor::Lanes(roadmap)) => {
                OpenFloor::Lanes(Lanes::new(roadmap, &barriers, site.for_each_type().count()))
            }
            Some(floor) if shut().next().is_some() => match floor.without(&barriers).shape() {
                FloorShape::Cells { keep_out, .. } => OpenFloor::Rooms(Rooms::of(keep_out.clone())),
                FloorShape::Lanes(_) => unreachable!("that floor is a roadmap"),
            },
            _ => OpenFloor::WithoutDoors,
        };
        Self { warehouse: warehouse.clone(), floor }
    }

    pub fn are_of(&self, warehouse: &Arc<Warehouse>) -> bool {
        Arc::ptr_eq(&self.warehouse, warehouse)
    }

    /// Each with about the time that it takes to get there.
    pub fn places_for(&self, agv: &AgvState, context: &Context) -> Vec<(Millis, LocationId)> {
        let (site, parking) = (agv.site(context).with_load(agv.has_shelf()), &self.warehouse.parking);
        let at_location = || Some(Position { point: site.point(agv.at())?, level: site.level(agv.at()) });
        if agv.position(site).is_none() && !agv.has_location {
            return Vec::new();
        }
        let position = agv.position(site).or_else(at_location);
        let by_travel_times = |is_in_reach: &dyn Fn(LocationId) -> bool| {
            let (near, speed) = (agv.nearest_location(context.site()), site.speed);
            let metres = |at| position.zip(site.point(at)).map_or(0.0, |(from, to)| from.point.distance(to));
            let time = |place| site.time(near, place) + Millis::from_seconds(metres(near) / speed);
            parking.iter().copied().filter(|&place| is_in_reach(place)).map(|place| (time(place), place)).collect()
        };
        match (&self.floor, position) {
            (OpenFloor::Lanes(lanes), Some(position)) => {
                let permit = Permit { vehicle_type: agv.vehicle_type(), is_loaded: agv.has_shelf() };
                lanes.places_from(position, permit, &self.warehouse)
            }
            (OpenFloor::Rooms(rooms), Some(position)) => {
                let own = rooms.at(position.point);
                by_travel_times(&|place| own.is_some() && site.point(place).and_then(|at| rooms.at(at)) == own)
            }
            _ => {
                let near = agv.nearest_location(context.site());
                by_travel_times(&|place| site.travel.reaches(near, place))
            }
        }
    }
}

/// The parts into which the doors divide a grid or an occupancy map.
struct Rooms {
    cells: Raster,
    /// Each free cell has the number of the first cell of its room.
    of_cell: Vec<Option<u32>>,
}

impl Rooms {
    fn of(cells: Raster) -> Self {
        let mut of_cell = vec![None; cells.blocked.len()];
        let mut found = Vec::new();
        for first in (0..of_cell.len()).filter(|&cell| !cells.blocked[cell]) {
            found.push(first);
            while let Some(cell) = found.pop() {
                if of_cell[cell].is_none() {
                    of_cell[cell] = Some(first as u32);
                    found.extend(cells.neighbours(cell));
                }
            }
        }
        Self { cells, of_cell }
    }

    fn at(&self, point: Point) -> Option<u32> {
        self.of_cell[self.cells.snap(&Place::Point(point), SNAP_METRES).ok()?.node.index()]
    }
}

struct Lanes {
    roadmap: Arc<Roadmap>,
    /// For each edge. Those that lead out of a cabin are open, as in traffic control.
    is_open: Vec<bool>,
    /// For each vehicle type, without a load and with one: the seconds to each parking place, from each node.
    seconds: Vec<[OnceLock<Vec<Vec<f32>>>; 2]>,
}

impl Lanes {
    fn new(roadmap: &Arc<Roadmap>, barriers: &Barriers, vehicle_types: usize) -> Self {
        let is_open = |edge: &Edge| !barriers.are_entered_by(edge, roadmap.pieces(edge), roadmap);
        let is_open = roadmap.edges().iter().map(is_open).collect();
        Self { roadmap: roadmap.clone(), is_open, seconds: vec![Default::default(); vehicle_types] }
    }

    fn places_from(&self, position: Position, permit: Permit, warehouse: &Warehouse) -> Vec<(Millis, LocationId)> {
        let (roadmap, site) = (&*self.roadmap, &warehouse.site);
        let towards = |&place: &LocationId| {
            let seconds = |id: EdgeId| {
                let may_drive = self.is_open[id.index()] && roadmap[id].permits.allow(permit);
                if may_drive { roadmap[id].seconds(site.speed) } else { f64::INFINITY }
            };
            let tree = roadmap.search(Search::towards(site.node(place).expect("it lies on the lanes")), seconds);
            roadmap.nodes().map(|node| tree.seconds(node) as f32).collect()
        };
        let of_type = self.seconds.get(permit.vehicle_type.index()).unwrap_or(&self.seconds[0]);
        let tables =
            of_type[usize::from(permit.is_loaded)].get_or_init(|| warehouse.parking.iter().map(towards).collect());
        let entries = self.entries(position);
        let quickest = |(&place, table): (&LocationId, &Vec<f32>)| {
            let by = |&node: &NodeId| {
                position.point.distance(roadmap[node].point) / site.speed + f64::from(table[node.index()])
            };
            let seconds = entries.iter().map(by).fold(f64::INFINITY, f64::min);
            seconds.is_finite().then(|| (Millis::from_seconds(seconds), place))
        };
        warehouse.parking.iter().zip(tables).filter_map(quickest).collect()
    }

    /// The nodes from which an AGV can go on: the one that it is at, or else the ends that the nearest lane leads to.
    /// Of a lane that is shut, that is only the nearer end.
    fn entries(&self, Position { point, level }: Position) -> Vec<NodeId> {
        let roadmap = &*self.roadmap;
        let is_on_level = |node: &NodeId| roadmap[*node].level == level;
        let nearest = roadmap.nearest_of(roadmap.nodes().filter(is_on_level), point);
        if let Some(node) = nearest.filter(|&node| point.distance(roadmap[node].point) <= AT_NODE_METRES) {
            return vec![node];
        }
        let metres = |edge| {
            roadmap.pieces(&roadmap[edge]).map(|piece| point.distance_to_line(piece)).fold(f64::INFINITY, f64::min)
        };
        let on_level = roadmap.edge_ids().filter(|&edge| roadmap[edge].ends().iter().any(is_on_level));
        let edges: Vec<(f64, EdgeId)> = on_level.map(|edge| (metres(edge), edge)).collect();
        let least = edges.iter().map(|&(metres, _)| metres).fold(f64::INFINITY, f64::min);
        let entry = |&(_, edge): &(f64, EdgeId)| {
            let ends = roadmap[edge].ends().into_iter().filter(is_on_level);
            if self.is_open[edge.index()] { Some(roadmap[edge].to) } else { roadmap.nearest_of(ends, point) }
        };
        edges.iter().filter(|&&(metres, _)| metres <= least + 1e-6).filter_map(entry).collect()
    }
}
