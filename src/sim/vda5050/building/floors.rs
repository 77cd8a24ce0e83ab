//! Two levels that a lift joins, as a LIF file and a scenario's keys.

use std::sync::Arc;

use rand::RngExt;
use rand::seq::{IteratorRandom, SliceRandom};
use serde_json::{Value, json};

use crate::model::{Line, Point};
use crate::sim::harness::Random;
use crate::sim::harness::floors::{FloorPlan, warehouse_on};
use crate::sim::harness::random_floors::random_floor;
use crate::sim::vda5050::storm::{fleet_keys, roomy_nodes};
use crate::sim::vda5050::vehicle::{EDGE_ACTION, NODE_ACTION, VendorVehicle, list};
use crate::site::Warehouse;

pub const DOOR: &str = "gate";
pub const LIFT: &str = "hoist";
pub const STATION: &str = "l0";
/// A vehicle this near to an end of a doorway's lane is clear of the door.
const CLEAR_METRES: f64 = 0.6;
const CABIN: Point = Point { x: -3.0, y: 0.0 };

/// The lane through a door, or into the cabin on one level.
pub struct Doorway {
    pub device: &'static str,
    pub floor: &'static str,
    pub lane: Line,
}

impl Doorway {
    pub fn has(&self, VendorVehicle { floor, point, .. }: &VendorVehicle) -> bool {
        let is_between_ends = self.lane.iter().all(|end| end.distance(*point) > CLEAR_METRES);
        floor == self.floor && is_between_ends && point.distance_to_line(self.lane) < 0.01
    }
}

/// The nodes of both levels are numbered through, and each has the name `n` with its number. The cabins come last.
pub struct Building {
    floor: FloorPlan,
    landings: [usize; 2],
    door: (usize, usize),
}

pub fn required(action_type: &str) -> Value {
    let action = json!({"actionType": action_type, "requirementType": "REQUIRED", "blockingType": "HARD"});
    json!([{"vehicleTypeId": "any", "actions": [action]}])
}

impl Building {
    /// The lift stops beside the first node of each level.
    pub fn new(mut floor: FloorPlan, upper: &FloorPlan, door: (usize, usize)) -> Self {
        let landings = [0, floor.points.len()];
        floor.points.extend(&upper.points);
        floor.lanes.extend(upper.lanes.iter().map(|&(from, to)| (from + landings[1], to + landings[1])));
        for landing in landings {
            floor.points.push(CABIN);
            floor.join(landing, floor.points.len() - 1);
        }
        Self { floor, landings, door }
    }

    fn cabins(&self) -> [usize; 2] {
        [2, 1].map(|from_end| self.floor.points.len() - from_end)
    }

    /// It is also the id of its map.
    fn level_of(&self, node: usize) -> &'static str {
        if node < self.landings[1] || node == self.cabins()[0] { "L1" } else { "L2" }
    }

    /// The functions give what the type `any` has to know of a node and of a lane, if anything.
    pub fn to_lif(
        &self,
        of_node: impl Fn(usize) -> Option<Value>,
        of_lane: impl Fn((usize, usize)) -> Option<Value>,
    ) -> String {
        let keys = |node| {
            let properties = of_node(node).unwrap_or(json!([]));
            json!({"nodeName": format!("n{node}"), "mapId": self.level_of(node), "vehicleTypeNodeProperties": properties})
        };
        let for_types = |lane: usize| of_lane(self.floor.lanes[lane]).unwrap_or(json!([{"vehicleTypeId": "any"}]));
        let mut lif: Value = serde_json::from_str(&self.floor.to_lif(keys, for_types)).unwrap();
        let layouts = ["L1", "L2"].map(|level| {
            let nodes = list(&lif["layouts"][0]["nodes"]).iter().filter(|node| node["mapId"] == level);
            let edges = if level == "L1" { lif["layouts"][0]["edges"].clone() } else { json!([]) };
            json!({"layoutId": level, "layoutLevelId": level, "nodes": Value::from_iter(nodes.cloned()), "edges": edges})
        });
        lif["layouts"] = json!(layouts);
        lif.to_string()
    }

    pub fn device_keys(&self) -> String {
        let ((from, to), [lower, upper]) = (self.door, self.cabins());
        format!(
            "doors: {{{DOOR}: {{lanes: [[n{from}, n{to}]], open_time: 3}}}}\n\
             lifts: {{{LIFT}: {{stops: [n{lower}, n{upper}]}}}}\nlift_time: 6\nplaces: {{{STATION}: {{handshake: true}}}}"
        )
    }

    pub fn doorways(&self) -> Vec<Doorway> {
        let into_cabins = self.landings.into_iter().zip(self.cabins()).map(|lane| (LIFT, lane));
        let doorway = |(device, (from, to)): (_, (usize, usize))| Doorway {
            device,
            floor: self.level_of(from),
            lane: [from, to].map(|node| self.floor.points[node]),
        };
        into_cabins.chain([(DOOR, self.door)]).map(doorway).collect()
    }
}

pub fn random_building(random: &mut Random) -> (Arc<Warehouse>, Vec<Doorway>) {
    let [lower, upper] = [(); 2].map(|()| random_floor(false, random).0);
    let above = roomy_nodes(&upper).into_iter().skip(1).map(|node| node + lower.points.len());
    let mut nodes: Vec<usize> = roomy_nodes(&lower).into_iter().skip(1).chain(above).collect();
    nodes.shuffle(random);
    // No other lane crosses one that runs along the lattice.
    let fits_door = |&&(from, to): &&(usize, usize)| {
        let [from, to] = [from, to].map(|node| lower.points[node]);
        from.distance(to) > 1.6 && (from.x - to.x).abs().min((from.y - to.y).abs()) < 0.7
    };
    let Some(&door) = lower.lanes.iter().filter(fits_door).choose(random).filter(|_| nodes.len() >= 20) else {
        return random_building(random);
    };
    let building = Building::new(lower, &upper, door);
    let rarity = random.random_range(6..30);
    let lif = building.to_lif(
        |node| (node % rarity == 1).then(|| required(NODE_ACTION)),
        |(from, _)| (from % rarity == 2).then(|| required(EDGE_ACTION)),
    );
    let keys = format!("{}\n{}", fleet_keys(&nodes[..20], random), building.device_keys());
    (warehouse_on(&lif, &keys), building.doorways())
}
