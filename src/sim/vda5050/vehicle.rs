//! A vehicle as the standard describes it. It shares no code with the bridge.

use std::collections::{BTreeMap, VecDeque};

use serde_json::{Value, json};

use crate::model::{Millis, Point};

/// What the layouts require.
pub const NODE_ACTION: &str = "lowerForks";
pub const EDGE_ACTION: &str = "soundHorn";
const HANDLING: Millis = Millis::from_whole_seconds(2);
const CHARGE_PER_SECOND: f64 = 2.0;

/// For each shelf, the id of the node that it stands on. One that is on a vehicle has no entry.
pub type Shelves = BTreeMap<String, String>;

/// The ways in which vehicles differ.
#[derive(Clone, Copy, Debug, Default)]
pub struct Make {
    pub speed: f64,
    pub senses_loads: bool,
    /// It reports no position, and can stop only on a node.
    pub is_line_guided: bool,
    pub reports_every: Millis,
    /// After a ride it must be told its new map.
    pub keeps_map: bool,
    /// Its state lacks the optional field `paused`.
    pub hides_pause: bool,
}

/// A node that is yet to be reached, with the points that lead to it.
struct Target {
    node: Value,
    course: VecDeque<Point>,
    /// Those of the edge that have not begun.
    actions: Vec<Value>,
}

#[derive(Default)]
pub struct VendorVehicle {
    pub make: Make,
    pub point: Point,
    /// The map that it reports, and that of the level on which it really is.
    pub map_id: String,
    pub floor: String,
    pub last_node: (String, u64),
    pub shelf: Option<String>,
    pub battery: f64,
    pub is_charging: bool,
    pub is_manual: bool,
    pub is_paused: bool,
    pub is_paused_by_hand: bool,
    pub fatal_error: Option<&'static str>,
    pub refuses_orders: bool,
    pub fails_next_action: bool,
    header_id: u64,
    order: (String, u64),
    targets: VecDeque<Target>,
    decision_point: (String, u64),
    /// Each action, with its status.
    actions: Vec<(Value, &'static str)>,
    /// Those to run before it drives on, which it does even if they fail.
    due: VecDeque<Value>,
    /// It has come to a node with an action, and has not finished that.
    pub owes_action: bool,
    /// The index of the running action, and when it ends.
    running: Option<(usize, Millis)>,
    warnings: Vec<Value>,
    is_driving: bool,
    is_between_nodes: bool,
    has_news: bool,
    reported_at: Millis,
}

pub fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().into()
}

fn key_of(node: &Value) -> (String, u64) {
    (text(&node["nodeId"]), node["sequenceId"].as_u64().unwrap())
}

fn point_of(value: &Value) -> Point {
    Point { x: value["x"].as_f64().unwrap(), y: value["y"].as_f64().unwrap() }
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn parameter<'a>(action: &'a Value, key: &str) -> &'a Value {
    &list(&action["actionParameters"]).iter().find(|one| one["key"] == key).unwrap()["value"]
}

/// The scenario has each pick and drop name its shelf.
pub fn shelf_of(action: &Value) -> String {
    text(parameter(action, "loadId"))
}

impl VendorVehicle {
    pub fn new(make: Make, node_id: &str, point: Point, map_id: &str) -> Self {
        let (map_id, floor, last_node) = (map_id.into(), map_id.into(), (node_id.into(), 0));
        Self { make, point, map_id, floor, last_node, battery: 100.0, has_news: true, ..Self::default() }
    }

    fn base(&self) -> impl Iterator<Item = &Target> {
        self.targets.iter().take_while(|target| target.node["released"] == true)
    }

    /// The nodes that it may drive to, and the one that it stands on or is driving away from.
    pub fn held_nodes(&self) -> impl Iterator<Item = &str> {
        let holds_last = !self.is_between_nodes || self.base().next().is_some();
        let ahead = self.base().filter_map(|target| target.node["nodeId"].as_str());
        ahead.chain(holds_last.then_some(self.last_node.0.as_str()))
    }

    pub fn is_busy(&self) -> bool {
        !self.targets.is_empty() || self.actions.iter().any(|(_, status)| matches!(*status, "WAITING" | "RUNNING"))
    }

    pub fn running_action(&self) -> Option<&Value> {
        self.running.map(|(index, _)| &self.actions[index].0)
    }

    pub fn waiting_actions(&self) -> impl Iterator<Item = &Value> {
        self.actions.iter().filter(|(_, status)| *status == "WAITING").map(|(action, _)| action)
    }

    pub fn waits_for_base(&self) -> bool {
        !self.targets.is_empty() && self.base().next().is_none()
    }

    pub fn report_soon(&mut self) {
        self.has_news = true;
    }

    pub fn take_order(&mut self, order: &Value) {
        let (nodes, edges) = (list(&order["nodes"]), list(&order["edges"]));
        check_structure(nodes, edges);
        self.has_news = true;
        let id = (text(&order["orderId"]), order["orderUpdateId"].as_u64().unwrap());
        if id == self.order {
            return;
        }
        let is_update = id.0 == self.order.0;
        if let Some(cause) = self.reason_to_refuse(&nodes[0], is_update) {
            let references = [("orderId", id.0), ("orderUpdateId", id.1.to_string())]
                .map(|(key, value)| json!({"referenceKey": key, "referenceValue": value}));
            return self.warnings.push(json!({
                "errorType": "orderError", "errorLevel": "WARNING", "errorDescription": cause, "errorReferences": references
            }));
        }
        self.order = id;
        self.warnings.clear();
        self.targets.retain(|target| target.node["released"] == true);
        if !is_update {
            self.actions.clear();
            self.targets.push_back(Target { node: nodes[0].clone(), course: VecDeque::new(), actions: Vec::new() });
        }
        for (node, edge) in nodes[1..].iter().zip(edges) {
            let curve = list(&edge["trajectory"]["controlPoints"]).iter().skip(1);
            let course = curve.chain([&node["nodePosition"]]).map(point_of).collect();
            self.targets.push_back(Target { node: node.clone(), course, actions: list(&edge["actions"]).into() });
        }
        let released = nodes.iter().take_while(|node| node["released"] == true);
        self.decision_point = released.clone().last().map(key_of).unwrap();
        let edges = edges.iter().filter(|edge| edge["released"] == true);
        let actions = released.skip(is_update.into()).chain(edges).flat_map(|part| list(&part["actions"]));
        self.actions.extend(actions.map(|action| (action.clone(), "WAITING")));
    }

    fn reason_to_refuse(&self, first: &Value, is_update: bool) -> Option<&'static str> {
        let position = &first["nodePosition"];
        let is_reachable = match self.make.is_line_guided {
            true => first["nodeId"] == self.last_node.0,
            false => point_of(position).distance(self.point) <= position["allowedDeviationXY"].as_f64().unwrap_or(0.01),
        };
        if self.refuses_orders || self.is_manual || self.is_charging || self.fatal_error.is_some() {
            Some("not now")
        } else if is_update {
            (key_of(first) != self.decision_point).then_some("it does not begin at the decision point")
        } else if self.is_busy() {
            Some("busy")
        } else {
            (!is_reachable || position["mapId"] != self.map_id).then_some("its first node is out of reach")
        }
    }

    pub fn take_instant_actions(&mut self, message: &Value) {
        self.has_news = true;
        for action in list(&message["actions"]) {
            match action["actionType"].as_str().unwrap() {
                "cancelOrder" => self.cancel(),
                kind @ ("startPause" | "stopPause") => {
                    self.is_paused = kind == "startPause";
                    self.actions.push((action.clone(), "FINISHED"));
                }
                "initPosition" => {
                    let [x, y] = ["x", "y"].map(|key| parameter(action, key).as_f64().unwrap());
                    assert_eq!(
                        (Point { x, y }, text(parameter(action, "lastNodeId"))),
                        (self.point, self.last_node.0.clone())
                    );
                    self.map_id = text(parameter(action, "mapId"));
                }
                "stopCharging" => self.is_charging = false,
                other => assert_eq!(other, "stateRequest"),
            }
        }
    }

    /// It stops at once, or at the next node if it is line-guided.
    pub fn cancel(&mut self) {
        self.targets.truncate(usize::from(self.make.is_line_guided && self.is_between_nodes));
        self.targets.iter_mut().for_each(|target| target.actions.clear());
        self.running = None;
        self.due.clear();
        self.decision_point = Default::default();
        self.actions.iter_mut().filter(|(_, status)| *status != "FINISHED").for_each(|(_, status)| *status = "FAILED");
        self.has_news = true;
    }

    /// Clears the order. A person pushes a line-guided vehicle on to its next node.
    pub fn halt(&mut self) {
        self.cancel();
        if let Some(Target { node, .. }) = self.targets.pop_front() {
            self.point = point_of(&node["nodePosition"]);
            self.last_node = key_of(&node);
            self.is_between_nodes = false;
            self.floor = text(&node["nodePosition"]["mapId"]);
            self.map_id.clone_from(&self.floor);
            self.owes_action = false;
        }
        self.is_driving = false;
    }

    pub fn reboot(&mut self) {
        self.halt();
        self.header_id = 0;
        self.order = Default::default();
        self.last_node.1 = 0;
        self.actions.clear();
        self.warnings.clear();
        self.is_paused = false;
        self.is_charging = false;
    }

    pub fn work(&mut self, shelves: &mut Shelves, time: Millis, now: Millis) {
        if self.is_charging {
            self.battery = (self.battery + CHARGE_PER_SECOND * time.seconds()).min(100.0);
        }
        if self.is_paused {
            self.running.iter_mut().for_each(|(_, end)| *end += time);
        }
        if let Some((index, _)) = self.running.take_if(|&mut (_, end)| end <= now) {
            self.end_action(index, shelves);
        }
        self.begin_action(now);
        let may_drive = self.running.is_none() && self.fatal_error.is_none() && !self.is_paused;
        let mut metres = self.make.speed * time.seconds();
        while may_drive && self.running.is_none() && self.base().next().is_some() && metres > 0.0 {
            if !self.targets[0].actions.is_empty() {
                self.due.extend(self.targets[0].actions.drain(..));
                self.begin_action(now);
                continue;
            }
            let Some(&next) = self.targets[0].course.front() else {
                self.reach_node(now);
                continue;
            };
            let left = self.point.distance(next);
            self.point = if left <= metres { next } else { self.point.towards(next, metres / left) };
            self.is_between_nodes = true;
            self.battery -= 0.1 * left.min(metres);
            if left <= metres {
                self.targets[0].course.pop_front();
            }
            metres = if left <= metres { (metres - left).max(1e-9) } else { 0.0 };
        }
        let is_driving = may_drive && self.base().next().is_some();
        self.has_news |= std::mem::replace(&mut self.is_driving, is_driving) != is_driving;
    }

    fn reach_node(&mut self, now: Millis) {
        let node = self.targets.pop_front().unwrap().node;
        self.last_node = key_of(&node);
        self.is_between_nodes = self.point.distance(point_of(&node["nodePosition"])) > 0.01;
        self.has_news = true;
        self.floor = text(&node["nodePosition"]["mapId"]);
        if !self.make.keeps_map || self.make.is_line_guided {
            self.map_id.clone_from(&self.floor);
        }
        self.due.extend(list(&node["actions"]).iter().cloned());
        self.begin_action(now);
    }

    fn begin_action(&mut self, now: Millis) {
        while self.running.is_none()
            && let Some(due) = self.due.pop_front()
        {
            let Some(index) = self.actions.iter().position(|(action, status)| *action == due && *status == "WAITING")
            else {
                continue;
            };
            self.actions[index].1 = "RUNNING";
            self.running = Some((index, now + HANDLING));
            self.owes_action |= due["actionType"] == NODE_ACTION;
            self.has_news = true;
        }
    }

    fn end_action(&mut self, index: usize, shelves: &mut Shelves) {
        let (action, status) = &mut self.actions[index];
        self.has_news = true;
        *status = "FAILED";
        match action["actionType"].as_str().unwrap() {
            _ if std::mem::take(&mut self.fails_next_action) => return,
            "pick" => {
                let shelf = shelf_of(action);
                assert_eq!(self.shelf, None, "a loaded vehicle is told to pick {shelf}");
                assert_eq!(
                    shelves.remove(&shelf).as_ref(),
                    Some(&self.last_node.0),
                    "{shelf} is not where it is picked"
                );
                self.shelf = Some(shelf);
            }
            "drop" => {
                let Some(shelf) = self.shelf.take() else { return };
                assert_eq!(shelf, shelf_of(action));
                shelves.insert(shelf, self.last_node.0.clone());
            }
            "startCharging" => self.is_charging = true,
            NODE_ACTION => self.owes_action = false,
            other => assert_eq!(other, EDGE_ACTION),
        }
        *status = "FINISHED";
    }

    /// Its state, if it has news or one is due.
    pub fn next_state(&mut self, now: Millis) -> Option<Value> {
        if !std::mem::take(&mut self.has_news) && now - self.reported_at < self.make.reports_every {
            return None;
        }
        self.reported_at = now;
        self.header_id += 1;
        let nodes = self.targets.iter().map(|Target { node, .. }| {
            json!({"nodeId": node["nodeId"], "sequenceId": node["sequenceId"], "released": node["released"]})
        });
        let actions =
            self.actions.iter().map(|(action, status)| json!({"actionId": action["actionId"], "actionType": action["actionType"], "actionStatus": status}));
        let fatal = self
            .fatal_error
            .map(|words| json!({"errorType": "drive", "errorLevel": "FATAL", "errorDescription": words}));
        let mut state = json!({
            "headerId": self.header_id,
            "timestamp": format!("{:.3}", jiff::Timestamp::from_millisecond(now.0).unwrap()),
            "orderId": self.order.0,
            "orderUpdateId": self.order.1,
            "lastNodeId": self.last_node.0,
            "lastNodeSequenceId": self.last_node.1,
            "nodeStates": Value::from_iter(nodes),
            "actionStates": Value::from_iter(actions),
            "driving": self.is_driving,
            "batteryState": {"batteryCharge": self.battery, "charging": self.is_charging},
            "operatingMode": if self.is_manual { "MANUAL" } else { "AUTOMATIC" },
            "errors": Value::from_iter(self.warnings.iter().cloned().chain(fatal)),
            "safetyState": {"eStop": "NONE", "fieldViolation": false},
        });
        if !self.make.is_line_guided {
            let Point { x, y } = self.point;
            state["agvPosition"] =
                json!({"x": x, "y": y, "theta": 0, "mapId": self.map_id, "positionInitialized": true});
        }
        if !self.make.hides_pause {
            state["paused"] = self.is_paused.into();
        }
        if self.make.senses_loads {
            state["loads"] = self.shelf.iter().map(|shelf| json!({"loadId": shelf})).collect();
        }
        Some(state)
    }
}

fn check_structure(nodes: &[Value], edges: &[Value]) {
    assert!(nodes[0]["released"] == true && edges.len() + 1 == nodes.len());
    for (ends, edge) in nodes.windows(2).zip(edges) {
        let first = key_of(&ends[0]).1;
        assert_eq!([&edge["sequenceId"], &ends[1]["sequenceId"]], [first + 1, first + 2]);
        assert_eq!([&edge["startNodeId"], &edge["endNodeId"]], [&ends[0]["nodeId"], &ends[1]["nodeId"]]);
        assert!(edge["released"] == ends[1]["released"] && (ends[0]["released"] == true || edge["released"] == false));
    }
}
