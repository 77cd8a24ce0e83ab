//! What the scheduler and the robots say to each other, free of ROS, and a robot's side of it.

mod agent;
mod backlog;
mod messages;
mod recap;

pub use agent::{Agent, Step};
pub use backlog::Backlog;
pub use messages::{
    Action, Activity, Assignment, Command, CommandKind, Load, Outcome, Planned, Pose, Report, Request, TaskState,
    TaskStatus,
};
pub use recap::Recap;
