//! The graph formats, through the scenario reader.

use std::f64::consts::PI;

use serde_json::{Value, json};

use super::tests::{assert_refused, on, planned, route_graph, seconds};
use crate::input::Scenario;
use crate::plan::{Options, Plan, plan};

/// Each edge is its two nodes, whose ids are single letters, and its properties for each vehicle type.
pub fn lif(nodes: &[(&str, f64, f64)], edges: &[(&str, Value)], stations: Value) -> Value {
    let node = |&(id, x, y): &(&str, f64, f64)| json!({"nodeId": id, "nodeName": id, "nodePosition": {"x": x, "y": y}});
    let edge = |(ends, types): &(&str, Value)| json!({"startNodeId": ends[..1], "endNodeId": ends[1..], "vehicleTypeEdgeProperties": types});
    let (nodes, edges): (Value, Value) = (nodes.iter().map(node).collect(), edges.iter().map(edge).collect());
    json!({"layouts": [{"nodes": nodes, "edges": edges, "stations": stations}]})
}

/// A to B is 6 m straight, and 10 m by C.
fn triangle(straight: Value) -> Value {
    let both = || json!([{"vehicleTypeId": "tug"}, {"vehicleTypeId": "mini"}]);
    let nodes = [("A", 0.0, 0.0), ("B", 6.0, 0.0), ("C", 3.0, 4.0)];
    lif(&nodes, &[("AB", straight), ("AC", both()), ("CB", both()), ("BA", both())], json!([]))
}

fn finishes(plan: &Plan) -> Vec<f64> {
    plan.agvs.iter().flat_map(|agv| &agv.tasks).map(|task| task.finish).collect()
}

#[track_caller]
pub fn assert_warns(scenario: &Scenario, warning: &str) {
    assert!(scenario.warnings().iter().any(|it| it.contains(warning)), "{:?}", scenario.warnings());
}

#[test]
fn a_trajectory_has_its_real_length_and_is_driven_without_a_stop() {
    let (corner, top) = (|x| json!({"x": x, "y": 5, "weight": 0.5_f64.sqrt()}), json!({"x": 5, "y": 5}));
    let points = json!([{"x": 0, "y": 0}, corner(0), top, corner(10), {"x": 10, "y": 0}]);
    let half_circle = json!({"degree": 2, "knotVector": [0, 0, 0, 0.5, 0.5, 1, 1, 1], "controlPoints": points});
    let edges = [("AB", json!([{"trajectory": half_circle}])), ("BA", json!([]))];
    let map = lif(&[("A", 0.0, 0.0), ("B", 10.0, 0.0)], &edges, json!([])).to_string();
    for (rest, starting_and_braking) in [("", 0.0), ("acceleration: 0.5", 2.0)] {
        let scenario = on(&map, rest).unwrap();
        assert!((seconds(&scenario, "A", "B") - 5.0 * PI - starting_and_braking).abs() < 0.005);
        let site = &scenario.warehouse.site;
        let path = site.path(site.locations.find("A").unwrap(), site.locations.find("B").unwrap());
        assert!(path.len() > 20 && path.iter().all(|point| ((point.x - 5.0).hypot(point.y) - 5.0).abs() < 1e-6));
    }
    let broken = on(map.replace("0.5,0.5,", ""), "").unwrap();
    assert_warns(&broken, "knotVector: needs 8 rising numbers");
    assert_eq!(seconds(&broken, "A", "B"), 20.0);
}

#[test]
fn a_load_restriction_holds_for_its_kind_of_trip() {
    let only = |unloaded: bool| triangle(json!([{"loadRestriction": {"unloaded": unloaded, "loaded": !unloaded}}]));
    let rest = |task| format!("agvs: [{{id: r, at: A}}]\ntasks: [{{id: t, {task}}}]");
    let [loaded_trip, empty_trip] = ["pickup: A, dropoff: B", "pickup: B, dropoff: B"].map(rest);
    assert_eq!([&loaded_trip, &empty_trip].map(|rest| finishes(&planned(only(true), rest))), [[10.0], [6.0]]);
    assert_eq!([&loaded_trip, &empty_trip].map(|rest| finishes(&planned(only(false), rest))), [[6.0], [10.0]]);
}

#[test]
fn a_place_that_is_only_left_with_a_load_can_be_a_pickup_but_no_dropoff() {
    let way = |loaded: bool| json!([{"loadRestriction": {"unloaded": !loaded, "loaded": loaded}}]);
    let nodes = [("P", 0.0, 0.0), ("H", 2.0, 0.0), ("I", 3.0, 0.0), ("D", 5.0, 0.0)];
    let edges = [
        ("HP", json!([])),
        ("PH", way(true)),
        ("HI", json!([])),
        ("IH", json!([])),
        ("ID", way(true)),
        ("DI", way(false)),
    ];
    let map = lif(&nodes, &edges, json!([]));
    let rest = |tasks| format!("agvs: [{{id: r, at: H}}]\ntasks: [{tasks}]");
    let twice = rest("{id: 1, pickup: P, dropoff: D}, {id: 2, pickup: P, dropoff: D}");
    assert_eq!(finishes(&planned(&map, &twice)), [7.0, 17.0]);
    assert_refused(&map, &rest("{id: 1, pickup: H, dropoff: P}"), "\"P\" cannot be left without a load");
    assert_refused(&map, &rest("{id: 1, pickup: D, dropoff: H}"), "from \"D\" with a load");
    assert_refused(&map, "agvs: [{id: r, at: P}]", "agvs[0].at: cannot be left without a load");
}

#[test]
fn each_agv_drives_the_lanes_of_its_vehicle_type() {
    let mut map = triangle(json!([{"vehicleTypeId": "mini"}]));
    let fleet = "agvs: [{id: 1, at: A, vehicle_type: tug}, {id: 2, at: A, vehicle_type: mini}]";
    let two_tasks = format!("{fleet}\ntasks: [{{id: 1, pickup: A, dropoff: B}}, {{id: 2, pickup: A, dropoff: B}}]");
    assert_eq!(finishes(&planned(&map, &two_tasks)), [10.0, 6.0]);
    assert!(on(&map, fleet).unwrap().warnings().is_empty());
    let untyped = "agvs: [{id: 1, at: A}]";
    assert_refused(&map, untyped, r#""1" needs a `vehicle_type`, as the map has different lanes"#);
    assert!(on(triangle(json!([])), untyped).unwrap().warnings().is_empty());
    assert_refused(&map, &fleet.replace("tug", "tag"), "the map has no lanes for \"tag\"");

    map["layouts"][0]["nodes"][2]["vehicleTypeNodeProperties"] = json!([{"vehicleTypeId": "mini"}]);
    assert_eq!(planned(&map, &two_tasks).agvs[1].tasks.len(), 2);
    let pinned = two_tasks.replace("id: 2, pickup", "id: 2, agv: 1, pickup");
    assert_refused(&map, &pinned, "is of a vehicle type that has lanes");
}

/// The station S lies between W and E, which are 2 m apart. The way round it is 12 m.
pub fn station_with_two_entrances() -> Value {
    let nodes = [("L", -4.0, 0.0), ("W", -1.0, 0.0), ("E", 1.0, 0.0), ("R", 4.0, 0.0), ("N", 0.0, 3.0)];
    let edges = ["LW", "WL", "RE", "ER", "LN", "NL", "RN", "NR"].map(|ends| (ends, json!([])));
    lif(&nodes, &edges, json!([{"stationId": "S", "interactionNodeIds": ["W", "E"]}]))
}

#[test]
fn a_station_is_served_from_its_nearest_node_and_left_from_there() {
    let tasks = "[{id: 1, shelf: s, dropoff: S}, {id: 2, shelf: s, pickup: S, dropoff: L}]";
    let found =
        planned(station_with_two_entrances(), &format!("agvs: [{{id: r, at: R}}]\nshelves: {{s: R}}\ntasks: {tasks}"));
    let tasks = &found.agvs[0].tasks;
    assert_eq!((&*tasks[0].dropoff, &*tasks[1].pickup), ("S@E", "S"));
    assert_eq!(finishes(&found), [3.0, 3.0 + 16.0 + 3.0]);
    let full = "shelf_slots: 1\nagvs: [{id: r, at: R}]\nshelves: {s: R, t: S}\ntasks: [{id: 1, shelf: s, dropoff: S}]";
    assert_refused(station_with_two_entrances(), full, "no free slot at \"S\"");
}

#[test]
fn a_nodes_name_never_shadows_an_id() {
    let mut map = triangle(json!([]));
    map["layouts"][0]["nodes"][1]["nodeName"] = "unique".into();
    map["layouts"][0]["nodes"][2]["nodeName"] = "B".into();
    let scenario = on(&map, "locations: {b: {node: B}}").unwrap();
    assert_eq!([seconds(&scenario, "A", "b"), seconds(&scenario, "A", "unique")], [6.0; 2]);
    assert_warns(&scenario, "its name \"B\" is the id of another node");
}

#[test]
fn version_2_has_origins_and_lists_of_types() {
    let first = triangle(json!([{"vehicleTypeIds": ["mini", "cart"]}]));
    let second = json!({"origins": [{"originId": "o", "layouts": first["layouts"]}]}).to_string();
    for map in [second.replace("vehicleType", "mobileRobotType"), second] {
        let rest =
            |name| format!("agvs: [{{id: 1, at: A, vehicle_type: {name}}}]\ntasks: [{{id: 1, pickup: A, dropoff: B}}]");
        assert_eq!(["mini", "tug"].map(|name| finishes(&planned(&map, &rest(name)))), [[6.0], [10.0]]);
    }
}

/// Each level has a room of its own name, 5 m from the lift.
pub fn building(levels: &[&str]) -> Value {
    let level = |&name: &&str| {
        let vertices = json!([[0, 0, {"lift": "lift"}], [5, 0, {"name": name}]]);
        (name.to_owned(), json!({"vertices": vertices, "lanes": [[0, 1, {"door_name": ""}], [1, 0, {}]]}))
    };
    json!({"levels": Value::Object(levels.iter().map(level).collect())})
}

#[test]
fn a_lift_passes_the_levels_in_the_order_of_the_building() {
    let scenario = on(building(&["B1", "B2", "G", "L1", "L10", "L2"]), "lift_time: 100").unwrap();
    assert_eq!(
        ["B1", "G", "L1", "L2", "L10"].map(|to| seconds(&scenario, "B2", to)),
        [110.0, 210.0, 310.0, 410.0, 510.0]
    );
    assert!(scenario.warnings().is_empty());

    let mut map = building(&["attic", "hall", "office"]);
    assert_warns(&on(&map, "").unwrap(), "the order of the levels");
    for (name, metres) in [("attic", 8), ("hall", 0), ("office", 4)] {
        map["levels"][name]["elevation"] = metres.into();
    }
    assert_eq!(seconds(&on(&map, "").unwrap(), "hall", "attic"), 70.0);
}

#[test]
fn an_rmf_file_is_not_settled_by_a_guess() {
    let map = building(&["L1", "L2"]).to_string();
    assert_refused(&map, "locations: {a: {x: 5, y: 0.2}}", "more than one level");
    assert_refused("levels: {L1: {vertices: [[103.7, 1.3, 0, A]]}}", "", "building_map_generator");
    assert_refused("levels: {L1: {drawing: {filename: a.png}}}", "", "building_map_generator");
    let mock_lift = on(map.replace("\"door_name\":\"\"", "\"demo_mock_lift_name\":\"d\""), "").unwrap();
    assert_warns(&mock_lift, "levels.L1.lanes[0] (and 1 more): demo_mock_lift_name is not read");
}

/// An openTCS model of a one-way ring of 4 m by 4 m. `inner` has the children of points and paths, such as "B" or "AB".
pub fn plant(inner: &[(&str, &str)], rest: &str) -> String {
    let inner = |name| inner.iter().find(|&&(owner, _)| owner == name).map_or("", |&(_, children)| children);
    let points = [("A", 0, 0), ("B", 4000, 0), ("C", 4000, 4000), ("D", 0, 4000)]
        .map(|(name, x, y)| format!(r#"<point name="{name}" positionX="{x}" positionY="{y}">{}</point>"#, inner(name)));
    let paths = ["AB", "BC", "CD", "DA"].map(|name| {
        let ends = format!(r#"sourcePoint="{}" destinationPoint="{}""#, &name[..1], &name[1..]);
        format!(r#"<path name="{name}" {ends} maxVelocity="1000">{}</path>"#, inner(name))
    });
    format!("<model>{}{}{rest}</model>", points.concat(), paths.concat())
}

pub const PLANT_MODEL: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<model version="6.0.0" name="plant">
  <path sourcePoint="A" destinationPoint="B" length="8000" maxVelocity="2000" maxReverseVelocity="500"/>
  <path sourcePoint="B" destinationPoint="C" length="1" maxVelocity="1000" maxReverseVelocity="0" locked="false"/>
  <path sourcePoint="C" destinationPoint="A" length="5000" maxVelocity="1000" maxReverseVelocity="1000" locked="true"/>
  <path sourcePoint="C" destinationPoint="B" length="30000" maxVelocity="1000" maxReverseVelocity="0"/>
  <point name="A" positionX="0" positionY="0"/>
  <point name="B" positionX="4000" positionY="0"/>
  <point name="C" positionX="4000" positionY="3000"/>
  <locationType name="plug"><allowedOperation name="CHARGE"/></locationType>
  <location name="Goods &amp; in" type="bay"><link point="C"/><link point="B"/></location>
  <location name="Charger" type="plug"><link point="A"/></location>
  <location name="Door" type="door"/>
  <location name="Shut" type="bay" locked="true"><link point="A"/></location>
  <block name="crossing" type="SINGLE_VEHICLE_ONLY"><member name="Shut"/></block>
</model>"#;

#[test]
fn an_open_tcs_model_has_paths_with_two_speeds_and_locations_with_links() {
    let rest =
        "battery: {runtime: 900}\nagvs: [{id: r, at: A}]\ntasks: [{id: t, pickup: Charger, dropoff: Goods & in}]";
    for model in [PLANT_MODEL.into(), PLANT_MODEL.replace("positionX", "xPosition").replace("positionY", "yPosition")] {
        let scenario = on(&model, rest).unwrap();
        let trips = [["A", "B"], ["B", "A"], ["B", "C"], ["C", "A"]].map(|[from, to]| seconds(&scenario, from, to));
        assert_eq!(trips, [8.0, 16.0, 3.0, 46.0]);
        assert_eq!(finishes(&plan(&scenario, &Options::default())), [8.0]);
        assert_eq!(scenario.warehouse.site.name(scenario.warehouse.chargers[0]), "Charger");
        assert_warns(&scenario, "\"Shut\" is left out, as it is locked");
    }
    assert_eq!(seconds(&on(PLANT_MODEL, "acceleration: 1").unwrap(), "A", "B"), 9.0);
    assert_refused(
        PLANT_MODEL.replace("point=\"B\"", "point=\"X\""),
        "",
        "line 11: location: point: there is no point",
    );
    assert_refused(PLANT_MODEL.replace("</model>", ""), "", "is not valid XML");
}

#[test]
fn speed_limits_are_all_fractions_or_all_in_percent() {
    let graph = |there: f64, back: f64| {
        let mut graph = route_graph();
        graph["features"][3]["properties"]["metadata"] = json!({"speed_limit": there});
        graph["features"][4]["properties"]["metadata"] = json!({"speed_limit": back});
        graph
    };
    let rest = "locations: {a: {node: 1}, b: {node: 2}}";
    for [there, back] in [[0.5, 1.0], [0.5, 0.0], [50.0, 100.0], [50.0, 0.0]] {
        let scenario = on(graph(there, back), rest).unwrap();
        assert_eq!([seconds(&scenario, "a", "b"), seconds(&scenario, "b", "a")], [20.0, 10.0]);
    }
    assert_refused(graph(0.5, 80.0), rest, "0.5 looks like a fraction of the speed, but another limit is 80");
}
