//! What the scheduler, its clients and the AGVs say to each other, free of ROS, and an AGV's side of it.

mod assignment;
mod device_client;
mod equipment;
mod executor;
mod messages;

pub use assignment::{Assignment, Orders, PlannedOrder};
pub use device_client::DeviceClient;
pub use equipment::{
    ClaimId, DeviceClaim, DeviceReport, DeviceStatus, EquipmentRequest, EquipmentState, EvacuationPlaces, FleetMode,
    Need, REPORT_LAPSES, STATE_EVERY, STATE_LAPSES,
};
pub use executor::{Executor, Step};
pub use messages::{
    Action, Activity, AgvStatus, BootId, Command, CommandId, CommandKind, Load, OrderKind, Outcome, Pose, Request,
    STATUS_PERIOD, TaskState, TaskStatus,
};
