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
use crate::model::{Agv, Millis, Point, Position, check_agv_id, topic_name};
use crate::protocol::{
    Activity, AgvStatus, BootId, Command, DeviceClient, EquipmentState, Executor, FleetMode, Load, Pose, STATUS_PERIOD,
    Step,
};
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
    /// Of the pose. `None` while it is not known.
    pub level: Option<u32>,
    /// When it began its present step.
    step_since: Millis,
    namespace: String,
    site: SiteLink,
    commands: Inbox<Command>,
    equipment_states: Inbox<EquipmentState>,
    stations: DeviceClient,
    statuses: Publisher<msg::AgvStatus>,
    /// The last published status, without what changes all the time, and when it went out on both clocks.
    last_status: AgvStatus,
    published_at: (Instant, Millis),
}

impl AgvLink {
    pub fn new(ros: &mut RosNode, needs: impl FnOnce(&Warehouse) -> Needs) -> Result<Self, Failure> {
        let warehouse = ros.load_warehouse()?;
        let id = ros.parameters.text("agv_id");
        check_agv_id(&id).map_err(|cause| Failure::BadInput(format!("parameter agv_id: {cause}")))?;
        let namespace = ros.parameters.text_unless_empty("robot_namespace").unwrap_or_else(|| topic_name(&id));
        Ok(Self {
            // It names no location at first. After a restart it is not where the scenario says, so its pose must tell.
            executor: Executor::new(id.as_str().into(), BootId(rand::random())),
            site: SiteLink::new(ros, warehouse.clone(), needs(&warehouse))?,
            warehouse,
            pose: None,
            battery: None,
            outage: None,
            level: None,
            step_since: Millis::ZERO,
            namespace,
            commands: subscriptions::commands(&mut ros.node, &id)?,
            equipment_states: subscriptions::equipment_states(&mut ros.node)?,
            stations: DeviceClient::new(rand::random()),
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

    /// Its top speed, in metres a second.
    pub fn speed(&self) -> f64 {
        self.warehouse.site.speed / self.listed().map_or(self.warehouse.default_pace, |(_, agv)| agv.pace).factor()
    }

    /// The site of `warehouse`, as this AGV may drive it.
    pub fn own_type<'a>(&self, warehouse: &'a Warehouse) -> &'a Site {
        warehouse.site.of_type(self.listed().map(|(_, agv)| agv.vehicle_type).unwrap_or_default())
    }

    /// The same, with the load that it has now.
    pub fn as_driven<'a>(&self, warehouse: &'a Warehouse) -> &'a Site {
        self.own_type(warehouse).with_load(self.executor.status().load == Load::Shelf)
    }

    pub fn position(&self) -> Option<Position> {
        Some(Position { point: self.pose?.point, level: self.level? })
    }

    /// As messages have it.
    pub fn level_label(&self) -> Option<String> {
        self.warehouse.site.level_label(self.level?)
    }

    /// Its position, or while its level is not known, one on each.
    fn possible_positions(&self) -> impl Iterator<Item = Position> {
        let all = || 0..self.warehouse.site.lanes().map_or(1, |lanes| lanes.levels());
        let levels = self.level.map_or_else(all, |level| level..level + 1);
        levels.filter_map(|level| Some(Position { point: self.pose?.point, level }))
    }

    pub fn is_in_doorway(&self) -> bool {
        self.possible_positions().any(|position| self.warehouse.is_in_doorway(position))
    }

    /// The names of the doors that must stay open for it where it is.
    pub fn doors_under(&self) -> Vec<String> {
        let Warehouse { site, robot_radius, .. } = &*self.warehouse;
        self.possible_positions().flat_map(|position| site.doors_under(position, *robot_radius)).collect()
    }

    pub fn mode(&self) -> FleetMode {
        self.site.mode()
    }

    /// Whether the fleet is on hold, or may be for all that the AGV has heard, and the AGV may stand where it is.
    pub fn must_stop(&self) -> bool {
        let has_heard_nothing = !self.site.has_heard() && self.executor.status().command_id.is_none();
        (self.mode() == FleetMode::Hold || has_heard_nothing) && !self.is_in_doorway()
    }

    /// Whether an AGV that has arrived may `advance`. It begins nothing on hold, nor before its station is ready.
    pub fn may_end_drive(&self, now: Millis) -> bool {
        self.mode() != FleetMode::Hold && self.executor.may_transfer(&self.stations, &self.warehouse, now)
    }

    /// The name of one of the AGV's own topics, services or actions.
    pub fn own(&self, name: &str) -> String {
        format!("{}/{name}", self.namespace.trim_end_matches('/'))
    }

    /// Takes the site, the fleet's mode, the stations' answers and the commands. It refuses a command for which
    /// `obstacle` gives a reason.
    pub fn listen(&mut self, ros: &mut RosNode, obstacle: impl Fn(&Self, &Command) -> Option<String>) {
        let now = ros.now().unwrap_or_default();
        if let Some(warehouse) = self.site.poll(ros) {
            self.level = self.level_label().and_then(|name| warehouse.site.level_named(&name));
            self.warehouse = warehouse;
        }
        self.level = self.level.or_else(|| self.warehouse.site.only_level_at(self.pose?.point));
        if let Some(state) = self.equipment_states.by_ref().last() {
            self.stations.take_state(state, now);
        }
        while let Some(command) = self.commands.next() {
            if self.executor.is_new(&command) {
                let outage = self.outage.as_ref().map(Outage::reason).or(self.site.fault()).map(String::from);
                let refusal = self.unknown_place(&command).or_else(|| obstacle(self, &command)).or(outage);
                self.executor.handle_command(&command, refusal);
            }
        }
        if self.mode() == FleetMode::Evacuate {
            let place = self.site.evacuation().get(&self.executor.status().agv_id);
            self.executor.evacuate(place.map(String::as_str), now);
        } else {
            self.executor.end_evacuation();
        }
    }

    fn unknown_place(&self, command: &Command) -> Option<String> {
        let site = &self.warehouse.site;
        let is_unknown = |name: &&str| site.locations.get(name).and_then(|location| site.point(location)).is_none();
        let name = self.executor.locations_needed(command).into_iter().find(is_unknown)?;
        Some(format!("it has no coordinates for {name:?}"))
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
        let mut status = AgvStatus { sequence: 0, level: self.level_label(), ..self.executor.status().clone() };
        if let Some(outage) = &self.outage {
            status.activity = if matches!(outage, Outage::Error(_)) { Activity::Error } else { Activity::Paused };
            status.reason = outage.reason().into();
        }
        let (real_time, ros_time) = self.published_at;
        let is_due = real_time.elapsed() >= REPORT_EVERY || (now - ros_time).seconds() >= REPORT_EVERY.as_secs_f64();
        if is_due || status != self.last_status {
            self.last_status = status.clone();
            self.published_at = (Instant::now(), now);
            let AgvStatus { sequence, can_wait, .. } = self.executor.next_status();
            let status = AgvStatus { pose: self.pose, battery: self.battery, sequence, can_wait, ..status };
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
