//! The rules of each layout format: kept, passed on, or refused.

use std::f64::consts::{FRAC_PI_2, PI};

use serde_json::{Value, json};

use crate::input::{Error, Scenario, TaskSource};
use crate::roadmap::{Lane, Resource};
use crate::site::graph_tests::{assert_warns, lif, plant};
use crate::site::tests::{assert_refused, on, route_graph, seconds};
use crate::testing::{public_data, scenario_on};

const PLAIN: &str = "agvs: [{id: r, at: A}]";
const VDA: &str = "agvs: [{id: r, at: A, vda5050: {manufacturer: m, serial_number: 1}}]";

/// As the ROS nodes read it.
fn driven(map: impl ToString, rest: &str) -> Result<Scenario, Error> {
    let folder = tempfile::tempdir().unwrap();
    let [map_file, scenario] = ["map", "site.yaml"].map(|name| folder.path().join(name));
    std::fs::write(map_file, map.to_string()).unwrap();
    std::fs::write(&scenario, format!("map: map\n{rest}")).unwrap();
    Scenario::load_from(&scenario, TaskSource::Ignored)
}

/// It can be planned, and is driven only with the waiver that the message names.
#[track_caller]
fn assert_hazard(map: &(impl ToString + ?Sized), rest: &str, cause: &str, rule: &str) {
    let (map, waiver) = (map.to_string(), format!("waive: [{rule}]"));
    assert_warns(&on(&map, rest).unwrap(), cause);
    let error = driven(&map, rest).err().unwrap().to_string();
    assert!(error.contains(cause) && error.contains(&waiver), "{error}");
    assert_eq!(driven(&map, &format!("{rest}\n{waiver}")).unwrap().warnings(), [""; 0]);
}

fn lane(scenario: &Scenario, ends: &str) -> Lane {
    let roadmap = scenario.warehouse.site.lanes().unwrap();
    let ends = [&ends[..1], &ends[1..]].map(|id| roadmap.names.node(id).unwrap());
    roadmap.between(ends).next().unwrap().lane.as_deref().unwrap().clone()
}

/// Each as its kind, its name, and the ids of its nodes and lanes.
fn resources(scenario: &Scenario) -> Vec<String> {
    let site = &scenario.warehouse.site;
    let id = |&node: &_| site.lanes().unwrap().label(node).unwrap().id.clone();
    let shown = |it: &Resource| {
        let kind = [(it.is_door(), "door"), (it.is_lift(), "lift")].iter().find(|it| it.0).map_or("block", |it| it.1);
        let parts = it.nodes.iter().map(id).chain(it.lanes.iter().map(|ends| ends.iter().map(id).collect()));
        format!("{kind} {}: {}", it.name, parts.collect::<Vec<String>>().join(" "))
    };
    site.resources.iter().map(shown).collect()
}

/// A to B to C and back to A, with a left turn of a right angle at B.
fn ring(first: Value, second: Value) -> Value {
    let edges = [("AB", json!([first])), ("BC", json!([second])), ("CA", json!([]))];
    lif(&[("A", 0.0, 0.0), ("B", 3.0, 0.0), ("C", 3.0, 4.0)], &edges, json!([]))
}

fn action(kind: &str, requirement: &str) -> Value {
    json!({"actions": [{"actionType": kind, "requirementType": requirement, "blockingType": "HARD"}]})
}

#[test]
fn a_required_action_needs_a_vehicle_that_can_be_told_it() {
    let on_lane = ring(action("lowerForks", "REQUIRED"), json!({}));
    let mut on_node = ring(json!({}), json!({}));
    on_node["layouts"][0]["nodes"][1]["vehicleTypeNodeProperties"] = json!([action("openGate", "REQUIRED")]);
    for (map, cause) in
        [(&on_lane, r#"lane from "A" to "B" requires the action "lowerForks""#), (&on_node, r#"node "B" requires"#)]
    {
        [PLAIN, ""].iter().for_each(|fleet| assert_hazard(map, fleet, cause, "actions"));
        assert!(driven(map, VDA).unwrap().warnings().is_empty());
    }
    assert!(
        driven(ring(action("beep", "OPTIONAL"), action("pick", "CONDITIONAL")), PLAIN).unwrap().warnings().is_empty()
    );
    assert_warns(&driven(ring(action("drop", "REQUIRED"), json!({})), PLAIN).unwrap(), "only as the action of a task");
    assert_refused(ring(action("beep", "REQUIERD"), json!({})), "", "expected REQUIRED, CONDITIONAL or OPTIONAL");
    assert_refused(on_lane, "waive: [action]", r#"waive: "action" is no rule. The rules are actions, bounding_boxes"#);
}

#[test]
fn an_action_for_one_vehicle_type_does_not_bind_the_others() {
    let mut map = ring(json!({}), json!({}));
    let mut truck = action("lowerForks", "REQUIRED");
    truck["vehicleTypeId"] = "truck".into();
    map["layouts"][0]["edges"][0]["vehicleTypeEdgeProperties"] = json!([truck, {"vehicleTypeId": "mini"}]);
    assert!(driven(&map, "agvs: [{id: r, at: A, vehicle_type: mini}]").is_ok());
    assert_hazard(&map, "agvs: [{id: r, at: A, vehicle_type: truck}]", "lowerForks", "actions");
    assert_refused(&map, VDA, "needs a `vehicle_type`");
}

#[test]
fn a_lane_that_only_a_forbidden_turn_leads_onto_is_closed() {
    let (at_end, at_start) =
        (|way| json!({"rotationAtEndNodeAllowed": way}), |way| json!({"rotationAtStartNodeAllowed": way}));
    for map in [ring(at_end("NONE"), json!({})), ring(json!({}), at_start("NONE")), ring(at_end("CW"), at_start("CCW"))]
    {
        let scenario = driven(&map, "").unwrap();
        assert_eq!(seconds(&scenario, "A", "C"), f64::INFINITY);
        assert_warns(&scenario, r#"the lane from "B" to "C" is closed"#);
        assert_eq!(seconds(&driven(&map, "waive: turns").unwrap(), "A", "C"), 7.0);
    }
    // It turns the allowed way round, on the next lane, or not at all.
    let fine = [
        ring(at_end("CCW"), json!({})),
        ring(at_end("NONE"), json!({"rotationAllowed": true})),
        ring(at_end("NONE"), json!({"vehicleOrientation": -FRAC_PI_2})),
    ];
    let before_the_node = json!({"rotationAtEndNodeAllowed": "NONE", "rotationAllowed": true});
    assert_hazard(&ring(before_the_node, json!({})), VDA, r#"node "B""#, "turns");
    fine.iter().for_each(|map| assert_eq!(driven(map, VDA).unwrap().warnings(), [""; 0]));
    assert_hazard(&ring(at_end("CW"), json!({})), VDA, r#"node "B", from "A" to "C": an AGV may be sent"#, "turns");
}

#[test]
fn a_forbidden_turn_between_lanes_that_are_needed_is_a_hazard() {
    let nodes = [("A", 0.0, 0.0), ("B", 3.0, 0.0), ("C", 3.0, 4.0), ("D", 3.0, -4.0)];
    let mut edges = ["DB", "BC", "CA", "AD"].map(|ends| (ends, json!([]))).to_vec();
    edges.push(("AB", json!([{"rotationAtEndNodeAllowed": "NONE"}])));
    assert_hazard(&lif(&nodes, &edges, json!([])), VDA, r#"node "B", from "A" to "C""#, "turns");
}

#[test]
fn version_2_has_its_own_names_for_orientations_and_heights() {
    let backwards = json!({
        "vehicleOrientations": [PI], "maximumMobileRobotHeight": 1.8, "minimumLoadHandlingDeviceHeight": 0.1,
        "reentryAllowed": false, "physicalLineGuidedProperty": {"direction": "left"},
    });
    let map = ring(backwards, json!({"vehicleOrientations": [PI, 0], "reachOrientationBeforeEntering": false}));
    let scenario = driven(&map, VDA).unwrap();
    let [first, second] = ["AB", "BC"].map(|ends| lane(&scenario, ends));
    let told =
        json!({"maxHeight": 1.8, "minHeight": 0.1, "orientation": PI, "rotationAllowed": false, "direction": "left"});
    assert_eq!(
        [json!(first.manner), json!(second.manner)],
        [told, json!({"orientation": 0.0, "rotationAllowed": true})]
    );
    assert_eq!([first.allows_reentry, second.allows_reentry, scenario.warnings().is_empty()], [false, true, true]);
    assert_warns(&driven(&map, PLAIN).unwrap(), "limits the height");
}

#[test]
fn only_a_vda5050_vehicle_drives_sideways() {
    let global = |angle| json!({"vehicleOrientation": angle, "orientationType": "GLOBAL"});
    assert!(driven(ring(global(PI), global(FRAC_PI_2)), PLAIN).is_ok());
    for map in [ring(global(0.0), global(0.0)), ring(json!({}), json!({"vehicleOrientation": FRAC_PI_2}))] {
        assert_hazard(&map, PLAIN, r#"the lane from "B" to "C" must be driven sideways"#, "orientations");
        assert!(driven(&map, VDA).is_ok());
    }
}

#[test]
fn a_location_is_faced_as_its_node_says_unless_the_scenario_differs() {
    let model = plant(&[], "").replace(r#""B" pos"#, r#""B" vehicleOrientationAngle="90.0" pos"#);
    let headings = |rest| on(&model, rest).unwrap().warehouse.headings.values().copied().collect::<Vec<_>>();
    assert_eq!([headings(""), headings("places: {B: {heading: 1}}")], [[FRAC_PI_2], [1.0]]);
}

fn operation(name: &str, trigger: &str, is_awaited: bool) -> String {
    let trigger = format!(r#"executionTrigger="AFTER_{trigger}" completionRequired="{is_awaited}""#);
    format!(r#"<peripheralOperation name="{name}" locationName="P" {trigger}/>"#)
}

#[test]
fn a_peripheral_is_a_door_from_where_it_is_opened_to_where_it_is_closed() {
    let (open, close) = (operation("Open", "ALLOCATION", true), operation("Close", "MOVEMENT", false));
    let (open_after, both) = (operation("Tor öffnen", "MOVEMENT", true), format!("{open}{close}"));
    let doors: [(&[(&str, &str)], &str); 5] = [
        (&[("AB", &both)], "AB"),
        (&[("AB", &open)], "AB"),
        (&[("AB", &open), ("CD", &close)], "B C AB BC CD"),
        (&[("AB", &open_after)], "BC"),
        (&[("AB", &open_after), ("CD", &close)], "C BC CD"),
    ];
    for (paths, doorway) in doors {
        let scenario = driven(plant(paths, ""), PLAIN).unwrap();
        assert_eq!((resources(&scenario), scenario.warnings().len()), (vec![format!("door P: {doorway}")], 0));
    }
}

#[test]
fn any_other_peripheral_operation_is_waited_for_or_named() {
    let with = |trigger, is_awaited| plant(&[("AB", &operation("Scan", trigger, is_awaited))], "");
    assert_eq!(resources(&driven(with("ALLOCATION", true), "").unwrap()), ["door P: AB"]);
    assert_hazard(&with("MOVEMENT", true), "", r#"no AGV asks or waits for "Scan" of "P""#, "operations");
    assert_warns(&driven(with("MOVEMENT", false), "").unwrap(), "no AGV asks for");
    let airlock = driven(plant(&[("AB", &operation("Close", "ALLOCATION", true))], ""), "").unwrap();
    assert!(resources(&airlock).is_empty());
    assert_warns(&airlock, r#"no AGV waits for "Close""#);
}

#[test]
fn a_peripheral_between_two_levels_is_a_lift() {
    let ride = |from, to| {
        let call = operation("Call", "ALLOCATION", true);
        format!(r#"<path sourcePoint="{from}" destinationPoint="{to}" maxVelocity="1000">{call}</path>"#)
    };
    let below = r#"<point name="U" positionX="4000" positionY="0" positionZ="-4000"/>"#;
    let scenario =
        driven(plant(&[], &format!("{below}{}{}", ride("B", "U"), ride("U", "B"))), "lift_time: 20").unwrap();
    assert_eq!((resources(&scenario), seconds(&scenario, "A", "U")), (vec!["lift P: U B".into()], 24.0));
}

#[test]
fn a_block_has_points_paths_and_locations() {
    let block = |kind, members: &[&str]| {
        let members: String = members.iter().map(|name| format!(r#"<member name="{name}"/>"#)).collect();
        plant(
            &[],
            &format!(
                r#"<block name="X" type="{kind}">{members}</block><location name="L"><link point="D"/></location>"#
            ),
        )
    };
    let read = |model| resources(&driven(model, "").unwrap());
    assert_eq!(read(block("SINGLE_VEHICLE_ONLY", &["A", "BC", "L"])), ["block X: A D BC"]);
    assert_eq!(read(block("SAME_DIRECTION_ONLY", &["AB", "CD"])), ["block X: AB CD"]);
    let in_a_row = block("SAME_DIRECTION_ONLY", &["AB", "BC"]);
    assert_eq!(read(in_a_row.replace("maxVelocity", r#"maxReverseVelocity="500" maxVelocity"#)), ["block X: AB BC"]);
    assert!(read(in_a_row).is_empty());
    assert_refused(block("SINGLE_VEHICLE_ONLY", &["Z"]), "", r#"there is no point, path or location "Z""#);
}

#[test]
fn a_point_that_is_too_small_for_an_agv_is_closed() {
    let within = |side| {
        plant(&[("B", &format!(r#"<maxVehicleBoundingBox length="{side}" width="{side}" height="1500"/>"#))], "")
    };
    let narrow = driven(within(500), "").unwrap();
    assert_eq!(seconds(&narrow, "A", "C"), f64::INFINITY);
    assert_warns(&narrow, "waive: [bounding_boxes]");
    for (side, rest) in [(500, "robot_radius: 0.25"), (500, "waive: [bounding_boxes]"), (1000, "robot_radius: 0.7")] {
        assert_eq!(seconds(&driven(within(side), rest).unwrap(), "A", "C"), 8.0);
    }
    assert_eq!(lane(&driven(within(800), VDA).unwrap(), "AB").manner.max_height, Some(1.5));
}

#[test]
fn a_property_that_is_not_read_or_makes_no_sense_is_named() {
    let with = |name, value| plant(&[("AB", &format!(r#"<property name="vda5050:{name}" value="{value}"/>"#))], "");
    assert_warns(&driven(with("actionTags", "line 1"), "").unwrap(), "vda5050:actionTags is not read");
    assert_refused(with("orientation.forward", "back"), "", "vda5050:orientation.forward: value: expected a number");
}

#[test]
fn an_rmf_lane_has_its_orientation_its_dock_and_its_mutex_group() {
    let graph = |first: &str| {
        let vertices = "[[0, 0, {name: A}], [3, 0, {name: B, mutex: m}], [6, 0, {name: C, lift: up}]]";
        let lanes = "[1, 0, {orientation_constraint: backward, mutex: m}], [1, 2, {door_name: cabin}], [2, 1, {}]";
        format!("levels: {{L1: {{vertices: {vertices}, lanes: [[0, 1, {{{first}}}], {lanes}]}}}}")
    };
    let docking = graph("dock_name: plug, orientation_constraint: forward");
    let scenario = driven(&docking, VDA).unwrap();
    assert_eq!(["AB", "BA", "BC"].map(|ends| lane(&scenario, ends).manner.orientation), [Some(0.0), Some(PI), None]);
    assert_eq!(resources(&scenario), ["block m: B BA", "lift up: C"]);
    let action = &lane(&scenario, "AB").actions[0];
    assert_eq!(json!([action.action_type, action.parameters]), json!(["finePositioning", {"stationName": "plug"}]));
    assert_warns(&driven(&docking, PLAIN).unwrap(), "asks for docking");
    assert!(lane(&driven(&docking, "waive: [docking]").unwrap(), "AB").actions.is_empty());
    assert_refused(graph("orientation_constraint: left"), "", "expected forward or backward");
}

#[test]
fn a_route_operation_is_a_door_or_a_hazard() {
    // The features 1 and 3 are node 2, and the edge from node 1 to it.
    let with = |feature: usize, kind, trigger, metadata| {
        let mut graph = route_graph();
        graph["features"][feature]["properties"]["operations"] =
            json!({"it": {"type": kind, "trigger": trigger, "metadata": metadata}});
        graph
    };
    let doors = [
        (with(3, "open_door", "ON_ENTER", json!({"door_id": 54, "service_name": "open_door"})), "door 54: 12"),
        (with(3, "TriggerEvent", "ON_EXIT", json!({"service_name": "/open_door/west"})), "door open_door_west: 23"),
        (with(1, "OpenDoor", "NODE", json!({})), "door OpenDoor: 2 21 23"),
    ];
    doors.iter().for_each(|(graph, door)| assert_eq!(resources(&driven(graph, "").unwrap()), [*door]));
    assert_hazard(&with(1, "stop", "NODE", json!({})), "", r#"no AGV runs the operation "stop""#, "operations");
}

#[test]
fn the_demo_plant_and_the_hotel_can_be_driven() {
    let Some(sites) = public_data("sites") else { return };
    let read = |name| driven(std::fs::read_to_string(sites.join(name)).unwrap(), "").unwrap();
    let plant = resources(&read("opentcs/Demo-01.xml"));
    assert_eq!(plant.iter().filter(|it| it.starts_with("block")).count(), 2);
    assert_eq!(plant[2..], ["door Fire door 01: Point-0057Point-0058"]);
    let hotel = read("rmf/hotel.yaml");
    assert_eq!((resources(&hotel).len(), hotel.warnings().len()), (6, 0));
    for map in std::fs::read_dir(sites.join("lif")).unwrap().map(|file| file.unwrap().path()) {
        if map.extension().is_some_and(|extension| extension == "json") {
            let scenario = scenario_on(&map, "").unwrap();
            assert!(!scenario.warnings().iter().any(|warning| warning.contains("is closed, as an AGV")), "{map:?}");
        }
    }
}
