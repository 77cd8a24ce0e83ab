//! Telling of tasks and assignments, when something worth telling has changed.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Dispatcher;
use super::ledger::{Entry, Key};
use super::records::Change;
use super::robot::Robot;
use crate::model::{LocationId, Millis};
use crate::protocol::{Assignment, CommandKind, Planned, TaskState, TaskStatus};

use crate::search::Figures;

/// Times that move by less are no news.
const NEWSWORTHY: Millis = Millis::SECOND;

/// One entry of an assignment, with nothing copied.
struct Line<'a> {
    task_id: &'a str,
    places: [&'a str; 2],
    times: [Millis; 2],
    is_charge: bool,
    started: bool,
}

impl Line<'_> {
    fn is_like(&self, old: &Planned) -> bool {
        let has_stayed =
            (self.times[0] - old.start).abs() < NEWSWORTHY && (self.times[1] - old.finish).abs() < NEWSWORTHY;
        has_stayed
            && self.started == old.started
            && self.task_id == old.task_id
            && self.places == [&old.pickup, &old.dropoff]
    }

    fn to_planned(&self) -> Planned {
        let ([pickup, dropoff], [start, finish]) = (self.places.map(String::from), self.times);
        Planned {
            task_id: self.task_id.into(),
            pickup,
            dropoff,
            start,
            finish,
            is_charge: self.is_charge,
            started: self.started,
        }
    }
}

impl Dispatcher {
    pub fn task_status(&self, id: &str) -> Option<TaskStatus> {
        let record = self.ledger.record(id)?;
        let status = TaskStatus {
            task_id: id.into(),
            state: record.state,
            agv_id: record.agv.clone(),
            reason: record.reason.clone(),
            late: record.ended_late,
            stamp: self.now(),
            group: record.version.task.group.clone(),
            finish: (record.state == TaskState::Delivered).then_some(record.ended_at),
            shelf_location: record.shelf_location.clone(),
            ..TaskStatus::default()
        };
        let Some(entry) = self.ledger.key(id).map(|key| &self.ledger[key]) else { return Some(status) };
        let robot = self.robot_numbers.get(&record.agv).map(|&number| &self.robots[number]);
        Some(TaskStatus {
            reason: robot.and_then(|robot| self.remark(robot)).unwrap_or(status.reason),
            change_pending: robot.is_some_and(Robot::has_wish),
            late: entry.is_late,
            needs_operator: entry.needs_operator,
            finish: entry.finish,
            ..status
        })
    }

    /// What there is to say about the task that a robot has.
    fn remark(&self, robot: &Robot) -> Option<String> {
        if let Some(trouble) = robot.trouble(self.now(), &self.config) {
            return Some(format!("AGV {:?} may have the shelf, and {trouble}", robot.agv.id));
        }
        Some(match robot.record.order.as_ref()?.wish.as_ref()?.change {
            Change::Cancel => "the robot is being told to put the shelf back".into(),
            Change::Update(_) => "the robot is being told of the update".into(),
        })
    }

    pub(super) fn announce(&mut self, key: Key) {
        self.output.statuses.extend(self.ledger.get(key).and_then(|entry| self.task_status(&entry.task().id)));
    }

    pub(super) fn announce_plan(&mut self) {
        self.ledger.clear_finishes();
        for number in 0..self.robots.len() {
            if let Some(key) = self.task_of(number) {
                self.ledger.entry_mut(key).finish = self.outlook(&self.robots[number]).map(|outlook| outlook.free_at);
            }
            for queued in &self.robots[number].queue {
                self.ledger.entry_mut(queued.key).finish = Some(queued.finish);
            }
            self.announce_assignment(number);
        }
        self.announce_lateness();
    }

    fn announce_assignment(&mut self, number: usize) {
        let robot = &self.robots[number];
        let lines = self.lines(robot);
        let is_old =
            |old: &[Planned]| old.len() == lines.len() && lines.iter().zip(old).all(|(line, old)| line.is_like(old));
        if robot.published.as_deref().is_some_and(is_old) {
            return;
        }
        let tasks: Arc<[Planned]> = lines.iter().map(Line::to_planned).collect();
        self.output.assignments.push(Assignment {
            agv_id: robot.agv.id.clone(),
            tasks: tasks.clone(),
            stamp: self.now(),
        });
        self.robots[number].published = Some(tasks);
    }

    fn lines<'a>(&'a self, robot: &'a Robot) -> Vec<Line<'a>> {
        let name = |location: LocationId| self.warehouse.site.name(location);
        let mut lines = Vec::with_capacity(robot.queue.len() + 1);
        for queued in &robot.queue {
            let entry = &self.ledger[queued.key];
            let places = [entry.trip.pickup, entry.trip.dropoff].map(name);
            lines.push(Line {
                task_id: &entry.task().id,
                places,
                times: [queued.start, queued.finish],
                is_charge: false,
                started: false,
            });
        }
        for charge in robot.charges.iter().rev() {
            let line = Line {
                task_id: "",
                places: [name(charge.at); 2],
                times: [charge.start, charge.finish],
                is_charge: true,
                started: false,
            };
            lines.insert(charge.position, line);
        }
        if let Some(command) = robot.record.order.as_ref().map(|order| &order.command) {
            let is_charge = command.kind == CommandKind::Charge;
            let last_word = robot
                .published
                .iter()
                .flat_map(|published| published.iter())
                .find(|planned| planned.started)
                .map_or(command.start, |planned| planned.finish);
            let times = [command.start, self.outlook(robot).map_or(last_word, |outlook| outlook.free_at)];
            let task_id = if is_charge { "" } else { &command.task_id };
            lines.insert(
                0,
                Line { task_id, places: [&command.pickup, &command.dropoff], times, is_charge, started: true },
            );
        }
        lines
    }

    /// How much after its deadline a task will end, as far as is known. A quick placement proves
    /// nothing, so until a search has seen it, only what no plan could avoid counts.
    pub(super) fn overrun(&self, key: Key, entry: &Entry) -> Millis {
        let Some(latest) = entry.record.version.latest() else { return -Millis::NEVER };
        let is_waiting = entry.record.state == TaskState::Accepted;
        let is_known = !is_waiting || key <= self.rounds.searched_up_to || entry.is_late;
        let least_work = if is_waiting { self.warehouse.handling() } else { Millis::ZERO };
        entry.finish.filter(|_| is_known).unwrap_or(self.now() + least_work) - latest
    }

    fn announce_lateness(&mut self) {
        let entries = self.ledger.entries();
        let mut groups: FxHashMap<&str, Millis> =
            self.ledger.groups.iter().map(|(name, group)| (name.as_str(), group.overrun)).collect();
        for &(key, entry) in &entries {
            if let Some(overrun) = groups.get_mut(entry.task().group.as_str()) {
                *overrun = self.overrun(key, entry).max(*overrun);
            }
        }
        let alone = entries
            .iter()
            .filter(|(_, entry)| entry.task().group.is_empty())
            .map(|&(key, entry)| self.overrun(key, entry));
        let overruns: Vec<Millis> =
            groups.values().copied().chain(alone).filter(|&overrun| overrun > -Millis::NEVER).collect();
        self.summary.figures = Figures::of_overruns(overruns.into_iter(), Millis::ZERO);
        self.summary.unplanned =
            entries.iter().filter(|(_, entry)| entry.finish.is_none() && !entry.needs_operator).count();
        let has_turned = |&&(key, entry): &&(Key, &Entry)| {
            let overrun = groups.get(entry.task().group.as_str()).copied().unwrap_or_else(|| self.overrun(key, entry));
            // The gap keeps a group on the edge from being announced again and again.
            if entry.is_late { overrun <= -NEWSWORTHY } else { overrun > Millis::ZERO }
        };
        let turned: Vec<Key> = entries.iter().filter(has_turned).map(|&(key, _)| key).collect();
        for &key in &turned {
            self.ledger.entry_mut(key).is_late ^= true;
        }
        let told = self.complete_answers();
        for &key in &turned {
            if !told.contains(&key) {
                self.announce(key);
            }
        }
        if turned.iter().any(|&key| self.ledger[key].is_late) {
            self.rounds.stir(&self.config);
        }
    }

    /// Adds the plan to the answers that have not gone out yet, and gives their tasks.
    fn complete_answers(&mut self) -> rustc_hash::FxHashSet<Key> {
        let accepted = self.output.statuses.iter_mut().filter(|status| status.state == TaskState::Accepted);
        let complete = |status: &mut TaskStatus| {
            let key =
                self.ledger.key(&status.task_id).filter(|&key| self.ledger[key].record.state == TaskState::Accepted)?;
            (status.late, status.finish) = (self.ledger[key].is_late, self.ledger[key].finish);
            Some(key)
        };
        accepted.filter_map(complete).collect()
    }
}
