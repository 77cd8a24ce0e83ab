//! The ways in which an order ends or changes, and what each does to its task.

use super::Dispatcher;
use super::ledger::Key;
use super::records::{Change, Order, Wish};
use super::robot::Robot;
use crate::model::Millis;
use crate::protocol::{Load, Report, TaskState};

/// A task fails once each AGV that could do it has refused or failed it this often.
const MOST_REFUSALS: u32 = 3;
/// An absent AGV that could do it is waited for until another has refused this often, which takes minutes.
const MOST_REFUSALS_WHILE_WAITING: u32 = 8;
/// How long a robot gets no work after its first refusal or failure. It doubles with each more.
const FIRST_REST: Millis = Millis::from_whole_seconds(2);
const LONGEST_REST: Millis = Millis::from_whole_seconds(120);
/// A delivery that is further from its plan than this is worth a new search.
const SURPRISE: Millis = Millis::from_whole_seconds(10);

impl Dispatcher {
    pub(super) fn task_of(&self, number: usize) -> Option<Key> {
        self.ledger.key(self.robots[number].task_id()?)
    }

    /// Takes the order from the robot, and gives it with its task, unless it is a charge.
    pub(super) fn take_order(&mut self, number: usize) -> Option<(Key, Order)> {
        let key = self.task_of(number);
        (self.robots[number].odd_since, self.is_stale) = (None, true);
        key.zip(self.record_mut(number).order.take())
    }

    pub(super) fn delivered(&mut self, number: usize) {
        self.drop_wish(number, "the shelf was delivered first");
        let (now, warehouse) = (self.now(), self.warehouse.clone());
        let command = self.order_mut(number).command.clone();
        let robot = &mut self.robots[number];
        let pace = robot.pace();
        // A robot that may have waited for its window has shown only that it is not slower.
        if let Some(nominal) =
            robot.lesson.take().filter(|_| command.earliest.is_none_or(|earliest| now > earliest + Millis::SECOND))
        {
            robot.learn(nominal, now - command.start - warehouse.handling());
        }
        if robot.report.as_ref().is_some_and(|report| warehouse.site.locations.get(&report.location).is_none()) {
            robot.agv.at = warehouse.site.locations.get(&command.dropoff).unwrap_or(robot.agv.at);
        }
        robot.setbacks = 0;
        let has_new_pace = robot.pace() != pace;
        let Some((key, _)) = self.take_order(number) else { return };
        if has_new_pace || self.ledger[key].finish.is_some_and(|finish| (finish - now).abs() > SURPRISE) {
            self.stir();
        }
        self.end_task(key, TaskState::Delivered, String::new(), Some(self.ledger[key].trip.dropoff));
    }

    pub(super) fn aborted(&mut self, number: usize) {
        if let Some((key, _)) = self.take_order(number) {
            self.end_task(key, TaskState::Cancelled, "cancelled on request".into(), Some(self.ledger[key].trip.pickup));
        }
    }

    pub(super) fn redirect(&mut self, number: usize) {
        let (Some(key), Some(wish)) = (self.task_of(number), self.order_mut(number).wish.take()) else { return };
        if let Wish { change: Change::Update(version), command: Some(command), request_id } = wish {
            let order = self.order_mut(number);
            (order.command.id, order.command.dropoff, order.command.earliest) =
                (command.id, command.dropoff, command.earliest);
            self.robots[number].lesson = None;
            self.grant_update(key, *version, &request_id);
            self.answer(&command.task_id, &request_id, Ok(()));
        }
    }

    pub(super) fn drop_wish(&mut self, number: usize, reason: &str) {
        let Some(order) = self.robots[number].record.order.as_ref().filter(|order| order.wish.is_some()) else {
            return;
        };
        let id = order.command.task_id.clone();
        if let Some(wish) = self.order_mut(number).wish.take() {
            self.answer(&id, &wish.request_id, Err(reason.into()));
        }
    }

    /// Only a shelf that is known to be untouched is planned again without a person.
    pub(super) fn failed(&mut self, number: usize, report: &Report) {
        let is_untouched = report.load == Load::Empty
            && self.robots[number].record.order.as_ref().is_some_and(|order| !order.was_loaded);
        let reason = format!("has failed it: {}", report.reason);
        if is_untouched { self.give_back(number, &reason) } else { self.lose(number, reason) }
    }

    /// The robot no longer has its order, and nobody knows where the shelf is.
    pub(super) fn lose(&mut self, number: usize, reason: String) {
        if self.task_of(number).is_none() {
            self.give_back(number, &reason);
        } else if self.robots[number].record.order.as_ref().is_some_and(|order| order.lost.is_none()) {
            self.order_mut(number).lost = Some(reason);
        }
    }

    pub(super) fn give_back(&mut self, number: usize, what_happened: &str) {
        let (now, robot) = (self.header.now, &mut self.robots[number]);
        robot.rests_until = now + Millis(FIRST_REST.0 << robot.setbacks.min(16)).min(LONGEST_REST);
        robot.setbacks += 1;
        let id = robot.agv.id.clone();
        let Some((key, order)) = self.take_order(number) else { return };
        let reason = format!("AGV {id:?} {what_happened}");
        *self.ledger.record_mut(key).refusals.entry(id).or_default() += 1;
        let entry = &self.ledger[key];
        let refusals = |robot: &Robot| entry.record.refusals.get(&robot.agv.id).copied().unwrap_or(0);
        let waits_for_the_absent = refusals(&self.robots[number]) < MOST_REFUSALS_WHILE_WAITING;
        let is_hope = |robot: &Robot| {
            let counts = robot.absence.is_none() || waits_for_the_absent && !robot.record.is_out_of_service;
            counts && refusals(robot) < MOST_REFUSALS && self.warehouse.can_do(&robot.agv, &entry.trip.demand)
        };
        if refusals(&self.robots[number]) >= MOST_REFUSALS && !self.robots.iter().any(is_hope) && order.wish.is_none() {
            return self.end_task(key, TaskState::Failed, reason, Some(entry.trip.pickup));
        }
        self.plan_again(key, order, reason);
    }

    /// Puts a task whose shelf is at its pickup back among the waiting, with what was wished of it.
    pub(super) fn plan_again(&mut self, key: Key, order: Order, reason: String) {
        self.ledger.entry_mut(key).needs_operator = false;
        let record = self.ledger.record_mut(key);
        (record.state, record.agv, record.reason) = (TaskState::Accepted, String::new(), reason);
        match order.wish {
            Some(Wish { change: Change::Cancel, .. }) => {
                return self.end_task(
                    key,
                    TaskState::Cancelled,
                    "cancelled on request".into(),
                    Some(self.ledger[key].trip.pickup),
                );
            }
            Some(Wish { change: Change::Update(version), request_id, .. }) => {
                self.grant_update(key, *version, &request_id)
            }
            None => {}
        }
        self.announce(key);
        self.stir();
    }
}
