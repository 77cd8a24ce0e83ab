//! A rest after a failure, which doubles with each further one in a row.

use crate::model::Millis;

#[derive(Clone, Copy, Debug)]
pub struct Backoff {
    first: Millis,
    longest: Millis,
    next: Millis,
    pub until: Millis,
}

impl Backoff {
    /// An AGV that has refused or failed an order gets no work for this long.
    pub const FROM_WORK: Self = Self::of_seconds(2, 120);
    /// One that has not parked is not told to again for this long. It gets work meanwhile.
    pub const FROM_PARKING: Self = Self::of_seconds(10, 600);

    const fn of_seconds(first: i64, longest: i64) -> Self {
        let first = Millis::from_whole_seconds(first);
        Self { first, longest: Millis::from_whole_seconds(longest), next: first, until: Millis(-Millis::NEVER.0) }
    }

    pub fn note_failure(&mut self, now: Millis) {
        self.until = now + self.next;
        self.next = (self.next + self.next).min(self.longest);
    }

    pub fn note_success(&mut self) {
        self.next = self.first;
    }
}
