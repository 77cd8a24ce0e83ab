//! The quickest ways on a roadmap, with the time that its corners take.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::doors::Doors;
use super::drive::{Drive, Driver, Leg};
use crate::model::{Point, Position};
use crate::roadmap::{Edge, EdgeId, NodeId, Rivals, Roadmap, Search, Tree};

/// A lane between two levels that is longer than this is a ramp.
const LIFT_METRES: f32 = 3.0;

pub struct GraphRouter {
    pub roadmap: Arc<Roadmap>,
    pub(super) driver: Driver,
    /// For each edge, if the motion is instant.
    seconds: Vec<f64>,
    /// Or else its first leg, and those after it if it is curved.
    legs: Vec<Leg>,
    further_legs: FxHashMap<EdgeId, Vec<Leg>>,
    /// And the seconds that doors add to it. The list is empty on a site that has none.
    door_seconds: Vec<f32>,
}

impl GraphRouter {
    pub fn new(roadmap: Arc<Roadmap>, driver: Driver, doors: &Doors) -> Self {
        let (mut seconds, mut legs, mut further_legs) = (Vec::new(), Vec::new(), FxHashMap::default());
        for edge in roadmap.edge_ids() {
            if driver.motion.is_instant() {
                seconds.push(roadmap[edge].seconds(driver.speed));
            } else {
                add_legs(&roadmap[edge], &roadmap, driver, &mut legs);
                let further = legs.split_off(edge.index() + 1);
                further_legs.extend((!further.is_empty()).then_some((edge, further)));
            }
        }
        let timed = if doors.is_empty() { &[] } else { roadmap.edges() };
        let door_seconds: Vec<f32> = timed.iter().map(|edge| doors.seconds_on(edge, &roadmap) as f32).collect();
        seconds.iter_mut().zip(&door_seconds).for_each(|(seconds, &more)| *seconds += f64::from(more));
        Self { roadmap, driver, seconds, legs, further_legs, door_seconds }
    }

    pub fn seconds(&self, from: NodeId, to: &[NodeId]) -> Vec<f64> {
        let tree = self.tree(from, None, Rivals::OnAnEdge);
        to.iter().map(|&node| tree.seconds(node)).collect()
    }

    pub fn path(&self, from: NodeId, to: NodeId) -> Vec<Point> {
        self.tree(from, Some(to), Rivals::OnAnEdge).way_to(to).map_or(Vec::new(), |way| self.points(from, &way))
    }

    /// The corners of `path`, with their levels.
    pub fn positions(&self, from: NodeId, to: NodeId) -> Vec<Position> {
        let Some(way) = self.tree(from, Some(to), Rivals::OnAnEdge).way_to(to) else { return Vec::new() };
        let onward = way.iter().flat_map(|&edge| self.roadmap.course_on_levels(&self.roadmap[edge]).split_off(1));
        [self.roadmap[from]].into_iter().chain(onward).collect()
    }

    /// Of a way that begins at `from`, with both its ends.
    pub fn points(&self, from: NodeId, way: &[EdgeId]) -> Vec<Point> {
        let pieces = way.iter().flat_map(|&edge| self.roadmap.pieces(&self.roadmap[edge]));
        [self.roadmap[from].point].into_iter().chain(pieces.map(|[_, end]| end)).collect()
    }

    pub fn tree(&self, from: NodeId, goal: Option<NodeId>, rivals: Rivals) -> Tree {
        let search = Search::from(from, goal);
        if self.driver.motion.is_instant() {
            return self.roadmap.search(search, |edge| self.seconds[edge.index()]);
        }
        self.roadmap.search_with(Search { rivals, ..search }, |_, drive: &Drive, edge| {
            let mut drive = self.driver.extend(drive, self.legs[edge.index()]);
            for &leg in self.further_legs.get(&edge).into_iter().flatten() {
                drive = self.driver.extend(&drive, leg);
            }
            if let Some(&seconds) = self.door_seconds.get(edge.index()) {
                drive = drive.delayed(seconds.into());
            }
            (drive.seconds, drive)
        })
    }
}

fn add_legs(edge: &Edge, roadmap: &Roadmap, driver: Driver, legs: &mut Vec<Leg>) {
    let chord = roadmap.chord(edge);
    // The cabins of a lift need not lie exactly above each other on the map.
    if chord.changes_level() && edge.least_seconds > 0.0 && edge.metres < LIFT_METRES {
        legs.push(Leg::Ride { seconds: edge.least_seconds });
    } else if edge.curve().is_empty() {
        legs.push(driver.leg_of_length(chord.line(), edge.metres.into(), edge.least_seconds.into()));
    } else {
        let per_metre = f64::from(edge.least_seconds / edge.metres);
        legs.extend(roadmap.pieces(edge).map(|[from, to]| driver.leg([from, to], per_metre * from.distance(to))));
    }
}
