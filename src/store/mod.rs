//! The state file.

mod backup;
mod database;
mod error;
mod journal;
mod state_file;
#[cfg(test)]
mod tests;

pub use backup::Backup;
pub use database::Database;
pub use error::StoreError;
pub use journal::Journal;
pub use state_file::{Store, StoreHealth};
