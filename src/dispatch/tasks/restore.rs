//! Builds `Tasks` anew from the stored records.

use rustc_hash::FxHashMap;

use super::{OpenTask, Revision, TaskKey, TaskRecord, Tasks, Trip};
use crate::model::{GroupId, Millis, ShelfId};
use crate::protocol::TaskState;
use crate::site::Warehouse;

impl Tasks {
    /// Fails if a shelf or an open task is at a location that the site does not have.
    pub fn restore(
        mut records: Vec<TaskRecord>,
        shelves: Vec<(ShelfId, String)>,
        revision: Revision,
        clock_steps: Millis,
        warehouse: &Warehouse,
    ) -> Result<Self, String> {
        let mut tasks = Self { revision, clock_steps, ..Self::default() };
        records.iter_mut().for_each(|record| record.follow_clock(clock_steps));
        for (shelf, &at) in &warehouse.shelves {
            tasks.shelves.put(shelf, at);
        }
        for (shelf, location) in shelves {
            let at = warehouse.site.locations.find(&location);
            tasks.shelves.put(&shelf, at.map_err(|cause| format!("shelf {shelf:?} is at the {cause}"))?);
        }
        let (ended, open) = records.into_iter().partition(|record| record.state.has_ended());
        tasks.restore_open(open, warehouse)?;
        tasks.restore_ended(ended);
        tasks.mark_saved();
        Ok(tasks)
    }

    fn restore_open(&mut self, mut records: Vec<TaskRecord>, warehouse: &Warehouse) -> Result<(), String> {
        records.sort_by_key(|record| record.shelf_turn);
        let keys: Vec<TaskKey> = records.iter().map(|record| record.key).collect();
        // Each move of a shelf starts where the one before it ends.
        let mut last_dropoffs = FxHashMap::default();
        for record in records {
            let task = record.task();
            let will_stand_at = |shelf| last_dropoffs.get(shelf).copied().or_else(|| self.shelves.location(shelf));
            let named = record.moved_to.as_deref().or(task.pickup.as_deref());
            let find_named = || warehouse.site.locations.find(named.ok_or("the place of its shelf is unknown")?);
            let pickup = task.shelf.as_ref().and_then(will_stand_at).map_or_else(find_named, Ok);
            let trip = pickup.and_then(|pickup| Trip::of(task, pickup, warehouse));
            let trip = trip.map_err(|cause| format!("task {:?}: {cause}", task.id))?;
            last_dropoffs.extend(task.shelf.clone().map(|shelf| (shelf, trip.dropoff)));
            let open = OpenTask::new(record, trip);
            if !open.is_waiting() {
                self.claims.add(open.key(), open.claim());
            }
            self.open.insert(open);
        }
        keys.into_iter().for_each(|key| self.link(key));
        Ok(())
    }

    fn restore_ended(&mut self, mut records: Vec<TaskRecord>) {
        // A group's name can be used again. A delivery belongs to today's group of that name only
        // if it came after the group's oldest open task was accepted.
        let mut open_since: FxHashMap<GroupId, Millis> = FxHashMap::default();
        for open in self.open.oldest_first() {
            if let Some(group) = &open.task().group {
                open_since.entry(group.clone()).or_insert(open.record.accepted_at);
            }
        }
        records.sort_by_key(|record| record.ended_at);
        for record in records {
            if let (Some(group), Some(latest)) = (&record.task().group, record.version.latest())
                && record.state == TaskState::Delivered
                && open_since.get(group).is_some_and(|&since| record.ended_at >= since)
            {
                self.groups.note_delivery(group, record.ended_at - latest);
            }
            self.ended.push(record);
        }
    }
}
