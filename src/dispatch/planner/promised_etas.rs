//! The finishes that the plan aims for, on a site with capacities.
//!
//! Where ports are scarce, each search finds another order of the groups that is about as good. Left alone, a
//! truck's announced finish would jump by minutes until the very end. So once a group is a few minutes from its
//! finish, that finish becomes a promise, and later plans pay for moving away from it.
//!
//! A plan that only just meets a deadline would soon be late, and be rebuilt at the cost of its promises. So until
//! a group has a promise, it aims to stay ahead of its deadline, by more the further off that is.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use crate::dispatch::tasks::TaskKey;
use crate::model::{Aim, Millis, Problem};
use crate::search::Timetable;

/// A group gets its promise when its finish is this far off.
const PROMISED_WHEN: RangeInclusive<Millis> = Millis::from_whole_seconds(240)..=Millis::from_whole_seconds(330);
/// A plan may move this far from a promise at no cost.
const TOLERANCE: Millis = Millis::from_whole_seconds(5);
/// A plan that is further than this from a promise is worth searching more often.
const AT_RISK: Millis = Millis::from_whole_seconds(17);
/// A plan that is further than this from a promise has broken it, and no longer tries to keep it.
const BROKEN: Millis = Millis::from_whole_seconds(90);
const _: () = assert!(TOLERANCE.0 < AT_RISK.0 && AT_RISK.0 < BROKEN.0);
/// The margin before a deadline, as a share of what is left of the window.
const MARGIN_SHARE: f64 = 0.3;
const WIDEST_MARGIN: Millis = Millis::from_whole_seconds(170);

#[derive(Clone, Default)]
pub struct PromisedEtas {
    /// For each task of a group that has a promise, the overrun that the group was promised.
    overruns: FxHashMap<TaskKey, Millis>,
    is_any_at_risk: bool,
}

impl PromisedEtas {
    pub fn is_any_at_risk(&self) -> bool {
        self.is_any_at_risk
    }

    /// Sets the aim of each of the problem's groups. `tasks` has the task of each job.
    pub fn set_aims(&self, problem: &mut Problem, tasks: &[TaskKey]) {
        if problem.reservations.is_none() {
            return;
        }
        for (job, task) in problem.jobs.iter().zip(tasks).filter(|(job, _)| job.has_deadline()) {
            let aim = &mut problem.groups[job.group as usize].aim;
            if let Some(&promised) = self.overruns.get(task) {
                *aim = Aim { least: promised - TOLERANCE, most: promised + TOLERANCE };
            } else if !aim.is_promise() {
                let margin = (job.latest - job.earliest).scaled(MARGIN_SHARE).clamp(Millis::ZERO, WIDEST_MARGIN);
                aim.most = aim.most.min(-margin);
            }
        }
    }

    /// Follows a plan that has just been adopted. New promises are made only if the plan `is_searched`.
    pub fn follow(&mut self, problem: &Problem, timetable: &Timetable, tasks: &[TaskKey], is_searched: bool) {
        if problem.reservations.is_none() {
            return;
        }
        let mut finishes = vec![Millis::ZERO; problem.groups.len()];
        for (job, &finish) in problem.jobs.iter().zip(&timetable.finish) {
            finishes[job.group as usize] = finish.max(finishes[job.group as usize]);
        }
        let before = std::mem::take(&mut self.overruns);
        self.is_any_at_risk = false;
        for (job, &task) in problem.jobs.iter().zip(tasks).filter(|(job, _)| job.has_deadline()) {
            let overrun = timetable.overrun[job.group as usize];
            let kept = before.get(&task).copied().filter(|&promised| (overrun - promised).abs() <= BROKEN);
            self.is_any_at_risk |= kept.is_some_and(|promised| (overrun - promised).abs() > AT_RISK);
            let is_on_time = overrun <= Millis::ZERO;
            // A lone group has no order to hold, and a promise would only keep it from ending sooner.
            let has_rivals = problem.groups.len() > 1;
            let is_due =
                is_searched && is_on_time && has_rivals && PROMISED_WHEN.contains(&finishes[job.group as usize]);
            let new = is_due.then_some(overrun.min(-TOLERANCE));
            self.overruns.extend(kept.or(new).map(|promised| (task, promised)));
        }
    }
}
