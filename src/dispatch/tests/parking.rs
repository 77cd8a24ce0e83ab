//! Idle AGVs that are in the way, at a port or on a charger.

use super::*;

const PORTS: &str = "location_capacity: 1\nchangeover_time: 4\n";
const BATTERY: &str = "battery: {runtime: 1000, charge_time: 100, reserve: 0.1}\n";

/// West is idle at `c`, and east at `e`.
fn with_west_at_the_port(keys: &str) -> Talk {
    Talk::on(&format!("{SITE}{PORTS}{keys}"), &[("west", "c"), ("east", "e")])
}

/// East begins to unload at `c` 5 s before `finish`.
fn for_the_port(finish: i64) -> Task {
    pinned("east", opening(task("t", "e", "c"), finish))
}

fn parks(talk: &Talk) -> Vec<(&str, Millis)> {
    let mut parks: Vec<_> = talk.heard.commands.iter().filter(|command| command.kind == CommandKind::Park).collect();
    parks.dedup_by_key(|command| command.id);
    parks.iter().map(|command| (command.dropoff.as_str(), command.start)).collect()
}

#[test]
fn an_idle_agv_leaves_a_port_in_time_and_only_on_a_site_with_parking() {
    for (keys, expected) in [("parking: [a, b]", vec![("b", at(61))]), ("", vec![])] {
        let mut talk = with_west_at_the_port(keys);
        talk.submit([for_the_port(100)]);
        (59..63).for_each(|second| talk.go_to(second));
        assert_eq!(parks(&talk), expected);
    }
}

#[test]
fn it_parks_near_its_next_work_and_is_free_once_it_is_there() {
    let mut talk = with_west_at_the_port("parking: [a, d]");
    talk.submit([for_the_port(30), pinned("west", opening(task("own", "a", "b"), 100))]);
    assert_eq!(parks(&talk), [("a", at(0))]);
    talk.go_to(20);
    talk.deliver(0);
    talk.go_to(80);
    assert_eq!((talk.command(0).task_id, talk.status("own").finish), ("own".into(), Some(at(100))));
}

#[test]
fn it_stays_if_it_leaves_anyway_or_parking_would_cost_more_than_it_saves() {
    // West should leave at 21 s. By way of `d`, its own task takes 20 s longer, and by way of `e` 40 s.
    for (own_start, place, is_parked) in [(22, "d", false), (25, "d", true), (25, "e", false), (35, "e", true)] {
        let keys = format!("changeover_time: 4\nplaces: {{c: {{location_capacity: 1}}}}\nparking: [{place}]");
        let mut talk = Talk::on(&format!("{SITE}{keys}"), &[("west", "c"), ("east", "a")]);
        let own = pinned("west", opening(task("own", "b", "a"), own_start + 30));
        talk.submit([own, pinned("east", task("t", "a", "c"))]);
        assert_eq!(parks(&talk).len(), usize::from(is_parked), "{own_start} {place}");
    }
}

#[test]
fn a_parking_place_takes_as_many_as_its_capacity() {
    for (room, place) in [("", "a"), ("\nplaces: {b: {location_capacity: 2}}", "b")] {
        let mut talk = with_west_at_the_port(&format!("parking: [a, b]{room}"));
        talk.appear(idle("guest", "b"), 0);
        talk.submit([for_the_port(30)]);
        assert_eq!(parks(&talk), [(place, at(0))]);
    }
}

#[test]
fn an_agv_that_refuses_is_asked_ever_less_often_and_still_gets_work() {
    let mut talk = with_west_at_the_port("parking: [b]");
    talk.submit([for_the_port(30)]);
    talk.begin(1);
    for second in 0..=30 {
        talk.go_to(second);
        talk.echo(0, Outcome::Refused);
    }
    assert_eq!(parks(&talk), [("b", at(0)), ("b", at(10)), ("b", at(30))]);
    talk.submit([pinned("west", task("own", "b", "a"))]);
    assert_eq!(talk.command(0).task_id, "own");
}

#[test]
fn parking_leaves_the_reserve_alone() {
    // The charger is in use, and west has 2 s of driving to spare for the way there.
    for (parking, expected) in [("b", vec![]), ("d", vec![("d", at(0))])] {
        let mut talk = with_west_at_the_port(&format!("parking: [{parking}]\nchargers: [e]\n{BATTERY}"));
        talk.agvs[1].location = Some("a".into());
        talk.appear(AgvStatus { activity: Activity::Charging, battery: Some(0.2), ..idle("guest", "e") }, 0);
        talk.report(0, |status| status.battery = Some(0.122));
        talk.submit([pinned("east", task("t", "a", "c"))]);
        assert_eq!(parks(&talk), expected);
    }
}

#[test]
fn a_full_agv_leaves_the_charger_that_another_needs() {
    let mut talk = Talk::on(&format!("{SITE}parking: [b]\nchargers: [a]\n{BATTERY}"), &BOTH);
    talk.report(0, |status| status.battery = Some(0.9));
    talk.report(1, |status| status.battery = Some(0.2));
    assert_eq!((parks(&talk), talk.command(1).kind), (vec![("b", at(0))], CommandKind::Charge));
}

#[test]
fn nobody_is_sent_to_a_charger_on_which_another_stands_while_a_second_is_free() {
    // With 12%, east has no range for the second one.
    for (chargers, level, sent_to) in [("[d, a]", 0.2, "a"), ("[d]", 0.2, "d"), ("[d, a]", 0.12, "d")] {
        let mut talk = Talk::on(&format!("{SITE}chargers: {chargers}\n{BATTERY}"), &[("west", "d"), ("east", "e")]);
        talk.report(0, |status| status.battery = Some(0.9));
        talk.dispatcher.set_paused(true);
        talk.report(1, |status| status.battery = Some(level));
        let planned = talk.heard.assignments.last().unwrap().orders.iter().next().unwrap().dropoff.clone();
        talk.dispatcher.set_paused(false);
        talk.think();
        assert_eq!(talk.command(1).dropoff, sent_to);
        assert_eq!(planned, if chargers == "[d]" { "d" } else { "a" });
    }
}
