//! Anneals a slice out of the middle of a plan, and leaves the plan before and after it as it is.
//!
//! A sweep builds a new plan, in which everything may be different. Mending keeps what earlier searches have found,
//! and moves no finish by much. That suits a plan that is being carried out, and has drifted a little.

use std::ops::Range;

use super::outlook::{Outlook, Tail, TimePrices};
use super::slice::{self, Placement, Slice};
use super::worker::{Stage, Worker};
use crate::model::{Dwell, Millis, Problem};
use crate::search::construct::Greedy;
use crate::search::{Solution, Timetable};

/// Mending starts from a good plan, so it anneals at this share of the usual temperatures.
const HEAT: f64 = 0.6;

/// The worker's plan, with those jobs annealed whose turns have these `ranks`.
pub fn mend(worker: &mut Worker, ranks: Range<usize>) -> Solution {
    let Worker { problem, settings, plan, reference, trip, .. } = *worker;
    let placements = Placement::in_order_of_turns(problem, plan, reference);
    let (earlier, later) = (&placements[..ranks.start], &placements[ranks.end..]);
    let mut settled = Greedy::new(problem, plan.charging.clone());
    slice::settle(&mut settled, earlier.iter().copied());
    book_dwells(problem, reference, &later[..later.len().min(ranks.len())], &mut settled.timetable);

    let mut rests = vec![Vec::new(); problem.vehicles.len()];
    later.iter().for_each(|placement| rests[placement.vehicle].push(placement.job));
    let tail = |rest: &Vec<u32>| {
        let first = *rest.first()? as usize;
        let job = &problem.jobs[first];
        Some(Tail { pickup: job.pickup, due: reference.loaded[first] - problem.load_time - job.congestion.to_pickup })
    };
    let later_jobs: Vec<u32> = later.iter().map(|placement| placement.job).collect();
    let time_price = TimePrices::new(problem, settings.objective, reference, &later_jobs).with_jobs_left(later.len());

    let slice = Slice::cut(problem, &settled.timetable, &placements[ranks], &[], trip);
    let overruns = slice.groups.iter().map(|&group| reference.overrun[group as usize]);
    let tails = rests.iter().map(tail).collect();
    let outlook =
        Outlook::joined(&slice.problem, &slice.timetable, overruns, tails, settings.objective, time_price, trip);
    let (annealed, tails) = slice.anneal(worker, &outlook, HEAT, Stage::WHOLE);

    let mut solution = Solution { turns: reference.turns(problem), ..settled.solution };
    for Placement { vehicle, job, turn } in annealed {
        solution.routes[vehicle].push(job);
        solution.turns[job as usize] = turn;
    }
    solution.routes.iter_mut().zip(tails).for_each(|(route, tail)| route.extend(&rests[tail]));
    solution
}

/// Books the dwells of later jobs, so that the slice leaves room for them. A later dwell may begin within a
/// changeover, because it may be that of the very vehicle which is there before it.
fn book_dwells(problem: &Problem, reference: &Timetable, later: &[Placement], settled: &mut Timetable) {
    let Some(reservations) = &mut settled.reservations else { return };
    for dwell in later.iter().flat_map(|placement| reference.dwells(problem, placement.job as usize)) {
        let changeover = reservations.capacity(dwell.at).map_or(Millis::ZERO, |capacity| capacity.changeover);
        reservations.book_dwell(Dwell { from: dwell.from + changeover, ..dwell });
    }
}
