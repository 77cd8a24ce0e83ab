//! Locations that serve one AGV at a time.

use super::*;

fn with_ports() -> Talk {
    Talk::on(&format!("{SITE}location_capacity: 1\nchangeover_time: 4"), &BOTH)
}

/// On a free floor, both would unload at `c` from 25 s to 30 s.
fn two_for_one_port() -> [Task; 2] {
    [due(pinned("west", task("w", "a", "c")), 30), due(pinned("east", task("e", "e", "c")), 500)]
}

/// West carries its shelf from 5 s on.
fn send_west_off(talk: &mut Talk) {
    talk.submit(two_for_one_port());
    talk.begin(0);
    talk.act(0, Activity::Loading);
    talk.go_to(5);
    talk.act(0, Activity::ToDropoff);
}

#[test]
fn the_second_agv_leaves_so_late_that_it_need_not_queue() {
    for policy in [Policy::Search, Policy::Rule(Rule::FirstCome), Policy::Rule(Rule::Nearest)] {
        let mut talk = with_ports();
        talk.configure(|config| config.policy = policy);
        send_west_off(&mut talk);
        talk.go_to(8);
        assert_eq!(talk.status("e").state, TaskState::Accepted, "{policy:?}");
        talk.go_to(9);
        assert_eq!((talk.command(1).start, talk.status("e").finish), (at(9), Some(at(39))), "{policy:?}");
    }
}

#[test]
fn a_stale_plan_sends_nobody_into_a_queue() {
    let mut talk = with_ports();
    talk.dispatcher.set_paused(true);
    talk.submit(two_for_one_port());
    talk.dispatcher.set_time(at(20));
    talk.agvs.iter().for_each(|status| talk.dispatcher.handle_status(status.clone()));
    talk.dispatcher.set_paused(false);
    talk.tick();
    assert_eq!((talk.status("w").state, talk.status("e").state), (TaskState::Started, TaskState::Accepted));
}

#[test]
fn orders_that_have_drifted_into_each_other_end_one_after_the_other() {
    let mut talk = with_ports();
    send_west_off(&mut talk);
    talk.go_to(9);
    talk.begin(1);
    talk.act(1, Activity::Loading);
    talk.go_to(14);
    talk.act(1, Activity::ToDropoff);
    talk.go_to(31);
    talk.act(0, Activity::Unloading);
    assert_eq!((talk.status("w").finish, talk.status("e").finish), (Some(at(36)), Some(at(45))));
}

#[test]
fn an_agv_in_trouble_keeps_its_location_and_the_tasks_that_need_it_say_so() {
    let mut talk = Talk::on(&format!("{SITE}location_capacity: 1"), &[("west", "c"), ("east", "e")]);
    talk.act(0, Activity::Error);
    talk.submit([pinned("east", task("t", "e", "c"))]);
    talk.go_to(29);
    assert_eq!((talk.heard.commands.len(), talk.status("t").reason.as_str()), (0, ""));
    talk.go_to(30);
    let told = talk.heard.statuses.last().unwrap();
    assert!(told.finish.is_none() && told.reason.starts_with(r#"AGV "west" is in trouble and blocks "c""#), "{told:?}");
    talk.dispatcher.set_in_service(&"west".into(), false).unwrap();
    talk.agvs.remove(0);
    talk.go_to(36);
    assert_eq!((talk.command(0).start, talk.status("t").reason.as_str()), (at(36), ""));
}

#[test]
fn an_agv_that_cannot_be_sent_away_keeps_its_location_while_it_reports_from_there() {
    for (is_out_of_service, words, told_by) in
        [(true, "is out of service and blocks", 1), (false, "is in trouble and blocks", 40)]
    {
        let mut talk = Talk::on(&format!("{SITE}location_capacity: 1\nparking: [a]"), &[("west", "c"), ("east", "e")]);
        if is_out_of_service {
            talk.dispatcher.set_in_service(&"west".into(), false).unwrap();
        } else {
            talk.report(0, |status| status.load = Load::Shelf);
        }
        talk.submit([task("t", "e", "c")]);
        talk.pass(0, told_by);
        assert!(talk.status("t").reason.starts_with(&format!(r#"AGV "west" {words} "c""#)));
        talk.pass(told_by, 60);
        assert!(talk.heard.commands.is_empty());
        talk.report(0, |status| status.location = Some("b".into()));
        talk.go_to(61);
        assert_eq!(talk.command(1).task_id, "t");
    }
}

#[test]
fn an_agv_that_never_arrives_does_not_keep_a_port_for_ever() {
    let mut talk = with_ports();
    talk.submit([pinned("west", task("w", "a", "c"))]);
    talk.begin(0);
    talk.act(0, Activity::ToDropoff);
    talk.report(1, |status| status.location = Some("c".into()));
    talk.go_to(20);
    talk.submit([pinned("east", task("e", "c", "e"))]);
    (21..=60).for_each(|second| talk.go_to(second));
    // West is expected later from 40 s on. East needs 9 s at the port, and may take 2 s of those from west.
    assert_eq!(talk.command(1).start, at(47));
}

#[test]
fn a_start_that_is_a_second_late_keeps_its_turn_before_an_order_under_way() {
    // East unloads from 25 s to 30 s. West would just have made room by then, if it left at 1 s.
    for (start, finish) in [(2, 22), (4, 39)] {
        let mut talk = with_ports();
        talk.report(0, |status| status.location = Some("b".into()));
        talk.submit([pinned("east", task("e", "e", "c"))]);
        talk.begin(1);
        talk.act(1, Activity::Loading);
        talk.go_to(start);
        assert_eq!(talk.submit([pinned("west", task("w", "b", "c"))]).finish, Some(at(finish)));
    }
}
