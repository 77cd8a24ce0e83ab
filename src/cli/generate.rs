use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, value_parser};

use super::output;
use crate::document::write_yaml;
use crate::input::{Dimensions, Error, Recipe, generate};
use crate::model::limits;

#[derive(Args)]
pub struct Arguments {
    /// How many tasks. They come in groups of 10, over one hour.
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(0..=limits::OPEN_TASKS as i64))]
    tasks: u32,
    /// How many AGVs. The paper has one for every 50 tasks.
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=limits::AGVS as i64))]
    agvs: u32,
    /// Makes each group one truck at one port, and lets a location serve one AGV at a time.
    #[arg(long)]
    trucks: bool,
    /// Seeds the random numbers.
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The scenario to write: JSON if it ends in .json, and otherwise YAML.
    #[arg(long, value_name = "SCENARIO")]
    output: PathBuf,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Error> {
    const MAP_NAME: &str = "generated-warehouse.map";
    let (path, map_path) = (&arguments.output, arguments.output.with_file_name(MAP_NAME));
    let dimensions = Dimensions { tasks: arguments.tasks as usize, agvs: arguments.agvs as usize };
    let recipe = if arguments.trucks { Recipe::Trucks } else { Recipe::Anywhere };
    let (scenario, map) = generate(&dimensions, recipe, arguments.seed, MAP_NAME);
    if std::fs::read(&map_path).is_ok_and(|old| old != map.as_bytes()) {
        return Err(Error::new(format!("{}: holds another map, which would be lost", map_path.display())));
    }
    output::check_writable(path, &[&map_path])?;
    output::write(&map_path, map)?;
    output::write(
        path,
        if output::has_extension(path, "json") { format!("{scenario}\n") } else { write_yaml(&scenario) },
    )?;
    output::print(&format!("Wrote {} and its map, {}", path.display(), map_path.display()));
    Ok(ExitCode::SUCCESS)
}
