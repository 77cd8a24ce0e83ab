//! The topics by which a node claims doors and lifts of the scheduler.

use r2r::agv_scheduler::msg;
use r2r::{Node, Publisher};

use super::inbox::Inbox;
use super::node::RosNode;
use super::{convert_equipment, qos, subscriptions};
use crate::protocol::{EquipmentRequest, EquipmentState};

pub struct EquipmentLink {
    requests: Publisher<msg::EquipmentRequest>,
    states: Inbox<EquipmentState>,
}

impl EquipmentLink {
    pub fn new(node: &mut Node) -> r2r::Result<Self> {
        let requests = node.create_publisher("equipment_request", qos::RELIABLE)?;
        Ok(Self { requests, states: subscriptions::equipment_states(node)? })
    }

    /// Call this after each spin.
    pub fn last_state(&mut self) -> Option<EquipmentState> {
        self.states.by_ref().last()
    }

    pub fn send(&self, ros: &mut RosNode, request: Option<EquipmentRequest>) {
        if let Some(request) = request {
            ros.publish(&self.requests, &convert_equipment::request(request));
        }
    }

    pub fn close(self, node: &mut Node) {
        node.destroy_publisher(self.requests);
    }
}
