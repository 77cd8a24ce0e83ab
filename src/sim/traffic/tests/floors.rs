//! Small floors that are written by hand, and short ways to play on them.

use super::layouts::{Graph, grid_map};
use super::world::{World, warehouse_on};
use crate::model::{Millis, Point};
use crate::traffic::Hindrance;

/// Each letter is a location. An AGV starts at each of `starts`.
pub fn on_grid(rows: &[&str], starts: &str, more: &str) -> World {
    let cells = rows
        .iter()
        .enumerate()
        .flat_map(|(row, text)| text.chars().enumerate().map(move |(at, letter)| (at, row, letter)));
    let locations = cells
        .filter(|cell| cell.2.is_alphabetic())
        .map(|(column, row, name)| format!("{name}: {{cell: [{column}, {row}]}}"));
    let yaml = format!("locations: {{{}}}\n{}\n{more}", locations.collect::<Vec<_>>().join(", "), fleet(starts));
    let plain: Vec<String> = rows.iter().map(|row| row.replace(char::is_alphabetic, ".")).collect();
    World::new(warehouse_on("floor.map", &grid_map(&plain), &yaml))
}

/// The nodes are the locations `a`, `b` and so on. A lane is two of their letters, with `-` or `>` between them.
pub fn on_graph(points: &[(f64, f64)], lanes: &str, starts: &str) -> World {
    let mut graph = Graph { points: points.iter().map(|&(x, y)| Point { x, y }).collect(), lanes: Vec::new() };
    for lane in lanes.split(' ').map(str::as_bytes) {
        let (from, to) = (usize::from(lane[0] - b'a'), usize::from(lane[2] - b'a'));
        if lane[1] == b'-' { graph.join(from, to) } else { graph.lanes.push((from, to)) }
    }
    let locations: Vec<_> =
        ('a'..).zip(0..points.len()).map(|(name, node)| format!("{name}: {{node: {node}}}")).collect();
    let yaml = format!("locations: {{{}}}\n{}", locations.join(", "), fleet(starts));
    World::new(warehouse_on("floor.geojson", &graph.to_geojson(|| 0.0), &yaml))
}

pub fn fleet(starts: &str) -> String {
    let agvs: Vec<_> = starts.chars().enumerate().map(|(agv, at)| format!("{{id: agv{agv}, at: {at}}}")).collect();
    format!("agvs: [{}]", agvs.join(", "))
}

impl World {
    /// One letter for each AGV, or a space for no goal.
    pub fn send(&mut self, goals: &str) {
        for (robot, goal) in self.robots.iter_mut().zip(goals.chars()) {
            robot.goal = (goal != ' ').then(|| goal.into());
        }
    }

    /// Gives the seconds that it took.
    pub fn run_until(&mut self, is_done: impl Fn(&Self) -> bool) -> f64 {
        let began = self.now;
        while !is_done(self) {
            self.tick();
            assert!(self.now - began < Millis::from_whole_seconds(600), "it never gets there");
        }
        (self.now - began).seconds()
    }

    pub fn run_for(&mut self, seconds: i64) {
        let end = self.now + Millis::from_whole_seconds(seconds);
        self.run_until(|world| world.now >= end);
    }

    pub fn all_have_arrived(&self) -> bool {
        (0..self.robots.len()).all(|robot| self.robots[robot].goal.is_none() || self.has_arrived(robot))
    }

    pub fn hindrances(&self) -> Vec<Hindrance> {
        self.control.hindrances().map(|(_, hindrance)| hindrance).collect()
    }
}

pub const RING: [&str; 3] = ["ab...c..de", ".@@@@@@@@.", ".........."];
