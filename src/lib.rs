//! Decides which warehouse AGV carries which shelf, and when.
//!
//! This is the planner behind the `agv_scheduler` command and the ROS 2 node. It needs no ROS.
//!
//! ```
//! use agv_scheduler::{Options, Scenario};
//!
//! let scenario = Scenario::load("examples/small.yaml")?;
//! let mut options = Options::default();
//! options.iterations = Some(100_000);
//!
//! let plan = agv_scheduler::plan(&scenario, &options);
//! assert_eq!(plan.late_groups, 0);
//! for agv in &plan.agvs {
//!     for task in &agv.tasks {
//!         println!("{} starts {} at {} s", agv.id, task.id, task.start);
//!     }
//! }
//! # Ok::<(), agv_scheduler::Error>(())
//! ```

// Without the nodes, what only they call is unused. The lint runs on the build that has them.
#![cfg_attr(not(feature = "ros"), allow(dead_code, unused_imports))]

mod cli;
mod dispatch;
mod document;
mod gazebo;
#[cfg(feature = "ros")]
mod http;
mod input;
mod model;
mod plan;
mod protocol;
mod report;
mod roadmap;
#[cfg(feature = "ros")]
mod ros;
mod runtime;
mod search;
mod sim;
mod site;
mod store;
#[cfg(test)]
mod testing;
mod traffic;
mod vda5050;

pub use input::{Error, Scenario};
pub use plan::{AgvPlan, Options, Plan, PlannedCharge, PlannedRide, PlannedTask, plan};
pub use search::{Method, Objective};

/// The entry points of this package's executables. They are no part of the supported interface.
#[doc(hidden)]
pub mod executables {
    pub use crate::cli::main as agv_scheduler;
    #[cfg(feature = "ros")]
    pub use crate::ros::{
        driver::main as agv_driver, gazebo_shelves::main as gazebo_shelves, nav2::main as nav2_adapter,
        scheduler::main as scheduler_node, send_tasks::main as send_tasks, simulated_fleet::main as simulated_fleet,
        traffic_node::main as traffic_node, vda5050_bridge::main as vda5050_bridge,
    };
}
