//! Locations that hold one named shelf each. The shelf `s` stands at `b`, and `r` at `d`.

use super::*;

fn with_slots() -> Talk {
    Talk::on(&(SITE.replace("{s: b}", "{s: b, r: d}") + "shelf_slots: 1"), &BOTH)
}

fn moving(id: &str, shelf: &str, dropoff: &str) -> Task {
    Task { shelf: Some(shelf.into()), ..shelf_move(id, dropoff) }
}

/// Has each AGV deliver what it is sent for, until nothing more starts. Gives the tasks in that order.
fn deliver_all(talk: &mut Talk) -> Vec<String> {
    let mut delivered = Vec::new();
    let busy = |talk: &Talk| talk.dispatcher.view().unwrap().agvs().iter().position(|agv| agv.has_order);
    while let Some(agv) = busy(talk) {
        delivered.push(talk.deliver(agv).to_string());
    }
    delivered
}

#[test]
fn a_task_says_that_no_move_clears_its_dropoff_and_goes_on_when_one_comes() {
    let mut talk = with_slots();
    let answer = talk.submit([moving("in", "s", "d")]);
    assert_eq!(answer.reason, r#""d" has no free slot, and no move is planned that clears it of "r""#);
    assert_eq!((answer.state, answer.finish), (TaskState::Accepted, None));

    talk.submit([pinned("east", moving("out", "r", "e"))]);
    let news = talk.heard.statuses.iter().rfind(|status| status.task_id == "in").unwrap();
    // The first move ends after 30 s, and the second takes 40 s.
    assert_eq!((news.state, news.reason.as_str(), news.finish), (TaskState::Accepted, "", Some(at(70))));
    assert_eq!(deliver_all(&mut talk), ["out", "in"]);
    talk.submit([task("unnamed", "b", "d")]);
    assert_eq!(deliver_all(&mut talk), ["unnamed"]);
}

#[test]
fn shelves_that_must_swap_are_named_and_the_advice_works() {
    let mut talk = with_slots();
    talk.submit([moving("there", "s", "d"), moving("back", "r", "b"), after(task("last", "a", "b"), "back")]);
    for id in ["there", "back"] {
        let reason = talk.status(id).reason;
        assert!(
            reason.starts_with(r#"the shelves "s", "r" must swap places, by the tasks "there", "back""#),
            "{reason}"
        );
    }
    assert_eq!(talk.status("last").reason, r#"it waits for "back", which is held up for lack of a free slot"#);
    talk.request(Action::Update, [moving("there", "s", "c")]);
    talk.submit([after(moving("on", "s", "d"), "last")]);
    assert_eq!(deliver_all(&mut talk), ["there", "back", "last", "on"]);
}

#[test]
fn a_wait_for_a_slot_forms_no_cycle_with_after() {
    let mut talk = with_slots();
    talk.submit([moving("in", "s", "d"), after(moving("out", "r", "e"), "in")]);
    assert!(talk.status("in").reason.contains(r#""out", which would clear it, has to wait for this task"#));
    talk.request(Action::Update, [moving("out", "r", "e")]);
    assert_eq!(deliver_all(&mut talk), ["out", "in"]);
}

#[test]
fn of_two_tasks_for_one_free_slot_the_one_that_is_due_first_gets_it() {
    let mut talk = with_slots();
    talk.submit([due(moving("later", "s", "c"), 900), due(moving("sooner", "r", "c"), 500)]);
    assert_eq!(deliver_all(&mut talk), ["sooner"]);
    assert!(talk.status("later").reason.ends_with(r#"clears it of "r""#));
}

#[test]
fn a_stale_plan_starts_no_task_whose_slot_was_taken_meanwhile() {
    let mut talk = with_slots();
    talk.dispatcher.set_paused(true);
    talk.submit([moving("in", "s", "c")]);
    let found_there = Task { pickup: Some("c".into()), ..moving("out", "new", "a") };
    talk.send(submission([found_there]));
    talk.dispatcher.set_paused(false);
    talk.tick();
    assert_eq!(talk.heard.commands, []);
}

#[test]
fn a_shelf_under_way_keeps_each_slot_at_which_it_may_end_up() {
    let mut talk = with_slots();
    talk.submit([pinned("west", moving("m", "s", "c"))]);
    talk.accept(0);
    let redirect = |talk: &mut Talk, dropoff| talk.request(Action::Update, [pinned("west", moving("m", "s", dropoff))]);
    assert_rejected(redirect(&mut talk, "d"), Rejection::NoFreeSlot("d".into()));
    assert!(redirect(&mut talk, "a").change_pending);
    talk.submit([pinned("east", moving("other", "r", "a"))]);
    for dropoff in ["a", "b", "c"] {
        talk.request(Action::Update, [pinned("east", moving("other", "r", dropoff))]);
        assert_eq!(talk.status("other").state, TaskState::Accepted, "{dropoff}");
    }
    talk.echo(0, Outcome::Accepted);
    assert_eq!(talk.command(1).dropoff, "c");
}

#[test]
fn a_cancelled_move_clears_nothing() {
    let mut talk = with_slots();
    talk.submit([pinned("east", moving("out", "r", "e")), moving("in", "s", "d")]);
    talk.accept(1);
    talk.request(Action::Cancel, [named("out")]);
    talk.carry_out_abort(1);
    assert_eq!((talk.status("out").state, talk.status("in").state), (TaskState::Cancelled, TaskState::Accepted));
    assert!(talk.heard.statuses.last().unwrap().reason.ends_with(r#"clears it of "r""#));
}

#[test]
fn a_move_that_is_sent_back_stays_ahead_of_a_more_urgent_later_move_of_its_shelf() {
    let mut talk = with_slots();
    talk.submit([due(moving("first", "s", "c"), 900)]);
    talk.begin(0);
    talk.submit([due(moving("second", "s", "a"), 100)]);
    talk.report(0, |status| (status.activity, status.task_id) = (Activity::Error, None));
    talk.send_back("first", Some("b")).unwrap();
    assert_eq!(deliver_all(&mut talk), ["first", "second"]);
}
