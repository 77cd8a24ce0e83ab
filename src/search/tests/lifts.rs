//! Lifts, which take one vehicle at a time and must come for it.

use serde_json::json;

use super::*;
use crate::input::Scenario;
use crate::model::{Journey, Ride};
use crate::site::tests::on;

/// Each level has a corridor with the location `west`, `east` 20 m on, and a landing at each. A lift is given by the
/// end at which it stands, 2 m off the corridor, and by its levels. A ride takes 30 s for each, and a changeover 2.4 s.
fn tower(lifts: &[(&str, &[u32])], rest: &str) -> Scenario {
    let level = |level: u32| {
        let x = |end: &str| if end == "west" { 0 } else { 20 };
        let mut vertices = ["west", "east"].map(|end| json!([x(end), 0, {"name": format!("{end}{level}")}])).to_vec();
        let mut lanes = vec![[0, 1]];
        for &(end, _) in lifts.iter().filter(|(_, levels)| levels.contains(&level)) {
            lanes.push([usize::from(end == "east"), vertices.len()]);
            vertices.push(json!([x(end), 2, {"lift": end}]));
        }
        let lanes = lanes.into_iter().flat_map(|[one, other]| [json!([one, other, {}]), json!([other, one, {}])]);
        (format!("L{level}"), json!({"vertices": vertices, "lanes": Vec::from_iter(lanes)}))
    };
    let levels = lifts.iter().flat_map(|(_, levels)| levels.iter().copied()).unique();
    on(json!({"levels": serde_json::Map::from_iter(levels.map(level))}), rest).unwrap()
}

/// Each AGV has its start, and one task.
fn one_task_each(lifts: &[(&str, &[u32])], agvs: &[[&str; 3]], rest: &str) -> Timetable {
    let starts = agvs.iter().zip(0..).map(|([at, ..], id)| json!({"id": format!("a{id}"), "at": at}));
    let tasks =
        agvs.iter().zip(0..).map(|([_, from, to], id)| json!({"id": format!("t{id}"), "pickup": from, "dropoff": to}));
    let [starts, tasks] = [json!(Vec::from_iter(starts)), json!(Vec::from_iter(tasks))];
    let scenario = tower(lifts, &format!("agvs: {starts}\ntasks: {tasks}\n{rest}"));
    Timetable::of(&scenario.problem, &Solution::of_routes((0..agvs.len() as u32).map(|job| vec![job]).collect()))
}

const WEST: (&str, &[u32]) = ("west", &[1, 2, 3]);
const EAST: (&str, &[u32]) = ("east", &[1, 2, 3]);
const UP: [&str; 3] = ["west1", "west1", "west2"];

#[test]
fn a_lift_comes_back_empty_for_the_next_vehicle() {
    let timetable = one_task_each(&[WEST], &[UP, UP, UP], "");
    assert_eq!(timetable.finish, [34, 34 + 30 + 34, 34 + 2 * (30 + 34)].map(seconds));
    assert_eq!(timetable.start, [Millis::ZERO; 3]);
    let and_down = one_task_each(&[WEST], &[UP, ["west2", "west2", "west1"]], "");
    assert_eq!(and_down.finish, [seconds(34), seconds(68) + Millis(2_400)]);
}

#[test]
fn a_lift_begins_at_its_first_stop_and_is_called_no_sooner_than_the_trip_begins() {
    let down = ["west3", "west3", "west2"];
    assert_eq!(one_task_each(&[WEST], &[down], "").finish, [seconds(60 + 34)]);
    assert_eq!(one_task_each(&[WEST], &[down], "load_time: 100").finish, [seconds(100 + 60 + 34)]);
    assert_eq!(one_task_each(&[WEST], &[["east3", "east3", "west2"]], "").finish, [seconds(60 + 34)]);
}

#[test]
fn an_empty_trip_rides_too_and_leaves_the_cabin_where_the_loaded_one_needs_it() {
    let timetable = one_task_each(&[WEST], &[["west1", "west3", "west2"]], "load_time: 10");
    assert_eq!((timetable.loaded[0], timetable.finish[0]), (seconds(64 + 10), seconds(74 + 34)));
    let levels: Vec<_> = timetable.rides.iter().map(|(_, ride)| (ride.from.level, ride.to.level)).collect();
    assert_eq!(levels, [(0, 2), (2, 1)]);
}

#[test]
fn a_vehicle_takes_the_lift_that_gets_it_there_first() {
    let timetable = one_task_each(&[WEST, EAST], &[UP, UP, UP], "");
    assert_eq!(timetable.finish, [34, 20 + 34 + 20, 34 + 30 + 34].map(seconds));
}

#[test]
fn a_trip_that_changes_lifts_books_both() {
    let lifts = [("west", &[1, 2][..]), ("east", &[2, 3])];
    let timetable =
        one_task_each(&lifts, &[["west1", "west1", "east3"], UP, ["east2", "east2", "east3"]], "load_time: 0");
    assert_eq!(timetable.finish, [34 + 20 + 34, 34 + 30 + 34, 88 + 30 + 34].map(seconds));
}

#[test]
fn a_trip_to_a_charger_waits_for_the_lift() {
    let rest =
        "chargers: [west1]\nbattery: {runtime: 1000, charge_time: 100}\nagvs: [{id: a, at: west3, battery: 0.3}]";
    let problem = tower(&[WEST], &format!("{rest}\ntasks: [{{id: t, pickup: west3, dropoff: west3}}]")).problem;
    let timetable = Timetable::of(&problem, &Solution::of_routes(vec![vec![0]]));
    assert_eq!(timetable.charges[0].arrival, seconds(60 + 64));
}

#[test]
fn a_journey_takes_a_gap_only_if_the_cabin_is_back_in_time_and_a_cancelled_one_leaves_room() {
    let warehouse = tower(&[WEST], "").warehouse;
    let [from, to] = ["west1", "west2"].map(|name| warehouse.site.locations.find(name).unwrap());
    let up = |at| Journey::of(&Vehicle::new(from, seconds(at), Pace::new(1.0), None), to, true, seconds(34));
    for (next, arrival) in [(64, 34), (63, 63 + 34 + 30 + 34)] {
        let mut lifts = warehouse.lifts().unwrap();
        let booked = lifts.begin(up(next));
        assert_eq!(lifts.fit(up(0), None).arrival, seconds(arrival));
        lifts.cancel(&booked);
        assert_eq!(lifts.fit(up(0), None).arrival, seconds(34));
    }
}

#[test]
fn the_search_shortens_the_queue_and_no_two_rides_overlap() {
    let places = ["west1", "east1", "west2", "east2", "west3", "east3"];
    let mut random = Random::seed_from_u64(0);
    let mut place = || places[random.random_range(0..places.len())];
    let tasks = (0..60).map(
        |id| json!({"id": format!("t{id}"), "pickup": place(), "dropoff": place(), "group": "all", "latest": 1e5}),
    );
    let agvs = places.map(|at| json!({"id": at, "at": at}));
    let rest =
        format!("agvs: {}\ntasks: {}\nload_time: 5\nlocation_capacity: 1", json!(agvs), json!(Vec::from_iter(tasks)));
    let problem = tower(&[WEST], &rest).problem;
    let settings = Settings { budget: Budget { iterations: Some(40_000), ..Budget::default() }, ..Settings::default() };
    let searched = |searched: &Problem| {
        let routes = search(searched, None, &settings, &NoObserver).solution;
        Timetable::of(&problem, &routes)
    };
    let (aware, unaware) = (searched(&problem), searched(&Problem { reservations: None, ..problem.clone() }));
    assert!(aware.overrun[0] < unaware.overrun[0], "{:?} {:?}", aware.overrun, unaware.overrun);
    let rides: Vec<Ride> = aware.rides.iter().map(|&(_, ride)| ride).sorted_by_key(|ride| ride.enters).collect();
    assert!(rides.len() > 30);
    for (ride, next) in rides.iter().tuple_windows() {
        assert!(next.enters >= ride.leaves + seconds(30 * i64::from(ride.to.level.abs_diff(next.from.level))));
    }
}
