//! Turns the waiting tasks into the jobs and groups of a problem.

use rustc_hash::{FxHashMap, FxHashSet};

use super::queues::Queues;
use crate::dispatch::fleet::AgvKey;
use crate::dispatch::tasks::{OpenTask, TaskKey};
use crate::dispatch::{Facts, Policy};
use crate::model::{Crew, Group, GroupId, Job, Millis, Problem};
use crate::site::Demand;

/// At most one AGV in this many works on starved tasks, so that they cannot push out all the urgent ones.
const AGVS_FOR_EACH_STARVED_TASK: usize = 5;

/// The expected finish of each task that is started or frozen. The search cannot move those.
pub type FixedFinishes = FxHashMap<TaskKey, Millis>;

/// Adds a job for each task that can be planned now. Gives the task of each job, and the job of each task.
pub fn add_jobs<'a>(
    problem: &mut Problem,
    agvs: &[AgvKey],
    fixed: &FixedFinishes,
    queues: &Queues,
    facts: Facts<'a>,
) -> (Vec<&'a OpenTask>, FxHashMap<TaskKey, u32>) {
    let now = facts.context.now;
    let open = match facts.context.config.policy {
        Policy::Search => facts.tasks.open().oldest_first(),
        // A rule plans nothing ahead, so only the tasks that it has just chosen are timed.
        Policy::Rule(_) => {
            let chosen = queues.iter().flat_map(|(_, queue)| &queue.tasks);
            chosen.filter_map(|queued| facts.tasks.open().get(queued.key())).collect()
        }
    };
    let starved = starved(&open, agvs.len(), facts);
    let plannable = plannable(problem, &open, agvs, fixed, facts);
    let tasks: Vec<&OpenTask> = plannable.iter().map(|&(task, _)| task).collect();
    let jobs: FxHashMap<TaskKey, u32> = tasks.iter().map(|task| task.key()).zip(0..).collect();

    let mut groups = NamedGroups::default();
    for (job, &(task, crew)) in (0..).zip(&plannable) {
        // A starved task counts as due now, and outranks the other tasks of its own priority.
        let is_starved = starved.contains(&task.key());
        let latest = if is_starved { Some(now) } else { deadline_with_margin(task, facts) };
        let name = task.task().group.as_ref().filter(|_| !is_starved);
        let group = groups.find_or_add(problem, name, latest.is_some(), facts);
        let priority = &mut problem.groups[group as usize].priority;
        *priority = (2 * task.task().priority + i32::from(is_starved)).max(*priority);

        let mut release = Millis::ZERO;
        for predecessor in facts.predecessors(task) {
            match fixed.get(&predecessor) {
                Some(&finish) => release = release.max(finish - now),
                None => problem.precedence.add(jobs[&predecessor], job),
            }
        }
        problem.jobs.push(Job {
            pickup: task.trip.loads_at,
            dropoff: task.trip.unloads_at,
            release,
            earliest: task.earliest().map_or(Millis::ZERO, |earliest| (earliest - now).max(Millis::ZERO)),
            latest: latest.map_or(Millis::NEVER, |latest| latest - now),
            group,
            crew,
            congestion: facts.places.congestion(task.trip.loads_at, task.trip.unloads_at),
        });
    }
    for (&key, &finish) in fixed {
        groups.count_fixed_task(problem, &facts.tasks.open()[key], finish, facts);
    }
    problem.weigh_priorities();
    (tasks, jobs)
}

/// The problem's group for each name. A name has two if only some of its tasks have deadlines.
#[derive(Default)]
struct NamedGroups<'a>(FxHashMap<(&'a GroupId, bool), u32>);

impl<'a> NamedGroups<'a> {
    /// A task with no name for its group gets a group of its own.
    fn find_or_add(
        &mut self,
        problem: &mut Problem,
        name: Option<&'a GroupId>,
        has_deadline: bool,
        facts: Facts,
    ) -> u32 {
        let new = problem.groups.len() as u32;
        let group = name.map_or(new, |name| *self.0.entry((name, has_deadline)).or_insert(new));
        if group == new {
            let so_far =
                name.filter(|_| has_deadline).and_then(|name| facts.tasks.groups().get(name)?.delivered_overrun);
            problem.groups.push(Group { fixed_overrun: so_far.unwrap_or(-Millis::NEVER), ..Group::new(has_deadline) });
        }
        group
    }

    /// A group cannot end sooner than its started and frozen tasks do.
    fn count_fixed_task(&self, problem: &mut Problem, task: &'a OpenTask, finish: Millis, facts: Facts) {
        let group = task.task().group.as_ref().and_then(|name| self.0.get(&(name, true)));
        if let (Some(&group), Some(latest)) = (group, deadline_with_margin(task, facts)) {
            let overrun = &mut problem.groups[group as usize].fixed_overrun;
            *overrun = (finish - latest).max(*overrun);
        }
    }
}

/// The plan aims to be done `deadline_margin` before the deadline, but not before the window opens.
fn deadline_with_margin(task: &OpenTask, facts: Facts) -> Option<Millis> {
    let aimed_at = task.latest()? - facts.context.config.deadline_margin;
    Some(task.earliest().map_or(aimed_at, |earliest| aimed_at.max(earliest)))
}

/// The oldest tasks that have no deadline, could start, and have waited for longer than `patience`.
fn starved(open: &[&OpenTask], agvs: usize, facts: Facts) -> FxHashSet<TaskKey> {
    let is_starved = |task: &OpenTask| {
        let waits_since = task.record.accepted_at.max(task.earliest().unwrap_or(-Millis::NEVER));
        let has_waited_too_long = waits_since < facts.context.now - facts.context.config.patience;
        let could_start = || task.finish.is_some() && facts.predecessors(task).next().is_none();
        task.latest().is_none() && has_waited_too_long && could_start()
    };
    let starved = open.iter().filter(|task| is_starved(task));
    starved.take(agvs.div_ceil(AGVS_FOR_EACH_STARVED_TASK)).map(|task| task.key()).collect()
}

/// The waiting tasks that some vehicle may take and no place holds up, each with its crew. A task that waits for
/// one whose finish cannot be foreseen is left out.
fn plannable<'a>(
    problem: &mut Problem,
    open: &[&'a OpenTask],
    agvs: &[AgvKey],
    fixed: &FixedFinishes,
    facts: Facts,
) -> Vec<(&'a OpenTask, Crew)> {
    let mut shared_crews: FxHashMap<&Demand, Option<Crew>> = FxHashMap::default();
    let mut plannable = Vec::with_capacity(open.len());
    let mut unforeseeable = Vec::new();
    let mut successors: FxHashMap<TaskKey, Vec<TaskKey>> = FxHashMap::default();
    for &task in open.iter().filter(|task| !fixed.contains_key(&task.key())) {
        let is_candidate = task.is_waiting() && facts.hold(task).is_none();
        let crew = task.trip.demand.as_ref().ok().filter(|_| is_candidate).and_then(|demand| {
            if task.record.refusals.is_empty() {
                *shared_crews.entry(demand).or_insert_with(|| add_crew(problem, task, agvs, facts))
            } else {
                add_crew(problem, task, agvs, facts)
            }
        });
        match crew {
            Some(crew) => plannable.push((task, crew)),
            None => unforeseeable.push(task.key()),
        }
        for predecessor in facts.predecessors(task) {
            successors.entry(predecessor).or_default().push(task.key());
        }
    }
    let mut held_up = FxHashSet::default();
    while let Some(key) = unforeseeable.pop() {
        unforeseeable.extend(successors.remove(&key).into_iter().flatten().filter(|&next| held_up.insert(next)));
    }
    plannable.retain(|(task, _)| !held_up.contains(&task.key()));
    plannable
}

/// Of the vehicles that can do a task, its crew are those that have refused it least often.
fn add_crew(problem: &mut Problem, task: &OpenTask, agvs: &[AgvKey], facts: Facts) -> Option<Crew> {
    let refusals_if_able = |&key: &AgvKey| {
        let agv = &facts.fleet[key];
        agv.can_do(&task.trip, &facts.context.warehouse).then(|| task.record.refusals_by(agv.id()))
    };
    let refusals: Vec<Option<u32>> = agvs.iter().map(refusals_if_able).collect();
    let least = refusals.iter().flatten().min()?;
    problem.add_crew(refusals.iter().map(|count| count.as_ref() == Some(least)).collect())
}
