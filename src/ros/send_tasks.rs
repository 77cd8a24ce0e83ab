//! Sends a task list, or one task, to the running scheduler, and prints the answers.

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{ArgGroup, Args, Parser};
use itertools::Itertools;

use super::node::{Failure, RosNode};
use super::task_client::TaskClient;
use crate::cli::arguments::{Format, seconds};
use crate::cli::output;
use crate::document::{Field, Tree};
use crate::input::{Error, Findings, Purpose, TaskList};
use crate::model::TaskId;
use crate::protocol::{Action, Request, TaskState, TaskStatus};

/// The first request may go out before the scheduler has discovered this node and can answer. Repeats are harmless.
const RESEND_EVERY: Duration = Duration::from_secs(2);

/// Sends a task list, or one task, to the running scheduler, and prints the answers.
///
/// Times in seconds count from now. Exits with 1 if a task is rejected or gets no answer.
/// For a namespace, add: --ros-args -r __ns:=/NAME
#[derive(Parser)]
#[command(name = "send_tasks", version, group = ArgGroup::new("what").required(true).args(["file", "id"]))]
struct Arguments {
    /// A task list in CSV, .xlsx, .ods, YAML, JSON or JSON Lines.
    #[arg(conflicts_with = "OneTask")]
    file: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    task: OneTask,
    /// Replaces the tasks that have these ids.
    #[arg(long, conflicts_with = "cancel")]
    update: bool,
    /// Cancels the tasks that have these ids.
    #[arg(long)]
    cancel: bool,
    /// Follows the tasks until they have ended.
    #[arg(long)]
    wait: bool,
    /// How long to wait for the scheduler and its answers.
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "15")]
    timeout: Duration,
}

#[derive(Args, serde::Serialize)]
#[command(next_help_heading = "One task")]
struct OneTask {
    #[arg(long)]
    id: Option<String>,
    #[arg(long, value_name = "LOCATION")]
    pickup: Option<String>,
    #[arg(long, value_name = "LOCATION")]
    dropoff: Option<String>,
    #[arg(long, value_name = "TIME")]
    earliest: Option<String>,
    #[arg(long, value_name = "TIME")]
    latest: Option<String>,
    #[arg(long)]
    group: Option<String>,
    #[arg(long)]
    shelf: Option<String>,
    #[arg(long, value_name = "ID")]
    after: Vec<String>,
    #[arg(long, allow_negative_numbers = true)]
    priority: Option<i32>,
    #[arg(long, value_name = "CAPABILITY")]
    needs: Vec<String>,
    #[arg(long)]
    agv: Option<String>,
}

/// Runs the command, and gives its exit code.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse_from(std::env::args().take_while(|argument| argument != "--ros-args"));
    match read_request(&arguments) {
        Ok(request) => RosNode::run("send_tasks", &[], move |ros| send(ros, request, &arguments)),
        Err(error) => output::refuse(error),
    }
}

fn read_request(arguments: &Arguments) -> Result<Request, Error> {
    let mut findings = Findings::default();
    let list = match &arguments.file {
        Some(path) => {
            let purpose = if arguments.cancel { Purpose::Cancel } else { Purpose::Carry };
            TaskList::read(path, &arguments.format.of_list(), purpose, &mut findings)
        }
        None => {
            let tree = Tree::parse(&serde_json::json!([arguments.task]).to_string()).map_err(Error::new)?;
            TaskList::of_items(&Field::root(&tree), &mut findings)
        }
    };
    let (tasks, relative) = list.for_node(&jiff::ZonedDateTime::now(), &mut findings);
    output::warn(&findings.warnings);
    let action = match (arguments.update, arguments.cancel) {
        (true, _) => Action::Update,
        (_, true) => Action::Cancel,
        _ => Action::Submit,
    };
    findings.into_result(Some(Request {
        action,
        tasks,
        relative,
        id: Some(format!("send_tasks-{:016x}", rand::random::<u64>()).into()),
        ..Request::default()
    }))
}

fn send(ros: &mut RosNode, mut request: Request, arguments: &Arguments) -> Result<ExitCode, Failure> {
    let owed = request.tasks.iter().map(|task| task.id.clone()).counts();
    let mut answers = Answers { client: TaskClient::new(ros)?, owed, follows: arguments.wait, has_failure: false };
    let mut heard_at = Instant::now();
    let mut sent_at: Option<Instant> = None;
    while ros.is_running() && !answers.is_complete() {
        let is_quiet = sent_at.is_none_or(|at| at.max(heard_at).elapsed() > RESEND_EVERY);
        if answers.is_owed() && is_quiet && answers.client.has_scheduler() {
            request.tasks.retain(|task| answers.owed.contains_key(&task.id));
            answers.client.send(ros, request.clone());
            sent_at = Some(Instant::now());
        }
        answers.client.query_if_due(ros);
        ros.spin(Duration::from_millis(50));
        while let Some(status) = answers.client.next_status() {
            if answers.take(&status, &request) {
                heard_at = Instant::now();
                output::print(&describe(&status));
            }
        }
        if answers.is_owed() && heard_at.elapsed() > arguments.timeout {
            let cause = if sent_at.is_some() {
                "the scheduler has not answered"
            } else {
                "no scheduler listens in this namespace and domain"
            };
            eprintln!("error: {cause}. Sending the same tasks again is safe");
            break;
        }
    }
    Ok(ExitCode::from(u8::from(answers.has_failure || !answers.is_complete())))
}

struct Answers {
    client: TaskClient,
    /// How many answers each id is still owed.
    owed: HashMap<TaskId, usize>,
    /// Whether the tasks are followed to their end.
    follows: bool,
    has_failure: bool,
}

impl Answers {
    fn is_owed(&self) -> bool {
        !self.owed.is_empty()
    }

    fn is_complete(&self) -> bool {
        !self.is_owed() && self.client.followed().is_empty()
    }

    /// Tells whether the status is of interest.
    fn take(&mut self, status: &TaskStatus, request: &Request) -> bool {
        let id = &status.task_id;
        let is_followed = self.client.followed().contains(id);
        let is_over = status.state.has_ended() || status.state == TaskState::Rejected;
        match self.owed.get_mut(id).filter(|_| status.request_id == request.id) {
            Some(1) => _ = self.owed.remove(id),
            Some(count) => *count -= 1,
            None if is_followed && (status.request_id.is_none() || status.request_id == request.id) => {}
            None if is_followed && is_over && self.client.has_asked_for(status) => {}
            None => return false,
        }
        let wanted = if request.action == Action::Cancel { TaskState::Cancelled } else { TaskState::Delivered };
        self.has_failure |= is_over && status.state != wanted;
        if self.follows {
            self.client.follow(status, is_over);
        }
        true
    }
}

fn describe(status: &TaskStatus) -> String {
    let mut line = format!("{}: {}", status.task_id.escape_debug(), status.state.name());
    if let Some(agv) = &status.agv_id {
        line += &format!(" by {}", agv.escape_debug());
    }
    if let Some(finish) = status.finish.filter(|_| !status.state.has_ended()) {
        line += &format!(", due to end in {:.0} s", (finish - status.stamp).seconds());
    }
    if status.late {
        line += ", late";
    }
    if !status.reason.is_empty() {
        line += &format!(": {}", status.reason);
    }
    line
}
