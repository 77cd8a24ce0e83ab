//! Holding and evacuating the fleet.

use super::*;

impl Talk {
    fn places(&self) -> Vec<(&str, &str)> {
        self.dispatcher.mode().1.iter().map(|(agv, place)| (&**agv, place.as_str())).collect()
    }
}

#[test]
fn a_stopped_fleet_starts_nothing_blames_nobody_and_goes_on_afterwards() {
    for (mode, reason) in [(FleetMode::Hold, WaitReason::FleetOnHold), (FleetMode::Evacuate, WaitReason::Evacuation)] {
        let mut talk = Talk::at_work(&BOTH);
        talk.set_mode(mode);
        talk.submit([task("later", "e", "d")]);
        talk.dispatcher.set_paused(false);
        talk.pass(5, 900);
        assert_eq!((talk.status("t").reason, talk.absence("west")), (reason.to_string(), "".into()));
        assert_eq!((talk.status("later").state, talk.stored.0.mode), (TaskState::Accepted, mode));
        talk.set_mode(FleetMode::Run);
        talk.go_to(905);
        assert_eq!((talk.status("t").reason, talk.status("later").state), ("".into(), TaskState::Started));
        talk.deliver(0);
        assert_eq!(talk.dispatcher.view().unwrap().agvs()[0].pace.factor(), 1.0);
    }
}

#[test]
fn a_robot_that_ignores_the_mode_still_delivers() {
    let mut talk = Talk::at_work(&WEST);
    talk.set_mode(FleetMode::Evacuate);
    talk.deliver(0);
    assert_eq!(talk.status("t").state, TaskState::Delivered);
}

#[test]
fn the_nearest_gets_each_place_and_keeps_it() {
    let mut talk = Talk::on(&format!("{SITE}parking: [b, d]"), &[("west", "c"), ("east", "a")]);
    talk.agvs[0].location = Some("d".into());
    talk.go_to(1);
    talk.set_mode(FleetMode::Evacuate);
    assert_eq!(talk.places(), [("east", "b"), ("west", "d")]);
    talk.agvs[1].location = Some("e".into());
    talk.appear(idle("guest", "c"), 2);
    assert_eq!(talk.places(), [("east", "b"), ("west", "d")]);
    talk.dispatcher.set_in_service(&"east".into(), false).unwrap();
    talk.go_to(3);
    assert_eq!(talk.places(), [("guest", "b"), ("west", "d")]);
    talk.dispatcher.close(closure_of("b")).unwrap();
    talk.go_to(4);
    assert_eq!(talk.places(), [("west", "d")]);
    talk.set_mode(FleetMode::Hold);
    assert_eq!(talk.places(), []);
}

#[test]
fn a_place_lies_behind_no_lift_and_no_door_that_must_be_asked() {
    for (more, place_of_second) in [("", None), ("doors: {gate: {automatic: true}}", Some(("west", "west_park")))] {
        let (site, _folder) = building(more);
        let mut talk = Talk::on(&site, &[("west", "w"), ("east", "e")]);
        talk.put(0, 20.0, -4.0, "L1");
        talk.go_to(1);
        talk.set_mode(FleetMode::Evacuate);
        assert_eq!(talk.places(), Vec::from_iter([("east", "east_park")].into_iter().chain(place_of_second)));
    }
}

#[test]
fn an_agv_that_comes_out_on_the_other_side_or_on_another_level_gets_a_place_there() {
    let (site, _folder) = building("");
    let mut talk = Talk::on(&site, &[("west", "w")]);
    talk.set_mode(FleetMode::Evacuate);
    let way = [
        (12.0, 0.0, "L1", "west_park"),
        (19.0, 0.0, "L1", "east_park"),
        (20.0, -10.0, "L1", "east_park"),
        (20.0, -10.0, "L2", "top_park"),
    ];
    for (seconds, (x, y, level, place)) in (1..).zip(way) {
        talk.put(0, x, y, level);
        talk.go_to(seconds);
        assert_eq!(talk.places(), [("west", place)], "at {x}, {y} on {level}");
    }
}

#[test]
fn a_door_divides_a_grid_too() {
    let site = "map: examples/small.map
locations: {near: {cell: [8, 8]}, far: {cell: [0, 0]}, start: {cell: [6, 8]}}
parking: [near, far]
agvs: [{id: west, at: start}]";
    for (door, place) in [("", "near"), ("\ndoors: {curtain: {area: [[7.4, 0], [7.6, 9]]}}", "far")] {
        let mut talk = Talk::on(&format!("{site}{door}"), &[("west", "start")]);
        talk.set_mode(FleetMode::Evacuate);
        assert_eq!(talk.places(), [("west", place)]);
    }
}
