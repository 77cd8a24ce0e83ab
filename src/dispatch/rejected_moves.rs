//! The tasks of one request that have been rejected so far, as far as later moves of a shelf rest on them.

use rustc_hash::FxHashMap;

use crate::model::{ShelfId, Task, TaskId};

/// A later move would skip the rejected one, or take its dropoff for a correction of where the shelf stands.
#[derive(Default)]
pub struct RejectedMoves {
    by_shelf: FxHashMap<ShelfId, TaskId>,
    by_dropoff: FxHashMap<String, TaskId>,
}

impl RejectedMoves {
    pub fn add(&mut self, id: &TaskId, shelf: Option<ShelfId>, dropoff: String) {
        if let Some(shelf) = shelf {
            self.by_shelf.entry(shelf).or_insert_with(|| id.clone());
        }
        self.by_dropoff.entry(dropoff).or_insert_with(|| id.clone());
    }

    /// The rejected task that was to move this one's shelf first. The typo may be in the shelf's very name, so one that
    /// ends at the pickup counts too, if that pickup `is_correction`.
    pub fn before(&self, task: &Task, is_correction: impl FnOnce() -> bool) -> Option<&TaskId> {
        let to_pickup = || self.by_dropoff.get(task.pickup.as_ref()?).filter(|_| is_correction());
        self.by_shelf.get(task.shelf.as_ref()?).or_else(to_pickup)
    }
}
