//! Takes over a plan that a copy of the planner has made, while the fleet has moved on by the old one.

use rustc_hash::FxHashSet;

use super::Planner;
use crate::dispatch::Facts;
use crate::dispatch::fleet::AgvKey;
use crate::dispatch::tasks::TaskKey;
use crate::protocol::Assignment;

impl Planner {
    /// A copy has just been made, to make the next plan. What happens from now on is what that plan will not show.
    pub fn await_copy(&mut self) {
        self.awaits_copy = true;
        self.is_current = true;
        self.rounds.forget_requests();
    }

    pub fn awaits_copy(&self) -> bool {
        self.awaits_copy
    }

    /// The copy's plan will not be used. If the copy was given the result of a search, that is lost with it.
    pub fn give_up_on_copy(&mut self, had_search_result: bool, facts: Facts) {
        self.awaits_copy = false;
        if had_search_result {
            self.rounds.abandon();
        }
        self.request_search(&facts.context.config);
    }

    /// Exchanges plans with the copy. `outdated` are the tasks that have started, ended or changed since it was made.
    /// Brings `assignments`, which are those that the copy has found changed, up to date.
    pub fn take_plan_of(
        &mut self,
        copy: &mut Self,
        outdated: &FxHashSet<TaskKey>,
        assignments: &mut Vec<Assignment>,
        facts: Facts,
    ) {
        std::mem::swap(self, copy);
        let before = copy;
        self.is_current = before.is_current;
        self.rounds.add_requests_of(&before.rounds, &facts.context.config);
        let mut corrected: Vec<AgvKey> = Vec::new();
        for (key, agv) in facts.fleet.iter() {
            let has_other_order = !self.assignments.shows_order_of(key, facts);
            let queue = self.queues.of_mut(key);
            if has_other_order {
                queue.free_at = facts.places.free_at(agv, facts.context);
                self.evictions.remove(key);
            }
            if queue.drop_tasks(|task| outdated.contains(&task)) || has_other_order {
                corrected.push(key);
            }
        }
        if corrected.is_empty() {
            return;
        }
        self.tracker.note_drift();
        let new: Vec<_> =
            corrected.into_iter().filter_map(|agv| self.assignments.update(agv, self.queues.of(agv), facts)).collect();
        let replaced: FxHashSet<_> = new.iter().map(|assignment| assignment.agv_id.clone()).collect();
        assignments.retain(|assignment| !replaced.contains(&assignment.agv_id));
        assignments.extend(new);
    }
}
