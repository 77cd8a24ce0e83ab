//! Which links start near which pickups.

use std::ops::Range;

use super::link::{Link, NodeId};
use crate::model::{LocationId, Problem};

/// Ranking more pairs of locations than this would take too long.
const MOST_PAIRS: usize = 4_000_000;
const NEAREST_ORIGINS: usize = 64;
/// Links that start at one location are alike, so a few of them are enough.
const MOST_FROM_ONE_ORIGIN: usize = 16;

/// For each pickup, the nearest of the locations from which a vehicle can come, in the order of distance.
pub struct Vicinity(Vec<Vec<LocationId>>);

impl Vicinity {
    pub fn is_affordable(problem: &Problem) -> bool {
        problem.origins().len() * problem.pickups().len() <= MOST_PAIRS
    }

    pub fn of(problem: &Problem) -> Self {
        let origins = problem.origins();
        let mut nearest = vec![Vec::new(); problem.travel.locations()];
        let mut ranked: Vec<u64> = Vec::new();
        let count = NEAREST_ORIGINS.min(origins.len());
        for pickup in problem.pickups() {
            let rank =
                |origin: &LocationId| (problem.travel.between(*origin, pickup).0 as u64) << 32 | u64::from(origin.0);
            ranked.clear();
            ranked.extend(origins.iter().map(rank));
            ranked.select_nth_unstable(count - 1);
            ranked[..count].sort_unstable();
            nearest[pickup.index()] = ranked[..count].iter().map(|&rank| LocationId(rank as u32)).collect();
        }
        Self(nearest)
    }
}

/// For each pickup of a slice, the links that start nearest to it, in the order of distance.
pub struct NearLinks {
    /// For each location, its part of `nodes`.
    ranges: Vec<Range<u32>>,
    nodes: Vec<NodeId>,
}

impl NearLinks {
    /// Keeps about `most` links for a pickup. Where too many start at one location, `turn` decides which are kept.
    pub fn of(vicinity: &Vicinity, links: &[Link], most: usize, turn: usize) -> Self {
        let locations = vicinity.0.len();
        let origin = |link: &Link| link.row as usize / locations;
        // A counting sort by origin.
        let mut starts = vec![0_usize; locations + 1];
        links.iter().for_each(|link| starts[origin(link)] += 1);
        (1..starts.len()).for_each(|location| starts[location] += starts[location - 1]);
        let mut by_origin = vec![0; links.len() + MOST_FROM_ONE_ORIGIN];
        for node in (turn..links.len()).chain(0..turn) {
            let start = &mut starts[origin(&links[node])];
            *start -= 1;
            by_origin[*start] = node as NodeId;
        }
        let mut near = Self { ranges: vec![0..0; locations], nodes: Vec::new() };
        for pickup in links.iter().map(|link| link.column as usize) {
            if !near.ranges[pickup].is_empty() {
                continue;
            }
            let first = near.nodes.len();
            let mut end = first;
            near.nodes.resize(first + most + MOST_FROM_ONE_ORIGIN, 0);
            for origin in &vicinity.0[pickup] {
                if end - first >= most {
                    break;
                }
                // Copying a fixed number and keeping some is quicker than copying just those.
                let start = starts[origin.index()];
                near.nodes[end..][..MOST_FROM_ONE_ORIGIN].copy_from_slice(&by_origin[start..][..MOST_FROM_ONE_ORIGIN]);
                end += (starts[origin.index() + 1] - start).min(MOST_FROM_ONE_ORIGIN);
            }
            near.nodes.truncate(end);
            near.ranges[pickup] = first as u32..end as u32;
        }
        near
    }

    #[inline(always)]
    pub fn to(&self, column: u32) -> &[NodeId] {
        let range = &self.ranges[column as usize];
        &self.nodes[range.start as usize..range.end as usize]
    }
}
