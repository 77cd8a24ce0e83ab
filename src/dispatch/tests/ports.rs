//! Locations that serve one AGV at a time.

use super::*;

fn with_ports() -> Talk {
    Talk::on(&format!("{SITE}location_capacity: 1\nchangeover_time: 4"), &BOTH)
}

/// On a free floor, both would unload at `c` from 25 s to 30 s.
fn two_for_one_port() -> [Task; 2] {
    [due(pinned("west", task("w", "a", "c")), 30), due(pinned("east", task("e", "e", "c")), 500)]
}

#[test]
fn the_second_agv_leaves_so_late_that_it_need_not_queue() {
    for policy in [Policy::Search, Policy::Rule(Rule::FirstCome), Policy::Rule(Rule::Nearest)] {
        let mut talk = with_ports();
        talk.configure(|config| config.policy = policy);
        talk.submit(two_for_one_port());
        talk.begin(0);
        talk.report(0, |status| status.activity = Activity::Loading);
        talk.go_to(5);
        talk.report(0, |status| status.activity = Activity::ToDropoff);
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
    talk.dispatcher.tick(false);
    talk.commit();
    assert_eq!((talk.status("w").state, talk.status("e").state), (TaskState::Started, TaskState::Accepted));
}

#[test]
fn orders_that_have_drifted_into_each_other_end_one_after_the_other() {
    let mut talk = with_ports();
    talk.submit(two_for_one_port());
    talk.begin(0);
    talk.report(0, |status| status.activity = Activity::Loading);
    talk.go_to(5);
    talk.report(0, |status| status.activity = Activity::ToDropoff);
    talk.go_to(9);
    talk.begin(1);
    talk.report(1, |status| status.activity = Activity::Loading);
    talk.go_to(14);
    talk.report(1, |status| status.activity = Activity::ToDropoff);
    talk.go_to(31);
    talk.report(0, |status| status.activity = Activity::Unloading);
    assert_eq!((talk.status("w").finish, talk.status("e").finish), (Some(at(36)), Some(at(45))));
}
