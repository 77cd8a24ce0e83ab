//! The time that a trip takes, worked out leg by leg.

use std::f64::consts::FRAC_PI_2;

use crate::model::{Line, Motion, turn_between};

/// A leg that is shorter than this many metres has no heading.
const SHORTEST_METRES: f64 = 0.01;
/// Speed limits that differ by less than this many metres a second are the same, but for rounding.
const SAME_SPEED: f64 = 1e-4;

/// A straight piece of a way. An occupancy map has millions, so the numbers are short.
#[derive(Clone, Copy, Debug)]
pub enum Leg {
    Line {
        metres: f32,
        heading: f32,
        speed: f32,
    },
    /// The AGV stands in a lift.
    Ride {
        seconds: f32,
    },
    /// Two nodes lie on the same spot.
    Nothing,
}

/// A trip up to some point, from which it may end or go on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Drive {
    /// The time of the trip if the AGV stops here.
    pub seconds: f64,
    heading: Option<f32>,
    /// `None` if the AGV has stopped.
    section: Option<Section>,
}

impl Drive {
    /// The same trip, if it has lost this time on the way.
    #[inline]
    pub fn delayed(&self, seconds: f64) -> Self {
        let section = self.section.map(|section| Section { began: section.began + seconds, ..section });
        Self { seconds: self.seconds + seconds, section, ..*self }
    }
}

/// The last part of a trip, which has one speed limit and no stop.
#[derive(Clone, Copy, Debug)]
struct Section {
    began: f64,
    entry_speed: f64,
    top_speed: f64,
    metres: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Driver {
    pub speed: f64,
    pub motion: Motion,
}

impl Driver {
    /// The leg takes at least `least_seconds`, whatever the AGV's speed.
    pub fn leg(&self, [from, to]: Line, least_seconds: f64) -> Leg {
        self.leg_of_length([from, to], from.distance(to), least_seconds)
    }

    /// A map may give a lane another length than the distance between its ends.
    pub fn leg_of_length(&self, [from, to]: Line, metres: f64, least_seconds: f64) -> Leg {
        if metres < SHORTEST_METRES {
            return if least_seconds > 0.0 { Leg::Ride { seconds: least_seconds as f32 } } else { Leg::Nothing };
        }
        let heading = from.heading_to(to) as f32;
        Leg::Line { metres: metres as f32, heading, speed: self.speed.min(metres / least_seconds) as f32 }
    }

    /// The time for a quarter turn and a straight run, from standstill to standstill.
    pub fn turn_and_run(&self, metres: f64) -> f64 {
        self.motion.turn_seconds(FRAC_PI_2) + self.motion.run_seconds(metres, self.speed)
    }

    #[inline]
    pub fn extend(&self, drive: &Drive, leg: Leg) -> Drive {
        let (metres, heading, top_speed) = match leg {
            Leg::Line { metres, heading, speed } => (f64::from(metres), heading, f64::from(speed)),
            Leg::Ride { seconds } => {
                return Drive { seconds: drive.seconds + f64::from(seconds), section: None, ..*drive };
            }
            Leg::Nothing => return *drive,
        };
        let turn = drive.heading.map_or(FRAC_PI_2, |before| turn_between(before.into(), heading.into()));
        let section = match drive.section.filter(|_| !Motion::stops_for_bend(turn)) {
            Some(section) if (section.top_speed - top_speed).abs() < SAME_SPEED => {
                Section { metres: section.metres + metres, ..section }
            }
            Some(section) => {
                let entry_speed = self.highest_exit_speed(&section).min(top_speed);
                Section { began: self.end_of(&section, entry_speed), entry_speed, top_speed, metres }
            }
            None => Section {
                began: drive.seconds + self.motion.seconds_at_bend(turn),
                entry_speed: 0.0,
                top_speed,
                metres,
            },
        };
        let seconds = self.end_of(&section, 0.0).max(drive.seconds);
        Drive { seconds, heading: Some(heading), section: Some(section) }
    }

    fn highest_exit_speed(&self, section: &Section) -> f64 {
        let reached = |acceleration: f64| (section.entry_speed.powi(2) + 2.0 * acceleration * section.metres).sqrt();
        self.motion.acceleration.map_or(f64::INFINITY, reached).min(section.top_speed)
    }

    /// When the AGV reaches the end of `section`, if it has `exit_speed` there.
    #[inline]
    fn end_of(&self, &Section { began, entry_speed, top_speed, metres }: &Section, exit_speed: f64) -> f64 {
        let Some(acceleration) = self.motion.acceleration else { return began + metres / top_speed };
        let at_the_ends = (entry_speed.powi(2) + exit_speed.powi(2)) / 2.0;
        let peak = (acceleration * metres + at_the_ends).sqrt().min(top_speed).max(entry_speed);
        // This is negative if braking has to begin before the section does, and then counts the time lost there.
        let cruising_metres = metres - (peak.powi(2) - at_the_ends) / acceleration;
        began + (2.0 * peak - entry_speed - exit_speed) / acceleration + cruising_metres / peak
    }
}
