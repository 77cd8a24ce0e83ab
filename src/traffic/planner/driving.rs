//! How long one AGV takes over edges and corners.

use std::f64::consts::PI;

use crate::model::{Millis, Motion, VehicleType};
use crate::traffic::geometry::{STRAIGHT_RADIANS, turn_between, turning_seconds};
use crate::traffic::network::Edge;
use crate::traffic::permit::Permit;

/// An AGV's way is committed this many seconds ahead, besides its braking distance. That covers the delay of messages.
const LOOKAHEAD_SECONDS: f64 = 1.2;

#[derive(Clone, Copy)]
pub struct Driving {
    pub speed: f64,
    pub motion: Motion,
    pub vehicle_type: VehicleType,
}

impl Driving {
    pub fn permit(&self, is_loaded: bool) -> Permit {
        Permit::new(self.vehicle_type, is_loaded)
    }

    pub fn time(&self, edge: &Edge) -> Millis {
        Millis((edge.seconds(self.speed) * 1e3 + 0.5) as i64)
    }

    /// The time that is lost between two edges, by braking, turning and getting up to speed.
    pub fn corner(&self, before: Option<&Edge>, next: &Edge, has_stopped: bool) -> Millis {
        if self.motion.is_instant() {
            return Millis::ZERO;
        }
        let turn = before.and_then(|before| Some(turn_between(before.heading?, next.heading?))).unwrap_or(0.0);
        if turn <= STRAIGHT_RADIANS && !has_stopped { Millis::ZERO } else { self.stop_and_turn(turn) }
    }

    pub fn longest_corner(&self) -> Millis {
        self.stop_and_turn(PI)
    }

    /// The time from one AGV's leaving a node until the next may set out for it.
    pub fn gap(&self) -> Millis {
        Millis(150) + Millis::from_seconds(self.seconds_to_stop() / 2.0)
    }

    pub fn lookahead_metres(&self) -> f64 {
        self.speed * (LOOKAHEAD_SECONDS + self.seconds_to_stop())
    }

    fn stop_and_turn(&self, radians: f64) -> Millis {
        Millis::from_seconds(self.seconds_to_stop() + turning_seconds(self.motion, radians))
    }

    fn seconds_to_stop(&self) -> f64 {
        self.motion.acceleration.map_or(0.0, |acceleration| self.speed / acceleration)
    }
}
