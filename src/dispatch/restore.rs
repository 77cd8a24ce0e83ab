//! From the stored records to a dispatcher, and its changes back.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::ledger::Ledger;
use super::records::{Changes, Dirty, Header, Saved, TaskRecord};
use super::robot::Robot;
use super::{Config, Dispatcher, Output};
use crate::model::Millis;
use crate::protocol::TaskState;
use crate::site::Warehouse;

/// A status may wait about this long behind a large batch.
const NEWS_IN_DOUBT: Millis = Millis::from_whole_seconds(30);

impl Dispatcher {
    /// Fails if the saved state does not fit the site or the clock. `Saved::default()` always fits.
    pub fn restore(warehouse: Arc<Warehouse>, config: Config, saved: Saved) -> Result<Self, String> {
        let (mut open, mut ended): (Vec<_>, Vec<_>) =
            saved.tasks.into_iter().partition(|record| !record.state.has_ended());
        if saved.header.is_simulated_time != config.is_simulated_time && !open.is_empty() {
            let clock = if saved.header.is_simulated_time { "simulated time" } else { "the system clock" };
            return Err(format!("has open tasks on {clock}, which use_sim_time does not select"));
        }
        let header = Header { is_simulated_time: config.is_simulated_time, ..saved.header };
        let mut dispatcher = Self {
            robots: warehouse.agvs.iter().map(|agv| Robot::new(agv.clone(), true, header.now)).collect(),
            robot_numbers: warehouse.agvs.iter().map(|agv| agv.id.clone()).zip(0..).collect(),
            planned_up_to: 0,
            planned_at: header.now,
            header,
            config,
            warehouse: warehouse.clone(),
            has_clock: false,
            ledger: Ledger::default(),
            no_room: None,
            is_stale: true,
            is_behind: false,
            summary: Default::default(),
            rounds: Default::default(),
            output: Output::default(),
            changes: Dirty::default(),
        };
        for (id, record) in saved.robots {
            let number = dispatcher.robot_numbers.get(&id).copied().unwrap_or_else(|| dispatcher.add_unlisted(&id));
            dispatcher.robots[number].record = record;
        }
        warehouse.shelves.iter().for_each(|(shelf, &at)| dispatcher.ledger.put_shelf(shelf, at));
        for (shelf, location) in saved.shelves {
            let at = warehouse.site.locations.find(&location);
            dispatcher.ledger.put_shelf(
                &shelf,
                at.map_err(|cause| format!("is for another site: shelf {shelf:?} is at the {cause}"))?,
            );
        }
        open.sort_by_key(|record| record.shelf_turn);
        dispatcher.reopen(open)?;
        ended.sort_by_key(|record| record.ended_at);
        dispatcher.recall(ended);
        dispatcher.mark_stored();
        Ok(dispatcher)
    }

    /// `records` are in the order of their turns with a shelf.
    fn reopen(&mut self, records: Vec<TaskRecord>) -> Result<(), String> {
        let (mut keys, mut shelves) = (Vec::new(), FxHashMap::default());
        for record in records {
            let task = &record.version.task;
            let holder = self.robot_numbers.get(&record.agv).and_then(|&robot| self.robots[robot].task_id());
            if record.state == TaskState::Started && holder != Some(&task.id) {
                return Err(format!("is damaged: task {:?} has started, but no AGV has it", task.id));
            }
            let shelf_at = shelves.get(&task.shelf).copied().or_else(|| Some(self.ledger.shelves.get(&task.shelf)?.at));
            let named = if record.moved_to.is_empty() { &task.pickup } else { &record.moved_to };
            let pickup = shelf_at.map_or_else(|| self.warehouse.site.locations.find(named), Ok);
            let trip = pickup.and_then(|pickup| self.trip(task, pickup));
            let trip = trip.map_err(|cause| format!("is for another site: task {:?}: {cause}", task.id))?;
            if !task.shelf.is_empty() {
                shelves.insert(task.shelf.clone(), trip.dropoff);
            }
            keys.push(self.ledger.add(record, trip));
        }
        keys.into_iter().for_each(|key| self.ledger.tie(key));
        for number in 0..self.robots.len() {
            if let Some(key) = self.task_of(number) {
                self.ledger.entry_mut(key).needs_operator =
                    self.robots[number].trouble(self.now(), &self.config).is_some();
            }
        }
        Ok(())
    }

    /// A group's name may be used again, so only deliveries since its oldest open task count for it.
    fn recall(&mut self, ended: Vec<TaskRecord>) {
        let mut open_since: FxHashMap<String, Millis> = FxHashMap::default();
        for (_, entry) in self.ledger.entries() {
            open_since.entry(entry.task().group.clone()).or_insert(entry.record.accepted_at);
        }
        for record in ended {
            let name = &record.version.task.group;
            if let (Some(group), Some(latest)) = (self.ledger.groups.get_mut(name), record.version.latest())
                && record.state == TaskState::Delivered
                && record.ended_at >= open_since[name]
            {
                group.overrun = group.overrun.max(record.ended_at - latest);
            }
            self.ledger.remember(record);
        }
    }

    /// The tasks whose last news may have been stored but not published, if the node crashed just now.
    pub fn lately_in_the_news(&self) -> Vec<String> {
        let started = self.robots.iter().filter_map(Robot::task_id);
        let ended = self.ledger.last_ended().take_while(|record| self.now() - record.ended_at <= NEWS_IN_DOUBT);
        started.chain(ended.map(|record| record.version.task.id.as_str())).map(String::from).collect()
    }

    pub fn tell_again(&mut self, ids: &[String]) {
        let statuses: Vec<_> = ids.iter().filter_map(|id| self.task_status(id)).collect();
        self.output.statuses.extend(statuses);
    }

    /// What must be stored before the output may go out. `None` if nothing has changed.
    pub fn changes(&self) -> Option<Changes<'_>> {
        let (ledger, site) = (&self.ledger, &self.warehouse.site);
        let robot = |id: &str| Some(&self.robots[*self.robot_numbers.get(id)?].record);
        let changes = Changes {
            header: &self.header,
            tasks: ledger.dirty_tasks.iter().map(|id| (id.as_str(), ledger.record(id))).collect(),
            robots: self.changes.robots.iter().map(|id| (id.as_str(), robot(id))).collect(),
            shelves: ledger
                .dirty_shelves
                .iter()
                .map(|name| (name.as_str(), ledger.shelves.get(name).map(|shelf| site.name(shelf.at))))
                .collect(),
        };
        (self.changes.header || changes.tasks.len() + changes.robots.len() + changes.shelves.len() > 0)
            .then_some(changes)
    }

    pub fn mark_stored(&mut self) {
        self.changes = Dirty::default();
        self.ledger.dirty_tasks.clear();
        self.ledger.dirty_shelves.clear();
    }
}
