use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use super::output;
use crate::gazebo::{bridge_config, world};
use crate::input::{Error, Scenario, TaskSource};

#[derive(Args)]
pub struct Arguments {
    /// The site and the fleet, in YAML or JSON.
    scenario: PathBuf,
    /// The world to write, for Gazebo Harmonic.
    #[arg(long, value_name = "WORLD.sdf")]
    output: PathBuf,
    /// Also writes the configuration of ros_gz_bridge.
    #[arg(long, value_name = "BRIDGE.yaml")]
    bridge: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Error> {
    for path in arguments.bridge.iter().chain([&arguments.output]) {
        output::check_writable(path, &[&arguments.scenario])?;
    }
    let warehouse = Scenario::load_from(&arguments.scenario, TaskSource::Ignored)?.warehouse;
    let refusal = |cause| Error::new(format!("{}: {cause}", arguments.scenario.display()));
    output::write(&arguments.output, world(&warehouse).map_err(refusal)?)?;
    if let Some(path) = &arguments.bridge {
        output::write(path, bridge_config(&warehouse).map_err(refusal)?)?;
    }
    Ok(ExitCode::SUCCESS)
}
