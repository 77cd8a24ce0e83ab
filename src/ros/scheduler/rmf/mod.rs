//! Open-RMF's doors, lifts and fire alarm. Only `topics` and `alarm_topics` touch ROS: the rest are state machines.

mod alarm;
mod alarm_topics;
mod asking;
mod building;
mod door;
mod lift;
mod messages;
#[cfg(test)]
mod tests;
mod topics;

pub use alarm_topics::AlarmTopics;
pub use topics::DeviceTopics;
