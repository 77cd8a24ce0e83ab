//! What the dispatcher knows of one AGV.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Config;
use super::ledger::Key;
use super::records::RobotRecord;
use crate::model::{Agv, LocationId, Millis, Pace};
use crate::protocol::{Activity, CommandKind, Planned, Report};
use crate::site::Warehouse;

/// What is left of the older trips in the learnt pace, after each new one.
const MEMORY: f64 = 0.8;
/// The configured pace counts like this many seconds of driving.
const TRUST_SECONDS: f64 = 5.0;
/// The learnt pace moves in such steps, so that a plan does not twitch with each trip.
const PACE_STEP: f64 = 0.02;
/// A robot that reports, and still has not confirmed a command by then, does not get its commands.
const TIMEOUTS_TO_CONFIRM: f64 = 6.0;

/// A planned stop at a charger.
#[derive(Clone, Copy, Debug)]
pub struct ChargePlan {
    /// How many tasks of the queue come before it.
    pub position: usize,
    pub at: LocationId,
    pub start: Millis,
    pub finish: Millis,
}

/// A task of the queue, with its planned times.
#[derive(Clone, Copy, Debug)]
pub struct Queued {
    pub key: Key,
    pub start: Millis,
    pub finish: Millis,
}

#[derive(Clone, Debug)]
pub struct Robot {
    /// As configured, but where it last stood.
    pub agv: Agv,
    pub record: RobotRecord,
    pub is_listed: bool,
    /// False while it has named no known location.
    pub is_placed: bool,
    /// The last that was not stale.
    pub report: Option<Report>,
    /// When that came, or else when the dispatcher began to listen.
    pub heard_at: Millis,
    pub activity_since: Millis,
    pub earlier_boots: Vec<u64>,
    /// Since when its statuses have not fitted its order, or its lack of one.
    pub odd_since: Option<Millis>,
    /// Why it gets no work, if it gets none.
    pub absence: Option<String>,
    /// It gets no work until then, after refusing or failing this many orders in a row.
    pub rests_until: Millis,
    pub setbacks: u32,
    /// The driving that its order takes at the site's speed, while that can teach its pace.
    pub lesson: Option<Millis>,
    pub repeat_at: Millis,
    /// When its next task is to start, if only the time is missing.
    pub start_at: Millis,
    pub queue: VecDeque<Queued>,
    pub charges: Vec<ChargePlan>,
    pub published: Option<Arc<[Planned]>>,
}

impl Robot {
    pub fn new(agv: Agv, is_listed: bool, now: Millis) -> Self {
        Self {
            agv,
            record: RobotRecord::default(),
            is_listed,
            is_placed: is_listed,
            report: None,
            heard_at: now,
            activity_since: now,
            earlier_boots: Vec::new(),
            odd_since: None,
            absence: Some(UNHEARD.into()),
            rests_until: -Millis::NEVER,
            setbacks: 0,
            lesson: None,
            repeat_at: -Millis::NEVER,
            start_at: Millis::NEVER,
            queue: VecDeque::new(),
            charges: Vec::new(),
            published: None,
        }
    }

    pub fn activity(&self) -> Option<Activity> {
        self.report.as_ref().map(|report| report.activity)
    }

    /// `None` if it does not report its battery, or has no charger to go to.
    pub fn level(&self, warehouse: &Warehouse) -> Option<f64> {
        self.report.as_ref()?.battery.filter(|_| warehouse.can_charge_from(self.agv.at))
    }

    pub fn is_silent(&self, now: Millis, config: &Config) -> bool {
        now - self.heard_at > config.agv_timeout
    }

    pub fn has_left(&self, silent_since: Millis) -> bool {
        !self.is_listed && self.record.order.is_none() && !self.record.is_out_of_service && self.heard_at < silent_since
    }

    /// The id of the task that it has been told to carry.
    pub fn task_id(&self) -> Option<&str> {
        let command = &self.record.order.as_ref()?.command;
        (command.kind != CommandKind::Charge).then_some(&command.task_id)
    }

    pub fn has_wish(&self) -> bool {
        self.record.order.as_ref().is_some_and(|order| order.wish.is_some())
    }

    fn confirmation_due(&self, config: &Config) -> Option<Millis> {
        let order = self.record.order.as_ref().filter(|order| !order.is_confirmed)?;
        Some(order.command.start + config.agv_timeout.scaled(TIMEOUTS_TO_CONFIRM))
    }

    /// Whether a copy of a command that it has not confirmed may still be on its way.
    pub fn may_yet_start(&self, now: Millis, config: &Config) -> bool {
        self.confirmation_due(config).is_some() && now < self.repeat_at + config.agv_timeout
    }

    /// Why it cannot be relied on to end what it is doing, if it cannot.
    pub fn trouble(&self, now: Millis, config: &Config) -> Option<&str> {
        if let Some(lost) = self.record.order.as_ref().and_then(|order| order.lost.as_deref()) {
            return Some(lost);
        }
        match self.activity() {
            _ if self.is_silent(now, config) => Some("has fallen silent"),
            Some(Activity::Paused) => Some("is paused"),
            Some(Activity::Error) => Some("reports an error"),
            Some(Activity::Unknown) => Some("reports a state that has no meaning"),
            _ if self.confirmation_due(config).is_some_and(|due| now >= due) => Some(UNCONFIRMED),
            _ => None,
        }
    }

    pub fn reason_for_absence(&self, now: Millis, config: &Config, warehouse: &Warehouse) -> Option<&str> {
        let charges_unasked = self.activity() == Some(Activity::Charging) && self.record.order.is_none();
        match self.trouble(now, config) {
            _ if self.report.is_none() => Some(UNHEARD),
            Some(trouble) => Some(trouble),
            None if self.record.is_out_of_service => Some("is out of service"),
            None if !self.is_placed => Some("has named no known location"),
            None if now < self.rests_until => Some("rests after refusing or failing a command"),
            None if self.odd_since.is_some_and(|since| now - since > config.agv_timeout) => {
                Some("is busy with something else")
            }
            None if charges_unasked && self.level(warehouse).is_none() => Some("is charging"),
            None => None,
        }
    }

    pub fn next_wake(&self, now: Millis, config: &Config) -> Millis {
        let timeout = config.agv_timeout + Millis(1);
        let moments = [self.heard_at + timeout, self.rests_until, self.repeat_at, self.start_at];
        let moments = moments.into_iter().chain(self.odd_since.map(|since| since + timeout));
        moments.chain(self.confirmation_due(config)).filter(|&moment| moment > now).min().unwrap_or(Millis::NEVER)
    }

    /// The pace that it really drives at.
    pub fn pace(&self) -> Pace {
        let ratio = (self.record.driven_seconds + TRUST_SECONDS) / (self.record.expected_seconds + TRUST_SECONDS);
        Pace::new(self.agv.pace.factor() * (ratio / PACE_STEP).round() * PACE_STEP)
    }

    /// Learns from a trip that takes `nominal` at the site's speed. One jam does not count in full.
    pub fn learn(&mut self, nominal: Millis, driven: Millis) {
        let (expected, foreseen) = (self.agv.pace.of(nominal).seconds(), self.pace().of(nominal).seconds());
        self.record.driven_seconds =
            MEMORY * self.record.driven_seconds + driven.seconds().clamp(foreseen / 3.0, foreseen * 3.0);
        self.record.expected_seconds = MEMORY * self.record.expected_seconds + expected;
    }
}

pub const UNHEARD: &str = "has not reported yet";
const UNCONFIRMED: &str = "does not confirm its command";
