//! Lets a task of high priority go next, wherever that makes no group late.
//!
//! The search weighs priorities only among groups that are late. Otherwise it does short tasks first, which ends the
//! most groups early. So each plan passes through here before it is compared or adopted.

use std::cmp::Reverse;

use crate::dispatch::Config;
use crate::dispatch::tasks::OpenTask;
use crate::model::{Millis, Problem, Vehicle};
use crate::search::{Solution, Timetable};

/// Each move is tried by timing the whole plan. One call times about this many jobs, in between 2 and 32 tries.
const TIMED_JOBS: usize = 20_000;
const MOST_JOBS_LOOKED_AT: usize = 64;
const PLACES_TRIED_FOR_A_JOB: usize = 3;
const LEAST_GAIN: Millis = Millis::SECOND;

/// The urgency of each job, or that of a job which waits for it, if that is higher.
pub struct Urgencies {
    of_job: Vec<Urgency>,
    lowest: Urgency,
}

/// A group has the highest priority of its tasks, and among those each has its own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Urgency {
    of_group: i32,
    of_task: i32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Insertion {
    finish: Millis,
    vehicle: usize,
    position: usize,
}

impl Urgencies {
    /// `tasks` has the task of each job. `None` if all have the same priority.
    pub fn of(problem: &Problem, tasks: &[&OpenTask]) -> Option<Self> {
        let urgencies = problem.jobs.iter().zip(tasks).map(|(job, task)| Urgency {
            of_group: problem.groups[job.group as usize].priority,
            of_task: task.task().priority,
        });
        let lowest = urgencies.clone().min()?;
        urgencies.clone().find(|&urgency| urgency != lowest)?;
        let mut of_job: Vec<Urgency> = urgencies.collect();
        for job in problem.precedence.sorted((0..of_job.len() as u32).collect()).into_iter().rev() {
            let inherited = problem.precedence.after(job).iter().map(|&next| of_job[next as usize]);
            of_job[job as usize] = inherited.fold(of_job[job as usize], Urgency::max);
        }
        Some(Self { of_job, lowest })
    }

    /// Whether the job outranks some other, and waits neither for another job nor for its window.
    pub fn is_urgent(&self, job: u32, problem: &Problem, timetable: &Timetable) -> bool {
        let waits_for_window = timetable.finish[job as usize] <= problem.jobs[job as usize].earliest;
        self.of_job[job as usize] > self.lowest && problem.precedence.before(job).is_empty() && !waits_for_window
    }

    /// Moves the most urgent jobs ahead of less urgent ones. In each odd `round` it begins further down the
    /// list, so that jobs which cannot move do not use up the tries of the rest for good.
    pub fn expedite(&self, problem: &Problem, mut solution: Solution, round: usize, config: &Config) -> Solution {
        let mut timetable = Timetable::of(problem, &solution);
        let jobs = 0..problem.jobs.len() as u32;
        let mut urgent: Vec<u32> = jobs.filter(|&job| self.is_urgent(job, problem, &timetable)).collect();
        urgent.sort_by_key(|&job| (Reverse(self.of_job[job as usize]), timetable.start[job as usize]));
        let mut tries = (TIMED_JOBS / problem.jobs.len()).clamp(2, 32);
        let skipped = if round % 2 == 1 { round / 2 % urgent.len().max(1) } else { 0 };
        urgent.rotate_left(skipped);
        for job in urgent.into_iter().take(MOST_JOBS_LOOKED_AT) {
            let places = self.sooner_places(job, problem, &solution, &timetable, config);
            for place in places.into_iter().take(PLACES_TRIED_FOR_A_JOB.min(tries)) {
                tries -= 1;
                let moved = moved_to(place, job, problem, &solution);
                let times = Timetable::of(problem, &moved);
                if self.is_worth_it(job, problem, &timetable, &times, config) {
                    (solution, timetable) = (moved, times);
                    break;
                }
            }
            if tries == 0 {
                break;
            }
        }
        solution
    }

    /// The places ahead of less urgent jobs at which the job would end sooner, the best first.
    fn sooner_places(
        &self,
        number: u32,
        problem: &Problem,
        solution: &Solution,
        timetable: &Timetable,
        config: &Config,
    ) -> Vec<Insertion> {
        let job = &problem.jobs[number as usize];
        let is_as_urgent = |&&other: &&u32| self.of_job[other as usize] >= self.of_job[number as usize];
        let mut places = Vec::new();
        for (vehicle, route) in
            solution.routes.iter().enumerate().filter(|&(vehicle, _)| problem.allows(job.crew, vehicle))
        {
            let finish_at = |position: usize| {
                let start = problem.vehicles[vehicle];
                let state = position.checked_sub(1).map(|before| route[before] as usize).map_or(start, |before| {
                    Vehicle { at: problem.jobs[before].dropoff, free_at: timetable.finish[before], ..start }
                });
                problem.itinerary(&state, job, job.release).finish()
            };
            let own_position = route.iter().position(|&other| other == number);
            let end = own_position.unwrap_or(route.len().max(1));
            let mut first = route.iter().take_while(is_as_urgent).count();
            // What ends before the job's window needs the vehicle stays ahead of it.
            while first + 1 < end && finish_at(first + 1) <= finish_at(first) {
                first += 1;
            }
            let least_gain = if own_position.is_some() { LEAST_GAIN } else { config.switch_gain.max(LEAST_GAIN) };
            let near_front = (first..end).take(PLACES_TRIED_FOR_A_JOB);
            let near_front = near_front.map(|position| Insertion { finish: finish_at(position), vehicle, position });
            places.extend(near_front.filter(|place| place.finish + least_gain <= timetable.finish[number as usize]));
        }
        places.sort_unstable();
        places
    }

    /// The job must end sooner, no more urgent job later, and no group late that was not. A group of lower priority
    /// that is late anyway may get later.
    fn is_worth_it(&self, job: u32, problem: &Problem, before: &Timetable, after: &Timetable, config: &Config) -> bool {
        let urgency = self.of_job[job as usize];
        let spares_job = |other: usize| self.of_job[other] <= urgency || after.finish[other] <= before.finish[other];
        let spares_group = |group: usize| {
            let about = &problem.groups[group];
            // The problem's deadlines lie `deadline_margin` before the real ones.
            let may_get_later = about.priority < urgency.of_group && before.overrun[group] > config.deadline_margin;
            !about.has_deadline || may_get_later || after.overrun[group] <= before.overrun[group].max(Millis::ZERO)
        };
        after.finish[job as usize] + LEAST_GAIN <= before.finish[job as usize]
            && (0..problem.jobs.len()).all(spares_job)
            && (0..problem.groups.len()).all(spares_group)
    }
}

fn moved_to(place: Insertion, job: u32, problem: &Problem, solution: &Solution) -> Solution {
    let mut moved = solution.clone();
    moved.routes.iter_mut().for_each(|route| route.retain(|&other| other != job));
    moved.routes[place.vehicle].insert(place.position, job);
    moved.forget_turn(job);
    moved.remove_deadlocks(problem);
    moved
}
