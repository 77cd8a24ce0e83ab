use std::iter::Sum;

use derive_more::{Add, AddAssign, Display, Neg, Sub};
use serde::{Deserialize, Serialize};

/// A moment or a duration in milliseconds. 64 bits hold Unix times with room for any sum of them.
#[derive(Add, AddAssign, Sub, Neg, Display)]
#[display("{} s", self.seconds())]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Millis(pub i64);

impl Millis {
    pub const ZERO: Self = Self(0);
    pub const SECOND: Self = Self(1_000);
    /// Later than any real moment, and still safe to add to and to negate.
    pub const NEVER: Self = Self(1 << 52);

    pub const fn from_whole_seconds(seconds: i64) -> Self {
        Self(seconds * 1_000)
    }

    /// Rounds to the nearest millisecond, and saturates at `NEVER`.
    pub fn from_seconds(seconds: f64) -> Self {
        Self(((seconds * 1e3).round() as i64).clamp(-Self::NEVER.0, Self::NEVER.0))
    }

    pub const fn seconds(self) -> f64 {
        self.0 as f64 / 1e3
    }

    pub fn abs(self) -> Self {
        Self(self.0.abs())
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self::from_seconds(self.seconds() * factor)
    }
}

impl Sum for Millis {
    fn sum<I: Iterator<Item = Self>>(times: I) -> Self {
        Self(times.fold(0, |sum: i64, time| sum.saturating_add(time.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unix_times_keep_their_milliseconds() {
        assert_eq!(Millis::from_seconds(1_797_861_667.123), Millis(1_797_861_667_123));
        assert_eq!(Millis(1_797_861_667_123).seconds(), 1_797_861_667.123);
    }

    #[test]
    fn huge_times_saturate() {
        assert_eq!(Millis::from_seconds(f64::INFINITY), Millis::NEVER);
        assert_eq!(Millis::from_seconds(-1e300), -Millis::NEVER);
    }
}
