//! The world in SDF: the floor, the racks, a mark on each location, and the AGVs. It needs no model from elsewhere.

use std::collections::BTreeMap;

use super::agv;
use super::flavour::Flavour;
use super::material::colour;
use crate::model::topic_name;
use crate::site::{FloorShape, Raster, Warehouse};
use crate::traffic::spawns;

const RACK_METRES: f64 = 1.5;

pub fn world(warehouse: &Warehouse, flavour: Flavour) -> Result<String, String> {
    let Some(FloorShape::Cells { walls, .. }) = warehouse.site.floor.as_ref().map(|floor| floor.shape()) else {
        return Err(
            "a text grid or an occupancy map is needed, as a graph or a matrix does not say where the floor is".into(),
        );
    };
    let spawns = spawns(warehouse).map_err(|refusal| refusal.to_string())?;
    let radius = warehouse.robot_radius.max(0.05);
    let agvs: String = warehouse
        .agvs
        .iter()
        .zip(spawns)
        .map(|(agv, at)| agv::model(&topic_name(&agv.id), at, radius, flavour))
        .collect();
    let (version, engine) = match flavour {
        Flavour::Harmonic => ("1.9", HARMONIC),
        Flavour::Classic => ("1.7", CLASSIC),
    };
    // No AGV's model name starts with a digit, so the names of the scenery cannot clash with one.
    let scenery = [("0_floor", floor(walls)), ("0_racks", racks(walls)), ("0_locations", marks(warehouse, radius))]
        .map(|(name, parts)| {
            format!("<model name='{name}'><static>true</static><link name='link'>\n{parts}</link></model>\n")
        })
        .concat();
    Ok(format!(
        "<?xml version='1.0'?>\n<sdf version='{version}'>\n<world name='warehouse'>\n{engine}{LIGHT}{scenery}{agvs}</world>\n</sdf>\n"
    ))
}

const HARMONIC: &str = "\
<physics name='physics' type='ignored'><max_step_size>0.004</max_step_size><real_time_factor>1</real_time_factor></physics>
<plugin filename='gz-sim-physics-system' name='gz::sim::systems::Physics'/>
<plugin filename='gz-sim-user-commands-system' name='gz::sim::systems::UserCommands'/>
<plugin filename='gz-sim-scene-broadcaster-system' name='gz::sim::systems::SceneBroadcaster'/>
";
const CLASSIC: &str = "<physics type='ode'><max_step_size>0.004</max_step_size><real_time_update_rate>250</real_time_update_rate></physics>\n";
const LIGHT: &str = "<light name='0_sun' type='directional'><diffuse>0.9 0.9 0.9 1</diffuse><direction>-0.3 0.2 -1</direction></light>\n";

fn solid(name: &str, shape: &str, rgb: &str) -> String {
    format!("<collision name='{name}'>{shape}</collision><visual name='{name}'>{shape}{}</visual>\n", colour(rgb))
}

/// A box that covers the cells between two corners, and reaches from `bottom` to `top` metres above the floor.
fn cuboid(cells: &Raster, [left, first_row, right, end_row]: [f64; 4], [bottom, top]: [f64; 2]) -> String {
    let centre = cells.to_map_frame(left.midpoint(right), first_row.midpoint(end_row));
    let (width, depth) = ((right - left) * cells.resolution, (end_row - first_row) * cells.resolution);
    let middle = bottom.midpoint(top);
    let height = top - bottom;
    format!(
        "<pose>{} {} {middle} 0 0 {}</pose><geometry><box><size>{width} {depth} {height}</size></box></geometry>",
        centre.x, centre.y, cells.yaw
    )
}

fn floor(cells: &Raster) -> String {
    let margin = 2.0 / cells.resolution;
    solid(
        "floor",
        &cuboid(cells, [-margin, -margin, cells.width as f64 + margin, cells.height as f64 + margin], [-0.2, 0.0]),
        "0.8 0.8 0.8",
    )
}

/// Covers the blocked cells with boxes. Each run of blocked cells in a row starts a box, and the box extends over
/// the following rows for as long as they have exactly the same run.
fn racks(cells: &Raster) -> String {
    let mut boxes = Vec::new();
    let mut growing = BTreeMap::new();
    for (row, blocked) in cells.blocked.chunks(cells.width).chain([&[][..]]).enumerate() {
        let mut left = 0;
        let mut runs = BTreeMap::new();
        for run in blocked.chunk_by(|a, b| a == b) {
            let span = (left, left + run.len());
            runs.extend(run[0].then(|| (span, growing.remove(&span).unwrap_or(row))));
            left = span.1;
        }
        boxes.extend(
            std::mem::replace(&mut growing, runs)
                .into_iter()
                .map(|((left, right), first_row)| [left, first_row, right, row]),
        );
    }
    let rack = |(number, corners): (usize, [usize; 4])| {
        solid(
            &format!("rack{number}"),
            &cuboid(cells, corners.map(|corner| corner as f64), [0.0, RACK_METRES]),
            "0.25 0.32 0.45",
        )
    };
    boxes.into_iter().enumerate().map(rack).collect()
}

fn marks(warehouse: &Warehouse, radius: f64) -> String {
    let mark = |location| {
        let at = warehouse.site.point(location)?;
        let rgb = if warehouse.chargers.contains(&location) { "0.1 0.7 0.3" } else { "0.2 0.5 0.95" };
        let disc = format!(
            "<pose>{} {} 0.001 0 0 0</pose><geometry><cylinder><radius>{}</radius><length>0.002</length></cylinder></geometry>",
            at.x,
            at.y,
            1.3 * radius
        );
        Some(format!("<visual name='location{}'>{disc}{}</visual>\n", location.0, colour(rgb)))
    };
    warehouse.site.locations.all().filter_map(mark).collect()
}
