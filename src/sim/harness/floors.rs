//! Writes floors and scenarios as users do. So the simulations know them by other means than the code that they check.

use std::sync::Arc;

use itertools::Itertools;
use rand::RngExt;
use serde_json::{Value, json};

use super::Random;
use crate::model::Point;
use crate::site::Warehouse;
use crate::testing::scenario_on;

/// `map` is the text of a map in any format, and `rest` the scenario's YAML for all else.
pub fn warehouse_on(map: &str, rest: &str) -> Arc<Warehouse> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, map).unwrap();
    scenario_on(file.path(), rest).unwrap().warehouse
}

/// Sets the key by chance, and tells whether it has.
pub fn maybe(keys: &mut Value, key: &str, value: impl Into<Value>, chance: f64, random: &mut Random) -> bool {
    let is_set = random.random_bool(chance);
    if is_set {
        keys[key] = value.into();
    }
    is_set
}

/// A scenario's `matrix`, for locations that lie at random in a hall of this size.
pub fn random_matrix(names: &[&str], size: [i32; 2], random: &mut Random) -> Value {
    let points: Vec<[i32; 2]> = names.iter().map(|_| size.map(|side| random.random_range(0..side))).collect();
    let row = |from: &[i32; 2]| points.iter().map(|to| (from[0] - to[0]).abs() + (from[1] - to[1]).abs()).collect();
    json!({"locations": names, "seconds": points.iter().map(row).collect::<Vec<Vec<i32>>>()})
}

/// A MovingAI grid. `is_free` is given a column and a row.
pub fn grid_map(width: usize, height: usize, mut is_free: impl FnMut(usize, usize) -> bool) -> String {
    let row = |row| (0..width).map(|column| if is_free(column, row) { '.' } else { '@' }).join("");
    format!("type octile\nheight {height}\nwidth {width}\nmap\n{}\n", (0..height).map(row).join("\n"))
}

/// Points, and the one-way lanes between them. A two-way lane is two of those.
#[derive(Clone, Default)]
pub struct FloorPlan {
    pub points: Vec<Point>,
    pub lanes: Vec<(usize, usize)>,
}

impl FloorPlan {
    /// The points are called `a`, `b` and so on. A lane is two of their letters, with `-` or `>` between them.
    pub fn sketch(points: &[(f64, f64)], lanes: &str) -> Self {
        let mut plan = Self { points: points.iter().map(|&(x, y)| Point { x, y }).collect(), lanes: Vec::new() };
        for lane in lanes.split(' ').map(str::as_bytes) {
            let (from, to) = (usize::from(lane[0] - b'a'), usize::from(lane[2] - b'a'));
            if lane[1] == b'-' { plan.join(from, to) } else { plan.lanes.push((from, to)) }
        }
        plan
    }

    pub fn join(&mut self, one: usize, other: usize) {
        self.lanes.extend([(one, other), (other, one)]);
    }

    /// As a Nav2 route graph. `limit` gives a lane's speed limit, or 0.
    pub fn to_geojson(&self, mut limit: impl FnMut() -> f64) -> String {
        let nodes = self.points.iter().enumerate().map(|(id, point)| {
            json!({"properties": {"id": id}, "geometry": {"type": "Point", "coordinates": [point.x, point.y]}})
        });
        let edges = self.lanes.iter().map(|(from, to)| {
            json!({"properties": {"startid": from, "endid": to, "metadata": {"abs_speed_limit": limit()}}})
        });
        json!({"type": "FeatureCollection", "features": nodes.chain(edges).collect::<Vec<_>>()}).to_string()
    }

    /// As a LIF layout, with the ids `N0` and `E0` onwards. The functions give, by its number, a node's further keys
    /// and what each type of vehicle has to know of a lane.
    pub fn to_lif(&self, keys: impl Fn(usize) -> Value, mut for_types: impl FnMut(usize) -> Value) -> String {
        let nodes = self.points.iter().enumerate().map(|(index, point)| {
            let mut node = keys(index);
            (node["nodeId"], node["nodePosition"]) = (json!(format!("N{index}")), json!({"x": point.x, "y": point.y}));
            node
        });
        let edges = self.lanes.iter().enumerate().map(|(index, (from, to))| {
            json!({
                "edgeId": format!("E{index}"), "startNodeId": format!("N{from}"), "endNodeId": format!("N{to}"),
                "vehicleTypeEdgeProperties": for_types(index),
            })
        });
        let layout = json!({"layoutId": "floor", "nodes": Value::from_iter(nodes), "edges": Value::from_iter(edges)});
        json!({"metaInformation": {"lifVersion": "1.0.0"}, "layouts": [layout]}).to_string()
    }

    /// As one level of an Open-RMF graph. `keys` gives those of a point.
    pub fn to_rmf_level(&self, keys: impl Fn(usize) -> Value) -> Value {
        let vertices = self.points.iter().enumerate().map(|(index, point)| json!([point.x, point.y, keys(index)]));
        let lanes = self.lanes.iter().map(|(from, to)| json!([from, to, {}]));
        json!({"vertices": Value::from_iter(vertices), "lanes": Value::from_iter(lanes)})
    }
}
