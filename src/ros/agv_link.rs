//! One real AGV's end of the scheduler's topics, for the driver and the Nav2 adapter.

use std::sync::Arc;
use std::time::{Duration, Instant};

use r2r::Publisher;
use r2r::agv_scheduler::msg;

use super::inbox::Inbox;
use super::node::{Failure, RosNode};
use super::parameters::Kind::Text;
use super::parameters::Parameter;
use super::site_link::{Needs, SiteLink};
use super::{convert, qos, subscriptions};
use crate::model::{Agv, Millis, Point, check_agv_id, topic_name};
use crate::protocol::{Activity, AgvStatus, BootId, Command, Executor, Load, Pose, STATUS_PERIOD, Step};
use crate::site::{Site, Warehouse};

pub const AGV_ID: Parameter = Parameter::fixed("agv_id", Text(""), "The robot's id.");
pub const ROBOT_NAMESPACE: Parameter =
    Parameter::fixed("robot_namespace", Text(""), "Where the robot's own topics are. Empty: its topic name.");

/// A status goes out at least this often, in real time and in ROS time.
const REPORT_EVERY: Duration = Duration::from_millis(STATUS_PERIOD.0 as u64 / 2);

/// Why an AGV can do nothing now. It reports that, and refuses commands.
#[derive(Clone, PartialEq)]
pub enum Outage {
    /// Something is broken.
    Error(String),
    /// Somebody has stopped the AGV or taken it over, or it is still starting.
    Pause(String),
}

impl Outage {
    pub fn reason(&self) -> &str {
        let (Self::Error(reason) | Self::Pause(reason)) = self;
        reason
    }
}

pub struct AgvLink {
    pub executor: Executor,
    pub warehouse: Arc<Warehouse>,
    pub pose: Option<Pose>,
    pub battery: Option<f64>,
    pub outage: Option<Outage>,
    /// If it is set, commands for any other level are refused.
    pub only_level: Option<u32>,
    /// When it began its present step.
    step_since: Millis,
    namespace: String,
    site: SiteLink,
    commands: Inbox<Command>,
    statuses: Publisher<msg::AgvStatus>,
    /// The last published status, without what changes all the time, and when it went out on both clocks.
    last_status: AgvStatus,
    published_at: (Instant, Millis),
}

impl AgvLink {
    pub fn new(ros: &mut RosNode, needs: Needs) -> Result<Self, Failure> {
        let warehouse = ros.load_warehouse()?;
        let id = ros.parameters.text("agv_id");
        check_agv_id(&id).map_err(|cause| Failure::BadInput(format!("parameter agv_id: {cause}")))?;
        let namespace = ros.parameters.text_unless_empty("robot_namespace").unwrap_or_else(|| topic_name(&id));
        Ok(Self {
            // It names no location at first. After a restart it is not where the scenario says, so its pose must tell.
            executor: Executor::new(id.as_str().into(), BootId(rand::random())),
            site: SiteLink::new(ros, warehouse.clone(), needs)?,
            warehouse,
            pose: None,
            battery: None,
            outage: None,
            only_level: None,
            step_since: Millis::ZERO,
            namespace,
            commands: subscriptions::commands(&mut ros.node, &id)?,
            statuses: ros.node.create_publisher("agv_status", qos::RELIABLE)?,
            last_status: AgvStatus::default(),
            published_at: (Instant::now(), Millis::ZERO),
        })
    }

    pub fn id(&self) -> &str {
        &self.executor.status().agv_id
    }

    /// Its entry in the scenario, with its place there.
    pub fn listed(&self) -> Option<(usize, &Agv)> {
        self.warehouse.agvs.iter().enumerate().find(|(_, agv)| agv.id == self.id())
    }

    /// The site of `warehouse`, as this AGV may drive it with the load that it has now.
    pub fn as_driven<'a>(&self, warehouse: &'a Warehouse) -> &'a Site {
        let vehicle_type = self.listed().map(|(_, agv)| agv.vehicle_type).unwrap_or_default();
        warehouse.site.of_type(vehicle_type).with_load(self.executor.status().load == Load::Shelf)
    }

    /// The name of one of the AGV's own topics, services or actions.
    pub fn own(&self, name: &str) -> String {
        format!("{}/{name}", self.namespace.trim_end_matches('/'))
    }

    /// Takes the commands, and a site that has changed.
    pub fn listen(&mut self, ros: &mut RosNode) {
        if let Some(warehouse) = self.site.poll(ros) {
            self.warehouse = warehouse;
        }
        while let Some(command) = self.commands.next() {
            let obstacle = self.executor.locations_needed(&command).into_iter().find_map(|name| self.obstacle_to(name));
            let outage = self.outage.as_ref().map(Outage::reason).or(self.site.fault()).map(String::from);
            self.executor.handle_command(&command, obstacle.or(outage));
        }
    }

    /// Why the AGV can never drive to a location, if that is so.
    fn obstacle_to(&self, name: &str) -> Option<String> {
        let site = &self.warehouse.site;
        let Some(location) = site.locations.get(name).filter(|&location| site.point(location).is_some()) else {
            return Some(format!("it has no coordinates for {name:?}"));
        };
        let is_on_other_level = self.only_level.is_some_and(|level| level != site.level(location));
        is_on_other_level.then(|| format!("{name:?} is on another level, and the robot cannot take a lift"))
    }

    pub fn advance(&mut self, now: Millis) {
        self.executor.advance();
        self.step_since = now;
    }

    /// Whether the scenario's time for loading or unloading is over, and the window is open.
    pub fn has_waited(&self, now: Millis) -> bool {
        match self.executor.step() {
            Step::Load => now >= self.step_since + self.warehouse.load_time,
            Step::Unload { not_before } => {
                now >= (self.step_since + self.warehouse.unload_time).max(not_before.unwrap_or(now))
            }
            _ => false,
        }
    }

    /// Publishes the status if it has changed, or is due.
    pub fn publish_status(&mut self, ros: &mut RosNode) {
        let now = ros.now().unwrap_or_default();
        self.step_since = self.step_since.min(now);
        let mut status = AgvStatus { sequence: 0, ..self.executor.status().clone() };
        if let Some(outage) = &self.outage {
            status.activity = if matches!(outage, Outage::Error(_)) { Activity::Error } else { Activity::Paused };
            status.reason = outage.reason().into();
        }
        let (real_time, ros_time) = self.published_at;
        let is_due = real_time.elapsed() >= REPORT_EVERY || (now - ros_time).seconds() >= REPORT_EVERY.as_secs_f64();
        if is_due || status != self.last_status {
            self.last_status = status.clone();
            self.published_at = (Instant::now(), now);
            let sequence = self.executor.next_status().sequence;
            let status = AgvStatus { pose: self.pose, battery: self.battery, sequence, ..status };
            ros.publish(&self.statuses, &convert::agv_status(status));
        }
    }
}

pub fn read_pose(pose: &r2r::geometry_msgs::msg::Pose) -> Option<Pose> {
    let turn = &pose.orientation;
    let yaw = (2.0 * (turn.w * turn.z + turn.x * turn.y)).atan2(1.0 - 2.0 * (turn.y * turn.y + turn.z * turn.z));
    (pose.position.x + pose.position.y + yaw)
        .is_finite()
        .then_some(Pose { point: Point { x: pose.position.x, y: pose.position.y }, yaw })
}
