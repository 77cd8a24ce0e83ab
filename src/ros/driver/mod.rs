//! Drives any base that has `odom` and `cmd_vel`, on the ways that the traffic node grants.

mod cmd_vel;
mod odometer;
mod own_way;

use std::process::ExitCode;
use std::time::Duration;

use cmd_vel::CmdVel;
use odometer::{Freshness, Odometer, Reading};
use own_way::OwnWay;

use super::agv_link::{AGV_ID, AgvLink, Outage, ROBOT_NAMESPACE};
use super::node::{Failure, RosNode};
use super::parameters::Kind::{Choice, Flag, Number};
use super::parameters::{Parameter, SCENARIO};
use super::site_link::Needs;
use super::way_link::WayLink;
use crate::model::{Millis, Point, Position};
use crate::protocol::Step;
use crate::roadmap::Resource;
use crate::site::Site;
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
    Parameter::fixed(
        "stamped_cmd_vel",
        Flag(false),
        "Publish TwistStamped in place of Twist. If not set: whichever the base takes.",
    ),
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

/// Runs the node, and gives its exit code.
pub fn main() -> ExitCode {
    RosNode::run("agv_driver", &PARAMETERS, |ros| {
        let mut driver = Driver::new(ros)?;
        while ros.is_running() {
            ros.spin(TICK);
            driver.tick(ros)?;
        }
        driver.cmd_vel.send(ros, Velocity::default());
        // The stop command is sent in the background, and would be lost if the process ended at once.
        std::thread::sleep(2 * TICK);
        Ok(ExitCode::SUCCESS)
    })
}

struct Driver {
    link: AgvLink,
    follower: PathFollower,
    odometer: Odometer,
    freshness: Freshness,
    cmd_vel: CmdVel,
    traffic: Option<WayLink>,
    /// Only without traffic control.
    own_way: OwnWay,
}

impl Driver {
    fn new(ros: &mut RosNode) -> Result<Self, Failure> {
        let uses_traffic = ros.parameters.flag("use_traffic");
        let link = AgvLink::new(ros, |_| if uses_traffic { Needs::OnlyPlaces } else { Needs::Ways })?;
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
        let top = Velocity { forward: link.speed(), turning: parameters.number("turn_rate") };
        let follower = PathFollower::new(top, parameters.number("acceleration"));
        Ok(Self {
            odometer: Odometer::new(ros, &link.own("odom"), origin, top.forward)?,
            freshness: Freshness::Stale,
            cmd_vel: CmdVel::new(ros, link.own("cmd_vel"))?,
            traffic: uses_traffic.then(|| WayLink::new(&mut ros.node, link.id())).transpose()?,
            link,
            follower,
            own_way: OwnWay::default(),
        })
    }

    fn tick(&mut self, ros: &mut RosNode) -> Result<(), Failure> {
        let now = ros.now().unwrap_or_default();
        let reading = self.read_odometry(ros, now);
        let is_fresh = self.freshness == Freshness::Fresh;
        self.cmd_vel.match_subscriber(ros, is_fresh)?;
        self.note_outage(ros);
        self.link.listen(ros, |_, _| None);
        let step = self.link.executor.step();
        let goal = self.goal();
        match &mut self.traffic {
            Some(traffic) => {
                self.follower.set_cabins(cabins(&self.link.warehouse.site));
                traffic.take_grants(&mut self.follower, &self.link.warehouse.site, now);
            }
            None => self.own_way.lead_to(goal.as_deref(), &mut self.follower, &self.link),
        }
        let may_move = is_fresh && self.link.outage.is_none() && matches!(step, Step::Rest | Step::Drive { .. });
        if let Some(reading) = reading.as_ref().filter(|_| may_move) {
            let velocity = self.steer(reading, goal.as_deref());
            self.cmd_vel.send(ros, velocity);
        } else if !may_move && (reading.is_some() || self.cmd_vel.silent_for() >= TICK) {
            self.cmd_vel.send(ros, self.follower.halt());
        }
        let ends_at = self.traffic.as_ref().map_or(self.own_way.ends_at(), WayLink::ends_at);
        let has_arrived = matches!(step, Step::Drive { .. }) && ends_at == goal.as_deref() && self.follower.is_at_end();
        // The driver knows no battery, so a charging step is done at once.
        let is_step_done = has_arrived && self.link.may_end_drive(now)
            || self.link.has_waited(now)
            || matches!(step, Step::Charge { .. });
        if is_step_done && is_fresh {
            self.link.advance(now);
        }
        let Some(pose) = self.link.pose else { return Ok(()) };
        self.link.publish_status(ros);
        let goal = self.goal();
        if let Some(traffic) = &mut self.traffic {
            traffic.ask(ros, pose.point, self.link.level_label(), goal.as_deref(), &self.follower);
        }
        Ok(())
    }

    /// An AGV that is to stop first drives out of a doorway. Its level is that of the last waypoint.
    fn steer(&mut self, &Reading { pose, seconds, .. }: &Reading, goal: Option<&str>) -> Velocity {
        let is_outdated = self.traffic.is_none() && self.own_way.is_outdated(goal, &self.follower);
        let velocity = match self.link.must_stop() || is_outdated && !self.link.is_in_doorway() {
            true => self.follower.brake(pose, seconds),
            false => self.follower.steer(pose, seconds),
        };
        self.link.level = self.follower.take_level().or(self.link.level);
        velocity
    }

    /// The driver asks no device for anything. Only traffic control does, and that calls no automatic lift.
    fn note_outage(&mut self, ros: &mut RosNode) {
        let obstacle = |device: &Resource| match &device.name {
            name if device.is_lift() && device.is_automatic => {
                Some(format!("the driver cannot call the lift {name:?}, which the scenario says is automatic"))
            }
            name if device.is_driven() && self.traffic.is_none() => {
                Some(format!("only traffic control can ask {name:?} to open, so use_traffic must be true on this site"))
            }
            _ => None,
        };
        let obstacle = self.link.warehouse.site.resources.devices().find_map(obstacle);
        if let Some(reason) =
            obstacle.as_deref().filter(|&reason| self.link.outage.as_ref().map(Outage::reason) != Some(reason))
        {
            ros.log.error(reason);
        }
        let stale = (self.freshness == Freshness::Stale).then(|| "its odometry is stale".into());
        self.link.outage = obstacle.or(stale).map(Outage::Error);
    }

    /// Where the AGV must drive to, or stand undisturbed.
    fn goal(&self) -> Option<String> {
        match self.link.executor.step() {
            Step::Rest => None,
            Step::Drive { to } => Some(to),
            _ => self.link.executor.status().location.clone(),
        }
    }

    fn read_odometry(&mut self, ros: &mut RosNode, now: Millis) -> Option<Reading> {
        let reading = self.odometer.read(ros, now);
        self.link.pose = reading.as_ref().map(|reading| reading.pose).or(self.link.pose);
        if reading.as_ref().is_some_and(|reading| reading.is_jump) {
            ros.log.info("the robot has been put somewhere else, and goes on from there");
            self.start_over();
        }
        if self.odometer.take_complaint() {
            ros.log.warn(&format!("nothing has come on {}, so the robot gets no work", self.link.own("odom")));
        }
        let freshness = self.odometer.freshness(ros, now);
        if std::mem::replace(&mut self.freshness, freshness) != freshness {
            match freshness {
                Freshness::Stale => ros.log.warn("odometry has gone stale, so the robot is stopped"),
                Freshness::Paused => ros.log.info("the simulation is paused"),
                Freshness::Fresh | Freshness::Lagging => {}
            }
        }
        reading
    }

    /// Forgets the way, the location and the level, which were those of another place.
    fn start_over(&mut self) {
        self.follower.restart(0);
        self.follower.halt();
        self.own_way = OwnWay::default();
        self.link.level = None;
        self.traffic.iter_mut().for_each(WayLink::abandon_way);
        self.link.executor.displace();
    }
}

fn cabins(site: &Site) -> Vec<Position> {
    let nodes = site.lifts().flat_map(|lift| &lift.nodes);
    nodes.filter_map(|&node| Some(site.lanes()?[node])).collect()
}
