//! Chargers that do not work, and stops that are cancelled.

use super::*;

/// `west` has been sent to the charger `b` before a task, and reports from there that it charges at `level`.
fn charging(chargers: &str, level: f64, echoes: bool) -> Talk {
    let mut talk = Talk::on(&format!("{SITE}chargers: {chargers}\nbattery: {{runtime: 1000, charge_time: 100}}"), &[]);
    talk.agvs = vec![AgvStatus { battery: Some(0.12), ..idle("west", "a") }];
    talk.submit([task("t", "a", "b")]);
    talk.go_to(0);
    talk.begin_as(0, echoes);
    assert_eq!((talk.command(0).kind, &*talk.command(0).dropoff), (CommandKind::Charge, "b"));
    charge_at_b(&mut talk, level);
    talk
}

fn charge_at_b(talk: &mut Talk, level: f64) {
    talk.agvs[0].location = Some("b".into());
    talk.agvs[0].battery = Some(level);
    talk.act(0, Activity::Charging);
}

fn carry_out_the_abort(talk: &mut Talk) {
    talk.carry_out_abort(0);
    talk.dispatcher.tick(false);
    talk.think();
}

#[test]
fn an_agv_leaves_a_dead_charger_for_another_or_for_work_if_it_is_nearly_full() {
    for (level, kind, place) in [(0.1, CommandKind::Charge, "d"), (0.89, CommandKind::Transport, "a")] {
        let mut talk = charging("[b, d]", level, true);
        talk.pass(0, 120);
        assert_eq!(talk.heard.commands.len(), 1);
        talk.go_to(125);
        assert_eq!(talk.warnings(r#"AGV "west" does not charge at "b", on its stop "charge-"#), 1);
        carry_out_the_abort(&mut talk);
        assert_eq!((talk.command(0).kind, &*talk.command(0).pickup), (kind, place));
    }
}

#[test]
fn a_battery_that_rises_slowly_is_left_to_charge_and_noise_is_no_rise() {
    for (rise, commands) in [(0.005, 1), (0.0, 2)] {
        let mut talk = charging("[b]", 0.1, true);
        for round in 0..=26 {
            talk.agvs[0].battery = Some(0.1 + rise * f64::from(round / 10) + 0.01 * f64::from(round % 2));
            talk.go_to(5 * i64::from(round));
        }
        assert_eq!(talk.heard.commands.len(), commands);
    }
}

#[test]
fn an_agv_with_no_charger_left_is_flagged_and_tries_again_later() {
    let mut talk = charging("[b]", 0.1, true);
    talk.pass(0, 125);
    carry_out_the_abort(&mut talk);
    talk.pass(130, 165);
    assert!(talk.absence("west").contains("no charger") && talk.status("t").reason.contains("no AGV"));
    talk.pass(170, 730);
    assert_eq!(talk.command(0).kind, CommandKind::Charge);
}

#[test]
fn a_simple_agv_on_a_dead_charger_is_flagged_and_the_next_does_not_wait_for_it() {
    let mut talk = charging("[b, e]", 0.1, false);
    talk.pass(0, 125);
    assert!(talk.absence("west").contains("does not charge") && talk.heard.commands.len() == 1);
    talk.agvs.push(AgvStatus { battery: Some(0.11), ..idle("east", "b") });
    talk.pass(130, 135);
    assert_eq!((talk.command(1).kind, &*talk.command(1).dropoff), (CommandKind::Charge, "e"));
}

#[test]
fn an_agv_that_charges_by_itself_and_gets_no_fuller_goes_to_work() {
    let mut talk = Talk::on(&format!("{SITE}chargers: [a]\nbattery: {{charge_time: 100}}"), &[]);
    talk.agvs = vec![AgvStatus { activity: Activity::Charging, battery: Some(0.89), ..idle("west", "a") }];
    talk.submit([task("t", "a", "b")]);
    talk.pass(0, 120);
    assert!(talk.heard.commands.is_empty());
    talk.go_to(125);
    assert_eq!(talk.command(0).task_id, "t");
}

#[test]
fn a_cancel_of_its_name_ends_a_stop() {
    let mut talk = charging("[b, d]", 0.11, true);
    let stop = named(&talk.command(0).task_id);
    assert!(talk.request(Action::Cancel, [stop.clone()]).change_pending);
    carry_out_the_abort(&mut talk);
    assert!(talk.heard.statuses.iter().any(|status| status.task_id == stop.id && status.state == TaskState::Cancelled));
    assert_eq!(
        (talk.command(0).dropoff, talk.request(Action::Cancel, [stop]).state),
        ("d".into(), TaskState::Cancelled)
    );
}

#[test]
fn the_stop_of_a_simple_agv_can_be_cancelled_once_it_has_stalled() {
    let mut talk = charging("[b]", 0.1, false);
    let stop = named(&talk.command(0).task_id);
    assert_rejected(talk.request(Action::Cancel, [stop.clone()]), Rejection::AgvTakesNoChanges("west".into()));
    talk.pass(0, 125);
    assert_eq!(talk.request(Action::Cancel, [stop]).state, TaskState::Cancelled);
    assert_eq!((talk.queue(0).len(), talk.heard.commands.len()), (0, 1));
}

#[test]
fn a_stop_that_is_called_done_with_no_charge_gained_is_not_repeated_at_that_charger() {
    let mut talk = charging("[b, d]", 0.11, false);
    talk.deliver(0);
    assert_eq!((talk.warnings("does not charge"), talk.command(0).dropoff), (1, "d".into()));
}

#[test]
fn an_agv_whose_battery_tops_out_below_what_its_task_needs_is_flagged() {
    let mut talk = Talk::on(&format!("{SITE}chargers: [a]\nbattery: {{runtime: 115, charge_time: 100}}"), &[]);
    talk.agvs = vec![AgvStatus { battery: Some(0.86), ..idle("west", "a") }];
    talk.submit([task("t", "a", "e")]);
    talk.go_to(0);
    talk.begin(0);
    talk.agvs[0].activity = Activity::Charging;
    talk.echo(0, Outcome::Accepted);
    talk.pass(0, 125);
    carry_out_the_abort(&mut talk);
    assert!(talk.absence("west").contains("no charger"));
}

#[test]
fn nobody_waits_for_ever_behind_an_agv_that_charges_by_itself_and_tells_no_level() {
    let mut talk = Talk::on(&format!("{SITE}chargers: [b]\nbattery: {{runtime: 1000, charge_time: 100}}"), &[]);
    talk.agvs = vec![
        AgvStatus { activity: Activity::Charging, ..idle("east", "b") },
        AgvStatus { battery: Some(0.12), ..idle("west", "a") },
    ];
    talk.submit([task("t", "a", "b")]);
    talk.pass(0, 270);
    assert!(talk.absence("west").contains("no charger") && talk.status("t").reason.contains("no AGV"));
}

#[test]
fn no_agv_is_sent_onto_a_charger_from_which_one_that_is_out_of_service_still_reports() {
    let mut talk = Talk::on(&format!("{SITE}chargers: [b]"), &[("west", "a"), ("east", "b")]);
    talk.dispatcher.set_in_service(&"east".into(), false).unwrap();
    talk.report(0, |status| status.battery = Some(0.1));
    talk.submit([task("t", "a", "e")]);
    talk.pass(0, 10);
    assert!(talk.heard.commands.is_empty() && talk.absence("west").contains("no charger"));
    talk.agvs.pop();
    talk.pass(15, 25);
    assert_eq!((talk.command(0).kind, &*talk.command(0).dropoff), (CommandKind::Charge, "b"));
}

#[test]
fn a_charging_stop_is_ended_for_a_task_that_it_would_make_late_and_for_no_other() {
    // It is charged at 40 s, and the new task takes 20 s.
    for (earliest, latest, echoes, aborted_at) in
        [(0, 30, true, Some(0)), (35, 45, true, Some(15)), (0, 200, true, None), (0, 30, false, None)]
    {
        let mut talk = charging("[b]", 0.5, echoes);
        talk.submit([opening(due(task("call", "b", "c"), latest), earliest)]);
        assert_eq!(talk.status("call").late, !echoes);
        talk.pass(0, 30);
        let abort = talk.heard.commands.iter().find(|command| command.kind == CommandKind::Abort);
        assert_eq!(abort.map(|abort| abort.start), aborted_at.map(at), "{earliest} to {latest}");
        if aborted_at.is_some() {
            carry_out_the_abort(&mut talk);
            assert_eq!(talk.command(0).task_id, "call");
        }
    }
}

#[test]
fn a_finish_stands_still_between_the_steps_of_a_battery_level_and_moves_once_a_step_fails_to_come() {
    let mut talk = charging("[b]", 0.5, false);
    talk.submit([due(task("call", "b", "c"), 200)]);
    let mut finish_at = |seconds, level| {
        talk.go_to(seconds);
        talk.report(0, |status| status.battery = Some(level));
        talk.status("call").finish.unwrap()
    };
    let finishes =
        [(5, 0.55), (7, 0.55), (9, 0.55), (10, 0.6), (14, 0.6), (18, 0.6)].map(|(now, level)| finish_at(now, level));
    assert_eq!(finishes, [60, 60, 60, 60, 60, 63].map(at));
}

#[test]
fn an_agv_that_left_its_charger_in_vain_is_not_called_away_again() {
    let mut talk = charging("[b]", 0.3, true);
    talk.submit([due(task("call", "b", "c"), 30)]);
    // Off the charger, the battery reads lower.
    talk.agvs[0].battery = Some(0.11);
    carry_out_the_abort(&mut talk);
    assert_eq!(talk.command(0).kind, CommandKind::Charge);
    talk.accept(0);
    charge_at_b(&mut talk, 0.3);
    talk.pass(0, 30);
    assert_eq!(talk.heard.commands.iter().filter(|command| command.kind == CommandKind::Abort).count(), 1);
}

#[test]
fn an_agv_does_not_leave_its_charger_for_a_task_that_a_late_one_outranks() {
    let mut first_tasks = Vec::new();
    for level in [0.35, 0.4, 0.45, 0.5, 0.6, 0.7] {
        let mut talk = Talk::on(&format!("{SITE}chargers: [b]\nbattery: {{runtime: 200, charge_time: 1000}}"), &[]);
        talk.appear(AgvStatus { battery: Some(0.55), ..idle("west", "a") }, 0);
        // After this quick trip, plans count on less charge than a start asks for.
        talk.submit([task("quick", "a", "e")]);
        talk.accept(0);
        talk.pass(0, 25);
        talk.agvs[0].battery = Some(0.35);
        talk.deliver(0);
        talk.accept(0);
        charge_at_b(&mut talk, level);
        talk.submit([Task { priority: 1, ..due(task("urgent", "a", "e"), 25) }, due(task("near", "b", "a"), 45)]);
        talk.pass(25, 30);
        if talk.command(0).kind == CommandKind::Abort {
            carry_out_the_abort(&mut talk);
            first_tasks.push(talk.command(0).task_id);
        }
    }
    first_tasks.dedup();
    assert_eq!(first_tasks, ["urgent"]);
}
