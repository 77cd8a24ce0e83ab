//! Simulated AGVs, and the warehouse system that sends them work. It speaks only the public topics.

mod progress;
mod sender;

use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use progress::Progress;
use r2r::Publisher;
use r2r::agv_scheduler::msg::{AgvStatus, StartCommand};
use r2r::rosgraph_msgs::msg::Clock;
use sender::Sender;

use super::parameters::Kind::{Flag, Number, Text};
use super::parameters::{Parameter, SCENARIO};
use super::shell::{Failure, Inbox, Shell};
use super::{convert, qos};
use crate::cli::output;
use crate::input::{Scenario, TaskSource};
use crate::model::{Millis, topic_name};
use crate::protocol::Report;
use crate::sim::{Body, Deed, Tally};

const PARAMETERS: [Parameter; 8] = [
    SCENARIO,
    Parameter::fixed("tasks", Text(""), "Path of a task list to send in place of the scenario's."),
    Parameter::fixed("simulate_agvs", Flag(true), "False: only send the tasks, to AGVs that something else runs."),
    Parameter::fixed("send_tasks", Flag(true), "Send the tasks, each `notice` before its window opens."),
    Parameter::fixed(
        "notice",
        Number { default: 1_200.0, least: 0.0, most: 1e9 },
        "Seconds between sending a task and its earliest.",
    ),
    Parameter::live(
        "speed_up",
        Number { default: 0.0, least: 0.0, most: 1_000.0 },
        "Publish /clock, this many times as fast as real time. 0 at the start: do not.",
    ),
    Parameter::fixed(
        "slowdown",
        Number { default: 1.0, least: 0.1, most: 10.0 },
        "The AGVs take this many times as long to drive as the scenario says.",
    ),
    Parameter::fixed("exit_when_done", Flag(false), "Exit once all tasks have ended: with 0 if all were delivered."),
];

const TICK: Duration = Duration::from_millis(2);
/// A stall of this process does not make its clock leap.
const LONGEST_TICK: Duration = Duration::from_millis(20);
const REPORT_EVERY: Duration = Duration::from_millis(200);
/// Zero would mean that there is no clock yet.
const FIRST_TIME: Millis = Millis::SECOND;

/// Runs the node, and gives its exit code.
pub fn main() -> ExitCode {
    Shell::run("simulated_fleet", &PARAMETERS, |shell| {
        let list = shell.parameters.text("tasks");
        let source = TaskSource::Files { list: (!list.is_empty()).then_some(Path::new(&list)), start: None };
        let scenario =
            shell.load_scenario(if shell.parameters.flag("send_tasks") { source } else { TaskSource::Ignored })?;
        Simulation::new(shell, &scenario)?.run(shell, &scenario)
    })
}

struct Robot {
    body: Body,
    commands: Inbox<StartCommand>,
    deeds: Vec<Deed>,
    reported_at: Instant,
}

struct Simulation {
    robots: Vec<Robot>,
    agv_status: Publisher<AgvStatus>,
    /// With its time in seconds, if this node makes the time.
    clock: Option<(Publisher<Clock>, f64)>,
    sender: Sender,
}

impl Simulation {
    fn new(shell: &mut Shell, scenario: &Scenario) -> Result<Self, Failure> {
        let (warehouse, slowdown) = (&scenario.warehouse, shell.parameters.number("slowdown"));
        let mut robots = Vec::new();
        for agv in warehouse.agvs.iter().filter(|_| shell.parameters.flag("simulate_agvs")) {
            let commands =
                Inbox::topic(&mut shell.node, &format!("{}/start_command", topic_name(&agv.id)), qos::RELIABLE)?;
            let body = Body::new(agv, warehouse.clone(), slowdown, rand::random_range(1..u64::MAX));
            robots.push(Robot { body, commands, deeds: Vec::new(), reported_at: Instant::now() });
        }
        let makes_time = shell.parameters.number("speed_up") > 0.0;
        let clock = makes_time.then(|| shell.node.create_publisher("/clock", qos::RELIABLE)).transpose()?;
        let agv_status = shell.node.create_publisher("agv_status", qos::STATUS_OUT)?;
        Ok(Self {
            robots,
            agv_status,
            clock: clock.map(|clock| (clock, FIRST_TIME.seconds())),
            sender: Sender::new(shell)?,
        })
    }

    fn run(mut self, shell: &mut Shell, scenario: &Scenario) -> Result<ExitCode, Failure> {
        let (mut last_tick, mut progress, mut is_summed_up) =
            (Instant::now(), Progress::new(scenario.tasks.len()), scenario.tasks.is_empty());
        while shell.is_running() && !(is_summed_up && shell.parameters.flag("exit_when_done")) {
            shell.spin(TICK.saturating_sub(last_tick.elapsed()));
            self.sender.listen(shell);
            if last_tick.elapsed() >= TICK {
                self.advance_clock(shell, std::mem::replace(&mut last_tick, Instant::now()).elapsed());
            }
            let own_time = self.clock.as_ref().map(|&(_, seconds)| Millis::from_seconds(seconds));
            let Some(now) = own_time.or(shell.now()) else { continue };
            self.move_robots(shell, now, scenario.tasks.len());
            self.sender.send(shell, scenario, now);
            progress.show(self.sender.ended, now - self.sender.start.unwrap_or(now));
            if !is_summed_up && self.sender.ended == scenario.tasks.len() {
                is_summed_up = true;
                progress.bar.finish_and_clear();
                output::print(&self.summary(scenario));
            }
        }
        let has_failed = shell.parameters.flag("exit_when_done") && self.sender.delivered < scenario.tasks.len();
        Ok(ExitCode::from(u8::from(has_failed)))
    }

    fn summary(&self, scenario: &Scenario) -> String {
        if self.robots.is_empty() {
            return format!("{} of {} tasks delivered", self.sender.delivered, scenario.tasks.len());
        }
        let deeds: Vec<Vec<Deed>> = self.robots.iter().map(|robot| robot.deeds.clone()).collect();
        Tally::of(scenario, &deeds, self.sender.start.unwrap_or_default()).to_string()
    }

    fn advance_clock(&mut self, shell: &mut Shell, real: Duration) {
        let Some((publisher, seconds)) = &mut self.clock else { return };
        if self.sender.is_under_way() {
            *seconds += real.min(LONGEST_TICK).as_secs_f64() * shell.parameters.number("speed_up");
        }
        shell.publish(publisher, &Clock { clock: convert::time(Millis::from_seconds(*seconds)) });
    }

    fn move_robots(&mut self, shell: &mut Shell, now: Millis, tasks: usize) {
        for robot in &mut self.robots {
            let mut has_news = robot.reported_at.elapsed() >= REPORT_EVERY;
            while let Some(deed) = robot.body.advance(now) {
                if deed.delivers {
                    self.sender.expect_news(&deed.task_id);
                }
                robot.deeds.extend((self.sender.ended < tasks).then_some(deed));
                has_news = true;
            }
            for command in robot.commands.by_ref().filter_map(convert::read_command) {
                robot.body.obey(&command, now);
                has_news = true;
            }
            if has_news {
                robot.reported_at = Instant::now();
                shell.publish(
                    &self.agv_status,
                    &convert::report(Report { pose: robot.body.pose(now), ..robot.body.report(now) }),
                );
            }
        }
    }
}
