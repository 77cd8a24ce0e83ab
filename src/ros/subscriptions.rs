//! The topics that several nodes read, with their messages converted.

use r2r::Node;
use r2r::agv_scheduler::msg::{Schedule, WayGrant};

use super::inbox::Inbox;
use super::{convert, convert_equipment, qos};
use crate::model::topic_name;
use crate::protocol::{AgvStatus, Assignment, Command, EquipmentState};

pub fn agv_statuses(node: &mut Node) -> r2r::Result<Inbox<AgvStatus>> {
    Ok(Inbox::topic(node, "agv_status", qos::STATUS_IN)?.read_by(convert::read_agv_status))
}

pub fn commands(node: &mut Node, agv: &str) -> r2r::Result<Inbox<Command>> {
    Ok(Inbox::topic(node, &format!("{}/start_command", topic_name(agv)), qos::RELIABLE)?.read_by(convert::read_command))
}

/// It takes the site to read their levels, so they are not converted yet.
pub fn way_grants(node: &mut Node, agv: &str) -> r2r::Result<Inbox<WayGrant>> {
    Inbox::topic(node, &format!("{}/way", topic_name(agv)), qos::RELIABLE)
}

/// Each has all assignments. With a topic for each AGV, the cost of a spin would grow with the fleet.
pub fn schedules(node: &mut Node) -> r2r::Result<Inbox<Vec<Assignment>>> {
    let read = |schedule: Schedule| Vec::from_iter(schedule.assignments.into_iter().map(convert::read_assignment));
    Ok(Inbox::topic(node, "schedule", qos::LATCHED)?.read_by(read))
}

pub fn equipment_states(node: &mut Node) -> r2r::Result<Inbox<EquipmentState>> {
    Ok(Inbox::topic(node, "equipment_state", qos::NEWEST)?.read_by(convert_equipment::read_state))
}
