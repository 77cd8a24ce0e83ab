//! The points that a robot must pass, if it finds its own way between them and cannot take a lift.

use super::lanes::{Lanes, NO_NODE};
use super::travel::Site;
use crate::model::{LocationId, Point};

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
    /// The level of a location. Only a graph has more than one.
    pub fn level(&self, location: LocationId) -> u32 {
        self.lanes().zip(self.node(location)).map_or(0, |(lanes, node)| lanes.level(node))
    }

    pub fn lanes(&self) -> Option<&Lanes> {
        self.floor.as_ref()?.lanes()
    }

    /// The points still ahead of a robot at `from` on `level`. The last is the location, and off a graph the only one.
    pub fn route(&self, from: Point, level: u32, to: LocationId) -> Result<Vec<Point>, NoRoute> {
        let on_lanes = self.router.as_ref().and_then(|router| Some((router, router.floor.lanes()?, self.node(to)?)));
        let Some((router, lanes, goal)) = on_lanes else {
            return self.point(to).map(|point| vec![point]).ok_or(NoRoute::NoWay);
        };
        let ways = entries(lanes, from, level).into_iter().map(|entry| {
            let reached = lanes.dijkstra(entry, goal, self.speed);
            (from.distance(lanes.point(entry)) / self.speed + reached[goal as usize].0, entry, reached)
        });
        let quickest = ways.filter(|(seconds, ..)| seconds.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0));
        let (_, entry, reached) = quickest.ok_or(NoRoute::NoWay)?;
        let before = |&node: &u32| Some(reached[node as usize].1).filter(|&before| before != NO_NODE);
        if std::iter::successors(Some(goal), before).any(|node| lanes.level(node) != level) {
            return Err(NoRoute::OtherLevel);
        }
        if entry == goal {
            return Ok(vec![lanes.point(goal)]);
        }
        let is_at_entry = from.distance(lanes.point(entry)) <= AT_NODE_METRES;
        Ok(router.path(entry, goal).into_iter().skip(usize::from(is_at_entry)).collect())
    }
}

/// The nodes at which a robot may join the graph: the one that it is at, or else the ends of the nearest lane. A
/// one-way lane has only one such end.
fn entries(lanes: &Lanes, from: Point, level: u32) -> Vec<u32> {
    let metres_to = |node: u32| from.distance(lanes.point(node));
    let nodes = (0..lanes.nodes() as u32).filter(|&node| lanes.level(node) == level);
    let nearest = nodes.min_by(|&a, &b| metres_to(a).total_cmp(&metres_to(b)));
    if let Some(node) = nearest.filter(|&node| metres_to(node) <= AT_NODE_METRES) {
        return vec![node];
    }
    let on_level = lanes.all().filter(|(start, lane)| lanes.level(*start) == level && lanes.level(lane.to) == level);
    let ends: Vec<(f64, u32)> = on_level
        .flat_map(|(start, lane)| {
            lanes.pieces(start, lane).map(|[one, other]| (metres_beside(from, one, other), lane.to))
        })
        .collect();
    let least = ends.iter().map(|&(metres, _)| metres).fold(f64::INFINITY, f64::min);
    ends.into_iter().filter(|&(metres, _)| metres <= least + 1e-6).map(|(_, end)| end).collect()
}

fn metres_beside(point: Point, start: Point, end: Point) -> f64 {
    let along = (point.x - start.x) * (end.x - start.x) + (point.y - start.y) * (end.y - start.y);
    let share = along / start.distance(end).powi(2).max(f64::MIN_POSITIVE);
    point.distance(start.towards(end, share.clamp(0.0, 1.0)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Motion;
    use crate::site::Locations;

    /// A one-way ring with a location at each corner, and a lift from the first corner to a location above it.
    fn ring(motion: Motion) -> Site {
        let (mut lanes, mut locations) = (Lanes::default(), Locations::default());
        for (name, x, y) in [("a", 0.0, 0.0), ("b", 9.0, 0.0), ("c", 9.0, 9.0), ("d", 0.0, 9.0), ("up", 0.0, 0.0)] {
            locations.add(name, Some(lanes.add_node(Point { x, y }))).unwrap();
        }
        (0..4).for_each(|node| lanes.add_lane(node, (node + 1) % 4, 0.0));
        lanes.set_level(4, 1);
        lanes.add_timed_lane(0, 4, 0.0, 30.0);
        Site::on_floor(locations.into(), Box::new(lanes), 1.0, motion).unwrap()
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
