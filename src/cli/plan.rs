use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Duration;

use clap::{Args, value_parser};
use indicatif::{ProgressBar, ProgressState, ProgressStyle};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::arguments::{MOST_THREADS, Source, seconds};
use super::choices::{COUPLINGS, METHODS, OBJECTIVES};
use super::output;
use super::signals::raised_by;
use crate::input::Error;
use crate::plan::{Options, plan_observed};
use crate::report::{Board, crowding_warning, plan_as_csv, report_page, summarise_plan};
use crate::search::{CouplingMode, Improvement, Method, Objective, Settings};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Writes the plan: CSV if the name ends in .csv, and otherwise JSON.
    #[arg(long, value_name = "PLAN.json")]
    output: Option<PathBuf>,
    /// Writes the plan as a page for a browser.
    #[arg(long, value_name = "REPORT.html")]
    html: Option<PathBuf>,
    /// Stops after this long [default: 0.01 for each task, from 0.1 to 5].
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
    /// Stops after this many candidate plans. With the same seed and threads, the plan is the same.
    #[arg(long, value_name = "N")]
    iterations: Option<u64>,
    /// Stops at the first plan that is on time [default time limit: 60].
    #[arg(long)]
    first: bool,
    /// Seeds the random numbers.
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The most threads to search on. A small fleet keeps only two busy [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=MOST_THREADS))]
    threads: Option<u16>,
    /// What makes one plan better than another. Least delay always comes first.
    #[arg(long, value_parser = OBJECTIVES.parser(), default_value = OBJECTIVES.default_name())]
    objective: Objective,
    #[arg(long, value_parser = METHODS.parser(), default_value = METHODS.default_name())]
    method: Method,
    /// The factor p of Eq. 1, for --method paper.
    #[arg(long, value_parser = COUPLINGS.parser(), default_value = COUPLINGS.default_name())]
    coupling: CouplingMode,
    /// Writes a line for each better plan that was found, for the benchmarks.
    #[arg(long, value_name = "TRACE.csv", hide = true)]
    trace: Option<PathBuf>,
    /// Switches off an ingredient of the tuned search.
    #[cfg(feature = "ablation")]
    #[arg(long, value_name = "INGREDIENT")]
    without: Option<String>,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Error> {
    for path in [&arguments.output, &arguments.html, &arguments.trace].into_iter().flatten() {
        output::check_writable(path, &arguments.source.files())?;
    }
    let scenario = arguments.source.load()?;
    let Arguments { objective, method, time_limit, iterations, first, seed, threads, coupling, .. } = *arguments;
    let options = Options { objective, method, time_limit, iterations, first, seed, threads: threads.map(usize::from) };
    let settings = Settings { coupling, ..options.settings(&scenario) };
    #[cfg(feature = "ablation")]
    let settings = Settings {
        ingredients: crate::search::Ingredients::without(arguments.without.as_deref()).map_err(Error::new)?,
        ..settings
    };
    let interrupted = raised_by(&[SIGINT, SIGTERM, SIGHUP]);

    let (bar, trace) = (progress_bar(settings.budget.time), Mutex::new(Vec::new()));
    let plan = plan_observed(&scenario, &settings, &interrupted, &|progress| {
        if !bar.is_hidden() {
            bar.set_message(format!("score {}, late groups {}", progress.figures.score, progress.figures.late_groups));
        }
        if arguments.trace.is_some() {
            trace.lock().expect("pushing does not panic").push(*progress);
        }
    });
    bar.finish_and_clear();

    if let Some(path) = &arguments.output {
        let as_json = || serde_json::to_vec(&plan).expect("a plan is plain data");
        output::write(
            path,
            if output::has_extension(path, "csv") { plan_as_csv(&scenario, &plan) } else { as_json() },
        )?;
    }
    if let Some(path) = &arguments.html {
        output::write(
            path,
            report_page(&scenario.warehouse, &arguments.source.title("Plan"), &Board::of_plan(&scenario, &plan)),
        )?;
    }
    if let Some(path) = &arguments.trace {
        output::write(path, trace_as_csv(&trace.into_inner().expect("pushing does not panic")))?;
    }
    output::warn(crowding_warning(&scenario, &plan).as_slice());
    output::print(&summarise_plan(&scenario, &plan));
    Ok(ExitCode::SUCCESS)
}

/// Shows only on a terminal.
fn progress_bar(limit: Option<Duration>) -> ProgressBar {
    const WIDTH: usize = 30;
    let time = move |state: &ProgressState, text: &mut dyn std::fmt::Write| {
        let elapsed = state.elapsed().as_secs_f64();
        let done = limit.map(|limit| ((elapsed / limit.as_secs_f64() * WIDTH as f64) as usize).min(WIDTH));
        let bar = done.map(|done| format!("[{:WIDTH$}] ", "=".repeat(done)));
        let _ = write!(text, "{}{elapsed:.1} s", bar.unwrap_or_default());
    };
    let style = ProgressStyle::with_template("{spinner} {time}  {wide_msg}").expect("the template is valid");
    let bar = ProgressBar::new_spinner().with_style(style.with_key("time", time));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    bar
}

fn trace_as_csv(trace: &[Improvement]) -> String {
    let line = |Improvement { elapsed, figures }: &Improvement| {
        format!(
            "{},{},{},{}\n",
            elapsed.as_secs_f64(),
            figures.score.seconds(),
            figures.late_groups,
            figures.empty_travel.seconds()
        )
    };
    std::iter::once("seconds,score,late_groups,empty_travel\n".to_owned()).chain(trace.iter().map(line)).collect()
}
