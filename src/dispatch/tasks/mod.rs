//! The tasks: their versions and states, their groups, what they wait for, and where each shelf stands.

mod claims;
mod copy;
mod graph;
mod groups;
mod history;
mod lateness;
mod open_task;
mod record;
mod restore;
mod shelves;
mod site_change;
mod trip;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

pub use claims::Claim;
pub use graph::TaskGraph;
use groups::Groups;
use history::History;
pub use lateness::Lateness;
pub use open_task::OpenTask;
pub use record::{Revision, TaskKey, TaskRecord, TaskVersion};
use rustc_hash::{FxHashMap, FxHashSet};
use shelves::Shelves;
pub use trip::{Obstacle, Trip};

use super::allocation::Allocation;
use super::{Context, WaitReason};
use crate::model::{AgvId, LocationId, Millis, RequestId, ShelfId, TaskId, limits};
use crate::protocol::TaskState;
use crate::site::Warehouse;

/// How a task ends.
pub struct Ending {
    pub state: TaskState,
    pub reason: String,
    /// Where its shelf now stands. `None` if no AGV has been sent for it.
    pub shelf_at: Option<LocationId>,
}

/// Every task that is open or has lately ended. The methods that change a task trust their
/// arguments, which `dispatch::admission` has checked.
#[derive(Default)]
pub struct Tasks {
    open: TaskGraph,
    ended: History,
    /// Of the open and the ended tasks, so that clients can page through them.
    ids: BTreeMap<TaskKey, TaskId>,
    shelves: Shelves,
    /// Of the started tasks.
    claims: Allocation<TaskKey, Claim>,
    groups: Groups,
    revision: Revision,
    /// The sum of all steps by which the clock has been set.
    clock_steps: Millis,
    /// The tasks that were changed or forgotten since the last commit.
    unsaved: BTreeSet<TaskId>,
}

impl Tasks {
    pub fn open(&self) -> &TaskGraph {
        &self.open
    }

    pub fn ended(&self) -> &History {
        &self.ended
    }

    pub fn shelves(&self) -> &Shelves {
        &self.shelves
    }

    pub fn groups(&self) -> &Groups {
        &self.groups
    }

    /// The started tasks that may have been sent for the same shelf as this waiting one.
    pub fn rivals(&self, task: &OpenTask) -> &[TaskKey] {
        if task.is_waiting() { self.claims.holders(task.claim().rival()) } else { &[] }
    }

    pub fn revision(&self) -> Revision {
        self.revision
    }

    pub fn clock_steps(&self) -> Millis {
        self.clock_steps
    }

    /// The record of an open or an ended task.
    pub fn record(&self, id: &TaskId) -> Option<&TaskRecord> {
        self.open.find(id).map(|open| &open.record).or_else(|| self.ended.get(id))
    }

    /// The open and the ended tasks that were accepted after the one with this key, in that order.
    pub fn records_after(&self, key: TaskKey) -> impl Iterator<Item = &TaskRecord> {
        self.ids.range((Bound::Excluded(key), Bound::Unbounded)).filter_map(|(_, id)| self.record(id))
    }

    pub fn add(&mut self, version: TaskVersion, trip: Trip, context: &Context) {
        let revision = self.revision.advance();
        let key = TaskKey(revision);
        let record = TaskRecord {
            key,
            version,
            accepted_at: context.now,
            shelf_turn: revision,
            clock_steps: self.clock_steps,
            ..Default::default()
        };
        let mut open = OpenTask::new(record, trip);
        open.is_late = open.overrun(Revision::default(), context) > Some(Millis::ZERO);
        self.unsaved.insert(open.id().clone());
        self.ids.insert(key, open.id().clone());
        self.open.insert(open);
        self.link(key);
    }

    /// Replaces a task's version. Gives the tasks that end because their shelf now goes elsewhere.
    pub fn update(
        &mut self,
        key: TaskKey,
        version: TaskVersion,
        trip: Trip,
        request_id: Option<&RequestId>,
        context: &Context,
    ) -> Vec<TaskId> {
        let revision = self.revision.advance();
        let has_new_pickup = trip.pickup != self.open[key].trip.pickup;
        let new_shelf = version.task.shelf.clone();
        let old_next_move = self.open[key].next_move;
        self.unlink_from_shelf(key);
        self.open.get_mut(key).trip = trip;
        let record = self.record_mut(key);
        if let Some(request_id) = request_id {
            record.remember_update(&version, request_id);
        }
        let old = std::mem::replace(&mut record.version, version);
        if old.task.shelf != new_shelf {
            record.shelf_turn = revision;
        }
        if has_new_pickup {
            record.moved_to = None;
        }
        record.updated_in = revision;
        record.refusals.clear();
        record.first_version.get_or_insert_with(|| Box::new(old.clone()));
        // It joins its new group before it leaves the old. If they are one, that group then keeps its past.
        self.link(key);
        old.task.group.iter().for_each(|group| self.groups.remove_task(group));
        let mut ended = Vec::new();
        for affected in [Some(key), old_next_move, self.open[key].next_move].into_iter().flatten() {
            if let Some((impossible, ending)) = self.follow_shelf(affected, &context.warehouse) {
                ended.extend(self.end(impossible, ending, context));
            }
        }
        ended
    }

    /// Remembers an update that has changed nothing, so that a late repeat of it does not undo a newer one.
    pub fn remember_update(&mut self, version: &TaskVersion, request_id: Option<&RequestId>) {
        let open = self.open.find(&version.task.id).filter(|open| !open.record.has_had_update(version, request_id));
        if let Some((key, request_id)) = open.map(OpenTask::key).zip(request_id) {
            self.record_mut(key).remember_update(version, request_id);
        }
    }

    pub fn start(&mut self, key: TaskKey, agv: AgvId, finish: Option<Millis>) {
        let record = self.record_mut(key);
        record.state = TaskState::Started;
        record.agv = Some(agv);
        record.reason.clear();
        let open = self.open.get_mut(key);
        open.finish = finish;
        open.hold = None;
        self.claims.set(key, Some(open.claim()));
    }

    /// Makes a started task wait again. Its shelf must stand at its pickup.
    pub fn return_to_waiting(&mut self, key: TaskKey, reason: String) {
        let record = self.record_mut(key);
        record.state = TaskState::Accepted;
        record.agv = None;
        record.reason = reason;
        self.open.get_mut(key).flag = None;
        self.claims.set(key, None);
    }

    pub fn count_refusal(&mut self, key: TaskKey, agv: AgvId) {
        *self.record_mut(key).refusals.entry(agv).or_default() += 1;
    }

    /// An operator has found the task's shelf at `at`. Fails, and changes nothing, if it cannot be fetched there.
    pub fn move_pickup(&mut self, key: TaskKey, at: LocationId, warehouse: &Warehouse) -> Result<(), String> {
        let trip = self.open[key].trip_from(at, warehouse);
        if let Err(Obstacle::Impossible(cause)) = trip.demand {
            return Err(cause);
        }
        self.open.get_mut(key).trip = trip;
        self.record_mut(key).moved_to = Some(warehouse.site.name(at).into());
        if let Some(shelf) = &self.open[key].task().shelf {
            self.shelves.put(shelf, at);
        }
        Ok(())
    }

    pub fn set_flag(&mut self, key: TaskKey, flag: Option<WaitReason>) {
        self.open.get_mut(key).flag = flag.map(Box::new);
    }

    /// Takes the finishes of a new plan. A task that is not among them has no place in it.
    pub fn set_finishes(&mut self, finishes: impl IntoIterator<Item = (TaskKey, Millis)>, now: Millis) {
        for open in self.open.iter_mut() {
            open.finish = None;
            open.unplanned_since.get_or_insert(now);
        }
        for (key, finish) in finishes {
            let open = self.open.get_mut(key);
            open.finish = Some(finish);
            open.unplanned_since = None;
        }
    }

    /// Takes the reasons of all tasks that are held up. Gives the tasks for which that is news, the oldest first.
    pub fn set_holds(&mut self, mut holds: FxHashMap<TaskKey, WaitReason>) -> Vec<TaskKey> {
        let mut changed = Vec::new();
        for open in self.open.iter_mut() {
            let hold = holds.remove(&open.key()).map(Box::new);
            if open.hold != hold {
                open.hold = hold;
                changed.push(open.key());
            }
        }
        changed.sort_unstable();
        changed
    }

    /// Judges by the finishes which tasks are late now.
    pub fn review_lateness(&mut self, searched_up_to: Revision, context: &Context) -> Lateness {
        let lateness = Lateness::of(&self.open, &self.groups, searched_up_to, context);
        for &key in &lateness.changed {
            self.open.get_mut(key).is_late ^= true;
        }
        lateness
    }

    /// Ends a task, and with it the tasks that can then no longer be done. Gives all their ids, its own first.
    pub fn end(&mut self, key: TaskKey, ending: Ending, context: &Context) -> Vec<TaskId> {
        let mut ended = Vec::new();
        let mut to_end = vec![(key, ending)];
        while let Some((key, ending)) = to_end.pop() {
            let Some(open) = self.open.get(key) else { continue };
            let id = open.id().clone();
            let misled_move = open.next_move.filter(|_| ending.shelf_at != Some(open.trip.dropoff));
            let state = ending.state;
            let successors = self.close(key, ending, context);
            if state != TaskState::Delivered {
                let reason = format!("it waited for {id:?}, which has ended as {}", state.name());
                let cancelled = || Ending { state: TaskState::Cancelled, reason: reason.clone(), shelf_at: None };
                to_end.extend(successors.into_iter().map(|successor| (successor, cancelled())));
            }
            to_end.extend(misled_move.and_then(|next| self.follow_shelf(next, &context.warehouse)));
            ended.push(id);
        }
        ended
    }

    /// Moves one task to the ended ones. Gives the tasks that have it in their `after`.
    fn close(&mut self, key: TaskKey, ending: Ending, context: &Context) -> Vec<TaskKey> {
        self.unlink_from_shelf(key);
        self.claims.set(key, None);
        let (open, successors) = self.open.remove(key);
        let task = open.task();
        let ended_late = ending.state == TaskState::Delivered && self.note_delivery(&open, context.now);
        task.group.iter().for_each(|group| self.groups.remove_task(group));
        if let (Some(shelf), Some(at)) = (&task.shelf, ending.shelf_at) {
            self.shelves.put(shelf, at);
        }
        let shelf_at = ending.shelf_at.or_else(|| self.shelves.location(task.shelf.as_ref()?));
        let shelf_location = Some(context.site().name(shelf_at.unwrap_or(open.trip.pickup)).into());
        self.unsaved.insert(task.id.clone());
        let Ending { state, reason, .. } = ending;
        self.ended.push(TaskRecord { state, reason, shelf_location, ended_at: context.now, ended_late, ..open.record });
        successors
    }

    /// Counts a delivery for the task's group, and tells whether that group is late.
    fn note_delivery(&mut self, open: &OpenTask, now: Millis) -> bool {
        let overrun = open.latest().map(|latest| now - latest);
        let Some(id) = &open.task().group else { return overrun > Some(Millis::ZERO) };
        if let Some(overrun) = overrun {
            self.groups.note_delivery(id, overrun);
        }
        let group = self.groups.get(id).expect("the group has this open task");
        let has_delivered_late = group.delivered_overrun > Some(Millis::ZERO);
        let will_deliver_late = open.is_late && group.open_tasks > 1;
        has_delivered_late || will_deliver_late
    }

    /// Lets a waiting move of a shelf start where the one before it ends. If it cannot be driven from there, this
    /// gives how the task must end.
    fn follow_shelf(&mut self, key: TaskKey, warehouse: &Warehouse) -> Option<(TaskKey, Ending)> {
        let open = self.open.get(key)?;
        let at = match open.previous_move {
            Some(previous) => self.open[previous].trip.dropoff,
            None => self.shelves.location(open.task().shelf.as_ref()?)?,
        };
        if open.is_waiting() && open.trip.pickup != at {
            let trip = open.trip_from(at, warehouse);
            // One that a change of the site has made impossible is flagged already, and is the operator's to end.
            let was_possible = !matches!(open.trip.demand, Err(Obstacle::Impossible(_) | Obstacle::Gone(_)));
            if let (Err(Obstacle::Impossible(cause)), true) = (&trip.demand, was_possible) {
                let reason = format!("its shelf will stand at {:?}: {cause}", warehouse.site.name(at));
                return Some((key, Ending { state: TaskState::Failed, reason, shelf_at: None }));
            }
            self.open.get_mut(key).trip = trip;
        }
        None
    }

    /// Joins a task to its group, to the tasks of its `after`, and to the other moves of its shelf.
    fn link(&mut self, key: TaskKey) {
        self.open.link_after(key);
        let open = &self.open[key];
        open.task().group.iter().for_each(|group| self.groups.add_task(group));
        if let Some(shelf) = &open.task().shelf {
            let neighbours = self.shelves.add_move(shelf, open.record.shelf_turn, key, open.trip.pickup);
            self.open.link_move(key, neighbours);
        }
    }

    fn unlink_from_shelf(&mut self, key: TaskKey) {
        if let Some(shelf) = &self.open[key].task().shelf {
            let neighbours = self.shelves.remove_move(shelf, self.open[key].record.shelf_turn, key);
            self.open.unlink_move(key, neighbours);
        }
    }

    /// Forgets the tasks that ended before `ended_before`, and idle shelves if there are too many.
    pub fn forget(&mut self, ended_before: Millis, warehouse: &Warehouse) {
        while let Some(record) = self.ended.pop_expired(ended_before) {
            self.ids.remove(&record.key);
            self.unsaved.insert(record.version.task.id);
        }
        if self.shelves.count() > warehouse.shelves.len() + limits::SHELVES {
            let named: FxHashSet<&ShelfId> =
                self.ended.newest_first().filter_map(|record| record.task().shelf.as_ref()).collect();
            self.shelves.forget_idle(|shelf| named.contains(shelf) || warehouse.shelves.contains_key(shelf));
        }
    }

    /// The first time has come, `step` after the stand-in that relative windows counted from until now.
    pub fn start_clock(&mut self, step: Millis) {
        for OpenTask { record, .. } in self.open.iter_mut() {
            if record.version.start_clock(step) {
                record.accepted_at += step;
                self.unsaved.insert(record.task().id.clone());
            }
        }
    }

    /// The clock was set by `step`. Only the sum of the steps has to be stored.
    pub fn shift_times(&mut self, step: Millis) {
        self.clock_steps += step;
        for open in self.open.iter_mut() {
            open.record.follow_clock(self.clock_steps);
            open.unplanned_since = open.unplanned_since.map(|since| since + step);
        }
        self.ended.follow_clock(self.clock_steps);
    }

    fn record_mut(&mut self, key: TaskKey) -> &mut TaskRecord {
        let open = self.open.get_mut(key);
        self.unsaved.insert(open.id().clone());
        &mut open.record
    }

    pub fn has_unsaved(&self) -> bool {
        !self.unsaved.is_empty() || !self.shelves.unsaved().is_empty()
    }

    /// The tasks that differ from the state file. One with no record is forgotten.
    pub fn unsaved(&self) -> impl Iterator<Item = (&TaskId, Option<&TaskRecord>)> {
        self.unsaved.iter().map(|id| (id, self.record(id)))
    }

    pub fn mark_saved(&mut self) {
        self.unsaved.clear();
        self.shelves.mark_saved();
    }
}
