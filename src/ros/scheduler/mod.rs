//! The scheduler node. It is the runtime's host: it turns messages into events, and effects into messages.

mod diagnostics;
mod markers;
mod monitor;
mod removals;
mod rmf;
mod searcher;
mod services;
mod settings;
mod site_state;
mod topics;
mod web;

use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use monitor::Monitor;
use removals::Removals;
use rmf::{AlarmTopics, DeviceTopics};
use searcher::Searcher;
use topics::Topics;

use super::background::{SiteUpdater, Worker};
use super::inbox::Inbox;
use super::node::{Failure, RosNode};
use super::peers::{Peers, Role};
use super::{convert, convert_equipment, qos, subscriptions};
use crate::dispatch::{LogLine, PlanningStep, Quote};
use crate::http::Server;
use crate::input::TaskSource;
use crate::model::Millis;
use crate::protocol::TaskStatus;
use crate::runtime::{Effect, Event, Host, Latency, Runtime};
use crate::site::Warehouse;

/// Signals and the monitor do not end a sleep, so they are looked after this often.
const LONGEST_SLEEP: Duration = Duration::from_millis(200);
/// Nor does the end of any work on another thread.
const SLEEP_WHILE_WORKING: Duration = Duration::from_millis(5);

/// Runs the node, and gives its exit code.
pub fn main() -> ExitCode {
    RosNode::run("agv_scheduler", &settings::parameters(), run)
}

fn run(ros: &mut RosNode) -> Result<ExitCode, Failure> {
    ros.log_parameters();
    let warehouse = load_with_warnings(ros)?;
    let mut runtime = settings::open_runtime(ros, &warehouse)?;
    let peers = Peers::join(ros, Role::Scheduler)?;
    // A client may send as soon as it sees the subscriptions, so the topics for the answers are made first.
    let topics = Topics::new(ros, &warehouse)?;
    let mut monitor = Monitor::new(ros, &runtime, &warehouse)?;
    let (server, wake_calls) = web::start(ros, &runtime, &warehouse)?.unzip();
    // A new scenario would otherwise not free the travel times of this one.
    drop(warehouse);
    let mut host = RosHost::new(ros, topics, server, peers)?;
    host.inboxes.extend(wake_calls.flatten());
    host.log_open_tasks("ready", &runtime);
    while host.ros.is_running() {
        host.sleep(&runtime);
        runtime.turn(&mut host);
        host.fire_alarm.follow(runtime.mode().0);
        host.rmf_devices.follow(host.ros, &runtime);
        let server = host.server.as_ref();
        monitor.follow_site(host.ros, &runtime, &host.removals.follow(&runtime), server);
        monitor.publish(host.ros, &runtime, &host.searcher, &host.peers, server);
        host.serve_http(&runtime);
    }
    host.searcher.cancel();
    host.log_open_tasks("stopped", &runtime);
    runtime.finish(&mut host);
    Ok(ExitCode::SUCCESS)
}

fn load_with_warnings(ros: &mut RosNode) -> Result<Arc<Warehouse>, Failure> {
    let scenario = ros.load_scenario(TaskSource::Ignored)?;
    scenario.warnings().iter().for_each(|warning| ros.log.warn(warning));
    Ok(scenario.warehouse)
}

struct RosHost<'a> {
    ros: &'a mut RosNode,
    /// The topics that it reads, and its services.
    inboxes: Vec<Inbox<Event>>,
    topics: Topics,
    rmf_devices: DeviceTopics,
    fire_alarm: AlarmTopics,
    server: Option<Server>,
    peers: Peers,
    removals: Removals,
    searcher: Searcher,
    site_updater: SiteUpdater,
    planner: Worker<Box<PlanningStep>>,
    quoter: Worker<Quote>,
    started: Instant,
    /// The inboxes hold what the spin of the last sleep has brought.
    has_just_slept: bool,
    /// The runtime has been given the parameters that the node started with.
    is_configured: bool,
}

impl<'a> RosHost<'a> {
    fn new(ros: &'a mut RosNode, topics: Topics, server: Option<Server>, peers: Peers) -> r2r::Result<Self> {
        let requests = Inbox::topic(&mut ros.node, "task_request", qos::DEEP)?;
        let mut inboxes = vec![
            requests.read_by(|request| Event::Request(convert::read_request(request))),
            subscriptions::agv_statuses(&mut ros.node)?.read_by(Event::Status),
            Inbox::topic(&mut ros.node, "equipment_request", qos::STATUS_OUT)?
                .read_by(|request| Event::EquipmentRequest(convert_equipment::read_request(request))),
            Inbox::topic(&mut ros.node, "device_report", qos::STATUS_IN)?
                .read_by(|report| Event::DeviceReport(convert_equipment::read_report(report))),
        ];
        inboxes.extend(services::offer(ros)?);
        Ok(Self {
            inboxes,
            rmf_devices: DeviceTopics::new(ros)?,
            fire_alarm: AlarmTopics::new(ros),
            ros,
            topics,
            server,
            peers,
            removals: Removals::default(),
            searcher: Searcher::default(),
            site_updater: SiteUpdater::new("site_update"),
            planner: Worker::new("planning"),
            quoter: Worker::new("quote"),
            started: Instant::now(),
            has_just_slept: false,
            is_configured: false,
        })
    }

    /// Waits until a message comes, or the runtime needs its next turn.
    fn sleep(&mut self, runtime: &Runtime) {
        let next = runtime.next_turn(self);
        let workers = [
            self.searcher.is_running(),
            self.site_updater.is_running(),
            self.planner.is_running(),
            self.quoter.is_running(),
        ];
        let longest = if workers.contains(&true) { SLEEP_WHILE_WORKING } else { LONGEST_SLEEP };
        let mut sleep = next.after_steady_time.map_or(longest, |wait| wait.min(longest));
        // On simulated time, each message on /clock ends the sleep.
        if let Some(now) = self.ros.now().filter(|_| !self.ros.is_simulated()) {
            sleep = sleep.min(Duration::from_millis((next.at_fleet_time - now).0.max(0) as u64));
        }
        let may_sleep = self.server.as_ref().is_none_or(|server| server.inbox.may_sleep());
        self.ros.spin(if may_sleep { sleep } else { Duration::ZERO });
        self.topics.close_unused(self.ros);
        self.has_just_slept = true;
    }

    fn serve_http(&mut self, runtime: &Runtime) {
        let lines: Vec<LogLine> = self.server.iter_mut().flat_map(|server| server.serve(runtime)).collect();
        lines.into_iter().for_each(|line| self.perform(Effect::Log(line)));
    }

    fn log_open_tasks(&mut self, what: &str, runtime: &Runtime) {
        self.ros.log.info(&match runtime.view() {
            Some(view) => format!("{what}, with {} open tasks", view.open_tasks()),
            None => format!("{what}, with changes that could not be stored"),
        });
    }
}

impl Host for RosHost<'_> {
    fn fleet_time(&self) -> Option<Millis> {
        self.ros.now()
    }

    fn steady_time(&self) -> Duration {
        self.started.elapsed()
    }

    fn receive(&mut self) -> Vec<Event> {
        if !std::mem::take(&mut self.has_just_slept) {
            self.ros.spin(Duration::ZERO);
        }
        let mut events = Vec::new();
        let have_parameters_changed = std::mem::take(&mut self.ros.parameters.have_changed);
        if have_parameters_changed {
            self.ros.log_parameters();
        }
        if have_parameters_changed || !self.is_configured {
            events.push(settings::reconfiguration(self.ros));
            self.is_configured = true;
        }
        if self.peers.poll(self.ros) {
            events.push(Event::Rival(self.peers.rival().cloned()));
        }
        events.extend(self.inboxes.iter_mut().flatten());
        events.extend(self.server.iter_mut().flat_map(|server| server.inbox.take_events()));
        self.rmf_devices.listen(self.ros, &mut events);
        events.extend(self.fire_alarm.listen(self.ros));
        if let Some((result, warnings)) = self.site_updater.take_update(self.ros) {
            warnings.iter().for_each(|warning| self.ros.log.warn(warning));
            events.push(Event::SiteUpdated(result));
        }
        events.extend(self.searcher.take_result(self.ros).map(Event::SearchResult));
        events.extend(self.planner.take_result(self.ros).map(Event::Planned));
        events.extend(self.quoter.take_result(self.ros).map(Event::Quoted));
        events.into_iter().map(|event| self.removals.watch(event)).collect()
    }

    fn perform(&mut self, effect: Effect) {
        match effect {
            Effect::Command(command) => self.topics.publish_command(self.ros, command),
            Effect::TaskStatus(status) => self.topics.publish_status(status),
            Effect::Assignment(assignment) => self.topics.publish_assignment(self.ros, assignment),
            Effect::Equipment(state) => self.topics.publish_equipment(state),
            Effect::AgvDeparted(agv) => self.topics.remove_agv(self.ros, &agv),
            Effect::Log(LogLine::Info(line)) => self.ros.log.info(&line),
            Effect::Log(LogLine::Warning(line)) => self.ros.log.warn(&line),
            Effect::Search(job) => self.searcher.start(*job, self.ros),
            Effect::Plan(mut step) => self.planner.start(move || {
                step.run();
                step
            }),
            Effect::Quote(trial) => self.quoter.start(|| trial.run()),
            Effect::SiteUpdate(site_update) => self.site_updater.start_update(site_update, self.ros),
        }
    }

    fn status_subscribers(&self) -> usize {
        self.topics.status_subscribers()
    }

    fn note_statuses(&mut self, statuses: &[TaskStatus]) {
        self.server.iter().for_each(|server| server.note_statuses(statuses));
    }

    fn note_latency(&mut self, what: Latency, time: Duration) {
        self.server.iter().for_each(|server| server.note_latency(what, time));
    }
}
