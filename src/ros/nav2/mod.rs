//! Lets a Nav2 robot carry out the scheduler's commands.

mod handler;
mod navigator;

use std::process::ExitCode;
use std::task::Poll;
use std::time::Duration;

use futures::FutureExt;
use futures::future::LocalBoxFuture;
use handler::Handler;
use navigator::Navigator;
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;
use r2r::sensor_msgs::msg::BatteryState;

use super::parameters::Kind::{Number, Text, Whole};
use super::parameters::{Parameter, SCENARIO};
use super::qos;
use super::robot_link::{AGV_ID, ROBOT_NAMESPACE, RobotLink, read_pose};
use super::shell::{Failure, Inbox, Shell};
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
    Shell::run("nav2_adapter", &PARAMETERS, |shell| {
        let mut adapter = Adapter::new(shell)?;
        while shell.is_running() {
            shell.spin(TICK);
            adapter.tick(shell);
        }
        adapter.navigator.stop();
        (0..4).for_each(|_| shell.spin(TICK));
        Ok(ExitCode::SUCCESS)
    })
}

/// A reply that is asked for after each spin.
type Pending<T> = LocalBoxFuture<'static, r2r::Result<T>>;

fn poll<T>(pending: &mut Pending<T>) -> Poll<r2r::Result<T>> {
    pending.now_or_never().map_or(Poll::Pending, Poll::Ready)
}

struct Adapter {
    link: RobotLink,
    navigator: Navigator,
    /// For loading, unloading and docking.
    handlers: [Option<Handler>; 3],
    poses: Inbox<PoseWithCovarianceStamped>,
    batteries: Inbox<BatteryState>,
    is_docked: bool,
}

impl Adapter {
    fn new(shell: &mut Shell) -> Result<Self, Failure> {
        let link = RobotLink::new(shell)?;
        let mut handler = |parameter| {
            let name = shell.parameters.text(parameter);
            let name = if name.starts_with('/') { Some(name) } else { (!name.is_empty()).then(|| link.own(&name)) };
            name.map(|name| Handler::new(&mut shell.node, name)).transpose()
        };
        let handlers = [handler("load_service")?, handler("unload_service")?, handler("charge_service")?];
        Ok(Self {
            navigator: Navigator::new(shell, &link.own("navigate_to_pose"))?,
            // AMCL latches its pose, and is silent while the robot stands.
            poses: Inbox::topic(&mut shell.node, &link.own("amcl_pose"), qos::LATCHED)?,
            batteries: Inbox::topic(&mut shell.node, &link.own("battery_state"), qos::SENSOR)?,
            link,
            handlers,
            is_docked: false,
        })
    }

    fn tick(&mut self, shell: &mut Shell) {
        let (link, now) = (&mut self.link, shell.now().unwrap_or_default());
        let localised = self.poses.by_ref().last().and_then(|pose| read_pose(&pose.pose.pose));
        link.pose = self.navigator.listen().or(localised).or(link.pose);
        link.battery = self.batteries.by_ref().last().map_or(link.battery, |battery| Some(battery.percentage.into()));
        link.fault = (!self.navigator.is_available()).then(|| "Nav2's action server is not there".into());
        link.take_commands();
        match self.work(shell, now) {
            Poll::Pending => {}
            Poll::Ready(Ok(())) => self.link.advance(now),
            Poll::Ready(Err(reason)) => {
                shell.log.warn(&reason);
                self.link.agent.fail(&reason);
            }
        }
        self.link.report(shell);
    }

    /// Goes on with the present step, and tells how it has ended.
    fn work(&mut self, shell: &mut Shell, now: Millis) -> Poll<Result<(), String>> {
        let (step, [load, unload, dock]) = (self.link.agent.step(), &mut self.handlers);
        let done_if = |is_done| if is_done { Poll::Ready(Ok(())) } else { Poll::Pending };
        self.is_docked &= matches!(step, Step::Charge { .. });
        match step {
            Step::Rest => {
                self.navigator.stop();
                Poll::Pending
            }
            Step::Drive { to } => self.navigator.drive(shell, self.link.point(&to).unwrap_or_default(), self.link.pose),
            Step::Load => load.as_mut().map_or(done_if(self.link.has_waited(now)), |handler| handler.call(shell)),
            // Nobody knows how quick the robot's own unloading is, so it does not begin before the window.
            Step::Unload { not_before } => match unload {
                Some(handler) if not_before.is_none_or(|earliest| now >= earliest) => handler.call(shell),
                Some(_) => Poll::Pending,
                None => done_if(self.link.has_waited(now)),
            },
            Step::Charge { to_level } => {
                if let Some(handler) = dock.as_mut().filter(|_| !self.is_docked) {
                    std::task::ready!(handler.call(shell))?;
                }
                self.is_docked = true;
                done_if(self.link.battery.is_none_or(|level| level >= to_level - 1e-6))
            }
        }
    }
}
