//! Notices two robots that share an id.
//!
//! With boot ids that is plain to see. Without, only what they say tells them apart: the statuses of one robot may
//! overtake each other, but not for longer than `agv_timeout`. Two such robots would both obey each command, so an
//! AGV with no boot id starts nothing until a twin would have spoken up.

use super::plausibility::POSE_ERROR;
use super::reading::is_busy_unasked;
use crate::dispatch::Context;
use crate::model::{Millis, Point, TaskId};
use crate::protocol::AgvStatus;

const MOST_ACCOUNTS: usize = 8;

/// What a status says of the robot, leaving out all that changes on a trip.
#[derive(Clone, Debug)]
enum Account {
    Busy(Option<TaskId>),
    Idle { location: Option<String>, point: Option<Point>, level: Option<String>, finished: Option<TaskId> },
}

impl Account {
    fn of(status: &AgvStatus) -> Self {
        if is_busy_unasked(status) {
            return Self::Busy(status.task_id.clone());
        }
        let point = status.pose.map(|pose| pose.point);
        Self::Idle {
            location: status.location.clone(),
            point,
            level: status.level.clone(),
            finished: status.finished_task_id.clone(),
        }
    }

    fn agrees_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Busy(task), Self::Busy(other)) => task == other,
            (
                Self::Idle { location, point, level, finished },
                Self::Idle {
                    location: other_location,
                    point: other_point,
                    level: other_level,
                    finished: other_finished,
                },
            ) => {
                let agree =
                    |one: &Option<String>, other: &Option<String>| one.is_none() || other.is_none() || one == other;
                let by_name = agree(location, other_location);
                let by_pose = point.zip(*other_point).map(|(one, other)| one.distance(other) <= POSE_ERROR);
                finished == other_finished && agree(level, other_level) && by_pose.unwrap_or(by_name)
            }
            _ => false,
        }
    }
}

#[derive(Clone, Debug)]
struct Heard {
    account: Account,
    first_at: Millis,
    last_at: Millis,
}

#[derive(Clone, Debug, Default)]
pub struct Twins {
    /// The accounts of the last `agv_timeout`, the newest last.
    recent: Vec<Heard>,
    /// When the statuses last gave a reason to listen for a twin.
    suspected_at: Option<Millis>,
    /// When they last showed one.
    shown_at: Option<Millis>,
}

impl Twins {
    /// Takes a status that has no boot id. `ordered` is the task or the stop that the AGV has been sent to.
    pub fn hear(&mut self, status: &AgvStatus, ordered: Option<&TaskId>, context: &Context) {
        let (now, timeout) = (context.now, context.config.agv_timeout);
        self.recent.retain(|heard| now - heard.last_at <= timeout);
        let account = Account::of(status);
        let Some(index) = self.recent.iter().rposition(|heard| heard.account.agrees_with(&account)) else {
            let is_explained =
                ordered.is_some() && [status.task_id.as_ref(), status.finished_task_id.as_ref()].contains(&ordered);
            if !is_explained && !self.recent.is_empty() {
                self.suspect(now);
            }
            self.recent.drain(..self.recent.len().saturating_sub(MOST_ACCOUNTS));
            return self.recent.push(Heard { account, first_at: now, last_at: now });
        };
        let heard = self.recent.remove(index);
        if let Some(contradicted_since) = self.recent[index..].iter().map(|other| other.first_at).min() {
            self.suspect(now);
            if now - contradicted_since.max(heard.first_at) > timeout {
                self.show(now);
            }
        }
        self.recent.push(Heard { last_at: now, ..heard });
    }

    pub fn suspect(&mut self, now: Millis) {
        self.suspected_at = Some(now);
    }

    pub fn show(&mut self, now: Millis) {
        self.shown_at = Some(now);
    }

    /// By when a twin would have spoken up.
    pub fn ruled_out_at(&self, context: &Context) -> Millis {
        self.suspected_at.map_or(-Millis::NEVER, |at| at + context.config.status_period)
    }

    /// When it counts as one robot again, unless its statuses show a twin anew.
    pub fn forgotten_at(&self, context: &Context) -> Option<Millis> {
        self.shown_at.map(|at| at + context.config.agv_timeout + Millis(1))
    }

    pub fn are_heard(&self, context: &Context) -> bool {
        self.forgotten_at(context).is_some_and(|at| context.now < at)
    }

    pub fn shift_times(&mut self, step: Millis) {
        let recent = self.recent.iter_mut().flat_map(|heard| [&mut heard.first_at, &mut heard.last_at]);
        recent.chain(&mut self.suspected_at).chain(&mut self.shown_at).for_each(|time| *time += step);
    }
}
