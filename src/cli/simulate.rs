use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, value_parser};
use indicatif::ProgressBar;
use itertools::Itertools;

use super::arguments::{SLOWDOWNS, Source, USUAL_NOTICE_SECONDS, seconds};
use super::choices::{OBJECTIVES, POLICIES};
use super::output;
use super::progress::SimulationBar;
use crate::dispatch::Policy;
use crate::input::{Error, Scenario};
use crate::model::{Millis, limits};
use crate::report::{Board, Phase, Stretch, count, report_page};
use crate::search::Objective;
use crate::sim::{AllLate, Results, Simulation, Stalls, StepKind, TimedStep, fewest_agvs};
use crate::site::Warehouse;
use crate::traffic::{Refusal, TrafficControl};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Writes what the AGVs did as a page for a browser.
    #[arg(long, value_name = "REPORT.html")]
    html: Option<PathBuf>,
    /// Uses the first N AGVs of the scenario, and copies of them if those are too few.
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=limits::AGVS as i64))]
    agvs: Option<u32>,
    /// How tasks get to AGVs.
    #[arg(long, value_parser = POLICIES.parser(), default_value = POLICIES.default_name())]
    policy: Policy,
    /// Finds the fewest AGVs that are on time, for each policy.
    #[arg(long, conflicts_with_all = ["policy", "html"])]
    fewest: bool,
    /// What makes one plan better than another. Least delay always comes first.
    #[arg(long, value_parser = OBJECTIVES.parser(), default_value = OBJECTIVES.default_name())]
    objective: Objective,
    /// How long before its window opens each task becomes known.
    #[arg(long, value_name = "SECONDS", value_parser = notice, default_value_t = USUAL_NOTICE_SECONDS)]
    notice: f64,
    /// The AGVs take this many times as long to drive as the scenario says.
    #[arg(long, value_name = "FACTOR", value_parser = slowdown, default_value_t = 1.0)]
    slowdown: f64,
    /// AGVs take up room, and drive under traffic control. A location with no capacity then serves one at a time.
    #[arg(long)]
    traffic: bool,
    /// Writes where each AGV was at each time.
    #[arg(long, value_name = "PATHS.json", requires = "traffic", conflicts_with = "fewest")]
    paths: Option<PathBuf>,
    /// Each AGV now and then stands still for this long.
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "traffic")]
    stall: Option<Duration>,
    /// Each AGV stalls once in this time, at a random moment.
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "stall", default_value = "300")]
    stall_every: Duration,
    /// Seeds the moments of the stalls.
    #[arg(long, value_name = "N", requires = "stall", default_value_t = 0)]
    seed: u64,
    /// Also prints how long traffic control took to answer on this computer.
    #[arg(long, requires = "traffic", conflicts_with = "fewest")]
    time_control: bool,
}

impl Arguments {
    fn stalls(&self) -> Result<Option<Stalls>, Error> {
        let Some(length) = self.stall.map(millis) else { return Ok(None) };
        let every = millis(self.stall_every);
        if length + Millis::SECOND > every {
            return Err(Error::new(
                "--stall must be at least a second shorter than --stall-every, or no AGV gets anywhere",
            ));
        }
        Ok(Some(Stalls { length, every, seed: self.seed }))
    }
}

fn millis(duration: Duration) -> Millis {
    Millis::from_seconds(duration.as_secs_f64())
}

fn notice(text: &str) -> Result<f64, String> {
    seconds(text).map(|time| time.as_secs_f64())
}

fn slowdown(text: &str) -> Result<f64, String> {
    let factor = text.parse().ok().filter(|factor| SLOWDOWNS.contains(factor));
    factor.ok_or_else(|| format!("expected a number from {} to {}", SLOWDOWNS.start(), SLOWDOWNS.end()))
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Error> {
    for path in arguments.html.iter().chain(&arguments.paths) {
        output::check_writable(path, &arguments.source.files())?;
    }
    let stalls = arguments.stalls()?;
    let scenario = arguments.source.load()?;
    let Arguments { policy, objective, slowdown, traffic, .. } = *arguments;
    let agvs = arguments.agvs.map_or(scenario.warehouse.agvs.len(), |agvs| agvs as usize);
    let simulation = Simulation {
        policy,
        objective,
        slowdown,
        agvs,
        notice: Millis::from_seconds(arguments.notice),
        traffic,
        stalls,
        stops_when_late: false,
    };
    let refused = |refusal: Refusal| {
        Error::new(format!(
            "{}: traffic cannot be controlled on this site: {refusal}",
            arguments.source.scenario.display()
        ))
    };
    if arguments.fewest {
        if traffic {
            let warehouse = Warehouse { agvs: simulation.fleet(&scenario), ..Warehouse::clone(&scenario.warehouse) };
            TrafficControl::new(warehouse.into(), 1).map_err(refused)?;
        }
        compare_policies(&scenario, simulation);
        return Ok(ExitCode::SUCCESS);
    }
    let progress = SimulationBar::new(scenario.tasks.len(), arguments.time_control);
    let history = simulation.run(&scenario, &progress);
    let control_times = progress.finish();
    let history = history.map_err(refused)?;
    if let Some(path) = &arguments.html {
        let fleet = simulation.fleet(&scenario);
        let rows = fleet
            .iter()
            .zip(&history.steps)
            .map(|(agv, steps)| (&*agv.id, agv.at, steps.iter().map(stretch).collect()));
        let mut board = Board::of_stretches(&scenario, rows.collect()).with_undelivered(&history.undelivered);
        if let Some(driven) = &history.driven {
            board = board.with_paths(&scenario.warehouse, driven.timed_positions());
        }
        output::write(path, report_page(&scenario.warehouse, &arguments.source.title("Simulation"), &board))?;
    }
    if let (Some(path), Some(driven)) = (&arguments.paths, &history.driven) {
        output::write(path, driven.to_json(&history.steps).to_string())?;
    }
    output::print(&Results::of_history(&scenario, &history).to_string());
    control_times.iter().for_each(|line| output::print(line));
    Ok(if history.undelivered.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn stretch(step: &TimedStep) -> Stretch<'_> {
    let phase = match step.kind {
        StepKind::EmptyTrip => Phase::Empty,
        StepKind::Loading | StepKind::Unloading => Phase::Handling,
        StepKind::LoadedTrip => Phase::Loaded,
        StepKind::Charging => Phase::Charging,
    };
    Stretch { phase, times: [step.began, step.ended], places: [step.from, step.to], task_id: Some(&step.task_id) }
}

fn compare_policies(scenario: &Scenario, simulation: Simulation) {
    for &(policy, name, _) in POLICIES.0 {
        let spinner = ProgressBar::new_spinner();
        let fewest = fewest_agvs(scenario, Simulation { policy, ..simulation }, &|agvs| {
            spinner.set_message(format!("{name}: trying {agvs}"))
        });
        spinner.finish_and_clear();
        output::print(&match fewest {
            Ok(results) => format!("{name} needs {}:\n{results}\n", count(results.agvs, "AGV")),
            Err(AllLate { sizes }) => {
                format!("{name} is late with each number of AGVs that was tried: {}\n", sizes.iter().join(", "))
            }
        });
    }
}
