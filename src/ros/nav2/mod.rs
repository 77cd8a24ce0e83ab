//! Lets a Nav2 robot carry out the scheduler's commands.

mod action;
mod course;
mod course_follower;
mod docking;
mod door_claims;
mod error_code;
mod lifecycle;
mod localisation;
mod pending;
mod server;
mod settings;
mod speed_limit;
mod transforms;
mod trigger;
mod trip;

use std::process::ExitCode;
use std::task::{Poll, ready};
use std::time::{Duration, Instant};

use course::{Course, need_for_a_lift};
use docking::Docking;
use door_claims::DoorClaims;
use localisation::Localisation;
use r2r::sensor_msgs::msg::BatteryState;
use server::Server;
use speed_limit::SpeedLimit;
use trigger::TriggerClient;
use trip::Trip;

use super::agv_link::AgvLink;
use super::inbox::Inbox;
use super::node::{Failure, RosNode};
use super::qos;
use super::site_link::Needs;
use crate::model::Millis;
use crate::protocol::{FleetMode, Load, Step};

const TICK: Duration = Duration::from_millis(50);
/// For this long after its start, the adapter may simply not have found Nav2 yet, and reports no outage.
const DISCOVERY: Duration = Duration::from_secs(3);
/// At its end, it waits at least the first of these for Nav2 to stop, and at most the second for its claims to end.
const LEAVING: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(2));

/// Runs the node, and gives its exit code.
pub fn main() -> ExitCode {
    RosNode::run("nav2_adapter", &settings::PARAMETERS, |ros| {
        let mut adapter = Adapter::new(ros)?;
        while ros.is_running() {
            ros.spin(TICK);
            adapter.tick(ros);
        }
        adapter.stop();
        // A goal that Nav2 has not accepted yet is cancelled only once it has.
        let stopped_at = Instant::now();
        while stopped_at.elapsed() < if adapter.doors.is_idle() { LEAVING.0 } else { LEAVING.1 } {
            ros.spin(TICK);
            adapter.listen_to_robot(ros);
            adapter.publish_needs(ros);
        }
        Ok(ExitCode::SUCCESS)
    })
}

struct Adapter {
    link: AgvLink,
    server: Server,
    localisation: Localisation,
    docking: Option<Docking>,
    /// The AGV's own services for loading, unloading and docking.
    services: [Option<TriggerClient>; 3],
    batteries: Inbox<BatteryState>,
    doors: DoorClaims,
    speed_limit: SpeedLimit,
    /// The step that it works on, and whether that is one of an evacuation.
    job: (Step, bool),
    trip: Option<Trip>,
    /// Until it is known where the robot has come to stand, the claims of an earlier adapter are left as they are.
    answers_for_claims: bool,
    /// In the present charging step.
    has_docked: bool,
    /// When Nav2 could last be used, or else when the adapter started.
    usable_at: Instant,
    /// When the adapter started, until it has found Nav2 and the robot's pose, or has said that it cannot.
    discovering_since: Option<Instant>,
}

impl Adapter {
    fn new(ros: &mut RosNode) -> Result<Self, Failure> {
        let mut link = AgvLink::new(ros, |site| if Course::is_needed_on(site) { Needs::Ways } else { Needs::Lanes })?;
        link.level = link.listed().map(|(_, agv)| link.warehouse.site.level(agv.at));
        let mut client = |parameter| {
            let name = ros.parameters.text_unless_empty(parameter);
            let name = name.map(|name| if name.starts_with('/') { name } else { link.own(&name) });
            name.map(|name| TriggerClient::new(&mut ros.node, name)).transpose()
        };
        let services = [client("load_service")?, client("unload_service")?, client("charge_service")?];
        let uses_docking = ros.parameters.flag("use_docking") && ros.parameters.text("charge_service").is_empty();
        Ok(Self {
            server: Server::new(ros, &link)?,
            localisation: Localisation::new(ros, &link)?,
            docking: uses_docking.then(|| Docking::new(ros, &link)).flatten(),
            batteries: Inbox::topic(&mut ros.node, &link.own("battery_state"), qos::SENSOR)?,
            doors: DoorClaims::new(ros, link.id())?,
            speed_limit: SpeedLimit::new(ros, &link)?,
            link,
            services,
            job: (Step::Rest, false),
            trip: None,
            answers_for_claims: false,
            has_docked: false,
            usable_at: Instant::now(),
            discovering_since: Some(Instant::now()),
        })
    }

    fn tick(&mut self, ros: &mut RosNode) {
        let now = ros.now().unwrap_or_default();
        self.listen_to_robot(ros);
        if self.is_discovering(ros) {
            return self.link.listen(ros, need_for_a_lift);
        }
        self.note_outage(ros);
        self.link.listen(ros, need_for_a_lift);
        if self.take_up_step(ros).is_ready()
            && let Poll::Ready(outcome) = self.work(ros, now)
        {
            self.stop();
            match outcome {
                Ok(()) => self.link.advance(now),
                Err(reason) => {
                    ros.log.warn(&format!("the command is given up: {reason}"));
                    self.link.executor.fail(&reason);
                }
            }
        }
        self.answers_for_claims |= self.link.pose.is_some() && !self.server.is_taken_over();
        self.publish_needs(ros);
        self.link.publish_status(ros);
    }

    /// Ends the work on an earlier step. A robot that is passing a door first drives out of that.
    fn take_up_step(&mut self, ros: &mut RosNode) -> Poll<()> {
        let job = (self.link.executor.step(), self.link.executor.is_evacuating());
        // A new window alone changes nothing that is under way.
        if job != self.job && !matches!((&job.0, &self.job.0), (Step::Unload { .. }, Step::Unload { .. })) {
            if self.is_passing_door()
                && let Some(trip) = &mut self.trip
                && trip.advance(ros, &mut self.server, &self.link, &self.doors).is_pending()
            {
                return Poll::Pending;
            }
            self.stop();
        }
        self.job = job;
        Poll::Ready(())
    }

    fn is_passing_door(&self) -> bool {
        self.trip.as_ref().and_then(Trip::follower).is_some_and(|follower| follower.is_passing_door(&self.link))
    }

    /// Publishes the claims on doors, and the speed limit.
    fn publish_needs(&mut self, ros: &mut RosNode) {
        let (link, trip) = (&self.link, self.trip.as_ref());
        if self.answers_for_claims {
            let ahead = trip.map_or(Vec::new(), |trip| trip.doors(link, &self.doors));
            self.doors.claim(ros, link.doors_under().into_iter().chain(ahead));
        }
        let limit = trip.and_then(Trip::follower).and_then(|follower| follower.speed_limit(link));
        self.speed_limit.set(ros, limit, &link.warehouse.open().site);
    }

    fn listen_to_robot(&mut self, ros: &RosNode) {
        self.doors.listen(ros.now().unwrap_or_default());
        self.docking.iter_mut().for_each(Docking::listen);
        let feedback = self.server.listen(ros, self.docking.as_ref().is_some_and(Docking::is_docking));
        let link = &mut self.link;
        link.pose = self.localisation.listen(ros, feedback).or(link.pose);
        link.battery = self.batteries.by_ref().last().map_or(link.battery, |battery| Some(battery.percentage.into()));
    }

    fn is_discovering(&mut self, ros: &mut RosNode) -> bool {
        let has_found_all = self.server.outage(ros).is_none() && self.link.pose.is_some();
        let has_ended = self.discovering_since.take_if(|since| has_found_all || since.elapsed() >= DISCOVERY).is_some();
        if has_ended && self.link.pose.is_none() {
            ros.log.warn("the robot's pose has not come on tf, amcl_pose or pose, and it gets no work until it does");
        }
        self.discovering_since.is_some()
    }

    fn note_outage(&mut self, ros: &mut RosNode) {
        let outage = self.server.outage(ros);
        match &outage {
            _ if outage == self.link.outage => {}
            Some(outage) => ros.log.warn(&format!("the robot is unavailable: {}", outage.reason())),
            None => ros.log.info("the robot is available again"),
        }
        if outage.is_some() {
            self.trip.iter_mut().for_each(|trip| trip.interrupt(&mut self.server));
            self.server.probe(ros, self.link.pose);
        } else {
            self.usable_at = Instant::now();
        }
        if self.server.is_taken_over() {
            self.docking.iter_mut().for_each(Docking::doubt_berth);
        }
        self.link.outage = outage;
    }

    /// Ends whatever the present step has begun.
    fn stop(&mut self) {
        self.trip = None;
        self.has_docked = false;
        self.server.cancel();
        self.docking.iter_mut().for_each(Docking::stop);
        self.services.iter_mut().flatten().for_each(TriggerClient::give_up);
    }

    /// Goes on with the present step, and tells how it has ended.
    fn work(&mut self, ros: &mut RosNode, now: Millis) -> Poll<Result<(), String>> {
        let is_on_hold = self.link.mode() == FleetMode::Hold;
        let [load, unload, _] = &mut self.services;
        match self.link.executor.step() {
            Step::Rest => Poll::Pending,
            _ if self.server.is_taken_over() => Poll::Ready(Err("somebody else has sent the robot a goal".into())),
            Step::Drive { to } => self.drive(ros, to, now),
            Step::Load => load.as_mut().map_or(done_if(self.link.has_waited(now)), |service| service.call(ros)),
            // Nobody knows how quick the robot's own unloading is, so it does not begin before the window.
            Step::Unload { not_before } => match unload {
                Some(service) if is_on_hold && !service.is_calling() => Poll::Pending,
                Some(service) if not_before.is_none_or(|earliest| now >= earliest) => service.call(ros),
                Some(_) => Poll::Pending,
                None => done_if(self.link.has_waited(now)),
            },
            Step::Charge { to_level } => self.charge(ros, to_level),
        }
    }

    /// With a shelf on board, the robot waits for Nav2 however long that takes. Other work goes back to the scheduler.
    fn drive(&mut self, ros: &mut RosNode, to: String, now: Millis) -> Poll<Result<(), String>> {
        if let Some(outage) = &self.link.outage {
            let has_lasted = self.usable_at.elapsed().as_secs_f64() > ros.parameters.number("server_timeout");
            let gives_up = has_lasted && self.link.executor.status().load != Load::Shelf;
            return if gives_up { Poll::Ready(Err(outage.reason().into())) } else { Poll::Pending };
        }
        if self.link.must_stop() && !self.is_passing_door() {
            self.trip.iter_mut().for_each(|trip| trip.interrupt(&mut self.server));
            self.docking.iter_mut().for_each(Docking::stop);
            return Poll::Pending;
        }
        let trip = self.trip.get_or_insert_with(|| Trip::new(to, &self.link));
        if let Some(docking) = &mut self.docking {
            ready!(docking.undock(ros, &self.link))?;
        }
        ready!(trip.advance(ros, &mut self.server, &self.link, &self.doors))?;
        done_if(self.link.may_end_drive(now))
    }

    fn charge(&mut self, ros: &mut RosNode, to_level: f64) -> Poll<Result<(), String>> {
        if !self.has_docked {
            let charger = self.link.executor.status().location.as_deref().unwrap_or_default();
            match (&mut self.services, &mut self.docking) {
                ([_, _, Some(service)], _) => ready!(service.call(ros))?,
                (_, Some(docking)) if self.link.must_stop() => {
                    docking.stop();
                    return Poll::Pending;
                }
                (_, Some(docking)) => ready!(docking.dock(ros, charger))?,
                _ => {}
            }
            self.has_docked = true;
        }
        done_if(self.link.battery.is_none_or(|level| level >= to_level - 1e-6))
    }
}

fn done_if(is_done: bool) -> Poll<Result<(), String>> {
    if is_done { Poll::Ready(Ok(())) } else { Poll::Pending }
}
