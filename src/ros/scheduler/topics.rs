//! The topics on which the scheduler answers clients and commands AGVs.

use r2r::Publisher;
use r2r::agv_scheduler::msg;
use rustc_hash::FxHashMap;

use crate::model::{AgvId, topic_name};
use crate::protocol::{Assignment, Command, EquipmentState, TaskStatus};
use crate::ros::node::RosNode;
use crate::ros::outlet::{Outlet, Writer};
use crate::ros::{convert, convert_equipment, qos};
use crate::site::Warehouse;

struct AgvTopics {
    assignment: Outlet<msg::Assignment>,
    /// It is written at once, so that a command waits for no other thread.
    command: Publisher<msg::StartCommand>,
}

impl AgvTopics {
    fn new(ros: &mut RosNode, agv: &AgvId) -> r2r::Result<Self> {
        let name = topic_name(agv);
        Ok(Self {
            assignment: ros.outlet(&format!("{name}/assignment"), qos::LATCHED, Writer::Assignments)?,
            command: ros.node.create_publisher(&format!("{name}/start_command"), qos::RELIABLE)?,
        })
    }
}

pub struct Topics {
    task_status: Outlet<msg::TaskStatus>,
    equipment: Outlet<msg::EquipmentState>,
    agvs: FxHashMap<AgvId, AgvTopics>,
    /// Of AGVs that have left. Each is closed once its last assignment is written.
    unused: Vec<Outlet<msg::Assignment>>,
}

impl Topics {
    pub fn new(ros: &mut RosNode, warehouse: &Warehouse) -> r2r::Result<Self> {
        let agvs = warehouse.agvs.iter().map(|agv| Ok((agv.id.clone(), AgvTopics::new(ros, &agv.id)?)));
        let agvs = agvs.collect::<r2r::Result<_>>()?;
        Ok(Self {
            task_status: ros.outlet("task_status", qos::DEEP, Writer::Statuses)?,
            equipment: ros.outlet("equipment_state", qos::NEWEST, Writer::Equipment)?,
            agvs,
            unused: Vec::new(),
        })
    }

    pub fn status_subscribers(&self) -> usize {
        self.task_status.subscribers()
    }

    pub fn publish_status(&self, status: TaskStatus) {
        self.task_status.send_made_by(|| convert::task_status(status));
    }

    pub fn publish_equipment(&self, state: EquipmentState) {
        self.equipment.send_made_by(|| convert_equipment::state(state));
    }

    pub fn publish_command(&mut self, ros: &mut RosNode, command: Command) {
        if let Some(topics) = self.of_agv(ros, &command.agv_id) {
            ros.publish(&topics.command, &convert::command(command));
        }
    }

    pub fn publish_assignment(&mut self, ros: &mut RosNode, assignment: Assignment) {
        if let Some(topics) = self.of_agv(ros, &assignment.agv_id) {
            topics.assignment.send_made_by(|| convert::assignment(assignment));
        }
    }

    pub fn remove_agv(&mut self, ros: &mut RosNode, agv: &AgvId) {
        if let Some(topics) = self.agvs.remove(agv) {
            self.unused.push(topics.assignment);
            ros.node.destroy_publisher(topics.command);
        }
    }

    pub fn close_unused(&mut self, ros: &mut RosNode) {
        self.unused.extract_if(.., |outlet| outlet.is_idle()).for_each(|outlet| outlet.close(&mut ros.node));
    }

    /// An AGV that has joined gets its topics when they are first needed.
    fn of_agv(&mut self, ros: &mut RosNode, agv: &AgvId) -> Option<&AgvTopics> {
        if !self.agvs.contains_key(agv) {
            match AgvTopics::new(ros, agv) {
                Ok(topics) => _ = self.agvs.insert(agv.clone(), topics),
                Err(cause) => ros.log.error(&format!("the topics of AGV {agv:?} cannot be made: {cause}")),
            }
        }
        self.agvs.get(agv)
    }
}
