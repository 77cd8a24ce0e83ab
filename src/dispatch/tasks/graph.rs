//! The open tasks, and which of them must end before which others start.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::open_task::OpenTask;
use super::record::TaskKey;
use super::shelves::Neighbours;
use crate::model::TaskId;

#[derive(Default)]
pub struct TaskGraph {
    /// A copy shares each task until one of the two changes it.
    tasks: FxHashMap<TaskKey, Arc<OpenTask>>,
    keys: FxHashMap<TaskId, TaskKey>,
    /// While a copy is awaited: the tasks that have been added, changed or removed since it was made.
    touched: Option<FxHashSet<TaskKey>>,
}

impl std::ops::Index<TaskKey> for TaskGraph {
    type Output = OpenTask;
    fn index(&self, key: TaskKey) -> &OpenTask {
        &self.tasks[&key]
    }
}

impl TaskGraph {
    pub fn count(&self) -> usize {
        self.tasks.len()
    }

    pub fn get(&self, key: TaskKey) -> Option<&OpenTask> {
        self.tasks.get(&key).map(Arc::as_ref)
    }

    pub fn find(&self, id: &TaskId) -> Option<&OpenTask> {
        self.keys.get(id).map(|&key| &self[key])
    }

    /// In no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &OpenTask> {
        self.tasks.values().map(Arc::as_ref)
    }

    /// In the order of acceptance.
    pub fn oldest_first(&self) -> Vec<&OpenTask> {
        let mut tasks: Vec<_> = self.tasks.iter().map(|(&key, task)| (key, task.as_ref())).collect();
        tasks.sort_unstable_by_key(|&(key, _)| key);
        tasks.into_iter().map(|(_, task)| task).collect()
    }

    /// The open tasks that must end before `task` starts: those of its `after`, and its shelf's previous move.
    pub fn predecessors<'a>(&'a self, task: &'a OpenTask) -> impl Iterator<Item = TaskKey> + 'a {
        task.after.iter().copied().chain(task.previous_move).filter(|key| self.tasks.contains_key(key))
    }

    /// The open tasks that have `task` among their predecessors.
    fn successors<'a>(&'a self, task: &'a OpenTask) -> impl Iterator<Item = TaskKey> + 'a {
        let still_waits = |key: &TaskKey| self.get(*key).is_some_and(|other| other.after.contains(&task.key()));
        task.successors.iter().copied().filter(still_waits).chain(task.next_move)
    }

    /// Whether `task` would wait for itself if it waited for `wanted` too.
    ///
    /// This searches backwards from those and forwards from the task in turns. Either search alone has the answer, so
    /// the work is that of the shorter one, and a long chain is not walked for each of its tasks.
    pub fn would_close_cycle(&self, task: &OpenTask, mut wanted: FxHashSet<TaskKey>) -> bool {
        self.predecessors(task).for_each(|present| _ = wanted.remove(&present));
        let (mut backwards, mut forwards) = (Vec::from_iter(wanted.iter().copied()), vec![task.key()]);
        let (mut earlier, mut later) = (wanted, FxHashSet::from_iter([task.key()]));
        while let (Some(back), Some(front)) = (backwards.pop(), forwards.pop()) {
            if later.contains(&back) || earlier.contains(&front) {
                return true;
            }
            backwards.extend(self.predecessors(&self[back]).filter(|&key| earlier.insert(key)));
            forwards.extend(self.successors(&self[front]).filter(|&key| later.insert(key)));
        }
        false
    }

    /// A copy that is quick to make. It finds no task by its id until [`Self::index_ids`] is called.
    pub(super) fn unindexed_copy(&self) -> Self {
        Self { tasks: self.tasks.clone(), ..Self::default() }
    }

    pub(super) fn index_ids(&mut self) {
        self.keys = self.tasks.iter().map(|(&key, task)| (task.id().clone(), key)).collect();
    }

    /// Starts to note which tasks change, for [`Self::take_tasks_of`].
    pub(super) fn await_copy(&mut self) {
        self.touched = Some(FxHashSet::default());
    }

    /// Exchanges tasks with a copy, except for those that have changed here meanwhile. Gives the keys of those. If all
    /// may have changed, this does nothing.
    pub(super) fn take_tasks_of(&mut self, copy: &mut Self) -> Option<FxHashSet<TaskKey>> {
        let touched = self.touched.take()?;
        std::mem::swap(&mut self.tasks, &mut copy.tasks);
        for &key in &touched {
            let of_copy = match copy.tasks.remove(&key) {
                Some(own) => self.tasks.insert(key, own),
                None => self.tasks.remove(&key),
            };
            copy.tasks.extend(of_copy.map(|task| (key, task)));
        }
        Some(touched)
    }

    fn touch(&mut self, key: TaskKey) {
        if let Some(touched) = &mut self.touched {
            touched.insert(key);
        }
    }

    pub(super) fn get_mut(&mut self, key: TaskKey) -> &mut OpenTask {
        self.touch(key);
        Arc::make_mut(self.tasks.get_mut(&key).expect("the task is open"))
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut OpenTask> {
        self.touched = None;
        self.tasks.values_mut().map(Arc::make_mut)
    }

    /// The task waits for nothing until it is linked.
    pub(super) fn insert(&mut self, task: OpenTask) {
        self.touch(task.key());
        self.keys.insert(task.id().clone(), task.key());
        self.tasks.insert(task.key(), Arc::new(task));
    }

    /// Gives the task, and the open tasks that have it in their `after`.
    pub(super) fn remove(&mut self, key: TaskKey) -> (OpenTask, Vec<TaskKey>) {
        self.touch(key);
        let mut task = Arc::unwrap_or_clone(self.tasks.remove(&key).expect("the task is open"));
        self.keys.remove(task.id());
        let mut successors = std::mem::take(&mut task.successors);
        successors.retain(|&successor| self.get(successor).is_some_and(|other| other.after.contains(&key)));
        (task, successors)
    }

    /// Makes a task wait for the open tasks that its `after` names.
    pub(super) fn link_after(&mut self, key: TaskKey) {
        // An id can be used again once its task is forgotten. If B waited for A, and a new A has come since,
        // then B must not wait for that one after a restart. So only tasks older than B's last change count.
        let last_change = key.0.max(self[key].record.updated_in);
        let named = self[key].task().after.iter().filter_map(|id| self.keys.get(id).copied());
        let after: Vec<TaskKey> = named.filter(|predecessor| predecessor.0 < last_change).collect();
        for &predecessor in &after {
            let successors = &mut self.get_mut(predecessor).successors;
            if successors.last() != Some(&key) {
                successors.push(key);
            }
        }
        self.get_mut(key).after = after;
    }

    /// Puts a task between two moves of its shelf.
    pub(super) fn link_move(&mut self, key: TaskKey, neighbours: Neighbours) {
        self.join_moves(neighbours.previous, Some(key));
        self.join_moves(Some(key), neighbours.next);
    }

    /// Takes a task out from between two moves of its shelf.
    pub(super) fn unlink_move(&mut self, key: TaskKey, neighbours: Neighbours) {
        self.join_moves(None, Some(key));
        self.join_moves(Some(key), None);
        self.join_moves(neighbours.previous, neighbours.next);
    }

    fn join_moves(&mut self, first: Option<TaskKey>, second: Option<TaskKey>) {
        if let Some(first) = first {
            self.get_mut(first).next_move = second;
        }
        if let Some(second) = second {
            self.get_mut(second).previous_move = first;
        }
    }
}
