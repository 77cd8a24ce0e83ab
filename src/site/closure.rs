//! A part of the site that an operator has closed.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::travel::Site;
use crate::model::{LocationId, limits};
use crate::roadmap::{Area, Barrier, Edge, NodeId, Resource};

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
    /// A door or a lift.
    Device(String),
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
            Part::Location(name) | Part::Device(name) => name.clone(),
            Part::Lane([one, other]) => format!("lane {one} - {other}"),
            Part::Area(area) => {
                let name = area.level().map_or("area".into(), |level| format!("area on {level}"));
                area.corners().fold(name, |name, at| format!("{name} {},{}", at.x, at.y))
            }
        });
        Ok(Self { name, part })
    }

    /// Whether it changes the ways between locations.
    pub fn bars_floor(&self) -> bool {
        !matches!(self.part, Part::Location(_))
    }

    /// A closure whose part the site does not have bars nothing.
    pub(super) fn barriers(&self, site: &Site) -> Vec<Barrier> {
        match &self.part {
            Part::Location(_) => Vec::new(),
            Part::Lane(ends) => Vec::from_iter(lane_between(ends, site).map(|lane| Barrier::Lane(lane.ends()))),
            Part::Area(area) => vec![Barrier::Area(area.clone())],
            Part::Device(name) => site.resources.device(name).into_iter().flat_map(Resource::barriers).collect(),
        }
    }

    /// Whether both close the same part, perhaps under other names.
    pub fn has_part_of(&self, other: &Self, site: &Site) -> bool {
        let is_alike = match (&self.part, &other.part) {
            (Part::Location(_), Part::Location(_)) => {
                self.check(site).is_ok() && self.locations(site, 0.0) == other.locations(site, 0.0)
            }
            (Part::Lane(one), Part::Lane(another)) => {
                let nodes = |ends| lane_between(ends, site).ok().map(|lane| BTreeSet::from(lane.ends()));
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
            Part::Lane(ends) => lane_between(ends, site).map(drop),
            Part::Area(_) if site.floor.is_none() => Err("a matrix has no floor: close locations instead".into()),
            Part::Area(area) if !site.has_floor_in(area) => Err("the area lies outside the map".into()),
            Part::Area(area) => area.level().map_or(Ok(()), |name| site.find_level(name).map(drop)),
            Part::Device(name) => {
                site.resources.device(name).map(drop).ok_or(format!("no door or lift is called {name:?}"))
            }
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
            Part::Lane(_) | Part::Device(_) => Vec::new(),
            Part::Area(area) => {
                let is_in = |&at: &LocationId| {
                    area.is_on(site.level_name(site.level(at)))
                        && site.point(at).is_some_and(|point| area.is_within(radius, [point; 2]))
                };
                site.locations.all().filter(is_in).collect()
            }
        }
    }
}

/// Each lane, by the names that a closure takes for its ends.
pub fn closable_lanes(site: &Site) -> BTreeSet<[String; 2]> {
    let Some(lanes) = site.lanes() else { return BTreeSet::new() };
    let locations: FxHashMap<NodeId, &str> =
        site.locations.all().filter_map(|at| Some((site.node(at)?, site.name(at)))).collect();
    let name_of = |node: NodeId| {
        let mut names = locations.get(&node).copied().into_iter().chain(lanes.label(node).map(|label| &*label.id));
        names.find(|name| site.locations.node_named(name, lanes) == Ok(node)).map(String::from)
    };
    let named = lanes.edges().iter().filter_map(|edge| {
        let mut ends = [name_of(edge.from)?, name_of(edge.to)?];
        ends.sort();
        Some(ends)
    });
    named.collect()
}

/// A lane that joins these, in either direction.
fn lane_between<'a>(ends: &[String; 2], site: &'a Site) -> Result<&'a Edge, String> {
    let lanes = site.lanes().ok_or("this site has no lanes: close an area instead")?;
    let [one, other] = [site.locations.node_named(&ends[0], lanes)?, site.locations.node_named(&ends[1], lanes)?];
    let lane = lanes.between([one, other]).chain(lanes.between([other, one])).next();
    lane.ok_or_else(|| format!("no lane joins {:?} and {:?}", ends[0], ends[1]))
}
