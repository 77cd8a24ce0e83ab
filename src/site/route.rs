//! The points that a robot must pass, if it finds its own way between them and cannot take a lift.

use super::router::Router;
use super::travel::Site;
use crate::model::{LocationId, Point};
use crate::roadmap::{NodeId, Rivals, Roadmap};

/// A robot that is this close to a node is at it.
const AT_NODE_METRES: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum NoRoute {
    #[error("no lane leads there from where the robot is")]
    NoWay,
    #[error("the way there leads over another level, and the robot cannot take a lift")]
    OtherLevel,
}

impl Site {
    /// The points still ahead of a robot at `from` on `level`. The last is the location, and off a graph the only one.
    pub fn route(&self, from: Point, level: u32, to: LocationId) -> Result<Vec<Point>, NoRoute> {
        let (Some(_), Some(Router::Graph(router)), Some(goal)) = (self.lanes(), self.router.as_deref(), self.node(to))
        else {
            return self.point(to).map(|point| vec![point]).ok_or(NoRoute::NoWay);
        };
        let lanes = &*router.roadmap;
        let ways = entries(lanes, from, level).into_iter().filter_map(|entry| {
            let tree = router.tree(entry, Some(goal), Rivals::OnAnEdge);
            Some((from.distance(lanes[entry].point) / self.speed + tree.seconds(goal), entry, tree.way_to(goal)?))
        });
        let (_, entry, way) = ways.min_by(|a, b| a.0.total_cmp(&b.0)).ok_or(NoRoute::NoWay)?;
        if way.iter().any(|&edge| lanes.chord(&lanes[edge]).changes_level()) {
            return Err(NoRoute::OtherLevel);
        }
        let has_passed_entry = entry != goal && from.distance(lanes[entry].point) <= AT_NODE_METRES;
        Ok(router.points(entry, &way).split_off(has_passed_entry.into()))
    }
}

/// The nodes at which a robot may join the graph: the one that it is at, or else the ends of the nearest lane. A
/// one-way lane has only one such end.
fn entries(lanes: &Roadmap, from: Point, level: u32) -> Vec<NodeId> {
    let is_on_level = |&node: &NodeId| lanes[node].level == level;
    let nearest = lanes.nearest_of(lanes.nodes().filter(is_on_level), from);
    if let Some(node) = nearest.filter(|&node| from.distance(lanes[node].point) <= AT_NODE_METRES) {
        return vec![node];
    }
    let on_level = lanes.edges().iter().filter(|edge| edge.ends().iter().all(is_on_level));
    let ends: Vec<(f64, NodeId)> =
        on_level.flat_map(|edge| lanes.pieces(edge).map(|piece| (from.distance_to_line(piece), edge.to))).collect();
    let least = ends.iter().map(|&(metres, _)| metres).fold(f64::INFINITY, f64::min);
    ends.into_iter().filter(|&(metres, _)| metres <= least + 1e-6).map(|(_, end)| end).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Motion;
    use crate::roadmap::RoadmapBuilder;
    use crate::site::Locations;

    /// A one-way ring with a location at each corner, and a lift from the first corner to a location above it.
    fn ring(motion: Motion) -> Site {
        let nodes = [(0.0, 0.0, 0), (9.0, 0.0, 0), (9.0, 9.0, 0), (0.0, 9.0, 0), (0.0, 0.0, 1)];
        let mut lanes = RoadmapBuilder::of(&nodes, &[0, 1, 2, 3].map(|node| (node, (node + 1) % 4, 0.0)));
        lanes.add_ride([0, 4].map(NodeId), 30.0);
        let mut locations = Locations::default();
        for (name, node) in ["a", "b", "c", "d", "up"].into_iter().zip(0..) {
            locations.add(name, Some(NodeId(node))).unwrap();
        }
        Site::on_floor(locations.into(), lanes.build().into(), &Default::default(), 1.0, motion).unwrap()
    }

    #[test]
    fn a_route_keeps_to_the_lanes_and_to_its_level() {
        for motion in [Motion::default(), Motion { acceleration: Some(1.0), turn_speed: Some(1.0) }] {
            let site = ring(motion);
            let route = |x, y, level, to| {
                let points = site.route(Point { x, y }, level, site.locations.get(to).unwrap())?;
                Ok(points.into_iter().map(|point| (point.x, point.y)).collect::<Vec<_>>())
            };
            assert_eq!(route(0.2, 0.1, 0, "d"), Ok(vec![(9.0, 0.0), (9.0, 9.0), (0.0, 9.0)]));
            assert_eq!(route(0.2, 0.1, 0, "a"), Ok(vec![(0.0, 0.0)]));
            assert_eq!(route(2.0, 0.3, 0, "a"), Ok(vec![(9.0, 0.0), (9.0, 9.0), (0.0, 9.0), (0.0, 0.0)]));
            assert_eq!(route(9.0, 0.0, 0, "up"), Err(NoRoute::OtherLevel));
            assert_eq!(route(0.0, 0.0, 1, "b"), Err(NoRoute::NoWay));
        }
    }
}
