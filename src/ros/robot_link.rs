//! One real robot's end of the scheduler's topics, for the driver and the Nav2 adapter.

use std::sync::Arc;
use std::time::{Duration, Instant};

use r2r::Publisher;
use r2r::agv_scheduler::msg::{AgvStatus, StartCommand};

use super::parameters::Kind::Text;
use super::parameters::Parameter;
use super::shell::{Failure, Inbox, Shell};
use super::{convert, qos};
use crate::input::TaskSource;
use crate::model::{Agv, Millis, Point, check_agv_id, topic_name};
use crate::protocol::{Activity, Agent, Pose, Report, Step};
use crate::site::Warehouse;

pub const AGV_ID: Parameter = Parameter::fixed("agv_id", Text(""), "The robot's id.");
pub const ROBOT_NAMESPACE: Parameter =
    Parameter::fixed("robot_namespace", Text(""), "Where the robot's own topics are. Empty: its topic name.");

/// By whichever of the two clocks comes first.
const REPORT_EVERY: Duration = Duration::from_millis(500);

pub struct RobotLink {
    pub agent: Agent,
    pub warehouse: Arc<Warehouse>,
    pub pose: Option<Pose>,
    pub battery: Option<f64>,
    /// Why the robot can do nothing now. It reports an error, and refuses commands.
    pub fault: Option<String>,
    /// When it began its present step.
    step_since: Millis,
    namespace: String,
    commands: Inbox<StartCommand>,
    statuses: Publisher<AgvStatus>,
    last_report: (Report, Instant, Millis),
}

impl RobotLink {
    pub fn new(shell: &mut Shell) -> Result<Self, Failure> {
        let (warehouse, id) = (shell.load_scenario(TaskSource::Ignored)?.warehouse, shell.parameters.text("agv_id"));
        check_agv_id(&id).map_err(|cause| Failure::BadInput(format!("parameter agv_id: {cause}")))?;
        let namespace = Some(shell.parameters.text("robot_namespace"))
            .filter(|given| !given.is_empty())
            .unwrap_or_else(|| topic_name(&id));
        Ok(Self {
            // The pose tells where it starts, which after a restart is not where the scenario says.
            agent: Agent::new(&id, "", rand::random_range(1..u64::MAX)),
            warehouse,
            pose: None,
            battery: None,
            fault: None,
            step_since: Millis::ZERO,
            namespace,
            commands: Inbox::topic(&mut shell.node, &format!("{}/start_command", topic_name(&id)), qos::RELIABLE)?,
            statuses: shell.node.create_publisher("agv_status", qos::RELIABLE)?,
            last_report: (Report::default(), Instant::now(), Millis::ZERO),
        })
    }

    pub fn id(&self) -> &str {
        &self.agent.status().agv_id
    }

    /// Its entry in the scenario, with its place there.
    pub fn listed(&self) -> Option<(usize, &Agv)> {
        self.warehouse.agvs.iter().enumerate().find(|(_, agv)| agv.id == self.id())
    }

    /// The name of one of the robot's own topics, services or actions.
    pub fn own(&self, name: &str) -> String {
        format!("{}/{name}", self.namespace.trim_end_matches('/'))
    }

    pub fn point(&self, location: &str) -> Option<Point> {
        self.warehouse.site.point(self.warehouse.site.locations.get(location)?)
    }

    pub fn take_commands(&mut self) {
        while let Some(command) = self.commands.next() {
            let Some(command) = convert::read_command(command) else { continue };
            let unknown = [&command.pickup, &command.dropoff].into_iter().find(|name| self.point(name).is_none());
            self.agent.obey(
                &command,
                unknown.map(|name| format!("it has no coordinates for {name:?}")).or(self.fault.clone()),
            );
        }
    }

    pub fn advance(&mut self, now: Millis) {
        self.agent.advance();
        self.step_since = now;
    }

    /// Whether the scenario's time for loading or unloading is over, and the window is open.
    pub fn has_waited(&self, now: Millis) -> bool {
        match self.agent.step() {
            Step::Load => now >= self.step_since + self.warehouse.load_time,
            Step::Unload { not_before } => {
                now >= (self.step_since + self.warehouse.unload_time).max(not_before.unwrap_or(now))
            }
            _ => false,
        }
    }

    /// Publishes the status if it has changed, or is due.
    pub fn report(&mut self, shell: &mut Shell) {
        let (now, status) = (shell.now().unwrap_or_default(), self.agent.status());
        self.step_since = self.step_since.min(now);
        let activity = if self.fault.is_some() { Activity::Error } else { status.activity };
        let (gist, (last_gist, at, time)) = (Report { activity, sequence: 0, ..status.clone() }, &self.last_report);
        if gist != *last_gist || at.elapsed() >= REPORT_EVERY || (now - *time).seconds() >= REPORT_EVERY.as_secs_f64() {
            self.last_report = (gist, Instant::now(), now);
            let report = Report { activity, pose: self.pose, battery: self.battery, ..self.agent.report() };
            shell.publish(&self.statuses, &convert::report(report));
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
