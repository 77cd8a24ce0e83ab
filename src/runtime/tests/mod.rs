//! The loop as a whole, on a host whose clocks the test sets.

mod large_plans;

use std::sync::mpsc;
use std::time::Duration;

use super::*;
use crate::dispatch::tests::{relative, submission};
use crate::dispatch::{Config, OperatorError, PlanningStep, Quote, Settlement, Verdict};
use crate::input::Scenario;
use crate::model::{AbsoluteBounds, Millis, Task};
use crate::protocol::{Action, AgvStatus, Assignment, Command, Request, TaskState, TaskStatus};
use crate::store::Database;

const SITE: &str = "{matrix: {locations: [a, b], seconds: [[0, 5], [5, 0]]}, agvs: [{id: one, at: a}]}";

#[derive(Default)]
struct TestHost {
    fleet_time: Millis,
    steady_time: Duration,
    time_per_event: Duration,
    planning_steps: usize,
    /// The last one is read first.
    inbox: Vec<Event>,
    statuses: Vec<TaskStatus>,
    commands: Vec<Command>,
    assignments: Vec<Assignment>,
    site_updates: Vec<SiteUpdate>,
    steps: Vec<PlanningStep>,
}

impl Host for TestHost {
    fn fleet_time(&self) -> Option<Millis> {
        Some(self.fleet_time)
    }

    fn steady_time(&self) -> Duration {
        self.steady_time
    }

    fn receive(&mut self) -> Vec<Event> {
        let event = self.inbox.pop();
        self.steady_time += self.time_per_event * u32::from(event.is_some());
        event.into_iter().collect()
    }

    fn perform(&mut self, effect: Effect) {
        match effect {
            Effect::TaskStatus(status) => self.statuses.push(status),
            Effect::Command(command) => self.commands.push(command),
            Effect::Assignment(assignment) => self.assignments.push(assignment),
            Effect::SiteUpdate(site_update) => self.site_updates.push(site_update),
            Effect::Plan(step) => self.steps.push(*step),
            Effect::Quote(trial) => self.inbox.push(Event::Quoted(Some(trial.run()))),
            Effect::Equipment(_) | Effect::AgvDeparted(_) | Effect::Log(_) | Effect::Search(_) => {}
        }
    }

    fn status_subscribers(&self) -> usize {
        1
    }

    fn note_planning(&mut self, _tasks: usize) {
        self.planning_steps += 1;
    }
}

struct Node {
    runtime: Runtime,
    host: TestHost,
}

fn task(id: &str) -> Task {
    Task { id: id.into(), pickup: Some("a".into()), dropoff: "b".into(), ..Task::default() }
}

fn request(action: Action, task: Task) -> Event {
    Event::Request(Request { id: Some("request".into()), ..relative(action, task) })
}

fn idle(location: &str, finished: Option<&str>) -> Event {
    let (location, finished_task_id) = (Some(location.into()), finished.map(Into::into));
    Event::Status(AgvStatus { agv_id: "one".into(), location, finished_task_id, ..AgvStatus::default() })
}

fn status(finished: Option<&str>) -> Event {
    idle("a", finished)
}

impl Node {
    fn new() -> Self {
        Self::with(Config::default())
    }

    fn with(config: Config) -> Self {
        let config = Config { status_period: Millis::ZERO, ..config };
        let warehouse = Scenario::parse(SITE).unwrap().warehouse;
        let runtime = Runtime::open(Database::in_memory(), warehouse, config).unwrap();
        Self { runtime, host: TestHost { fleet_time: Millis::from_whole_seconds(1_000), ..TestHost::default() } }
    }

    /// Takes enough turns for all planning, with no time passing. The host keeps only their effects.
    fn handle(&mut self, events: impl IntoIterator<Item = Event>) {
        let inbox = events.into_iter().collect::<Vec<_>>().into_iter().rev().collect();
        let TestHost { fleet_time, steady_time, .. } = self.host;
        self.host = TestHost { fleet_time, steady_time, inbox, ..TestHost::default() };
        (0..4).for_each(|_| self.runtime.turn(&mut self.host));
    }

    fn pass(&mut self, seconds: u64) {
        self.host.fleet_time += Millis::from_whole_seconds(seconds as i64);
        self.host.steady_time += Duration::from_secs(seconds);
    }

    fn ask<T: 'static>(&mut self, event: impl FnOnce(Reply<T>) -> Event) -> T {
        let (sender, answer) = mpsc::channel();
        self.handle([event(Box::new(move |value| sender.send(value).unwrap()))]);
        answer.try_recv().unwrap()
    }

    fn submit_directly(&mut self, tasks: Vec<Task>) -> Option<Vec<TaskStatus>> {
        let answers = self.ask(|reply| Event::Call(submission(tasks), reply))?;
        Some(answers.into_iter().map(|answer| answer.status).collect())
    }

    fn get_task(&mut self, id: &str) -> Option<StoredTask> {
        self.ask(|reply| Event::Query(Query::Task(id.into(), reply))).unwrap()
    }

    fn quote(&mut self, task: Task) -> Quote {
        self.ask(|reply| Event::Query(Query::Quote(relative(Action::Submit, task), reply)))
    }

    fn break_disk(&self, is_broken: bool) {
        self.runtime.database().simulate_broken_disk(is_broken);
    }

    fn states(&self) -> Vec<TaskState> {
        self.host.statuses.iter().map(|status| status.state).collect()
    }
}

#[test]
fn a_start_that_is_not_stored_is_told_nowhere_until_it_is() {
    let mut node = Node::new();
    node.handle([request(Action::Submit, task("t"))]);
    node.break_disk(true);
    node.handle([status(None)]);
    assert_eq!((node.states(), &node.host.commands, &node.host.assignments), (vec![], &vec![], &vec![]));
    assert_eq!(node.get_task("t").unwrap().status.state, TaskState::Accepted);
    assert_eq!(node.quote(task("t")).tasks[0].state, TaskState::Rejected);
    assert!(node.runtime.view().is_none());

    node.break_disk(false);
    node.pass(1);
    node.handle([status(None)]);
    assert_eq!((node.states(), node.host.commands.len()), (vec![TaskState::Started], 1));
    assert!(node.host.assignments.last().unwrap().orders.under_way().is_some());
    assert_eq!(node.get_task("t").unwrap().status.state, TaskState::Started);
}

#[test]
fn a_task_that_is_not_stored_is_not_found() {
    let mut node = Node::new();
    node.handle([request(Action::Submit, task("makes room"))]);
    node.break_disk(true);
    node.handle([request(Action::Submit, task("t"))]);
    assert_eq!((node.states(), node.get_task("t")), (vec![], None));
}

#[test]
fn a_call_and_a_quote_are_answered_in_the_order_of_their_tasks() {
    use TaskState::{Accepted, Rejected};
    let waiting = |id, first: &str| Task { after: vec![first.into()], ..task(id) };
    let other_content = Task { priority: 1, ..task("first") };
    let tasks = [waiting("x", "y"), waiting("second", "first"), task("first"), waiting("y", "x"), other_content];
    let expected = [("x", Rejected), ("second", Accepted), ("first", Accepted), ("y", Rejected), ("first", Rejected)];
    let mut node = Node::new();
    node.handle([status(None)]);
    let quote = node.ask(|reply| Event::Query(Query::Quote(submission(tasks.clone()), reply)));
    for answers in [quote.tasks, node.submit_directly(tasks.into()).unwrap()] {
        assert_eq!(answers.iter().map(|answer| (&*answer.task_id, answer.state)).collect::<Vec<_>>(), expected);
        assert!(answers[2].finish.is_some() && answers[2].finish < answers[1].finish);
    }
}

#[test]
fn a_call_is_not_answered_with_what_cannot_be_stored() {
    let mut node = Node::new();
    node.submit_directly(vec![task("makes room")]);
    node.break_disk(true);
    assert_eq!(node.submit_directly(vec![task("t"), task("")]), None);
    assert!(node.submit_directly(vec![task("later")]).unwrap()[0].try_again);
    assert_eq!(node.submit_directly(vec![task("t")]), None);
    node.break_disk(false);
    assert_eq!(node.submit_directly(vec![task("t")]).unwrap()[0].state, TaskState::Accepted);
}

#[test]
fn no_rejection_tells_of_a_delivery_that_is_not_stored() {
    let mut node = Node::new();
    node.handle([status(None), request(Action::Submit, task("t"))]);
    node.break_disk(true);
    node.handle([status(Some("t")), request(Action::Cancel, task("t")), request(Action::Submit, task(""))]);
    assert_eq!(node.host.statuses.iter().map(|status| &status.reason).collect::<Vec<_>>(), ["the task has no id"]);
    let settlement = Settlement { task_id: "t".into(), verdict: Verdict::Retry, shelf_location: None, is_forced: true };
    let settled = node.ask(|reply| Event::Operator(OperatorCommand::Settle(settlement), reply));
    assert_eq!((settled, node.runtime.counters().delivered_tasks), (Err(OperatorError::StateNotStored), 0));

    node.break_disk(false);
    node.handle([]);
    assert_eq!(node.states(), [TaskState::Delivered, TaskState::Rejected]);
}

#[test]
fn an_operator_can_pause_on_a_broken_disk_and_is_told_that_it_is_not_stored() {
    let mut node = Node::new();
    for (is_broken, applied) in [(true, Applied::InMemoryOnly), (false, Applied::AndStored)] {
        node.break_disk(is_broken);
        assert_eq!(node.ask(|reply| Event::Operator(OperatorCommand::SetPaused(true), reply)), Ok(applied));
    }
}

#[test]
fn a_step_of_the_system_clock_is_told_from_the_passing_of_time() {
    let mut node = Node::new();
    node.handle([request(Action::Submit, Task { latest: Some(Millis::from_whole_seconds(500)), ..task("t") })]);
    node.pass(100);
    assert_eq!(node.get_task("t").unwrap().task.latest, Some(Millis::from_whole_seconds(1_500)));
    node.host.fleet_time += Millis::from_whole_seconds(100);
    assert_eq!(node.get_task("t").unwrap().task.latest, Some(Millis::from_whole_seconds(1_600)));
}

#[test]
fn only_the_relative_bound_of_a_mixed_window_follows_the_clock_and_a_repeat_is_known() {
    let seconds = |seconds| Some(Millis::from_whole_seconds(seconds));
    let cases = [
        (AbsoluteBounds::Earliest, [1_200, 900], [1_200, 2_000]),
        (AbsoluteBounds::Latest, [200, 1_900], [1_300, 1_900]),
        (AbsoluteBounds::All, [1_200, 1_900], [1_200, 1_900]),
    ];
    for (absolute, [earliest, latest], after_step) in cases {
        let mut node = Node::new();
        let sent = Task { earliest: seconds(earliest), latest: seconds(latest), absolute: Some(absolute), ..task("t") };
        for _ in 0..2 {
            node.handle([request(Action::Submit, sent.clone())]);
            assert_eq!(node.states()[0], TaskState::Accepted, "{absolute:?}");
            node.pass(10);
        }
        node.host.fleet_time += Millis::from_whole_seconds(100);
        let stored = node.get_task("t").unwrap().task;
        assert_eq!([stored.earliest, stored.latest], after_step.map(seconds), "{absolute:?}");
    }
}

#[test]
fn a_flood_is_read_in_batches_and_meanwhile_no_agv_is_taken_for_silent() {
    let mut node = Node::new();
    node.handle([status(None)]);
    node.pass(10);
    node.host.time_per_event = Duration::from_millis(1);
    node.host.inbox = vec![status(None)];
    node.host.inbox.extend((0..10).map(|number| request(Action::Submit, task(&number.to_string()))));
    node.runtime.turn(&mut node.host);
    assert_eq!(node.host.inbox.len(), 7);
    assert_eq!(node.runtime.view().unwrap().agvs()[0].unavailability, None);
}

#[test]
fn quotes_are_worked_out_one_at_a_time_while_requests_are_answered() {
    let mut node = Node::new();
    node.handle([status(None)]);
    let (sender, answers) = mpsc::channel();
    for _ in 0..3 {
        let sender = sender.clone();
        let reply = Box::new(move |quote| sender.send(quote).unwrap());
        node.host.inbox.push(Event::Query(Query::Quote(relative(Action::Submit, task("t")), reply)));
    }
    node.runtime.turn(&mut node.host);
    let first_result = std::mem::replace(&mut node.host.inbox, vec![request(Action::Submit, task("real"))]);
    node.runtime.turn(&mut node.host);
    assert_eq!((first_result.len(), node.host.inbox.len(), answers.try_iter().count()), (1, 0, 0));
    assert_eq!(node.states()[0], TaskState::Accepted);

    node.host.inbox = vec![Event::Quoted(None)];
    node.runtime.turn(&mut node.host);
    assert!(answers.try_recv().unwrap().tasks[0].try_again, "the thread has failed");
    for _ in 0..2 {
        node.runtime.turn(&mut node.host);
        assert_eq!(answers.try_iter().map(|quote| quote.tasks[0].state).collect::<Vec<_>>(), [TaskState::Accepted]);
    }
}

#[test]
fn finding_nothing_to_search_counts_as_a_step_of_planning() {
    let mut node = Node::new();
    node.handle([request(Action::Submit, task("no AGV has reported"))]);
    assert_eq!(node.host.planning_steps, 2, "a replan, and the look at what to search");
}

#[test]
fn no_task_starts_behind_a_failed_commit_so_a_pause_still_holds_it() {
    let mut node = Node::new();
    node.handle([request(Action::Submit, task("t"))]);
    node.break_disk(true);
    node.handle([request(Action::Submit, task("fails the commit"))]);
    node.handle([status(None)]);
    node.ask(|reply| Event::Operator(OperatorCommand::SetPaused(true), reply)).unwrap();
    node.break_disk(false);
    node.pass(1);
    node.handle([status(None)]);
    assert_eq!((node.states(), &node.host.commands), (vec![TaskState::Accepted], &vec![]));
}

#[test]
fn a_dead_agv_is_noticed_although_the_flood_never_ends() {
    let mut node = Node::new();
    node.handle([status(None)]);
    node.host.time_per_event = Duration::from_millis(1);
    for second in 1..=17 {
        node.pass(1);
        node.host.inbox.extend((0..10).map(|_| request(Action::Cancel, task("unknown"))));
        node.runtime.turn(&mut node.host);
        assert_eq!(node.runtime.view().unwrap().agvs()[0].unavailability.is_some(), second == 17, "{second}");
    }
}

#[test]
fn dispatch_goes_on_during_a_reload_and_a_bad_scenario_changes_nothing() {
    let grown =
        "{matrix: {locations: [c, a, b], seconds: [[0, 1, 1], [1, 0, 5], [1, 5, 0]]}, agvs: [{id: one, at: a}]}";
    for read in [Ok(Scenario::parse(grown).unwrap().warehouse), Err("line 3 is wrong".to_owned())] {
        let is_good = read.is_ok();
        let mut node = Node::new();
        let (sender, answer) = mpsc::channel();
        let reply = Box::new(move |result| sender.send(result).unwrap());
        node.handle([Event::Operator(OperatorCommand::ReloadScenario, reply)]);
        let site_update = node.host.site_updates.pop().unwrap();
        node.handle([status(None), request(Action::Submit, task("t"))]);
        assert!(node.host.commands.len() == 1 && node.host.site_updates.is_empty() && answer.try_recv().is_err());

        node.handle([Event::SiteUpdated(site_update.run(|| read))]);
        let failure = OperatorError::BadScenario("line 3 is wrong".into());
        assert_eq!(answer.try_recv().unwrap(), if is_good { Ok(Applied::AndStored) } else { Err(failure) });
        let quote = node.quote(Task { dropoff: "c".into(), ..task("new") });
        assert_eq!(quote.tasks[0].state == TaskState::Accepted, is_good);
        assert_eq!(node.get_task("t").unwrap().status.state, TaskState::Started);
    }
}

#[test]
fn a_query_tells_the_stored_state_and_changes_nothing() {
    let mut node = Node::new();
    node.handle([request(Action::Query, task("t"))]);
    assert_eq!((node.states(), node.get_task("t")), (vec![TaskState::Rejected], None));

    node.handle([status(None), request(Action::Submit, task("t"))]);
    node.handle([request(Action::Query, Task { id: "t".into(), ..Task::default() })]);
    assert_eq!(node.states(), [TaskState::Started]);

    node.break_disk(true);
    node.handle([status(Some("t")), request(Action::Query, task("t"))]);
    assert_eq!(node.states(), []);
    node.break_disk(false);
    node.pass(1);
    node.handle([]);
    node.handle([request(Action::Query, task("t"))]);
    assert_eq!(node.states(), [TaskState::Delivered]);
}
