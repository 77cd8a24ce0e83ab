//! Messages to events and back. The only module that knows r2r.

mod convert;
pub mod driver;
mod log;
pub mod nav2;
mod parameters;
mod qos;
mod robot_link;
pub mod scheduler;
pub mod send_tasks;
mod shell;
pub mod simulated_fleet;
pub mod traffic_node;
