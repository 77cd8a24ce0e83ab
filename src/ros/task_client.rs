//! A client's end of the scheduler's topics. It asks after the tasks that it follows, as news of an end can be lost.

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};
use std::time::{Duration, Instant};

use r2r::Publisher;
use r2r::agv_scheduler::msg::TaskRequest;

use super::inbox::Inbox;
use super::node::RosNode;
use super::{convert, qos};
use crate::model::{RequestId, Task, TaskId};
use crate::protocol::{Action, Request, TaskStatus};

const QUIET_TIME: Duration = Duration::from_secs(10);
/// The answers to this many fit into the history of any DDS, so they are not lost in turn.
const TASKS_AT_ONCE: usize = 200;

pub struct TaskClient {
    requests: Publisher<TaskRequest>,
    statuses: Inbox<TaskStatus>,
    followed: BTreeSet<TaskId>,
    query_id: RequestId,
    query_due: Instant,
    /// The last task of the last query.
    asked_up_to: Option<TaskId>,
}

impl TaskClient {
    pub fn new(ros: &mut RosNode) -> r2r::Result<Self> {
        Ok(Self {
            statuses: Inbox::topic(&mut ros.node, "task_status", qos::DEEP)?.read_by(convert::read_task_status),
            requests: ros.node.create_publisher("task_request", qos::DEEP)?,
            followed: BTreeSet::new(),
            query_id: format!("inquiry-{:016x}", rand::random::<u64>()).into(),
            query_due: Instant::now() + QUIET_TIME,
            asked_up_to: None,
        })
    }

    pub fn has_scheduler(&self) -> bool {
        self.requests.get_inter_process_subscription_count().is_ok_and(|subscribers| subscribers > 0)
    }

    pub fn send(&self, ros: &mut RosNode, request: Request) {
        ros.publish(&self.requests, &convert::request(request));
    }

    pub fn next_status(&mut self) -> Option<TaskStatus> {
        self.statuses.next()
    }

    pub fn followed(&self) -> &BTreeSet<TaskId> {
        &self.followed
    }

    pub fn has_asked_for(&self, status: &TaskStatus) -> bool {
        status.request_id.as_ref() == Some(&self.query_id)
    }

    /// Call this for each status of a task that is to be followed until it `is_over`.
    pub fn follow(&mut self, status: &TaskStatus, is_over: bool) {
        const AFTER_A_LOSS: Duration = Duration::from_millis(200);
        if !self.has_asked_for(status) {
            self.query_due = Instant::now() + QUIET_TIME;
        } else if status.state.has_ended() {
            // Where one end was missed, more usually were.
            self.query_due = Instant::now() + AFTER_A_LOSS;
        }
        let _ =
            if is_over { self.followed.remove(&status.task_id) } else { self.followed.insert(status.task_id.clone()) };
    }

    /// Asks after the followed tasks in turn, whenever there has been no news for a while.
    pub fn query_if_due(&mut self, ros: &mut RosNode) {
        if self.followed.is_empty() || Instant::now() < self.query_due {
            return;
        }
        self.query_due = Instant::now() + QUIET_TIME;
        let later =
            self.followed.range::<TaskId, _>((self.asked_up_to.as_ref().map_or(Unbounded, Excluded), Unbounded));
        let ids = later.chain(&self.followed).take(TASKS_AT_ONCE.min(self.followed.len()));
        let tasks: Vec<Task> = ids.map(|id| Task { id: id.clone(), ..Task::default() }).collect();
        self.asked_up_to = tasks.last().map(|task| task.id.clone());
        self.send(ros, Request { action: Action::Query, tasks, id: Some(self.query_id.clone()), ..Request::default() });
    }
}
