//! The names that a layout gives to its nodes, its stations and its vehicle types. A node may have several.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::layout::{NodeId, NodeLabel, NodeRules, StationRules};
use super::resources::Resources;
use crate::model::{VehicleType, normal_form};

/// A location that the map names itself.
#[derive(Clone, Debug)]
pub struct NamedNode {
    pub name: String,
    pub node: NodeId,
    pub is_charger: bool,
    /// The number of the station that it names, which may have several names and entrances.
    pub station: Option<u32>,
    /// The name of the station of which it is a further entrance.
    pub entrance_of: Option<String>,
}

#[derive(Default)]
pub struct Names {
    /// One for each of the layout's nodes.
    pub(super) labels: Vec<NodeLabel>,
    /// All that the map has, and those of them that have lanes of their own here.
    vehicle_types: Vec<String>,
    named_types: Vec<String>,
    /// Whether some lane is open to one of the map's types, empty or loaded, and not to another, or if they must do
    /// different actions on the way.
    pub tells_types_apart: bool,
    /// The nodes by the map's own ids, which count before any key.
    by_id: FxHashMap<String, NodeId>,
    /// The node that each key names, or `None` if several nodes have that key.
    by_key: FxHashMap<String, Option<NodeId>>,
    named_nodes: Vec<NamedNode>,
    stations: FxHashMap<u32, StationRules>,
    levels: Vec<String>,
    /// Only those that the layout names. The site has the scenario's too.
    pub resources: Resources,
}

impl Names {
    /// Each of the `named` types gets lanes of its own, if there is more than one type to tell apart.
    pub fn set_vehicle_types(&mut self, all: Vec<String>, named: &[String]) -> Result<(), String> {
        let is_named =
            |name: &&String| all.len() > 1 && named.iter().any(|other| normal_form(other) == normal_form(name));
        self.named_types = all.iter().filter(is_named).cloned().collect();
        self.vehicle_types = all;
        if self.named_types.len() > VehicleType::MOST_NAMED {
            return Err(format!("the AGVs name more than the limit of {} vehicle types", VehicleType::MOST_NAMED));
        }
        Ok(())
    }

    pub fn vehicle_types(&self) -> &[String] {
        &self.vehicle_types
    }

    /// In the order of `VehicleType::named`.
    pub fn named_types(&self) -> &[String] {
        &self.named_types
    }

    /// What holds on a node for a vehicle of this type. One of no named type takes the first that the layout gives.
    pub fn rules_at(&self, node: NodeId, vehicle_type: VehicleType) -> Option<&NodeRules> {
        let name = vehicle_type.index().checked_sub(1).and_then(|index| self.named_types.get(index));
        let fits = |types: &[String]| types.is_empty() || name.is_none_or(|name| types.contains(name));
        self.labels.get(node.index())?.rules.iter().find(|rules| fits(&rules.vehicle_types))
    }

    /// Gives its number. A name that is taken gets that number too.
    pub fn add_level(&mut self, name: &str) -> u32 {
        let level = self.levels.len() as u32;
        let is_free = !name.is_empty() && self.level(name).is_none();
        self.levels.push(if is_free { name.into() } else { format!("{name}#{}", level + 1) });
        level
    }

    pub fn levels(&self) -> &[String] {
        &self.levels
    }

    /// Empty on a map that is no layout.
    pub fn level_name(&self, level: u32) -> &str {
        self.levels.get(level as usize).map_or("", String::as_str)
    }

    pub fn level(&self, name: &str) -> Option<u32> {
        self.levels.iter().position(|other| normal_form(other) == normal_form(name)).map(|level| level as u32)
    }

    pub fn add_id(&mut self, id: &str, node: NodeId) {
        self.by_id.insert(normal_form(id).into(), node);
    }

    /// Registers a key by which a scenario can refer to the node, as in `{node: key}`.
    pub fn add_key(&mut self, key: &str, node: NodeId) {
        let known = self.by_key.entry(normal_form(key).into()).or_insert(Some(node));
        if *known != Some(node) {
            *known = None;
        }
    }

    /// Makes the node a location, unless the name is empty.
    pub fn add_named_node(&mut self, name: &str, node: NodeId, is_charger: bool) {
        if !name.is_empty() {
            self.add_key(name, node);
            self.named_nodes.push(NamedNode { name: name.into(), node, is_charger, station: None, entrance_of: None });
        }
    }

    /// Makes a location of a station that is served from these nodes: each with its id, and whether it charges. The
    /// first goes by each of the station's names, and each other by that name, `@` and its id.
    pub fn add_station(&mut self, names: &[String], entrances: &[(String, NodeId, bool)], rules: StationRules) {
        let Some((&(_, first, is_charger), others)) = entrances.split_first() else { return };
        let station = Some(self.named_nodes.len() as u32);
        self.stations.extend(station.map(|number| (number, rules)));
        for name in names.iter().filter(|name| !name.is_empty()) {
            let own = NamedNode { name: name.clone(), node: first, is_charger, station, entrance_of: None };
            let further = others.iter().filter(|(_, node, _)| *node != first).map(|&(ref id, node, is_charger)| {
                NamedNode { name: format!("{name}@{id}"), node, is_charger, station, entrance_of: Some(name.clone()) }
            });
            for named_node in [own].into_iter().chain(further) {
                self.add_key(&named_node.name, named_node.node);
                self.named_nodes.push(named_node);
            }
        }
    }

    /// Those of the station that a location on this node stands for: the one of its name, or else the only one there.
    pub fn station_rules(&self, location: &str, node: NodeId) -> Option<&StationRules> {
        let stations = || self.named_nodes.iter().filter(|named| named.node == node && named.station.is_some());
        let of_its_name = stations().find(|named| normal_form(&named.name) == normal_form(location));
        let only = || stations().map(|named| named.station).all_equal_value().ok();
        self.stations.get(&of_its_name.map(|named| named.station).or_else(only)??)
    }

    /// Drops the named nodes whose name belongs to more than one node, and gives those names.
    pub fn drop_ambiguous_named_nodes(&mut self) -> Vec<String> {
        let ambiguous =
            self.named_nodes.extract_if(.., |named_node| self.by_key[normal_form(&named_node.name).as_ref()].is_none());
        ambiguous.map(|named_node| named_node.name).sorted().dedup().collect()
    }

    pub fn named_nodes(&self) -> &[NamedNode] {
        &self.named_nodes
    }

    /// By its id, or else by a key.
    pub fn node(&self, key: &str) -> Result<NodeId, String> {
        let name = normal_form(key);
        match self.by_id.get(&*name).map(|&node| Some(node)).or_else(|| self.by_key.get(&*name).copied()) {
            Some(Some(node)) => Ok(node),
            Some(None) => Err(format!("several nodes of the graph are called {key:?}")),
            None => Err(format!("the graph has no node {key:?}")),
        }
    }
}
