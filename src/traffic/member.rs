//! What traffic control knows of one AGV from its requests.

use super::itinerary::{ExpectedStops, Stop};
use super::ledger::Way;
use super::messages::{Hindrance, WayGrant, WayRequest};
use crate::model::{AgvId, Millis, Point};
use crate::roadmap::NodeId;

/// An AGV stands still while it stays within this many metres.
const STILL_METRES: f64 = 0.01;
/// A driver that holds the grant of an earlier traffic node may be between two moves, so it must stand for this long.
const SETTLING: Millis = Millis(300);
/// A driver repeats its request at least this often.
pub const REQUEST_EVERY: Millis = Millis(200);
/// Requests and grants are repeated far more often, so after this long without one the other side is gone.
pub const SILENCE: Millis = Millis::from_whole_seconds(3);
/// The others are routed round an AGV that should have moved this long ago.
const PATIENCE: Millis = Millis::from_whole_seconds(8);
/// An AGV that should have moved this long ago is expected to stand for `HESITATION` more.
const NOTICEABLE: Millis = Millis(700);
const HESITATION: Millis = Millis(2_000);
/// An AGV has left its way if it reports to be this far from it for this long.
pub const ASTRAY_METRES: f64 = 0.5;
const ASTRAY_FOR: Millis = Millis::SECOND;
/// A request with no way that comes sooner than this after one with a way is late, and tells of no restart.
const LONGEST_DELAY: Millis = Millis::from_whole_seconds(2);
const REPEAT_EVERY: Millis = Millis(250);
const _: () = assert!(10 * REPEAT_EVERY.0 < SILENCE.0 && REQUEST_EVERY.0 < SETTLING.0);

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Standing {
    /// It is sent no grant.
    #[default]
    Joining,
    Joined,
    /// It has left its way, or has one of an earlier traffic control. It is sent an empty new one until it has stopped.
    Recalled,
}

pub struct Goal {
    pub name: String,
    pub node: NodeId,
    /// Whether the AGV has been told that its way ends there.
    pub is_promised: bool,
    pub arrived_at: Option<Millis>,
}

/// The AGV's last request.
pub struct Report {
    pub point: Point,
    pub level: Option<u32>,
    way_id: u64,
    at: Millis,
}

#[derive(Default)]
pub struct Member {
    pub id: AgvId,
    pub way_id: u64,
    pub standing: Standing,
    pub goal: Option<Goal>,
    pub itinerary: ExpectedStops,
    pub report: Option<Report>,
    /// Its hindrance while there is no report.
    pub unheard: Hindrance,
    pub hindrance: Option<Hindrance>,
    /// Where it came to stand, and when.
    stands: (Point, Millis),
    /// When it last moved on along its way, or had nothing to drive.
    progressed_at: Millis,
    astray_since: Option<Millis>,
    /// When its driver first named the present way.
    acknowledged_at: Option<Millis>,
    last_grant: Option<(WayGrant, Millis)>,
}

impl Member {
    pub fn new(id: AgvId, way_id: u64) -> Self {
        Self { id, way_id, ..Self::default() }
    }

    /// Tells whether the AGV has moved.
    pub fn hear(&mut self, request: &WayRequest, level: Option<u32>, now: Millis) -> bool {
        let has_moved = self.report.is_none() || self.stands.0.distance(request.point) >= STILL_METRES;
        if has_moved {
            self.stands = (request.point, now);
        }
        if request.way_id == self.way_id {
            self.acknowledged_at.get_or_insert(now);
        }
        self.report = Some(Report { point: request.point, level, way_id: request.way_id, at: now });
        has_moved
    }

    /// Whether it stands still, and will not drive on by a way that it was granted before.
    pub fn is_ready_to_join(&self) -> bool {
        self.report.as_ref().is_some_and(|report| {
            let stood_for = report.at - self.stands.1;
            match self.standing {
                Standing::Joining if report.way_id == 0 => stood_for > Millis::ZERO,
                Standing::Joining => stood_for >= SETTLING,
                Standing::Recalled => stood_for >= SETTLING && report.way_id == self.way_id,
                Standing::Joined => false,
            }
        })
    }

    /// Whether its driver names a way of an earlier traffic control, which it may still drive.
    pub fn has_foreign_way(&self) -> bool {
        self.report.as_ref().is_some_and(|report| report.way_id != 0 && report.way_id != self.way_id)
    }

    pub fn is_silent(&self, now: Millis) -> bool {
        self.report.as_ref().is_none_or(|report| now - report.at > SILENCE)
    }

    pub fn join(&mut self, now: Millis) {
        self.standing = Standing::Joined;
        self.note_progress(now);
    }

    pub fn note_progress(&mut self, now: Millis) {
        self.progressed_at = now;
    }

    /// Judges the last report, and tells whether the AGV has left its way, or its driver has restarted and lost it.
    pub fn has_left(&mut self, way: &Way, now: Millis) -> bool {
        let Some(report) = &self.report else { return false };
        if report.way_id == 0 && self.acknowledged_at.is_some_and(|at| now - at > LONGEST_DELAY) {
            return true;
        }
        if way.is_on(report.level) && way.footprint().any(|part| part.distance_to(report.point) < ASTRAY_METRES) {
            self.astray_since = None;
            return false;
        }
        now - *self.astray_since.get_or_insert(now) >= ASTRAY_FOR
    }

    pub fn recall(&mut self) {
        self.standing = Standing::Recalled;
        self.way_id = self.way_id.checked_add(1).unwrap_or(1);
        self.astray_since = None;
        self.acknowledged_at = None;
        if let Some(goal) = &mut self.goal {
            goal.is_promised = false;
            goal.arrived_at = None;
        }
    }

    pub fn is_bound_for(&self, node: NodeId) -> bool {
        self.goal.as_ref().is_some_and(|goal| goal.node == node) || self.itinerary.calls_soon_at(node)
    }

    /// The stops that it is expected to make. A dwell that has begun has a fixed end.
    pub fn stops(&self, usual_dwell: Millis, now: Millis, is_free: impl Fn(NodeId) -> bool) -> Vec<Stop> {
        let mut stops = self.itinerary.stops(self.goal.as_ref().map(|goal| goal.node), usual_dwell, now, is_free);
        if let (Some(first), Some(arrived_at)) =
            (stops.first_mut(), self.goal.as_ref().and_then(|goal| goal.arrived_at))
        {
            *first = Stop { dwell: Millis::ZERO, until: first.end(arrived_at), ..*first };
        }
        stops
    }

    /// For how long it should have been moving. `longest_corner` is how long it may stand to turn.
    pub fn overdue(&self, way: &Way, first_stop: Option<&Stop>, longest_corner: Millis, now: Millis) -> Millis {
        if let Some(next) = way.waypoints().next() {
            let ride = if next.position.level == way.position().level { 0.0 } else { next.least_seconds };
            return now - self.progressed_at - longest_corner - Millis::from_seconds(ride);
        }
        let has_arrived = self.goal.as_ref().is_some_and(|goal| goal.arrived_at.is_some());
        first_stop.filter(|_| has_arrived).map_or(Millis::ZERO, |stop| now - stop.until)
    }

    pub fn resumes_at(overdue: Millis, now: Millis) -> Millis {
        if overdue > NOTICEABLE { now + HESITATION } else { now }
    }

    /// Why it cannot be counted on to move, if that is so.
    pub fn own_hindrance(&self, overdue: Millis, now: Millis) -> Option<Hindrance> {
        if self.report.is_none() {
            return Some(self.unheard);
        }
        let stays_at = self.goal.as_ref().filter(|goal| goal.arrived_at.is_some());
        if self.is_silent(now) {
            Some(Hindrance::Silent)
        } else if self.standing != Standing::Joined {
            Some(Hindrance::NotJoined)
        } else if let Some(goal) = stays_at {
            (overdue > PATIENCE || self.itinerary.charges_at(goal.node)).then_some(Hindrance::Staying)
        } else {
            (overdue > PATIENCE).then_some(Hindrance::Stalled)
        }
    }

    /// Its grant, if that has changed or is due to be repeated.
    pub fn next_grant(&mut self, way: &Way, now: Millis) -> Option<WayGrant> {
        let (first, waypoints) = match self.standing {
            Standing::Joining => return None,
            Standing::Joined => (way.reached(), way.waypoints().len()),
            Standing::Recalled => (0, 0),
        };
        let ends_at = self.goal.as_ref().filter(|goal| goal.is_promised && way.is_granted()).map(|goal| &goal.name);
        let is_known = |(last, at): &(WayGrant, Millis)| {
            let has_same_end = last.first + last.waypoints.len() as u64 == first + waypoints as u64;
            last.way_id == self.way_id && has_same_end && last.ends_at.as_ref() == ends_at && now - *at < REPEAT_EVERY
        };
        if self.last_grant.as_ref().is_some_and(is_known) {
            return None;
        }
        let waypoints = way.waypoints().take(waypoints).collect();
        let grant =
            WayGrant { agv_id: self.id.clone(), way_id: self.way_id, first, waypoints, ends_at: ends_at.cloned() };
        self.last_grant = Some((grant.clone(), now));
        Some(grant)
    }
}
