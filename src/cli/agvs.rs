use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use serde_json::{Value, json};

use super::output;
use crate::input::{Error, Scenario, TaskSource};
use crate::model::topic_name;

#[derive(Args)]
pub struct Arguments {
    /// The site and the fleet, in YAML or JSON.
    scenario: PathBuf,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Error> {
    let warehouse = Scenario::load_from(&arguments.scenario, TaskSource::Ignored)?.warehouse;
    let agvs: Value =
        warehouse.agvs.iter().map(|agv| json!({"id": agv.id, "topic_name": topic_name(&agv.id)})).collect();
    output::print(&agvs.to_string());
    Ok(ExitCode::SUCCESS)
}
