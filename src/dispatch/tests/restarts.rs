//! What a restarted node must still know of its AGVs.

use super::*;

impl Talk {
    /// The node comes back with only what it has stored. The AGVs have not reported to it yet.
    fn restart(&mut self) {
        let dispatcher = &self.dispatcher;
        let (header, tasks, agvs) = self.stored.clone();
        let agvs = agvs.into_iter().filter_map(|(id, record)| Some((id, record?))).collect();
        let saved = Saved { header, tasks: tasks.into_values().flatten().collect(), agvs, ..Saved::default() };
        self.dispatcher =
            Dispatcher::restore(dispatcher.warehouse().clone(), dispatcher.config().clone(), saved).unwrap();
        self.heard = Output::default();
    }
}

#[test]
fn an_agv_that_fell_silent_on_a_dock_keeps_it_after_a_restart() {
    let mut talk = Talk::on(&format!("{SITE}location_capacity: 1"), &[("east", "e"), ("west", "c")]);
    talk.agvs.pop();
    talk.go_to(10);
    talk.restart();
    talk.go_to(11);
    talk.submit([task("t", "e", "c")]);
    talk.pass(11, 60);
    assert!(
        talk.heard.commands.is_empty() && talk.status("t").reason.contains(r#""west" is in trouble and blocks "c""#)
    );
    talk.dispatcher.set_in_service(&"west".into(), false).unwrap();
    talk.think();
    assert_eq!(talk.command(0).task_id, "t");
}

#[test]
fn an_unlisted_agv_that_fell_silent_on_its_way_to_a_charger_keeps_it_after_a_restart() {
    let mut talk = Talk::on(&format!("{SITE}chargers: [b]\nbattery: {{runtime: 1000, charge_time: 100}}"), &[]);
    let low = |id| AgvStatus { battery: Some(0.12), ..idle(id, "a") };
    talk.agvs = vec![low("guest")];
    talk.submit([task("t", "a", "b")]);
    talk.go_to(0);
    talk.begin(0);
    assert_eq!(talk.command(0).kind, CommandKind::Charge);
    talk.restart();
    talk.agvs = vec![low("west")];
    talk.pass(5, 100);
    assert_eq!(talk.heard.commands, []);
    talk.dispatcher.set_in_service(&"guest".into(), false).unwrap();
    talk.go_to(101);
    assert_eq!((talk.command(0).kind, &*talk.command(0).dropoff), (CommandKind::Charge, "b"));
}

#[test]
fn a_command_is_repeated_to_a_robot_with_no_boot_id_only_after_a_short_absence_of_the_node() {
    for (back_at, is_repeated) in [(4, true), (20, false)] {
        let mut talk = Talk::with_task(&WEST);
        talk.restart();
        talk.go_to(back_at);
        assert_eq!((!talk.heard.commands.is_empty(), talk.status("t").needs_operator), (is_repeated, !is_repeated));
    }
}

#[test]
fn an_agv_at_a_location_that_was_renamed_gets_work_after_a_restart() {
    let mut talk = Talk::with(&WEST);
    talk.restart();
    talk.agvs[0].location = Some("old name".into());
    talk.go_to(1);
    talk.submit([task("t", "a", "b")]);
    assert_eq!(talk.command(0).task_id, "t");
}

#[test]
fn a_delayed_status_of_an_earlier_boot_is_ignored_after_a_restart() {
    for boots_heard in [&[1, 2][..], &[1]] {
        let mut talk = Talk::with(&WEST);
        boots_heard.iter().for_each(|&boot| talk.report(0, |status| *status = of_boot(boot, "e")));
        talk.restart();
        talk.agvs = vec![of_boot(2, "a"), of_boot(1, "e")];
        talk.go_to(1);
        talk.submit([task("t", "a", "b")]);
        assert_eq!((talk.command(0).boot_id, talk.status("t").finish), (BootId::from_number(2), Some(at(21))));
    }
}

#[test]
fn a_boot_that_was_never_heard_ends_an_order_only_once_it_cannot_be_an_earlier_one() {
    for has_node_restarted in [false, true] {
        let mut talk = Talk::with(&WEST);
        talk.report(0, |status| *status = of_boot(2, "a"));
        talk.submit([task("t", "a", "b")]);
        talk.begin(0);
        if has_node_restarted {
            talk.restart();
        }
        talk.agvs.insert(0, of_boot(1, "a"));
        talk.go_to(4);
        assert!(!talk.status("t").needs_operator);
        talk.agvs = vec![of_boot(3, "a")];
        talk.go_to(10);
        assert!(talk.status("t").needs_operator && talk.status("t").reason.contains("has restarted"));
    }
}
