//! When the fire alarm starts an evacuation. It never ends one.

use std::time::Duration;

use crate::protocol::FleetMode;

/// A latched topic first replays its history, such as an old drill and its end. Only what then stands counts.
const SETTLES_IN: Duration = Duration::from_millis(500);
/// An alarm that has been quiet for this long is a new one when it sounds, also if nobody has reset it.
const QUIET_TIME: Duration = Duration::from_secs(10);

/// Its times are real ones, since any fixed moment.
#[derive(Default)]
pub struct FireAlarm {
    live_at: Option<Duration>,
    latched: Option<(bool, Duration)>,
    sounded_at: Option<Duration>,
    /// It has sounded since the last poll, and whether as a new alarm.
    news: Option<bool>,
}

impl FireAlarm {
    /// A message that was sent just now.
    pub fn take_live(&mut self, is_on: bool, now: Duration) {
        (self.live_at, self.latched) = (Some(now), None);
        self.hear(is_on, now);
    }

    /// A message of any age. A live one comes both ways.
    pub fn take_latched(&mut self, is_on: bool, now: Duration) {
        if self.live_at.is_none_or(|at| now - at > SETTLES_IN) {
            self.latched = Some((is_on, now));
        }
    }

    fn hear(&mut self, is_on: bool, now: Duration) {
        let before = std::mem::replace(&mut self.sounded_at, is_on.then_some(now));
        if is_on {
            self.news = self.news.max(Some(before.is_none_or(|at| now - at > QUIET_TIME)));
        }
    }

    /// Whether to evacuate now. While an alarm is repeated, an operator may hold the fleet, but not let it run.
    pub fn poll(&mut self, mode: FleetMode, now: Duration) -> bool {
        if let Some((is_on, _)) = self.latched.take_if(|(_, at)| now - *at >= SETTLES_IN) {
            self.hear(is_on, now);
        }
        self.news.take().is_some_and(|is_new| is_new || mode == FleetMode::Run)
    }
}
