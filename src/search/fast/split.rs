//! Into how many subproblems an epoch is split, and whether by vehicles or by periods of time.
//!
//! No move spans two subproblems. Small ones lose more good moves than further threads make up for, so a small fleet
//! leaves some threads idle.

use super::share::Share;
use crate::model::Problem;
use crate::search::{Random, Timetable};

/// A subproblem of about this many jobs fits in a core's cache.
const JOBS_PER_SUBPROBLEM: usize = 2_500;
/// More than two threads only work if each gets this many routes.
const ROUTES_PER_THREAD: usize = 8;
/// The same, for moves between links that start near each other. Each route has few of those.
const ROUTES_FOR_NEAR_LINKS: usize = 25;
/// In a period with fewer jobs than this for each vehicle, too many moves would reach beyond it.
const SHORTEST_PERIOD: usize = 12;
/// Each period times the whole plan before it starts. With more periods than this, that takes too long.
const MOST_PERIODS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    Vehicles(usize),
    Periods(usize),
}

impl Split {
    /// For moves that find their partners in any few routes.
    pub fn usual(problem: &Problem, threads: usize) -> Self {
        Self::Vehicles(subproblems(problem, busy_threads(problem, threads)))
    }

    /// For crossings with the links that start nearest. Where the fleet is too small for a third thread, the two keep
    /// it whole and share the time.
    pub fn for_near_links(problem: &Problem, threads: usize) -> Self {
        let fleet = problem.vehicles.len();
        let threads = threads_with_routes(problem, threads, ROUTES_FOR_NEAR_LINKS);
        let count = subproblems(problem, threads);
        let periods_fit = (2..=MOST_PERIODS).contains(&count) && problem.jobs.len() >= SHORTEST_PERIOD * count * fleet;
        if threads == 2 && periods_fit { Self::Periods(count) } else { Self::Vehicles(count) }
    }

    pub fn count(self) -> usize {
        let (Self::Vehicles(count) | Self::Periods(count)) = self;
        count
    }

    /// How many routes a subproblem has.
    pub fn routes(self, fleet: usize) -> usize {
        match self {
            Self::Vehicles(count) => fleet / count,
            Self::Periods(_) => fleet,
        }
    }

    pub fn shares<'a>(self, fleet: &'a [usize], timetable: &Timetable, random: &mut Random) -> Vec<Share<'a>> {
        match self {
            Self::Vehicles(count) => Share::by_vehicles(fleet, count),
            Self::Periods(count) => Share::by_periods(fleet, count, timetable, random),
        }
    }
}

/// How many of the threads get work in a usual split.
pub fn busy_threads(problem: &Problem, threads: usize) -> usize {
    threads_with_routes(problem, threads, ROUTES_PER_THREAD)
}

/// How many of the threads get work, if more than two must each have so many routes.
fn threads_with_routes(problem: &Problem, threads: usize, routes: usize) -> usize {
    threads.clamp(1, (problem.vehicles.len() / routes).max(2))
}

fn subproblems(problem: &Problem, threads: usize) -> usize {
    problem.jobs.len().div_ceil(JOBS_PER_SUBPROBLEM).next_multiple_of(threads).min(problem.vehicles.len() / 2).max(1)
}
