//! A base with its driver: it drives the waypoints that it is granted, and can always stop at the last.

use std::collections::VecDeque;
use std::f64::consts::PI;

use super::record::{PathPoint, Track, Wait};
use crate::model::{Agv, LocationId, Millis, Motion, Point, Position, Segment, normal_angle, turn_between};
use crate::protocol::Pose;
use crate::roadmap::Roadmap;
use crate::site::Site;
use crate::traffic::{REQUEST_EVERY, WayGrant, WayRequest, Waypoint};

/// Seconds or metres below this count as none.
const NOTHING: f64 = 1e-9;

/// A straight piece of the granted way.
struct GrantedLeg {
    waypoint: Waypoint,
    /// The way that the AGV faces on it.
    heading: Option<f64>,
    /// What is left to drive.
    metres: f64,
    top_speed: f64,
    /// What is left of a ride in a lift.
    ride_seconds: f64,
}

#[derive(Default)]
pub struct Body {
    top_speed: f64,
    motion: Motion,
    pub point: Point,
    /// `None` before the first move, which needs no turn.
    heading: Option<f64>,
    is_turning: bool,
    speed: f64,
    way_id: u64,
    reached: u64,
    legs: VecDeque<GrantedLeg>,
    ends_at: Option<String>,
    /// The level of the last waypoint that it has reached.
    level: u32,
    last_request: Option<(WayRequest, Millis)>,
    pub track: Track,
}

impl Body {
    pub fn new(agv: &Agv, point: Point, site: &Site, slowdown: f64) -> Self {
        let top_speed = site.speed / (agv.pace.factor() * slowdown);
        let level = site.level(agv.at);
        let levels = (0..site.lanes().map_or(0, Roadmap::levels)).filter_map(|level| site.level_label(level)).collect();
        let path = vec![PathPoint { seconds: 0.0, point, level }];
        let track = Track { id: agv.id.clone(), path, levels, ..Track::default() };
        Self { top_speed, motion: site.motion, point, level, track, ..Self::default() }
    }

    pub fn pose(&self) -> Pose {
        Pose { point: self.point, yaw: self.heading.unwrap_or_default() }
    }

    pub fn position(&self) -> Position {
        Position { point: self.point, level: self.level }
    }

    pub fn has_arrived(&self, goal: &str) -> bool {
        self.legs.is_empty() && self.ends_at.as_deref() == Some(goal)
    }

    pub fn request(&self, goal: Option<&str>) -> WayRequest {
        let Self { point, way_id, reached, .. } = *self;
        let level = self.track.levels.get(self.level as usize).cloned();
        WayRequest { agv_id: self.track.id.clone(), point, level, goal: goal.map(String::from), way_id, reached }
    }

    /// Its request, if that has changed or is due to be repeated.
    pub fn next_request(&mut self, goal: Option<&str>, now: Millis) -> Option<&WayRequest> {
        let request = self.request(goal);
        if self.last_request.as_ref().is_some_and(|(last, at)| *last == request && now - *at < REQUEST_EVERY) {
            return None;
        }
        Some(&self.last_request.insert((request, now)).0)
    }

    /// It has had no waypoint since `began`.
    pub fn note_wait(&mut self, (name, goal): (&str, LocationId), began: Millis, now: Millis) {
        // It asks for its way at the first tick after its trip began, and is not blocked before it has asked.
        let has_asked = self.last_request.as_ref().is_some_and(|(request, _)| request.goal.as_deref() == Some(name));
        if began >= now || !has_asked || self.has_arrived(name) {
            return;
        }
        match self.track.waits.last_mut().filter(|wait| wait.ended == began && wait.goal == goal) {
            Some(wait) => wait.ended = now,
            None => self.track.waits.push(Wait { began, ended: now, goal }),
        }
    }

    pub fn take_grant(&mut self, grant: WayGrant) {
        if grant.is_superseded_by(self.way_id) {
            return;
        }
        if std::mem::replace(&mut self.way_id, grant.way_id) != grant.way_id {
            self.legs.clear();
            self.speed = 0.0;
            self.reached = grant.first;
        }
        let Some(new) = grant.waypoints_after(self.reached + self.legs.len() as u64) else { return };
        for &waypoint in new {
            let from = self.legs.back().map_or(self.position(), |leg| leg.waypoint.position);
            let segment = Segment { from, to: waypoint.position };
            let (metres, changes_level) = (from.point.distance(waypoint.position.point), segment.changes_level());
            let heading =
                segment.heading().map(|ahead| if waypoint.is_reverse { normal_angle(ahead + PI) } else { ahead });
            let is_ride = heading.is_none() || (changes_level && waypoint.least_seconds > 0.0);
            self.legs.push_back(GrantedLeg {
                waypoint,
                heading,
                metres,
                top_speed: if is_ride { self.top_speed } else { self.top_speed.min(metres / waypoint.least_seconds) },
                ride_seconds: if is_ride { (waypoint.least_seconds - metres / self.top_speed).max(0.0) } else { 0.0 },
            });
        }
        self.ends_at = grant.ends_at;
    }

    /// Moves on for `time` up to `now`, or only brakes if it is stalled. Gives the seconds for which it had no waypoint.
    pub fn drive(&mut self, now: Millis, time: Millis, is_stalled: bool) -> f64 {
        let mut left = time.seconds();
        while left > NOTHING && !self.legs.is_empty() {
            if is_stalled && (self.speed <= NOTHING || self.motion.acceleration.is_none()) {
                return 0.0;
            }
            left -= self.prepare(left);
            if left > NOTHING {
                self.record(now.seconds() - left);
                left -= self.roll(left, is_stalled);
                self.record(now.seconds() - left);
            }
        }
        if is_stalled { 0.0 } else { left.max(0.0) }
    }

    /// Rides the lift and turns towards the next waypoint, for at most `seconds`. Gives the time that it took.
    fn prepare(&mut self, seconds: f64) -> f64 {
        let leg = &mut self.legs[0];
        let ride = leg.ride_seconds.min(seconds);
        leg.ride_seconds -= ride;
        let Some(wanted) = leg.heading else { return ride };
        let heading = self.heading.unwrap_or(wanted);
        let turn = turn_between(heading, wanted);
        let needed = if self.is_turning { self.motion.turn_seconds(turn) } else { self.motion.seconds_at_bend(turn) };
        self.is_turning = ride < seconds && ride + needed > seconds;
        if ride + needed <= seconds {
            self.heading = Some(wanted);
            return ride + needed;
        }
        let side = if (wanted - heading).sin() < 0.0 { -1.0 } else { 1.0 };
        self.heading = Some(heading + side * turn * (seconds - ride) / needed);
        seconds
    }

    /// Drives for at most `seconds`, and no further than the next waypoint. Gives the time that it took.
    fn roll(&mut self, seconds: f64, is_stalled: bool) -> f64 {
        let GrantedLeg { metres, top_speed, .. } = self.legs[0];
        let (first, last) = match self.motion.acceleration {
            None => (top_speed, top_speed),
            Some(acceleration) => {
                let wanted = if is_stalled { 0.0 } else { top_speed.min(self.safe_speed(acceleration, seconds)) };
                let change = acceleration * seconds;
                (self.speed, wanted.clamp((self.speed - change).max(0.0), self.speed + change))
            }
        };
        let reach = first.midpoint(last) * seconds;
        if reach < metres - NOTHING {
            self.point = self.point.towards(self.legs[0].waypoint.position.point, reach / metres);
            self.legs[0].metres -= reach;
            self.speed = last;
            return seconds;
        }
        let share = if reach > NOTHING { (metres / reach).min(1.0) } else { 0.0 };
        let must_stop = self.speed_after(0) == 0.0;
        self.speed = if must_stop { 0.0 } else { first + (last - first) * share };
        if let Some(leg) = self.legs.pop_front() {
            self.point = leg.waypoint.position.point;
            self.level = leg.waypoint.position.level;
            self.reached += 1;
        }
        seconds * share
    }

    /// The highest speed at the end of a leg: none before a turn, a ride, or the end of the grant.
    fn speed_after(&self, index: usize) -> f64 {
        let is_straight_on = |next: &&GrantedLeg| {
            let turn = self.legs[index].heading.zip(next.heading).map(|(from, to)| turn_between(from, to));
            let keeps_gear = next.waypoint.is_reverse == self.legs[index].waypoint.is_reverse;
            turn.is_some_and(|turn| !Motion::stops_for_bend(turn)) && keeps_gear && next.ride_seconds == 0.0
        };
        self.legs.get(index + 1).filter(is_straight_on).map_or(0.0, |next| next.top_speed)
    }

    /// The highest speed that it may have after `seconds`, and still brake in time for all that lies ahead.
    fn safe_speed(&self, acceleration: f64, seconds: f64) -> f64 {
        let mut metres = -self.speed * seconds / 2.0;
        let half_change = acceleration * seconds / 2.0;
        let mut safe = f64::INFINITY;
        for (index, leg) in self.legs.iter().enumerate() {
            metres += leg.metres;
            let limit = self.speed_after(index);
            let squared = half_change.powi(2) + limit.powi(2) + 2.0 * acceleration * metres;
            safe = safe.min((squared.max(0.0).sqrt() - half_change).max(limit));
        }
        safe
    }

    fn record(&mut self, seconds: f64) {
        let new = PathPoint { seconds, point: self.point, level: self.level };
        let is_on_line = |before: &PathPoint, last: &PathPoint| {
            let share = (last.seconds - before.seconds) / (new.seconds - before.seconds);
            [before.level, last.level] == [new.level; 2]
                && before.point.towards(new.point, share).distance(last.point) < 1e-6
        };
        match &mut self.track.path[..] {
            [.., last] if seconds - last.seconds < 1e-7 => *last = PathPoint { seconds: last.seconds, ..new },
            [.., before, last] if is_on_line(before, last) => *last = new,
            _ => self.track.path.push(new),
        }
    }

    /// Its driver starts anew, and remembers no way.
    #[cfg(test)]
    pub fn restart(&mut self) {
        self.legs.clear();
        self.way_id = 0;
        self.reached = 0;
        self.speed = 0.0;
        self.ends_at = None;
    }
}
