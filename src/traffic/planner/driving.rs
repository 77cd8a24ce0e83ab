//! How long one AGV takes over corners.

use std::f64::consts::PI;

use crate::model::{Millis, Motion, VehicleType};
use crate::roadmap::{EdgeId, Permit};
use crate::traffic::network::Network;

/// An AGV's way is committed this many seconds ahead, besides its braking distance. That covers the delay of messages.
const LOOKAHEAD_SECONDS: f64 = 1.2;

#[derive(Clone, Copy)]
pub struct Driving {
    pub speed: f64,
    pub motion: Motion,
    pub vehicle_type: VehicleType,
    /// Where no lane cares about the load, an AGV always counts as empty, which halves the tables of times.
    pub heeds_loads: bool,
}

impl Driving {
    pub fn permit(&self, is_loaded: bool) -> Permit {
        Permit { vehicle_type: self.vehicle_type, is_loaded: is_loaded && self.heeds_loads }
    }

    /// The time that is lost between two edges, by braking, turning and getting up to speed.
    #[inline]
    pub fn corner(&self, network: &Network, before: Option<EdgeId>, next: EdgeId, has_stopped: bool) -> Millis {
        if self.motion.is_instant() {
            return Millis::ZERO;
        }
        let bend = network.bend(before, next);
        if has_stopped || Motion::stops_for_bend(bend) { self.stop_and_turn(bend) } else { Millis::ZERO }
    }

    pub fn longest_corner(&self) -> Millis {
        self.stop_and_turn(PI)
    }

    /// The time from one AGV's leaving a node until the next may set out for it.
    pub fn gap(&self) -> Millis {
        Millis(150) + Millis::from_seconds(self.motion.seconds_to_stop(self.speed) / 2.0)
    }

    pub fn braking_time(&self) -> Millis {
        Millis::from_seconds(self.motion.seconds_to_stop(self.speed))
    }

    pub fn lookahead_metres(&self) -> f64 {
        self.speed * (LOOKAHEAD_SECONDS + self.motion.seconds_to_stop(self.speed))
    }

    fn stop_and_turn(&self, radians: f64) -> Millis {
        Millis::from_seconds(self.motion.seconds_to_stop(self.speed) + self.motion.seconds_at_bend(radians))
    }
}
