use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use serde_json::{Value, json};

use super::output;
use crate::input::{Error, Scenario, TaskSource};
use crate::model::{Agv, topic_name};
use crate::site::Warehouse;

#[derive(Args)]
pub struct Arguments {
    /// The site and the fleet, in YAML or JSON.
    scenario: PathBuf,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Error> {
    let warehouse = Scenario::load_from(&arguments.scenario, TaskSource::Ignored)?.warehouse;
    let agvs: Value = warehouse.agvs.iter().map(|agv| describe(agv, &warehouse)).collect();
    output::print(&agvs.to_string());
    Ok(ExitCode::SUCCESS)
}

/// A VDA 5050 vehicle comes with all that is needed to simulate it.
fn describe(agv: &Agv, warehouse: &Warehouse) -> Value {
    let mut described = json!({"id": agv.id, "topic_name": topic_name(&agv.id)});
    let site = &warehouse.site;
    if let (Some(settings), Some(lanes), Some(node)) = (warehouse.vda5050.get(&agv.id), site.lanes(), site.node(agv.at))
    {
        let (label, point) = (lanes.label(node).cloned().unwrap_or_default(), lanes[node].point);
        described["vda5050"] = json!({
            "manufacturer": settings.manufacturer,
            "serial_number": settings.serial_number,
            "version": settings.version,
            "topic_prefix": settings.topic_prefix,
            "start": {"node_id": label.id, "map_id": settings.map_id.clone().or(label.map_id), "x": point.x, "y": point.y},
            "speed": site.speed / agv.pace.factor(),
            "battery": agv.level,
        });
    }
    described
}
