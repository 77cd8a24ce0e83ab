//! Learns how fast an AGV really drives, from the trips that it has made.

use serde::{Deserialize, Serialize};

use crate::model::{Millis, Pace};

/// With each new trip, the weight of the older ones is multiplied by this.
const DECAY: f64 = 0.8;
/// The configured pace weighs as much as this many seconds of observed driving.
const PRIOR_SECONDS: f64 = 5.0;
/// The learnt pace moves in steps of this size, so that the plan does not change with every trip.
const STEP: f64 = 0.02;
/// A trip counts as at most this many times slower or faster than foreseen, so that one jam does little harm.
const OUTLIER_FACTOR: f64 = 3.0;
/// Where congestion is learnt too, the pace moves more slowly, so that a delay at one place is found to belong there.
const DECAY_BESIDE_CONGESTION: f64 = 0.9;

/// The driving of one order.
#[derive(Clone, Copy, Debug)]
pub struct Driving {
    /// Its time at the site's speed.
    pub nominal: Millis,
    /// Its real time, without what congestion explains.
    pub took: Millis,
}

/// Decaying sums of the driving time that the AGV took, and that its configured pace would have taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PaceEstimate {
    driven_seconds: f64,
    expected_seconds: f64,
}

impl PaceEstimate {
    pub fn pace(&self, configured: Pace) -> Pace {
        let ratio = (self.driven_seconds + PRIOR_SECONDS) / (self.expected_seconds + PRIOR_SECONDS);
        Pace::new(configured.factor() * (ratio / STEP).round() * STEP)
    }

    pub fn learn(&mut self, configured: Pace, Driving { nominal, took }: Driving, is_congestion_learnt: bool) {
        let decay = if is_congestion_learnt { DECAY_BESIDE_CONGESTION } else { DECAY };
        let foreseen = self.pace(configured).of(nominal).seconds();
        let driven = took.seconds().clamp(foreseen / OUTLIER_FACTOR, foreseen * OUTLIER_FACTOR);
        self.driven_seconds = decay * self.driven_seconds + driven;
        self.expected_seconds = decay * self.expected_seconds + configured.of(nominal).seconds();
    }
}
