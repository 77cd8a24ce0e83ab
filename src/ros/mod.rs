//! Messages to events and back. The only module that knows r2r.

mod agv_link;
mod background;
mod clock;
mod convert;
pub mod driver;
mod fault_report;
pub mod gazebo_shelves;
mod hindrance_log;
mod inbox;
mod inquiry;
mod journal_file;
mod life_sign;
mod log;
pub mod nav2;
mod node;
mod outlet;
mod parameters;
mod peers;
mod qos;
pub mod scheduler;
pub mod send_tasks;
pub mod simulated_fleet;
mod site_link;
mod state_path;
pub mod traffic_node;
pub mod vda5050_bridge;
mod way_link;
