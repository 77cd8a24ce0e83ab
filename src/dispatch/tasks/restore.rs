//! Builds `Tasks` anew from the stored records.

use rustc_hash::FxHashMap;

use super::site_change::Tracer;
use super::{OpenTask, Revision, TaskKey, TaskRecord, Tasks};
use crate::model::{GroupId, Millis, ShelfId, TaskId};
use crate::protocol::TaskState;
use crate::site::Warehouse;

impl Tasks {
    /// The site must have an id for each location that they name. Fails with the id of a task that has no pickup.
    pub fn restore(
        mut records: Vec<TaskRecord>,
        shelves: Vec<(ShelfId, String)>,
        revision: Revision,
        clock_steps: Millis,
        warehouse: &Warehouse,
    ) -> Result<Self, TaskId> {
        let ids = records.iter().map(|record| (record.key, record.task().id.clone())).collect();
        let mut tasks = Self { ids, revision, clock_steps, ..Self::default() };
        records.iter_mut().for_each(|record| record.follow_clock(clock_steps));
        for (shelf, location) in shelves {
            tasks.shelves.put(&shelf, warehouse.site.present_or_former(&location).expect("the site has an id for it"));
        }
        let (ended, open) = records.into_iter().partition(|record| record.state.has_ended());
        tasks.restore_open(open, warehouse)?;
        tasks.restore_ended(ended);
        tasks.mark_saved();
        Ok(tasks)
    }

    fn restore_open(&mut self, mut records: Vec<TaskRecord>, warehouse: &Warehouse) -> Result<(), TaskId> {
        records.sort_by_key(|record| record.shelf_turn);
        let keys: Vec<TaskKey> = records.iter().map(|record| record.key).collect();
        let mut tracer = Tracer::default();
        for record in records {
            let trip = tracer.next_trip(&record, &self.shelves, warehouse).ok_or_else(|| record.task().id.clone())?;
            let open = OpenTask::new(record, trip);
            if !open.is_waiting() {
                self.claims.set(open.key(), Some(open.claim()));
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
