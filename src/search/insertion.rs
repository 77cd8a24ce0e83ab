//! Cheapest insertion: adds new jobs to a plan at once, and keeps the order of the jobs that are in it already.

use super::{Solution, construct};
use crate::model::{Job, Millis, Problem, Vehicle};

/// The most insertion points that one call may evaluate. If there would be more, the new jobs are merged in by
/// their deadlines instead.
const MOST_INSERTION_POINTS: usize = 400_000;
/// The cost of a millisecond of lateness, where a millisecond of later finish or of empty travel costs 1.
const LATENESS_PENALTY: i64 = 100;

/// Adds the jobs that `solution` lacks, each at the point where it adds the least cost.
pub fn insert_missing(problem: &Problem, solution: &mut Solution) {
    let owners = solution.owners(problem);
    let mut missing: Vec<u32> = (0..owners.len() as u32).filter(|&job| owners[job as usize] == usize::MAX).collect();
    if missing.len() * (owners.len() + solution.routes.len()) > MOST_INSERTION_POINTS {
        merge(problem, solution, missing);
    } else if !missing.is_empty() {
        missing.sort_by_key(|&job| problem.jobs[job as usize].latest);
        let mut points: Vec<Vec<InsertionPoint>> = solution
            .routes
            .iter()
            .zip(&problem.vehicles)
            .map(|(route, start)| insertion_points(problem, start, route))
            .collect();
        for job in missing {
            let (vehicle, position) = cheapest_insertion(problem, &points, job);
            solution.routes[vehicle].insert(position, job);
            points[vehicle] = insertion_points(problem, &problem.vehicles[vehicle], &solution.routes[vehicle]);
        }
    }
    solution.remove_deadlocks(problem);
}

/// Adds many jobs quickly. List scheduling chooses the vehicle of each new job, and the job goes before the first
/// one in that vehicle's route that has a later deadline.
fn merge(problem: &Problem, solution: &mut Solution, missing: Vec<u32>) {
    let mut is_missing = vec![false; problem.jobs.len()];
    missing.into_iter().for_each(|job| is_missing[job as usize] = true);
    let scheduled = construct::list_schedule(problem);
    let latest = |job: &u32| problem.jobs[*job as usize].latest;
    for (route, scheduled) in solution.routes.iter_mut().zip(scheduled.routes) {
        let mut new = scheduled.into_iter().filter(|&job| is_missing[job as usize]).peekable();
        for old in std::mem::take(route) {
            route.extend(std::iter::from_fn(|| new.next_if(|job| latest(job) < latest(&old))));
            route.push(old);
        }
        route.extend(new);
    }
}

/// A place where a job can be inserted: before a job of a route, or at the route's end.
#[derive(Clone, Copy)]
struct InsertionPoint {
    /// Where the vehicle is at this point, and when it is free.
    state: Vehicle,
    next: Option<u32>,
    /// How much later the next job may end without making it, or any job after it, late or later than it is.
    forward_slack: Millis,
    /// How many jobs end later if the next one does, itself included.
    pushed: i64,
}

fn drive(problem: &Problem, state: Vehicle, job: &Job) -> Vehicle {
    Vehicle { at: job.dropoff, free_at: problem.itinerary(&state, job, Millis::ZERO).finish(), ..state }
}

fn insertion_points(problem: &Problem, start: &Vehicle, route: &[u32]) -> Vec<InsertionPoint> {
    let mut points =
        vec![InsertionPoint { state: *start, next: None, forward_slack: Millis::NEVER, pushed: 0 }; route.len() + 1];
    for (position, &job) in route.iter().enumerate() {
        points[position].next = Some(job);
        points[position + 1].state = drive(problem, points[position].state, &problem.jobs[job as usize]);
    }
    let mut wait_behind = Millis::ZERO;
    for (position, job) in route.iter().map(|&job| &problem.jobs[job as usize]).enumerate().rev() {
        let behind = points[position + 1];
        let unhindered = Job { earliest: Millis::ZERO, release: Millis::ZERO, ..*job };
        let finish = behind.state.free_at;
        points[position].forward_slack =
            (job.latest - finish).max(Millis::ZERO).min(behind.forward_slack + wait_behind);
        points[position].pushed = 1 + if wait_behind > Millis::ZERO { 0 } else { behind.pushed };
        wait_behind = finish - drive(problem, points[position].state, &unhindered).free_at;
    }
    points
}

fn cheapest_insertion(problem: &Problem, points: &[Vec<InsertionPoint>], number: u32) -> (usize, usize) {
    let job = &problem.jobs[number as usize];
    let insertion_cost = |points: &[InsertionPoint], position: usize| {
        let point = &points[position];
        let after = drive(problem, points[position].state, job);
        let push = point.next.map_or(Millis::ZERO, |next| {
            drive(problem, after, &problem.jobs[next as usize]).free_at - points[position + 1].state.free_at
        });
        let lateness = (after.free_at - job.latest).max(Millis::ZERO) + (push - point.forward_slack).max(Millis::ZERO);
        let empty_trip = problem.travel_of(&point.state).between(point.state.at, job.pickup);
        LATENESS_PENALTY * lateness.0 + after.free_at.0 + push.0 * point.pushed + empty_trip.0
    };
    let allowed = points.iter().enumerate().filter(|&(vehicle, _)| problem.allows(job.crew, vehicle));
    let places = allowed
        .flat_map(|(vehicle, points)| (0..points.len()).map(move |at| (insertion_cost(points, at), vehicle, at)));
    places.min().map(|(_, vehicle, position)| (vehicle, position)).expect("some vehicle may take each job")
}
