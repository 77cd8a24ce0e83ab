//! How busy the fleet is, which decides how slack is best annealed.

use crate::model::{Millis, Problem};
use crate::search::Timetable;

/// The mean empty trip of a plan with good slack, in typical trips.
const USUAL_TRIP: f64 = 0.25;
/// Work comes in waves if a vehicle waits at least once in this many jobs.
const JOBS_IN_A_WAVE: usize = 16;
/// So many urgent jobs for each vehicle say nothing about the load.
const FEW_JOBS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Workload {
    /// The fleet often runs out of work, and waits for the next windows.
    Waves,
    /// It seldom waits.
    Steady,
    /// It can only be on time with shorter empty trips than usual.
    Saturated,
}

impl Workload {
    pub fn of(problem: &Problem, routes: &[Vec<u32>], timetable: &Timetable, typical_trip: Millis) -> Self {
        let is_fleet = problem.vehicles.len() > 1;
        if is_fleet && affordable_trip(problem) < typical_trip.scaled(USUAL_TRIP) {
            return Self::Saturated;
        }
        let waits = |pair: &&[u32]| timetable.start[pair[1] as usize] > timetable.finish[pair[0] as usize];
        let waves: usize = routes.iter().map(|route| 1 + route.windows(2).filter(waits).count()).sum();
        if waves * JOBS_IN_A_WAVE >= problem.jobs.len() { Self::Waves } else { Self::Steady }
    }
}

/// The mean empty trip to expect in a plan that is on time and has good slack.
pub fn expected_trip(problem: &Problem, typical_trip: Millis) -> Millis {
    affordable_trip(problem).scaled(0.8).clamp(Millis::ZERO, typical_trip.scaled(USUAL_TRIP))
}

/// The longest mean empty trip with which a fleet that never waits has done each job by its deadline.
fn affordable_trip(problem: &Problem) -> Millis {
    let fleet = problem.vehicles.len();
    let free_at: Millis = problem.vehicles.iter().map(|vehicle| vehicle.free_at).sum();
    let pace = problem.vehicles.iter().map(|vehicle| vehicle.pace.factor()).sum::<f64>() / fleet as f64;
    let mut dated: Vec<_> = problem.jobs.iter().filter(|job| job.has_deadline()).collect();
    dated.sort_by_key(|job| job.latest);
    let mut work = free_at.seconds();
    let mut shortest = Millis::NEVER.seconds();
    for (done, job) in (1..).zip(dated) {
        work += problem.handling.seconds() + pace * problem.carry(job).seconds();
        if done > FEW_JOBS * fleet {
            shortest = shortest.min((job.latest.seconds() * fleet as f64 - work) / done as f64);
        }
    }
    Millis::from_seconds(shortest)
}
