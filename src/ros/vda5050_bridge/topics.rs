//! The bridge's ROS topics: a robot's for each vehicle, and either a driver's or those that traffic control reads.

use std::sync::Arc;

use r2r::agv_scheduler::msg;
use r2r::{Node, Publisher};

use crate::model::{AgvId, Millis};
use crate::protocol::{Assignment, Command};
use crate::ros::equipment_link::EquipmentLink;
use crate::ros::inbox::Inbox;
use crate::ros::{convert_ways, qos, subscriptions};
use crate::site::{Site, Warehouse};
use crate::vda5050::{Bridge, Traffic};

pub struct Topics {
    pub statuses: Publisher<msg::AgvStatus>,
    /// Only with the traffic node.
    pub requests: Option<Publisher<msg::WayRequest>>,
    pub equipment: EquipmentLink,
    commands: Vec<Inbox<Command>>,
    grants: Vec<(AgvId, Inbox<msg::WayGrant>)>,
    site: Arc<Site>,
    schedules: Option<Inbox<Vec<Assignment>>>,
}

impl Topics {
    pub fn new(node: &mut Node, warehouse: &Warehouse, traffic: Traffic) -> r2r::Result<Self> {
        let has_node = traffic == Traffic::Node;
        let mut topics = Self {
            statuses: node.create_publisher("agv_status", qos::STATUS_OUT)?,
            requests: has_node.then(|| node.create_publisher("way_request", qos::STATUS_OUT)).transpose()?,
            equipment: EquipmentLink::new(node)?,
            commands: Vec::new(),
            grants: Vec::new(),
            site: warehouse.site.clone(),
            schedules: (!has_node).then(|| subscriptions::schedules(node)).transpose()?,
        };
        for agv in warehouse.vda5050.keys() {
            topics.commands.push(subscriptions::commands(node, agv)?);
            if has_node {
                topics.grants.push((agv.clone(), subscriptions::way_grants(node, agv)?));
            }
        }
        Ok(topics)
    }

    /// r2r keeps a publisher that is only dropped, so the others would go on seeing it.
    pub fn close(self, node: &mut Node) {
        node.destroy_publisher(self.statuses);
        self.equipment.close(node);
        self.requests.into_iter().for_each(|requests| node.destroy_publisher(requests));
    }

    /// Passes on what the last spin has brought, and tells whether there was anything.
    pub fn listen(&mut self, bridge: &mut Bridge, now: Millis) -> bool {
        let mut has_heard = false;
        for command in self.commands.iter_mut().flatten() {
            bridge.take_command(&command, now);
            has_heard = true;
        }
        for (agv, grants) in &mut self.grants {
            for grant in grants {
                bridge.take_grant(convert_ways::read_grant(agv.clone(), grant, &self.site), now);
                has_heard = true;
            }
        }
        self.schedules.iter_mut().flatten().flatten().for_each(|assignment| bridge.take_assignment(&assignment));
        has_heard
    }
}
