//! A site as traffic control sees it: its network, the node of each location, and where each AGV starts.

use rustc_hash::{FxHashMap, FxHashSet};

use super::geometry::Segment;
use super::network::{Network, NodeId};
use super::{cells, lanes};
use crate::model::{Agv, AgvId, LocationId, Point};
use crate::site::{FloorShape, Warehouse};

/// A cell must be this many metres wider than an AGV, because no AGV drives exactly on its line.
const CLEARANCE: f64 = 0.2;
/// AGVs keep this many metres between them. `PathFollower` strays from its line by up to 6 cm, and so may the other.
const MARGIN: f64 = 0.15;
/// A larger floor would take gigabytes, and seconds for each way.
const MOST_CELLS: usize = 1_000_000;
const MOST_NAMES_SHOWN: usize = 10;

/// Why traffic cannot be controlled on a site.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("a map or a graph is needed, as a matrix does not say where the floor is")]
    NoFloor,
    #[error("cells of {side} m are too small for a robot_radius of {radius} m: they need {:.2} m", 2.0 * radius + CLEARANCE)]
    CellsTooSmall { side: f64, radius: f64 },
    #[error(
        "no passage that is a whole cell wide leads to {} of the locations: {:?}",
        .0.len(),
        .0.iter().take(MOST_NAMES_SHOWN).collect::<Vec<_>>()
    )]
    OutOfReach(Vec<String>),
    #[error("the floor has {0} free cells, which is more than the limit of {MOST_CELLS}")]
    TooLarge(usize),
    #[error("there is no room for AGV {agv:?} at {at:?}")]
    NoRoom { agv: AgvId, at: String },
    #[error("{0} AGVs leave no cell or node free")]
    Full(usize),
}

pub struct Layout {
    pub network: Network,
    /// The node at which each location is served.
    pub docks: Vec<Option<NodeId>>,
    pub spawns: Vec<NodeId>,
}

/// Where each AGV starts. Each gets a node of its own: the one at its location, or else the nearest that is free.
pub fn spawns(warehouse: &Warehouse) -> Result<Vec<Point>, Refusal> {
    let layout = Layout::unchecked(warehouse)?;
    Ok(layout.spawns.iter().map(|&node| layout.network[node].point).collect())
}

impl Layout {
    pub fn new(warehouse: &Warehouse) -> Result<Self, Refusal> {
        let layout = Self::unchecked(warehouse)?;
        let out_of_reach = layout.out_of_reach(warehouse);
        if !out_of_reach.is_empty() {
            return Err(Refusal::OutOfReach(out_of_reach));
        }
        let agvs = warehouse.agvs.len();
        if agvs > 1 && agvs >= layout.network.nodes() {
            return Err(Refusal::Full(agvs));
        }
        Ok(layout)
    }

    fn unchecked(warehouse: &Warehouse) -> Result<Self, Refusal> {
        let (network, docks) = network_and_docks(warehouse)?;
        let worked = worked_locations(warehouse).filter_map(|location| docks[location.index()]);
        let network = without_traps(network, worked.collect());
        let mut taken = FxHashSet::default();
        let spawn = |agv: &Agv| {
            let node = docks[agv.at.index()].and_then(|dock| nearest_free(&network, dock, &taken));
            let no_room = || Refusal::NoRoom { agv: agv.id.clone(), at: warehouse.site.name(agv.at).into() };
            let node = node.ok_or_else(no_room)?;
            taken.extend(network.nodes_within(network.separation, Segment::at(network[node])));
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
        let mut counts: FxHashMap<_, FxHashMap<u32, usize>> = FxHashMap::default();
        for (location, component) in worked_locations(warehouse).filter_map(|at| Some((at, component(at)?))) {
            *counts.entry(site.zones.of(location)).or_default().entry(component).or_default() += 1;
        }
        let usual = |location| counts.get(&site.zones.of(location))?.iter().max_by_key(|&(&id, &count)| (count, id));
        let is_reached = |location| usual(location).is_some_and(|(&usual, _)| component(location) == Some(usual));
        worked_locations(warehouse).filter(|&at| !is_reached(at)).map(|at| site.name(at).into()).collect()
    }
}

fn network_and_docks(warehouse: &Warehouse) -> Result<(Network, Vec<Option<NodeId>>), Refusal> {
    let site = &warehouse.site;
    let floor = site.floor.as_ref().ok_or(Refusal::NoFloor)?;
    let radius = warehouse.robot_radius;
    let separation = 2.0 * radius + MARGIN;
    let FloorShape::Cells { walls, keep_out } = floor.shape() else {
        let docks = site.locations.all().map(|location| site.node(location).map(NodeId)).collect();
        let network = if warehouse.vda5050.is_empty() { lanes::network } else { lanes::network_of_whole_lanes };
        return Ok((network(floor.lanes().ok_or(Refusal::NoFloor)?, separation, site.speed), docks));
    };
    let is_text_grid = std::ptr::eq(walls, keep_out);
    let width = 2.0 * radius + CLEARANCE;
    if is_text_grid && walls.resolution < width - 1e-9 {
        return Err(Refusal::CellsTooSmall { side: walls.resolution, radius });
    }
    let cells = cells::coarsened(walls, if is_text_grid { 1 } else { (width / walls.resolution).ceil() as usize });
    let free = cells.blocked.iter().filter(|&&is_blocked| !is_blocked).count();
    if free > MOST_CELLS {
        return Err(Refusal::TooLarge(free));
    }
    let network = cells::network(&cells, separation);
    let reach = cells.resolution * if is_text_grid { 0.5 } else { 1.5 };
    let docks = cells::docks(&network, site.locations.all().map(|location| site.point(location)), reach);
    Ok((network, docks))
}

/// The locations to which an AGV may be sent: those of the main zone, and of any other in which an AGV works.
fn worked_locations(warehouse: &Warehouse) -> impl Iterator<Item = LocationId> {
    let site = &warehouse.site;
    let zones: FxHashSet<_> = warehouse.agvs.iter().map(|agv| site.zones.served_from(agv.at)).collect();
    let is_in_main_zone = |location| !site.zones.is_cut_off(location) && !site.zones.is_dead_end(location);
    site.locations.all().filter(move |&location| is_in_main_zone(location) || zones.contains(&site.zones.of(location)))
}

/// Drops the edges after which an AGV could not get back to the `worked` nodes, so that none is moved aside for good.
fn without_traps(network: Network, worked: Vec<NodeId>) -> Network {
    let components = network.components();
    let worked_components: FxHashSet<u32> = worked.iter().map(|node| components[node.index()]).collect();
    let mut leads_to_work = vec![None; network.nodes()];
    worked.iter().for_each(|&node| network.label_upstream(node, (), &mut leads_to_work));
    network.with_only(|edge| {
        let (from, to) = (components[edge.from.index()], components[edge.to.index()]);
        from == to || (!worked_components.contains(&from) && leads_to_work[edge.to.index()].is_some())
    })
}

fn nearest_free(network: &Network, from: NodeId, taken: &FxHashSet<NodeId>) -> Option<NodeId> {
    let way = network.way_to_nearest(from, |node| !taken.contains(&node), |_| true)?;
    Some(way.last().map_or(from, |&edge| network[edge].to))
}
