//! The lists that can be too long for one answer: tasks, groups and shelves.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::View;
use super::tasks::{TaskKey, TaskRecord};
use crate::model::{GroupId, Millis, ShelfId, TaskId};

/// A named group, as far as its open tasks tell.
#[derive(Debug, Default, PartialEq)]
pub struct GroupView {
    pub open_tasks: usize,
    pub is_late: bool,
    /// The first deadline.
    pub latest: Option<Millis>,
    /// When the last task is expected to end. `None` if one has no place in the plan.
    pub finish: Option<Millis>,
}

pub struct ShelfView<'a> {
    pub id: &'a ShelfId,
    /// While an AGV carries it, this is where it was picked up.
    pub location: &'a str,
    /// The open task that moves it next.
    pub next_task: Option<&'a TaskId>,
}

impl<'a> View<'a> {
    /// The open and the remembered tasks that were accepted after the one with this key, in that order.
    pub fn records_after(&self, key: TaskKey) -> impl Iterator<Item = &'a TaskRecord> + use<'a> {
        self.facts.tasks.records_after(key)
    }

    /// The first `most` groups whose names come after `name`.
    pub fn groups_after(&self, name: &str, most: usize) -> BTreeMap<&'a GroupId, GroupView> {
        let tasks = self.facts.tasks;
        let names = tasks.groups().iter().map(|(id, _)| id).filter(|id| &***id > name);
        let empty = || GroupView { finish: Some(-Millis::NEVER), ..GroupView::default() };
        let mut groups: BTreeMap<_, _> = names.k_smallest(most).map(|id| (id, empty())).collect();
        for task in tasks.open().iter() {
            let Some(group) = task.task().group.as_ref().and_then(|id| groups.get_mut(id)) else { continue };
            group.open_tasks += 1;
            group.is_late |= task.is_late;
            group.latest = group.latest.into_iter().chain(task.latest()).min();
            group.finish = group.finish.zip(task.finish).map(|(others, own)| others.max(own));
        }
        groups
    }

    /// The first `most` shelves whose names come after `name`.
    pub fn shelves_after(&self, name: &str, most: usize) -> Vec<ShelfView<'a>> {
        let (tasks, site) = (self.facts.tasks, self.facts.context.site());
        let later = tasks.shelves().iter().filter(|(id, _)| &***id > name);
        let view = |(id, at): (&'a ShelfId, _)| ShelfView {
            id,
            location: site.name(at),
            next_task: tasks.shelves().moves(id).next().map(|key| tasks.open()[key].id()),
        };
        later.k_smallest(most).map(view).collect()
    }
}
