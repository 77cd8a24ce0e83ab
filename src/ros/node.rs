//! What all nodes have in common: start-up, the clock, spinning, and stopping on a signal.

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use r2r::builtin_interfaces::msg::Time;
use r2r::rosgraph_msgs::msg::Clock;
use r2r::{Node, Publisher, QosProfile, WrappedTypesupport};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::clock::system_time;
use super::inbox::Inbox;
use super::log::Log;
use super::outlet::{Outlet, Writer, Writers};
use super::parameters::{Parameter, ParameterServices, Parameters};
use super::{convert, qos};
use crate::cli::output::BAD_INPUT;
use crate::cli::signals::raised_by;
use crate::input::{self, Scenario, TaskSource};
use crate::model::Millis;
use crate::site::Warehouse;
use crate::traffic::Refusal;

/// At its end, a node waits this long for its last messages to be written.
const LONGEST_FLUSH: Duration = Duration::from_secs(2);

/// Why a node cannot go on.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}")]
    BadInput(String),
    #[error(transparent)]
    BadScenario(#[from] input::Error),
    #[error("traffic cannot be controlled on this site: {0}")]
    NoTrafficControl(#[from] Refusal),
    #[error("ROS: {0}")]
    Ros(#[from] r2r::Error),
}

/// An r2r node, with the log, the parameters and the clock that each of this package's nodes has.
pub struct RosNode {
    pub node: Node,
    pub log: Log,
    pub parameters: Parameters,
    /// For work that must not hold up the node's own thread.
    pub tokio: tokio::runtime::Handle,
    /// When DDS began to look for the other nodes.
    pub made_at: Instant,
    parameter_services: ParameterServices,
    writers: Writers,
    /// With `use_sim_time`: the topic, and its last time.
    simulated: Option<(Inbox<Clock>, Millis)>,
    stop: Arc<AtomicBool>,
}

impl RosNode {
    /// Runs a node on a thread of its own, as spinning blocks. This thread runs the work of `tokio`.
    pub fn run(
        name: &'static str,
        declared: &[Parameter],
        main: impl FnOnce(&mut RosNode) -> Result<ExitCode, Failure> + Send + 'static,
    ) -> ExitCode {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .expect("the system has room for a runtime");
        let (declared, tokio) = (declared.to_vec(), runtime.handle().clone());
        let node = runtime.spawn_blocking(move || match Self::new(name, &declared, tokio) {
            Ok(mut ros) => {
                let code = ros.start().and_then(|()| main(&mut ros)).unwrap_or_else(|failure| {
                    ros.log.error(&failure.to_string());
                    if matches!(failure, Failure::Ros(_)) { ExitCode::FAILURE } else { BAD_INPUT.into() }
                });
                ros.finish();
                code
            }
            Err(cause) => {
                eprintln!("error: the node cannot be made: {cause}");
                ExitCode::FAILURE
            }
        });
        runtime.block_on(node).unwrap_or(ExitCode::FAILURE)
    }

    fn new(name: &str, declared: &[Parameter], tokio: tokio::runtime::Handle) -> r2r::Result<Self> {
        let stop = raised_by(&[SIGINT, SIGTERM]);
        let mut node = Node::create(context(), name, "")?;
        let mut writers = Writers::new();
        Ok(Self {
            log: Log::new(&mut node, &mut writers)?,
            parameters: Parameters::new(declared),
            parameter_services: ParameterServices::new(&mut node, &mut writers)?,
            writers,
            node,
            tokio,
            made_at: Instant::now(),
            simulated: None,
            stop,
        })
    }

    fn start(&mut self) -> Result<(), Failure> {
        let node_name = self.node.fully_qualified_name()?;
        for warning in self.parameters.take_overrides(&self.node, &node_name).map_err(Failure::BadInput)? {
            self.log.warn(&warning);
        }
        if self.parameters.flag("use_sim_time") {
            self.simulated = Some((Inbox::topic(&mut self.node, "/clock", qos::SENSOR)?, Millis::ZERO));
        }
        Ok(())
    }

    fn finish(self) {
        if !self.writers.flush(LONGEST_FLUSH) {
            // Dropping the node would wait for the write that is blocked.
            std::mem::forget(self);
        }
    }

    pub fn log_parameters(&mut self) {
        self.log.info(&format!("parameters: {}", self.parameters.in_force()));
    }

    /// Loads the file that the parameter `scenario` names. All nodes read the same site, so warnings about it are left
    /// to the scheduler.
    pub fn load_scenario(&mut self, tasks: TaskSource) -> Result<Scenario, Failure> {
        let unset =
            || Failure::BadInput("the parameter `scenario` is not set: add --ros-args -p scenario:=FILE".into());
        let path = self.parameters.text_unless_empty("scenario").ok_or_else(unset)?;
        let scenario = Scenario::load_from(Path::new(&path), tasks)?;
        scenario.task_warnings().iter().for_each(|warning| self.log.warn(warning));
        Ok(scenario)
    }

    pub fn load_warehouse(&mut self) -> Result<Arc<Warehouse>, Failure> {
        Ok(self.load_scenario(TaskSource::Ignored)?.warehouse)
    }

    pub fn is_running(&self) -> bool {
        !self.stop.load(Ordering::Relaxed)
    }

    pub fn is_simulated(&self) -> bool {
        self.simulated.is_some()
    }

    /// The ROS clock. `None` while a simulation has not begun.
    pub fn now(&self) -> Option<Millis> {
        self.simulated.as_ref().map_or_else(|| Some(system_time()), |&(_, time)| (time > Millis::ZERO).then_some(time))
    }

    /// The present time for a message, which is zero while a simulation has not begun.
    pub fn stamp(&self) -> Time {
        convert::time(self.now().unwrap_or_default())
    }

    /// Waits for at most `timeout`, and takes at most one message into each inbox.
    pub fn spin(&mut self, timeout: Duration) {
        self.node.spin_once(timeout);
        self.parameter_services.serve(&mut self.parameters, &mut self.log);
        self.writers.failures().for_each(|failure| self.log.warn(&failure));
        if let Some((clocks, time)) = &mut self.simulated {
            *time = clocks.last().map_or(*time, |clock| convert::read_time(&clock.clock));
        }
    }

    /// How many publishers DDS lists for a topic in the node's namespace. Some may have crashed.
    pub fn publishers_of(&self, topic: &str) -> usize {
        let topic = format!("{}/{topic}", self.node.namespace().unwrap_or_default().trim_end_matches('/'));
        self.node.get_publishers_info_by_topic(&topic, false).map_or(0, |publishers| publishers.len())
    }

    pub fn outlet<T>(&mut self, topic: &str, qos: QosProfile, writer: Writer) -> r2r::Result<Outlet<T>>
    where
        T: WrappedTypesupport + 'static,
    {
        self.writers.open(&mut self.node, topic, qos, writer)
    }

    /// Writes at once, on the node's own thread. That is safe for small messages with a short history, as they never
    /// fill a writer's buffer. Any other topic needs an outlet.
    pub fn publish<T: WrappedTypesupport + 'static>(&mut self, publisher: &Publisher<T>, message: &T) {
        if let Err(cause) = publisher.publish(message) {
            self.log.warn(&format!("a {} cannot be published: {cause}", std::any::type_name::<T>()));
        }
    }
}

/// r2r panics on bad `--ros-args`. This turns that panic into an error message and the exit code 2.
fn context() -> r2r::Context {
    let usual_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|panic| {
        eprintln!("error: ROS cannot start: {}", panic.payload().downcast_ref::<String>().map_or("", String::as_str));
        std::process::exit(BAD_INPUT.into());
    }));
    let context = r2r::Context::create().unwrap_or_else(|cause| panic!("{cause}"));
    std::panic::set_hook(usual_hook);
    context
}
