//! Paces an instant action that is repeated until a state shows its effect.

use crate::model::Millis;

/// A vehicle keeps each action in its state until the next order, so after the first few they come seldom.
const QUICK_TRIES: u32 = 5;
const AT_FIRST: Millis = Millis::SECOND;
const LATER: Millis = Millis::from_whole_seconds(10);

#[derive(Default)]
pub struct Repeats {
    tries: u32,
    sent_at: Option<Millis>,
}

impl Repeats {
    /// Tells whether to send it now, and counts that.
    pub fn try_now(&mut self, now: Millis) -> bool {
        let period = if self.tries < QUICK_TRIES { AT_FIRST } else { LATER };
        let is_due = self.tries == 0 || self.is_older_than(period, now);
        if is_due {
            (self.tries, self.sent_at) = (self.tries + 1, Some(now));
        }
        is_due
    }

    /// The next try is a first one again.
    pub fn end(&mut self) {
        self.tries = 0;
    }

    pub fn seems_in_vain(&self) -> bool {
        self.tries > QUICK_TRIES
    }

    /// Of the last try. It also holds if there was none.
    pub fn is_older_than(&self, age: Millis, now: Millis) -> bool {
        self.sent_at.is_none_or(|at| now - at >= age)
    }
}
