//! Finds the values in an AGV's statuses that cannot be right, alone or beside the ones before.

use std::mem::discriminant;

use crate::dispatch::Context;
use crate::model::{Millis, Point};
use crate::protocol::AgvStatus;
use crate::site::Site;

/// A gauge may read a little beyond empty or full.
const GAUGE_ERROR: f64 = 0.05;
/// A level may change by this much at once, as when a load makes the voltage sag.
const LEAST_BATTERY_JUMP: f64 = 0.25;
const METRES_OFF_THE_MAP: f64 = 10.0;
/// A pose may be off by this many metres, and change by as much when the localiser corrects itself.
pub const POSE_ERROR: f64 = 2.0;
/// Nothing drives, drains or charges more than this many times as fast as the scenario says.
const MOST_SPEED_UP: f64 = 2.0;

/// The `Display` of each variant completes a sentence that begins with the AGV.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Implausibility {
    #[error("reports a battery level of {0:.2}, which is outside 0 to 1")]
    BatteryOutOfRange(f64),
    #[error("reports a battery level that has jumped from {0:.2} to {1:.2}")]
    BatteryJumped(f64, f64),
    #[error("reports a pose that is {0:.0} m off the map")]
    PoseOffTheMap(f64),
    #[error("reports a pose that has jumped by {0:.0} m")]
    PoseJumped(f64),
    #[error("reports a pose on another level, and was near no lift or ramp")]
    LevelJumped,
    #[error("names the unknown level {0:?}")]
    UnknownLevel(String),
    #[error("names the unknown location {0:?}")]
    UnknownLocation(String),
}

/// What else is known of the AGV, by which a jump may be right after all.
pub struct Circumstances<'a> {
    pub may_be_charging: bool,
    /// Metres a second.
    pub speed: f64,
    /// Whether the AGV has a reason to be at a point of a level, as at the location that it names or was sent to.
    pub is_expected_at: &'a dyn Fn(Point, Option<u32>) -> bool,
}

#[derive(Clone, Debug, Default)]
pub struct PlausibilityCheck {
    battery: Gauge<f64>,
    /// With its level, if the status names one.
    pose: Gauge<(Point, Option<u32>)>,
    unknown_location: Option<Implausibility>,
    names_known_location: bool,
}

impl PlausibilityCheck {
    /// Takes the doubtful values out of a status. Gives the new doubts that keep no work from the AGV.
    pub fn screen(
        &mut self,
        status: &mut AgvStatus,
        circumstances: &Circumstances,
        context: &Context,
    ) -> Vec<Implausibility> {
        let before: Vec<Implausibility> = self.all().cloned().collect();
        self.screen_battery(status, circumstances, context);
        self.screen_pose(status, circumstances, context);
        let name = status.location.as_ref();
        self.names_known_location = name.is_some_and(|name| context.site().locations.get(name).is_some());
        self.unknown_location =
            name.filter(|_| !self.names_known_location).cloned().map(Implausibility::UnknownLocation);
        self.all().filter(|&doubt| !before.contains(doubt) && !self.bars_work(doubt, context)).cloned().collect()
    }

    fn screen_battery(&mut self, status: &mut AgvStatus, circumstances: &Circumstances, context: &Context) {
        let is_out_of_range = |level: &f64| !(-GAUGE_ERROR..=1.0 + GAUGE_ERROR).contains(level);
        let impossible = status.battery.filter(is_out_of_range).map(Implausibility::BatteryOutOfRange);
        let jump = |last: f64, level: f64, time: Millis| {
            let battery = context.warehouse.battery.filter(|_| level < last || !circumstances.may_be_charging)?;
            let most = LEAST_BATTERY_JUMP + MOST_SPEED_UP * battery.drain(time);
            ((level - last).abs() > most).then_some(Implausibility::BatteryJumped(last, level))
        };
        status.battery =
            self.battery.read(status.battery, impossible, jump, context).map(|level| level.clamp(0.0, 1.0));
    }

    fn screen_pose(&mut self, status: &mut AgvStatus, circumstances: &Circumstances, context: &Context) {
        let site = &context.warehouse.open().site;
        let point = status.pose.map(|pose| pose.point);
        let level_name = status.level.as_ref().filter(|_| site.has_levels());
        let level = level_name.and_then(|name| site.level_named(name));
        let metres_off = point.map(|point| site.metres_off_the_map(point));
        let impossible = metres_off.filter(|&metres| metres > METRES_OFF_THE_MAP).map(Implausibility::PoseOffTheMap);
        let unknown_level = level_name.filter(|_| level.is_none()).cloned().map(Implausibility::UnknownLevel);
        let jump = |(last, last_level): (Point, Option<u32>), (point, level): (Point, Option<u32>), time: Millis| {
            let levels = last_level.zip(level).filter(|(last, level)| last != level);
            let (metres, doubt) = match levels {
                Some((from, to)) => {
                    (metres_to_leave(last, from, site) + metres_to_leave(point, to, site), Implausibility::LevelJumped)
                }
                None => (last.distance(point), Implausibility::PoseJumped(last.distance(point))),
            };
            let is_too_far = metres > POSE_ERROR + MOST_SPEED_UP * circumstances.speed * time.seconds();
            (is_too_far && !(circumstances.is_expected_at)(point, level)).then_some(doubt)
        };
        let pose = self.pose.read(point.map(|point| (point, level)), impossible.or(unknown_level), jump, context);
        if self.pose.doubt.is_some() {
            status.level = None;
        }
        status.pose = status.pose.filter(|_| pose.is_some());
    }

    pub fn all(&self) -> impl Iterator<Item = &Implausibility> {
        self.battery.doubt.iter().chain(&self.pose.doubt).chain(&self.unknown_location)
    }

    pub fn unknown_location(&self) -> Option<&Implausibility> {
        self.unknown_location.as_ref()
    }

    /// Whether new work would rest on the doubtful value.
    pub fn bars_work(&self, doubt: &Implausibility, context: &Context) -> bool {
        match doubt {
            Implausibility::BatteryOutOfRange(_) | Implausibility::BatteryJumped(..) => {
                context.warehouse.battery.is_some()
            }
            Implausibility::PoseOffTheMap(_)
            | Implausibility::PoseJumped(_)
            | Implausibility::LevelJumped
            | Implausibility::UnknownLevel(_) => !self.names_known_location,
            // Its pose or its last known location stands in, as it must for an AGV at a location that was renamed.
            Implausibility::UnknownLocation(_) => false,
        }
    }
}

/// From a point to the nearest lift or ramp of its level.
fn metres_to_leave(point: Point, level: u32, site: &Site) -> f64 {
    let chords = site.lanes().into_iter().flat_map(|lanes| lanes.edges().iter().map(|edge| lanes.chord(edge)));
    let exits = chords.filter(|chord| chord.changes_level() && [chord.from.level, chord.to.level].contains(&level));
    exits.map(|exit| point.distance_to_line(exit.line())).fold(f64::INFINITY, f64::min)
}

/// One value of the statuses, over time.
#[derive(Clone, Debug, Default)]
struct Gauge<T> {
    /// The last value that was possible by itself, and when it came.
    last: Option<(T, Millis)>,
    doubt: Option<Implausibility>,
    doubted_until: Millis,
}

impl<T: Copy> Gauge<T> {
    /// Gives the value if it can be believed. After a jump, it must first hold steady for `agv_timeout`: a battery may
    /// have been swapped, or an AGV carried off by hand.
    fn read(
        &mut self,
        value: Option<T>,
        impossible: Option<Implausibility>,
        jump: impl Fn(T, T, Millis) -> Option<Implausibility>,
        context: &Context,
    ) -> Option<T> {
        let (now, timeout) = (context.now, context.config.agv_timeout);
        let possible = value.filter(|_| impossible.is_none());
        // The last status may have been under way for a while.
        let jumped =
            self.last.zip(possible).and_then(|((last, at), value)| jump(last, value, (now - at).abs() + timeout));
        self.last = possible.map(|value| (value, now)).or(self.last);
        // The bound also ends the wait after the clock has been set back.
        self.doubted_until = if jumped.is_some() { now + timeout } else { self.doubted_until.min(now + timeout) };
        match impossible.or(jumped) {
            // The first of a kind stays, so that a value which keeps changing is not news each time.
            Some(doubt) if self.doubt.as_ref().is_some_and(|old| discriminant(old) == discriminant(&doubt)) => {}
            Some(doubt) => self.doubt = Some(doubt),
            None if now >= self.doubted_until => self.doubt = None,
            None => {}
        }
        value.filter(|_| self.doubt.is_none())
    }
}
