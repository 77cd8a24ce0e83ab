//! The rule that most sites run, to compare the search with.

use super::Dispatcher;
use super::robot::Queued;

impl Dispatcher {
    /// Gives each task that is due, oldest window first, to the nearest free AGV.
    pub(super) fn serve_first_come(&mut self) {
        let now = self.now();
        let mut free: Vec<usize> = (0..self.robots.len()).filter(|&robot| self.is_free(&self.robots[robot])).collect();
        let mut entries = if free.is_empty() { Vec::new() } else { self.ledger.entries() };
        entries.sort_by_key(|(_, entry)| entry.record.version.earliest().unwrap_or(entry.record.accepted_at));
        let mut chosen = Vec::new();
        for (key, entry) in entries {
            let able = free
                .iter()
                .map(|&robot| &self.robots[robot])
                .enumerate()
                .filter(|(_, robot)| self.may_start(robot, entry));
            let nearest = able.min_by_key(|(_, robot)| self.warehouse.site.time(robot.agv.at, entry.trip.pickup));
            if let Some((place, _)) = nearest.filter(|(_, robot)| self.due(robot, entry) <= now) {
                chosen.push((free.remove(place), key));
            }
        }
        self.robots.iter_mut().for_each(|robot| robot.queue.clear());
        for (robot, key) in chosen {
            self.robots[robot].queue.push_back(Queued { key, start: now, finish: now });
        }
    }
}
