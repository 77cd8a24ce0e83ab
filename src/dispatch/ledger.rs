//! Every task that is open or has lately ended, and what ties tasks together: groups, shelves and waits.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};

use super::records::TaskRecord;
use crate::model::{LocationId, Millis, Task, limits};
use crate::site::Demand;

/// A task's number, which counts up in the order of acceptance.
pub type Key = u64;

/// Where a task goes, and who can take it there.
#[derive(Clone, Debug)]
pub struct Trip {
    pub pickup: LocationId,
    pub dropoff: LocationId,
    pub demand: Demand,
}

/// An open task.
#[derive(Clone, Debug)]
pub struct Entry {
    pub record: TaskRecord,
    pub trip: Trip,
    /// The tasks of its `after`, and the move of its shelf before it. They may have ended since.
    after: Vec<Key>,
    previous_move: Option<Key>,
    /// The tasks that have or had it in their `after`.
    waiters: Vec<Key>,
    pub finish: Option<Millis>,
    pub is_late: bool,
    pub needs_operator: bool,
}

impl Entry {
    pub fn task(&self) -> &Task {
        &self.record.version.task
    }
}

#[derive(Clone, Debug)]
pub struct Shelf {
    pub at: LocationId,
    pub moves: VecDeque<Key>,
}

/// A named group, for as long as it has open tasks.
#[derive(Clone, Debug)]
pub struct GroupState {
    pub open: usize,
    /// Of its tasks that are delivered.
    pub overrun: Millis,
}

#[derive(Clone, Default)]
pub struct Ledger {
    open: FxHashMap<Key, Box<Entry>>,
    keys: FxHashMap<String, Key>,
    pub ended: FxHashMap<String, Box<TaskRecord>>,
    ended_in_order: VecDeque<String>,
    pub shelves: FxHashMap<String, Shelf>,
    pub groups: FxHashMap<String, GroupState>,
    pub dirty_tasks: BTreeSet<String>,
    pub dirty_shelves: BTreeSet<String>,
}

impl std::ops::Index<Key> for Ledger {
    type Output = Entry;
    fn index(&self, key: Key) -> &Entry {
        &self.open[&key]
    }
}

impl Ledger {
    pub fn is_idle(&self) -> bool {
        self.open.is_empty()
    }

    pub fn open_count(&self) -> usize {
        self.open.len()
    }

    pub fn key(&self, id: &str) -> Option<Key> {
        self.keys.get(id).copied()
    }

    pub fn get(&self, key: Key) -> Option<&Entry> {
        self.open.get(&key).map(Box::as_ref)
    }

    /// Of an open task or an ended one.
    pub fn record(&self, id: &str) -> Option<&TaskRecord> {
        self.key(id).map(|key| &self[key].record).or_else(|| self.ended.get(id).map(Box::as_ref))
    }

    /// For a change to what is not stored.
    pub fn entry_mut(&mut self, key: Key) -> &mut Entry {
        self.open.get_mut(&key).expect("the task is open")
    }

    pub fn record_mut(&mut self, key: Key) -> &mut TaskRecord {
        self.dirty_tasks.insert(self[key].task().id.clone());
        &mut self.entry_mut(key).record
    }

    pub fn clear_finishes(&mut self) {
        self.open.values_mut().for_each(|entry| entry.finish = None);
    }

    /// In the order of acceptance.
    pub fn entries(&self) -> Vec<(Key, &Entry)> {
        let mut entries: Vec<_> = self.open.iter().map(|(&key, entry)| (key, entry.as_ref())).collect();
        entries.sort_unstable_by_key(|&(key, _)| key);
        entries
    }

    /// The open tasks that must end before this one starts.
    pub fn firsts<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = Key> + 'a {
        entry.after.iter().copied().chain(entry.previous_move).filter(|first| self.open.contains_key(first))
    }

    /// Whether one of `from` is `target`, or waits for it however indirectly.
    pub fn leads_to(&self, mut from: Vec<Key>, target: Key) -> bool {
        let mut seen = FxHashSet::default();
        while let Some(key) = from.pop() {
            if key == target {
                return true;
            }
            from.extend(self.firsts(&self[key]).filter(|&first| seen.insert(first)));
        }
        false
    }

    /// Where a shelf will stand after all its open moves.
    pub fn shelf_destination(&self, name: &str) -> Option<LocationId> {
        let shelf = self.shelves.get(name)?;
        Some(shelf.moves.back().map_or(shelf.at, |&last| self[last].trip.dropoff))
    }

    pub fn put_shelf(&mut self, name: &str, at: LocationId) {
        if !name.is_empty() {
            self.shelves.entry(name.to_owned()).or_insert(Shelf { at, moves: VecDeque::new() }).at = at;
            self.dirty_shelves.insert(name.to_owned());
        }
    }

    /// Adds an open task. It has no ties until `tie` is called.
    pub fn add(&mut self, record: TaskRecord, trip: Trip) -> Key {
        let key = record.number;
        self.keys.insert(record.version.task.id.clone(), key);
        self.dirty_tasks.insert(record.version.task.id.clone());
        let (after, waiters) = (Vec::new(), Vec::new());
        let entry = Entry {
            record,
            trip,
            after,
            previous_move: None,
            waiters,
            finish: None,
            is_late: false,
            needs_operator: false,
        };
        self.open.insert(key, Box::new(entry));
        key
    }

    /// Ties a task to its group, to the tasks of its `after`, and to its shelf by its turn.
    pub fn tie(&mut self, key: Key) {
        let (task, turn, pickup) = (self[key].task().clone(), self[key].record.shelf_turn, self[key].trip.pickup);
        if !task.group.is_empty() {
            self.groups.entry(task.group).or_insert(GroupState { open: 0, overrun: -Millis::NEVER }).open += 1;
        }
        // A task that came later has only the id of one that was waited for and is forgotten.
        let newest = key.max(self[key].record.update_number);
        let after: Vec<Key> = task.after.iter().filter_map(|id| self.key(id)).filter(|&first| first < newest).collect();
        for &first in &after {
            let waiters = &mut self.entry_mut(first).waiters;
            if waiters.last() != Some(&key) {
                waiters.push(key);
            }
        }
        self.entry_mut(key).after = after;
        if self.shelves.get(&task.shelf).is_none_or(|shelf| shelf.moves.is_empty()) {
            self.put_shelf(&task.shelf, pickup);
        }
        if let Some(shelf) = self.shelves.get_mut(&task.shelf) {
            let place = shelf.moves.partition_point(|other| self.open[other].record.shelf_turn < turn);
            shelf.moves.insert(place, key);
            self.link_moves(&task.shelf, place);
            self.link_moves(&task.shelf, place + 1);
        }
    }

    /// Undoes `tie`. The group is left to `leave_group`, so that an update does not reset it.
    pub fn untie(&mut self, key: Key) {
        let name = self[key].task().shelf.clone();
        self.entry_mut(key).previous_move = None;
        if let Some(shelf) = self.shelves.get_mut(&name)
            && let Some(place) = shelf.moves.iter().position(|&other| other == key)
        {
            shelf.moves.remove(place);
            self.link_moves(&name, place);
        }
    }

    fn link_moves(&mut self, shelf: &str, place: usize) {
        let moves = &self.shelves[shelf].moves;
        let previous = place.checked_sub(1).and_then(|before| moves.get(before)).copied();
        if let Some(&key) = moves.get(place) {
            self.entry_mut(key).previous_move = previous;
        }
    }

    pub fn leave_group(&mut self, name: &str) {
        if let Some(group) = self.groups.get_mut(name) {
            group.open -= 1;
            if group.open == 0 {
                self.groups.remove(name);
            }
        }
    }

    /// Moves a task, whose record says how it ended, to the ended ones. Gives those with it in their `after`.
    pub fn close(&mut self, key: Key) -> Vec<Key> {
        self.untie(key);
        let Entry { record, mut waiters, .. } = *self.open.remove(&key).expect("the task is open");
        self.keys.remove(&record.version.task.id);
        self.leave_group(&record.version.task.group);
        self.remember(record);
        waiters.retain(|&waiter| self.get(waiter).is_some_and(|entry| entry.after.contains(&key)));
        waiters
    }

    pub fn remember(&mut self, record: TaskRecord) {
        self.ended_in_order.push_back(record.version.task.id.clone());
        self.ended.insert(record.version.task.id.clone(), Box::new(record));
    }

    /// The newest first.
    pub fn last_ended(&self) -> impl Iterator<Item = &TaskRecord> {
        self.ended_in_order.iter().rev().map(|id| self.ended[id].as_ref())
    }

    pub fn forget_ended(&mut self, before: Millis) {
        while let Some(id) = self.ended_in_order.front()
            && (self.ended[id].ended_at < before || self.ended.len() > limits::ENDED_TASKS)
        {
            self.ended.remove(id);
            self.dirty_tasks.extend(self.ended_in_order.pop_front());
        }
    }

    /// Forgets the shelves that no open or remembered task names, but for those that are listed.
    pub fn forget_idle_shelves(&mut self, is_listed: impl Fn(&str) -> bool) {
        let named: FxHashSet<&String> = self.ended.values().map(|record| &record.version.task.shelf).collect();
        let idle =
            self.shelves.extract_if(|name, shelf| shelf.moves.is_empty() && !named.contains(name) && !is_listed(name));
        self.dirty_shelves.extend(idle.map(|(name, _)| name));
    }

    /// Sets the ended tasks aside while `action` runs, such as a copy that has no use for them.
    pub fn without_history<T>(&mut self, action: impl FnOnce(&Self) -> T) -> T {
        let history = (std::mem::take(&mut self.ended), std::mem::take(&mut self.ended_in_order));
        let result = action(self);
        (self.ended, self.ended_in_order) = history;
        result
    }
}
