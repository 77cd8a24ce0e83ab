//! What a robot's status means for its order.

use super::Dispatcher;
use super::ledger::Key;
use super::records::{Change, Order, Wish};
use super::robot::{Robot, UNHEARD};
use crate::model::{Agv, LocationId, Millis, check_agv_id, limits, topic_name};
use crate::protocol::{Activity, CommandKind, Load, Outcome, Report, TaskState};

/// A task fails once each AGV that could do it has refused or failed it this often.
const MOST_REFUSALS: u32 = 3;
/// How long a robot gets no work after its first refusal or failure. It doubles with each more.
const FIRST_REST: Millis = Millis::from_whole_seconds(2);
const LONGEST_REST: Millis = Millis::from_whole_seconds(120);
/// A delivery that is further from its plan than this is worth a new search.
const SURPRISE: Millis = Millis::from_whole_seconds(10);

impl Dispatcher {
    pub fn handle_report(&mut self, report: Report) {
        let report = sanitised(report);
        let number =
            match self.robot_numbers.get(&report.agv_id).copied().map_or_else(|| self.admit(&report.agv_id), Ok) {
                Ok(number) => number,
                Err(reason) => return self.output.warnings.push(reason),
            };
        if self.is_stale_report(number, &report) {
            return;
        }
        self.note_report(number, &report);
        if self.has_clock {
            self.take_back_if_still_at_it(number, &report);
            self.follow_order(number, &report);
            self.review(number);
        }
    }

    fn admit(&mut self, id: &str) -> Result<usize, String> {
        let refused = |cause: String| {
            format!("AGV {:?} is refused: {cause}", id.chars().take(limits::AGV_ID_BYTES).collect::<String>())
        };
        check_agv_id(id).map_err(refused)?;
        if self.robots.len() >= limits::AGVS {
            return Err(refused(format!("the limit of {} AGVs is reached", limits::AGVS)));
        }
        let topic = topic_name(id);
        let alike = self.robots.iter().map(|robot| &robot.agv.id).filter(|other| other.len() <= topic.len());
        if let Some(other) = alike.into_iter().find(|other| topic_name(other) == topic) {
            return Err(refused(format!("its topic name {topic:?} is that of {other:?}")));
        }
        Ok(self.add_unlisted(id))
    }

    pub(super) fn add_unlisted(&mut self, id: &str) -> usize {
        let agv = Agv {
            id: id.into(),
            at: LocationId::default(),
            pace: self.warehouse.default_pace,
            capabilities: Vec::new(),
            level: 1.0,
        };
        self.robot_numbers.insert(id.into(), self.robots.len());
        self.robots.push(Robot::new(agv, false, self.now()));
        self.robots.len() - 1
    }

    /// After a silence anything is believed, or a robot whose count began again would never be heard.
    fn is_stale_report(&self, number: usize, report: &Report) -> bool {
        let robot = &self.robots[number];
        let Some(last) = robot.report.as_ref().filter(|_| !robot.is_silent(self.now(), &self.config)) else {
            return false;
        };
        if report.boot_id == last.boot_id {
            report.sequence != 0 && report.sequence <= last.sequence
        } else {
            robot.earlier_boots.contains(&report.boot_id)
        }
    }

    fn note_report(&mut self, number: usize, report: &Report) {
        let (now, site, robot) = (self.header.now, &self.warehouse.site, &mut self.robots[number]);
        let last = robot.report.replace(report.clone());
        if let Some(last) = last.as_ref().filter(|last| last.boot_id != report.boot_id) {
            robot.earlier_boots.retain(|&boot| boot != report.boot_id);
            robot.earlier_boots.insert(0, last.boot_id);
            robot.earlier_boots.truncate(4);
        }
        if last.as_ref().is_none_or(|last| last.activity != report.activity) {
            robot.activity_since = now;
            self.is_stale = true;
        }
        let named = site.locations.get(&report.location);
        if named.is_none()
            && !report.location.is_empty()
            && last.as_ref().is_none_or(|last| last.location != report.location)
        {
            self.output
                .warnings
                .push(format!("AGV {:?} names the unknown location {:?}", report.agv_id, report.location));
        }
        let has_moved = last.as_ref().is_none_or(|last| last.pose != report.pose);
        let by_pose = || site.nearest(report.pose.filter(|_| has_moved && report.activity == Activity::Idle)?.point);
        if let Some(at) = named.or_else(by_pose) {
            self.is_stale |= at != robot.agv.at && robot.record.order.is_none();
            (robot.agv.at, robot.is_placed) = (at, true);
        }
        let step = |report: &Report| report.battery.map(|level| (level * 50.0) as i32);
        self.is_stale |= robot.record.order.is_none() && last.as_ref().and_then(step) != step(report);
        robot.heard_at = now;
        if report.command_id != 0 && !robot.record.echoes_commands {
            robot.record.echoes_commands = true;
            self.changes.robots.insert(report.agv_id.clone());
        }
        // Robots ignore ids below their last, which a new state file knows nothing of.
        if report.command_id < u64::MAX / 2 {
            self.header.last_command_id = self.header.last_command_id.max(report.command_id);
        }
    }

    /// An operator has given the robot's task back, but the robot names it after all.
    fn take_back_if_still_at_it(&mut self, number: usize, report: &Report) {
        let record = &self.robots[number].record;
        let Some(order) = record.taken_away.as_ref().filter(|_| record.order.is_none()) else { return };
        let id = order.command.task_id.clone();
        if report.task_id != id && (report.finished_task_id != id || order.reuses_id) {
            return;
        }
        let order = self.record_mut(number).taken_away.take();
        match self.ledger.key(&id).filter(|&key| self.ledger[key].record.state == TaskState::Accepted) {
            Some(key)
                if order.as_ref().is_some_and(|order| order.command.dropoff == self.ledger[key].task().dropoff) =>
            {
                self.record_mut(number).order = order;
                self.mark_started(number, key);
            }
            _ => self
                .output
                .warnings
                .push(format!("AGV {:?} names task {id:?}, which an operator took from it", report.agv_id)),
        }
    }

    fn follow_order(&mut self, number: usize, report: &Report) {
        let is_odd = match self.robots[number].record.order.clone() {
            Some(order) => self.follow(number, &order, report),
            None => {
                !report.task_id.is_empty() && report.task_id != report.finished_task_id || is_working(report.activity)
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
        let answer = (report.command_id == order.command.id).then_some(report.outcome);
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
            (Some((_, Outcome::Failed)), _) | (_, Some(Outcome::Failed)) => self.failed(number, report),
            (Some(_), _) => {}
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

    /// Notices what the passing of time or the last status means for a robot.
    pub(super) fn review(&mut self, number: usize) {
        let (now, robot) = (self.now(), &self.robots[number]);
        let is_held = robot.record.order.as_ref().is_some_and(|order| order.lost.is_none());
        if is_held && robot.odd_since.is_some_and(|since| robot.heard_at - since > self.config.agv_timeout) {
            self.lose(number, "no longer names it".into());
        }
        let robot = &self.robots[number];
        let absence = robot.reason_for_absence(now, &self.config, &self.warehouse);
        if absence != robot.absence.as_deref() {
            let (id, absence) = (&robot.agv.id, absence.map(str::to_owned));
            match (&absence, robot.absence.as_deref()) {
                (Some(reason), _) => self.output.warnings.push(format!("AGV {id:?} {reason}, and gets no work")),
                (None, Some(UNHEARD)) => self.output.notes.push(format!("AGV {id:?} has reported")),
                (None, _) => self.output.notes.push(format!("AGV {id:?} is back")),
            }
            self.robots[number].absence = absence;
            self.stir();
        }
        self.flag_for_operator(number);
    }

    fn flag_for_operator(&mut self, number: usize) {
        let robot = &self.robots[number];
        let is_troubled = robot.trouble(self.now(), &self.config).is_some();
        let Some(key) = self.task_of(number).filter(|&key| self.ledger[key].needs_operator != is_troubled) else {
            return;
        };
        self.ledger.entry_mut(key).needs_operator = is_troubled;
        self.robots[number].lesson = None;
        self.announce(key);
        self.stir();
    }

    pub(super) fn task_of(&self, number: usize) -> Option<Key> {
        self.ledger.key(self.robots[number].task_id()?)
    }

    /// Takes the order from the robot, and gives it with its task, unless it is a charge.
    pub(super) fn take_order(&mut self, number: usize) -> Option<(Key, Order)> {
        let key = self.task_of(number);
        (self.robots[number].odd_since, self.is_stale) = (None, true);
        key.zip(self.record_mut(number).order.take())
    }

    fn delivered(&mut self, number: usize) {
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

    fn aborted(&mut self, number: usize) {
        if let Some((key, _)) = self.take_order(number) {
            self.end_task(key, TaskState::Cancelled, "cancelled on request".into(), Some(self.ledger[key].trip.pickup));
        }
    }

    fn redirect(&mut self, number: usize) {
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
    fn failed(&mut self, number: usize, report: &Report) {
        let is_untouched = report.load == Load::Empty
            && self.robots[number].record.order.as_ref().is_some_and(|order| !order.was_loaded);
        let reason = format!("has failed it: {}", report.reason);
        if is_untouched { self.give_back(number, &reason) } else { self.lose(number, reason) }
    }

    /// The robot no longer has its order, and nobody knows where the shelf is.
    fn lose(&mut self, number: usize, reason: String) {
        if self.task_of(number).is_none() {
            self.give_back(number, &reason);
        } else if self.robots[number].record.order.as_ref().is_some_and(|order| order.lost.is_none()) {
            self.order_mut(number).lost = Some(reason);
        }
    }

    fn give_back(&mut self, number: usize, what_happened: &str) {
        let (now, robot) = (self.header.now, &mut self.robots[number]);
        robot.rests_until = now + Millis(FIRST_REST.0 << robot.setbacks.min(16)).min(LONGEST_REST);
        robot.setbacks += 1;
        let id = robot.agv.id.clone();
        let Some((key, order)) = self.take_order(number) else { return };
        let reason = format!("AGV {id:?} {what_happened}");
        *self.ledger.record_mut(key).refusals.entry(id).or_default() += 1;
        let entry = &self.ledger[key];
        let mut able = self
            .robots
            .iter()
            .filter(|robot| robot.absence.is_none() && self.warehouse.can_do(&robot.agv, &entry.trip.demand));
        let is_worn =
            |robot: &Robot| entry.record.refusals.get(&robot.agv.id).is_some_and(|&count| count >= MOST_REFUSALS);
        if is_worn(&self.robots[number]) && able.all(is_worn) && order.wish.is_none() {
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

fn is_working(activity: Activity) -> bool {
    matches!(activity, Activity::ToPickup | Activity::Loading | Activity::ToDropoff | Activity::Unloading)
}

/// Drops numbers that are none, and cuts texts that no limit has room for.
fn sanitised(mut report: Report) -> Report {
    report.pose =
        report.pose.filter(|pose| [pose.point.x, pose.point.y, pose.yaw].iter().all(|value| value.is_finite()));
    report.battery = report.battery.filter(|level| level.is_finite()).map(|level| level.clamp(0.0, 1.0));
    for text in [&mut report.location, &mut report.task_id, &mut report.finished_task_id, &mut report.reason] {
        if text.len() > 2 * limits::ID_BYTES {
            *text = text.chars().take(2 * limits::ID_BYTES).collect();
        }
    }
    report
}
