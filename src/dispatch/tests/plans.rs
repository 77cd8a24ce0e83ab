//! How plans follow the fleet, and stay calm.

use super::*;

#[test]
fn a_search_that_began_earlier_cannot_move_a_started_task() {
    let mut talk = Talk::with(&BOTH);
    talk.submit([opening(task("t", "a", "b"), 30)]);
    talk.configure(|_| {});
    talk.dispatcher.poll_search().unwrap();
    talk.go_to(10);
    talk.dispatcher.handle_search_result(&search::Solution::of_routes(vec![vec![], vec![0]]));
    talk.think();
    assert_eq!((talk.queue(0), talk.queue(1), talk.status("t").agv_id), (vec!["t"], vec![], Some("west".into())));
}

#[test]
fn the_search_rests_when_nothing_changes() {
    let mut talk = Talk::with(&BOTH);
    talk.submit([opening(task("t", "a", "b"), 500)]);
    let told = talk.heard.assignments.len();
    talk.dispatcher.set_time(at(1));
    talk.dispatcher.replan();
    assert!(!talk.dispatcher.wants_search());
    talk.go_to(2);
    assert_eq!(talk.heard.assignments.len(), told);
}

#[test]
fn an_assignment_is_published_again_only_when_its_times_move_by_a_second() {
    let mut talk = Talk::with(&WEST);
    talk.dispatcher.set_paused(true);
    talk.submit([task("t", "a", "b")]);
    let told = talk.heard.assignments.len();
    for (millis, news) in [(999, 0), (1_000, 1)] {
        talk.dispatcher.set_time(at(0) + Millis(millis));
        talk.think();
        assert_eq!(talk.heard.assignments.len(), told + news);
    }
}

#[test]
fn an_assignment_never_shows_a_delivery_before_its_window_however_little_that_has_moved() {
    let mut talk = Talk::with(&WEST);
    let from = |earliest| Task { earliest: Some(earliest), ..task("t", "a", "b") };
    talk.submit([from(at(100))]);
    talk.request(Action::Update, [from(at(100) + Millis(10))]);
    let shown = talk.heard.assignments.last().unwrap().orders.iter().next().unwrap();
    assert_eq!(shown.finish, at(100) + Millis(10));
}

#[test]
fn a_next_task_changes_only_for_a_real_gain() {
    for (switch_gain, owner) in [(100, 0), (5, 1)] {
        let mut talk = Talk::with(&WEST);
        talk.configure(|config| config.switch_gain = Millis::from_whole_seconds(switch_gain));
        talk.dispatcher.set_paused(true);
        talk.submit([due(task("t", "d", "c"), 500)]);
        talk.appear(idle("east", "e"), 1);
        assert_eq!(talk.queue(owner), ["t"], "east would gain 20 s");
    }
}

#[test]
fn a_slow_fleet_is_learnt() {
    let mut talk = Talk::with(&WEST);
    let mut now = 0;
    for (number, [from, to]) in [["a", "e"], ["e", "a"]].into_iter().cycle().take(6).enumerate() {
        talk.submit([task(&format!("t{number}"), from, to)]);
        talk.begin(0);
        now += 10 + 52;
        talk.go_to(now);
        talk.deliver(0);
    }
    assert_eq!(talk.submit([task("next", "a", "e")]).finish, Some(at(now + 62)));
}

#[test]
fn a_group_is_announced_late_as_soon_as_an_agv_falls_behind() {
    let mut talk = Talk::with(&WEST);
    let grouped = |task| Task { group: Some("truck".into()), ..due(task, 100) };
    assert!(!talk.submit([grouped(task("t1", "a", "c")), grouped(task("t2", "c", "e"))]).late);
    talk.begin(0);
    talk.go_to(40);
    assert!(!talk.heard.statuses.iter().any(|status| status.late));
    talk.go_to(41);
    assert_eq!(talk.heard.statuses.iter().filter(|status| status.late && status.stamp == at(41)).count(), 2);
}

#[test]
fn a_task_with_no_deadline_does_not_starve() {
    let mut talk = Talk::with(&WEST);
    talk.configure(|config| config.patience = Millis::from_whole_seconds(100));
    talk.submit([task("humble", "e", "d"), due(task("urgent0", "a", "a"), 0), due(task("urgent1", "a", "a"), 0)]);
    let served_at = (2..30).find(|&number| {
        talk.submit([due(task(&format!("urgent{number}"), "a", "a"), 0)]);
        talk.go_to(10 * number - 5);
        talk.begin(0);
        talk.go_to(10 * number);
        talk.deliver(0) == "humble"
    });
    assert!(served_at.is_some_and(|number| (10..15).contains(&number)), "{served_at:?}");
}

#[test]
fn a_quote_names_what_would_turn_late_and_changes_nothing() {
    let mut talk = Talk::with(&WEST);
    talk.dispatcher.set_paused(true);
    talk.submit([due(task("old", "a", "b"), 25)]);
    let tasks = [Task { priority: 1, ..due(task("new", "c", "d"), 45) }, task("bad", "x", "a")];
    let quote = talk.dispatcher.begin_quote(&submission(tasks)).map(Trial::run).unwrap();
    assert_eq!(
        (quote.tasks[0].finish, quote.tasks[1].state, quote.turning_late),
        (Some(at(40)), TaskState::Rejected, vec!["old".into()])
    );
    assert!(talk.dispatcher.view().is_some() && talk.task("new").is_none() && !talk.status("old").late);
}

#[test]
fn the_one_urgent_task_of_a_group_goes_next_if_there_is_time_to_spare() {
    for has_deadline in [true, false] {
        let mut talk = Talk::with(&WEST);
        let trips = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")];
        talk.submit((0..).zip(trips).map(|(number, (pickup, dropoff))| Task {
            group: Some("truck".into()),
            priority: if number == 3 { 100 } else { 0 },
            latest: has_deadline.then_some(at(2_000)),
            ..task(&format!("t{number}"), pickup, dropoff)
        }));
        assert_eq!(talk.command(0).task_id, "t3");
    }
}

#[test]
fn a_wave_of_tasks_waits_for_the_search_but_no_longer_than_a_second() {
    let ids: Vec<String> = (0..12).map(|number| format!("agv{number}")).collect();
    let agvs: Vec<(&str, &str)> = ids.iter().map(|id| (id.as_str(), "a")).collect();
    let mut talk = Talk::with(&agvs);
    let wave = (0..30).map(|number| task(&format!("t{number}"), "b", "c"));
    let tasks = wave.chain([Task { priority: 1, ..task("urgent", "a", "b") }]);
    talk.send(submission(tasks));
    talk.dispatcher.replan();
    let never_returns = talk.dispatcher.poll_search();
    talk.tick();
    let started: Vec<&str> = talk.heard.commands.iter().map(|command| &*command.task_id).collect();
    assert_eq!((started, never_returns.is_some()), (vec!["urgent"], true));
    assert_eq!(talk.dispatcher.time_to_next_start(), Some(Millis::SECOND));
    talk.go_to(1);
    assert_eq!(talk.dispatcher.view().unwrap().summary().busy_agvs, 12);
}
