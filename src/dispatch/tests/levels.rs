//! Poses on a site with levels.

use super::*;

fn location_of_west(talk: &Talk) -> &str {
    let view = talk.dispatcher.view().unwrap();
    view.warehouse().site.name(view.agvs()[0].at)
}

#[test]
fn a_pose_stands_for_a_location_of_its_own_level_or_else_of_the_last() {
    for (level, location) in [("L1", "west_park"), ("L2", "top_park")] {
        let (site, _folder) = building("");
        let mut talk = Talk::on(&site, &[("west", "w")]);
        talk.put(0, 1.0, 0.0, level);
        talk.go_to(1);
        assert_eq!(location_of_west(&talk), location);
        (talk.agvs[0].pose, talk.agvs[0].level) = (pose(0.5, 0.0), None);
        talk.go_to(2);
        assert_eq!(location_of_west(&talk), location);
    }
}

#[test]
fn a_level_changes_only_near_a_lift_and_must_be_one_of_the_map() {
    let jumped = "reports a pose on another level, and was near no lift or ramp";
    let cases =
        [(20.0, -10.0, "L2", ""), (0.0, 0.0, "L2", jumped), (0.0, 0.0, "L9", r#"names the unknown level "L9""#)];
    for (x, y, level, doubt) in cases {
        let (site, _folder) = building("");
        let mut talk = Talk::on(&site, &[("west", "w")]);
        for (seconds, level) in [(1, "L1"), (2, level)] {
            talk.put(0, x, y, level);
            talk.go_to(seconds);
        }
        assert_eq!(talk.absence("west"), doubt);
    }
}

#[test]
fn two_robots_with_one_id_are_noticed_above_each_other() {
    let (site, _folder) = building("");
    let mut talk = Talk::on(&site, &[]);
    talk.agvs = vec![idle("west", "w"); 2];
    talk.put(0, 20.0, -10.0, "L1");
    talk.put(1, 20.0, -10.0, "L2");
    (1..15).for_each(|seconds| talk.go_to(seconds));
    assert!(talk.absence("west").contains("two robots"));
}
