//! Checks the assignments that the node publishes.

use std::collections::BTreeMap;

use super::probe::Probe;
use super::requests::{Requests, Version};
use super::storage::StateFile;
use crate::model::{Agv, AgvId, Millis, TaskId};
use crate::protocol::{Assignment, PlannedOrder};
use crate::sim::harness::{check, reach_if};

/// An assignment must show a start or the end of an order within this time.
const LONGEST_LAG: Millis = Millis::from_whole_seconds(2);

#[derive(Default)]
pub struct AssignmentChecker {
    newest: BTreeMap<AgvId, Assignment>,
    /// For each AGV whose assignment is behind: the task that it has by the state file, and since when.
    lagging: BTreeMap<AgvId, (Option<TaskId>, Millis)>,
}

impl AssignmentChecker {
    pub fn hear(&mut self, assignment: Assignment, agv: &Agv, requests: &Requests) {
        let orders = &assignment.orders;
        assert!(orders.iter().skip(1).all(|order| !order.started), "only the first can be started: {assignment:?}");
        let queued = || orders.iter().filter(|order| !order.started);
        assert!(queued().flat_map(|order| [order.start, order.finish]).is_sorted(), "times run back: {assignment:?}");
        for order in queued() {
            let Some(id) = order.kind.task_id() else { continue };
            let fits = requests.possible_versions(id).iter().any(|version| fits(order, agv, version));
            check!(Probe::AssignmentFitsTheRequests, fits, "{order:?} on {}", agv.id);
        }
        self.newest.insert(assignment.agv_id.clone(), assignment);
    }

    /// Call this now and then, while the state file can be written.
    pub fn check_they_keep_up(&mut self, agv: &AgvId, file: StateFile, now: Millis) {
        let first = self.newest.get(agv).and_then(|assignment| assignment.orders.iter().next());
        let shown = first.filter(|order| order.started).and_then(|order| order.kind.task_id());
        let stored = file.task_of(agv);
        if shown == stored.as_ref() {
            self.lagging.remove(agv);
            return reach_if(shown.is_some(), Probe::AssignmentShowsTheOrder);
        }
        let since = self.lagging.get(agv).filter(|(task, _)| *task == stored).map_or(now, |&(_, since)| since);
        assert!(now - since <= LONGEST_LAG, "{agv} has {stored:?}, and its assignment shows {shown:?}");
        self.lagging.insert(agv.clone(), (stored, since));
    }

    /// The node has dropped the AGV's topics.
    pub fn note_departure(&mut self, agv: &AgvId) {
        self.newest.remove(agv);
    }

    /// No assignment goes out while the state file cannot be written.
    pub fn excuse_lag(&mut self) {
        self.lagging.clear();
    }

    pub fn is_empty(&self, agv: &AgvId) -> bool {
        self.newest.get(agv).is_some_and(|assignment| assignment.orders.count() == 0)
    }

    pub fn assigned_tasks(&self) -> impl Iterator<Item = &TaskId> {
        self.newest.values().flat_map(|assignment| assignment.orders.iter()).filter_map(|order| order.kind.task_id())
    }
}

fn fits(order: &PlannedOrder, agv: &Agv, version: &Version) -> bool {
    let task = &version.task;
    let is_able = task.agv.as_ref().is_none_or(|pinned| *pinned == agv.id)
        && task.needs.iter().all(|need| agv.capabilities.contains(need));
    is_able && order.dropoff == task.dropoff && version.allows_delivery_at(order.finish)
}
