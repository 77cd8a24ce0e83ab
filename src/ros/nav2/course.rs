//! The line along which Nav2 is led to a location. A place on it is given in metres from its start.

use std::ops::Range;

use crate::model::{Line, LocationId, Millis, Point, Position};
use crate::protocol::{Command, CommandKind, Load, Pose};
use crate::ros::agv_link::AgvLink;
use crate::site::{NoRoute, Warehouse};

/// Over a shorter way than this many metres, the robot keeps its heading. It is not sent to a corner that is as near.
const SHORTEST_LEG: f64 = 0.5;

struct CourseLeg {
    line: Line,
    metres: Range<f64>,
    max_speed: Option<f64>,
}

/// The part of a course for which a door must be open.
pub struct Doorway {
    pub door: String,
    pub metres: Range<f64>,
    pub open_time: Millis,
}

pub struct Course {
    /// There is at least one.
    legs: Vec<CourseLeg>,
    doorways: Vec<Doorway>,
    level: u32,
    /// The way that the robot must face at the end.
    heading: Option<f64>,
}

impl Course {
    /// Off a graph, Nav2 finds the way by itself, unless it must be led through the doors that are claimed for it.
    pub fn is_needed_on(warehouse: &Warehouse) -> bool {
        warehouse.site.lanes().is_some() || warehouse.site.driven_doors().next().is_some()
    }

    /// From where the robot is, on `warehouse`.
    pub fn to(to: LocationId, link: &AgvLink, warehouse: &Warehouse) -> Result<Self, NoRoute> {
        let site = link.as_driven(warehouse);
        let goal = site.point(to).ok_or(NoRoute::NoWay)?;
        let last_location = || site.point(site.locations.get(link.executor.status().location.as_ref()?)?);
        let point = link.pose.map(|pose| pose.point).or_else(last_location).unwrap_or(goal);
        let level = link.level.unwrap_or(site.level(to));
        let mut course =
            Self { legs: Vec::new(), doorways: Vec::new(), level, heading: warehouse.headings.get(&to).copied() };
        if !Self::is_needed_on(warehouse) {
            course.add_leg([point, goal], None);
            return Ok(course);
        }
        let (mut from, opens_doors) = (point, !link.executor.is_evacuating());
        for leg in site.route_on_level(Position { point, level }, to, warehouse.robot_radius, opens_doors)? {
            let metres = course.add_leg([std::mem::replace(&mut from, leg.to.point), leg.to.point], leg.max_speed);
            for door in leg.doors {
                let open_time = site.resources.device(&door).map_or(Millis::ZERO, |door| door.response_time());
                match course.doorways.iter_mut().find(|last| last.door == door && last.metres.end == metres.start) {
                    Some(last) => last.metres.end = metres.end,
                    None => course.doorways.push(Doorway { door, metres: metres.clone(), open_time }),
                }
            }
        }
        Ok(course)
    }

    fn add_leg(&mut self, line: Line, max_speed: Option<f64>) -> Range<f64> {
        let metres = self.length()..self.length() + line[0].distance(line[1]);
        self.legs.push(CourseLeg { line, metres: metres.clone(), max_speed });
        metres
    }

    pub fn length(&self) -> f64 {
        self.legs.last().map_or(0.0, |leg| leg.metres.end)
    }

    pub fn doorways(&self) -> &[Doorway] {
        &self.doorways
    }

    /// The place that is nearest to a point.
    pub fn locate(&self, point: Point) -> f64 {
        let off = |leg: &CourseLeg| point.distance_to_line(leg.line);
        let nearest = self.legs.iter().min_by(|one, other| off(one).total_cmp(&off(other)));
        nearest.map_or(0.0, |leg| leg.metres.start + point.share_along(leg.line) * (leg.metres.end - leg.metres.start))
    }

    /// With the heading of the course there.
    pub fn position_at(&self, metres: f64) -> (Position, f64) {
        let before = self.legs.partition_point(|leg| leg.metres.end <= metres);
        let CourseLeg { line: [from, to], metres: along, .. } = &self.legs[before.min(self.legs.len() - 1)];
        let point = if metres >= along.end {
            *to
        } else {
            from.towards(*to, (metres - along.start) / (along.end - along.start))
        };
        (Position { point, level: self.level }, from.heading_to(*to))
    }

    /// The lowest on this part.
    pub fn speed_limit(&self, part: Range<f64>) -> Option<f64> {
        self.parts(part).filter_map(|(_, max_speed)| max_speed).reduce(f64::min)
    }

    pub fn seconds(&self, part: Range<f64>, speed: f64) -> f64 {
        self.parts(part).map(|(metres, max_speed)| metres / speed.min(max_speed.unwrap_or(speed))).sum()
    }

    /// How many metres of the part lie on each leg, with that leg's limit.
    fn parts(&self, part: Range<f64>) -> impl Iterator<Item = (f64, Option<f64>)> {
        let overlap =
            move |leg: &CourseLeg| (leg.metres.end.min(part.end) - leg.metres.start.max(part.start), leg.max_speed);
        self.legs.iter().map(overlap).filter(|&(metres, _)| metres > 0.0)
    }

    /// The corners of a part, and then `end`. The robot faces along its way, and at the location by its heading.
    pub fn poses(&self, from: Pose, part: Range<f64>, end: Point) -> Vec<Pose> {
        let is_ahead = |leg: &&CourseLeg| part.start + SHORTEST_LEG < leg.metres.end && leg.metres.end < part.end;
        let points: Vec<Point> = self.legs.iter().filter(is_ahead).map(|leg| leg.line[1]).chain([end]).collect();
        let last_heading = if part.end < self.length() { Some(self.position_at(part.end).1) } else { self.heading };
        let mut before = from;
        let face = |(number, &point): (usize, &Point)| {
            let onward = points.get(number + 1).map_or(last_heading, |&next| bearing(point, next));
            before = Pose { point, yaw: onward.or(bearing(before.point, point)).unwrap_or(before.yaw) };
            before
        };
        points.iter().enumerate().map(face).collect()
    }
}

fn bearing(from: Point, to: Point) -> Option<f64> {
    (from.distance(to) >= SHORTEST_LEG).then(|| from.heading_to(to))
}

/// Why the robot cannot carry out a command without a lift, if that is so. It must say so before it has loaded.
pub fn need_for_a_lift(link: &AgvLink, command: &Command) -> Option<String> {
    let (warehouse, status) = (link.warehouse.open(), link.executor.status());
    let site = link.own_type(warehouse);
    let mut from = link.position().filter(|_| site.has_levels())?;
    link.executor.locations_needed(command).into_iter().enumerate().find_map(|(number, name)| {
        let to = site.locations.get(name)?;
        if site.level(to) != from.level {
            return Some(format!("{name:?} is on another level, and the robot cannot take a lift"));
        }
        let is_loaded = if command.kind == CommandKind::Transport { number > 0 } else { status.load == Load::Shelf };
        let route = site.with_load(is_loaded).route_on_level(from, to, warehouse.robot_radius, true);
        from.point = site.point(to)?;
        (route == Err(NoRoute::OtherLevel)).then(|| format!("it cannot drive to {name:?}: {}", NoRoute::OtherLevel))
    })
}
