//! What a robot's status means for its order.

use super::Dispatcher;
use super::records::Order;
use crate::protocol::{Activity, Command, CommandKind, Load, Outcome, Report, TaskState};

impl Dispatcher {
    /// An operator has sent the robot's task back, but the robot is at it after all, or has delivered it.
    pub(super) fn take_back_if_still_at_it(&mut self, number: usize, report: &Report) {
        let record = &self.robots[number].record;
        let Some(order) = record.taken_away.clone().filter(|_| record.order.is_none()) else { return };
        let Command { task_id: id, pickup, dropoff, earliest, .. } = &order.command;
        let is_at_it = report.task_id == *id && report.activity.is_working() && report.outcome != Outcome::Failed;
        if !is_at_it && (report.finished_task_id != *id || order.reuses_id) {
            return;
        }
        self.record_mut(number).taken_away = None;
        let news = format!("AGV {:?} has gone on with {id:?}, which an operator took from it", report.agv_id);
        self.output.warnings.push(news);
        let Some(key) = self.ledger.key(id) else { return };
        let (entry, site) = (&self.ledger[key], &self.warehouse.site);
        if entry.record.state == TaskState::Started {
            let rival = self.robot_numbers[&entry.record.agv];
            return self.dispute(rival, format!("so may {:?}, which has gone on with the task", report.agv_id));
        }
        let is_unchanged = [pickup, dropoff] == [entry.trip.pickup, entry.trip.dropoff].map(|at| site.name(at))
            && *earliest == entry.record.version.earliest();
        self.record_mut(number).order = Some(order);
        self.mark_started(number, key);
        if !is_unchanged {
            self.dispute(number, "has gone on with the task as it was before".into());
        }
    }

    /// No status can clear this up, as the robots' words disagree with each other or the operator's.
    fn dispute(&mut self, number: usize, reason: String) {
        let order = self.order_mut(number);
        (order.lost, order.is_disputed) = (Some(reason), true);
        self.review(number);
    }

    pub(super) fn follow_order(&mut self, number: usize, report: &Report) {
        let is_odd = match self.robots[number].record.order.clone() {
            Some(order) => !order.is_disputed && self.follow(number, &order, report),
            None => {
                !report.task_id.is_empty() && report.task_id != report.finished_task_id || report.activity.is_working()
            }
        };
        let (now, robot) = (self.header.now, &mut self.robots[number]);
        robot.odd_since = is_odd.then(|| robot.odd_since.unwrap_or(now));
    }

    /// Tells whether the status does not fit the order.
    fn follow(&mut self, number: usize, order: &Order, report: &Report) -> bool {
        let asked = order.wish.as_ref().and_then(|wish| wish.command.as_ref());
        let answer_to_wish =
            asked.filter(|command| command.id == report.command_id).map(|command| (command.kind, report.outcome));
        // After a change that it refused, a robot echoes the id of that change.
        let fails_later = report.command_id > order.command.id && report.outcome == Outcome::Failed;
        let answer = (report.command_id == order.command.id || fails_later).then_some(report.outcome);
        let (is_named, is_finished) =
            (report.task_id == order.command.task_id, report.finished_task_id == order.command.task_id);
        let is_delivered =
            is_finished && (!order.reuses_id || order.is_confirmed && !is_named) || answer == Some(Outcome::Done);
        if is_named || answer == Some(Outcome::Accepted) {
            self.confirm(number, order, report);
        }
        match (answer_to_wish, answer) {
            (Some((_, Outcome::Refused)), _) => {
                self.drop_wish(number, &format!("the robot has refused: {}", report.reason));
                return self.follow(number, &Order { wish: None, ..order.clone() }, report);
            }
            (Some((CommandKind::Redirect, _)), _) => {
                self.redirect(number);
                let order = self.order_mut(number).clone();
                return self.follow(number, &order, report);
            }
            (Some((_, Outcome::Done)), _) => self.aborted(number),
            (_, Some(Outcome::Failed)) => self.failed(number, report),
            (Some((_, Outcome::Accepted)), _) => {}
            _ if is_delivered => self.delivered(number),
            (_, Some(Outcome::Refused)) => self.give_back(number, &format!("refused it: {}", report.reason)),
            _ if is_named || answer == Some(Outcome::Accepted) => {}
            _ if report.boot_id != order.boot_id => self.lose(number, "has restarted, and no longer has it".into()),
            _ => return order.is_confirmed,
        }
        false
    }

    fn confirm(&mut self, number: usize, order: &Order, report: &Report) {
        let is_loaded =
            report.load == Load::Shelf || matches!(report.activity, Activity::ToDropoff | Activity::Unloading);
        let confirmed = Order {
            is_confirmed: true,
            boot_id: report.boot_id,
            was_loaded: order.was_loaded || is_loaded,
            lost: None,
            ..order.clone()
        };
        // A robot may go on naming a task that it has failed.
        let has_failed = report.outcome == Outcome::Failed && report.command_id >= order.command.id;
        if confirmed != *order && !has_failed {
            *self.order_mut(number) = confirmed;
        }
    }
}
