//! Random grids and lane graphs, with dead ends, one-way lanes, crossings, and nodes that lie too close for two AGVs.
//!
//! Two kinds of floor are left out, as no control could serve them: those with a node that cannot be both reached and
//! left, and those with a single-file corridor that is longer than the free nodes could clear, such as a plain line.

use itertools::Itertools;
use rand::RngExt;
use rand::seq::SliceRandom;

use super::Random;
use super::floors::{FloorPlan, grid_map};
use crate::model::Point;

impl FloorPlan {
    fn reached(&self, from: usize, is_open: impl Fn((usize, usize)) -> bool) -> Vec<usize> {
        let mut reached = vec![from];
        for index in 0.. {
            let Some(&node) = reached.get(index) else { break };
            for &(_, to) in self.lanes.iter().filter(|&&lane| lane.0 == node && is_open(lane)) {
                if !reached.contains(&to) {
                    reached.push(to);
                }
            }
        }
        reached
    }

    fn count_neighbours(&self, node: usize) -> usize {
        let other_end = |&(from, to): &(usize, usize)| (from == node).then_some(to).or((to == node).then_some(from));
        self.lanes.iter().filter_map(other_end).unique().count()
    }

    /// An AGV can be brought anywhere if the longest corridor, with a node at each end to step aside, can be empty.
    fn is_servable(&self) -> bool {
        let nodes = self.points.len();
        let is_corridor: Vec<bool> = (0..nodes).map(|node| self.count_neighbours(node) <= 2).collect();
        let corridor = |node| self.reached(node, |(from, to)| is_corridor[from] && is_corridor[to]).len();
        nodes >= 9 && (0..nodes).map(corridor).max().unwrap_or(0) + 4 <= nodes - nodes / 3
    }
}

/// Gives the text of its map too.
pub fn random_floor(is_grid: bool, random: &mut Random) -> (FloorPlan, String) {
    let mut floors = std::iter::repeat_with(|| if is_grid { random_grid(random) } else { random_graph(random) });
    floors.find(|(plan, _)| plan.is_servable()).unwrap()
}

fn random_grid(random: &mut Random) -> (FloorPlan, String) {
    let (width, height) = (random.random_range(4..=12), random.random_range(3..=9));
    let walls = random.random_range(0.0..0.4);
    let cells: Vec<(usize, usize)> = (0..width * height).map(|cell| (cell % width, cell / width)).collect();
    let graph_of = |cells: &[(usize, usize)]| {
        let centre = |&(column, row): &(usize, usize)| Point { x: column as f64 + 0.5, y: (height - row) as f64 - 0.5 };
        let points: Vec<Point> = cells.iter().map(centre).collect();
        let pairs = (0..cells.len()).flat_map(|from| (0..cells.len()).map(move |to| (from, to)));
        FloorPlan { lanes: pairs.filter(|&(from, to)| points[from].distance(points[to]) == 1.0).collect(), points }
    };
    let free: Vec<_> = cells.into_iter().filter(|&cell| cell == (1, 1) || !random.random_bool(walls)).collect();
    let first = free.iter().position(|&cell| cell == (1, 1)).unwrap();
    let free: Vec<_> = graph_of(&free).reached(first, |_| true).into_iter().map(|node| free[node]).collect();
    (graph_of(&free), grid_map(width, height, |column, row| free.contains(&(column, row))))
}

/// A tree on a shaken lattice, with more lanes added and some made one-way.
fn random_graph(random: &mut Random) -> (FloorPlan, String) {
    let (width, height) = (random.random_range(3..=7), random.random_range(3..=6));
    let pitch = random.random_range(1.8..3.5);
    let mut graph = FloorPlan::default();
    let mut pairs = Vec::new();
    let mut diagonals = Vec::new();
    for node in 0..width * height {
        let (column, row) = (node % width, node / width);
        let [x, y] = [column, row].map(|place| pitch * (place as f64 + random.random_range(-0.1..0.1)));
        graph.points.push(Point { x, y });
        pairs.extend((column > 0).then(|| (node - 1, node)).into_iter().chain((row > 0).then(|| (node - width, node))));
        if column > 0 && row > 0 && random.random_bool(0.12) {
            diagonals.extend([(node - width - 1, node), (node - width, node - 1)]);
        }
    }
    pairs.shuffle(random);
    let (loops, one_way) = (random.random_range(0.0..0.9), random.random_range(0.0..1.0));
    for (one, other) in pairs {
        if !graph.reached(one, |_| true).contains(&other) || random.random_bool(loops) {
            // Some lanes have a node just before their end, where no second AGV fits.
            if random.random_bool(0.08) {
                graph.points.push(graph.points[one].towards(graph.points[other], 0.5 / pitch));
                graph.join(one, graph.points.len() - 1);
                graph.join(graph.points.len() - 1, other);
            } else {
                graph.join(one, other);
            }
        }
    }
    diagonals.into_iter().for_each(|(one, other)| graph.join(one, other));
    let mut lanes = graph.lanes.clone();
    lanes.shuffle(random);
    for lane in lanes {
        let is_two_way = graph.lanes.contains(&(lane.1, lane.0));
        if is_two_way && random.random_bool(one_way) && graph.reached(lane.0, |other| other != lane).contains(&lane.1) {
            graph.lanes.retain(|&other| other != lane);
        }
    }
    let map = graph.to_geojson(|| if random.random_bool(0.1) { 0.5 } else { 0.0 });
    (graph, map)
}
