//! Real time.

use std::time::{Duration, Instant, SystemTime};

use crate::model::Millis;

pub fn system_time() -> Millis {
    Millis(SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_millis() as i64))
}

/// For what is done again and again.
pub struct Interval {
    period: Duration,
    since: Instant,
}

impl Interval {
    pub fn new(period: Duration) -> Self {
        Self { period, since: Instant::now() }
    }

    /// True once a period has passed. The next then begins.
    pub fn is_due(&mut self) -> bool {
        let is_due = self.since.elapsed() >= self.period;
        if is_due {
            self.since = Instant::now();
        }
        is_due
    }
}
