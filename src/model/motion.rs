//! How AGVs get up to speed, and take corners.

/// An AGV keeps its speed through a bend of up to so many radians, and stops for a sharper one.
const STRAIGHT_RADIANS: f64 = 0.05;
/// It steers through a bend of up to so many radians as it sets out again, and turns on the spot at a sharper one.
const GENTLE_RADIANS: f64 = 0.35;

/// The same for all AGVs of a site. `None` means at once.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Motion {
    /// Metres a second, per second. Braking is as strong.
    pub acceleration: Option<f64>,
    /// Radians a second, on the spot.
    pub turn_speed: Option<f64>,
}

impl Motion {
    pub fn is_instant(&self) -> bool {
        self.acceleration.is_none() && self.turn_speed.is_none()
    }

    /// The seconds for a straight run from standstill to standstill, at no more than `speed`.
    pub fn run_seconds(&self, metres: f64, speed: f64) -> f64 {
        match self.acceleration {
            None => metres / speed,
            Some(acceleration) if metres >= speed * speed / acceleration => metres / speed + speed / acceleration,
            Some(acceleration) => 2.0 * (metres / acceleration).sqrt(),
        }
    }

    /// To get up to `speed` takes as long.
    pub fn seconds_to_stop(&self, speed: f64) -> f64 {
        self.acceleration.map_or(0.0, |acceleration| speed / acceleration)
    }

    #[inline]
    pub fn stops_for_bend(radians: f64) -> bool {
        radians > STRAIGHT_RADIANS
    }

    /// For how long an AGV stands at a bend.
    #[inline]
    pub fn seconds_at_bend(&self, radians: f64) -> f64 {
        if radians > GENTLE_RADIANS { self.turn_seconds(radians) } else { 0.0 }
    }

    pub fn turn_seconds(&self, radians: f64) -> f64 {
        self.turn_speed.map_or(0.0, |turn_speed| radians.abs() / turn_speed)
    }
}
