//! One goal at a time to one of Nav2's actions. The type is looked up by name, so that this builds without Nav2.

use std::collections::VecDeque;
use std::task::Poll;
use std::time::{Duration, Instant};

use futures::stream::LocalBoxStream;
use futures::{FutureExt, StreamExt, TryFutureExt};
use r2r::{ActionClientGoalUntyped, ActionClientUntyped, GoalStatus, Node};
use serde_json::Value;

use super::error_code::Cause;
use super::pending::{Pending, Presence, poll};

/// Only a goal that has just been given up can still be running, so few need to be remembered.
const GOALS_REMEMBERED: usize = 16;
/// A server that has not accepted a goal by now is not expected to.
const LONGEST_ACCEPTANCE: Duration = Duration::from_secs(2);

/// When Nav2 carries out a cancellation, it also ends a goal that has come meanwhile. So a new goal waits for the end
/// of the old one, for this long at most.
const LONGEST_CANCELLATION: Duration = Duration::from_secs(1);

/// How a goal has failed.
#[derive(Debug, thiserror::Error)]
pub enum GoalError {
    #[error("the goal cannot be sent: {0}")]
    NotSent(r2r::Error),
    #[error("Nav2 has rejected the goal")]
    Rejected,
    #[error("the goal was cancelled in Nav2")]
    Cancelled,
    #[error("Nav2 has aborted the goal: {0}")]
    Aborted(Cause),
    #[error("Nav2 has stopped answering")]
    Silent,
}

struct Goal {
    handle: ActionClientGoalUntyped,
    result: Pending<(GoalStatus, r2r::Result<Value>)>,
    feedback: LocalBoxStream<'static, r2r::Result<Value>>,
}

enum Stage {
    Queued(Value),
    Asking(Pending<Goal>),
    Running(Goal),
    Ended(Result<(), GoalError>),
}

pub struct ActionClient {
    pub name: String,
    client: ActionClientUntyped,
    server: Presence,
    stage: Option<Stage>,
    /// Goals that were given up before Nav2 answered. They are cancelled once it does.
    unwanted: Vec<Pending<Goal>>,
    /// The goal that was cancelled last, and when, until it has ended.
    ending: Option<(Goal, Instant)>,
    own_goals: VecDeque<[u8; 16]>,
    asked_at: Instant,
    heard_at: Instant,
}

impl ActionClient {
    pub fn new(node: &mut Node, name: String, kind: &str) -> r2r::Result<Self> {
        Ok(Self {
            client: node.create_action_client_untyped(&name, &format!("nav2_msgs/action/{kind}"))?,
            name,
            server: Presence::default(),
            stage: None,
            unwanted: Vec::new(),
            ending: None,
            own_goals: VecDeque::new(),
            asked_at: Instant::now(),
            heard_at: Instant::now(),
        })
    }

    pub fn has_server(&self) -> bool {
        self.server.is_there()
    }

    /// Whether a goal has been sent, and its outcome not yet taken.
    pub fn is_busy(&self) -> bool {
        self.stage.is_some()
    }

    pub fn is_running(&self) -> bool {
        matches!(self.stage, Some(Stage::Running(_)))
    }

    /// A goal's id is known only from its acceptance, and until that has come, any goal may be this client's.
    pub fn may_own(&self, id: &[u8]) -> bool {
        let is_asking = matches!(self.stage, Some(Stage::Asking(_))) || !self.unwanted.is_empty();
        is_asking && self.asked_at.elapsed() < LONGEST_ACCEPTANCE || self.own_goals.iter().any(|own| own == id)
    }

    /// Call this after each spin. Gives the newest feedback.
    pub fn listen(&mut self) -> Option<Value> {
        self.server.check(|| Node::is_available(&self.client));
        for mut asking in std::mem::take(&mut self.unwanted) {
            match poll(&mut asking) {
                Poll::Pending => self.unwanted.push(asking),
                Poll::Ready(Ok(goal)) => {
                    let goal = self.remember(goal);
                    self.give_up(goal);
                }
                Poll::Ready(Err(_)) => {}
            }
        }
        self.ending
            .take_if(|(goal, since)| poll(&mut goal.result).is_ready() || since.elapsed() > LONGEST_CANCELLATION);
        self.ask_if_clear();
        if let Some(Stage::Asking(asking)) = &mut self.stage
            && let Poll::Ready(reply) = poll(asking)
        {
            let running = |goal| Stage::Running(self.remember(goal));
            self.stage = Some(reply.map_or(Stage::Ended(Err(GoalError::Rejected)), running));
            self.heard_at = Instant::now();
        }
        let Some(Stage::Running(goal)) = &mut self.stage else { return None };
        let feedback = std::iter::from_fn(|| goal.feedback.next().now_or_never().flatten()).last();
        if let Poll::Ready(result) = poll(&mut goal.result) {
            self.stage = Some(Stage::Ended(read_result(result)));
        }
        feedback?.ok().inspect(|_| self.heard_at = Instant::now())
    }

    fn remember(&mut self, goal: Goal) -> Goal {
        self.own_goals.push_front(goal.handle.uuid.into_bytes());
        self.own_goals.truncate(GOALS_REMEMBERED);
        goal
    }

    pub fn send(&mut self, goal: Value) {
        self.cancel();
        self.stage = Some(Stage::Queued(goal));
        self.heard_at = Instant::now();
        self.ask_if_clear();
    }

    /// Sends a goal that takes the place of the running one in Nav2, so that the robot does not stop.
    pub fn preempt(&mut self, goal: Value) {
        self.stage.take_if(|stage| matches!(stage, Stage::Running(_)));
        self.send(goal);
    }

    /// Whether the goals that were given up have ended, or are no longer waited for.
    pub fn is_clear(&self) -> bool {
        let awaits_acceptance = !self.unwanted.is_empty() && self.asked_at.elapsed() < LONGEST_CANCELLATION;
        self.ending.is_none() && !awaits_acceptance
    }

    fn ask_if_clear(&mut self) {
        let is_clear = self.is_clear();
        let Some(Stage::Queued(goal)) = self.stage.take_if(|stage| is_clear && matches!(stage, Stage::Queued(_)))
        else {
            return;
        };
        let boxed = |(handle, result, feedback)| Goal {
            handle,
            result: FutureExt::boxed_local(result),
            feedback: StreamExt::boxed_local(feedback),
        };
        self.stage = Some(match self.client.send_goal_request(goal) {
            Ok(asking) => Stage::Asking(asking.map_ok(boxed).boxed_local()),
            Err(cause) => Stage::Ended(Err(GoalError::NotSent(cause))),
        });
        self.asked_at = Instant::now();
        self.heard_at = Instant::now();
    }

    /// Gives the outcome once. A goal of which Nav2 says nothing for `timeout` seconds is cancelled.
    pub fn outcome(&mut self, timeout: f64) -> Poll<Result<(), GoalError>> {
        if let Some(Stage::Ended(outcome)) = self.stage.take_if(|stage| matches!(stage, Stage::Ended(_))) {
            return Poll::Ready(outcome);
        }
        if self.is_busy() && self.heard_at.elapsed().as_secs_f64() > timeout {
            self.cancel();
            return Poll::Ready(Err(GoalError::Silent));
        }
        Poll::Pending
    }

    pub fn cancel(&mut self) {
        match self.stage.take() {
            Some(Stage::Asking(asking)) => self.unwanted.push(asking),
            Some(Stage::Running(goal)) => self.give_up(goal),
            Some(Stage::Queued(_) | Stage::Ended(_)) | None => {}
        }
    }

    fn give_up(&mut self, goal: Goal) {
        drop(goal.handle.cancel());
        self.ending = Some((goal, Instant::now()));
    }
}

fn read_result(result: r2r::Result<(GoalStatus, r2r::Result<Value>)>) -> Result<(), GoalError> {
    match result {
        Ok((GoalStatus::Succeeded, _)) => Ok(()),
        Ok((GoalStatus::Canceled, _)) => Err(GoalError::Cancelled),
        Ok((_, Ok(details))) => Err(GoalError::Aborted(serde_json::from_value(details).unwrap_or_default())),
        _ => Err(GoalError::Aborted(Cause::default())),
    }
}
