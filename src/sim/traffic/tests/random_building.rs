//! A random floor on each of several levels, with lifts at its sides, and with doors and mutex groups.

use itertools::Itertools;
use rand::RngExt;
use rand::seq::IndexedRandom;
use serde_json::{Map, Value, json};

use super::building::Fixture;
use crate::model::{Point, Position};
use crate::sim::harness::Random;
use crate::sim::harness::floors::FloorPlan;
use crate::sim::harness::random_floors::random_floor;

pub struct Drawing {
    /// The points of all levels that are locations, each called `n` and its number, and then the cabins.
    pub floor: FloorPlan,
    pub locations: usize,
    /// An Open-RMF graph.
    pub map: String,
    pub fixtures: Vec<Fixture>,
}

pub fn random_building(random: &mut Random) -> Drawing {
    let (mut plan, _) = random_floor(false, random);
    let (nodes, levels) = (plan.points.len(), random.random_range(2..=3));
    let mut fixtures = Vec::new();
    for side in [-1.0, 1.0].into_iter().take(random.random_range(1..=2)) {
        let landing =
            plan.points[..nodes].iter().position_max_by(|a, b| (side * a.x).total_cmp(&(side * b.x))).unwrap();
        let cabin = Point { x: plan.points[landing].x + 2.5 * side, ..plan.points[landing] };
        plan.points.push(cabin);
        plan.join(landing, plan.points.len() - 1);
        fixtures.push(Fixture {
            device: Some(format!("lift{}", fixtures.len())),
            is_exclusive: true,
            nodes: (0..levels).map(|level| Position { point: cabin, level }).collect(),
            lanes: (0..levels).map(|level| ([plan.points[landing], cabin], level)).collect(),
        });
    }
    let level_with_name = |level| {
        let keys = |node| match node < nodes {
            true => json!({"name": format!("n{}", level as usize * nodes + node)}),
            false => json!({"lift": format!("lift{}", node - nodes)}),
        };
        let mut entry = plan.to_rmf_level(keys);
        add_doors_and_mutex(&plan, nodes, level, &mut entry, &mut fixtures, random);
        (format!("L{}", level + 1), entry)
    };
    let map = json!({"levels": (0..levels).map(level_with_name).collect::<Map<_, _>>()}).to_string();
    // All levels are alike, so the lanes of the first stand for all.
    let locations = levels as usize * nodes;
    let points = plan.points[..nodes].iter().cycle().take(locations).chain(&plan.points[nodes..]).copied().collect();
    let renumbered = |node| if node < nodes { node } else { node - nodes + locations };
    let lanes = plan.lanes.iter().map(|&(from, to)| (renumbered(from), renumbered(to))).collect();
    Drawing { floor: FloorPlan { points, lanes }, locations, map, fixtures }
}

fn add_doors_and_mutex(
    plan: &FloorPlan,
    nodes: usize,
    level: u32,
    entry: &mut Value,
    fixtures: &mut Vec<Fixture>,
    random: &mut Random,
) {
    let mut mark = |key: &str, name: &str, is_member: &dyn Fn((usize, usize)) -> bool| {
        let members = plan.lanes.iter().enumerate().filter(|&(_, &lane)| is_member(lane));
        let marked = members.inspect(|&(index, _)| entry["lanes"][index][2][key] = name.into());
        marked.map(|(_, &(from, to))| ([from, to].map(|node| plan.points[node]), level)).collect_vec()
    };
    let between = |(one, other): (usize, usize)| move |lane| lane == (one, other) || lane == (other, one);
    let inner = plan.lanes.iter().copied().filter(|&(from, to)| from.max(to) < nodes).collect_vec();
    for ends in inner.sample(random, 2).unique_by(|&&(from, to)| (from.min(to), from.max(to))) {
        let name = format!("door{}", fixtures.len());
        let lanes = mark("door_name", &name, &between(*ends));
        fixtures.push(Fixture { device: Some(name), lanes, ..Fixture::default() });
    }
    let ([one, other], node) = (inner.sample_array(random).unwrap(), random.random_range(0..nodes));
    let (name, has_node) = (format!("mutex{level}"), random.random_bool(0.5));
    let is_member = |lane: (usize, usize)| {
        between(one)(lane) || between(other)(lane) || has_node && (lane.0 == node || lane.1 == node)
    };
    let lanes = mark("mutex", &name, &is_member);
    let nodes = Vec::from_iter(has_node.then_some(Position { point: plan.points[node], level }));
    if has_node {
        entry["vertices"][node][2]["mutex"] = name.into();
    }
    fixtures.push(Fixture { device: None, is_exclusive: true, nodes, lanes });
}
