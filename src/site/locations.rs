//! The named locations of a site.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::aliases::Aliases;
use crate::document::did_you_mean;
use crate::model::{LocationId, TravelTimes, limits, normal_form};
use crate::roadmap::{NodeId, Roadmap};

/// The names of the locations, before any travel time is known.
///
/// Each name has an id of its own, so that a robot or a client gets back the name that was used. `aliases` tells which
/// are one place. What is known of AGVs goes by the stop, which `get` gives, and slots go by the store.
#[derive(Default)]
pub struct Locations {
    names: Vec<String>,
    /// By the normal form of the name.
    ids: FxHashMap<String, LocationId>,
    /// The floor's node for each location. It is empty for a site that is given as a matrix.
    nodes: Vec<NodeId>,
    /// For each station that has several entrances, the locations of all but the first.
    further_entrances: FxHashMap<LocationId, Vec<LocationId>>,
    pub aliases: Aliases,
}

impl Locations {
    pub fn check_count(count: usize) -> Result<(), String> {
        if count > limits::LOCATIONS {
            Err(format!("more than the limit of {} locations", limits::LOCATIONS))
        } else {
            Ok(())
        }
    }

    pub fn add(&mut self, name: &str, node: Option<NodeId>) -> Result<LocationId, String> {
        let has_valid_length = (1..=limits::ID_BYTES).contains(&name.len());
        if !has_valid_length || name.contains('\0') {
            return Err(format!("the name of a location has 1 to {} bytes, and no NUL", limits::ID_BYTES));
        }
        Self::check_count(self.names.len() + 1)?;
        if self.get(name).is_some() {
            return Err(format!("location {name:?} is given twice"));
        }
        let id = LocationId(self.names.len() as u32);
        self.ids.insert(normal_form(name).into(), id);
        self.names.push(name.to_owned());
        self.nodes.extend(node);
        Ok(id)
    }

    /// The stop of an AGV that is at this location, or is sent there. It is the same under each name of the place.
    pub fn get(&self, name: &str) -> Option<LocationId> {
        Some(self.aliases.stop(self.named(name)?))
    }

    /// The node of the location of this name, or else the graph's.
    pub fn node_named(&self, name: &str, lanes: &Roadmap) -> Result<NodeId, String> {
        self.named(name).map_or_else(|| lanes.names.node(name), |location| Ok(self.nodes[location.index()]))
    }

    /// The id of this very name.
    pub fn named(&self, name: &str) -> Option<LocationId> {
        self.ids.get(normal_form(name).as_ref()).copied()
    }

    /// Like `named`, with an error.
    pub fn find(&self, name: &str) -> Result<LocationId, String> {
        self.named(name).ok_or_else(|| format!("unknown location {name:?}"))
    }

    /// Like `find`, but the error suggests a similar name. That is too slow to do for every bad message that a node
    /// gets.
    pub fn find_with_hint(&self, name: &str) -> Result<LocationId, String> {
        self.find(name).map_err(|cause| cause + &did_you_mean(name, self.names.iter().map(String::as_str)))
    }

    pub fn name(&self, id: LocationId) -> &str {
        &self.names[id.index()]
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = LocationId> + use<> {
        (0..self.names.len() as u32).map(LocationId)
    }

    pub fn nodes(&self) -> &[NodeId] {
        &self.nodes
    }

    pub fn add_entrance(&mut self, station: LocationId, entrance: LocationId) {
        self.further_entrances.entry(station).or_default().push(entrance);
    }

    pub fn has_entrances(&self, location: LocationId) -> bool {
        self.further_entrances.contains_key(&location)
    }

    /// The locations from which this one is served, with itself first.
    pub fn entrances(&self, location: LocationId) -> impl Iterator<Item = LocationId> {
        [location].into_iter().chain(self.further_entrances.get(&location).into_iter().flatten().copied())
    }

    /// Whether `entrance` is a name of the location `station`, or of one of its entrances.
    pub fn serves(&self, entrance: &str, station: &str) -> bool {
        let is_entrance = |(entrance, station)| self.entrances(station).any(|at| self.aliases.are_one(at, entrance));
        entrance == station || self.named(entrance).zip(self.named(station)).is_some_and(is_entrance)
    }

    /// Computes the travel time between every two locations, on all cores.
    pub fn measure(&self, seconds: impl Fn(NodeId, &[NodeId]) -> Vec<f64> + Sync) -> Result<TravelTimes, String> {
        let count = self.nodes.len();
        let mut millis = vec![0; count * count];
        millis.par_chunks_mut(count.max(1)).enumerate().try_for_each(|(from, row)| {
            for (to, seconds) in seconds(self.nodes[from], &self.nodes).into_iter().enumerate() {
                if seconds.is_finite() && seconds > limits::DURATION.seconds() {
                    return Err(format!(
                        "the trip from {:?} to {:?} takes over 10 days",
                        self.names[from], self.names[to]
                    ));
                }
                row[to] = ((seconds * 1e3 + 0.5) as u32).min(TravelTimes::UNREACHABLE);
            }
            Ok(())
        })?;
        Ok(TravelTimes::new(count, millis))
    }
}
