//! Lower bounds on the groups' overruns and on the score of any plan.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Figures;
use crate::model::{Millis, Pace, Problem, TravelTimes, Vehicle};

/// The shortest empty trips are computed only if that takes at most this many look-ups. Otherwise the bounds count
/// them as 0.
const MOST_PAIRS: usize = 2_000_000;

pub struct Bounds {
    /// For each group, a lower bound on its overrun, as if it had the fleet to itself. If this is above 0, the
    /// group is late in every plan.
    pub overrun: Vec<Millis>,
    pub(super) jobs: Vec<JobBounds>,
    /// One vehicle of each type, all as quick as the quickest.
    pub(super) ideals: Vec<Vehicle>,
}

/// The least that each of a job's times can be.
#[derive(Clone, Copy, Default)]
pub(super) struct JobBounds {
    pub empty_trip: Millis,
    pub work: Millis,
    /// Of the empty trip and the work together.
    duration: Millis,
    pub finish: Millis,
}

impl Bounds {
    pub fn of(problem: &Problem) -> Self {
        let pace = problem.vehicles.iter().map(|vehicle| vehicle.pace).min().unwrap_or(Pace::NOMINAL);
        let free_at = problem.vehicles.iter().map(|vehicle| vehicle.free_at).min().unwrap_or_default();
        let mut ideals: Vec<Vehicle> = problem.vehicles.iter().map(|&vehicle| Vehicle { pace, ..vehicle }).collect();
        ideals.sort_by_key(|vehicle| vehicle.vehicle_type.index());
        ideals.dedup_by_key(|vehicle| vehicle.vehicle_type);
        let empty_trips: Vec<Vec<u32>> =
            ideals.iter().map(|ideal| shortest_empty_trips(problem, problem.travel_of(ideal))).collect();
        let mut overrun: Vec<Millis> = problem.groups.iter().map(|group| group.fixed_overrun).collect();
        let mut jobs = vec![JobBounds::default(); problem.jobs.len()];
        for number in problem.precedence.sorted((0..jobs.len() as u32).collect()) {
            let job = &problem.jobs[number as usize];
            let times = ideals
                .iter()
                .zip(&empty_trips)
                .map(|(ideal, trips)| (pace.of(Millis(trips[job.pickup.index()].into())), problem.work(job, ideal)));
            let least = |of: fn((Millis, Millis)) -> Millis| times.clone().map(of).min().unwrap_or_default();
            let duration = least(|(empty_trip, work)| empty_trip + work);
            let predecessors = problem.precedence.before(number).iter().map(|&first| jobs[first as usize].finish);
            let finish = job.finish(predecessors.fold(free_at, Millis::max), duration);
            jobs[number as usize] =
                JobBounds { empty_trip: least(|times| times.0), work: least(|times| times.1), duration, finish };
            overrun[job.group as usize] = overrun[job.group as usize].max(finish - job.reference());
        }
        Self { overrun, jobs, ideals }
    }

    /// No plan has a lower score.
    pub fn score(&self, problem: &Problem) -> Millis {
        let groups = problem.groups.iter().zip(&self.overrun);
        let alone = groups.filter(|(group, _)| group.has_deadline).map(|(_, &overrun)| overrun);
        let alone = Figures::of_overruns(alone, Millis::ZERO).score;
        // A score is never below the sum of the overruns, late or not.
        alone.max(self.overruns_on_one_machine(problem))
    }

    /// A lower bound on the sum of the overruns, from relaxing the fleet to one machine that may interrupt its work
    /// at any time. On such a machine, always serving the released group with the shortest remaining processing
    /// time gives the least sum of finishes (Schrage, 1968).
    fn overruns_on_one_machine(&self, problem: &Problem) -> Millis {
        let fleet = problem.vehicles.len().max(1) as i128;
        // For each group: its release, its work and its deadline. The machine's clock ticks `fleet` times in a
        // millisecond, so that all times stay whole numbers.
        let mut batches = vec![(i128::MAX, 0_i128, -Millis::NEVER); problem.groups.len()];
        for (job, &JobBounds { duration, finish, .. }) in
            problem.jobs.iter().zip(&self.jobs).filter(|(job, _)| job.has_deadline())
        {
            let (opens, work, due) = batches[job.group as usize];
            let soonest_start = i128::from((finish - duration).0) * fleet;
            batches[job.group as usize] =
                (opens.min(soonest_start), work + i128::from(duration.0), due.max(job.latest));
        }
        batches.retain(|&(opens, ..)| opens != i128::MAX);
        batches.sort_unstable();
        let mut open = BinaryHeap::new();
        let mut now = 0;
        let mut ends = 0;
        for (next, work) in batches.iter().map(|&(opens, work, _)| (opens, work)).chain([(i128::MAX, 0)]) {
            while let Some(Reverse(left)) = open.pop() {
                if now + left > next {
                    open.push(Reverse(left - (next - now)));
                    break;
                }
                now += left;
                ends += now;
            }
            now = next;
            open.push(Reverse(work));
        }
        Millis((ends / fleet) as i64) - batches.iter().map(|&(.., due)| due).sum()
    }
}

/// For each location, the shortest trip to it from wherever a vehicle can come to stand.
fn shortest_empty_trips(problem: &Problem, travel: &TravelTimes) -> Vec<u32> {
    let origins = problem.origins();
    let locations = travel.locations();
    if origins.len() * locations > MOST_PAIRS {
        return vec![0; locations];
    }
    let mut shortest = vec![u32::MAX; locations];
    for origin in origins {
        shortest.iter_mut().zip(travel.row(origin)).for_each(|(shortest, &trip)| *shortest = trip.min(*shortest));
    }
    shortest
}
