//! The plan, and how it is kept in step with the facts.
//!
//! Two things improve a plan. [`Planner::replan`] is quick: it keeps the queues, places the new tasks and
//! times all anew. The search in the background, in `rounds.rs`, takes longer and may move any task. While the AGVs
//! keep to a plan of some size, neither is needed: see `tracker.rs`.

mod assignments;
mod chargers;
mod handover;
mod jobs;
mod parking;
mod priorities;
mod promised_etas;
mod queues;
mod rounds;
mod rules;
mod snapshot;
mod starts;
mod top_ups;
mod tracker;
mod urgency;
mod waves;

use assignments::Assignments;
pub use chargers::has_charger;
use parking::Eviction;
use queues::{Placement, QueuedCharge, QueuedTask, Queues};
use rounds::Rounds;
pub use rounds::SearchJob;
use rules::WaitingTasks;
use slotmap::SecondaryMap;
use snapshot::Snapshot;
use starts::Decision;
pub use starts::Start;
use tracker::PlanTracker;
use waves::Wave;

use super::fleet::AgvKey;
use super::tasks::{Claim, Lateness, Revision, TaskKey, Tasks};
use super::{Config, Facts, Policy};
use crate::model::Millis;
use crate::protocol::{Assignment, Orders};
use crate::search::{self, Budget, Cost, Figures, NoObserver, Settings, Solution, Timetable};

/// With at most this many jobs, a replan searches a little for the new ones. That takes a few milliseconds.
const MOST_JOBS_SEARCHED_AT_ONCE: usize = 200;

/// How a new plan compares with the present one.
#[derive(Clone, Copy, PartialEq)]
enum Gain {
    None,
    /// It is better, but not by enough for the AGVs whose next task it changes.
    TooSmall,
    Enough,
}

#[derive(Clone, Default)]
pub struct Planner {
    queues: Queues,
    assignments: Assignments,
    rounds: Rounds,
    /// When each AGV whose next task only waits for its time must leave.
    departures: SecondaryMap<AgvKey, Millis>,
    /// The claim of each AGV's next task that waits for its rivals. No further rival starts, or it might wait for ever.
    next_claims: SecondaryMap<AgvKey, Claim>,
    /// The idle AGVs that others will find in their way.
    evictions: SecondaryMap<AgvKey, Eviction>,
    /// When AGVs are to leave their chargers by the last plan, until the fleet has been told. `None` is when charged.
    charging_ends: Vec<(AgvKey, Option<Millis>)>,
    /// The new tasks that wait for the search.
    wave: Option<Wave>,
    /// Under a rule. `None` once the waiting tasks have changed other than by a start.
    backlog: Option<WaitingTasks>,
    /// When the tasks were last given their finishes and reasons.
    reviewed_at: Option<Millis>,
    /// False once something has happened that the plan does not show.
    is_current: bool,
    tracker: PlanTracker,
    /// A copy is making the next plan, and nothing has happened since that would make it useless.
    awaits_copy: bool,
    planned_at: Millis,
    planned_revision: Revision,
    empty_travel: Millis,
    /// As of the last review.
    pub figures: Figures,
    pub unplanned: usize,
}

impl Planner {
    /// Something has happened that the plan does not show, so it must be timed anew.
    pub fn invalidate(&mut self) {
        self.is_current = false;
    }

    /// Something has changed so that a better plan may exist. This also invalidates the plan.
    pub fn request_search(&mut self, config: &Config) {
        self.invalidate();
        self.backlog = None;
        self.reviewed_at = None;
        self.rounds.request(config);
    }

    /// The AGV has begun its order, gone on with it, or ended it in the way that the plan foresees.
    pub fn note_progress(&mut self, agv: AgvKey, facts: Facts) {
        if !self.tracker.note_step(agv, facts) {
            self.invalidate();
        }
    }

    /// Checks the plan against the AGVs' progress, and gives the assignments that this has changed.
    pub fn follow_progress(&mut self, facts: Facts) -> Vec<Assignment> {
        if !self.is_current || self.awaits_copy {
            self.tracker.forget_steps();
            return Vec::new();
        }
        let assignments = self.tracker.follow(&self.queues, &mut self.assignments, facts);
        if assignments.iter().any(Option::is_none) {
            self.invalidate();
        }
        assignments.into_iter().flatten().collect()
    }

    /// When `follow_progress` is next due if no AGV reports.
    pub fn next_check(&self) -> Millis {
        self.tracker.next_check()
    }

    /// An AGV has delivered on a site with capacities, and may have drifted from the plan a little.
    pub fn note_delivery(&mut self, facts: Facts) {
        let is_urgent = self.queues.promises.is_any_at_risk();
        self.rounds.note_delivery(facts.fleet.iter().count(), is_urgent, &facts.context.config);
    }

    /// When the next replan is due. A moment in the past means now.
    pub fn replan_due(&self, tasks: &Tasks) -> Millis {
        if !self.is_current {
            -Millis::NEVER
        } else if tasks.open().count() == 0 {
            Millis::NEVER
        } else {
            self.planned_at + self.tracker.lifetime_of_plan()
        }
    }

    /// Whether a task was accepted or updated after the plan was made.
    pub fn lags_behind(&self, tasks: &Tasks) -> bool {
        self.planned_revision < tasks.revision()
    }

    /// Places the new tasks, and times all queues anew.
    pub fn replan(&mut self, facts: Facts) {
        self.replan_searching_up_to(MOST_JOBS_SEARCHED_AT_ONCE, facts);
    }

    /// Like `replan`, but it searches for the new tasks however large the plan is.
    pub fn replan_thoroughly(&mut self, facts: Facts) {
        self.replan_searching_up_to(usize::MAX, facts);
        self.rounds.set_searched_up_to(facts.tasks.revision());
    }

    fn replan_searching_up_to(&mut self, most_jobs: usize, facts: Facts) {
        if let Policy::Rule(rule) = facts.context.config.policy {
            let now = facts.context.now;
            self.queues.clear();
            for (agv, key) in self.backlog.get_or_insert_with(|| WaitingTasks::of(facts)).choose(rule, facts) {
                self.queues.of_mut(agv).tasks.push_back(QueuedTask::untimed(Placement { key, turn: None }, now));
            }
        }
        let snapshot = Snapshot::of(facts, &self.queues, None);
        let solution = self.with_new_jobs_placed(&snapshot, most_jobs, facts);
        self.adopt_or_end_charging(snapshot, &solution, facts);
    }

    fn adopt_or_end_charging(&mut self, mut snapshot: Snapshot, solution: &Solution, facts: Facts) {
        let leave = facts.context.config.plans_ahead().then(|| top_ups::find(&snapshot, solution, facts)).flatten();
        if let Some(top_ups::EarlyLeave { agv, at, problem, solution }) = leave {
            snapshot.problem = problem;
            self.adopt(&snapshot, &solution, facts);
            self.charging_ends.push((agv, Some(at)));
        } else {
            self.adopt(&snapshot, solution, facts);
        }
    }

    /// The changes to the ends of charging stops that the plan counts on.
    pub fn take_charging_ends(&mut self) -> Vec<(AgvKey, Option<Millis>)> {
        std::mem::take(&mut self.charging_ends)
    }

    /// The present queues, with a place for each job that has none.
    fn with_new_jobs_placed(&mut self, snapshot: &Snapshot, most_jobs: usize, facts: Facts) -> Solution {
        let config = &facts.context.config;
        let problem = &snapshot.problem;
        let mut solution = snapshot.solution_of(&self.queues);
        let new_jobs = problem.jobs.len() - solution.routes.iter().map(Vec::len).sum::<usize>();
        let has_new_jobs = new_jobs > 0;
        search::insert_missing(problem, &mut solution);
        // Insertion suits a few new jobs among many. A search that begins no worse than the simple rule stays so.
        if 2 * new_jobs > problem.jobs.len().max(MOST_JOBS_SEARCHED_AT_ONCE) && config.plans_ahead() {
            let by_rule = search::nearest_first(problem, &|| false);
            if self.gain(snapshot, &solution, &by_rule, config) == Gain::Enough {
                solution = by_rule;
            }
        }
        if has_new_jobs && config.plans_ahead() && self.wave.is_none() {
            self.wave = Wave::find(snapshot, &solution, self.planned_revision);
        }
        // A free AGV would leave with a new task before any search in the background had come back.
        if has_new_jobs && problem.jobs.len() <= most_jobs {
            let iterations = Some((3_000 + 100 * problem.jobs.len() as u64).min(200_000));
            let budget = Budget { iterations, ..Budget::default() };
            let settings =
                Settings { objective: config.objective, budget, initial_progress: 0.5, ..Settings::default() };
            let found = search::search(problem, Some(solution.clone()), &settings, &NoObserver).solution;
            if self.gain(snapshot, &solution, &found, config) == Gain::Enough {
                solution = found;
            }
            self.rounds.set_searched_up_to(facts.tasks.revision());
        }
        let by_priority = has_new_jobs.then(|| priorities::late_jobs_first(problem, &solution)).flatten();
        let by_priority = by_priority.filter(|sorted| self.gain(snapshot, &solution, sorted, config) == Gain::Enough);
        with_urgent_jobs_next(snapshot, by_priority.unwrap_or(solution), config)
    }

    pub fn wants_search(&self, config: &Config) -> bool {
        self.rounds.wants_to_begin(config)
    }

    pub fn begin_search(&mut self, facts: Facts) -> Option<SearchJob> {
        let starts_nothing = facts.is_paused || self.wave.is_some();
        self.rounds.begin(&self.queues, starts_nothing, facts)
    }

    /// Lays a result over the state as it is by now, and adopts it if that gains enough. A task that has
    /// started or ended meanwhile is no job any more, so no result can move it. False if no search was running.
    pub fn finish_search(&mut self, found: &Solution, facts: Facts) -> bool {
        let Some(found) = self.rounds.finish(found, facts.context.now) else { return false };
        let snapshot = Snapshot::of(facts, &self.queues, None);
        let present = self.with_new_jobs_placed(&snapshot, MOST_JOBS_SEARCHED_AT_ONCE, facts);
        let mut new = snapshot.solution_of(&found);
        search::insert_missing(&snapshot.problem, &mut new);
        let new = with_urgent_jobs_next(&snapshot, new, &facts.context.config);
        let gain = self.gain(&snapshot, &present, &new, &facts.context.config);
        self.rounds.note_gain_too_small(gain == Gain::TooSmall);
        self.adopt_or_end_charging(snapshot, if gain == Gain::Enough { &new } else { &present }, facts);
        true
    }

    /// Less delay is always enough. Any other gain must reach `switch_gain` for each AGV whose
    /// published next task changes, which keeps the assignments calm.
    fn gain(&self, snapshot: &Snapshot, present: &Solution, new: &Solution, config: &Config) -> Gain {
        let problem = &snapshot.problem;
        let timetables = [present, new].map(|solution| Timetable::of(problem, solution));
        let [before, after] = timetables.each_ref().map(|timetable| Cost::of(problem, timetable, config.objective));
        if after >= before {
            return Gain::None;
        }
        let first_task = |route: &[u32]| route.first().map(|&job| snapshot.tasks[job as usize]);
        let is_switched = |&(vehicle, &agv): &(usize, &AgvKey)| {
            let published = self.queues.of(agv).next_task();
            let still_holds = published.is_some() && first_task(&present.routes[vehicle]) == published;
            still_holds && first_task(&new.routes[vehicle]) != published
        };
        let switched = snapshot.agvs.iter().enumerate().filter(is_switched).filter(|_| self.wave.is_none());
        let needed = Millis(config.switch_gain.0 * switched.count() as i64);
        let gained = if after.objective == before.objective {
            before.tie_break - after.tie_break
        } else {
            before.objective - after.objective
        };
        // One large group gains its slack only once, however many AGVs are spared a detour.
        let gained = gained.max(timetables[0].empty_travel - timetables[1].empty_travel);
        let turns_on_time = after.is_on_time() && !before.is_on_time();
        let saves_delay = turns_on_time || before.weighted_delay - after.weighted_delay >= top_ups::LEAST_SAVING;
        if saves_delay || needed == Millis::ZERO || gained >= needed { Gain::Enough } else { Gain::TooSmall }
    }

    /// Makes a solution the plan. `snapshot` must have nothing frozen.
    fn adopt(&mut self, snapshot: &Snapshot, solution: &Solution, facts: Facts) {
        let timetable = Timetable::of(&snapshot.problem, solution);
        let origin = snapshot.origin;
        let turns = timetable.turns(&snapshot.problem);
        self.queues.clear();
        let is_searched = self.rounds.is_resting() && self.rounds.searched_up_to() >= facts.tasks.revision();
        self.queues.promises.follow(&snapshot.problem, &timetable, &snapshot.tasks, is_searched);
        for (agv, _) in facts.fleet.iter() {
            self.queues.of_mut(agv).free_at = snapshot.forecast.free_at(agv);
        }
        let is_on_time = || Cost::of(&snapshot.problem, &timetable, facts.context.config.objective).is_on_time();
        let urgencies = snapshot.urgencies.as_ref().filter(|_| is_on_time());
        let is_urgent = |&job: &u32| urgencies.is_some_and(|all| all.is_urgent(job, &snapshot.problem, &timetable));
        for (vehicle, (&agv, route)) in snapshot.agvs.iter().zip(&solution.routes).enumerate() {
            let queue = self.queues.of_mut(agv);
            queue.keeps_next_task = route.first().is_some_and(is_urgent);
            queue.charge_plan = solution.charge_plan(vehicle, origin);
            queue.tasks.extend(route.iter().map(|&job| QueuedTask {
                placement: Placement {
                    key: snapshot.tasks[job as usize],
                    turn: turns.get(job as usize).map(|&turn| origin + turn),
                },
                start: origin + timetable.start[job as usize],
                loaded: origin + timetable.loaded[job as usize],
                finish: origin + timetable.finish[job as usize],
                ways: timetable.ways(job as usize),
            }));
        }
        let chargers = snapshot.problem.charging.as_ref().map_or(&[][..], |charging| &charging.chargers);
        for stop in &timetable.charges {
            self.queues.of_mut(snapshot.agvs[stop.vehicle]).charges.push(QueuedCharge {
                position: stop.position,
                charger: chargers[stop.charger].at,
                start: origin + stop.start,
                finish: origin + stop.finish,
            });
        }
        let has_no_work_next = |&&agv: &&AgvKey| {
            let queue = self.queues.of(agv);
            facts.fleet[agv].leaves_charger_at().is_some() && (queue.tasks.is_empty() || queue.next_charge().is_some())
        };
        self.charging_ends = snapshot.agvs.iter().filter(has_no_work_next).map(|&agv| (agv, None)).collect();
        self.evictions = parking::evictions(&self.queues, &snapshot.forecast, facts).into_iter().collect();
        self.is_current = true;
        self.awaits_copy = false;
        self.tracker = PlanTracker::of_new_plan(snapshot.tasks.len(), facts);
        self.planned_at = origin;
        self.planned_revision = facts.tasks.revision();
        self.empty_travel = timetable.empty_travel;
    }

    /// What the AGV should start now, if anything. This takes it off the queue, so the caller must start it.
    pub fn poll_start(&mut self, agv: AgvKey, facts: Facts) -> Option<Start> {
        self.departures.remove(agv);
        self.next_claims.remove(agv);
        self.wave.take_if(|wave| wave.is_over(facts.context.now) || self.rounds.is_done());
        let decision = starts::decide(agv, self.queues.of(agv), self.evictions.get(agv), facts);
        match self.held_back(&decision, facts).unwrap_or(decision) {
            Decision::StartNow(start) => {
                self.take_off_queue(agv, start, facts);
                return Some(start);
            }
            Decision::WaitForRivals(claim) => _ = self.next_claims.insert(agv, claim),
            Decision::WaitUntil(departure) => _ = self.departures.insert(agv, departure),
            Decision::NoRoomUntil(departure) => {
                self.departures.insert(agv, departure);
                self.queues.of_mut(agv).tasks[0].start = departure;
                self.invalidate();
            }
            Decision::Nothing => {}
        }
        None
    }

    /// What the AGV does instead, if its task must let a rival go first or wait with its wave.
    fn held_back(&self, decision: &Decision, facts: Facts) -> Option<Decision> {
        let &Decision::StartNow(Start::Task(key)) = decision else { return None };
        let task = &facts.tasks.open()[key];
        if self.next_claims.values().any(|&next| next == task.claim().rival()) {
            return Some(Decision::Nothing);
        }
        self.wave?.holds_until(task).map(Decision::WaitUntil)
    }

    fn take_off_queue(&mut self, agv: AgvKey, start: Start, facts: Facts) {
        match start {
            Start::Task(key) => {
                self.queues.of_mut(agv).pop_task();
                self.backlog.iter_mut().for_each(|backlog| backlog.remove(key));
            }
            Start::Charge { .. } => self.queues.of_mut(agv).pop_charge(),
            Start::Park(_) | Start::Stranded => {}
        }
        self.evictions.remove(agv);
        self.note_progress(agv, facts);
    }

    /// The times of the starts that only wait for their time.
    pub fn departures(&self) -> impl Iterator<Item = Millis> {
        self.departures.values().copied()
    }

    /// Whether all tasks should now get their finishes and reasons by the new plan. A rule's plan says nothing of most
    /// tasks, so while the fleet works through a large backlog, that is done only now and then.
    pub fn begin_review(&mut self, facts: Facts) -> bool {
        let (context, open_tasks) = (facts.context, facts.tasks.open().count());
        let is_large_backlog = self.backlog.is_some() && open_tasks > context.config.small_plan;
        let is_at_work =
            || facts.fleet.iter().any(|(key, agv)| agv.order().is_some() || self.queues.of(key).next_task().is_some());
        let is_recent = self.reviewed_at.is_some_and(|at| context.now < at + tracker::lifetime_of(open_tasks));
        let is_due = !(is_large_backlog && is_recent && is_at_work());
        if is_due {
            self.reviewed_at = Some(context.now);
        }
        is_due
    }

    /// Takes what the review has found. A group that has turned late is worth a search.
    pub fn finish_review(&mut self, lateness: &Lateness, facts: Facts) {
        self.figures = Figures::of_overruns(lateness.overruns.iter().copied(), self.empty_travel);
        self.unplanned = lateness.unplanned;
        if lateness.changed.iter().any(|&key| facts.tasks.open()[key].is_late) {
            self.rounds.request(&facts.context.config);
        }
    }

    /// When each task that is under way or queued will end. Call this just after a new plan.
    pub fn finishes(&self, facts: Facts) -> Vec<(TaskKey, Millis)> {
        let under_way =
            facts.fleet.iter().filter_map(|(key, agv)| Some((facts.task_of(agv)?.key(), self.queues.of(key).free_at?)));
        let queued = self.queues.iter().flat_map(|(_, queue)| &queue.tasks).map(|queued| (queued.key(), queued.finish));
        under_way.chain(queued).collect()
    }

    /// The assignments that differ from those given before. Call this just after a new plan.
    pub fn changed_assignments(&mut self, facts: Facts) -> Vec<Assignment> {
        facts.fleet.iter().filter_map(|(agv, _)| self.assignments.update(agv, self.queues.of(agv), facts)).collect()
    }

    /// Makes the next assignment of each AGV count as changed.
    pub fn expire_assignments(&mut self) {
        self.assignments.expire_all();
    }

    /// The AGV's last assignment.
    pub fn assignment(&self, agv: AgvKey) -> Option<&Orders> {
        self.assignments.of(agv)
    }

    pub fn queued_tasks(&self, agv: AgvKey) -> impl ExactSizeIterator<Item = TaskKey> {
        self.queues.of(agv).tasks.iter().map(QueuedTask::key)
    }

    pub fn searched_up_to(&self) -> Revision {
        self.rounds.searched_up_to()
    }

    /// The clock was set by `step`.
    pub fn shift_times(&mut self, step: Millis) {
        self.queues.shift_times(step);
        self.rounds.shift_times(step);
        self.charging_ends.clear();
        self.wave = None;
        self.awaits_copy = false;
        self.evictions.clear();
    }

    /// The locations have new ids, or other ways between them. Replan before the next start.
    pub fn forget_locations(&mut self) {
        self.awaits_copy = false;
        self.queues.forget_charging_stops();
        self.evictions.clear();
        self.next_claims.clear();
    }

    pub fn remove_agv(&mut self, agv: AgvKey) {
        self.awaits_copy = false;
        self.tracker.remove(agv);
        self.charging_ends.retain(|&(other, _)| other != agv);
        self.queues.remove(agv);
        self.assignments.remove(agv);
        self.departures.remove(agv);
        self.next_claims.remove(agv);
        self.evictions.remove(agv);
    }
}

fn with_urgent_jobs_next(snapshot: &Snapshot, solution: Solution, config: &Config) -> Solution {
    match snapshot.urgencies.as_ref().filter(|_| config.plans_ahead()) {
        Some(urgencies) => urgencies.expedite(&snapshot.problem, solution, snapshot.origin.seconds() as usize, config),
        None => solution,
    }
}
