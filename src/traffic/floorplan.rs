//! A site as traffic control sees it: its network, the node of each location, and where each AGV starts.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::network::{FloorKind, Network};
use super::{cells, lanes};
use crate::model::{Agv, AgvId, LocationId, Point, Segment, limits};
use crate::roadmap::{NodeId, Roadmap};
use crate::site::{CLEARANCE_METRES, Floor, Warehouse};

/// AGVs keep this many metres between them. `PathFollower` strays from its line by up to 6 cm, and so may the other.
const MARGIN: f64 = 0.15;
// AGVs on neighbouring cells must not be in each other's way.
const _: () = assert!(MARGIN < CLEARANCE_METRES);
/// A larger floor would take gigabytes, and seconds for each way.
const MOST_CELLS: usize = 1_000_000;

/// Why traffic cannot be controlled on a site.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("a map or a graph is needed, as a matrix does not say where the floor is")]
    NoFloor,
    #[error("cells of {side} m are too small for a robot_radius of {radius} m: they need {:.2} m", 2.0 * radius + CLEARANCE_METRES)]
    CellsTooSmall { side: f64, radius: f64 },
    #[error(
        "no passage that is a whole cell wide leads to {} of the locations: {:?}",
        .0.len(),
        .0.iter().take(limits::NAMES_SHOWN).collect::<Vec<_>>()
    )]
    OutOfReach(Vec<String>),
    #[error("the floor has {0} free cells, which is more than the limit of {MOST_CELLS}")]
    TooLarge(usize),
    #[error("there is no room for AGV {agv:?} at {at:?}")]
    NoRoom { agv: AgvId, at: String },
    #[error("{0} AGVs leave no cell or node free")]
    Full(usize),
}

pub struct Floorplan {
    pub network: Network,
    /// The node at which each location is served.
    pub docks: Vec<Option<NodeId>>,
    pub spawns: Vec<NodeId>,
}

/// Where each AGV starts. Each gets a node of its own: the one at its location, or else the nearest that is free.
pub fn spawns(warehouse: &Warehouse) -> Result<Vec<Point>, Refusal> {
    let plan = Floorplan::unchecked(warehouse)?;
    Ok(plan.spawns.iter().map(|&node| plan.network[node].point).collect())
}

impl Floorplan {
    pub fn new(warehouse: &Warehouse) -> Result<Self, Refusal> {
        let plan = Self::unchecked(warehouse)?;
        let out_of_reach = plan.out_of_reach(warehouse);
        if !out_of_reach.is_empty() {
            return Err(Refusal::OutOfReach(out_of_reach));
        }
        let agvs = warehouse.agvs.len();
        if agvs > 1 && agvs >= plan.network.nodes().len() {
            return Err(Refusal::Full(agvs));
        }
        Ok(plan)
    }

    fn unchecked(warehouse: &Warehouse) -> Result<Self, Refusal> {
        let (network, docks) = network_and_docks(warehouse)?;
        let network = network.with_resources(&warehouse.site.resources, warehouse.robot_radius);
        let mut taken = FxHashSet::default();
        let spawn = |agv: &Agv| {
            let node = docks[agv.at.index()].and_then(|dock| nearest_free(&network, dock, &taken));
            let no_room = || Refusal::NoRoom { agv: agv.id.clone(), at: warehouse.site.name(agv.at).into() };
            let node = node.ok_or_else(no_room)?;
            taken.extend(network.nodes_within(network.separation, Segment::at(network[node])));
            taken.extend(network.passages.nodes_of(network.passages.at(node)));
            Ok(node)
        };
        let spawns = warehouse.agvs.iter().map(spawn).collect::<Result<_, _>>()?;
        Ok(Self { network, docks, spawns })
    }

    /// The locations that the scheduler takes to be reachable, but that the network cuts off from most of their zone.
    fn out_of_reach(&self, warehouse: &Warehouse) -> Vec<String> {
        let site = &warehouse.site;
        let components = self.network.components();
        let component = |location: LocationId| self.docks[location.index()].map(|dock| components[dock.index()]);
        let counts = worked_locations(warehouse).filter_map(|at| Some((site.zones.of(at), component(at)?))).counts();
        let usual = counts.into_iter().map(|((zone, id), count)| (zone, (count, id))).into_grouping_map().max();
        let is_reached = |at| usual.get(&site.zones.of(at)).is_some_and(|&(_, usual)| component(at) == Some(usual));
        worked_locations(warehouse).filter(|&at| !is_reached(at)).map(|at| site.name(at).into()).collect()
    }
}

fn network_and_docks(warehouse: &Warehouse) -> Result<(Network, Vec<Option<NodeId>>), Refusal> {
    let (site, radius) = (&warehouse.site, warehouse.robot_radius);
    let (separation, width) = (2.0 * radius + MARGIN, 2.0 * radius + CLEARANCE_METRES);
    let on_lanes = |roadmap: Roadmap, kind| {
        let worked = worked_locations(warehouse).filter_map(|location| site.node(location));
        let network = Network::new(&without_traps(&roadmap, worked.collect()), kind, separation);
        (network, site.locations.all().map(|location| site.node(location)).collect())
    };
    let (cells, reach) = match site.floor.as_deref().ok_or(Refusal::NoFloor)? {
        Floor::Lanes(layout) if warehouse.vda5050.is_empty() => {
            return Ok(on_lanes(lanes::with_queues(layout, &site.resources, separation, site.speed), FloorKind::Lanes));
        }
        Floor::Lanes(layout) => return Ok(on_lanes(lanes::whole(layout, site.speed), FloorKind::WholeLanes)),
        Floor::Grid(cells) if cells.resolution < width - 1e-9 => {
            return Err(Refusal::CellsTooSmall { side: cells.resolution, radius });
        }
        Floor::Grid(cells) => (cells.clone(), 0.5),
        Floor::Occupancy(floor) => {
            (cells::coarsened(&floor.walls, (width / floor.walls.resolution).ceil() as usize), 1.5)
        }
    };
    let free = cells.blocked.iter().filter(|&&is_blocked| !is_blocked).count();
    if free > MOST_CELLS {
        return Err(Refusal::TooLarge(free));
    }
    let doorways: Vec<_> = site.resources.iter().filter_map(|door| door.area.as_ref()).collect();
    let roadmap = cells::roadmap(&cells, &doorways, radius);
    let points = site.locations.all().map(|location| site.point(location));
    let docks = cells::docks(&roadmap, points, reach * cells.resolution);
    Ok((Network::new(&roadmap, FloorKind::Cells(cells.resolution), separation), docks))
}

/// The locations to which an AGV may be sent: those of the main zone, and of any other in which an AGV works.
fn worked_locations(warehouse: &Warehouse) -> impl Iterator<Item = LocationId> {
    let site = &warehouse.site;
    let zones: FxHashSet<_> = warehouse.agvs.iter().map(|agv| site.zones.served_from(agv.at)).collect();
    let is_in_main_zone = |location| !site.zones.is_cut_off(location) && !site.zones.is_dead_end(location);
    site.locations.all().filter(move |&location| is_in_main_zone(location) || zones.contains(&site.zones.of(location)))
}

/// Drops the edges after which an AGV could not get back to the `worked` nodes, so that none is moved aside for good.
fn without_traps(roadmap: &Roadmap, worked: Vec<NodeId>) -> Roadmap {
    let components = roadmap.components();
    let worked_components: FxHashSet<NodeId> = worked.iter().map(|node| components[node.index()]).collect();
    let leads_to_work = roadmap.first_reached(worked.into_iter());
    roadmap.only(|edge| {
        let (from, to) = (components[edge.from.index()], components[edge.to.index()]);
        from == to || (!worked_components.contains(&from) && leads_to_work[edge.to.index()].is_some())
    })
}

fn nearest_free(network: &Network, from: NodeId, taken: &FxHashSet<NodeId>) -> Option<NodeId> {
    let way =
        network.way_to_nearest(from, |node| !taken.contains(&node), |edge| !network.segment(edge).changes_level())?;
    Some(way.last().map_or(from, |&edge| network[edge].to))
}
