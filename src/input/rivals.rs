//! Keeps a plan from sending two AGVs for what may be one shelf.
//!
//! A task that names only a pickup takes whatever stands there, which may be the shelf that another task names. As in
//! the node, one of two such rivals starts only when the other has ended. Their order is fixed before the search.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::model::{Job, LocationId, Millis, Precedence, Problem, Task};

/// Two runs with more pairs than this are joined through one task, or the waits would take too long to time.
const MOST_PAIRS: usize = 2_500;

/// Adds the waits to `problem`, which has one job for each of `tasks`. `stores` has the store of each pickup.
pub fn add_waits(tasks: &[&Task], stores: &[LocationId], problem: &mut Problem) {
    let names_a_shelf = |job: u32| tasks[job as usize].shelf.is_some();
    if tasks.iter().all(|task| task.shelf.is_some()) || tasks.iter().all(|task| task.shelf.is_none()) {
        return;
    }
    let urgencies = urgencies(tasks, problem);
    let mut wanted: Vec<u32> = (0..tasks.len() as u32).collect();
    // Tasks of one kind are no rivals, so they stay together where nothing else tells.
    wanted.sort_by_key(|&job| (urgencies[job as usize], !names_a_shelf(job)));
    let mut by_store: BTreeMap<LocationId, Vec<u32>> = BTreeMap::new();
    for job in problem.precedence.sorted(wanted) {
        by_store.entry(stores[job as usize]).or_default().push(job);
    }
    for jobs in by_store.values() {
        let runs: Vec<&[u32]> = jobs.chunk_by(|&one, &next| names_a_shelf(one) == names_a_shelf(next)).collect();
        runs.windows(2).for_each(|pair| join(pair[0], pair[1], &mut problem.precedence));
    }
}

/// The least goes first. Of two windows, the one whose middle is earlier leaves more time for the other. A task is as
/// urgent as any that waits for it.
fn urgencies(tasks: &[&Task], problem: &Problem) -> Vec<(Millis, Reverse<i32>)> {
    let own = |(job, task): (&Job, &&Task)| (job.earliest + job.latest, Reverse(task.priority));
    let mut urgencies: Vec<_> = problem.jobs.iter().zip(tasks).map(own).collect();
    for job in problem.precedence.sorted((0..tasks.len() as u32).collect()).into_iter().rev() {
        for &first in problem.precedence.before(job) {
            urgencies[first as usize] = urgencies[first as usize].min(urgencies[job as usize]);
        }
    }
    urgencies
}

/// Makes each of `later` wait for each of `earlier`.
fn join(earlier: &[u32], later: &[u32], precedence: &mut Precedence) {
    let (direct, others) = later.split_at(if earlier.len() * later.len() > MOST_PAIRS { 1 } else { later.len() });
    earlier.iter().for_each(|&first| direct.iter().for_each(|&then| precedence.add(first, then)));
    others.iter().for_each(|&then| precedence.add(direct[0], then));
}

#[cfg(test)]
mod tests {
    use crate::input::Scenario;
    use crate::plan::{Options, plan};

    /// The start and the finish of each task, in the order of their ids.
    fn times(tasks: &str) -> Vec<[f64; 2]> {
        let site = "matrix: {locations: [rack, west, east], seconds: [[0, 3, 3], [3, 0, 6], [3, 6, 0]]}
load_time: 10\nunload_time: 10\nagvs: [{id: a, at: west}, {id: b, at: east}]\nshelves: {s: rack, other: rack}";
        let scenario = Scenario::parse(&format!("{site}\ntasks: [{tasks}]")).unwrap();
        let found = plan(&scenario, &Options { iterations: Some(2_000), ..Options::default() });
        let mut tasks: Vec<_> = found.agvs.iter().flat_map(|agv| &agv.tasks).collect();
        tasks.sort_by_key(|task| &task.id);
        tasks.iter().map(|task| [task.start, task.finish]).collect()
    }

    const FIRST: [f64; 2] = [0.0, 26.0];
    const SECOND: [f64; 2] = [26.0, 52.0];

    #[test]
    fn rivals_go_one_at_a_time_and_the_more_urgent_first() {
        let with = |named, any| {
            times(&format!(
                "{{id: 1, shelf: s, dropoff: west, {named}}}, {{id: 2, pickup: rack, dropoff: east, {any}}}"
            ))
        };
        assert_eq!(with("latest: 30", "latest: 30"), [FIRST, SECOND]);
        assert_eq!(with("latest: 60", "latest: 30"), [SECOND, FIRST]);
        assert_eq!(with("latest: 30", "latest: 30, priority: 1"), [SECOND, FIRST]);
        assert_eq!(with("latest: 30, after: [2]", "latest: 60"), [SECOND, FIRST]);
        assert_eq!(with("earliest: 500, latest: 510", "latest: 520")[1], FIRST);
    }

    #[test]
    fn tasks_of_one_kind_are_no_rivals() {
        let pair = |one, other| {
            format!("{{id: 1, {one}, dropoff: west, latest: 30}}, {{id: 2, {other}, dropoff: east, latest: 30}}")
        };
        for (pair, rival) in
            [(pair("shelf: s", "shelf: other"), "pickup: rack"), (pair("pickup: rack", "pickup: rack"), "shelf: s")]
        {
            assert_eq!(times(&format!("{pair}, {{id: 3, {rival}, dropoff: west}}")), [FIRST, FIRST, SECOND]);
        }
    }

    #[test]
    fn long_runs_of_rivals_do_not_overlap_either() {
        let task = |id| {
            let trip = "pickup: rack, dropoff: west";
            format!("{{id: a{id}, shelf: s{id}, {trip}}}, {{id: b{id}, {trip}}}")
        };
        let times = times(&(0..60).map(task).collect::<Vec<_>>().join(", "));
        let (named, others) = times.split_at(60);
        assert!(named.iter().all(|[_, finish]| others.iter().all(|[start, _]| finish <= start)));
    }
}
