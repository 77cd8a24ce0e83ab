//! Plays the warehouse system: sends the tasks, and follows them to their end.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use crate::input::Scenario;
use crate::model::{Millis, Task, TaskId, limits};
use crate::protocol::{Request, TaskState};
use crate::ros::clock::Interval;
use crate::ros::node::RosNode;
use crate::ros::task_client::TaskClient;
use crate::sim::Feed;

const RESEND_EVERY: Duration = Duration::from_secs(1);
/// Tells a rejection of this sender's task from that of another client's request for the same id.
const REQUEST_ID: &str = "simulated_fleet";

/// Sends each task, and again while it has no answer or its delivery is not confirmed.
pub struct Sender {
    client: TaskClient,
    /// The moment that the scenario's times count from.
    pub start: Option<Millis>,
    feed: Option<Feed>,
    has_heard: bool,
    /// With the order in which they were sent.
    open: BTreeMap<TaskId, (usize, Task)>,
    /// The tasks that are sent again, as an answer or the news of their delivery is missing.
    in_doubt: BTreeSet<TaskId>,
    resending: Interval,
    /// Set if other nodes run the AGVs, as nothing then tells of a delivery.
    follows_tasks: bool,
    pub ended: usize,
    pub delivered: usize,
}

impl Sender {
    pub fn new(ros: &mut RosNode) -> r2r::Result<Self> {
        Ok(Self {
            client: TaskClient::new(ros)?,
            start: None,
            feed: None,
            has_heard: false,
            open: BTreeMap::new(),
            in_doubt: BTreeSet::new(),
            resending: Interval::new(RESEND_EVERY),
            follows_tasks: !ros.parameters.flag("simulate_agvs"),
            ended: 0,
            delivered: 0,
        })
    }

    /// Whether the scheduler is there, and has answered the first tasks.
    pub fn is_under_way(&self) -> bool {
        self.start.is_some() && (self.has_heard || self.open.is_empty())
    }

    /// Asks after the task if the scheduler does not tell of it by itself.
    pub fn expect_news(&mut self, id: &TaskId) {
        self.in_doubt.insert(id.clone());
    }

    pub fn listen(&mut self, ros: &mut RosNode) {
        while let Some(status) = self.client.next_status() {
            self.has_heard = true;
            self.in_doubt.remove(&status.task_id);
            let is_refused = status.state == TaskState::Rejected && status.request_id.as_deref() == Some(REQUEST_ID);
            let is_over = status.state.has_ended() || is_refused;
            if self.follows_tasks && self.open.contains_key(&status.task_id) {
                self.client.follow(&status, is_over);
            }
            if is_over && self.open.remove(&status.task_id).is_some() {
                self.ended += 1;
                self.delivered += usize::from(status.state == TaskState::Delivered);
                if status.state != TaskState::Delivered {
                    ros.log.warn(&format!("task {:?} is {}: {}", status.task_id, status.state.name(), status.reason));
                }
            }
        }
    }

    pub fn send(&mut self, ros: &mut RosNode, scenario: &Scenario, now: Millis) {
        if self.start.is_none() && self.client.has_scheduler() {
            self.start = Some(now);
            self.feed = Some(Feed::new(scenario, ros.parameters.seconds("notice"), now));
        }
        if let Some(request) = self.feed.as_mut().and_then(|feed| feed.poll(now)) {
            for task in &request.tasks {
                self.in_doubt.insert(task.id.clone());
                self.open.insert(task.id.clone(), (self.open.len() + self.ended, task.clone()));
            }
            self.client.send(ros, Request { id: Some(REQUEST_ID.into()), ..request });
        }
        self.client.query_if_due(ros);
        if self.resending.is_due() {
            self.in_doubt.retain(|id| self.open.contains_key(id));
            let mut again: Vec<_> = self.in_doubt.iter().map(|id| self.open[id].clone()).collect();
            again.sort_by_key(|&(place, _)| place);
            let tasks: Vec<Task> = again.into_iter().take(limits::TASKS_PER_REQUEST).map(|(_, task)| task).collect();
            if !tasks.is_empty() {
                self.client.send(ros, Request { tasks, id: Some(REQUEST_ID.into()), ..Request::default() });
            }
        }
    }
}
