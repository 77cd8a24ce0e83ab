//! Keeps two AGVs from being sent for what may be one shelf.
//!
//! A task that names only a pickup takes whatever stands there, which may be the very shelf that another task names.
//! So two such tasks are rivals, and one waits until the other has ended. Tasks that both name a shelf are no
//! rivals, as the names tell. Nor are tasks that both name none, or no two AGVs could unload a truck.

use rustc_hash::FxHashMap;

use super::record::TaskKey;
use crate::model::LocationId;

/// What a task is sent for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Claim {
    /// A store, so that the claim holds under each name of the place.
    pub pickup: LocationId,
    pub names_a_shelf: bool,
}

impl Claim {
    pub fn rival(self) -> Self {
        Self { names_a_shelf: !self.names_a_shelf, ..self }
    }
}

/// The claims of the started tasks.
#[derive(Clone, Default)]
pub struct Claims {
    of_task: FxHashMap<TaskKey, Claim>,
    holders: FxHashMap<Claim, Vec<TaskKey>>,
}

impl Claims {
    pub fn add(&mut self, task: TaskKey, claim: Claim) {
        self.remove(task);
        self.of_task.insert(task, claim);
        self.holders.entry(claim).or_default().push(task);
    }

    pub fn remove(&mut self, task: TaskKey) {
        if let Some(holders) = self.of_task.remove(&task).and_then(|claim| self.holders.get_mut(&claim)) {
            holders.retain(|&holder| holder != task);
        }
    }

    pub fn holders(&self, claim: Claim) -> &[TaskKey] {
        self.holders.get(&claim).map_or(&[], Vec::as_slice)
    }
}
