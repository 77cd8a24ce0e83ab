//! The part of a plan that one subproblem anneals, and how the parts are joined again.

use std::ops::Range;

use rand::RngExt;

use crate::model::Millis;
use crate::search::{Random, Timetable};

/// The jobs of some vehicles that end within a period.
///
/// The last job of a route in one period is a seam. It stays where it is, and the next period starts from it.
pub struct Share<'a> {
    pub vehicles: &'a [usize],
    /// `None` for the first period.
    from: Option<Millis>,
    /// `None` for the last period.
    until: Option<Millis>,
}

/// The part of a route that a share has annealed.
pub struct RoutePart {
    pub vehicle: usize,
    /// The seam that it follows. Without one it begins the route of `vehicle`.
    pub after: Option<u32>,
    pub jobs: Vec<u32>,
}

impl<'a> Share<'a> {
    pub fn whole(vehicles: &'a [usize]) -> Self {
        Self { vehicles, from: None, until: None }
    }

    pub fn by_vehicles(fleet: &'a [usize], count: usize) -> Vec<Self> {
        let share = |number: usize| &fleet[number * fleet.len() / count..(number + 1) * fleet.len() / count];
        (0..count).map(share).map(Self::whole).collect()
    }

    /// Gives one period more than `count`. The first and the last together have as many jobs as each other one, so
    /// that the seams can lie anywhere.
    pub fn by_periods(fleet: &'a [usize], count: usize, timetable: &Timetable, random: &mut Random) -> Vec<Self> {
        let mut finishes = timetable.finish.clone();
        let length = finishes.len() / count;
        let first = random.random_range(0..length);
        let cuts = (0..count).map(|number| Some(*finishes.select_nth_unstable(first + number * length).1));
        let bounds: Vec<_> = [None].into_iter().chain(cuts).chain([None]).collect();
        bounds.windows(2).map(|pair| Self { vehicles: fleet, from: pair[0], until: pair[1] }).collect()
    }

    /// The places of the jobs of a route that end within the period.
    pub fn places(&self, route: &[u32], timetable: &Timetable) -> Range<usize> {
        let place = |time: Millis| route.partition_point(|&job| timetable.finish[job as usize] < time);
        self.from.map_or(0, place)..self.until.map_or(route.len(), place)
    }

    pub fn is_last(&self) -> bool {
        self.until.is_none()
    }
}

/// Puts the legs into the routes. They must come in the order of their periods.
pub fn join(routes: &mut [Vec<u32>], legs: impl IntoIterator<Item = RoutePart>) {
    let mut begun: Vec<usize> = Vec::new();
    for RoutePart { vehicle, after, jobs } in legs {
        if let Some(seam) = after {
            // The vehicles may have swapped tails before the seam, so another one can have it now.
            let owner = begun.iter().find(|&&other| routes[other].last() == Some(&seam));
            routes[*owner.expect("each seam ends a leg of an earlier period")].extend(jobs);
        } else {
            routes[vehicle] = jobs;
            begun.push(vehicle);
        }
    }
}
