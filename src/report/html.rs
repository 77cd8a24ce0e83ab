//! The page: one self-contained file, for a finished plan and for the running node alike.

use std::collections::BTreeMap;

use itertools::Itertools;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::Board;
use super::drawing::Outline;
use super::shapes::{Equipment, lane_shape};
use crate::input::{IGNORE, TASK_KEYS};
use crate::model::{LocationId, Point, Position, limits};
use crate::site::{Warehouse, closable_lanes};

/// With more trips than this, the page lets AGVs drive in straight lines.
const MOST_PATHS: usize = 12_000;

const SCRIPTS: [&str; 11] = [
    include_str!("page/model.js"),
    include_str!("page/levels.js"),
    include_str!("page/equipment.js"),
    include_str!("page/mode.js"),
    include_str!("page/traffic.js"),
    include_str!("page/camera.js"),
    include_str!("page/map.js"),
    include_str!("page/gantt.js"),
    include_str!("page/lists.js"),
    include_str!("page/panel.js"),
    include_str!("page/details.js"),
];
/// Only for a node that has a token.
const ACTION_SCRIPTS: [&str; 4] = [
    include_str!("page/session.js"),
    include_str!("page/actions.js"),
    include_str!("page/closing.js"),
    include_str!("page/intake.js"),
];

pub fn report_page(warehouse: &Warehouse, title: &str, board: &Board) -> String {
    let trips = Some(board.trips()).filter(|trips| trips.len() <= MOST_PATHS).unwrap_or_default();
    let path = |((from, to), (number, is_loaded)): ((u32, u32), (usize, bool))| {
        let vehicle_type = warehouse.agvs.get(number).map(|agv| agv.vehicle_type).unwrap_or_default();
        let site = warehouse.site.of_type(vehicle_type).with_load(is_loaded);
        (format!("{from}>{to}"), corners(site.positions_along(LocationId(from), LocationId(to))))
    };
    let paths: BTreeMap<String, Vec<Position>> = trips.into_par_iter().map(path).collect();
    page(&json!({"title": title, "site": site(warehouse), "paths": paths, "board": board}), "")
}

/// It fetches its board from `board.json`, and itself anew if that has another `site_number`.
pub fn live_page(warehouse: &Warehouse, site_number: u64, has_actions: bool) -> String {
    let lanes = has_actions.then(|| closable_lanes(&warehouse.site));
    let lane = |ends| Some(json!({"points": corners(lane_shape(&ends, &warehouse.site)?), "ends": ends}));
    let lanes: Vec<Value> = lanes.into_iter().flatten().filter_map(lane).collect();
    let column_keys = [&[IGNORE], &TASK_KEYS[..]].concat();
    let data = json!({
        "title": "Fleet", "site_number": site_number, "site": site(warehouse), "paths": {}, "lanes": lanes,
        "column_keys": column_keys, "highest_priority": limits::PRIORITY,
    });
    page(&data, &if has_actions { ACTION_SCRIPTS.concat() } else { String::new() })
}

fn page(data: &Value, actions: &str) -> String {
    let (before, after) =
        include_str!("page/index.html").split_once("<!-- content -->").expect("the page has its mark");
    // Without a "<", no name can end the script that it stands in.
    let data = data.to_string().replace('<', "\\u003c");
    let (style, script) = (include_str!("page/style.css"), SCRIPTS.concat() + actions + include_str!("page/main.js"));
    format!(
        "{before}<style>{style}</style>\n<script id=\"data\" type=\"application/json\">{data}</script>\n<script type=\"module\">{script}</script>{after}"
    )
}

fn site(warehouse: &Warehouse) -> Value {
    let site = &warehouse.site;
    let location = |id| {
        json!({
            "name": site.name(id), "at": site.position(id).map(rounded), "capacity": warehouse.room(id).agvs,
            "is_charger": warehouse.chargers.contains(&id), "is_parking": warehouse.parking.contains(&id),
            "station": warehouse.handshake(site.name(id)),
        })
    };
    let outline = Outline::of(warehouse)
        .map(|Outline { walls, lanes, view, .. }| json!({"walls": walls, "lanes": lanes, "view": view}));
    let levels = site.floor.iter().flat_map(|floor| floor.levels()).map(|level| site.level_name(level));
    json!({
        "outline": outline, "levels": levels.collect_vec(), "locations": site.locations.all().map(location).collect_vec(),
        "equipment": Equipment::all(warehouse).iter().map(equipment).collect_vec(),
    })
}

fn equipment(equipment: &Equipment) -> Value {
    let shapes = equipment.shapes.iter().map(|shape| corners(shape.clone())).collect_vec();
    json!({"name": equipment.name, "kind": equipment.kind, "shapes": shapes, "labels": equipment.labels().map(rounded).collect_vec()})
}

fn rounded(Position { point, level }: Position) -> Position {
    let [x, y] = [point.x, point.y].map(|metres| (metres * 100.0).round() / 100.0);
    Position { point: Point { x, y }, level }
}

/// The path without the points that lie on a straight line on one level.
fn corners(path: Vec<Position>) -> Vec<Position> {
    let is_corner = |&index: &usize| match (path.get(index.wrapping_sub(1)), path[index], path.get(index + 1)) {
        (Some(before), at, Some(after)) if before.level == at.level && at.level == after.level => {
            let [before, at, after] = [before.point, at.point, after.point];
            before.distance(at) + at.distance(after) > before.distance(after) + 1e-6
        }
        _ => true,
    };
    (0..path.len()).filter(is_corner).map(|index| rounded(path[index])).collect()
}
