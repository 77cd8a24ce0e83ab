//! Whether Nav2's navigator is active. Its action server exists long before that, and rejects each goal.

use std::task::Poll;
use std::time::{Duration, Instant};

use futures::FutureExt;
use r2r::lifecycle_msgs::msg::State;
use r2r::lifecycle_msgs::srv::GetState;
use r2r::{Client, Node};

use super::action::GoalError;
use super::pending::{Pending, Presence, poll};
use crate::ros::agv_link::Outage;
use crate::ros::qos;

const ASK_EVERY: Duration = Duration::from_millis(250);
/// A reply is lost if the server has not yet found this client, so the question is then put again.
const ASK_AGAIN_AFTER: Duration = Duration::from_secs(1);

pub struct Lifecycle {
    client: Client<GetState::Service>,
    server: Presence,
    question: Option<Pending<GetState::Response>>,
    asked_at: Instant,
    state: Option<State>,
    heard_at: Instant,
}

impl Lifecycle {
    pub fn new(node: &mut Node, service: &str) -> r2r::Result<Self> {
        Ok(Self {
            client: node.create_client(service, qos::SERVICE)?,
            server: Presence::default(),
            question: None,
            asked_at: Instant::now(),
            state: None,
            heard_at: Instant::now(),
        })
    }

    /// Call this after each spin.
    pub fn listen(&mut self) {
        self.server.check(|| Node::is_available(&self.client));
        if let Some(Poll::Ready(reply)) = self.question.as_mut().map(poll) {
            self.question = None;
            self.state = reply.ok().map(|reply| reply.current_state);
            self.heard_at = Instant::now();
        }
        if !self.server.is_there() {
            self.state = None;
        } else if self.asked_at.elapsed() >= if self.question.is_some() { ASK_AGAIN_AFTER } else { ASK_EVERY } {
            self.question = self.client.request(&GetState::Request::default()).ok().map(FutureExt::boxed_local);
            self.asked_at = Instant::now();
        }
    }

    /// Why the navigator cannot be used now. It is silent once its last answer is more than `timeout` seconds late.
    pub fn outage(&self, timeout: f64) -> Option<Outage> {
        match &self.state {
            None if self.server.is_there() => Some(Outage::Pause("Nav2 has not said yet whether it is active".into())),
            // The navigator has no lifecycle service under its usual name.
            None => None,
            Some(_) if self.heard_at.elapsed().saturating_sub(ASK_EVERY).as_secs_f64() > timeout => {
                Some(Outage::Error(GoalError::Silent.to_string()))
            }
            Some(state) if state.id == State::PRIMARY_STATE_ACTIVE as u8 => None,
            Some(state) => Some(Outage::Pause(format!("Nav2 is not active, but {}", state.label))),
        }
    }
}
