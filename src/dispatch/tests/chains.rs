//! Tasks that wait for each other in long rows.

use rand::{RngExt, SeedableRng};

use super::*;

fn waiting_for(number: usize, firsts: &[usize]) -> Task {
    Task {
        after: firsts.iter().map(|first| format!("t{first}").into()).collect(),
        ..task(&format!("t{number}"), "a", "b")
    }
}

#[test]
fn an_update_is_refused_exactly_if_it_would_close_a_cycle() {
    const TASKS: usize = 12;
    let mut random = rand::rngs::StdRng::seed_from_u64(0);
    let mut talk = Talk::with(&[]);
    talk.submit((0..TASKS).map(|number| waiting_for(number, &[])));
    let mut firsts = vec![Vec::new(); TASKS];
    let mut refused = 0;
    for _ in 0..600 {
        let number = random.random_range(0..TASKS);
        let wanted: Vec<usize> = (0..TASKS).filter(|&other| other != number && random.random_bool(0.15)).collect();
        let mut reached = wanted.clone();
        for _ in 0..TASKS {
            reached =
                (0..TASKS).filter(|key| reached.iter().any(|&at| at == *key || firsts[at].contains(key))).collect();
        }
        let answer = talk.request(Action::Update, [waiting_for(number, &wanted)]);
        if reached.contains(&number) {
            assert_rejected(answer, Rejection::CycleByUpdate);
            refused += 1;
        } else {
            assert_eq!(answer.state, TaskState::Accepted);
            firsts[number] = wanted;
        }
    }
    assert!((100..500).contains(&refused), "{refused}");
}

#[test]
fn a_cycle_is_found_through_the_moves_of_a_shelf() {
    let mut talk = Talk::with(&[]);
    talk.submit((0..6).map(|number| shelf_move(&format!("m{number}"), ["c", "d"][number % 2])));
    talk.submit([after(task("last", "a", "b"), "m5")]);
    assert_rejected(talk.request(Action::Update, [after(shelf_move("m1", "d"), "last")]), Rejection::CycleByUpdate);
}

#[test]
fn the_moves_of_a_shelf_that_follow_a_rejected_one_are_rejected_with_it() {
    let from = |pickup: &str, task| Task { pickup: Some(pickup.into()), ..task };
    let misnamed = Task { shelf: Some("S".into()), ..shelf_move("first", "c") };
    for (first, second) in [
        (shelf_move("first", "cc"), from("c", shelf_move("second", "d"))),
        (shelf_move("first", "cc"), shelf_move("second", "d")),
        (misnamed, from("c", shelf_move("second", "d"))),
    ] {
        let mut talk = Talk::with(&WEST);
        talk.submit([first, second, shelf_move("third", "e"), task("other", "c", "a")]);
        for (id, first) in [("second", "first"), ("third", "")] {
            let answer = talk.heard.statuses.iter().find(|status| status.task_id == id).unwrap();
            assert_eq!((answer.state, answer.try_again), (TaskState::Rejected, false));
            assert!(answer.reason.contains(first) && answer.reason.contains("was to move the shelf first"));
        }
        assert_eq!(talk.command(0).task_id, "other");
    }
}
