//! The world in SDF. It needs no model from elsewhere.

use super::agv::Agv;
use super::stock::Stock;
use super::{label, scenery, window};
use crate::model::topic_name;
use crate::site::{FloorShape, Warehouse};
use crate::traffic::spawns;

pub const WORLD: &str = "warehouse";

pub fn world(warehouse: &Warehouse) -> Result<String, String> {
    let Some(FloorShape::Cells { walls, .. }) = warehouse.site.floor.as_ref().map(|floor| floor.shape()) else {
        return Err(
            "a text grid or an occupancy map is needed, as a graph or a matrix does not say where the floor is".into(),
        );
    };
    let stock = Stock::new(warehouse);
    let (shelf, radius) = (stock.shelf(), stock.shelf().robot_radius);
    let scenery = [
        ("0_floor", scenery::floor(walls)),
        ("0_racks", scenery::racks_and_walls(walls)),
        ("0_locations", scenery::marks(warehouse, radius)),
    ];
    let mut models = scenery.map(|(name, parts)| parts.static_model(name, [0.0; 3])).concat();
    let numbers = label::numbers(warehouse.agvs.iter().map(|agv| &*agv.id));
    let spawns = spawns(warehouse).map_err(|refusal| refusal.to_string())?;
    for (index, (agv, at)) in warehouse.agvs.iter().zip(spawns).enumerate() {
        models += &Agv { name: &topic_name(&agv.id), index, number: &numbers[index], radius }.model(at);
    }
    let parts = shelf.parts(stock.placements().count());
    models.extend(stock.placements().map(|placement| parts.static_model(&placement.model, placement.position)));
    let gui = window::gui(&walls.corners());
    Ok(format!(
        "<?xml version='1.0'?>\n<sdf version='1.9'>\n<world name='{WORLD}'>\n{SYSTEMS}{gui}{LIGHT}{models}</world>\n</sdf>\n"
    ))
}

const SYSTEMS: &str = "\
<physics name='physics' type='ignored'><max_step_size>0.004</max_step_size><real_time_factor>1</real_time_factor></physics>
<plugin filename='gz-sim-physics-system' name='gz::sim::systems::Physics'/>
<plugin filename='gz-sim-user-commands-system' name='gz::sim::systems::UserCommands'/>
<plugin filename='gz-sim-scene-broadcaster-system' name='gz::sim::systems::SceneBroadcaster'/>
";
const LIGHT: &str = "\
<scene><ambient>0.7 0.7 0.7 1</ambient><background>0.16 0.18 0.22 1</background><grid>false</grid></scene>
<light name='0_sun' type='directional'><pose>0 0 -5 0 0 0</pose><cast_shadows>false</cast_shadows>\
<diffuse>0.8 0.8 0.8 1</diffuse><direction>-0.3 0.35 -1</direction></light>
";
