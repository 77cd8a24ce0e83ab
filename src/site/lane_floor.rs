//! A graph of lanes as a floor.

use super::barriers::Barriers;
use super::floor::{Floor, FloorShape};
use super::lanes::{Lane, Lanes, NO_NODE};
use super::place::{NamedNode, Place, Spot};
use crate::model::Point;

impl Floor for Lanes {
    fn locate(&mut self, place: &Place) -> Result<Spot, String> {
        self.find(place)
    }

    fn point(&self, node: u32) -> Point {
        Lanes::point(self, node)
    }

    fn seconds(&self, from: u32, to: &[u32], speed: f64) -> Vec<f64> {
        let reached = self.dijkstra(from, NO_NODE, speed);
        to.iter().map(|&node| reached[node as usize].0).collect()
    }

    fn path(&self, from: u32, to: u32, speed: f64) -> Vec<Point> {
        let nodes = self.quickest_way(from, to, speed);
        let mut path = Vec::from_iter(nodes.first().map(|&node| self.point(node)));
        for ends in nodes.windows(2) {
            let seconds = |lane: &Lane| (f64::from(lane.metres) / speed).max(lane.least_seconds.into());
            let lanes = self.leaving(ends[0]).iter().filter(|lane| lane.to == ends[1]);
            let quickest = lanes.min_by(|one, other| seconds(one).total_cmp(&seconds(other)));
            path.extend(quickest.into_iter().flat_map(|lane| self.pieces(ends[0], lane)).map(|[_, end]| end));
        }
        path
    }

    fn shape(&self) -> FloorShape<'_> {
        FloorShape::Lanes(self.all().flat_map(|(from, lane)| self.pieces(from, lane)).collect())
    }

    fn without(&self, barriers: &Barriers) -> Box<dyn Floor> {
        Box::new(self.without_barred_lanes(barriers))
    }

    fn lanes(&self) -> Option<&Lanes> {
        Some(self)
    }

    fn named_nodes(&self) -> &[NamedNode] {
        Lanes::named_nodes(self)
    }

    fn limits_speed(&self) -> bool {
        self.all().any(|(_, lane)| lane.least_seconds > 0.0)
    }
}
