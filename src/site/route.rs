//! The way of a robot that gets no grants, from wherever it stands, with the rules and the doors on it.

use itertools::Itertools;

use super::floor::{Floor, FloorShape};
use super::place::Place;
use super::router::{Doors, Router};
use super::travel::Site;
use crate::model::{LocationId, Point, Position, Segment, lines_through};
use crate::roadmap::{Barriers, Edge, NodeId, Resource, Rivals, Roadmap};

/// A robot that is this close to a node is at it.
const AT_NODE_METRES: f64 = 0.5;
/// One that has stopped this close to the end of a door's lane has left that. Nav2 stops up to 0.25 m short.
const THRESHOLD_METRES: f64 = 0.35;
/// A robot is on no lane that is further away than this, and is led to no free floor that is.
const NEAR_METRES: f64 = 2.0;
/// Off a graph, the ends of a doorway are found to within this many metres.
const STEP_METRES: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum NoRoute {
    #[error("no way leads there from where the robot is")]
    NoWay,
    #[error("the way there leads over another level, and the robot cannot take a lift")]
    OtherLevel,
    #[error("the way there leads through a door or a lift")]
    Device,
}

/// A straight line from the end of the leg before.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RouteLeg {
    pub to: Position,
    pub max_speed: Option<f64>,
    pub is_reverse: bool,
    /// Those that must be asked to open for it.
    pub doors: Vec<String>,
}

impl Site {
    /// The quickest way for a robot of this radius. Its last leg ends at the location.
    pub fn route(&self, from: Position, to: LocationId, radius: f64) -> Result<Vec<RouteLeg>, NoRoute> {
        let (floor, router) = self.floor.as_deref().zip(self.router.as_deref()).ok_or(NoRoute::NoWay)?;
        self.route_by(floor, router, from, to, radius).ok_or(NoRoute::NoWay)
    }

    /// The quickest that stays on its level and out of all cabins. Unless the robot `opens_doors`, it passes only
    /// automatic ones.
    pub fn route_on_level(
        &self,
        from: Position,
        to: LocationId,
        radius: f64,
        opens_doors: bool,
    ) -> Result<Vec<RouteLeg>, NoRoute> {
        let barred = self.resources.devices().filter(|device| device.is_lift() || !opens_doors && device.is_driven());
        let barriers = Barriers { all: barred.flat_map(Resource::barriers).collect(), clearance: radius };
        let floor = match (self.floor.as_deref(), self.router.as_deref()) {
            (Some(Floor::Lanes(lanes)), Some(Router::Graph(router))) => {
                barriers.laid_over(&router.roadmap).only(|edge| !lanes.chord(edge).changes_level()).into()
            }
            (Some(floor), _) if !barriers.all.is_empty() => floor.without(&barriers),
            _ => return self.route(from, to, radius),
        };
        let router = Router::new(&floor, self.speed, self.motion, &Doors::new(&self.resources, self.locations.nodes()));
        let route = self.route_by(&floor, &router, from, to, radius);
        let cause = if opens_doors { NoRoute::OtherLevel } else { NoRoute::Device };
        route.ok_or_else(|| self.route(from, to, radius).err().unwrap_or(cause))
    }

    /// The doors that must be asked to open.
    pub fn driven_doors(&self) -> impl Iterator<Item = &Resource> {
        self.resources.iter().filter(|resource| resource.is_door() && resource.is_driven())
    }

    /// The names of those in which a robot of this radius stands.
    pub fn doors_under(&self, position: Position, radius: f64) -> Vec<String> {
        let place = Segment::at(position);
        let is_threshold = |&node: &NodeId| {
            self.lanes().is_some_and(|lanes| place.is_within(THRESHOLD_METRES, &Segment::at(lanes[node])))
        };
        let is_under =
            |door: &&Resource| door.is_under(place, radius) && !door.lanes.iter().flatten().any(is_threshold);
        self.driven_doors().filter(is_under).map(|door| door.name.clone()).collect()
    }

    /// The level of a robot at this point, if no other has a lane near it.
    pub fn only_level_at(&self, point: Point) -> Option<u32> {
        let Some(lanes) = self.lanes().filter(|_| self.has_levels()) else { return Some(0) };
        let is_near = |edge: &&Edge| lanes.pieces(edge).any(|piece| point.distance_to_line(piece) <= NEAR_METRES);
        let ends = lanes.edges().iter().filter(is_near).flat_map(Edge::ends);
        ends.map(|end| lanes[end].level).all_equal_value().ok()
    }

    /// The free floor at `aside`, if a robot can drive there straight from `from`. A graph tells of none.
    pub fn free_floor_at(&self, from: Point, aside: Point) -> Option<Point> {
        let FloorShape::Cells { keep_out, .. } = self.floor.as_ref().filter(|_| self.lanes().is_none())?.shape() else {
            return None;
        };
        let [from, aside] = [from, aside].map(|point| keep_out.under(point)).map(|(x, y)| keep_out.free_cell(x, y));
        keep_out.has_line_of_sight(from?, aside?).then(|| keep_out.centre(aside.unwrap_or_default()))
    }

    /// A point up to `metres` along a lane from the node at `from`, by which a robot can also come back.
    pub fn siding(&self, from: Position, metres: f64) -> Option<Point> {
        let Router::Graph(router) = self.router.as_deref().filter(|_| self.lanes().is_some())? else { return None };
        let lanes = &*router.roadmap;
        let is_plain = |edge: &&Edge| self.resources.iter().all(|it| !it.is_on(edge, std::iter::empty(), 0.0));
        let leaving = lanes.leaving(node_at(lanes, from)?).map(|edge| &lanes[edge]);
        let edge = leaving.filter(is_plain).find(|edge| lanes.leads(edge.to, edge.from))?;
        let [start, end] = lanes.pieces(edge).next()?;
        Some(start.towards(end, (metres / start.distance(end)).min(1.0)))
    }

    fn route_by(
        &self,
        floor: &Floor,
        router: &Router,
        from: Position,
        to: LocationId,
        radius: f64,
    ) -> Option<Vec<RouteLeg>> {
        let goal = self.node(to)?;
        let start = match (floor, router) {
            (Floor::Grid(cells), _) => {
                cells.snap(&Place::Point(from.point), NEAR_METRES.max(cells.resolution)).ok()?.node
            }
            (Floor::Occupancy(floor), _) => {
                let lattice = floor.lattice();
                lattice.nearest_of(lattice.nodes().filter(|&node| lattice.leaving(node).len() > 0), from.point)?
            }
            (Floor::Lanes(_), Router::Graph(router)) => {
                let lanes = &*router.roadmap;
                let ways = self.entries(lanes, from).into_iter().filter_map(|(entry, legs)| {
                    let tree = router.tree(entry, Some(goal), Rivals::OnAnEdge);
                    let seconds = from.point.distance(lanes[entry].point) / self.speed + tree.seconds(goal);
                    Some((seconds, legs, tree.way_to(goal)?))
                });
                let (_, mut legs, way) = ways.min_by(|one, other| one.0.total_cmp(&other.0))?;
                // The lane of a door that is closed is gone, but the robot may be on it.
                legs[0].doors = legs[0].doors.iter().cloned().chain(self.doors_under(from, radius)).unique().collect();
                legs.extend(way.into_iter().flat_map(|edge| self.legs_of(&lanes[edge], lanes)));
                return Some(legs);
            }
            (Floor::Lanes(_), _) => return None,
        };
        let path = Some(router.path(start, goal)).filter(|path| !path.is_empty())?;
        Some(self.legs_through(&[&[from.point], &path[..]].concat(), radius))
    }

    /// The nodes at which a robot may join the graph, each with the legs to it: the one that it is at, or else the ends
    /// of the nearest lane. A one-way lane has only one such end.
    fn entries(&self, lanes: &Roadmap, from: Position) -> Vec<(NodeId, Vec<RouteLeg>)> {
        if let Some(node) = node_at(lanes, from) {
            return vec![(node, vec![RouteLeg { to: lanes[node], ..RouteLeg::default() }])];
        }
        let nearest_piece = |edge| {
            let metres = lanes.pieces(edge).map(|piece| from.point.distance_to_line(piece));
            Some((edge, metres.enumerate().min_by(|one, other| one.1.total_cmp(&other.1))?))
        };
        let on_level =
            lanes.edges().iter().filter(|edge| edge.ends().iter().any(|&end| lanes[end].level == from.level));
        let near: Vec<(&Edge, (usize, f64))> = on_level.filter_map(nearest_piece).collect();
        let least = near.iter().map(|&(_, (_, metres))| metres).fold(f64::INFINITY, f64::min);
        let nearest = near.into_iter().filter(|&(_, (_, metres))| metres <= least + 1e-6);
        nearest.map(|(edge, (piece, _))| (edge.to, self.legs_of(edge, lanes).split_off(piece))).collect()
    }

    fn legs_of(&self, edge: &Edge, lanes: &Roadmap) -> Vec<RouteLeg> {
        let manner = edge.lane.as_ref().map(|lane| &lane.manner);
        let doors = self.driven_doors().filter(|door| door.is_on(edge, std::iter::empty(), 0.0));
        let doors: Vec<String> = doors.map(|door| door.name.clone()).collect();
        let leg = |[from, point]: [Point; 2]| RouteLeg {
            to: Position { point, level: lanes[if point == lanes[edge.to].point { edge.to } else { edge.from }].level },
            max_speed: manner.and_then(|manner| manner.max_speed),
            is_reverse: manner.is_some_and(|manner| manner.is_reverse(from.heading_to(point))),
            doors: doors.clone(),
        };
        lanes.pieces(edge).map(leg).collect()
    }

    /// Off a graph, a leg ends at a corner, and where a doorway begins or ends.
    fn legs_through(&self, points: &[Point], radius: f64) -> Vec<RouteLeg> {
        let mut legs: Vec<(Point, RouteLeg)> = Vec::new();
        for [from, to] in lines_through(points) {
            let whole = Segment { from: from.into(), to: to.into() };
            let steps = (whole.metres() / STEP_METRES).ceil().max(1.0);
            for part in (0..steps as u32).map(f64::from).map(|step| whole.part(step / steps, (step + 1.0) / steps)) {
                let doors = self.driven_doors().filter(|door| door.is_under(part, radius));
                let leg = RouteLeg {
                    to: part.to,
                    doors: doors.map(|door| door.name.clone()).collect(),
                    ..RouteLeg::default()
                };
                match legs.last_mut() {
                    Some((start, last))
                        if last.doors == leg.doors && last.to.point.distance_to_line([*start, leg.to.point]) < 1e-6 =>
                    {
                        *last = leg;
                    }
                    _ => legs.push((part.from.point, leg)),
                }
            }
        }
        legs.into_iter().map(|(_, leg)| leg).collect()
    }
}

fn node_at(lanes: &Roadmap, position: Position) -> Option<NodeId> {
    lanes.nearest_of(lanes.nodes_within(AT_NODE_METRES, Segment::at(position)), position.point)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Motion;
    use crate::roadmap::RoadmapBuilder;
    use crate::site::Locations;

    /// A one-way ring with a location at each corner. Lifts lead from the first and the last corner to a lane upstairs,
    /// which is the quickest way between them.
    fn ring(motion: Motion) -> Site {
        let nodes = [(0.0, 0.0, 0), (9.0, 0.0, 0), (9.0, 9.0, 0), (0.0, 9.0, 0), (0.0, 0.0, 1), (0.0, 9.0, 1)];
        let mut lanes = RoadmapBuilder::of(&nodes, &[(0, 1, 0.0), (1, 2, 0.5), (2, 3, 0.0), (3, 0, 0.0), (4, 5, 0.0)]);
        lanes.add_ride([0, 4].map(NodeId), 1.0);
        lanes.add_ride([5, 3].map(NodeId), 1.0);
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
                let legs = site.route_on_level((x, y, level).into(), site.locations.get(to).unwrap(), 0.3, true)?;
                Ok(legs.into_iter().map(|leg| (leg.to.point.x, leg.to.point.y)).collect::<Vec<_>>())
            };
            assert_eq!(route(0.2, 0.1, 0, "d"), Ok(vec![(0.0, 0.0), (9.0, 0.0), (9.0, 9.0), (0.0, 9.0)]));
            assert_eq!(route(0.2, 0.1, 0, "a"), Ok(vec![(0.0, 0.0)]));
            assert_eq!(route(2.0, 0.3, 0, "a"), Ok(vec![(9.0, 0.0), (9.0, 9.0), (0.0, 9.0), (0.0, 0.0)]));
            assert_eq!(route(9.0, 0.0, 0, "up"), Err(NoRoute::OtherLevel));
            assert_eq!(route(0.0, 0.0, 1, "b"), Err(NoRoute::OtherLevel));
        }
    }

    #[test]
    fn a_route_has_the_levels_and_the_speed_limits_of_its_lanes_from_the_first_on() {
        let site = ring(Motion::default());
        let route = |x, y| site.route((x, y, 0).into(), site.locations.get("d").unwrap(), 0.3).unwrap().into_iter();
        assert_eq!(route(0.0, 0.0).map(|leg| leg.to.level).collect_vec(), [0, 1, 1, 0]);
        assert_eq!(route(9.0, 4.0).map(|leg| leg.max_speed).collect_vec(), [Some(0.5), None]);
    }
}
