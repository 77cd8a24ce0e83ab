//! A master control for VDA 5050, versions 2.0 and 2.1, as a state machine.
//!
//! Towards the scheduler each `VehicleAdapter` is a robot, and towards traffic control a driver. Its `Job` is the
//! scheduler's command, its `GrantedWay` is from traffic control, and its `SentOrder` is what the real vehicle has been
//! told of both. `Bridge` runs them all, and leaves the broker, ROS and the disk to its `Host`.

mod bridge;
mod job;
mod link;
mod messages;
mod order;
mod outbox;
mod reports;
mod route;
mod site_map;
mod state;
mod vehicle;
mod way;

pub use bridge::{Bridge, Config, Host, Stored, Traffic, USUAL_STATE_TIMEOUT};
pub use job::Job;
pub use outbox::Effect;
pub use state::MOST_BYTES;
pub use vehicle::Time;
