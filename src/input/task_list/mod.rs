//! Task lists as warehouses have them: CSV, workbooks, JSON and YAML, with their own headings and ways to write times.

mod date;
mod days;
mod doubts;
mod format;
mod headings;
mod json;
mod keys;
mod list;
mod moment;
mod record;
mod sheet;
#[cfg(test)]
pub mod tests;
mod timeline;

pub use format::{Channel, IGNORE, ListFormat, Mapping};
pub use keys::TASK_KEYS;
pub use list::{Purpose, TaskList};
