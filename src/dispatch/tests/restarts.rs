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
fn a_command_is_repeated_to_a_robot_with_no_boot_id_only_after_a_short_absence_of_the_node() {
    for (back_at, is_repeated) in [(4, true), (20, false)] {
        let mut talk = Talk::with(&WEST);
        talk.submit([task("t", "a", "b")]);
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
