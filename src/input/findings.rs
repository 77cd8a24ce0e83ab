//! What is wrong with the input, collected so that a user sees all of it at once.

use std::fmt;
use std::path::Path;

use crate::document::excerpt;
use crate::model::{LocationId, Task};
use crate::site::Locations;

const MOST_SHOWN: usize = 20;

/// Bad input. Each problem names the file, the place and the cause.
#[derive(Clone, Debug, thiserror::Error)]
pub struct Error {
    problems: Vec<String>,
}

impl Error {
    /// Every problem that was found. There is at least one.
    pub fn problems(&self) -> &[String] {
        &self.problems
    }

    pub(crate) fn new(problem: impl Into<String>) -> Self {
        Self { problems: vec![problem.into()] }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.problems[..self.problems.len().min(MOST_SHOWN)].join("\n"))?;
        if self.problems.len() > MOST_SHOWN {
            write!(formatter, "\nand {} more: `agv_scheduler check` lists them all", self.problems.len() - MOST_SHOWN)?;
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct Findings {
    file: String,
    pub problems: Vec<String>,
    pub warnings: Vec<String>,
    /// The headings of a task list that have neither a key nor `ignore`.
    pub unread_columns: Vec<String>,
}

impl Findings {
    /// Names the file that the next findings are about.
    pub fn set_file(&mut self, file: &Path) {
        self.file = file.display().to_string();
    }

    pub fn problem(&mut self, cause: impl fmt::Display) {
        self.problems.push(self.in_file(cause));
    }

    /// Takes the task with its place in the file.
    pub fn problem_with(&mut self, (place, task): &(String, Task), cause: impl fmt::Display) {
        self.problem(format!("{place} (task {}): {cause}", excerpt(&task.id)));
    }

    pub fn warn(&mut self, cause: impl fmt::Display) {
        self.warnings.push(self.in_file(cause));
    }

    fn in_file(&self, cause: impl fmt::Display) -> String {
        if self.file.is_empty() { cause.to_string() } else { format!("{}: {cause}", self.file) }
    }

    /// Only the first few errors suggest a similar name, as that takes long.
    pub fn find_location(&self, locations: &Locations, name: &str) -> Result<LocationId, String> {
        if self.problems.len() < MOST_SHOWN { locations.find_with_hint(name) } else { locations.find(name) }
    }

    /// Gives the value, or notes why there is none.
    pub fn ok_or_note<T>(&mut self, result: Result<T, String>) -> Option<T> {
        result.map_err(|cause| self.problem(cause)).ok()
    }

    /// Gives `value` if no problem was found. Whoever fails to make the value must have noted a problem.
    pub fn into_result<T>(self, value: Option<T>) -> Result<T, Error> {
        value.filter(|_| self.problems.is_empty()).ok_or(Error { problems: self.problems })
    }
}
