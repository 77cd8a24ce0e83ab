//! The scheduler's one loop, free of ROS and of any clock. The node, `simulate` and the fault
//! simulation all run it, each as a [`Host`].

mod backlog;
mod host;
mod pacing;
mod planning;
mod publisher;
mod quotes;
mod recap;
mod site_updates;
mod status_log;
#[cfg(test)]
mod tests;
mod turn;

pub use host::{Applied, Effect, Event, Host, Latency, OperatorCommand, Query, Reply, SiteUpdate, StoredTask};
pub use publisher::USUAL_STATUS_RATE;
pub use turn::{Counters, Runtime};
