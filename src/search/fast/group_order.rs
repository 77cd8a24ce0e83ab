//! Finds the order in which to serve the groups, by annealing on a model of the fleet as one fast machine.
//!
//! The annealing of the plan is slow to find this order itself. It would have to move a group job by job, and the plan
//! gets worse before it gets better.

use rand::RngExt;

use super::cooling::{GeometricSchedule, accepted_rise};
use super::reordering::Reordering;
use crate::model::{Group, Millis, Problem};
use crate::search::{Random, SearchState};

/// How many places a group may jump at once.
const LONGEST_JUMP: f64 = 48.0;
/// The effect of a move is followed for at most this many batches behind it.
const LOOKAHEAD: usize = 120;
/// In the mean time that the machine needs for a batch.
const TEMPERATURE: GeometricSchedule = GeometricSchedule(2.0, 0.05);
/// The cost of a millisecond of lateness, where a millisecond less of slack costs 1.
const LATENESS_PENALTY: GeometricSchedule = GeometricSchedule(2.0, 50.0);
/// More moves for each batch than this gain nothing.
const MOST_PASSES: f64 = 2_000.0;
/// A move of a batch counts as this many moves of jobs in the budget.
const MOVES_PER_BATCH: usize = 3;

/// A group of jobs as one piece of work for the machine. Times are milliseconds.
#[derive(Clone, Copy)]
struct Batch {
    group: u32,
    opens: f64,
    due: f64,
    /// The number of its jobs divided by the size of the fleet, in which each vehicle counts by its speed.
    share: f64,
    /// The mean duration of one of its jobs.
    work: f64,
    slack_weight: f64,
    lateness_weight: f64,
}

/// The state of the fleet after it has served some batches.
#[derive(Clone, Copy, Default)]
struct Machine {
    /// When its vehicles are free, on average.
    time: f64,
    /// The share of the vehicles that wait for a window to open. They have waited since `idle_since`.
    idle: f64,
    idle_since: f64,
    /// The weighted sums of the batches' ends and of their delays.
    ends: f64,
    lateness: f64,
}

impl Machine {
    /// Serves one more batch. A vehicle that would only wait can carry one shelf before the batch's window opens,
    /// so the duration of that job costs no time.
    fn serve(mut self, batch: &Batch) -> Self {
        if self.idle < 1e-9 {
            self.idle = 1.0;
            self.idle_since = self.time;
        }
        let ahead = if batch.opens > self.idle_since + batch.work { batch.share.min(self.idle) } else { 0.0 };
        self.idle = if ahead > 0.0 { self.idle - ahead } else { 0.0 };
        self.time += ahead * (batch.opens - self.idle_since) + (batch.share - ahead) * batch.work;
        let end = if ahead == batch.share { batch.opens } else { batch.opens.max(self.time + batch.work / 2.0) };
        self.ends += batch.slack_weight * end;
        // The real plan is less tidy than the model, so it leaves the time of one job to spare.
        self.lateness += batch.lateness_weight * (end + batch.work - batch.due).max(0.0);
        self
    }

    fn serve_all<'a>(self, batches: impl IntoIterator<Item = &'a Batch>) -> Self {
        batches.into_iter().fold(self, Self::serve)
    }

    fn cost(&self, lateness_penalty: f64) -> f64 {
        self.ends + lateness_penalty * self.lateness
    }

    /// Whether all further batches cost the same on both.
    fn is_in_step_with(&self, other: &Self) -> bool {
        (self.time - other.time).abs() < 1.0 && (self.idle - other.idle).abs() < 1e-6
    }
}

/// Gives all jobs, sorted group by group. `empty_trip` is the empty trip to expect before each job. It takes at most
/// `share` of the budget.
pub fn jobs_in_order(state: &mut SearchState, empty_trip: Millis, share: f64) -> Vec<u32> {
    let problem = state.problem;
    let mut batches = batches(problem, empty_trip);
    batches.sort_by(|a, b| a.due.total_cmp(&b.due).then((a.share * a.work).total_cmp(&(b.share * b.work))));
    let mean_work = batches.iter().map(|batch| batch.share * batch.work).sum::<f64>() / batches.len() as f64;
    let from = state.spent();
    for pass in 0.. {
        let progress = ((state.spent() - from) / share).max(f64::from(pass) / MOST_PASSES);
        if progress >= 1.0 || state.is_over() {
            break;
        }
        anneal(&mut batches, mean_work * TEMPERATURE.at(progress), LATENESS_PENALTY.at(progress), &mut state.random);
        state.iterations += (MOVES_PER_BATCH * batches.len()) as u64;
    }
    let mut rank = vec![0; problem.groups.len()];
    for (place, batch) in batches.iter().enumerate() {
        rank[batch.group as usize] = place;
    }
    let mut order: Vec<u32> = (0..problem.jobs.len() as u32).collect();
    order.sort_by_cached_key(|&job| {
        let job = &problem.jobs[job as usize];
        // Within a group the longest jobs go first, so that its last jobs end at about the same time.
        (rank[job.group as usize], job.latest, -problem.carry(job))
    });
    order
}

fn batches(problem: &Problem, empty_trip: Millis) -> Vec<Batch> {
    let rate: f64 = problem.vehicles.iter().map(|vehicle| 1.0 / vehicle.pace.factor()).sum();
    let batch = |(group, about): (usize, &Group)| Batch {
        group: group as u32,
        opens: 0.0,
        due: Millis::NEVER.0 as f64,
        share: 0.0,
        work: 0.0,
        slack_weight: about.slack_weight(),
        lateness_weight: (about.weight as f64).sqrt(),
    };
    let mut batches: Vec<Batch> = problem.groups.iter().enumerate().map(batch).collect();
    for job in &problem.jobs {
        let batch = &mut batches[job.group as usize];
        let work = (empty_trip + problem.usual_work(job)).0 as f64;
        batch.opens = batch.opens.max(job.earliest.0 as f64).max(job.release.0 as f64 + work);
        batch.due = batch.due.min(job.latest.0 as f64);
        batch.share += 1.0 / rate;
        batch.work += (work - batch.work) / (batch.share * rate);
    }
    batches
}

/// Tries one move from each place: its batch jumps ahead, a later one jumps here, or the two change places.
fn anneal(batches: &mut [Batch], temperature: f64, lateness_penalty: f64, random: &mut Random) {
    let mut machine = Machine::default();
    let mut changed = Vec::new();
    for first in 0..batches.len().saturating_sub(1) {
        let jump = 1 + (random.random::<f64>().powi(2) * LONGEST_JUMP) as usize;
        let end = batches.len().min(first + jump + 1);
        changed.clear();
        changed.extend_from_slice(&batches[first..end]);
        Reordering::random(random).apply(&mut changed);
        let limit = accepted_rise(temperature, random);
        let is_accepted =
            |old: &Machine, new: &Machine| new.cost(lateness_penalty) - old.cost(lateness_penalty) < limit;
        let mut old = machine.serve_all(&batches[first..end]);
        let mut new = machine.serve_all(&changed);
        for batch in batches[end..].iter().take(LOOKAHEAD) {
            let is_hopeless = new.time >= old.time && !is_accepted(&old, &new);
            if is_hopeless || new.is_in_step_with(&old) {
                break;
            }
            old = old.serve(batch);
            new = new.serve(batch);
        }
        if is_accepted(&old, &new) {
            batches[first..end].copy_from_slice(&changed);
        }
        machine = machine.serve(&batches[first]);
    }
}
