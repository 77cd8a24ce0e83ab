//! Whole conversations with the dispatcher, on a line of five locations that lie 10 s apart.

use super::*;
use crate::input::Scenario;
use crate::model::{Task, limits};
use crate::protocol::{Action, Activity, CommandKind, Load, Outcome, Report, Request, TaskState};
use crate::search::{self, Unwatched};

const SITE: &str = "
matrix:
  locations: [a, b, c, d, e]
  seconds: [[0, 10, 20, 30, 40], [10, 0, 10, 20, 30], [20, 10, 0, 10, 20], [30, 20, 10, 0, 10], [40, 30, 20, 10, 0]]
load_time: 5
unload_time: 5
shelves: {s: b}
agvs: [{id: west, at: a, capabilities: [lift]}, {id: east, at: e}]
";
const START: i64 = 1_000;

struct Talk {
    dispatcher: Dispatcher,
    /// The last status of each robot, which it repeats as time passes.
    reports: Vec<Report>,
    heard: Output,
}

fn at(seconds: i64) -> Millis {
    Millis::from_whole_seconds(START + seconds)
}

fn task(id: &str, pickup: &str, dropoff: &str) -> Task {
    Task { id: id.into(), pickup: pickup.into(), dropoff: dropoff.into(), ..Task::default() }
}

fn due(task: Task, latest: i64) -> Task {
    Task { latest: Some(at(latest)), ..task }
}

fn after(task: Task, first: &str) -> Task {
    Task { after: vec![first.into()], ..task }
}

fn shelf_move(id: &str, dropoff: &str) -> Task {
    Task { shelf: "s".into(), ..task(id, "", dropoff) }
}

impl Talk {
    fn on(site: &str, robots: &[(&str, &str)]) -> Self {
        let config =
            Config { search_rounds: 3, deadline_margin: Millis::ZERO, is_simulated_time: true, ..Config::default() };
        let dispatcher =
            Dispatcher::restore(Scenario::parse(site).unwrap().warehouse, config, Saved::default()).unwrap();
        let report = |&(id, location): &(&str, &str)| Report {
            agv_id: id.into(),
            location: location.into(),
            ..Report::default()
        };
        let mut talk = Self { dispatcher, reports: robots.iter().map(report).collect(), heard: Output::default() };
        talk.go_to(0);
        talk
    }

    fn with(robots: &[(&str, &str)]) -> Self {
        Self::on(SITE, robots)
    }

    fn go_to(&mut self, seconds: i64) {
        self.dispatcher.set_time(at(seconds));
        self.reports.iter().for_each(|report| self.dispatcher.handle_report(report.clone()));
        self.dispatcher.tick();
        self.think();
    }

    fn think(&mut self) {
        self.dispatcher.replan();
        self.dispatcher.tick();
        while let Some(job) = self.dispatcher.poll_search() {
            self.dispatcher
                .handle_search(&search::search(&job.problem, Some(job.start), &job.settings, &Unwatched).solution);
        }
        self.dispatcher.replan();
        let output = self.dispatcher.take_output();
        self.heard.statuses.extend(output.statuses);
        self.heard.commands.extend(output.commands);
        self.heard.assignments.extend(output.assignments);
        self.heard.departed.extend(output.departed);
    }

    /// Gives the first answer.
    fn request(&mut self, action: Action, tasks: impl IntoIterator<Item = Task>) -> TaskStatus {
        let id = format!("request{}", self.heard.statuses.len());
        self.dispatcher.handle_request(Request {
            action,
            tasks: tasks.into_iter().collect(),
            relative: false,
            id: id.clone(),
        });
        self.think();
        self.heard.statuses.iter().find(|status| status.request_id == id).unwrap().clone()
    }

    fn submit(&mut self, tasks: impl IntoIterator<Item = Task>) -> TaskStatus {
        self.request(Action::Submit, tasks)
    }

    fn report(&mut self, robot: usize, change: impl FnOnce(&mut Report)) {
        change(&mut self.reports[robot]);
        self.dispatcher.handle_report(self.reports[robot].clone());
        self.think();
    }

    fn command(&self, robot: usize) -> Command {
        self.heard.commands.iter().rfind(|command| command.agv_id == self.reports[robot].agv_id).unwrap().clone()
    }

    fn begin(&mut self, robot: usize) -> String {
        let id = self.command(robot).task_id;
        self.report(robot, |report| (report.activity, report.task_id) = (Activity::ToPickup, id.clone()));
        id
    }

    fn echo(&mut self, robot: usize, outcome: Outcome) {
        let id = self.command(robot).id;
        self.report(robot, |report| (report.command_id, report.outcome) = (id, outcome));
    }

    fn deliver(&mut self, robot: usize) -> String {
        let Command { task_id, dropoff, .. } = self.command(robot);
        let finished_task_id = task_id.clone();
        self.report(robot, |report| {
            *report = Report {
                activity: Activity::Idle,
                task_id: String::new(),
                finished_task_id,
                location: dropoff,
                ..report.clone()
            }
        });
        task_id
    }

    fn status(&self, id: &str) -> TaskStatus {
        self.dispatcher.task_status(id).unwrap()
    }

    fn queue(&self, robot: usize) -> Vec<String> {
        let last = self.heard.assignments.iter().rfind(|assignment| assignment.agv_id == self.reports[robot].agv_id);
        last.unwrap().tasks.iter().map(|planned| planned.task_id.clone()).collect()
    }
}

const WEST: [(&str, &str); 1] = [("west", "a")];
const BOTH: [(&str, &str); 2] = [("west", "a"), ("east", "e")];

#[test]
fn a_search_that_began_earlier_cannot_move_a_started_task() {
    let mut talk = Talk::with(&BOTH);
    talk.submit([Task { earliest: Some(at(30)), ..task("t", "a", "b") }]);
    talk.dispatcher.stir();
    talk.dispatcher.poll_search().unwrap();
    talk.go_to(10);
    talk.dispatcher.handle_search(&search::Solution { routes: vec![vec![], vec![0]] });
    talk.think();
    assert_eq!((talk.queue(0), talk.queue(1), talk.status("t").agv_id), (vec!["t".into()], vec![], "west".into()));
}

#[test]
fn the_search_rests_when_nothing_changes() {
    let mut talk = Talk::with(&BOTH);
    talk.submit([Task { earliest: Some(at(500)), ..task("t", "a", "b") }]);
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
fn a_next_task_changes_only_for_a_real_gain() {
    for (switch_gain, owner) in [(100, 0), (5, 1)] {
        let mut talk = Talk::with(&WEST);
        talk.dispatcher.config.switch_gain = Millis::from_whole_seconds(switch_gain);
        talk.dispatcher.set_paused(true);
        talk.submit([due(task("t", "d", "c"), 500)]);
        talk.reports.push(Report { agv_id: "east".into(), location: "e".into(), ..Report::default() });
        talk.go_to(1);
        assert_eq!(talk.queue(owner), ["t"], "east would gain 20 s");
    }
}

#[test]
fn a_repeat_is_harmless_and_other_content_is_refused() {
    let mut talk = Talk::with(&WEST);
    talk.submit([task("t", "a", "b")]);
    assert_eq!(talk.submit([task("t", "a", "b")]).state, TaskState::Started);
    assert_eq!(talk.submit([task("t", "a", "c")]).state, TaskState::Rejected);
    talk.deliver(0);
    assert_eq!(talk.submit([task("t", "a", "b")]).state, TaskState::Delivered);
    assert_eq!(talk.heard.commands.len(), 1);
}

#[test]
fn a_waiting_task_is_updated_and_a_late_repeat_does_not_undo_that() {
    let mut talk = Talk::with(&[]);
    talk.submit([task("t", "a", "b")]);
    let update = |dropoff| Request {
        action: Action::Update,
        tasks: vec![task("t", "a", dropoff)],
        relative: false,
        id: "always".into(),
    };
    ["c", "d", "c"].into_iter().for_each(|dropoff| talk.dispatcher.handle_request(update(dropoff)));
    assert_eq!(talk.submit([task("t", "a", "b")]).state, TaskState::Accepted);
    assert_eq!(talk.dispatcher.task("t").unwrap().dropoff, "d");
    assert_eq!(talk.request(Action::Cancel, [task("t", "", "")]).state, TaskState::Cancelled);
}

#[test]
fn a_started_task_of_a_simple_robot_cannot_change() {
    let mut talk = Talk::with(&WEST);
    talk.submit([task("t", "a", "b")]);
    talk.begin(0);
    for action in [Action::Update, Action::Cancel] {
        assert!(talk.request(action, [task("t", "a", "c")]).reason.contains("does not echo"));
    }
    talk.deliver(0);
    assert_eq!(talk.status("t").shelf_location, "b");
}

#[test]
fn a_cancel_that_comes_too_late_is_rejected_and_the_task_delivered() {
    let mut talk = Talk::with(&WEST);
    talk.submit([task("t", "a", "b")]);
    talk.begin(0);
    talk.echo(0, Outcome::Accepted);
    let request_id = talk.request(Action::Cancel, [task("t", "", "")]).request_id;
    assert_eq!(talk.command(0).kind, CommandKind::Abort);
    talk.report(0, |report| {
        (report.finished_task_id, report.task_id, report.outcome) = ("t".into(), String::new(), Outcome::Done)
    });
    assert_eq!(
        talk.heard.statuses.iter().rfind(|status| status.request_id == request_id).unwrap().state,
        TaskState::Rejected
    );
    assert_eq!((talk.status("t").state, talk.status("t").shelf_location), (TaskState::Delivered, "b".into()));
}

#[test]
fn a_slow_fleet_is_learnt() {
    let (mut talk, mut now) = (Talk::with(&WEST), 0);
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
fn a_group_is_announced_late_as_soon_as_a_robot_falls_behind() {
    let mut talk = Talk::with(&WEST);
    let grouped = |task| Task { group: "truck".into(), ..due(task, 100) };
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
    talk.dispatcher.config.patience = Millis::from_whole_seconds(100);
    talk.submit([task("humble", "e", "d"), due(task("urgent0", "a", "a"), 0), due(task("urgent1", "a", "a"), 0)]);
    let served_at = (2..30).find(|&number| {
        talk.submit([due(task(&format!("urgent{number}"), "a", "a"), 0)]);
        talk.go_to(10 * number);
        talk.deliver(0) == "humble"
    });
    assert!(served_at.is_some_and(|number| (10..15).contains(&number)), "{served_at:?}");
}

#[test]
fn a_robot_in_trouble_loses_its_queue_but_not_its_task() {
    for activity in [Activity::Paused, Activity::Error, Activity::Unknown] {
        let mut talk = Talk::with(&BOTH);
        talk.submit([due(task("t1", "a", "b"), 25), Task { earliest: Some(at(45)), ..due(task("t2", "b", "a"), 500) }]);
        assert_eq!((talk.begin(0), talk.queue(0).len()), ("t1".into(), 2));
        talk.report(0, |report| report.activity = activity);
        assert_eq!((talk.queue(0), talk.queue(1)), (vec!["t1".into()], vec!["t2".into()]));
        assert!(talk.status("t1").needs_operator);
        talk.report(0, |report| report.activity = Activity::Loading);
        assert!(!talk.heard.statuses.iter().rfind(|status| status.task_id == "t1").unwrap().needs_operator);
    }
}

#[test]
fn a_refused_task_goes_to_another_and_fails_when_all_keep_refusing() {
    let mut talk = Talk::with(&BOTH);
    talk.submit([task("t", "a", "b")]);
    for (round, robot) in (1..).zip([0, 1, 0, 1, 0, 1]) {
        assert_eq!(talk.status("t").agv_id, BOTH[robot].0);
        talk.echo(robot, Outcome::Refused);
        talk.go_to(200 * round);
    }
    assert_eq!((talk.status("t").state, talk.status("t").shelf_location), (TaskState::Failed, "a".into()));
}

#[test]
fn a_failure_is_planned_again_only_if_the_shelf_is_untouched() {
    for (load, needs_operator) in [(Load::Empty, false), (Load::Shelf, true), (Load::Unknown, true)] {
        let mut talk = Talk::with(&BOTH);
        talk.submit([task("t", "a", "b")]);
        talk.reports[0].load = load;
        talk.echo(0, Outcome::Failed);
        assert_eq!(
            (talk.status("t").needs_operator, talk.status("t").agv_id == "west"),
            (needs_operator, needs_operator)
        );
    }
}

#[test]
fn a_robot_that_was_given_up_for_lost_gets_its_task_back_if_it_still_has_it() {
    let mut talk = Talk::with(&WEST);
    talk.submit([task("t", "a", "b")]);
    talk.begin(0);
    let report = talk.reports.remove(0);
    talk.go_to(10);
    talk.dispatcher.settle("t", Verdict::Retry, "").unwrap();
    talk.reports.push(report);
    talk.go_to(20);
    talk.deliver(0);
    assert_eq!((talk.status("t").state, talk.heard.commands.len()), (TaskState::Delivered, 1));
}

#[test]
fn moves_of_one_shelf_follow_each_other_also_past_a_cancelled_one() {
    let mut talk = Talk::with(&BOTH);
    talk.submit([shelf_move("m1", "c"), shelf_move("m2", "e"), shelf_move("m3", "a")]);
    assert_eq!((talk.command(0).pickup, talk.heard.commands.len()), ("b".into(), 1));
    assert!(
        talk.submit([Task { pickup: "d".into(), ..shelf_move("m4", "b") }]).reason.contains(r#"will stand at "a""#)
    );
    talk.request(Action::Cancel, [task("m2", "", "")]);
    talk.deliver(0);
    let command = talk.heard.commands.last().unwrap();
    assert_eq!((command.task_id.as_str(), command.pickup.as_str()), ("m3", "c"));
}

#[test]
fn those_that_wait_for_a_cancelled_task_are_cancelled_and_cycles_are_refused() {
    let mut talk = Talk::with(&[]);
    talk.submit([
        after(task("third", "a", "b"), "second"),
        after(task("second", "a", "b"), "first"),
        task("first", "a", "b"),
    ]);
    assert!(talk.request(Action::Update, [after(task("first", "a", "b"), "third")]).reason.contains("cycle"));
    assert!(talk.submit([after(task("x", "a", "b"), "y"), after(task("y", "a", "b"), "x")]).reason.contains("cycle"));
    talk.request(Action::Cancel, [task("first", "", "")]);
    assert_eq!(talk.status("third").reason, r#"it waited for "second", which has ended as cancelled"#);
}

#[test]
fn the_higher_priority_goes_first_when_one_must_be_late() {
    let mut talk = Talk::with(&WEST);
    talk.submit([due(task("near", "a", "b"), 20), Task { priority: 1, ..due(task("far", "c", "d"), 40) }]);
    assert_eq!(
        (talk.queue(0), talk.status("near").late, talk.status("far").late),
        (vec!["far".into(), "near".into()], true, false)
    );
}

#[test]
fn a_task_that_no_agv_can_do_says_so() {
    let mut talk = Talk::with(&BOTH);
    let lifting = Task { needs: vec!["lift".into()], ..task("t", "e", "d") };
    assert!(talk.submit([Task { agv: "east".into(), ..lifting.clone() }]).reason.contains("no AGV can do it"));
    talk.submit([lifting]);
    assert_eq!(talk.status("t").agv_id, "west");
}

#[test]
fn a_low_robot_charges_first_and_one_charger_takes_one() {
    let mut talk = Talk::on(&format!("{SITE}chargers: [c]\nbattery: {{runtime: 1000, charge_time: 100}}"), &[]);
    talk.dispatcher.set_paused(true);
    talk.reports = BOTH
        .map(|(id, location)| Report {
            agv_id: id.into(),
            location: location.into(),
            battery: Some(0.12),
            ..Report::default()
        })
        .into();
    talk.go_to(0);
    talk.dispatcher.set_paused(false);
    talk.submit([Task { agv: "west".into(), ..due(task("t", "a", "b"), 500) }]);
    assert_eq!(talk.heard.commands.iter().map(|command| command.kind).collect::<Vec<_>>(), [CommandKind::Charge]);
    // 20 s to the charger, 80 s from 10% to 90%, 20 s back and 20 s for the task.
    assert_eq!((talk.queue(0), talk.status("t").finish), (vec![String::new(), "t".into()], Some(at(140))));
    talk.reports[0].battery = Some(0.9);
    talk.deliver(0);
    assert_eq!((talk.command(0).task_id, talk.command(1).kind), ("t".into(), CommandKind::Charge));
}

#[test]
fn a_quote_names_what_would_turn_late_and_changes_nothing() {
    let mut talk = Talk::with(&WEST);
    talk.dispatcher.set_paused(true);
    talk.submit([due(task("old", "a", "b"), 25)]);
    talk.dispatcher.mark_stored();
    let quote = talk
        .dispatcher
        .quote(vec![Task { priority: 1, ..due(task("new", "c", "d"), 45) }, task("bad", "x", "a")], false);
    assert_eq!(
        (quote.tasks[0].finish, quote.tasks[1].state, quote.turning_late),
        (Some(at(40)), TaskState::Rejected, vec!["old".into()])
    );
    assert!(talk.dispatcher.changes().is_none() && talk.dispatcher.task("new").is_none() && !talk.status("old").late);
}

#[test]
fn a_jump_of_the_clock_moves_relative_windows_and_silences_nobody() {
    for step in [-900, 3_600].map(Millis::from_whole_seconds) {
        let mut talk = Talk::with(&WEST);
        let later = Task { earliest: Some(at(0)), ..task("relative", "a", "b") };
        talk.dispatcher.handle_request(Request { tasks: vec![later], relative: true, ..Request::default() });
        talk.submit([due(task("absolute", "a", "b"), 100)]);
        if step > Millis::ZERO {
            talk.dispatcher.clock_jumped(step);
        }
        talk.dispatcher.set_time(at(0) + step);
        talk.think();
        assert_eq!(talk.dispatcher.task("relative").unwrap().earliest, Some(at(START) + step));
        assert_eq!(
            (talk.dispatcher.task("absolute").unwrap().latest, talk.status("absolute").needs_operator),
            (Some(at(100)), false)
        );
    }
}

#[test]
fn ended_tasks_and_departed_robots_are_forgotten_in_time() {
    let mut talk = Talk::with(&[("guest", "a")]);
    talk.submit([task("t", "a", "b")]);
    talk.deliver(0);
    talk.reports.clear();
    talk.go_to(86_400);
    assert!(talk.dispatcher.task("t").is_some());
    talk.dispatcher.mark_stored();
    talk.go_to(86_401);
    assert_eq!(
        (talk.dispatcher.changes().unwrap().tasks, &talk.heard.departed),
        (vec![("t", None)], &vec!["guest".into()])
    );
}

#[test]
fn what_is_beyond_a_limit_is_refused_with_the_limit() {
    let mut talk = Talk::with(&[]);
    assert!(talk.submit([task(&"x".repeat(257), "a", "b")]).reason.contains("256 bytes"));
    assert!(talk.submit([due(task("t", "a", "b"), 367 * 86_400)]).reason.contains("366 days"));
    assert!(talk.submit(vec![Task::default(); limits::TASKS_PER_REQUEST + 1]).reason.contains("100000 tasks"));
    for number in 0..=limits::OPEN_TASKS {
        talk.dispatcher
            .handle_request(Request { tasks: vec![task(&number.to_string(), "a", "b")], ..Request::default() });
    }
    assert!(talk.dispatcher.take_output().statuses.last().unwrap().reason.contains("200000 open tasks"));
    (0..limits::AGVS - 1)
        .for_each(|number| talk.dispatcher.handle_report(Report { agv_id: format!("r{number}"), ..Report::default() }));
    assert!(talk.dispatcher.take_output().warnings.last().unwrap().contains("2000 AGVs"));
}
