//! One AGV's part of the ledger: its committed steps, and the waypoints that it has been granted on them.

use std::collections::VecDeque;
use std::ops::Range;

use crate::model::{Point, Position, Segment};
use crate::roadmap::{EdgeId, NodeId};
use crate::traffic::messages::Waypoint;
use crate::traffic::network::AgvIndex;
use crate::traffic::passages::ResourceId;

/// An AGV within this many metres of its way is on it.
const ON_THE_WAY: f64 = 0.1;

/// Steps are numbered across the fleet, in the order in which they were committed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct StepNumber(pub u64);

/// An earlier step of another AGV, which passes too near to be driven at the same time.
#[derive(Clone, Copy)]
pub struct Precedent {
    pub agv: AgvIndex,
    pub step: StepNumber,
    /// The earlier step must have ended before the later begins, as on a two-way lane that both use.
    pub must_end: bool,
}

pub struct Step {
    pub number: StepNumber,
    pub segment: Segment,
    /// `None` if it leads onto a node from beside it. An edge with a curve is one step for each straight piece.
    pub edge: Option<EdgeId>,
    pub least_seconds: f64,
    /// As its waypoints have them.
    pub max_speed: Option<f64>,
    pub is_reverse: bool,
    /// The doors, lifts and blocks that it passes.
    pub resources: Vec<ResourceId>,
    /// Whether an AGV may be sent a part of the way.
    pub is_divisible: bool,
    pub precedents: Vec<Precedent>,
    /// The shares of the segment that are granted, and that the AGV has reported as driven.
    pub granted: f64,
    pub driven: f64,
}

impl Step {
    pub fn is_granted(&self) -> bool {
        self.granted >= 1.0
    }

    pub fn not_driven(&self) -> Segment {
        self.segment.part(self.driven, 1.0)
    }

    pub fn not_granted(&self) -> Segment {
        self.segment.part(self.granted, 1.0)
    }
}

/// A waypoint, and where on the steps it lies.
struct Mark {
    waypoint: Waypoint,
    step: StepNumber,
    share: f64,
}

#[derive(Default)]
pub struct Way {
    pub steps: VecDeque<Step>,
    /// Where the AGV stands once it has driven all steps.
    pub end: Position,
    /// The node there. `None` if the AGV has not joined.
    pub node: Option<NodeId>,
    /// Where an AGV stands that has not joined, or that has left its way.
    pub astray: Option<Position>,
    /// The AGV takes up no room in the ledger.
    pub is_absent: bool,
    marks: VecDeque<Mark>,
    reached: u64,
}

impl Way {
    pub fn astray_at(position: Position) -> Self {
        Self { end: position, astray: Some(position), ..Self::default() }
    }

    /// It keeps the level on which the AGV is expected back.
    pub fn absent_from(position: Position) -> Self {
        Self { end: position, is_absent: true, ..Self::default() }
    }

    /// How many waypoints the AGV has reached since it joined.
    pub fn reached(&self) -> u64 {
        self.reached
    }

    /// The waypoints that are granted and not yet reached.
    pub fn waypoints(&self) -> impl ExactSizeIterator<Item = Waypoint> {
        self.marks.iter().map(|mark| mark.waypoint)
    }

    pub fn is_granted(&self) -> bool {
        self.steps.back().is_none_or(Step::is_granted)
    }

    pub fn metres_ahead(&self) -> f64 {
        self.steps.iter().map(|step| (1.0 - step.driven) * step.segment.metres()).sum()
    }

    /// The metres that are committed beyond the edge that the AGV is on.
    pub fn metres_after_edge(&self) -> f64 {
        self.steps.iter().skip(self.pieces_of_edge(0).end).map(|step| step.segment.metres()).sum()
    }

    /// The indices of the steps that make up one edge with the step at `index`.
    pub fn pieces_of_edge(&self, index: usize) -> Range<usize> {
        let edge = self.steps.get(index).and_then(|step| step.edge);
        let is_piece = |&other: &usize| edge.is_some() && self.steps[other].edge == edge;
        let (before, after) =
            ((0..index).rev().take_while(is_piece), (index + 1..self.steps.len()).take_while(is_piece));
        index - before.count()..index + 1 + after.count()
    }

    pub fn step(&self, number: StepNumber) -> Option<&Step> {
        self.steps.iter().find(|step| step.number == number)
    }

    /// Where the AGV is, as far as the ledger knows.
    pub fn position(&self) -> Position {
        self.steps.front().map_or(self.end, |step| step.segment.position(step.driven))
    }

    /// All the floor on which the AGV may be, now or by its committed steps.
    pub fn footprint(&self) -> impl Iterator<Item = Segment> {
        let places = (!self.is_absent).then_some(self.end).into_iter().chain(self.astray);
        self.steps.iter().map(Step::not_driven).chain(places.map(Segment::at))
    }

    /// Whether an AGV on this way may be on that level. With `None`, it has not said.
    pub fn is_on(&self, level: Option<u32>) -> bool {
        level
            .is_none_or(|level| level == self.position().level || self.waypoints().any(|at| at.position.level == level))
    }

    /// Takes the AGV's report, which frees the floor behind it. A late report changes nothing.
    pub fn record_progress(&mut self, reached: u64, point: Point) {
        while self.reached < reached
            && let Some(mark) = self.marks.pop_front()
        {
            self.reached += 1;
            self.steps[0].driven = mark.share;
            if mark.share >= 1.0 {
                self.steps.pop_front();
            }
        }
        if let (Some(mark), Some(step)) = (self.marks.front(), self.steps.front_mut())
            && reached == self.reached
            && !step.segment.changes_level()
        {
            // Only the count of waypoints ends a step, as an AGV that is nearly there may still be moving.
            step.driven = point.share_along(step.segment.line()).min(mark.share).min(1.0 - 1e-9).max(step.driven);
        }
    }

    /// Lets an AGV that has lost count of its waypoints go on from `point`, and counts them from 0 again. Tells
    /// whether the point lies on what it was granted.
    pub fn resume(&mut self, point: Point) -> bool {
        let Some(passed) = self.waypoints_before(point) else { return false };
        self.record_progress(self.reached + passed as u64, point);
        self.reached = 0;
        self.astray = None;
        true
    }

    /// How many of its waypoints an AGV at `point` has passed. `None` if the point is off the granted way.
    pub fn waypoints_before(&self, point: Point) -> Option<usize> {
        let mut from = self.position();
        let mut legs = self
            .waypoints()
            .map(|Waypoint { position: to, .. }| Segment { from: std::mem::replace(&mut from, to), to });
        let stands_at_end = self.marks.is_empty() && self.position().point.distance(point) < ON_THE_WAY;
        self.node.and(legs.position(|leg| leg.distance_to(point) < ON_THE_WAY).or(stands_at_end.then_some(0)))
    }

    /// Grants the step at `index` up to `share`, by one more waypoint.
    pub fn grant(&mut self, index: usize, share: f64) {
        let step = &mut self.steps[index];
        let waypoint = Waypoint {
            position: step.segment.position(share),
            least_seconds: (share - step.granted) * step.least_seconds,
            max_speed: step.max_speed,
            is_reverse: step.is_reverse,
        };
        self.marks.push_back(Mark { waypoint, step: step.number, share });
        step.granted = share;
    }

    /// Ends the last step where its grant ends.
    pub fn cut_at_grant(&mut self) {
        let Some(mut step) = self.steps.pop_back() else { return };
        step.segment = step.segment.part(0.0, step.granted);
        self.end = step.segment.to;
        self.marks.iter_mut().filter(|mark| mark.step == step.number).for_each(|mark| mark.share /= step.granted);
        if self.marks.back().is_some_and(|mark| mark.step == step.number) {
            step.least_seconds *= step.granted;
            step.driven /= step.granted;
            step.granted = 1.0;
            self.steps.push_back(step);
        }
    }
}
