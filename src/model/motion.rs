//! How AGVs get up to speed and turn.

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

    pub fn turn_seconds(&self, radians: f64) -> f64 {
        self.turn_speed.map_or(0.0, |turn_speed| radians.abs() / turn_speed)
    }
}
