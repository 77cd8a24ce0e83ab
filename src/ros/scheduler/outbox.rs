//! Publishes the dispatcher's output: commands at once, and the rest a slice at a time.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use r2r::agv_scheduler::msg;
use r2r::{Node, Publisher};
use rustc_hash::FxHashMap;

use crate::dispatch::Output;
use crate::model::topic_name;
use crate::protocol::{Assignment, Backlog};
use crate::ros::shell::Shell;
use crate::ros::{convert, qos};
use crate::site::Warehouse;

const SLICE: Duration = Duration::from_millis(1);

struct AgvTopics {
    assignment: Publisher<msg::Assignment>,
    command: Publisher<msg::StartCommand>,
}

impl AgvTopics {
    fn new(node: &mut Node, agv: &str) -> r2r::Result<Self> {
        let name = topic_name(agv);
        Ok(Self {
            assignment: node.create_publisher(&format!("{name}/assignment"), qos::LATCHED)?,
            command: node.create_publisher(&format!("{name}/start_command"), qos::RELIABLE)?,
        })
    }
}

pub struct Outbox {
    task_status: Publisher<msg::TaskStatus>,
    agvs: FxHashMap<String, AgvTopics>,
    statuses: Backlog,
    /// Only the newest of each AGV, and whose turn it is.
    assignments: FxHashMap<String, Assignment>,
    turns: VecDeque<String>,
}

impl Outbox {
    pub fn new(node: &mut Node, warehouse: &Warehouse) -> r2r::Result<Self> {
        let agvs = warehouse
            .agvs
            .iter()
            .map(|agv| Ok((agv.id.clone(), AgvTopics::new(node, &agv.id)?)))
            .collect::<r2r::Result<_>>()?;
        let task_status = node.create_publisher("task_status", qos::DEEP)?;
        Ok(Self {
            task_status,
            agvs,
            statuses: Backlog::new(Instant::now()),
            assignments: FxHashMap::default(),
            turns: VecDeque::new(),
        })
    }

    /// How long it can wait for its next turn.
    pub fn time_to_spare(&self) -> Duration {
        match (self.turns.is_empty(), self.statuses.is_empty()) {
            (false, _) => Duration::ZERO,
            (true, false) => SLICE,
            (true, true) => Duration::MAX,
        }
    }

    pub fn status_subscribers(&self) -> usize {
        self.task_status.get_inter_process_subscription_count().unwrap_or(0)
    }

    pub fn publish(&mut self, shell: &mut Shell, output: Output) {
        for command in output.commands {
            if let Some(topics) = self.topics(shell, &command.agv_id) {
                shell.publish(&topics.command, &convert::command(command));
            }
        }
        output.notes.iter().for_each(|note| shell.log.info(note));
        output.warnings.iter().for_each(|warning| shell.log.warn(warning));
        for status in output.statuses.iter().filter(|status| status.needs_operator && status.request_id.is_empty()) {
            shell.log.warn(&format!("task {:?} needs an operator: {}", status.task_id, status.reason));
        }
        self.statuses.add(output.statuses);
        for assignment in output.assignments {
            let agv = assignment.agv_id.clone();
            self.turns.extend(self.assignments.insert(agv.clone(), assignment).is_none().then_some(agv));
        }
        self.publish_slice(shell);
        for topics in output.departed.iter().filter_map(|agv| self.agvs.remove(agv)) {
            shell.node.destroy_publisher(topics.assignment);
            shell.node.destroy_publisher(topics.command);
        }
    }

    fn publish_slice(&mut self, shell: &mut Shell) {
        let (began, rate) = (Instant::now(), shell.parameters.number("status_rate"));
        while began.elapsed() < SLICE
            && let Some(status) = self.statuses.next_due(began, rate)
        {
            shell.publish(&self.task_status, &convert::status(status));
        }
        let began = Instant::now();
        while began.elapsed() < SLICE
            && let Some(agv) = self.turns.pop_front()
        {
            if let Some((assignment, topics)) = self.assignments.remove(&agv).zip(self.topics(shell, &agv)) {
                shell.publish(&topics.assignment, &convert::assignment(assignment));
            }
        }
    }

    /// Says all that is left, before the node stops.
    pub fn finish(self, shell: &mut Shell) {
        for status in self.statuses.into_statuses() {
            shell.publish(&self.task_status, &convert::status(status));
        }
    }

    fn topics(&mut self, shell: &mut Shell, agv: &str) -> Option<&AgvTopics> {
        if !self.agvs.contains_key(agv) {
            match AgvTopics::new(&mut shell.node, agv) {
                Ok(topics) => _ = self.agvs.insert(agv.into(), topics),
                Err(cause) => shell.log.error(&format!("the topics of AGV {agv:?} cannot be made: {cause}")),
            }
        }
        self.agvs.get(agv)
    }
}
