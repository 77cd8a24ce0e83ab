//! Holds the rules of a layout against the AGVs that are to keep them. A VDA 5050 vehicle is told them in its orders.
//! Any other AGV keeps only a lane's speed limit, and drives it forwards or backwards.

use std::f64::consts::PI;

use itertools::Itertools;
use strum::VariantNames;

use super::Findings;
use crate::document::Field;
use crate::model::{LocationId, VehicleType, turn_between};
use crate::roadmap::{Edge, Hazard, Lane, LayoutAction, NodeId, Permits, Roadmap, Rule};
use crate::site::{Site, Warehouse};

/// An AGV that faces within this many radians of its lane, or of the way back, does not drive sideways.
const STRAIGHT_ENOUGH: f64 = 0.2;
const ONLY_VDA: &str = "which only a VDA 5050 vehicle can be told";

pub fn read_waived(list: &Field) -> Result<Vec<Rule>, String> {
    let unknown = |name| list.error(format!("{name:?} is no rule. The rules are {}", Rule::VARIANTS.join(", ")));
    list.names()?.iter().map(|name| name.parse().map_err(|_| unknown(name))).collect()
}

/// The way to face at each location for which the layout gives one, the same for all vehicle types.
pub fn headings(site: &Site) -> impl Iterator<Item = (LocationId, f64)> {
    site.locations.all().filter_map(|location| {
        let label = site.lanes()?.label(site.node(location)?)?;
        Some((location, label.rules.iter().map(|rules| rules.heading).all_equal_value().ok()??))
    })
}

/// Adds the fleet's hazards to those of the map. They refuse a site that `is_driven`, but harm no plan or simulation.
pub fn judge(
    warehouse: &Warehouse,
    mut hazards: Vec<Hazard>,
    waived: &[Rule],
    is_driven: bool,
    findings: &mut Findings,
) {
    let Some(roadmap) = warehouse.site.lanes() else { return };
    let untold = Untold::new(warehouse, roadmap);
    let (dockings, actions): (Vec<_>, Vec<_>) = untold.actions().partition(|(_, kind)| *kind == LayoutAction::DOCKING);
    let actions = actions.into_iter().map(|(place, kind)| format!("{place} requires the action {kind:?}"));
    let sideways = untold.lanes_where(|edge, lane| is_sideways(edge, lane, roadmap));
    let sideways = sideways.map(|place| format!("{place} must be driven sideways"));
    for (rule, cause) in [(Rule::Actions, first_of(actions)), (Rule::Orientations, first_of(sideways))] {
        hazards.extend(cause.map(|cause| Hazard { rule, cause: format!("{cause}, {ONLY_VDA}") }));
    }
    for Hazard { rule, cause } in hazards.into_iter().filter(|hazard| !waived.contains(&hazard.rule)) {
        match is_driven {
            true => findings.problem(format!("map: {cause}. {}", rule.waiver())),
            false => findings.warn(format!("map: {cause}, so the ROS nodes refuse this site. {}", rule.waiver())),
        }
    }

    // An AGV that is not told these still stays on its lane, and has no mast to raise.
    let dockings = dockings.into_iter().filter(|_| !waived.contains(&Rule::Docking));
    let dockings = dockings.map(|(place, _)| format!("{place} asks for docking"));
    let heights = untold.lanes_where(|_, lane| lane.manner.max_height.or(lane.manner.min_height).is_some());
    let heights = heights.map(|place| format!("{place} limits the height"));
    for cause in [first_of(dockings), first_of(heights)].into_iter().flatten() {
        findings.warn(format!("map: {cause}, {ONLY_VDA}. Other AGVs drive there as anywhere else"));
    }
}

fn first_of(causes: impl Iterator<Item = String>) -> Option<String> {
    let mut causes = causes.unique();
    let (first, others) = (causes.next()?, causes.count());
    Some(if others > 0 { format!("{first} (and {others} more)") } else { first })
}

fn is_sideways(edge: &Edge, lane: &Lane, roadmap: &Roadmap) -> bool {
    let mut headings = roadmap.pieces(edge).filter(|[from, to]| from != to).map(|[from, to]| from.heading_to(to));
    let askew = STRAIGHT_ENOUGH..PI - STRAIGHT_ENOUGH;
    headings.any(|heading| askew.contains(&turn_between(heading, lane.manner.facing(heading))))
}

/// What the AGVs that get no VDA 5050 orders may drive on.
struct Untold<'a> {
    roadmap: &'a Roadmap,
    types: Vec<VehicleType>,
}

impl<'a> Untold<'a> {
    /// If the scenario lists no AGV, none of those that will come is a VDA 5050 vehicle.
    fn new(warehouse: &Warehouse, roadmap: &'a Roadmap) -> Self {
        let agvs = warehouse.agvs.iter().filter(|agv| !warehouse.vda5050.contains_key(&agv.id));
        let unlisted = warehouse.agvs.is_empty().then_some(VehicleType::UNNAMED);
        Self { roadmap, types: agvs.map(|agv| agv.vehicle_type).chain(unlisted).unique().collect() }
    }

    fn lanes(&self) -> impl Iterator<Item = (VehicleType, &'a Edge, &'a Lane)> {
        let pairs = self.types.iter().copied().cartesian_product(self.roadmap.edges());
        let open = pairs.filter(|(kind, edge)| edge.permits.and(Permits::of_type(*kind)) != Permits::NONE);
        open.filter_map(|(kind, edge)| Some((kind, edge, edge.lane.as_deref()?)))
    }

    fn lanes_where(&self, holds: impl Fn(&Edge, &Lane) -> bool) -> impl Iterator<Item = String> {
        self.lanes().filter(move |(_, edge, lane)| holds(edge, lane)).map(|(_, edge, _)| self.place_of(edge))
    }

    /// The place and the type of each that is required on a lane, on one of its nodes, or at a station.
    fn actions(&self) -> impl Iterator<Item = (String, &'a str)> {
        let names = &self.roadmap.names;
        let required = |actions: &'a [LayoutAction]| {
            actions.iter().filter(|action| action.is_required()).map(|action| action.action_type.as_str())
        };
        let on_the_way = self.lanes().flat_map(move |(vehicle_type, edge, lane)| {
            let on_node = move |node| {
                let actions = names.rules_at(node, vehicle_type).into_iter().flat_map(move |it| required(&it.actions));
                actions.map(move |kind| (format!("node {:?}", self.id(node)), kind))
            };
            let on_lane = required(&lane.actions).map(move |kind| (self.place_of(edge), kind));
            edge.ends().into_iter().flat_map(on_node).chain(on_lane)
        });
        let stations = names.named_nodes().iter().filter(|named| named.station.is_some() && !self.types.is_empty());
        on_the_way.chain(stations.flat_map(move |named| {
            let actions =
                names.station_rules(&named.name, named.node).into_iter().flat_map(move |it| required(&it.actions));
            actions.map(move |kind| (format!("location {:?}", named.name), kind))
        }))
    }

    fn place_of(&self, edge: &Edge) -> String {
        format!("the lane from {:?} to {:?}", self.id(edge.from), self.id(edge.to))
    }

    fn id(&self, node: NodeId) -> &str {
        self.roadmap.label(node).map_or("", |label| &label.id)
    }
}
