//! Stations with several entrances, and names in other spellings.

use super::*;
use crate::site::graph_tests::station_with_two_entrances;

#[test]
fn an_agv_is_sent_to_an_entrance_and_its_shelf_stands_at_the_station() {
    let folder = tempfile::tempdir().unwrap();
    let map = folder.path().join("map");
    std::fs::write(&map, station_with_two_entrances().to_string()).unwrap();
    let site = format!("map: {map:?}\nshelves: {{s: R}}\nagvs: [{{id: r, at: R}}]");
    let mut talk = Talk::on(&site, &[("r", "R")]);
    talk.submit([shelf_move("t", "S")]);
    assert_eq!(talk.command(0).dropoff, "S@E");
    talk.accept(0);

    // The AGV need not be told of an update that keeps the station.
    assert_eq!(talk.request(Action::Update, [due(shelf_move("t", "S"), 900)]).state, TaskState::Started);
    assert_eq!(talk.heard.commands.len(), 1);
    for (dropoff, sent_to) in [("N", "N"), ("S", "S@E")] {
        talk.request(Action::Update, [shelf_move("t", dropoff)]);
        assert_eq!((talk.command(0).kind, &*talk.command(0).dropoff), (CommandKind::Redirect, sent_to));
        talk.echo(0, Outcome::Accepted);
    }
    talk.deliver(0);
    assert_eq!(talk.status("t").shelf_location.unwrap(), "S");
}

#[test]
fn a_robot_is_told_a_name_as_the_scenario_spells_it() {
    let site = SITE.replace("[a, b, c,", "[a, b, \"\\u00e9 1\",");
    let mut talk = Talk::on(&site, &WEST);
    talk.submit([task("t", "a", "e\u{301}\u{a0}1")]);
    assert_eq!((&*talk.command(0).dropoff, &*talk.task("t").unwrap().dropoff), ("\u{e9} 1", "\u{e9} 1"));
}
