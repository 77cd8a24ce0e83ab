//! Plays the warehouse system: sends the tasks, and follows them to their end.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use r2r::Publisher;
use r2r::agv_scheduler::msg::{TaskRequest, TaskStatus};

use crate::input::Scenario;
use crate::model::{Millis, Task, TaskId, limits};
use crate::protocol::{Request, TaskState};
use crate::ros::inbox::Inbox;
use crate::ros::inquiry::Inquiry;
use crate::ros::node::RosNode;
use crate::ros::{convert, qos};
use crate::sim::Feed;

const RESEND_EVERY: Duration = Duration::from_secs(1);
/// Tells a rejection of this sender's task from that of another client's request for the same id.
const REQUEST_ID: &str = "simulated_fleet";

/// Sends each task, and again while it has no answer or its delivery is not confirmed.
pub struct Sender {
    requests: Publisher<TaskRequest>,
    statuses: Inbox<TaskStatus>,
    /// The moment that the scenario's times count from.
    pub start: Option<Millis>,
    feed: Option<Feed>,
    has_heard: bool,
    /// With the order in which they were sent.
    open: BTreeMap<TaskId, (usize, Task)>,
    /// The tasks that are sent again, as an answer or the news of their delivery is missing.
    in_doubt: BTreeSet<TaskId>,
    resent_at: Instant,
    /// With the open tasks that the scheduler has answered. It is needed if other nodes run the AGVs, as nothing then tells of a delivery.
    inquiry: Option<(Inquiry, BTreeSet<TaskId>)>,
    pub ended: usize,
    pub delivered: usize,
}

impl Sender {
    pub fn new(ros: &mut RosNode) -> r2r::Result<Self> {
        Ok(Self {
            statuses: Inbox::topic(&mut ros.node, "task_status", qos::DEEP)?,
            requests: ros.node.create_publisher("task_request", qos::DEEP)?,
            start: None,
            feed: None,
            has_heard: false,
            open: BTreeMap::new(),
            in_doubt: BTreeSet::new(),
            resent_at: Instant::now(),
            inquiry: (!ros.parameters.flag("simulate_agvs")).then(|| (Inquiry::new(), BTreeSet::new())),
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
        for status in self.statuses.by_ref().filter_map(convert::read_task_status) {
            self.has_heard = true;
            self.in_doubt.remove(&status.task_id);
            if let Some((inquiry, followed)) = &mut self.inquiry
                && self.open.contains_key(&status.task_id)
            {
                inquiry.hear(&status);
                followed.insert(status.task_id.clone());
            }
            let is_refused = status.state == TaskState::Rejected && status.request_id.as_deref() == Some(REQUEST_ID);
            if (status.state.has_ended() || is_refused) && self.open.remove(&status.task_id).is_some() {
                self.inquiry.iter_mut().for_each(|(_, followed)| _ = followed.remove(&status.task_id));
                self.ended += 1;
                self.delivered += usize::from(status.state == TaskState::Delivered);
                if status.state != TaskState::Delivered {
                    ros.log.warn(&format!("task {:?} is {}: {}", status.task_id, status.state.name(), status.reason));
                }
            }
        }
    }

    pub fn send(&mut self, ros: &mut RosNode, scenario: &Scenario, now: Millis) {
        if self.start.is_none() && self.requests.get_inter_process_subscription_count().unwrap_or(0) > 0 {
            self.start = Some(now);
            self.feed = Some(Feed::new(scenario, ros.parameters.seconds("notice"), now));
        }
        if let Some(request) = self.feed.as_mut().and_then(|feed| feed.poll(now)) {
            for task in &request.tasks {
                self.in_doubt.insert(task.id.clone());
                self.open.insert(task.id.clone(), (self.open.len() + self.ended, task.clone()));
            }
            ros.publish(&self.requests, &convert::request(Request { id: Some(REQUEST_ID.into()), ..request }));
        }
        if let Some(query) = self.inquiry.as_mut().and_then(|(inquiry, followed)| inquiry.query(followed)) {
            ros.publish(&self.requests, &convert::request(query));
        }
        if self.resent_at.elapsed() >= RESEND_EVERY {
            self.resent_at = Instant::now();
            self.in_doubt.retain(|id| self.open.contains_key(id));
            let mut again: Vec<_> = self.in_doubt.iter().map(|id| self.open[id].clone()).collect();
            again.sort_by_key(|&(place, _)| place);
            let tasks: Vec<Task> = again.into_iter().take(limits::TASKS_PER_REQUEST).map(|(_, task)| task).collect();
            if !tasks.is_empty() {
                ros.publish(
                    &self.requests,
                    &convert::request(Request { tasks, id: Some(REQUEST_ID.into()), ..Request::default() }),
                );
            }
        }
    }
}
