//! What has been heard from one AGV, and when.

use crate::dispatch::Context;
use crate::model::{Battery, Millis, limits};
use crate::protocol::{Activity, AgvStatus, BootId};

/// So many earlier runs of an AGV's software are remembered, so that their delayed statuses are ignored.
const BOOTS_REMEMBERED: usize = 4;

#[derive(Clone, Debug)]
pub struct Link {
    status: Option<AgvStatus>,
    /// When the status came. If there is none, when the dispatcher began to listen.
    heard_at: Millis,
    activity_since: Millis,
    /// When the battery level last changed, and by how much.
    level_since: Millis,
    level_step: f64,
    earlier_boots: Vec<Option<BootId>>,
    boot_since: Millis,
}

impl Link {
    pub fn new(now: Millis) -> Self {
        Self {
            status: None,
            heard_at: now,
            activity_since: now,
            level_since: now,
            level_step: 0.0,
            earlier_boots: Vec::new(),
            boot_since: now,
        }
    }

    /// The newest status.
    pub fn status(&self) -> Option<&AgvStatus> {
        self.status.as_ref()
    }

    pub fn activity(&self) -> Option<Activity> {
        Some(self.status.as_ref()?.activity)
    }

    pub fn heard_at(&self) -> Millis {
        self.heard_at
    }

    pub fn activity_since(&self) -> Millis {
        self.activity_since
    }

    /// For how long it has charged beyond the level that it reports. Levels come in steps, such as whole percent. No
    /// more than one step is believed, as the charger may be dead.
    pub fn unreported_charging(&self, now: Millis, battery: &Battery) -> Millis {
        let is_charging = self.activity() == Some(Activity::Charging);
        let since = if is_charging { self.level_since.max(self.activity_since) } else { now };
        (now - since).min(battery.charge_time.scaled(self.level_step))
    }

    pub fn is_silent(&self, context: &Context) -> bool {
        context.now - self.heard_at > context.config.agv_timeout
    }

    /// Whether `status` was overtaken by one that is already here. After a silence, any status counts as new:
    /// otherwise an AGV whose sequence numbers began again would never be heard.
    pub fn is_outdated(&self, status: &AgvStatus, context: &Context) -> bool {
        let Some(last) = self.status.as_ref().filter(|_| !self.is_silent(context)) else { return false };
        if status.boot_id == last.boot_id {
            status.sequence != 0 && status.sequence <= last.sequence
        } else {
            self.earlier_boots.contains(&status.boot_id)
        }
    }

    /// Whether an outdated status is of another boot, and comes too long after that one's end to be merely late.
    pub fn is_from_a_twin(&self, status: &AgvStatus, context: &Context) -> bool {
        let is_of_other_boot = self.status.as_ref().is_some_and(|last| last.boot_id != status.boot_id);
        is_of_other_boot && context.now - self.boot_since > context.config.agv_timeout
    }

    pub fn hear(&mut self, status: AgvStatus, now: Millis) {
        if let Some(last) = self.status.as_ref().filter(|last| last.boot_id != status.boot_id) {
            self.earlier_boots.retain(|&boot| boot != status.boot_id);
            self.earlier_boots.insert(0, last.boot_id);
            self.earlier_boots.truncate(BOOTS_REMEMBERED);
            self.boot_since = now;
        }
        if self.activity() != Some(status.activity) {
            self.activity_since = now;
        }
        let levels = self.status.as_ref().and_then(|last| last.battery).zip(status.battery);
        if let Some((last, level)) = levels.filter(|(last, level)| last != level) {
            (self.level_since, self.level_step) = (now, (level - last).abs());
        }
        self.heard_at = now;
        self.status = Some(status);
    }

    /// The time before the first reading of the clock does not count as silence.
    pub fn start_clock(&mut self, now: Millis) {
        self.heard_at = now;
        self.activity_since = now;
        self.level_since = now;
    }

    pub fn shift_times(&mut self, step: Millis) {
        self.heard_at += step;
        self.activity_since += step;
        self.level_since += step;
        self.boot_since += step;
    }
}

/// Drops the numbers that are NaN or infinite, and cuts overlong text.
pub fn sanitised(mut status: AgvStatus) -> AgvStatus {
    status.pose =
        status.pose.filter(|pose| [pose.point.x, pose.point.y, pose.yaw].iter().all(|value| value.is_finite()));
    status.battery = status.battery.filter(|level| level.is_finite());
    status.location = status.location.map(limits::clipped);
    status.task_id = status.task_id.map(limits::clipped);
    status.finished_task_id = status.finished_task_id.map(limits::clipped);
    status.reason = limits::clipped(status.reason);
    status
}
