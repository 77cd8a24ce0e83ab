//! Whole conversations with the dispatcher, on a line of five locations that lie 10 s apart.

mod bounds;
mod changes;
mod faults;
mod plans;
mod rules;

use super::*;
use crate::input::Scenario;
use crate::model::{Task, limits};
use crate::protocol::{Action, Activity, CommandKind, Load, Outcome, Report, Request, TaskState};
use crate::search::{self, Unwatched};

const SITE: &str = "
matrix:
  locations: [a, b, c, d, e]
  seconds: [[0, 10, 20, 30, 40], [10, 0, 10, 20, 30], [20, 10, 0, 10, 20], [30, 20, 10, 0, 10], [40, 30, 20, 10, 0]]
load_time: 5
unload_time: 5
shelves: {s: b}
agvs: [{id: west, at: a, capabilities: [lift]}, {id: east, at: e}]
";
const START: i64 = 1_000;

struct Talk {
    dispatcher: Dispatcher,
    /// The last status of each robot, which it repeats as time passes.
    reports: Vec<Report>,
    heard: Output,
}

fn at(seconds: i64) -> Millis {
    Millis::from_whole_seconds(START + seconds)
}

fn task(id: &str, pickup: &str, dropoff: &str) -> Task {
    Task { id: id.into(), pickup: pickup.into(), dropoff: dropoff.into(), ..Task::default() }
}

fn due(task: Task, latest: i64) -> Task {
    Task { latest: Some(at(latest)), ..task }
}

fn after(task: Task, first: &str) -> Task {
    Task { after: vec![first.into()], ..task }
}

fn shelf_move(id: &str, dropoff: &str) -> Task {
    Task { shelf: "s".into(), ..task(id, "", dropoff) }
}

impl Talk {
    fn on(site: &str, robots: &[(&str, &str)]) -> Self {
        let config =
            Config { search_rounds: 3, deadline_margin: Millis::ZERO, is_simulated_time: true, ..Config::default() };
        let dispatcher =
            Dispatcher::restore(Scenario::parse(site).unwrap().warehouse, config, Saved::default()).unwrap();
        let report = |&(id, location): &(&str, &str)| Report {
            agv_id: id.into(),
            location: location.into(),
            ..Report::default()
        };
        let mut talk = Self { dispatcher, reports: robots.iter().map(report).collect(), heard: Output::default() };
        talk.go_to(0);
        talk
    }

    fn with(robots: &[(&str, &str)]) -> Self {
        Self::on(SITE, robots)
    }

    fn go_to(&mut self, seconds: i64) {
        self.dispatcher.set_time(at(seconds));
        self.reports.iter().for_each(|report| self.dispatcher.handle_report(report.clone()));
        self.dispatcher.tick();
        self.think();
    }

    fn think(&mut self) {
        self.dispatcher.replan();
        self.dispatcher.tick();
        while let Some(job) = self.dispatcher.poll_search() {
            self.dispatcher
                .handle_search(&search::search(&job.problem, Some(job.start), &job.settings, &Unwatched).solution);
        }
        self.dispatcher.replan();
        let output = self.dispatcher.take_output();
        self.heard.statuses.extend(output.statuses);
        self.heard.commands.extend(output.commands);
        self.heard.assignments.extend(output.assignments);
        self.heard.departed.extend(output.departed);
    }

    /// Gives the first answer.
    fn request(&mut self, action: Action, tasks: impl IntoIterator<Item = Task>) -> TaskStatus {
        let id = format!("request{}", self.heard.statuses.len());
        self.dispatcher.handle_request(Request {
            action,
            tasks: tasks.into_iter().collect(),
            relative: false,
            id: id.clone(),
        });
        self.think();
        self.heard.statuses.iter().find(|status| status.request_id == id).unwrap().clone()
    }

    fn submit(&mut self, tasks: impl IntoIterator<Item = Task>) -> TaskStatus {
        self.request(Action::Submit, tasks)
    }

    fn report(&mut self, robot: usize, change: impl FnOnce(&mut Report)) {
        change(&mut self.reports[robot]);
        self.dispatcher.handle_report(self.reports[robot].clone());
        self.think();
    }

    fn command(&self, robot: usize) -> Command {
        self.heard.commands.iter().rfind(|command| command.agv_id == self.reports[robot].agv_id).unwrap().clone()
    }

    fn begin(&mut self, robot: usize) -> String {
        let id = self.command(robot).task_id;
        self.report(robot, |report| (report.activity, report.task_id) = (Activity::ToPickup, id.clone()));
        id
    }

    fn echo(&mut self, robot: usize, outcome: Outcome) {
        let id = self.command(robot).id;
        self.report(robot, |report| (report.command_id, report.outcome) = (id, outcome));
    }

    fn deliver(&mut self, robot: usize) -> String {
        let Command { task_id, dropoff, .. } = self.command(robot);
        let finished_task_id = task_id.clone();
        self.report(robot, |report| {
            *report = Report {
                activity: Activity::Idle,
                task_id: String::new(),
                finished_task_id,
                location: dropoff,
                ..report.clone()
            }
        });
        task_id
    }

    fn send_back(&mut self, id: &str, shelf_location: &str) -> Result<(), String> {
        self.settle(id, Verdict::Retry, shelf_location)
    }

    fn settle(&mut self, id: &str, verdict: Verdict, shelf_location: &str) -> Result<(), String> {
        let result = self.dispatcher.settle(id, Settlement { verdict, shelf_location, is_forced: false });
        self.think();
        result
    }

    fn status(&self, id: &str) -> TaskStatus {
        self.dispatcher.task_status(id).unwrap()
    }

    fn queue(&self, robot: usize) -> Vec<String> {
        let last = self.heard.assignments.iter().rfind(|assignment| assignment.agv_id == self.reports[robot].agv_id);
        last.unwrap().tasks.iter().map(|planned| planned.task_id.clone()).collect()
    }
}

const WEST: [(&str, &str); 1] = [("west", "a")];
const BOTH: [(&str, &str); 2] = [("west", "a"), ("east", "e")];
