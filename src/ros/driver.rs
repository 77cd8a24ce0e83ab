//! Drives any base that has `odom` and `cmd_vel`, on the ways that the traffic node grants.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use r2r::Publisher;
use r2r::geometry_msgs::msg::{Twist, TwistStamped};
use r2r::nav_msgs::msg::Odometry;

use super::agv_link::{AGV_ID, AgvLink, ROBOT_NAMESPACE, read_pose};
use super::inbox::Inbox;
use super::node::{Failure, RosNode};
use super::parameters::Kind::{Choice, Flag, Number};
use super::parameters::{Parameter, SCENARIO};
use super::site_link::Needs;
use super::way_link::WayLink;
use super::{convert, qos};
use crate::model::{Millis, Point};
use crate::protocol::{Pose, Step};
use crate::traffic::{PathFollower, Refusal, Velocity, spawns};

const PARAMETERS: [Parameter; 9] = [
    SCENARIO,
    AGV_ID,
    ROBOT_NAMESPACE,
    Parameter::fixed(
        "use_traffic",
        Flag(true),
        "Drive only where the traffic node allows. False: take the shortest path.",
    ),
    Parameter::fixed(
        "odom_origin",
        Choice(&["spawn", "map"]),
        "Whether odometry counts from the AGV's starting spot, facing along x, or is in the map frame.",
    ),
    Parameter::fixed(
        "odom_timeout",
        Number { default: 0.5, least: 0.01, most: 60.0 },
        "Seconds without odometry after which the robot is stopped.",
    ),
    Parameter::fixed("stamped_cmd_vel", Flag(false), "Publish TwistStamped in place of Twist."),
    Parameter::fixed(
        "turn_rate",
        Number { default: 1.5, least: 0.01, most: 20.0 },
        "Radians a second. If not set: the scenario's turn_speed, if it has one.",
    ),
    Parameter::fixed(
        "acceleration",
        Number { default: 1.0, least: 0.01, most: 20.0 },
        "Metres a second, per second. If not set: the scenario's acceleration, if it has one.",
    ),
];

const TICK: Duration = Duration::from_millis(50);
/// A simulation that has stopped takes its clock with it, so odometry also goes stale in real time.
const LONGEST_REAL_SILENCE: Duration = Duration::from_secs(2);

/// Runs the node, and gives its exit code.
pub fn main() -> ExitCode {
    RosNode::run("agv_driver", &PARAMETERS, |ros| {
        let mut driver = Driver::new(ros)?;
        while ros.is_running() {
            ros.spin(TICK);
            driver.tick(ros);
        }
        driver.command(ros, Velocity::default());
        // The stop command is sent in the background, and would be lost if the process ended at once.
        std::thread::sleep(2 * TICK);
        Ok(ExitCode::SUCCESS)
    })
}

enum CmdVel {
    Plain(Publisher<Twist>),
    Stamped(Publisher<TwistStamped>),
}

struct Driver {
    link: AgvLink,
    follower: PathFollower,
    odometry: Inbox<Odometry>,
    cmd_vel: CmdVel,
    traffic: Option<WayLink>,
    origin: Point,
    /// When the last odometry came, on both clocks.
    odometry_at: Option<(Millis, Instant)>,
    /// Without traffic control: the location that the follower's waypoints lead to.
    leads_to: Option<String>,
    commanded_at: Instant,
}

impl Driver {
    fn new(ros: &mut RosNode) -> Result<Self, Failure> {
        let link = AgvLink::new(ros, if ros.parameters.flag("use_traffic") { Needs::OnlyPlaces } else { Needs::Ways })?;
        let motion = link.warehouse.site.motion;
        let parameters = &mut ros.parameters;
        parameters.prefer("turn_rate", motion.turn_speed);
        parameters.prefer("acceleration", motion.acceleration);
        let (number, agv) =
            link.listed().ok_or_else(|| Failure::BadInput(format!("the scenario lists no AGV {:?}", link.id())))?;
        let spawn = || spawns(&link.warehouse).map(|spawns| spawns[number]);
        let at_location =
            |cause: Refusal| link.warehouse.site.point(agv.at).ok_or(Failure::BadInput(cause.to_string()));
        let origin =
            if parameters.text("odom_origin") == "map" { Point::default() } else { spawn().or_else(at_location)? };
        let top = Velocity {
            forward: link.warehouse.site.speed / agv.pace.factor(),
            turning: parameters.number("turn_rate"),
        };
        let follower = PathFollower::new(top, parameters.number("acceleration"));
        let node = &mut ros.node;
        let cmd_vel = match parameters.flag("stamped_cmd_vel") {
            true => CmdVel::Stamped(node.create_publisher(&link.own("cmd_vel"), qos::RELIABLE)?),
            false => CmdVel::Plain(node.create_publisher(&link.own("cmd_vel"), qos::RELIABLE)?),
        };
        let traffic = parameters.flag("use_traffic").then(|| WayLink::new(node, link.id())).transpose()?;
        let odometry = Inbox::topic(node, &link.own("odom"), qos::SENSOR)?;
        Ok(Self {
            link,
            follower,
            odometry,
            cmd_vel,
            traffic,
            origin,
            odometry_at: None,
            leads_to: None,
            commanded_at: Instant::now(),
        })
    }

    fn tick(&mut self, ros: &mut RosNode) {
        let now = ros.now().unwrap_or_default();
        let seconds_since_odometry = self.read_odometry(ros, now);
        self.link.listen(ros);
        let step = self.link.executor.step();
        let goal = self.goal();
        match &mut self.traffic {
            Some(traffic) => traffic.take_grants(&mut self.follower),
            None => self.take_shortest_path(goal.as_deref()),
        }
        let may_move = self.link.fault.is_none() && matches!(step, Step::Rest | Step::Drive { .. });
        let velocity = match (self.link.pose.filter(|_| may_move), seconds_since_odometry) {
            (Some(pose), Some(seconds)) => Some(self.follower.steer(pose, seconds)),
            (Some(_), None) => None,
            (None, _) => Some(self.follower.halt())
                .filter(|_| seconds_since_odometry.is_some() || self.commanded_at.elapsed() >= TICK),
        };
        velocity.into_iter().for_each(|velocity| self.command(ros, velocity));
        let ends_at = self.traffic.as_ref().map_or(self.leads_to.as_deref(), WayLink::ends_at);
        let has_arrived = matches!(step, Step::Drive { .. }) && ends_at == goal.as_deref() && self.follower.is_at_end();
        // The driver knows no battery, so a charging step is done at once.
        let is_step_done = has_arrived || self.link.has_waited(now) || matches!(step, Step::Charge { .. });
        if is_step_done && self.link.fault.is_none() {
            self.link.advance(now);
        }
        let Some(pose) = self.link.pose else { return };
        self.link.publish_status(ros);
        let goal = self.goal();
        if let Some(traffic) = &mut self.traffic {
            traffic.ask(ros, pose.point, goal.as_deref(), &self.follower);
        }
    }

    /// Where the AGV must drive to, or stand undisturbed.
    fn goal(&self) -> Option<String> {
        match self.link.executor.step() {
            Step::Rest => None,
            Step::Drive { to } => Some(to),
            _ => self.link.executor.status().location.clone(),
        }
    }

    /// If new odometry has come, this gives the seconds since the one before.
    fn read_odometry(&mut self, ros: &mut RosNode, now: Millis) -> Option<f64> {
        let before = self.odometry_at.map(|(time, _)| time);
        let pose = self.odometry.by_ref().last().and_then(|odometry| read_pose(&odometry.pose.pose));
        if let Some(Pose { point, yaw }) = pose {
            self.link.pose =
                Some(Pose { point: Point { x: self.origin.x + point.x, y: self.origin.y + point.y }, yaw });
            self.odometry_at = Some((now, Instant::now()));
        }
        let timeout = ros.parameters.seconds("odom_timeout");
        let is_stale = self.odometry_at.is_none_or(|(time, at)| {
            now - time > timeout || at.elapsed() > LONGEST_REAL_SILENCE.max(Duration::from_millis(timeout.0 as u64))
        });
        if is_stale && self.link.fault.is_none() && self.link.pose.is_some() {
            ros.log.warn("odometry has gone stale, so the robot is stopped");
        }
        self.link.fault = is_stale.then(|| "its odometry is stale".into());
        pose.map(|_| (now - before.unwrap_or(now)).seconds().clamp(0.0, 0.2))
    }

    /// If the goal changes on the way, the AGV first drives to the end of its path, as paths begin at locations.
    /// It waits while closures leave no way.
    fn take_shortest_path(&mut self, goal: Option<&str>) {
        let site = &self.link.warehouse.site;
        let needs_path = self.leads_to.as_deref() != goal && self.follower.is_at_end();
        let to = goal.filter(|_| needs_path).and_then(|goal| site.locations.get(goal));
        let from = to.and_then(|_| site.nearest(self.link.pose?.point));
        if let Some((from, to)) = from.zip(to).filter(|&(from, to)| site.travel.reaches(from, to)) {
            self.follower.restart(0);
            self.follower.extend(0, site.path(from, to));
            self.leads_to = goal.map(String::from);
        }
    }

    fn command(&mut self, ros: &mut RosNode, velocity: Velocity) {
        let mut twist = Twist::default();
        twist.linear.x = velocity.forward;
        twist.angular.z = velocity.turning;
        self.commanded_at = Instant::now();
        match &self.cmd_vel {
            CmdVel::Plain(publisher) => ros.publish(publisher, &twist),
            CmdVel::Stamped(publisher) => {
                let mut stamped = TwistStamped { twist, ..TwistStamped::default() };
                stamped.header.stamp = convert::time(ros.now().unwrap_or_default());
                ros.publish(publisher, &stamped);
            }
        }
    }
}
