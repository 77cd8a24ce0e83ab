//! Which tasks will be late. A task is late if its group is, and a task with no group is a group of one.

use rustc_hash::FxHashMap;

use super::graph::TaskGraph;
use super::groups::Groups;
use super::open_task::OpenTask;
use super::record::{Revision, TaskKey};
use crate::dispatch::Context;
use crate::model::{GroupId, Millis};

/// A late group counts as on time again only with this much slack. Otherwise a group that is
/// just on the edge would be announced again and again.
const HYSTERESIS: Millis = Millis::SECOND;

pub struct Lateness {
    /// The overrun of each open group that has a deadline.
    pub overruns: Vec<Millis>,
    /// The tasks that have turned late, or are on time again.
    pub changed: Vec<TaskKey>,
    /// How many tasks have no place in the plan, besides those that wait for an operator.
    pub unplanned: usize,
}

impl Lateness {
    pub(super) fn of(open: &TaskGraph, groups: &Groups, searched_up_to: Revision, context: &Context) -> Self {
        let tasks = open.oldest_first();
        let own_overrun = |task: &OpenTask| task.overrun(searched_up_to, context);
        let mut of_groups: FxHashMap<&GroupId, Option<Millis>> =
            groups.iter().map(|(id, group)| (id, group.delivered_overrun)).collect();
        let mut overruns = Vec::new();
        for task in &tasks {
            match task.task().group.as_ref().and_then(|group| of_groups.get_mut(group)) {
                Some(overrun) => *overrun = own_overrun(task).max(*overrun),
                None => overruns.extend(own_overrun(task)),
            }
        }
        overruns.extend(of_groups.values().flatten());

        let has_changed = |task: &OpenTask| {
            let overrun = task.task().group.as_ref().map_or_else(|| own_overrun(task), |group| of_groups[group]);
            let threshold = if task.is_late { -HYSTERESIS } else { Millis::ZERO };
            let is_late = overrun > Some(threshold);
            is_late != task.is_late
        };
        Self {
            overruns,
            changed: tasks.iter().filter(|task| has_changed(task)).map(|task| task.key()).collect(),
            unplanned: tasks.iter().filter(|task| task.finish.is_none() && task.flag.is_none()).count(),
        }
    }
}
