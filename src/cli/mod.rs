//! The `agv_scheduler` command.

mod agvs;
pub mod arguments;
mod check;
pub mod choices;
mod gazebo;
mod generate;
pub mod output;
mod plan;
mod progress;
pub mod signals;
mod simulate;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Decides which warehouse AGV carries which shelf, and when.
#[derive(Parser)]
#[command(name = "agv_scheduler", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Plans the tasks of a scenario.
    Plan(plan::Arguments),
    /// Writes a random scenario after the paper's recipe, and its map beside it.
    Generate(generate::Arguments),
    /// Plays a scenario through the real dispatcher, on a virtual clock.
    Simulate(simulate::Arguments),
    /// Lists every problem of a scenario, and can draw its map.
    Check(check::Arguments),
    /// Writes a Gazebo world with the site and the AGVs of a scenario.
    Gazebo(gazebo::Arguments),
    /// Lists the AGVs of a scenario as JSON, for launch files.
    #[command(hide = true)]
    Agvs(agvs::Arguments),
}

/// Runs the command, and gives its exit code.
pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Plan(arguments) => plan::run(&arguments),
        Command::Generate(arguments) => generate::run(&arguments),
        Command::Simulate(arguments) => simulate::run(&arguments),
        Command::Gazebo(arguments) => gazebo::run(&arguments),
        Command::Agvs(arguments) => agvs::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
    };
    result.unwrap_or_else(output::refuse)
}
