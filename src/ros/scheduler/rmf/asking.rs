//! When a request is repeated, and which of a device's states were sent after it.

use crate::model::Millis;

const REPEAT_EVERY: Millis = Millis::SECOND;
/// A device whose stamps are at most this far behind is taken to have this node's clock.
const LONGEST_DELAY: Millis = Millis::from_whole_seconds(2);

/// The present request to one device. The device may have a clock of its own, as a simulator has.
#[derive(Default)]
pub struct Asking {
    began_at: Millis,
    /// The same moment on the device's clock.
    began_there: Millis,
    sent_at: Option<Millis>,
    /// The stamp of the last state, and when that came.
    heard: Option<(Millis, Millis)>,
}

impl Asking {
    /// A new request takes the place of the last.
    pub fn begin(&mut self, now: Millis) {
        let there = self.heard.map_or(now, |(stamp, at)| stamp + (now - at));
        let has_own_clock = !(Millis::ZERO..=LONGEST_DELAY).contains(&(now - there));
        (self.began_at, self.began_there, self.sent_at) = (now, if has_own_clock { there } else { now }, None);
    }

    pub fn began_at(&self) -> Millis {
        self.began_at
    }

    /// Whether to send the request now, which then counts as done.
    pub fn is_due(&mut self, now: Millis) -> bool {
        self.sent_at.take_if(|at| (now - *at).abs() >= REPEAT_EVERY);
        self.sent_at.is_none() && self.sent_at.replace(now).is_none()
    }

    /// Tells whether a state was sent after the request. One with no stamp counts from when it comes.
    pub fn hear(&mut self, stamp: Millis, now: Millis) -> bool {
        // The device's clock was set back. Only its next state is surely new.
        if self.heard.replace((stamp, now)).is_some_and(|(last, _)| stamp < last) {
            self.began_there = stamp + Millis(1);
        }
        stamp == Millis::ZERO || stamp >= self.began_there
    }

    pub fn has_heard_within(&self, time: Millis, now: Millis) -> bool {
        self.heard.is_some_and(|(_, at)| (now - at).abs() <= time)
    }
}
