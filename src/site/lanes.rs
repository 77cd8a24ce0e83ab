//! A graph of nodes and one-way lanes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::barriers::Barriers;
use super::place::{NamedNode, Place, Spot};
use crate::model::Point;

/// A location given by x and y takes the nearest node within this many metres.
const SNAP_METRES: f64 = 1.0;
pub const NO_NODE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub struct Lane {
    pub to: u32,
    pub metres: f32,
    /// The lane takes at least this long, whatever the AGV: a speed limit, or a ride in a lift.
    pub least_seconds: f32,
}

#[derive(Clone, Default)]
pub struct Lanes {
    points: Vec<Point>,
    /// The floor of the building that each node is on. Nodes on different levels may share their x and y.
    levels: Vec<u32>,
    leaving: Vec<Vec<Lane>>,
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

    pub fn level(&self, node: u32) -> u32 {
        self.levels[node as usize]
    }

    /// Registers a key by which a scenario can refer to the node, as in `{node: key}`.
    pub fn add_key(&mut self, key: &str, node: u32) {
        let known = self.by_key.entry(key.to_owned()).or_insert(Some(node));
        if *known != Some(node) {
            *known = None;
        }
    }

    /// Makes the node a location, unless the name is empty.
    pub fn add_named_node(&mut self, name: &str, node: u32, is_charger: bool) {
        if !name.is_empty() {
            self.add_key(name, node);
            self.named_nodes.push(NamedNode { name: name.to_owned(), node, is_charger });
        }
    }

    /// Drops the named nodes whose name belongs to more than one node, and gives those names.
    pub fn drop_ambiguous_named_nodes(&mut self) -> Vec<String> {
        let ambiguous = self.named_nodes.extract_if(.., |named_node| self.by_key[&named_node.name].is_none());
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
        let metres = self.metres_between(from, to);
        self.add_timed_lane(from, to, metres, if speed_limit > 0.0 { metres / speed_limit } else { 0.0 });
    }

    pub fn add_timed_lane(&mut self, from: u32, to: u32, metres: f64, least_seconds: f64) {
        if from != to {
            let lane = Lane { to, metres: metres as f32, least_seconds: least_seconds as f32 };
            self.leaving[from as usize].push(lane);
        }
    }

    pub fn without_barred_lanes(&self, barriers: &Barriers) -> Self {
        let mut open = self.clone();
        for (from, lanes) in (0..).zip(&mut open.leaving) {
            lanes.retain(|lane| {
                !barriers.bars_lane(from, lane.to) && !barriers.bars_line([self.point(from), self.point(lane.to)])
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

    /// The node at or near `place`.
    pub fn find(&self, place: &Place) -> Result<Spot, String> {
        match place {
            Place::Node(key) => match self.by_key.get(key) {
                Some(&Some(node)) => Ok(Spot { node, moved: None }),
                Some(None) => Err(format!("several nodes of the graph are called {key:?}")),
                None => Err(format!("the graph has no node {key:?}")),
            },
            Place::Point(point) => self.nearest(*point),
            Place::Cell { .. } => Err("a graph has no cells: give a node".into()),
        }
    }

    fn nearest(&self, point: Point) -> Result<Spot, String> {
        let distances = self.points.iter().map(|node| node.distance(point)).zip(0..);
        let near = distances.filter(|&(metres, _)| metres <= SNAP_METRES).min_by(|a, b| a.0.total_cmp(&b.0));
        let (metres, node) = near.ok_or(format!("is more than {SNAP_METRES} m from any node of the graph"))?;
        Ok(Spot { node, moved: (metres > 0.01).then_some(metres) })
    }
}
