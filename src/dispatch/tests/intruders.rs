//! Two AGVs on one task.

use super::*;

const EAST: usize = 0;
const RETURNED: usize = 1;

/// `west` fell silent with a task, which an operator gave to `east`. Now `west` is back, and reports `activity`.
/// `echoes` is for `east` and `west`.
fn both_on_one_task(activity: Activity, echoes: [bool; 2]) -> Talk {
    let mut talk = Talk::with_task(&[("east", "e"), ("west", "a")]);
    talk.begin_as(RETURNED, echoes[RETURNED]);
    let status = talk.fall_silent(RETURNED);
    talk.send_back("t", None).unwrap();
    talk.begin_as(EAST, echoes[EAST]);
    talk.appear(AgvStatus { activity, ..status }, 11);
    talk
}

fn aborted(talk: &Talk) -> Vec<usize> {
    (0..talk.agvs.len()).filter(|&agv| talk.command(agv).kind == CommandKind::Abort).collect()
}

#[test]
fn one_is_aborted_and_the_one_with_the_shelf_or_with_no_way_to_stop_delivers() {
    for (activity, echoes, loser) in [
        (Activity::ToPickup, [true, true], RETURNED),
        (Activity::ToPickup, [false, true], RETURNED),
        (Activity::ToPickup, [true, false], EAST),
        (Activity::ToDropoff, [true, true], EAST),
    ] {
        let mut talk = both_on_one_task(activity, echoes);
        let status = talk.status("t");
        assert_eq!((aborted(&talk), status.agv_id.as_ref()), (vec![loser], Some(&talk.agvs[1 - loser].agv_id)));
        assert!(status.needs_operator && status.reason.contains(&*talk.agvs[loser].agv_id), "{status:?}");
        talk.carry_out_abort(loser);
        assert!(!talk.status("t").needs_operator && talk.absence(&talk.agvs[loser].agv_id).is_empty());
        talk.deliver(1 - loser);
        assert_eq!(talk.status("t").state, TaskState::Delivered);
    }
}

#[test]
fn one_that_comes_back_paused_is_aborted_when_it_drives_on_however_long_it_has_stood() {
    let mut talk = both_on_one_task(Activity::Paused, [true, true]);
    talk.pass(12, 20);
    assert!(aborted(&talk).is_empty());
    talk.act(RETURNED, Activity::ToPickup);
    assert_eq!(aborted(&talk), [RETURNED]);
}

#[test]
fn agvs_that_take_no_abort_are_flagged() {
    let talk = both_on_one_task(Activity::ToPickup, [false, false]);
    assert!(aborted(&talk).is_empty() && talk.status("t").needs_operator);
    assert!(talk.absence("west").contains("stop it by hand"));
}

#[test]
fn a_cancel_stops_both_also_in_a_dispute() {
    for is_disputed in [false, true] {
        let mut talk = both_on_one_task(Activity::ToPickup, [true, true]);
        let first_abort = talk.command(RETURNED).id;
        talk.echo(RETURNED, Outcome::Refused);
        if is_disputed {
            talk.act(RETURNED, Activity::ToDropoff);
        }
        assert!(talk.request(Action::Cancel, [named("t")]).change_pending);
        assert!(aborted(&talk) == [EAST, RETURNED] && talk.command(RETURNED).id > first_abort);
        [RETURNED, EAST].into_iter().for_each(|agv| talk.carry_out_abort(agv));
        assert_eq!(talk.status("t").needs_operator, is_disputed);
        if is_disputed {
            talk.settle("t", Verdict::Cancelled, Some("a")).unwrap();
        }
        assert_eq!(talk.status("t").state, TaskState::Cancelled);
    }
}

#[test]
fn an_agv_that_comes_back_with_a_task_that_has_ended_is_aborted() {
    let mut talk = Talk::with(&WEST);
    talk.submit([shelf_move("t", "c")]);
    talk.accept(0);
    let status = talk.fall_silent(0);
    talk.settle("t", Verdict::Cancelled, None).unwrap();
    talk.appear(AgvStatus { activity: Activity::ToDropoff, ..status }, 11);
    assert_eq!(aborted(&talk), [0]);

    talk.appear(idle("east", "e"), 12);
    assert!(talk.submit([pinned("east", shelf_move("next", "d"))]).needs_operator, "its shelf is on the way back");
    talk.carry_out_abort(0);
    assert_eq!(talk.command(1).task_id, "next");
}

#[test]
fn the_task_of_a_stuck_agv_can_be_given_to_another() {
    for echoes in [false, true] {
        let mut talk = Talk::with_task(&BOTH);
        talk.begin_as(0, echoes);
        talk.act(0, Activity::ToDropoff);
        talk.pass(0, 155);
        talk.send_back("t", Some("c")).unwrap();
        talk.begin(1);
        talk.pass(160, 170);
        assert_eq!((aborted(&talk).len(), talk.command(1).pickup), (usize::from(echoes), "c".into()));
        assert!(!talk.status("t").needs_operator);
    }
}

#[test]
fn a_disputed_task_is_delivered_where_the_operator_says() {
    let mut talk = Talk::at_work(&WEST);
    let status = talk.fall_silent(0);
    talk.send_back("t", None).unwrap();
    talk.request(Action::Update, [task("t", "a", "c")]);
    talk.appear(status, 11);
    talk.settle("t", Verdict::Delivered, Some("b")).unwrap();
    assert_eq!(talk.status("t").shelf_location.unwrap(), "b");
}

#[test]
fn a_shelf_that_an_agv_sets_down_elsewhere_than_was_settled_is_not_fetched_until_somebody_has_looked() {
    let mut talk = Talk::with(&WEST);
    talk.submit([shelf_move("t", "c")]);
    talk.begin(0);
    let status = talk.fall_silent(0);
    talk.settle("t", Verdict::Cancelled, None).unwrap();
    talk.agvs.push(status);
    talk.deliver(0);
    let answer = talk.submit([shelf_move("next", "e")]);
    assert!(answer.needs_operator && answer.reason.contains("call set_shelf"), "{answer:?}");
    assert_eq!(talk.command(0).task_id, "t");
    talk.dispatcher.set_shelf(&"s".into(), Some("c")).unwrap();
    talk.think();
    assert_eq!((&*talk.command(0).task_id, &*talk.command(0).pickup), ("next", "c"));
}
