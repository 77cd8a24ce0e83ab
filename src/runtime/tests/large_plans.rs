//! Plans that are followed without planning anew, and plans that another thread makes.

use super::*;
use crate::protocol::Activity;

fn submit(ids: &[&str]) -> Event {
    Event::Request(Request { tasks: ids.iter().copied().map(task).collect(), relative: true, ..Request::default() })
}

fn driving(activity: Activity, task: &str) -> Event {
    Event::Status(AgvStatus { agv_id: "one".into(), activity, task_id: Some(task.into()), ..AgvStatus::default() })
}

fn delivered(task: &str) -> Event {
    idle("b", Some(task))
}

impl Node {
    fn assigned(&self) -> Vec<(&str, bool)> {
        let orders = self.host.assignments.last().unwrap().orders.iter();
        orders.map(|order| (&**order.kind.task_id().unwrap(), order.started)).collect()
    }

    /// Takes the step that has been handed out, without running it.
    fn take_step(&mut self) -> PlanningStep {
        assert_eq!(self.host.steps.len(), 1);
        self.host.steps.remove(0)
    }

    fn plan(&mut self) {
        let step = self.take_step();
        self.finish(step);
    }

    fn finish(&mut self, mut step: PlanningStep) {
        step.run();
        self.handle([Event::Planned(Some(Box::new(step)))]);
    }
}

/// One AGV that is carrying the first of a thousand tasks, each of which takes 5 s and 5 s to get back.
fn following() -> (Node, String) {
    let never = Millis::from_whole_seconds(10_000);
    let mut node = Node::with(Config { search_rounds: 0, agv_timeout: never, ..Config::default() });
    let ids: Vec<String> = (0..1_000).map(|number| number.to_string()).collect();
    node.handle([status(None), submit(&Vec::from_iter(ids.iter().map(String::as_str)))]);
    let first = node.host.commands[0].task_id.to_string();
    node.handle([driving(Activity::ToDropoff, &first)]);
    (node, first)
}

#[test]
fn an_agv_that_keeps_to_a_large_plan_gets_its_next_task_and_assignment_with_no_new_plan() {
    let (mut node, first) = following();
    assert_eq!(node.host.planning_steps, 0);
    node.pass(5);
    node.handle([delivered(&first)]);
    let second = &node.host.commands[0].task_id;
    assert_eq!((node.assigned()[0], node.assigned().len()), ((&**second, true), 999));
    assert_eq!(node.host.planning_steps, 0);
}

#[test]
fn an_agv_that_is_early_or_late_gets_a_new_plan() {
    for (seconds, has_delivered) in [(2, true), (7, false)] {
        let (mut node, first) = following();
        node.pass(seconds);
        node.handle(has_delivered.then(|| delivered(&first)));
        assert_eq!(node.host.planning_steps, 1, "after {seconds} s");
    }
}

/// One AGV that is carrying "first", while a step that will place "second" and "third" is out.
fn planning_aside() -> (Node, PlanningStep) {
    let mut node = Node::with(Config { large_plan: 0, search_rounds: 0, ..Config::default() });
    node.handle([status(None), submit(&["first"])]);
    node.plan();
    assert_eq!(&*node.host.commands[0].task_id, "first");
    let step = node.take_step();
    node.handle([submit(&["second", "third"])]);
    node.finish(step);
    let step = node.take_step();
    (node, step)
}

#[test]
fn a_plan_from_another_thread_leaves_out_what_has_ended_meanwhile() {
    let (mut node, step) = planning_aside();
    node.handle([request(Action::Cancel, task("second")), delivered("first"), submit(&["fourth"])]);
    assert_eq!(node.states(), [TaskState::Cancelled, TaskState::Delivered, TaskState::Accepted]);
    node.finish(step);
    assert_eq!(node.assigned(), [("third", false)]);
    assert_eq!(&*node.host.commands[0].task_id, "third");
    node.plan();
    assert_eq!(node.assigned(), [("third", true), ("fourth", false)]);
}

#[test]
fn a_plan_from_before_a_jump_of_the_clock_is_not_used() {
    let (mut node, step) = planning_aside();
    node.host.fleet_time += Millis::from_whole_seconds(3_600);
    node.finish(step);
    assert!(node.host.assignments.is_empty());
    node.plan();
    assert!(node.host.assignments[0].orders.to_come().iter().all(|order| order.start >= node.host.fleet_time));
    assert_eq!(node.assigned().len(), 3);
}

#[test]
fn the_loop_plans_by_itself_if_the_other_thread_fails() {
    let (mut node, _) = planning_aside();
    node.handle([Event::Planned(None)]);
    assert_eq!(node.assigned().len(), 3);
}
