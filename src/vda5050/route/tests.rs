use serde_json::{Value, json};

use super::*;
use crate::model::VehicleType;
use crate::site::graph_tests::{lif, plant};
use crate::site::tests::on;
use crate::vda5050::state::parse;

/// A vehicle at A, with these further keys.
struct Bench {
    site_map: SiteMap,
    settings: Vda5050Settings,
    state: State,
}

impl Bench {
    fn new(map: impl ToString, keys: &str) -> Self {
        let agvs = format!("agvs: [{{id: v, at: A, vda5050: {{manufacturer: m, serial_number: 1, {keys}}}}}]");
        let warehouse = on(map, &agvs).unwrap().warehouse;
        let settings = warehouse.vda5050.values().next().unwrap().clone();
        Self { site_map: SiteMap::new(warehouse), settings, state: state("", "", json!([])) }
    }

    fn node(&self, id: &str) -> NodeId {
        self.site_map.lanes().names.node(id).unwrap()
    }

    fn context(&self, at: &str) -> Context<'_> {
        Context {
            site_map: &self.site_map,
            settings: &self.settings,
            permit: Permit { vehicle_type: VehicleType::UNNAMED, is_loaded: false },
            place: Whereabouts { point: self.site_map.point(self.node(at)), level: 0, map_id: None },
            own_map_id: "own",
            state: &self.state,
        }
    }

    /// The order `new`, along the nodes with these letters.
    fn route(&self, way: &str) -> Route<'_> {
        let first = self.node(&way[..1]);
        let mut route = Route::from_standstill(self.context(&way[..1]), Some(first), first, "new");
        way[1..].chars().for_each(|id| assert!(route.extend(self.node(&id.to_string()), true)));
        route
    }

    fn pick(&self, way: &str, location: &str) -> Value {
        let mut route = self.route(way);
        route.end_at(location, Some(Action::of(&self.settings.pick, "own".into(), Some(location), None)));
        json!(route.nodes.last().unwrap().actions)
    }
}

/// Its last node has the `sequenceId` 2.
fn state(order_id: &str, last_node: &str, actions: Value) -> State {
    let state = json!({
        "headerId": 1, "timestamp": "2026-01-01T00:00:00Z", "orderId": order_id, "orderUpdateId": 0,
        "lastNodeId": last_node, "lastNodeSequenceId": 2, "nodeStates": [], "edgeStates": [], "actionStates": actions,
        "driving": false, "operatingMode": "AUTOMATIC", "errors": [],
        "batteryState": {"batteryCharge": 90, "charging": false}, "safetyState": {"eStop": "NONE", "fieldViolation": false},
    });
    parse(state.to_string().as_bytes()).ok().unwrap()
}

/// The types of the actions on each node.
fn node_actions(route: &Route) -> Vec<String> {
    let types =
        |node: &Node| node.actions.iter().map(|action| action.action_type.clone()).collect::<Vec<_>>().join(" ");
    route.nodes.iter().map(types).collect()
}

/// A ring with a gate at B, and a rack of two tiers at C.
fn gate_and_rack() -> Value {
    let action = |kind, requirement, parameters| json!({"actionType": kind, "requirementType": requirement, "blockingType": "SOFT", "actionParameters": parameters});
    let forks =
        json!([{"actions": [action("lowerForks", "REQUIRED", json!([])), action("beep", "OPTIONAL", json!([]))]}]);
    let tier = |id, height| json!({"stationId": id, "interactionNodeIds": ["C"], "stationHeight": height});
    let mut map = lif(
        &[("A", 0.0, 0.0), ("B", 3.0, 0.0), ("C", 3.0, 3.0)],
        &[("AB", json!([])), ("BC", forks), ("CA", json!([]))],
        json!([tier("low", 0.0), tier("high", 1.2)]),
    );
    let gate = action("openGate", "REQUIRED", json!([{"key": "gate", "value": "g1"}]));
    let pick = action("pick", "CONDITIONAL", json!([{"key": "stationType", "value": "rack"}]));
    for (node, action) in [(1, gate), (2, pick)] {
        map["layouts"][0]["nodes"][node]["vehicleTypeNodeProperties"] = json!([{"actions": [action]}]);
    }
    map
}

#[test]
fn required_actions_are_sent_with_their_nodes_and_edges() {
    let bench = Bench::new(gate_and_rack(), "");
    let route = bench.route("ABC");
    assert_eq!(node_actions(&route), ["", "openGate", ""]);
    let gate = json!([{
        "actionType": "openGate", "actionId": "new-2-0-openGate-layout", "blockingType": "SOFT",
        "actionParameters": [{"key": "gate", "value": "g1"}],
    }]);
    assert_eq!(json!(route.nodes[1].actions), gate);
    let forks = json!({"actionType": "lowerForks", "actionId": "new-3-0-lowerForks-layout", "blockingType": "SOFT"});
    assert_eq!(json!([route.edges[0].actions, route.edges[1].actions]), json!([[], [forks]]));
}

#[test]
fn an_action_is_sent_again_only_if_it_was_not_done() {
    let mut bench = Bench::new(gate_and_rack(), "");
    let decision_point = bench.route("AB").nodes[1].clone();
    let update = Route::from_decision_point(bench.context("A"), decision_point, bench.node("B"), "new");
    assert_eq!(node_actions(&update), [""]);

    assert_eq!(node_actions(&bench.route("BB")), ["openGate", ""], "it was put there by hand");
    let gate = |status| json!([{"actionId": "old-2-0-openGate-layout", "actionStatus": status}]);
    // The last has done its pick there, in an order of its own.
    for (reported, first) in [(gate("FINISHED"), ""), (gate("FAILED"), "openGate"), (json!([]), "")] {
        bench.state = state("old", "B", reported);
        assert_eq!(node_actions(&bench.route("BC")), [first, ""]);
    }
}

#[test]
fn a_pick_has_the_parameters_of_its_node_and_the_height_of_its_station() {
    let parameters = |keys, location| {
        let sent = Bench::new(gate_and_rack(), keys).pick("ABC", location);
        let pairs = sent[0]["actionParameters"].as_array().unwrap().iter();
        Value::from_iter(pairs.map(|pair| (pair["key"].as_str().unwrap(), pair["value"].clone())))
    };
    assert_eq!(parameters("", "high"), json!({"stationType": "rack", "height": 1.2}));
    assert_eq!(parameters("", "low"), json!({"stationType": "rack", "height": 0.0}));
    assert_eq!(parameters("", "C"), json!({"stationType": "rack"}));
    let own = "action_parameters: {height: 2, loadType: EPAL}";
    assert_eq!(parameters(own, "high"), json!({"stationType": "rack", "height": 2, "loadType": "EPAL"}));
}

#[test]
fn the_properties_of_open_tcs_reach_the_order() {
    let properties = |pairs: &[(&str, &str)]| -> String {
        pairs.iter().map(|(name, value)| format!(r#"<property name="vda5050:{name}" value="{value}"/>"#)).collect()
    };
    let point = properties(&[
        ("deviationXY", "0.02"),
        ("deviationTheta", "180"),
        ("mapId", "hall"),
        ("action.1", "beep"),
        ("action.1.when", "PASSING"),
        ("action.2", "wake"),
        ("action.2.when", "ORDER_START"),
        ("action.3", "scan"),
        ("action.3.when", "ORDER_END"),
    ]);
    let path = properties(&[("orientation.forward", "180"), ("rotationAllowed.forward", "false")]);
    let (kind, own) = (
        properties(&[("destinationAction.pick.parameter.x", "float:1"), ("destinationAction.pick.parameter.y", "7")]),
        properties(&[("destinationAction.pick.parameter.x", "integer:2"), ("action.1", "weigh")]),
    );
    let rest = format!(
        r#"<locationType name="bay">{kind}</locationType><location name="L" type="bay"><link point="B"/>{own}</location>"#
    );
    let model =
        plant(&[("B", &point), ("AB", &path)], &rest).replace(r#""B" pos"#, r#""B" vehicleOrientationAngle="90" pos"#);
    let bench = Bench::new(model, "version: 2.1");
    let route = bench.route("ABC");
    let (half, quarter) = (std::f64::consts::PI, std::f64::consts::FRAC_PI_2);
    let position = json!({"x": 4.0, "y": 0.0, "theta": quarter, "allowedDeviationXY": 0.02, "allowedDeviationTheta": half, "mapId": "hall"});
    assert_eq!(json!(route.nodes[1].node_position), position);
    assert_eq!(json!(route.edges[0].manner), json!({"maxSpeed": 1.0, "orientation": half, "rotationAllowed": false}));
    assert_eq!([node_actions(&route), node_actions(&bench.route("BC"))].concat(), ["", "beep", "", "wake", ""]);
    let sent = bench.pick("AB", "L");
    assert_eq!([0, 1, 2].map(|index| &sent[index]["actionType"]), ["scan", "weigh", "pick"]);
    assert_eq!(sent[2]["actionParameters"], json!([{"key": "x", "value": 2}, {"key": "y", "value": "7"}]));
}
