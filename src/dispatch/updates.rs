//! Updating and cancelling, at every stage. A task under way changes only once its robot has agreed.

use super::Dispatcher;
use super::ledger::{Key, Trip};
use super::records::{Change, Version, Wish};
use super::requests::Refusal;
use crate::protocol::TaskState;

/// How many of a task's updates are recognised by their request id when they come again.
const UPDATES_REMEMBERED: usize = 8;

impl Dispatcher {
    pub(super) fn cancel(&mut self, id: &str, request_id: &str) -> Result<(), Refusal> {
        let state = self.ledger.record(id).ok_or("unknown task")?.state;
        match (self.ledger.key(id), state) {
            (None, TaskState::Cancelled) => Ok(()),
            (None, _) => Err(format!("the task has already ended as {}", state.name()).into()),
            (Some(key), TaskState::Started) => self.wish(key, Change::Cancel, request_id),
            (Some(key), _) => {
                // The answer tells of it, so the news that `end_task` adds first would be a second word.
                let news = self.output.statuses.len();
                self.end_task(key, TaskState::Cancelled, "cancelled on request".into(), None);
                self.output.statuses.remove(news);
                Ok(())
            }
        }
    }

    pub(super) fn update(&mut self, version: Version, request_id: &str) -> Result<(), Refusal> {
        let record = self.ledger.record(&version.task.id).ok_or("unknown task: send SUBMIT to add it")?;
        if record.updates.contains(&update_mark(&version, request_id)) {
            return Ok(());
        }
        let has_wish = self.robot_numbers.get(&record.agv).is_some_and(|&robot| self.robots[robot].has_wish());
        if record.version.repeats(&version) && !has_wish {
            if let Some(key) = self.ledger.key(&version.task.id) {
                self.note_update(key, &version, request_id);
            }
            return Ok(());
        }
        let key = self
            .ledger
            .key(&version.task.id)
            .ok_or_else(|| format!("the task has already ended as {}", record.state.name()))?;
        if let Some(reason) = &self.no_room {
            return Err(Refusal::for_now(format!("the update cannot be stored: {reason}")));
        }
        let trip = self.updated_trip(key, &version)?;
        if record.state != TaskState::Started {
            self.apply_update(key, version, trip, request_id);
            return Ok(());
        }
        let (old, new) = (&record.version.task, &version.task);
        if trip.pickup != self.ledger[key].trip.pickup || (&old.shelf, &old.after) != (&new.shelf, &new.after) {
            return Err("the task has started, so its pickup, shelf and after can no longer change".into());
        }
        if !self.warehouse.can_do(&self.robots[self.robot_numbers[&record.agv]].agv, &trip.demand) {
            return Err(format!("the task has started on {:?}, which could not do it so", record.agv).into());
        }
        self.wish(key, Change::Update(Box::new(version)), request_id)
    }

    /// So that a late repeat of it does not undo a later one.
    fn note_update(&mut self, key: Key, version: &Version, request_id: &str) {
        if !request_id.is_empty() {
            let updates = &mut self.ledger.record_mut(key).updates;
            updates.insert(0, update_mark(version, request_id));
            updates.truncate(UPDATES_REMEMBERED);
        }
    }

    /// Checks all that does not depend on the stage of the task.
    pub(super) fn updated_trip(&self, key: Key, version: &Version) -> Result<Trip, String> {
        self.check_version(version)?;
        let (entry, task) = (&self.ledger[key], &version.task);
        let keeps_shelf = entry.task().shelf == task.shelf;
        let pickup = match keeps_shelf {
            true if task.pickup == entry.task().pickup => entry.trip.pickup,
            true if !task.shelf.is_empty() => {
                self.warehouse.pickup(task, self.named_pickup(task)?, Some(entry.trip.pickup))?
            }
            _ => self.first_pickup(task)?,
        };
        let last_move = self.ledger.shelves.get(&task.shelf).and_then(|shelf| shelf.moves.back().copied());
        let firsts = task.after.iter().filter_map(|id| self.ledger.key(id)).chain(last_move.filter(|_| !keeps_shelf));
        if self.ledger.leads_to(firsts.collect(), key) {
            return Err("after: the task would be in a cycle of tasks that wait for each other".into());
        }
        let trip = self.trip(task, pickup)?;
        self.check_fleet(task, &trip)?;
        Ok(trip)
    }

    pub(super) fn apply_update(&mut self, key: Key, version: Version, trip: Trip, request_id: &str) {
        let (turn, has_moved) = (self.next_number(), trip.pickup != self.ledger[key].trip.pickup);
        let shelf = version.task.shelf.clone();
        self.note_update(key, &version, request_id);
        self.ledger.untie(key);
        self.ledger.entry_mut(key).trip = trip;
        let record = self.ledger.record_mut(key);
        let old = std::mem::replace(&mut record.version, version);
        if old.task.shelf != shelf {
            record.shelf_turn = turn;
        }
        if has_moved {
            record.moved_to.clear();
        }
        record.update_number = turn;
        record.refusals.clear();
        record.first_version.get_or_insert_with(|| Box::new(old.clone()));
        self.ledger.tie(key);
        self.ledger.leave_group(&old.task.group);
        for shelf in [old.task.shelf, shelf] {
            if let Some((stuck, reason)) = self.follow_shelf(&shelf) {
                self.end_task(stuck, TaskState::Failed, reason, None);
            }
        }
        self.stir();
    }

    /// Notes a change for the robot of a started task. `send_command` puts it to the robot.
    fn wish(&mut self, key: Key, change: Change, request_id: &str) -> Result<(), Refusal> {
        let (id, number) = (self.ledger[key].task().id.clone(), self.robot_numbers[&self.ledger[key].record.agv]);
        let robot = &self.robots[number];
        if !robot.record.echoes_commands {
            let agv = &robot.agv.id;
            return Err(
                format!("the task has started, and {agv:?} takes no changes, as it does not echo command ids").into()
            );
        }
        let order = robot.record.order.as_ref().expect("a started task is its robot's order");
        if order.lost.is_some() {
            return Err("the task needs an operator: call settle_task".into());
        }
        match (order.wish.as_ref().map(|wish| (&wish.change, wish)), &change) {
            (Some((Change::Cancel, _)), Change::Cancel) => return Ok(()),
            (Some((Change::Update(old), _)), Change::Update(new)) if old.repeats(new) => return Ok(()),
            (Some((Change::Cancel, _)), _) => return Err("the task is being cancelled".into()),
            (Some((_, wish)), _) if wish.command.is_some() => {
                return Err(Refusal::for_now("the robot has not yet answered the last change".into()));
            }
            (Some((_, wish)), _) => {
                self.answer(&id, &wish.request_id.clone(), Err("a later request has replaced this one".into()))
            }
            (None, _) => {}
        }
        self.order_mut(number).wish = Some(Wish { change, request_id: request_id.into(), command: None });
        self.settle_harmless_wish(number, key);
        Ok(())
    }

    /// An update that leaves the dropoff and the earliest as they are is no concern of the robot's.
    fn settle_harmless_wish(&mut self, robot: usize, key: Key) {
        let order = self.order_mut(robot);
        let (dropoff, earliest) = (order.command.dropoff.clone(), order.command.earliest);
        let is_harmless = |wish: &mut Wish| matches!(&wish.change, Change::Update(new) if new.task.dropoff == dropoff && new.earliest() == earliest);
        if let Some(Wish { change: Change::Update(version), request_id, .. }) = order.wish.take_if(is_harmless) {
            self.grant_update(key, *version, &request_id);
        }
    }

    /// Applies an update that was checked when it came, and whose pickup is the task's.
    pub(super) fn grant_update(&mut self, key: Key, version: Version, request_id: &str) {
        if let Ok(trip) = self.trip(&version.task, self.ledger[key].trip.pickup) {
            self.apply_update(key, version, trip, request_id);
        }
    }
}

/// Tells a late repeat of an update from a new one, even if a sender always uses one request id.
fn update_mark(version: &Version, request_id: &str) -> String {
    let content = serde_json::to_vec(&version.task).expect("a task is plain data");
    // FNV-1a, as the mark is stored and so must not change between releases.
    let hash = content
        .iter()
        .fold(0xcbf2_9ce4_8422_2325_u64, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    format!("{hash:016x} {request_id}")
}
