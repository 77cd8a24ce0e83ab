//! Ends a charging stop early, where waiting for its end would make a task late.

use super::priorities::late_jobs_first;
use super::snapshot::Snapshot;
use super::starts;
use crate::dispatch::Facts;
use crate::dispatch::fleet::AgvKey;
use crate::model::{Millis, Problem, Vehicle};
use crate::search::{self, Cost, Solution, Timetable};

/// Each trial times the whole plan twice. One call tries as many AGVs as this many jobs allow, and at least one.
const TIMED_JOBS: usize = 2_000;
const MOST_JOBS_MOVED: usize = 8;
/// With less than this share of its usable charge, an AGV leaves only to get a group on time. Otherwise a fleet that is
/// late anyway would charge for one task at a time.
const WORTH_LEAVING: f64 = 0.25;

/// A plan that has less weighted delay by this much is worth a change.
pub const LEAST_SAVING: i128 = Millis::SECOND.0 as i128;

/// A better plan, in which one AGV leaves its charger early.
pub struct EarlyLeave {
    pub agv: AgvKey,
    /// On the fleet's clock.
    pub at: Millis,
    pub problem: Problem,
    pub solution: Solution,
}

pub fn find(snapshot: &Snapshot, solution: &Solution, facts: Facts) -> Option<EarlyLeave> {
    let problem = &snapshot.problem;
    let may_leave = |&vehicle: &usize| {
        problem.vehicles[vehicle].free_at > Millis::SECOND && facts.fleet[snapshot.agvs[vehicle]].may_leave_charger()
    };
    let mut charging: Vec<usize> = (0..snapshot.agvs.len()).filter(may_leave).collect();
    // They take turns from second to second.
    let first = (snapshot.origin.seconds() as usize).checked_rem(charging.len())?;
    charging.rotate_left(first);
    let timetable = Timetable::of(problem, solution);
    let cost = Cost::of(problem, &timetable, facts.context.config.objective);
    let trials = if cost.is_on_time() { 0 } else { TIMED_JOBS.div_ceil(problem.jobs.len().max(1)) };
    charging.into_iter().take(trials).find_map(|vehicle| trial(vehicle, snapshot, solution, &timetable, facts))
}

fn trial(
    vehicle: usize,
    snapshot: &Snapshot,
    present: &Solution,
    times: &Timetable,
    facts: Facts,
) -> Option<EarlyLeave> {
    let (agv, context) = (snapshot.agvs[vehicle], facts.context);
    let (battery, level) = facts.fleet[agv].battery(&context.warehouse)?;
    let mut problem = snapshot.problem.clone();
    problem.vehicles[vehicle] = Vehicle {
        free_at: Millis::ZERO,
        level: Some(level - facts.fleet[agv].charge_for_detour(context)),
        ..problem.vehicles[vehicle]
    };

    let delay = |timetable: &Timetable| Cost::of(&problem, timetable, context.config.objective).weighted_delay;
    let present_delay = delay(times);
    let has_enough = level >= battery.reserve + WORTH_LEAVING * (battery.charge_to - battery.reserve);
    let is_worth_it = |(solution, timetable, delay): &(Solution, Timetable, i128)| {
        let charges_first = timetable.charges.iter().any(|stop| stop.vehicle == vehicle && stop.position == 0);
        let mut overruns = problem.groups.iter().zip(times.overrun.iter().zip(&timetable.overrun));
        let saves_a_group = overruns.any(|(group, (&before, &after))| group.is_late(before) && !group.is_late(after));
        let saves_delay = present_delay - delay >= LEAST_SAVING;
        let can_start = solution.routes[vehicle].first().is_some_and(|&job| {
            let task = &facts.tasks.open()[snapshot.tasks[job as usize]];
            starts::battery_lasts(&facts.fleet[agv], task, facts.fleet[agv].safe_pace(), facts)
        });
        can_start && !charges_first && saves_delay && (has_enough || saves_a_group)
    };
    let timed = |solution: Solution| {
        // If the charge does not last for the most urgent task yet, the AGV charges on rather than leave for another.
        let solution = late_jobs_first(&problem, &solution).unwrap_or(solution);
        let timetable = Timetable::of(&problem, &solution);
        let delay = delay(&timetable);
        (solution, timetable, delay)
    };
    let candidates = [present.clone(), with_late_jobs_placed_anew(vehicle, &problem, present, times)];
    let (solution, timetable, _) =
        candidates.map(timed).into_iter().filter(is_worth_it).min_by_key(|&(.., delay)| delay)?;
    let at = snapshot.origin + timetable.start[solution.routes[vehicle][0] as usize];
    Some(EarlyLeave { agv, at, problem, solution })
}

/// Moves the late jobs that weigh most, of those that `vehicle` may take.
fn with_late_jobs_placed_anew(vehicle: usize, problem: &Problem, present: &Solution, times: &Timetable) -> Solution {
    let is_late = |&number: &u32| {
        let job = &problem.jobs[number as usize];
        times.finish[number as usize] > job.latest && problem.allows(job.crew, vehicle)
    };
    let mut late: Vec<u32> = (0..problem.jobs.len() as u32).filter(is_late).collect();
    late.sort_by_key(|&number| {
        let job = &problem.jobs[number as usize];
        (-problem.groups[job.group as usize].weight, job.latest)
    });
    late.truncate(MOST_JOBS_MOVED);
    let mut solution = present.clone();
    solution.routes.iter_mut().for_each(|route| route.retain(|job| !late.contains(job)));
    late.iter().for_each(|&job| solution.forget_turn(job));
    search::insert_missing(problem, &mut solution);
    solution
}
