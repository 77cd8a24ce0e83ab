//! The world in SDF. It needs no model from elsewhere.

use super::agv::Agv;
use super::door::Door;
use super::sdf::Parts;
use super::stock::Stock;
use super::{label, scenery, window};
use crate::model::{Point, topic_name};
use crate::site::{FloorShape, Site, Warehouse};
use crate::traffic::spawns;

pub const WORLD: &str = "warehouse";

pub fn world(warehouse: &Warehouse) -> Result<String, String> {
    let (corners, building) = building(&warehouse.site)?;
    let (stock, doors) = (Stock::new(warehouse), Door::all(warehouse)?);
    let (shelf, radius) = (stock.shelf(), stock.shelf().robot_radius);
    let mut marks = scenery::marks(warehouse, radius);
    doors.iter().for_each(|door| door.mark_threshold(&mut marks));
    let scenery = [("0_floor", scenery::floor(corners, radius)), building, ("0_locations", marks)];
    let mut models = scenery.map(|(name, parts)| parts.static_model(name, [0.0; 3])).concat();
    models.extend(doors.iter().map(Door::model));
    let numbers = label::numbers(warehouse.agvs.iter().map(|agv| &*agv.id));
    let spawns = spawns(warehouse).map_err(|refusal| refusal.to_string())?;
    for (index, (agv, at)) in warehouse.agvs.iter().zip(spawns).enumerate() {
        models += &Agv { name: &topic_name(&agv.id), index, number: &numbers[index], radius }.model(at);
    }
    let parts = shelf.parts(stock.placements().count());
    models.extend(stock.placements().map(|placement| parts.static_model(&placement.model, placement.position)));
    let gui = window::gui(&corners);
    Ok(format!(
        "<?xml version='1.0'?>\n<sdf version='1.9'>\n<world name='{WORLD}'>\n{SYSTEMS}{gui}{LIGHT}{models}</world>\n</sdf>\n"
    ))
}

/// The corners of the map, and what stands or is drawn on it, with its model's name.
fn building(site: &Site) -> Result<([Point; 4], (&'static str, Parts)), String> {
    if site.has_levels() {
        return Err("the map has several levels, and a world has one floor and no lift: give a map of one level".into());
    }
    let floor = site.floor.as_ref().ok_or("a map or a graph is needed, as a matrix does not say where the floor is")?;
    if let FloorShape::Cells { walls, .. } = floor.shape() {
        return Ok((walls.corners(), ("0_racks", scenery::racks_and_walls(walls))));
    }
    let (roadmap, [low, high]) = site.lanes().zip(floor.extent()).ok_or("the graph has no lanes")?;
    Ok(([low, Point { y: low.y, ..high }, Point { y: high.y, ..low }, high], ("0_lanes", scenery::lanes(roadmap))))
}

const SYSTEMS: &str = "\
<physics name='physics' type='ignored'><max_step_size>0.004</max_step_size><real_time_factor>1</real_time_factor></physics>
<plugin filename='gz-sim-physics-system' name='gz::sim::systems::Physics'/>
<plugin filename='gz-sim-contact-system' name='gz::sim::systems::Contact'/>
<plugin filename='gz-sim-user-commands-system' name='gz::sim::systems::UserCommands'/>
<plugin filename='gz-sim-scene-broadcaster-system' name='gz::sim::systems::SceneBroadcaster'/>
";
const LIGHT: &str = "\
<scene><ambient>0.7 0.7 0.7 1</ambient><background>0.16 0.18 0.22 1</background><grid>false</grid></scene>
<light name='0_sun' type='directional'><pose>0 0 -5 0 0 0</pose><cast_shadows>false</cast_shadows>\
<diffuse>0.8 0.8 0.8 1</diffuse><direction>-0.3 0.35 -1</direction></light>
";

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Scenario;

    #[test]
    fn a_site_with_levels_is_refused() {
        let map = tempfile::Builder::new().suffix(".yaml").tempfile().unwrap();
        let graph = "building_name: hall
levels:
  L1: {vertices: [[0, 0, {name: a}], [3, 0, {name: b}]], lanes: [[0, 1, {}], [1, 0, {}]]}
  L2: {vertices: [[0, 0, {name: c}], [3, 0, {name: d}]], lanes: [[0, 1, {}], [1, 0, {}]]}";
        std::fs::write(&map, graph).unwrap();
        let text = format!("map: {:?}\nagvs: [{{id: x, at: a}}]\nlifts: {{lift: {{stops: [b, d]}}}}", map.path());
        let refusal = world(&Scenario::parse(&text).unwrap().warehouse).unwrap_err();
        assert!(refusal.starts_with("the map has several levels"), "{refusal}");
    }
}
