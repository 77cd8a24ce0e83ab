//! Simulated AGVs, and the warehouse system that sends them work. It speaks only the public topics.

mod progress;
mod sender;

use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use progress::TaskBar;
use r2r::Publisher;
use r2r::agv_scheduler::msg;
use r2r::rosgraph_msgs::msg::Clock;
use sender::Sender;

use super::clock::Interval;
use super::equipment_link::EquipmentLink;
use super::inbox::Inbox;
use super::node::{Failure, RosNode};
use super::parameters::Kind::{Flag, Number, Text};
use super::parameters::{Parameter, SCENARIO};
use super::site_link::{Needs, SiteLink};
use super::{convert, convert_equipment, qos, subscriptions};
use crate::cli::arguments::{SLOWDOWNS, USUAL_NOTICE_SECONDS};
use crate::cli::output;
use crate::input::{Scenario, TaskSource};
use crate::model::{Millis, topic_name};
use crate::protocol::{AgvStatus, Assignment, BootId, Command};
use crate::roadmap::Resource;
use crate::sim::{Fleet, News, Results, SimulatedDevices, TimedStep};

const PARAMETERS: [Parameter; 11] = [
    SCENARIO,
    Parameter::fixed("tasks", Text(""), "Path of a task list to send in place of the scenario's."),
    Parameter::fixed("simulate_agvs", Flag(true), "False: only send the tasks, to AGVs that something else runs."),
    Parameter::fixed(
        "simulate_devices",
        Flag(true),
        "False: something else answers for the doors, lifts and stations.",
    ),
    Parameter::fixed("simulate_doors", Flag(true), "False: something else, such as Gazebo, answers for the doors."),
    Parameter::fixed("send_tasks", Flag(true), "Send the tasks, each `notice` before its window opens."),
    Parameter::fixed(
        "notice",
        Number { default: USUAL_NOTICE_SECONDS, least: 0.0, most: 1e9 },
        "Seconds between sending a task and its earliest.",
    ),
    Parameter::live(
        "speed_up",
        Number { default: 0.0, least: 0.0, most: 1_000.0 },
        "Publish /clock, this many times as fast as real time. 0 at the start: do not.",
    )
    .usually(0.0, 100.0),
    Parameter::fixed(
        "slowdown",
        Number { default: 1.0, least: *SLOWDOWNS.start(), most: *SLOWDOWNS.end() },
        "The AGVs take this many times as long to drive as the scenario says.",
    ),
    Parameter::fixed(
        "traffic",
        Flag(false),
        "The AGVs take up room, under a traffic control inside this node. They always do on a site with doors or lifts.",
    ),
    Parameter::fixed("exit_when_done", Flag(false), "Exit once all tasks have ended: with 0 if all were delivered."),
];

const TICK: Duration = Duration::from_millis(2);
/// The clock moves by at most this much real time in one tick, so that a stall of this process does not make it leap.
const LONGEST_TICK: Duration = Duration::from_millis(20);
const REPORT_EVERY: Duration = Duration::from_millis(200);
/// Zero would mean that there is no clock yet.
const FIRST_TIME: Millis = Millis::SECOND;

/// Runs the node, and gives its exit code.
pub fn main() -> ExitCode {
    RosNode::run("simulated_fleet", &PARAMETERS, |ros| {
        let list = ros.parameters.text_unless_empty("tasks");
        let source = TaskSource::of(list.as_ref().map(Path::new));
        let scenario =
            ros.load_scenario(if ros.parameters.flag("send_tasks") { source } else { TaskSource::Ignored })?;
        SimulatedFleet::new(ros, &scenario)?.run(ros, &scenario)
    })
}

struct Member {
    commands: Inbox<Command>,
    steps: Vec<TimedStep>,
    has_news: bool,
}

struct SimulatedFleet {
    agvs: Fleet,
    /// Only with traffic control, which plans ahead by them.
    assignments: Vec<Inbox<Assignment>>,
    /// `None` if the AGVs are not simulated.
    site: Option<SiteLink>,
    /// One for each AGV, or none if they are not simulated.
    members: Vec<Member>,
    /// All AGVs report together, so that their poses are of one moment.
    reporting: Interval,
    agv_status: Publisher<msg::AgvStatus>,
    equipment: EquipmentLink,
    /// `None` if they are not simulated.
    devices: Option<SimulatedDevices>,
    device_reports: Publisher<msg::DeviceReport>,
    /// With its time in seconds, if this node makes the time.
    clock: Option<(Publisher<Clock>, f64)>,
    sender: Sender,
}

impl SimulatedFleet {
    fn new(ros: &mut RosNode, scenario: &Scenario) -> Result<Self, Failure> {
        let warehouse = &scenario.warehouse;
        // It is traffic control that asks for doors and lifts.
        let has_devices = warehouse.site.resources.iter().any(Resource::is_driven);
        let has_traffic = (ros.parameters.flag("traffic") || has_devices) && ros.parameters.flag("simulate_agvs");
        let (mut members, mut assignments) = (Vec::new(), Vec::new());
        for agv in warehouse.agvs.iter().filter(|_| ros.parameters.flag("simulate_agvs")) {
            let commands = subscriptions::commands(&mut ros.node, &agv.id)?;
            members.push(Member { commands, steps: Vec::new(), has_news: false });
            if has_traffic {
                let topic = format!("{}/assignment", topic_name(&agv.id));
                assignments.push(Inbox::topic(&mut ros.node, &topic, qos::LATCHED)?.read_by(convert::read_assignment));
            }
        }
        let makes_time = ros.parameters.number("speed_up") > 0.0;
        let clock = makes_time.then(|| ros.node.create_publisher("/clock", qos::RELIABLE)).transpose()?;
        let agv_status = ros.node.create_publisher("agv_status", qos::STATUS_OUT)?;
        let (slowdown, boot_id) = (ros.parameters.number("slowdown"), BootId(rand::random()));
        let (agvs, needs) = if has_traffic {
            (Fleet::in_traffic(warehouse, slowdown, boot_id, None)?, Needs::OnlyPlaces)
        } else {
            (Fleet::unhindered(warehouse, slowdown, boot_id), Needs::Ways)
        };
        Ok(Self {
            site: (!members.is_empty()).then(|| SiteLink::new(ros, warehouse.clone(), needs)).transpose()?,
            agvs,
            assignments,
            members,
            reporting: Interval::new(REPORT_EVERY),
            agv_status,
            equipment: EquipmentLink::new(&mut ros.node)?,
            devices: ros.parameters.flag("simulate_devices").then(|| {
                if ros.parameters.flag("simulate_doors") {
                    SimulatedDevices::new(warehouse)
                } else {
                    SimulatedDevices::without_doors(warehouse)
                }
            }),
            device_reports: ros.node.create_publisher("device_report", qos::STATUS_OUT)?,
            clock: clock.map(|clock| (clock, FIRST_TIME.seconds())),
            sender: Sender::new(ros)?,
        })
    }

    fn run(mut self, ros: &mut RosNode, scenario: &Scenario) -> Result<ExitCode, Failure> {
        let mut last_tick = Instant::now();
        let mut progress = TaskBar::new(scenario.tasks.len());
        let mut is_summed_up = scenario.tasks.is_empty();
        while ros.is_running() && !(is_summed_up && ros.parameters.flag("exit_when_done")) {
            ros.spin(TICK.saturating_sub(last_tick.elapsed()));
            self.sender.listen(ros);
            if last_tick.elapsed() >= TICK {
                self.advance_clock(ros, std::mem::replace(&mut last_tick, Instant::now()).elapsed());
            }
            let own_time = self.clock.as_ref().map(|&(_, seconds)| Millis::from_seconds(seconds));
            let Some(now) = own_time.or(ros.now()) else { continue };
            self.move_agvs(ros, now, scenario.tasks.len());
            self.play_devices(ros, now);
            self.sender.send(ros, scenario, now);
            progress.show(self.sender.ended, now - self.sender.start.unwrap_or(now));
            if !is_summed_up && self.sender.ended == scenario.tasks.len() {
                is_summed_up = true;
                progress.bar.finish_and_clear();
                output::print(&self.summary(scenario));
            }
        }
        let has_failed = ros.parameters.flag("exit_when_done") && self.sender.delivered < scenario.tasks.len();
        Ok(ExitCode::from(u8::from(has_failed)))
    }

    fn summary(&self, scenario: &Scenario) -> String {
        if self.members.is_empty() {
            return format!("{} of {} tasks delivered", self.sender.delivered, scenario.tasks.len());
        }
        let steps: Vec<Vec<TimedStep>> = self.members.iter().map(|member| member.steps.clone()).collect();
        Results::of(scenario, &steps, self.sender.start.unwrap_or_default()).to_string()
    }

    fn advance_clock(&mut self, ros: &mut RosNode, real: Duration) {
        let Some((publisher, seconds)) = &mut self.clock else { return };
        if self.sender.is_under_way() {
            *seconds += real.min(LONGEST_TICK).as_secs_f64() * ros.parameters.number("speed_up");
        }
        ros.publish(publisher, &Clock { clock: convert::time(Millis::from_seconds(*seconds)) });
    }

    fn play_devices(&mut self, ros: &mut RosNode, now: Millis) {
        if let Some(state) = self.equipment.last_state() {
            self.devices.iter_mut().for_each(|devices| devices.take_state(&state, now));
            self.agvs.take_equipment_state(&state, now);
        }
        self.equipment.send(ros, self.agvs.equipment_request());
        for report in self.devices.iter_mut().flat_map(|devices| devices.poll_reports(now)) {
            ros.publish(&self.device_reports, &convert_equipment::report(report));
        }
    }

    fn move_agvs(&mut self, ros: &mut RosNode, now: Millis, tasks: usize) {
        if let Some(site) = &mut self.site {
            if let Some(warehouse) = site.poll(ros) {
                self.devices.iter_mut().for_each(|devices| devices.change_site(&warehouse));
                if let Err(cause) = self.agvs.change_site(&warehouse, rand::random_range(1..u64::MAX), now) {
                    ros.log.error(&format!("the simulated AGVs keep their old scenario: {cause}"));
                }
            }
            self.agvs.set_closures(site.closures());
            self.agvs.set_mode(site.mode(), site.evacuation(), now);
        }
        self.assignments.iter_mut().flatten().for_each(|assignment| self.agvs.take_assignment(&assignment));
        while let Some(due) = Some(self.agvs.next_event()).filter(|&due| due <= now) {
            for News { agv, step, .. } in self.agvs.advance(due, &()) {
                if step.delivers {
                    self.sender.expect_news(&step.task_id);
                }
                self.members[agv].steps.extend((self.sender.ended < tasks).then_some(step));
                self.members[agv].has_news = true;
            }
        }
        let is_report_due = self.reporting.is_due();
        for (index, member) in self.members.iter_mut().enumerate() {
            for command in &mut member.commands {
                self.agvs.handle_command(index, &command, now);
                member.has_news = true;
            }
            if std::mem::take(&mut member.has_news) || is_report_due {
                let status = AgvStatus { pose: self.agvs.pose(index, now), ..self.agvs.status(index, now) };
                ros.publish(&self.agv_status, &convert::agv_status(status));
            }
        }
    }
}
