//! The simulated AGVs, with or without traffic. They are known by their place in the scenario's list.

use std::sync::Arc;

use r2r::agv_scheduler::msg;

use crate::model::{Millis, topic_name};
use crate::protocol::{AgvStatus, BootId, Command};
use crate::ros::inbox::Inbox;
use crate::ros::node::{Failure, RosNode};
use crate::ros::site_link::SiteLink;
use crate::ros::{convert, qos};
use crate::sim::{ControlledFleet, Fleet, SimulatedAgv, TimedStep};
use crate::site::Warehouse;

pub enum Agvs {
    /// They take up no room.
    Unhindered(Vec<SimulatedAgv>),
    /// They have a traffic control of their own, which plans ahead by their assignments.
    Controlled { fleet: Box<ControlledFleet<'static>>, assignments: Vec<Inbox<msg::Assignment>> },
}

impl Agvs {
    pub fn new(ros: &mut RosNode, warehouse: &Arc<Warehouse>) -> Result<Self, Failure> {
        let slowdown = ros.parameters.number("slowdown");
        let boot_id = BootId(rand::random());
        if !(ros.parameters.flag("traffic") && ros.parameters.flag("simulate_agvs")) {
            let simulated = |agv| SimulatedAgv::new(agv, warehouse.clone(), slowdown, boot_id);
            return Ok(Self::Unhindered(warehouse.agvs.iter().map(simulated).collect()));
        }
        let fleet = ControlledFleet::new(warehouse, slowdown, boot_id, None, &())?;
        let topics = warehouse.agvs.iter().map(|agv| format!("{}/assignment", topic_name(&agv.id)));
        let assignments = topics.map(|topic| Inbox::topic(&mut ros.node, &topic, qos::LATCHED));
        Ok(Self::Controlled { fleet: Box::new(fleet), assignments: assignments.collect::<r2r::Result<_>>()? })
    }

    pub fn follow_site(&mut self, ros: &mut RosNode, site: &mut SiteLink, now: Millis) {
        match (self, site.poll(ros)) {
            (Self::Unhindered(agvs), Some(warehouse)) => {
                agvs.iter_mut().for_each(|agv| agv.change_site(&warehouse, now))
            }
            (Self::Unhindered(_), None) => {}
            (Self::Controlled { fleet, .. }, Some(warehouse)) => {
                if let Err(cause) = fleet.change_site(&warehouse, rand::random_range(1..u64::MAX), now) {
                    ros.log.error(&format!("the simulated AGVs keep their old scenario: {cause}"));
                }
                fleet.set_closures(site.closures());
            }
            (Self::Controlled { fleet, .. }, None) => fleet.set_closures(site.closures()),
        }
    }

    /// Lets the time pass up to `now`, and gives the steps that have ended. Call it after each spin.
    pub fn advance(&mut self, now: Millis) -> Vec<(usize, TimedStep)> {
        let mut steps = Vec::new();
        match self {
            Self::Unhindered(agvs) => {
                for (index, agv) in agvs.iter_mut().enumerate() {
                    steps.extend(std::iter::from_fn(|| Some((index, agv.advance(now)?))));
                }
            }
            Self::Controlled { fleet, assignments } => {
                for assignment in assignments.iter_mut().flatten() {
                    fleet.take_assignment(&convert::read_assignment(assignment));
                }
                while fleet.next_event() <= now {
                    steps.extend(fleet.advance(fleet.next_event()).into_iter().map(|news| (news.agv, news.step)));
                }
            }
        }
        steps
    }

    pub fn handle_command(&mut self, agv: usize, command: &Command, now: Millis) {
        match self {
            Self::Unhindered(agvs) => agvs[agv].handle_command(command, now),
            Self::Controlled { fleet, .. } => fleet.handle_command(agv, command, now),
        }
    }

    pub fn next_status(&mut self, agv: usize, now: Millis) -> AgvStatus {
        match self {
            Self::Unhindered(agvs) => AgvStatus { pose: agvs[agv].pose(now), ..agvs[agv].next_status(now) },
            Self::Controlled { fleet, .. } => fleet.status(agv, now),
        }
    }
}
