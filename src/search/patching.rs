//! Finds a short route for a lone vehicle whose windows leave the order free (Karp, 1979).
//!
//! The assignment problem gives each job the best job to follow, but may link them in several circles. These are then
//! patched into one, each by the cheapest crossing of two links. Where jobs share locations, many patches cost nothing,
//! and the route is often the shortest there is.

use rand::seq::SliceRandom;

use super::Random;
use super::assignment::{Assignment, FORBIDDEN};
use crate::model::Problem;

/// Gives the route, and whether no other is shorter. Ties are broken at random, so another call may do better.
pub fn short_route(problem: &Problem, random: &mut Random) -> Option<(Vec<u32>, bool)> {
    let vehicle = &problem.vehicles[0];
    let travel = problem.travel_of(vehicle);
    let mut jobs: Vec<u32> = (0..problem.jobs.len() as u32).collect();
    jobs.shuffle(random);
    // The vehicle's start is the last node. Going back to it costs nothing, which closes the route into a circle.
    let start = jobs.len();
    let nodes = jobs.len() + 1;
    let mut trips = vec![0; nodes * nodes];
    let job = |node: usize| jobs.get(node).map(|&number| &problem.jobs[number as usize]);
    for (from, row) in trips.chunks_mut(nodes).enumerate() {
        let origin = job(from).map_or(vehicle.at, |job| job.dropoff);
        for (to, trip) in row.iter_mut().enumerate() {
            *trip = job(to).map_or(0, |job| travel.between(origin, job.pickup).0);
        }
        row[from] = FORBIDDEN;
    }
    let row = |from: usize| &trips[from * nodes..][..nodes];
    let fill_row = |from, costs: &mut [i64]| costs.copy_from_slice(row(from));
    let mut next = Assignment::solve(nodes, nodes, usize::MAX, fill_row).columns()?;
    let mut is_shortest = true;
    loop {
        let circle_of = circles(&next);
        let pairs = (0..nodes).flat_map(|one| (0..one).map(move |other| (one, other)));
        let detour = |one: usize, other: usize| {
            row(one)[next[other]] + row(other)[next[one]] - row(one)[next[one]] - row(other)[next[other]]
        };
        let mut cheapest = None;
        for (one, other) in pairs.filter(|&(one, other)| circle_of[one] != circle_of[other]) {
            let patch = (detour(one, other), one, other);
            cheapest = Some(cheapest.map_or(patch, |cheapest| patch.min(cheapest)));
            if patch.0 <= 0 {
                break;
            }
        }
        let Some((detour, one, other)) = cheapest else { break };
        is_shortest &= detour <= 0;
        next.swap(one, other);
    }
    let route = std::iter::successors(Some(next[start]), |&node| Some(next[node])).take_while(|&node| node != start);
    Some((route.map(|node| jobs[node]).collect(), is_shortest))
}

/// For each node, the lowest node of its circle.
fn circles(next: &[usize]) -> Vec<usize> {
    let mut circle_of = vec![usize::MAX; next.len()];
    for first in 0..next.len() {
        let mut node = first;
        while circle_of[node] == usize::MAX {
            circle_of[node] = first;
            node = next[node];
        }
    }
    circle_of
}
