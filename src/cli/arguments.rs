//! Arguments that several commands share, also with the nodes' parameters.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::output;
use crate::document::Encoding;
use crate::input::{Channel, Error, Findings, ListFormat, Mapping, Scenario, TaskSource};

pub const MOST_THREADS: i64 = 1_024;
pub const USUAL_NOTICE_SECONDS: f64 = 1_200.0;
pub const SLOWDOWNS: RangeInclusive<f64> = 0.1..=10.0;

/// A scenario and its tasks.
#[derive(Args)]
pub struct Source {
    /// The site, the fleet and the tasks, in YAML or JSON.
    pub scenario: PathBuf,
    /// A task list in CSV, .xlsx, .ods, YAML, JSON or JSON Lines, in place of the scenario's own.
    #[arg(long, value_name = "FILE")]
    tasks: Option<PathBuf>,
    /// The clock time or date at which the plan starts [default: midnight].
    #[arg(long, value_name = "TIME")]
    start: Option<String>,
    #[command(flatten)]
    format: Format,
}

/// How a task list is written.
#[derive(Args)]
pub struct Format {
    /// Says which task key a column of the list holds, or `ignore`. May be repeated.
    #[arg(long, value_name = "HEADING=KEY")]
    column: Vec<Mapping>,
    /// The list's encoding, such as windows-1250 or shift_jis [default: UTF-8].
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// The sheet of a workbook [default: the only one with tasks].
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

impl Format {
    pub fn of_list(&self) -> ListFormat {
        let (columns, sheet) = (self.column.clone(), self.sheet.clone());
        ListFormat { columns, encoding: self.encoding, sheet, channel: Channel::Command }
    }
}

impl Source {
    pub fn tasks(&self) -> TaskSource<'_> {
        TaskSource::Files { list: self.tasks.as_deref(), start: self.start.as_deref(), format: self.format.of_list() }
    }

    pub fn load(&self) -> Result<Scenario, Error> {
        let mut findings = Findings::default();
        let scenario = Scenario::examine(&self.scenario, self.tasks(), &mut findings);
        // A warning may explain an error, as when a column is skipped.
        output::warn(&findings.warnings);
        findings.into_result(scenario)
    }

    pub fn title(&self, kind: &str) -> String {
        format!("{kind} of {}", self.tasks.as_ref().unwrap_or(&self.scenario).file_stem().unwrap_or_default().display())
    }

    pub fn files(&self) -> Vec<&PathBuf> {
        [&self.scenario].into_iter().chain(&self.tasks).collect()
    }
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds, 0 or more".into())
}
