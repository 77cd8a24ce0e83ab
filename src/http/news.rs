//! The last task statuses, from which each event stream reads at its own pace.

use std::collections::VecDeque;
use std::str::FromStr;

use derive_more::Display;
use itertools::Itertools;

use super::limits;
use crate::model::Millis;
use crate::protocol::TaskStatus;

/// How far a client has read. It is the id of an event.
#[derive(Clone, Copy, Display)]
#[display("{run:016x}-{number}-{}", time.0)]
pub struct Position {
    /// Tells this run of the node from others.
    run: u64,
    /// How many statuses of the run come before it.
    number: u64,
    /// All later statuses are from this time or after it. Unlike the number, it still means something after a restart.
    pub time: Millis,
}

impl FromStr for Position {
    type Err = Gap;

    fn from_str(text: &str) -> Result<Self, Gap> {
        let read = |[run, number, time]: [&str; 3]| {
            let time = Millis(time.parse().ok()?);
            Some(Self { run: u64::from_str_radix(run, 16).ok()?, number: number.parse().ok()?, time })
        };
        text.split('-').collect_array().and_then(read).ok_or(Gap::UnknownId)
    }
}

/// Why a client cannot go on from where it was.
#[derive(Debug, thiserror::Error)]
pub enum Gap {
    #[error("the node has restarted")]
    Restart,
    #[error("more than {} statuses were missed", limits::KEPT_EVENTS)]
    TooFarBehind,
    #[error("the Last-Event-ID is not one of this node")]
    UnknownId,
}

pub struct News {
    /// The position after the last status.
    end: Position,
    statuses: VecDeque<TaskStatus>,
}

impl News {
    pub fn new(now: Millis) -> Self {
        Self { end: Position { run: rand::random(), number: 0, time: now }, statuses: VecDeque::new() }
    }

    pub fn end(&self) -> Position {
        self.end
    }

    /// All statuses from before `now` must have been added.
    pub fn set_time(&mut self, now: Millis) {
        self.end.time = now;
    }

    pub fn add(&mut self, statuses: &[TaskStatus]) {
        for status in statuses {
            if self.statuses.len() == limits::KEPT_EVENTS {
                self.statuses.pop_front();
            }
            self.statuses.push_back(status.clone());
            self.end.number += 1;
        }
    }

    /// The first `most` statuses after a position, each with the position that follows it.
    pub fn after(&self, position: Position, most: usize) -> Result<Vec<(Position, TaskStatus)>, Gap> {
        if position.run != self.end.run {
            return Err(Gap::Restart);
        }
        let unread = self.end.number.checked_sub(position.number).ok_or(Gap::UnknownId)?;
        let first = self.statuses.len().checked_sub(unread as usize).ok_or(Gap::TooFarBehind)?;
        let numbered = self.statuses.range(first..).take(most).zip(position.number + 1..);
        Ok(numbered
            .map(|(status, number)| (Position { number, time: status.stamp, ..position }, status.clone()))
            .collect())
    }
}
