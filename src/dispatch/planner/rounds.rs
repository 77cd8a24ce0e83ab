//! The search in the background. After each change it runs a few rounds, each twice as long as the last,
//! and then rests.

use super::queues::{Placement, QueuedTask, Queues};
use super::snapshot::{Freeze, Snapshot};
use crate::dispatch::fleet::AgvKey;
use crate::dispatch::tasks::{Revision, TaskKey};
use crate::dispatch::{Config, Facts};
use crate::model::{Millis, Problem};
use crate::search::{self, Budget, Settings, Solution};

/// The shortest round tries this many candidate plans for each task.
const CANDIDATES_PER_TASK: u64 = 100;
/// A short round starts cool, and only polishes the plan. From this round on, a search has the time
/// to start at full temperature.
const FIRST_HOT_ROUND: u32 = 6;
/// Where AGVs take turns at locations, a live search only works on the next few tasks of each AGV. So no more
/// than these count towards the length of a round.
const FRONT_TASKS_PER_AGV: usize = 4;
const LEAST_FRONT_TASKS: usize = 40;
/// There, small drifts soon make another order better. So a single round follows whenever one AGV in this many
/// has delivered.
const AGVS_PER_REFRESH: usize = 5;
/// The same while a promise is at risk.
const AGVS_PER_URGENT_REFRESH: usize = 3 * AGVS_PER_REFRESH;
/// That round is this many doublings shorter than the longest.
const REFRESH_SHORTER_BY: u32 = 2;

/// A search to run on another thread. Its result must be given back, or no other search starts.
pub struct SearchJob {
    pub problem: Problem,
    pub start: Solution,
    pub settings: Settings,
}

#[derive(Clone, Default)]
pub struct Rounds {
    left: u32,
    /// The length of the next round, in doublings of the shortest.
    next_length: u32,
    /// How many have begun. It seeds each search.
    begun: u64,
    /// The last result changed next tasks for too small a gain, so the next round must leave those alone.
    freezes_next_tasks: bool,
    /// How long the last round took on the fleet's clock.
    last_duration: Millis,
    running: Option<RunningRound>,
    searched_up_to: Revision,
    /// The deliveries since the last round began.
    deliveries: usize,
    /// Whether a search was asked for since a copy of the planner was last made.
    was_requested: bool,
}

/// What is needed to read a result, by which time the state has moved on.
#[derive(Clone)]
struct RunningRound {
    /// As in the snapshot that was searched.
    tasks: Vec<TaskKey>,
    agvs: Vec<AgvKey>,
    frozen: Vec<Vec<Placement>>,
    began_at: Millis,
    revision: Revision,
}

impl Rounds {
    /// Asks for a full series of rounds. If one is under way, the lengths go on doubling from where they are.
    pub fn request(&mut self, config: &Config) {
        if self.left == 0 {
            self.next_length = 0;
        }
        self.left = config.search_rounds;
        self.was_requested = true;
    }

    pub fn forget_requests(&mut self) {
        self.was_requested = false;
    }

    /// These are the rounds of a copy. `original` has been told what has happened since the copy was made.
    pub fn add_requests_of(&mut self, original: &Self, config: &Config) {
        if original.was_requested {
            self.request(config);
        }
    }

    /// The running round's result has been lost.
    pub fn abandon(&mut self) {
        self.running = None;
    }

    /// Counts a delivery on a site with capacities, and asks for a single round if enough have come.
    pub fn note_delivery(&mut self, agvs: usize, is_urgent: bool, config: &Config) {
        self.deliveries += 1;
        let agvs_per_refresh = if is_urgent { AGVS_PER_URGENT_REFRESH } else { AGVS_PER_REFRESH };
        if self.left == 0 && self.deliveries * agvs_per_refresh >= agvs {
            self.left = config.search_rounds.min(1);
            self.was_requested = true;
            self.next_length = config.search_rounds.saturating_sub(1 + REFRESH_SHORTER_BY);
        }
    }

    /// Whether the last series has ended.
    pub fn is_resting(&self) -> bool {
        self.left == 0
    }

    /// Whether the result of its last round is in too.
    pub fn is_done(&self) -> bool {
        self.is_resting() && self.running.is_none()
    }

    pub fn wants_to_begin(&self, config: &Config) -> bool {
        self.left > 0 && self.running.is_none() && config.plans_ahead()
    }

    /// Some search has seen every task that was accepted up to this revision.
    pub fn searched_up_to(&self) -> Revision {
        self.searched_up_to
    }

    pub fn set_searched_up_to(&mut self, revision: Revision) {
        self.searched_up_to = revision;
    }

    /// Begins the next round. If there is nothing to place, this ends the series instead.
    pub fn begin(&mut self, queues: &Queues, starts_nothing: bool, facts: Facts) -> Option<SearchJob> {
        let config = &facts.context.config;
        let length = self.next_length;
        // A task that will start while the search runs is frozen, as the result could no longer move it.
        let expected_duration = if length == 0 { Millis::ZERO } else { self.last_duration.scaled(2.0) };
        let starting_before = if starts_nothing { -Millis::NEVER } else { facts.context.now + expected_duration };
        let freeze = Freeze { starting_before, next_tasks: self.freezes_next_tasks };
        let snapshot = Snapshot::of(facts, queues, Some(freeze));
        if snapshot.tasks.is_empty() {
            self.left = 0;
            self.freezes_next_tasks = false;
            self.searched_up_to = facts.tasks.revision();
            return None;
        }
        let mut start = snapshot.solution_of(queues);
        search::insert_missing(&snapshot.problem, &mut start);

        self.left -= 1;
        self.next_length = (length + 1) % config.search_rounds;
        self.begun += 1;
        self.deliveries = 0;
        let front = (FRONT_TASKS_PER_AGV * snapshot.agvs.len()).max(LEAST_FRONT_TASKS);
        let most_tasks = if facts.context.has_capacities() { front } else { usize::MAX };
        let candidates = (CANDIDATES_PER_TASK * snapshot.tasks.len().min(most_tasks) as u64) << length;
        let settings = Settings {
            objective: config.objective,
            method: config.method,
            budget: Budget { iterations: Some(candidates), ..Budget::default() },
            initial_progress: 0.8 * (1.0 - f64::from(length) / f64::from(FIRST_HOT_ROUND)).max(0.0),
            seed: self.begun,
            ..Settings::default()
        };
        let Snapshot { problem, origin, tasks, agvs, frozen, .. } = snapshot;
        self.running = Some(RunningRound { tasks, agvs, frozen, began_at: origin, revision: facts.tasks.revision() });
        Some(SearchJob { problem, start, settings })
    }

    /// Ends the running round. Gives its result as queues that are not timed, with the frozen tasks too.
    pub fn finish(&mut self, found: &Solution, now: Millis) -> Option<Queues> {
        let round = self.running.take()?;
        self.last_duration = (now - round.began_at).max(Millis::ZERO);
        self.searched_up_to = self.searched_up_to.max(round.revision);
        let mut queues = Queues::default();
        for (vehicle, (frozen, route)) in round.frozen.into_iter().zip(&found.routes).enumerate() {
            let placed = route.iter().map(|&job| Placement::of(round.tasks[job as usize], job, found, round.began_at));
            let queue = queues.of_mut(round.agvs[vehicle]);
            queue.tasks =
                frozen.into_iter().chain(placed).map(|placement| QueuedTask::untimed(placement, now)).collect();
            queue.charge_plan = found.charge_plan(vehicle, round.began_at);
        }
        Some(queues)
    }

    /// The clock was set by `step`.
    pub fn shift_times(&mut self, step: Millis) {
        if let Some(round) = &mut self.running {
            round.began_at += step;
            round.frozen.iter_mut().flatten().for_each(|placement| placement.shift_times(step));
        }
    }

    /// After a gain that was too small to change next tasks for, one round looks for a gain without that.
    pub fn note_gain_too_small(&mut self, was_too_small: bool) {
        self.freezes_next_tasks = was_too_small && !self.freezes_next_tasks;
    }
}
