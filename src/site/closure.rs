//! A part of the site that an operator has closed.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::area::Area;
use super::barriers::Barriers;
use super::lanes::Lanes;
use super::place::Place;
use super::travel::Site;
use crate::model::{LocationId, Point, limits};

/// The state file holds this as JSON. It names its part, so it outlasts a new scenario.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Closure {
    pub name: String,
    pub part: Part,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    /// No AGV is sent there, but AGVs may drive through.
    Location(String),
    /// Its ends are locations, or nodes of the graph.
    Lane([String; 2]),
    Area(Area),
}

impl Closure {
    /// With no `name`, it is named after its part.
    pub fn new(name: Option<String>, mut part: Part) -> Result<Self, String> {
        if name.as_ref().is_some_and(|name| name.len() > limits::ID_BYTES) {
            return Err(format!("name is longer than the limit of {} bytes", limits::ID_BYTES));
        }
        if let Part::Lane(ends) = &mut part {
            ends.sort();
        }
        let name = name.unwrap_or_else(|| match &part {
            Part::Location(location) => location.clone(),
            Part::Lane([one, other]) => format!("lane {one} - {other}"),
            Part::Area(area) => area.corners().fold("area".into(), |name, at| format!("{name} {},{}", at.x, at.y)),
        });
        Ok(Self { name, part })
    }

    /// Whether it changes the ways between locations.
    pub fn bars_floor(&self) -> bool {
        !matches!(self.part, Part::Location(_))
    }

    /// Whether both close the same part, perhaps under other names.
    pub fn has_part_of(&self, other: &Self, site: &Site) -> bool {
        let is_alike = match (&self.part, &other.part) {
            (Part::Location(_), Part::Location(_)) => {
                self.check(site).is_ok() && self.locations(site, 0.0) == other.locations(site, 0.0)
            }
            (Part::Lane(one), Part::Lane(another)) => {
                let nodes = |ends| nodes_of_lane(ends, site).ok().map(|[from, to]| [from.min(to), from.max(to)]);
                nodes(one).is_some() && nodes(one) == nodes(another)
            }
            _ => false,
        };
        is_alike || self.part == other.part
    }

    /// Fails if the site has no such part.
    pub fn check(&self, site: &Site) -> Result<(), String> {
        match &self.part {
            Part::Location(name) => site.locations.find(name).map(drop),
            Part::Lane(ends) => nodes_of_lane(ends, site).map(drop),
            Part::Area(_) if site.floor.is_none() => Err("a matrix has no floor: close locations instead".into()),
            Part::Area(area) if !site.has_floor_in(area) => Err("the area lies outside the map".into()),
            Part::Area(_) => Ok(()),
        }
    }

    /// The point of its location, the course of its lane, or the corners of its area. Empty if the map lacks them.
    pub fn points(&self, site: &Site) -> Vec<Point> {
        match &self.part {
            Part::Location(name) => site.locations.get(name).and_then(|at| site.point(at)).into_iter().collect(),
            Part::Lane(ends) => {
                let lane = lanes_of(site).zip(nodes_of_lane(ends, site).ok());
                lane.and_then(|(lanes, nodes)| course_between(nodes, lanes)).unwrap_or_default()
            }
            Part::Area(area) => area.corners().collect(),
        }
    }

    /// The locations at which it leaves no room for an AGV of this radius, under all their names.
    pub fn locations(&self, site: &Site, radius: f64) -> Vec<LocationId> {
        match &self.part {
            Part::Location(name) => {
                let locations = &site.locations;
                let entrances = locations.named(name).into_iter().flat_map(|at| locations.entrances(at));
                entrances
                    .flat_map(|at| locations.all().filter(move |&other| locations.aliases.covers(at, other)))
                    .collect()
            }
            Part::Lane(_) => Vec::new(),
            Part::Area(area) => {
                let is_in = |&at: &LocationId| site.point(at).is_some_and(|point| area.is_within(radius, [point; 2]));
                site.locations.all().filter(is_in).collect()
            }
        }
    }
}

/// A closure whose part the site does not have bars nothing.
pub fn barriers(closures: &[Closure], site: &Site, radius: f64) -> Barriers {
    let mut barriers = Barriers { clearance: radius, ..Barriers::default() };
    for closure in closures {
        match &closure.part {
            Part::Location(_) => {}
            Part::Lane(ends) => barriers.lanes.extend(nodes_of_lane(ends, site)),
            Part::Area(area) => barriers.areas.push(area.clone()),
        }
    }
    barriers
}

/// The course of each lane, by the names that a closure takes for its ends.
pub fn closable_lanes(site: &Site) -> BTreeMap<[String; 2], Vec<Point>> {
    let Some(lanes) = lanes_of(site) else { return BTreeMap::new() };
    let locations: FxHashMap<u32, &str> =
        site.locations.all().filter_map(|at| Some((site.node(at)?, site.name(at)))).collect();
    let name_of = |node: u32| {
        let mut names = locations.get(&node).copied().into_iter().chain(lanes.label(node).map(|label| &*label.id));
        names.find(|name| node_named(name, lanes, site) == Ok(node)).map(String::from)
    };
    let named = lanes.all().filter_map(|(from, lane)| {
        let mut ends = [name_of(from)?, name_of(lane.to)?];
        ends.sort();
        Some((ends, lanes.course(from, lane)))
    });
    named.collect()
}

fn lanes_of(site: &Site) -> Option<&Lanes> {
    site.floor.as_ref()?.lanes()
}

fn node_named(name: &str, lanes: &Lanes, site: &Site) -> Result<u32, String> {
    match site.locations.get(name).and_then(|location| site.node(location)) {
        Some(node) => Ok(node),
        None => lanes.find(&Place::Node(name.into())).map(|spot| spot.node),
    }
}

/// Of a lane that joins the nodes, in either direction.
fn course_between([one, other]: [u32; 2], lanes: &Lanes) -> Option<Vec<Point>> {
    let course = |from, to| Some(lanes.course(from, lanes.leaving(from).iter().find(|lane| lane.to == to)?));
    course(one, other).or_else(|| course(other, one))
}

fn nodes_of_lane(ends: &[String; 2], site: &Site) -> Result<[u32; 2], String> {
    let lanes = lanes_of(site).ok_or("this site has no lanes: close an area instead")?;
    let nodes = [node_named(&ends[0], lanes, site)?, node_named(&ends[1], lanes, site)?];
    course_between(nodes, lanes).map(|_| nodes).ok_or_else(|| format!("no lane joins {:?} and {:?}", ends[0], ends[1]))
}
