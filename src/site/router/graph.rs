//! The quickest ways on a roadmap, with the time that its corners take.

use std::sync::Arc;

use super::drive::{Drive, Driver, Leg};
use crate::model::Point;
use crate::roadmap::{Edge, EdgeId, NodeId, Rivals, Roadmap, Search, Tree};

/// A lane between two levels that is longer than this is a ramp.
const LIFT_METRES: f32 = 3.0;

pub struct GraphRouter {
    pub roadmap: Arc<Roadmap>,
    driver: Driver,
    /// Those of edge `e` begin at `first_legs[e]`. There are none if the motion is instant.
    legs: Vec<Leg>,
    first_legs: Vec<u32>,
}

impl GraphRouter {
    pub fn new(roadmap: Arc<Roadmap>, driver: Driver) -> Self {
        let (mut legs, mut first_legs) = (Vec::new(), vec![0]);
        for edge in roadmap.edges().iter().filter(|_| !driver.motion.is_instant()) {
            add_legs(edge, &roadmap, driver, &mut legs);
            first_legs.push(legs.len() as u32);
        }
        Self { roadmap, driver, legs, first_legs }
    }

    pub fn seconds(&self, from: NodeId, to: &[NodeId]) -> Vec<f64> {
        let tree = self.tree(from, None, Rivals::OnAnEdge);
        to.iter().map(|&node| tree.seconds(node)).collect()
    }

    pub fn path(&self, from: NodeId, to: NodeId) -> Vec<Point> {
        self.tree(from, Some(to), Rivals::OnAnEdge).way_to(to).map_or(Vec::new(), |way| self.points(from, &way))
    }

    /// Of a way that begins at `from`, with both its ends.
    pub fn points(&self, from: NodeId, way: &[EdgeId]) -> Vec<Point> {
        let pieces = way.iter().flat_map(|&edge| self.roadmap.pieces(&self.roadmap[edge]));
        [self.roadmap[from].point].into_iter().chain(pieces.map(|[_, end]| end)).collect()
    }

    pub fn tree(&self, from: NodeId, goal: Option<NodeId>, rivals: Rivals) -> Tree {
        let search = Search::from(from, goal);
        if self.driver.motion.is_instant() {
            return self.roadmap.search(search, |edge| self.roadmap[edge].seconds(self.driver.speed));
        }
        self.roadmap.search_with(Search { rivals, ..search }, |_, drive: &Drive, edge| {
            let legs = &self.legs[self.first_legs[edge.index()] as usize..self.first_legs[edge.index() + 1] as usize];
            let drive = legs.iter().fold(*drive, |drive, &leg| self.driver.extend(&drive, leg));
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
        legs.push(driver.leg_of_length(
            chord.from.point,
            chord.to.point,
            edge.metres.into(),
            edge.least_seconds.into(),
        ));
    } else {
        let per_metre = f64::from(edge.least_seconds / edge.metres);
        legs.extend(roadmap.pieces(edge).map(|[from, to]| driver.leg(from, to, per_metre * from.distance(to))));
    }
}
