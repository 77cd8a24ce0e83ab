use super::{AgvId, LocationId, Millis, limits};

/// An AGV as the scenario describes it.
#[derive(Clone, Debug, PartialEq)]
pub struct Agv {
    pub id: AgvId,
    pub at: LocationId,
    pub pace: Pace,
    pub vehicle_type: VehicleType,
    pub capabilities: Vec<String>,
    /// The battery level at the start, from 0 to 1.
    pub level: f64,
}

/// Says which of a map's lanes an AGV may drive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct VehicleType(u8);

impl VehicleType {
    /// Of an AGV that names none, or on a map whose lanes are the same for all.
    pub const UNNAMED: Self = Self(0);
    pub const MOST_NAMED: usize = 31;

    pub fn named() -> impl Iterator<Item = Self> {
        (1..=Self::MOST_NAMED as u8).map(Self)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}

pub fn check_agv_id(id: &str) -> Result<(), String> {
    if id.is_empty() || id.len() > limits::AGV_ID_BYTES {
        return Err(format!("the id of an AGV has 1 to {} bytes", limits::AGV_ID_BYTES));
    }
    Ok(())
}

/// The AGV's id as a legal ROS name.
pub fn topic_name(id: &str) -> String {
    let legal: String = id.chars().map(|letter| if letter.is_ascii_alphanumeric() { letter } else { '_' }).collect();
    if legal.starts_with(|first: char| first.is_ascii_alphabetic()) { legal } else { format!("agv_{legal}") }
}

/// An AGV's driving time as a multiple of the site's, in fixed point so that plans repeat exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pace(i64);

impl Pace {
    const FRACTION_BITS: u32 = 24;
    pub const NOMINAL: Self = Self(1 << Self::FRACTION_BITS);
    /// No AGV is this many times faster or slower than the site's speed.
    pub const EXTREME: f64 = 100.0;

    pub fn new(factor: f64) -> Self {
        let factor = factor.clamp(1.0 / Self::EXTREME, Self::EXTREME);
        Self((factor * Self::NOMINAL.0 as f64).round() as i64)
    }

    pub fn factor(self) -> f64 {
        self.0 as f64 / Self::NOMINAL.0 as f64
    }

    /// How long this AGV needs for a trip that takes `trip` at the site's speed.
    #[inline]
    pub fn of(self, trip: Millis) -> Millis {
        Millis((trip.0 * self.0 + Self::NOMINAL.0 / 2) >> Self::FRACTION_BITS)
    }
}

/// How batteries drain and fill. Levels run from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Battery {
    /// Time of driving and handling from full to empty.
    pub runtime: Millis,
    /// Time on a charger from empty to full.
    pub charge_time: Millis,
    /// The level that must be left when the AGV reaches a charger.
    pub reserve: f64,
    /// The level at which charging ends.
    pub charge_to: f64,
}

impl Battery {
    pub fn drain(&self, work: Millis) -> f64 {
        work.seconds() / self.runtime.seconds()
    }

    pub fn time_to_charge(&self, level: f64) -> Millis {
        self.charge_time.scaled((self.charge_to - level.max(0.0)).max(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_id_has_a_legal_topic_name() {
        for (id, name) in [("agv1", "agv1"), ("AGV-7/ü", "AGV_7__"), ("7", "agv_7"), ("-x", "agv__x")] {
            assert_eq!(topic_name(id), name);
        }
    }
}
