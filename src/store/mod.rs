//! The state file, and the journals of the other nodes.

mod backup;
#[cfg(test)]
mod damage_tests;
mod database;
mod error;
mod journal;
mod state_file;
mod tables;
#[cfg(test)]
mod tests;
mod whole_file;

pub use backup::Backup;
pub use database::Database;
pub use error::StoreError;
pub use journal::{Journal, Section};
pub use state_file::{Store, StoreHealth};
