//! Follows the AGVs through a plan without planning anew.
//!
//! A new plan costs time for each open task. An AGV that starts, loads or delivers when the plan says so changes nothing
//! but its own assignment. So a plan of some size stands until an AGV drifts from it, or something else happens.

use super::assignments::{Assignments, TOLERANCE};
use super::queues::{Queue, Queues};
use crate::dispatch::Facts;
use crate::dispatch::fleet::AgvKey;
use crate::model::Millis;
use crate::protocol::Assignment;

/// A plan from which the fleet has drifted is timed anew this long after it was made. Drift is looked for as often.
const PERIOD: Millis = Millis::SECOND;
/// Time alone changes some things, such as which tasks have waited for too long. So any plan is timed anew after this
/// long for each of its tasks, which keeps the cost of that the same for all sizes.
const LIFETIME_PER_TASK: Millis = Millis(100);

#[derive(Clone, Default)]
pub struct PlanTracker {
    /// The number of tasks in the plan while the fleet keeps to it. `None` once it has drifted.
    tasks_on_schedule: Option<usize>,
    /// The AGVs that have taken a step since they were last looked at.
    moved_on: Vec<AgvKey>,
    checked_at: Millis,
}

impl PlanTracker {
    pub fn of_new_plan(queued: usize, facts: Facts) -> Self {
        let under_way = facts.fleet.iter().filter(|(_, agv)| agv.task_id().is_some()).count();
        // A task that has no place in the plan must be told why in time.
        let is_whole = queued + under_way >= facts.tasks.open().count();
        let tasks_on_schedule = (is_whole && can_be_followed(facts)).then_some(queued);
        Self { tasks_on_schedule, moved_on: Vec::new(), checked_at: facts.context.now }
    }

    pub fn lifetime_of_plan(&self) -> Millis {
        lifetime_of(self.tasks_on_schedule.unwrap_or(0))
    }

    pub fn note_drift(&mut self) {
        self.tasks_on_schedule = None;
    }

    pub fn remove(&mut self, agv: AgvKey) {
        self.moved_on.retain(|&other| other != agv);
    }

    /// Notes an AGV's step for [`Self::follow`]. False if this plan cannot be followed, and a new one is needed.
    pub fn note_step(&mut self, agv: AgvKey, facts: Facts) -> bool {
        let can_follow = can_be_followed(facts);
        self.moved_on.extend(can_follow.then_some(agv));
        can_follow
    }

    /// The next plan will show them.
    pub fn forget_steps(&mut self) {
        self.moved_on.clear();
    }

    /// Checks the plan against the AGVs' steps. For each AGV that has begun or ended an order, this gives its new
    /// assignment, or `None` if the plan has not foreseen that order.
    pub fn follow(&mut self, queues: &Queues, assignments: &mut Assignments, facts: Facts) -> Vec<Option<Assignment>> {
        let moved_on = std::mem::take(&mut self.moved_on);
        let is_off_schedule = |agv: AgvKey| !is_on_schedule(agv, queues.of(agv), facts);
        let mut has_drifted = moved_on.iter().copied().any(is_off_schedule);
        if facts.context.now >= self.next_check() {
            has_drifted |= facts.fleet.iter().any(|(agv, _)| is_off_schedule(agv));
            self.checked_at = facts.context.now;
        }
        if has_drifted {
            self.note_drift();
        }
        let news =
            |agv| (!assignments.shows_order_of(agv, facts)).then(|| assignments.move_on(agv, queues.of(agv), facts));
        moved_on.into_iter().filter_map(news).collect()
    }

    /// When `follow` will next look at the whole fleet, as an AGV may also drift by doing nothing.
    pub fn next_check(&self) -> Millis {
        self.tasks_on_schedule.map_or(Millis::NEVER, |_| self.checked_at + PERIOD)
    }
}

pub fn lifetime_of(tasks: usize) -> Millis {
    Millis(LIFETIME_PER_TASK.0 * tasks as i64).max(PERIOD)
}

/// Where AGVs share ports, slots, chargers or parking places, one's step changes what the others may do.
fn can_be_followed(facts: Facts) -> bool {
    let context = facts.context;
    let shares_places = context.has_capacities() || context.has_slots() || !context.warehouse.parking.is_empty();
    let is_plain = !shares_places && context.warehouse.battery.is_none() && context.config.plans_ahead();
    is_plain && facts.tasks.open().count() > context.config.small_plan
}

/// An AGV has drifted once its assignment would be worth a new message.
fn is_on_schedule(key: AgvKey, queue: &Queue, facts: Facts) -> bool {
    let agv = &facts.fleet[key];
    let now = facts.context.now;
    if agv.order().is_some() {
        let expected = facts.places.free_at(agv, facts.context);
        return expected.zip(queue.free_at).is_some_and(|(expected, planned)| (expected - planned).abs() <= TOLERANCE);
    }
    let is_early = queue.free_at.is_some_and(|planned| planned > now + TOLERANCE);
    let is_overdue = queue.tasks.front().is_some_and(|next| next.start < now - TOLERANCE);
    !is_early && !is_overdue
}
