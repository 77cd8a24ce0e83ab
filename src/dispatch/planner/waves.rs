//! Has the fleet wait a moment for the search, when many AGVs would leave with tasks that were only placed in haste.
//!
//! A start cannot be taken back, and in a wave of work the first trips are a large part of all.

use super::snapshot::Snapshot;
use crate::dispatch::tasks::{OpenTask, Revision};
use crate::model::{Millis, Vehicle};
use crate::search::Solution;

/// Fewer AGVs than this leave at once, as their first trips matter little.
const LEAST_AGVS: usize = 10;
/// The wait ends sooner if the search comes to rest.
const LONGEST_WAIT: Millis = Millis::SECOND;

#[derive(Clone, Copy)]
pub struct Wave {
    /// Its tasks were accepted after this revision.
    after: Revision,
    until: Millis,
}

impl Wave {
    /// `planned_up_to` is the revision of the plan before `solution`.
    pub fn find(snapshot: &Snapshot, solution: &Solution, planned_up_to: Revision) -> Option<Self> {
        let problem = &snapshot.problem;
        let leaves_with_new_job = |&(route, vehicle): &(&Vec<u32>, &Vehicle)| {
            route.first().map(|&job| job as usize).is_some_and(|job| {
                let is_new = snapshot.tasks[job].accepted_in() > planned_up_to;
                is_new && problem.itinerary(vehicle, &problem.jobs[job], Millis::ZERO).start < LONGEST_WAIT
            })
        };
        let leaving = solution.routes.iter().zip(&problem.vehicles).filter(leaves_with_new_job).count();
        (leaving >= LEAST_AGVS).then_some(Self { after: planned_up_to, until: snapshot.origin + LONGEST_WAIT })
    }

    pub fn is_over(&self, now: Millis) -> bool {
        now >= self.until
    }

    /// Until when it keeps a task from starting. There is little to choose for one that is urgent, or names its AGV.
    pub fn holds_until(&self, task: &OpenTask) -> Option<Millis> {
        (task.key().accepted_in() > self.after && task.task().priority <= 0 && task.task().agv.is_none())
            .then_some(self.until)
    }
}
