//! One sweep: builds a plan from its beginning to its end, slice by slice.

use super::outlook::{Outlook, TimePrices};
use super::slice::{self, Slice};
use super::worker::{Stage, Worker};
use crate::search::Solution;
use crate::search::construct::{Greedy, GreedyRule};

/// Each job takes part in this many slices before it is settled.
const SLICES_PER_JOB: usize = 3;

/// Goes on from the `settled` jobs, which have their places for good. The others enter the slices in `order`. It
/// anneals at most `most_slices` slices, and places the jobs after those greedily.
pub fn sweep(worker: &mut Worker, mut settled: Greedy, order: Vec<u32>, most_slices: usize) -> Solution {
    let Worker { problem, settings, reference, trip, .. } = *worker;
    let time_prices = TimePrices::new(problem, settings.objective, reference, &order);
    // The jobs that have a place in the present slice, and those that have not been in a slice yet.
    let mut open = Vec::new();
    let mut coming = order.as_slice();
    let group_of = |job: u32| problem.jobs[job as usize].group as usize;
    let mut coming_in_group = vec![0; problem.groups.len()];
    coming.iter().for_each(|&job| coming_in_group[group_of(job)] += 1);

    let slice_jobs = slice::usual_jobs(problem);
    let step = slice_jobs / SLICES_PER_JOB;
    let all_slices = 1 + coming.len().saturating_sub(slice_jobs).div_ceil(step);
    // An empty slice would spend nothing of the allowance, and never end.
    let slices = if coming.is_empty() { 0 } else { all_slices.min(most_slices) };
    for slices_left in (1..=slices).rev() {
        let from = worker.spent();
        if from >= 1.0 {
            break;
        }
        let entering;
        (entering, coming) = coming.split_at(slice_jobs.saturating_sub(open.len()).min(coming.len()));
        entering.iter().for_each(|&job| coming_in_group[group_of(job)] -= 1);
        let slice = Slice::cut(problem, &settled.timetable, &open, entering, trip);
        let later: Vec<u32> = slice.groups.iter().map(|&group| coming_in_group[group as usize]).collect();
        let time_price = time_prices.with_jobs_left(coming.len());
        let outlook = Outlook::open(&slice.problem, &slice.timetable, &later, settings.objective, time_price);
        (open, _) = slice.anneal(worker, &outlook, 1.0, Stage { from, share: (1.0 - from) / slices_left as f64 });
        slice::settle(&mut settled, open.drain(..step.min(open.len())));
    }
    slice::settle(&mut settled, open);
    let rule = GreedyRule { lookahead: (2 * problem.vehicles.len()).clamp(16, 256), max_detour: trip };
    settled.place(coming.iter().copied().collect(), rule, &|| false);
    settled.finish().0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Scenario;
    use crate::model::Millis;
    use crate::search::fast::rolling::worker::on_each_thread;
    use crate::search::{Budget, NoObserver, SearchState, Settings};

    #[test]
    fn a_sweep_ends_when_all_jobs_are_settled_before_it_begins() {
        let scenario = "matrix: {locations: [a, b], seconds: [[0, 5], [5, 0]]}
location_capacity: 1
agvs: [{id: agv, at: a}]
tasks: [{id: t, pickup: a, dropoff: b}]";
        let problem = &Scenario::parse(scenario).unwrap().problem;
        let settings =
            Settings { budget: Budget { iterations: Some(100), ..Budget::default() }, ..Settings::default() };
        let mut state = SearchState::new(problem, &settings, &NoObserver);
        state.evaluate(&mut Solution::of_routes(vec![vec![0]]));
        on_each_thread(&mut state, Millis::SECOND, 1.0, u64::MAX, |worker| {
            let mut settled = Greedy::new(problem, Vec::new());
            settled.append(0, 0);
            let solution = sweep(worker, settled, Vec::new(), 4);
            assert_eq!(solution.routes, [[0]]);
            solution
        });
    }
}
