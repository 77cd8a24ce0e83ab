//! A graph of nodes and one-way lanes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::barriers::Barriers;
use super::labels::{Manner, NodeLabel};
use super::lane_rule::{LaneRule, Loads};
use super::place::{NamedNode, Place, Spot};
use crate::model::{Point, VehicleType, normal_form};

/// A location given by x and y takes the nearest node within this many metres.
const SNAP_METRES: f64 = 1.0;
static PLAIN: LaneRule = LaneRule::PLAIN;
const NO_RULE: u32 = u32::MAX;
pub const NO_NODE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub struct Lane {
    pub to: u32,
    pub metres: f32,
    /// The lane takes at least this long, whatever the AGV: a speed limit, or a ride in a lift.
    pub least_seconds: f32,
    /// An index, as most lanes have no rule and a map can have millions.
    rule: u32,
}

#[derive(Clone, Default)]
pub struct Lanes {
    points: Vec<Point>,
    /// The floor of the building that each node is on. Nodes on different levels may share their x and y.
    levels: Vec<u32>,
    /// Empty for a graph that was not read from a layout.
    labels: Vec<NodeLabel>,
    leaving: Vec<Vec<Lane>>,
    rules: Vec<LaneRule>,
    /// All that the map has, and those of them that have lanes of their own here.
    vehicle_types: Vec<String>,
    named_types: Vec<String>,
    /// Whether some lane is open to one of the map's types, empty or loaded, and not to another.
    pub tells_types_apart: bool,
    /// The nodes by the map's own ids, which count before any key.
    by_id: FxHashMap<String, u32>,
    /// The node that each key names, or `None` if several nodes have that key.
    by_key: FxHashMap<String, Option<u32>>,
    named_nodes: Vec<NamedNode>,
}

impl Lanes {
    pub fn add_node(&mut self, point: Point) -> u32 {
        self.points.push(point);
        self.levels.push(0);
        self.leaving.push(Vec::new());
        self.points.len() as u32 - 1
    }

    pub fn set_level(&mut self, node: u32, level: u32) {
        self.levels[node as usize] = level;
    }

    /// Each node of a layout gets its label as it is added.
    pub fn add_labelled_node(&mut self, point: Point, label: NodeLabel) -> u32 {
        self.labels.push(label);
        self.add_node(point)
    }

    pub fn label(&self, node: u32) -> Option<&NodeLabel> {
        self.labels.get(node as usize)
    }

    pub fn level(&self, node: u32) -> u32 {
        self.levels[node as usize]
    }

    /// Each of the `named` types gets lanes of its own, if there is more than one type to tell apart.
    pub fn set_vehicle_types(&mut self, all: Vec<String>, named: &[String]) -> Result<(), String> {
        let is_named =
            |name: &&String| all.len() > 1 && named.iter().any(|other| normal_form(other) == normal_form(name));
        self.named_types = all.iter().filter(is_named).cloned().collect();
        self.vehicle_types = all;
        if self.named_types.len() > VehicleType::MOST_NAMED {
            return Err(format!("the AGVs name more than the limit of {} vehicle types", VehicleType::MOST_NAMED));
        }
        Ok(())
    }

    pub fn vehicle_types(&self) -> &[String] {
        &self.vehicle_types
    }

    /// In the order of `VehicleType::named`.
    pub fn named_types(&self) -> &[String] {
        &self.named_types
    }

    pub fn add_id(&mut self, id: &str, node: u32) {
        self.by_id.insert(normal_form(id).into(), node);
    }

    /// Registers a key by which a scenario can refer to the node, as in `{node: key}`.
    pub fn add_key(&mut self, key: &str, node: u32) {
        let known = self.by_key.entry(normal_form(key).into()).or_insert(Some(node));
        if *known != Some(node) {
            *known = None;
        }
    }

    /// Makes the node a location, unless the name is empty.
    pub fn add_named_node(&mut self, name: &str, node: u32, is_charger: bool) {
        if !name.is_empty() {
            self.add_key(name, node);
            self.named_nodes.push(NamedNode {
                name: name.to_owned(),
                node,
                is_charger,
                station: None,
                entrance_of: None,
            });
        }
    }

    /// Makes a location of a station that is served from these nodes: each with its id, and whether it charges. The
    /// first goes by each of the station's names, and each other by that name, `@` and its id.
    pub fn add_station(&mut self, names: &[String], entrances: &[(String, u32, bool)]) {
        let Some((&(_, first, is_charger), others)) = entrances.split_first() else { return };
        let station = Some(self.named_nodes.len() as u32);
        for name in names.iter().filter(|name| !name.is_empty()) {
            let own = NamedNode { name: name.clone(), node: first, is_charger, station, entrance_of: None };
            let further = others.iter().filter(|(_, node, _)| *node != first).map(|&(ref id, node, is_charger)| {
                NamedNode { name: format!("{name}@{id}"), node, is_charger, station, entrance_of: Some(name.clone()) }
            });
            for named_node in [own].into_iter().chain(further) {
                self.add_key(&named_node.name, named_node.node);
                self.named_nodes.push(named_node);
            }
        }
    }

    /// Drops the named nodes whose name belongs to more than one node, and gives those names.
    pub fn drop_ambiguous_named_nodes(&mut self) -> Vec<String> {
        let ambiguous =
            self.named_nodes.extract_if(.., |named_node| self.by_key[normal_form(&named_node.name).as_ref()].is_none());
        let mut names: Vec<String> = ambiguous.map(|named_node| named_node.name).collect();
        names.sort();
        names.dedup();
        names
    }

    pub fn nodes(&self) -> usize {
        self.points.len()
    }

    pub fn leaving(&self, node: u32) -> &[Lane] {
        &self.leaving[node as usize]
    }

    /// Each lane, with the node that it leaves.
    pub fn all(&self) -> impl Iterator<Item = (u32, &Lane)> {
        (0..).zip(&self.leaving).flat_map(|(from, lanes)| lanes.iter().map(move |lane| (from, lane)))
    }

    pub fn point(&self, node: u32) -> Point {
        self.points[node as usize]
    }

    pub fn named_nodes(&self) -> &[NamedNode] {
        &self.named_nodes
    }

    pub fn metres_between(&self, from: u32, to: u32) -> f64 {
        self.points[from as usize].distance(self.points[to as usize])
    }

    /// Adds a straight lane. A `speed_limit` of 0 means that the lane has no limit.
    pub fn add_lane(&mut self, from: u32, to: u32, speed_limit: f64) {
        self.add_ruled_lane([from, to], self.metres_between(from, to), speed_limit, LaneRule::PLAIN);
    }

    /// The same for a layout's edge, which may have an `id`.
    pub fn add_labelled_lane(&mut self, [from, to]: [u32; 2], id: Option<String>, speed_limit: f64) {
        let rule = LaneRule::labelled(id, speed_limit, Manner::default());
        self.add_ruled_lane([from, to], self.metres_between(from, to), speed_limit, rule);
    }

    pub fn add_ruled_lane(&mut self, [from, to]: [u32; 2], metres: f64, speed_limit: f64, rule: LaneRule) {
        if from == to || rule.loads == Loads::NONE {
            return;
        }
        let least_seconds = if speed_limit > 0.0 { metres / speed_limit } else { 0.0 };
        let index = if rule == PLAIN { NO_RULE } else { self.rules.len() as u32 };
        self.rules.extend(Some(rule).filter(|_| index != NO_RULE));
        self.leaving[from as usize].push(Lane {
            to,
            metres: metres as f32,
            least_seconds: least_seconds as f32,
            rule: index,
        });
    }

    pub fn rule(&self, lane: &Lane) -> &LaneRule {
        self.rules.get(lane.rule as usize).unwrap_or(&PLAIN)
    }

    /// The points of a lane, with both its ends.
    pub fn course(&self, from: u32, lane: &Lane) -> Vec<Point> {
        [&[self.point(from)], &self.rule(lane).curve[..], &[self.point(lane.to)]].concat()
    }

    /// The straight pieces of a lane.
    pub fn pieces(&self, from: u32, lane: &Lane) -> impl Iterator<Item = [Point; 2]> {
        let (curve, ends) = (self.rule(lane).curve.iter().copied(), [self.point(from), self.point(lane.to)]);
        [ends[0]].into_iter().chain(curve.clone()).zip(curve.chain([ends[1]])).map(Into::into)
    }

    pub fn cares_about_loads(&self) -> bool {
        !self.rules.is_empty() && self.all().any(|(_, lane)| self.rule(lane).loads != Loads::BOTH)
    }

    /// A copy that has the same nodes, and only the lanes whose rule `fits`.
    pub fn only(&self, fits: impl Fn(&LaneRule) -> bool) -> Self {
        let mut kept = self.clone();
        kept.leaving.iter_mut().for_each(|lanes| lanes.retain(|lane| fits(self.rule(lane))));
        kept
    }

    /// A bare graph in which each lane leads the other way.
    pub fn reversed(&self) -> Self {
        let mut leaving = vec![Vec::new(); self.nodes()];
        self.all().for_each(|(from, lane)| leaving[lane.to as usize].push(Lane { to: from, rule: NO_RULE, ..*lane }));
        Self { points: self.points.clone(), leaving, ..Self::default() }
    }

    pub fn reachable_from(&self, node: u32) -> Vec<bool> {
        self.dijkstra(node, NO_NODE, 1.0).into_iter().map(|(seconds, _)| seconds.is_finite()).collect()
    }

    pub fn add_timed_lane(&mut self, from: u32, to: u32, metres: f64, least_seconds: f64) {
        if from != to {
            let lane = Lane { to, metres: metres as f32, least_seconds: least_seconds as f32, rule: NO_RULE };
            self.leaving[from as usize].push(lane);
        }
    }

    pub fn without_barred_lanes(&self, barriers: &Barriers) -> Self {
        let mut open = self.clone();
        for (from, lanes) in (0..).zip(&mut open.leaving) {
            lanes.retain(|lane| {
                !barriers.bars_lane(from, lane.to) && !self.pieces(from, lane).any(|piece| barriers.bars_line(piece))
            });
        }
        open
    }

    /// Dijkstra's algorithm. Gives for each node the seconds to it and the node before it. It stops when it reaches
    /// `goal`.
    pub fn dijkstra(&self, from: u32, goal: u32, speed: f64) -> Vec<(f64, u32)> {
        let per_metre = 1.0 / speed;
        let mut reached = vec![(f64::INFINITY, NO_NODE); self.points.len()];
        reached[from as usize].0 = 0.0;
        // The bits of positive floats sort as the floats do.
        let mut frontier = BinaryHeap::from([Reverse((0_u64, from))]);
        while let Some(Reverse((bits, here))) = frontier.pop() {
            let seconds = f64::from_bits(bits);
            if here == goal {
                break;
            }
            if seconds > reached[here as usize].0 {
                continue;
            }
            for lane in &self.leaving[here as usize] {
                let arrival = seconds + (f64::from(lane.metres) * per_metre).max(lane.least_seconds.into());
                if arrival < reached[lane.to as usize].0 {
                    reached[lane.to as usize] = (arrival, here);
                    frontier.push(Reverse((arrival.to_bits(), lane.to)));
                }
            }
        }
        reached
    }

    /// The nodes of the quickest way, with both its ends. Empty if there is none.
    pub fn quickest_way(&self, from: u32, to: u32, speed: f64) -> Vec<u32> {
        let reached = self.dijkstra(from, to, speed);
        let last = reached[to as usize].0.is_finite().then_some(to);
        let before = |&node: &u32| Some(reached[node as usize].1).filter(|&before| before != NO_NODE);
        let mut nodes: Vec<u32> = std::iter::successors(last, before).collect();
        nodes.reverse();
        nodes
    }

    /// The node at or near `place`.
    pub fn find(&self, place: &Place) -> Result<Spot, String> {
        match place {
            Place::Node(key) => match self.node_called(&normal_form(key)) {
                Some(Some(node)) => Ok(Spot { node, moved: None, beside: None }),
                Some(None) => Err(format!("several nodes of the graph are called {key:?}")),
                None => Err(format!("the graph has no node {key:?}")),
            },
            Place::Point(point) => self.nearest(*point),
            Place::Cell { .. } => Err("a graph has no cells: give a node".into()),
        }
    }

    fn node_called(&self, key: &str) -> Option<Option<u32>> {
        self.by_id.get(key).map(|&node| Some(node)).or_else(|| self.by_key.get(key).copied())
    }

    fn nearest(&self, point: Point) -> Result<Spot, String> {
        let distances = self.points.iter().map(|node| node.distance(point)).zip(0..);
        let mut near = distances.filter(|&(metres, _)| metres <= SNAP_METRES);
        let nearest = near.clone().min_by(|a, b| a.0.total_cmp(&b.0));
        let (metres, node) = nearest.ok_or(format!("is more than {SNAP_METRES} m from any node of the graph"))?;
        if near.any(|(_, other)| self.level(other) != self.level(node)) {
            return Err(
                "fits nodes on more than one level. Name the node, as in {node: NAME} or {node: LEVEL/INDEX}".into()
            );
        }
        Ok(Spot { node, moved: (metres > 0.01).then_some(metres), beside: None })
    }
}
