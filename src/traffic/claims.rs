//! The floor on which each AGV may be, in a form that outlasts traffic control and its network.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::model::{AgvId, Millis, Point, Position, Segment};

/// A point within this many metres of a claim is on it.
const TOLERANCE: f64 = 0.05;
/// Claims that have only shrunk are stored this often, which keeps the commits small that grants wait for.
const SHRINK_EVERY: Millis = Millis(500);

/// Lines, each from a place of the AGV through the waypoints that it may drive from there. One that has been taken off
/// the floor has none. The journal holds this as JSON, so a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Claim {
    lines: Vec<Vec<Position>>,
}

/// The claims to write, where `None` deletes one.
pub type ClaimChanges<'a> = [(&'a AgvId, Option<&'a Claim>)];

impl Claim {
    pub(super) fn add(&mut self, line: Vec<Position>) {
        if !self.covers_line(&line) {
            self.lines.push(line);
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    pub(super) fn segments(&self) -> impl Iterator<Item = Segment> {
        self.lines.iter().flat_map(|line| Segment::through(line).chain(line.last().copied().map(Segment::at)))
    }

    pub(super) fn level_near(&self, point: Point) -> Option<u32> {
        let nearest = self.segments().min_by(|one, other| one.distance_to(point).total_cmp(&other.distance_to(point)));
        Some(nearest?.from.level)
    }

    pub(super) fn has(&self, point: Point) -> bool {
        self.segments().any(|segment| segment.distance_to(point) < TOLERANCE)
    }

    /// Whether the AGV can be nowhere but at `point`.
    pub(super) fn is_only_at(&self, point: Point) -> bool {
        self.lines.iter().flatten().all(|position| position.point.distance(point) < TOLERANCE)
    }

    fn covers_line(&self, line: &[Position]) -> bool {
        let Some((place, waypoints)) = line.split_first() else { return true };
        let has_waypoints = |own: &Vec<Position>| own.len() > waypoints.len() && own.ends_with(waypoints);
        self.lines.iter().any(has_waypoints)
            && self.segments().any(|own| own.is_within(TOLERANCE, &Segment::at(*place)))
    }
}

/// What the journal has.
#[derive(Default)]
pub struct StoredClaims {
    claims: BTreeMap<AgvId, Claim>,
    shrink_at: Millis,
}

impl StoredClaims {
    pub fn new(claims: BTreeMap<AgvId, Claim>) -> Self {
        Self { claims, shrink_at: Millis::ZERO }
    }

    /// Has `store` write what differs, if that is due. Gives the AGVs whose claims go beyond what is then stored.
    pub fn follow(
        &mut self,
        mut present: BTreeMap<AgvId, Claim>,
        now: Millis,
        store: impl FnOnce(&ClaimChanges) -> bool,
    ) -> Vec<AgvId> {
        let may_shrink = now >= self.shrink_at;
        let gone = self.claims.keys().filter(|id| may_shrink && !present.contains_key(*id));
        let gone: Vec<AgvId> = gone.cloned().collect();
        present.retain(|id, claim| self.claims.get(id) != Some(claim) && (may_shrink || !self.covers(id, claim)));
        if may_shrink {
            self.shrink_at = now + SHRINK_EVERY;
        }
        let changed = present.iter().map(|(id, claim)| (id, Some(claim)));
        let changes: Vec<_> = changed.chain(gone.iter().map(|id| (id, None))).collect();
        if !changes.is_empty() && !store(&changes) {
            return present.into_iter().filter(|(id, claim)| !self.covers(id, claim)).map(|(id, _)| id).collect();
        }
        gone.iter().for_each(|id| drop(self.claims.remove(id)));
        self.claims.extend(present);
        Vec::new()
    }

    fn covers(&self, id: &AgvId, claim: &Claim) -> bool {
        self.claims.get(id).is_some_and(|stored| claim.lines.iter().all(|line| stored.covers_line(line)))
    }
}
