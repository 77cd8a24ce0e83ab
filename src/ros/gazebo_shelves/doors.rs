//! Stands between the scheduler and the doors in Gazebo.

use r2r::agv_scheduler::msg;
use r2r::nav_msgs::msg::Odometry;
use r2r::std_msgs::msg::Float64;
use r2r::{Node, Publisher};

use crate::gazebo::DoorControl;
use crate::protocol::{AgvStatus, EquipmentState};
use crate::ros::inbox::Inbox;
use crate::ros::node::RosNode;
use crate::ros::{convert_equipment, qos, subscriptions};

struct Wired<'a> {
    control: DoorControl<'a>,
    odometry: Inbox<Odometry>,
    slide: Publisher<Float64>,
}

pub struct Doors<'a> {
    all: Vec<Wired<'a>>,
    states: Inbox<EquipmentState>,
    reports: Publisher<msg::DeviceReport>,
}

impl<'a> Doors<'a> {
    pub fn new(node: &mut Node, controls: Vec<DoorControl<'a>>) -> r2r::Result<Self> {
        let mut all = Vec::new();
        for control in controls {
            let namespace = control.namespace();
            let odometry = Inbox::topic(node, &format!("{namespace}/odom"), qos::SENSOR)?;
            let slide = node.create_publisher(&format!("{namespace}/slide"), qos::RELIABLE)?;
            all.push(Wired { control, odometry, slide });
        }
        let reports = node.create_publisher("device_report", qos::STATUS_OUT)?;
        Ok(Self { all, states: subscriptions::equipment_states(node)?, reports })
    }

    pub fn take_status(&mut self, status: &AgvStatus) {
        self.all.iter_mut().for_each(|door| door.control.take_status(status));
    }

    /// Call this after each spin.
    pub fn serve(&mut self, ros: &mut RosNode) {
        let state = self.states.by_ref().last();
        for Wired { control, odometry, slide } in &mut self.all {
            state.iter().for_each(|state| control.take_state(state));
            let Some((odometry, now)) = odometry.last().zip(ros.now()) else { continue };
            // It is repeated with each position, as Gazebo may have missed it or been reset.
            ros.publish(slide, &Float64 { data: control.slide() });
            if let Some(report) = control.take_height(odometry.pose.pose.position.z, now) {
                ros.publish(&self.reports, &convert_equipment::report(report));
            }
        }
    }
}
