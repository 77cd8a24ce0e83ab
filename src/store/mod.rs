//! What survives a restart, and the rule that nothing is said before it is stored.

mod database;
mod keeper;
mod site_mark;
#[cfg(test)]
mod tests;

pub use database::Database;
pub use keeper::Keeper;
