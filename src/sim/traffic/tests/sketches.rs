//! Small floors that are written by hand, and short ways to play on them.

use itertools::Itertools;

use super::world::TrafficWorld;
use crate::model::Millis;
use crate::sim::harness::World;
use crate::sim::harness::floors::{FloorPlan, grid_map, warehouse_on};

/// Each letter is a location. An AGV starts at each of `starts`.
pub fn on_grid(rows: &[&str], starts: &str, more: &str) -> TrafficWorld {
    let letter = |column: usize, row: usize| char::from(rows[row].as_bytes()[column]);
    let cells = (0..rows.len()).cartesian_product(0..rows[0].len());
    let named = cells.filter(|&(row, column)| letter(column, row).is_alphabetic());
    let locations = named.map(|(row, column)| format!("{}: {{cell: [{column}, {row}]}}", letter(column, row)));
    let yaml = format!("locations: {{{}}}\n{}\n{more}", locations.format(", "), fleet(starts));
    let map = grid_map(rows[0].len(), rows.len(), |column, row| letter(column, row) != '@');
    TrafficWorld::new(warehouse_on(&map, &yaml), 0)
}

/// The points of the sketch are its locations.
pub fn on_graph(points: &[(f64, f64)], lanes: &str, starts: &str) -> TrafficWorld {
    let locations = ('a'..).zip(0..points.len()).map(|(name, node)| format!("{name}: {{node: {node}}}"));
    let yaml = format!("locations: {{{}}}\n{}", locations.format(", "), fleet(starts));
    TrafficWorld::new(warehouse_on(&FloorPlan::sketch(points, lanes).to_geojson(|| 0.0), &yaml), 0)
}

pub fn fleet(starts: &str) -> String {
    let agvs = starts.chars().enumerate().map(|(agv, at)| format!("{{id: agv{agv}, at: {at}}}"));
    format!("agvs: [{}]", agvs.format(", "))
}

impl TrafficWorld {
    /// One letter for each AGV, or a space for no goal.
    pub fn send(&mut self, goals: &str) {
        for (robot, goal) in self.robots.iter_mut().zip(goals.chars()) {
            robot.goal = (goal != ' ').then(|| goal.into());
        }
    }

    /// Runs until all have arrived, and gives the seconds that it took.
    #[track_caller]
    pub fn finish(&mut self) -> f64 {
        self.run_until(Self::all_have_arrived)
    }

    pub fn stall(&mut self, robot: usize, seconds: i64) {
        self.robots[robot].stalled_until = self.now + Millis::from_whole_seconds(seconds);
    }

    pub fn all_have_arrived(&self) -> bool {
        (0..self.robots.len()).all(|robot| self.robots[robot].goal.is_none() || self.has_arrived(robot))
    }
}

pub const RING: [&str; 3] = ["ab...c..de", ".@@@@@@@@.", ".........."];
