//! What has been heard from one AGV, and when.

use serde::{Deserialize, Serialize};

use super::order::Order;
use crate::dispatch::Context;
use crate::model::{Battery, Millis, limits};
use crate::protocol::{Activity, AgvStatus, BootId};

const BOOTS_REMEMBERED: usize = 5;

/// The last runs of an AGV's software, the present one first. They are stored, as a delayed status of an earlier one
/// may come after the node has restarted.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Boots(Vec<u64>);

impl Boots {
    pub fn present(&self) -> Option<BootId> {
        BootId::from_number(*self.0.first()?)
    }

    pub fn begin(&mut self, boot: Option<BootId>) {
        self.0.retain(|&known| known != BootId::to_number(boot));
        self.0.insert(0, BootId::to_number(boot));
        self.0.truncate(BOOTS_REMEMBERED);
    }
}

#[derive(Clone, Debug)]
pub struct StatusLink {
    status: Option<AgvStatus>,
    /// When the status came. If there is none, when the dispatcher began to listen.
    pub heard_at: Millis,
    pub activity_since: Millis,
    /// When the battery level last changed, and by how much.
    level_since: Millis,
    level_step: f64,
    /// When the present boot was first heard, or else when the dispatcher began to listen.
    boot_since: Millis,
}

impl StatusLink {
    pub fn new(now: Millis) -> Self {
        Self { status: None, heard_at: now, activity_since: now, level_since: now, level_step: 0.0, boot_since: now }
    }

    /// The newest status.
    pub fn status(&self) -> Option<&AgvStatus> {
        self.status.as_ref()
    }

    pub fn activity(&self) -> Option<Activity> {
        Some(self.status.as_ref()?.activity)
    }

    pub fn is_charging(&self) -> bool {
        self.activity() == Some(Activity::Charging)
    }

    /// For how long it has charged beyond the level that it reports. Levels come in steps, such as whole percent. No
    /// more than one step is believed, as the charger may be dead.
    pub fn unreported_charging(&self, now: Millis, battery: &Battery) -> Millis {
        let since = if self.is_charging() { self.level_since.max(self.activity_since) } else { now };
        (now - since).min(battery.charge_time.scaled(self.level_step))
    }

    pub fn is_silent(&self, context: &Context) -> bool {
        context.now - self.heard_at > context.config.agv_timeout
    }

    /// Whether `status` was overtaken by one that is already here. After a silence, any status counts as new:
    /// otherwise an AGV whose sequence numbers began again would never be heard.
    pub fn is_outdated(&self, status: &AgvStatus, boots: &Boots, order: Option<&Order>, context: &Context) -> bool {
        if self.is_silent(context) {
            return false;
        }
        if status.boot_id == boots.present() {
            return status.sequence != 0 && self.status.as_ref().is_some_and(|last| status.sequence <= last.sequence);
        }
        // A boot that was never heard may be an earlier one too, so it must not end an order yet.
        let would_end_order = order.is_some_and(|order| order.is_active() && order.boot_id != status.boot_id);
        boots.0.contains(&BootId::to_number(status.boot_id)) || would_end_order && self.may_hear_earlier_boot(context)
    }

    /// No status is under way for longer than `agv_timeout`.
    pub fn may_hear_earlier_boot(&self, context: &Context) -> bool {
        context.now - self.boot_since <= context.config.agv_timeout
    }

    pub fn hear(&mut self, status: AgvStatus, is_new_boot: bool, now: Millis) {
        if is_new_boot {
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
        self.boot_since = now;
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
    status.level = status.level.map(limits::clipped);
    status.task_id = status.task_id.map(limits::clipped);
    status.finished_task_id = status.finished_task_id.map(limits::clipped);
    status.reason = limits::clipped(status.reason);
    status
}
