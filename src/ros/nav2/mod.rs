//! Lets a Nav2 robot carry out the scheduler's commands.

mod navigator;
mod pending;
mod trigger;

use std::process::ExitCode;
use std::task::Poll;
use std::time::Duration;

use navigator::Navigator;
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;
use r2r::sensor_msgs::msg::BatteryState;
use trigger::TriggerClient;

use super::agv_link::{AGV_ID, AgvLink, ROBOT_NAMESPACE, read_pose};
use super::inbox::Inbox;
use super::node::{Failure, RosNode};
use super::parameters::Kind::{Number, Text, Whole};
use super::parameters::{Parameter, SCENARIO};
use super::qos;
use super::site_link::Needs;
use crate::model::Millis;
use crate::protocol::Step;

const PARAMETERS: [Parameter; 10] = [
    SCENARIO,
    AGV_ID,
    ROBOT_NAMESPACE,
    Parameter::fixed("map_frame", Text("map"), "The frame of the goals."),
    Parameter::fixed(
        "load_service",
        Text(""),
        "A Trigger service of the robot's that lifts the shelf. Empty: wait for load_time.",
    ),
    Parameter::fixed("unload_service", Text(""), "The same for putting it down."),
    Parameter::fixed("charge_service", Text(""), "The same for docking at a charger. Empty: standing there is enough."),
    Parameter::live(
        "retries",
        Whole { default: 2, least: 0, most: 100 },
        "How often a goal that was rejected, aborted or lost is sent again.",
    ),
    Parameter::live(
        "server_timeout",
        Number { default: 5.0, least: 0.1, most: 3_600.0 },
        "Real seconds without a word from Nav2 after which a goal is lost.",
    ),
    Parameter::live(
        "service_timeout",
        Number { default: 120.0, least: 0.1, most: 86_400.0 },
        "Real seconds that one of the services may take.",
    ),
];

const TICK: Duration = Duration::from_millis(50);

/// Runs the node, and gives its exit code.
pub fn main() -> ExitCode {
    RosNode::run("nav2_adapter", &PARAMETERS, |ros| {
        let mut adapter = Adapter::new(ros)?;
        while ros.is_running() {
            ros.spin(TICK);
            adapter.tick(ros);
        }
        adapter.navigator.stop();
        (0..4).for_each(|_| ros.spin(TICK));
        Ok(ExitCode::SUCCESS)
    })
}

struct Adapter {
    link: AgvLink,
    navigator: Navigator,
    /// The AGV's own services for loading, unloading and docking.
    services: [Option<TriggerClient>; 3],
    poses: Inbox<PoseWithCovarianceStamped>,
    batteries: Inbox<BatteryState>,
    is_docked: bool,
}

impl Adapter {
    fn new(ros: &mut RosNode) -> Result<Self, Failure> {
        let link = AgvLink::new(ros, Needs::OnlyPlaces)?;
        let mut client = |parameter| {
            let name = ros.parameters.text(parameter);
            let name = if name.starts_with('/') { Some(name) } else { (!name.is_empty()).then(|| link.own(&name)) };
            name.map(|name| TriggerClient::new(&mut ros.node, name)).transpose()
        };
        let services = [client("load_service")?, client("unload_service")?, client("charge_service")?];
        Ok(Self {
            navigator: Navigator::new(ros, &link.own("navigate_to_pose"))?,
            // AMCL latches its pose, and is silent while the robot stands.
            poses: Inbox::topic(&mut ros.node, &link.own("amcl_pose"), qos::LATCHED)?,
            batteries: Inbox::topic(&mut ros.node, &link.own("battery_state"), qos::SENSOR)?,
            link,
            services,
            is_docked: false,
        })
    }

    fn tick(&mut self, ros: &mut RosNode) {
        let link = &mut self.link;
        let now = ros.now().unwrap_or_default();
        let localised = self.poses.by_ref().last().and_then(|pose| read_pose(&pose.pose.pose));
        link.pose = self.navigator.listen().or(localised).or(link.pose);
        link.battery = self.batteries.by_ref().last().map_or(link.battery, |battery| Some(battery.percentage.into()));
        link.fault = (!self.navigator.is_available()).then(|| "Nav2's action server is not there".into());
        link.listen(ros);
        match self.work(ros, now) {
            Poll::Pending => {}
            Poll::Ready(Ok(())) => self.link.advance(now),
            Poll::Ready(Err(reason)) => {
                ros.log.warn(&reason);
                self.link.executor.fail(&reason);
            }
        }
        self.link.publish_status(ros);
    }

    /// Goes on with the present step, and tells how it has ended.
    fn work(&mut self, ros: &mut RosNode, now: Millis) -> Poll<Result<(), String>> {
        let step = self.link.executor.step();
        let [load, unload, dock] = &mut self.services;
        let done_if = |is_done| if is_done { Poll::Ready(Ok(())) } else { Poll::Pending };
        self.is_docked &= matches!(step, Step::Charge { .. });
        match step {
            Step::Rest => {
                self.navigator.stop();
                Poll::Pending
            }
            Step::Drive { to } => match self.link.point(&to) {
                Some(goal) => self.navigator.drive(ros, goal, self.link.pose),
                None => Poll::Ready(Err(format!("the site no longer has {to:?}"))),
            },
            Step::Load => load.as_mut().map_or(done_if(self.link.has_waited(now)), |service| service.call(ros)),
            // Nobody knows how quick the robot's own unloading is, so it does not begin before the window.
            Step::Unload { not_before } => match unload {
                Some(service) if not_before.is_none_or(|earliest| now >= earliest) => service.call(ros),
                Some(_) => Poll::Pending,
                None => done_if(self.link.has_waited(now)),
            },
            Step::Charge { to_level } => {
                if let Some(service) = dock.as_mut().filter(|_| !self.is_docked) {
                    std::task::ready!(service.call(ros))?;
                }
                self.is_docked = true;
                done_if(self.link.battery.is_none_or(|level| level >= to_level - 1e-6))
            }
        }
    }
}
