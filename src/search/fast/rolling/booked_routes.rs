//! The routes of a slice during one epoch, with every dwell and ride booked. A move books its own routes anew, around the
//! bookings of all other vehicles.

use std::ops::Range;

use super::prices::{PricedJob, Prices};
use crate::model::{Congestion, Itinerary, Job, Millis, Problem, Reservations, Vehicle};
use crate::search::timetable::busier_end;
use crate::search::{Solution, Timetable};

/// Learnt paces are seldom equal. Those that differ by less than this share count as the same.
const ALIKE_PACES: f64 = 0.1;

/// Two blocks that change places, each given by its vehicle and its positions. If one is empty, the other moves
/// there. If both are in one route, the first must end before the second starts.
pub struct Swap {
    pub blocks: [(usize, Range<usize>); 2],
    /// Whether what follows the slice changes its vehicle too.
    pub with_tails: bool,
}

#[derive(Clone, Copy)]
pub struct TimedStop {
    /// A job, or a visit to a charger. Stops are numbered as the jobs are, and the visits come after those.
    pub stop: u32,
    pub itinerary: Itinerary,
    /// The vehicle after this leg.
    after: Vehicle,
    /// The cost of the route up to and including this leg.
    cost: f32,
}

/// A route's new stops, from the first position at which it changes.
#[derive(Default)]
struct Change {
    vehicle: usize,
    from: usize,
    tail: usize,
    stops: Vec<u32>,
    legs: Vec<TimedStop>,
}

pub struct BookedRoutes<'a> {
    problem: &'a Problem,
    prices: Prices<'a>,
    reservations: Reservations,
    routes: Vec<Vec<TimedStop>>,
    /// For each stop, its vehicle and its position in that route.
    positions: Vec<(u32, u32)>,
    /// For each vehicle, the vehicle whose tail it goes on with after the slice.
    tails: &'a mut [usize],
    /// Buffers, so that no move has to allocate.
    changes: [Change; 2],
}

impl<'a> BookedRoutes<'a> {
    pub fn new(
        problem: &'a Problem,
        solution: &Solution,
        timetable: &Timetable,
        tails: &'a mut [usize],
        mut prices: Prices<'a>,
    ) -> Self {
        let mut finishes = timetable.finish.clone();
        let mut lists = solution.routes.clone();
        // The annealing does not plan charging. A visit to a charger keeps its vehicle and its duration, and does
        // not end sooner than the timetable says.
        for charge in timetable.charges_before_jobs(solution) {
            let congestion =
                Congestion { to_pickup: Millis::ZERO, to_dropoff: charge.finish - charge.arrival - problem.handling };
            let job = Job { earliest: charge.finish, congestion, ..Job::new(charge.at, charge.at) };
            lists[charge.vehicle].insert(charge.position, prices.jobs.len() as u32);
            prices.jobs.push(PricedJob::free(job));
            finishes.push(charge.finish);
        }
        let mut booked = Self {
            problem,
            reservations: problem.reservations.clone().expect("only a problem with reservations is sliced"),
            routes: vec![Vec::new(); lists.len()],
            positions: vec![(0, 0); prices.jobs.len()],
            prices,
            tails,
            changes: Default::default(),
        };
        for (vehicle, list) in lists.into_iter().enumerate() {
            for (position, stop) in list.into_iter().enumerate() {
                let (state, cost) = booked.before(vehicle, position);
                let unhindered = problem.itinerary(&state, &booked.prices.jobs[stop as usize].job, Millis::ZERO);
                let mut itinerary = unhindered.delayed(finishes[stop as usize] - unhindered.finish());
                if booked.is_job(stop) {
                    let job = stop as usize;
                    let [loading, _] = timetable.dwells(problem, job);
                    itinerary =
                        Itinerary { start: timetable.start[job], loading, ways: timetable.ways(job), ..itinerary };
                }
                let leg = booked.book(&state, cost, stop, itinerary);
                booked.routes[vehicle].push(leg);
                booked.positions[stop as usize] = (vehicle as u32, position as u32);
            }
        }
        booked
    }

    pub fn legs(&self, vehicle: usize) -> &[TimedStop] {
        &self.routes[vehicle]
    }

    /// A job's vehicle, and its position in that route.
    pub fn position(&self, job: usize) -> (usize, usize) {
        let (vehicle, position) = self.positions[job];
        (vehicle as usize, position as usize)
    }

    pub fn is_job(&self, stop: u32) -> bool {
        (stop as usize) < self.problem.jobs.len()
    }

    /// The vehicle and the cost of its route before a position.
    #[inline]
    pub fn before(&self, vehicle: usize, position: usize) -> (Vehicle, f32) {
        match position.checked_sub(1) {
            Some(last) => (self.routes[vehicle][last].after, self.routes[vehicle][last].cost),
            None => (self.problem.vehicles[vehicle], 0.0),
        }
    }

    #[inline]
    fn cost(&self, vehicle: usize) -> f32 {
        let (state, cost) = self.before(vehicle, self.routes[vehicle].len());
        cost + self.end_cost(&state, self.tails[vehicle])
    }

    #[inline]
    fn end_cost(&self, end: &Vehicle, tail: usize) -> f32 {
        self.prices.outlook.end_cost(self.problem, end, tail)
    }

    /// Makes the swap if it is allowed, and raises the cost by less than `limit`.
    pub fn try_swap(&mut self, swap: &Swap, limit: f32) {
        let mut buffers = std::mem::take(&mut self.changes);
        if let Some(count) = self.describe(swap, &mut buffers) {
            let changes = &mut buffers[..count];
            let most = limit + changes.iter().map(|change| self.cost(change.vehicle)).sum::<f32>();
            // Waiting for room can only add to the cost, so most moves are rejected without a look at the bookings.
            if changes.iter().map(|change| self.unhindered_cost(change)).sum::<f32>() < most {
                self.rebook(changes, most);
            }
        }
        self.changes = buffers;
    }

    /// Writes the swap into `changes`, and gives how many routes it changes. `None` if it is not allowed.
    #[inline]
    fn describe(&self, swap: &Swap, changes: &mut [Change; 2]) -> Option<usize> {
        let [(one, first), (other, second)] = &swap.blocks;
        let fill = |change: &mut Change, vehicle: usize, from: usize, parts: &[&[TimedStop]]| {
            change.vehicle = vehicle;
            change.from = from;
            change.tail = self.tails[vehicle];
            change.stops.clear();
            parts.iter().for_each(|part| change.stops.extend(part.iter().map(|leg| leg.stop)));
        };
        let (route, other_route) = (&self.routes[*one], &self.routes[*other]);
        let (given, taken) = (&route[first.clone()], &other_route[second.clone()]);
        if one == other {
            fill(
                &mut changes[0],
                *one,
                first.start,
                &[taken, &route[first.end..second.start], given, &route[second.end..]],
            );
            return Some(1);
        }
        let may_take = |vehicle: usize, legs: &[TimedStop]| {
            legs.iter().all(|leg| {
                self.is_job(leg.stop) && self.problem.allows(self.prices.jobs[leg.stop as usize].job.crew, vehicle)
            })
        };
        if !(may_take(*one, taken) && may_take(*other, given)) {
            return None;
        }
        fill(&mut changes[0], *one, first.start, &[taken, &route[first.end..]]);
        fill(&mut changes[1], *other, second.start, &[given, &other_route[second.end..]]);
        if swap.with_tails && self.are_alike(*one, *other) {
            changes[0].tail = self.tails[*other];
            changes[1].tail = self.tails[*one];
        }
        Some(2)
    }

    /// Whether each vehicle surely can do the other's later jobs, and in about the same time.
    fn are_alike(&self, one: usize, other: usize) -> bool {
        let Problem { vehicles, crews, charging, .. } = self.problem;
        let is_in_same_crews = || crews.iter().all(|members| members[one] == members[other]);
        let ratio = vehicles[one].pace.factor() / vehicles[other].pace.factor();
        let is_same_type = vehicles[one].vehicle_type == vehicles[other].vehicle_type;
        (ratio - 1.0).abs() < ALIKE_PACES && is_same_type && charging.is_none() && is_in_same_crews()
    }

    #[inline]
    fn unhindered_cost(&self, change: &Change) -> f32 {
        let (mut state, mut cost) = self.before(change.vehicle, change.from);
        for price @ PricedJob { job, .. } in change.stops.iter().map(|&stop| &self.prices.jobs[stop as usize]) {
            let itinerary = self.problem.itinerary(&state, job, Millis::ZERO);
            cost += self.prices.of_job(price, itinerary.empty_trip, itinerary.finish());
            state.at = job.dropoff;
            state.free_at = itinerary.finish();
        }
        cost + self.end_cost(&state, change.tail)
    }

    /// Books the changed routes, and keeps them if they cost less than `most` together.
    fn rebook(&mut self, changes: &mut [Change], most: f32) {
        changes.iter().for_each(|change| self.set_booked(change, Side::Old, false));
        let mut total = 0.0;
        for change in changes.iter_mut() {
            let (mut state, mut cost) = self.before(change.vehicle, change.from);
            change.legs.clear();
            for &stop in &change.stops {
                let mut itinerary = self.problem.itinerary(&state, &self.prices.jobs[stop as usize].job, Millis::ZERO);
                if self.is_job(stop) {
                    itinerary = self.reservations.fit(&state, itinerary);
                }
                let leg = self.book(&state, cost, stop, itinerary);
                state = leg.after;
                cost = leg.cost;
                change.legs.push(leg);
            }
            total += cost + self.end_cost(&state, change.tail);
        }
        if total < most {
            return changes.iter().for_each(|change| self.apply(change));
        }
        for change in changes {
            self.set_booked(change, Side::New, false);
            self.set_booked(change, Side::Old, true);
        }
    }

    #[inline]
    fn book(&mut self, state: &Vehicle, cost: f32, stop: u32, itinerary: Itinerary) -> TimedStop {
        let (at, free_at) = (itinerary.unloading.at, itinerary.finish());
        let mut after = Vehicle { at, free_at, level: None, reserved_until: -Millis::NEVER, ..*state };
        if self.is_job(stop) {
            self.reservations.book(state, &itinerary);
            after.reserved_until = self.reservations.cleared_at(itinerary.unloading);
        }
        let price = &self.prices.jobs[stop as usize];
        let cost = cost + self.prices.of_job(price, itinerary.empty_trip, itinerary.finish());
        TimedStop { stop, itinerary, after, cost }
    }

    fn set_booked(&mut self, change: &Change, side: Side, is_booked: bool) {
        let (mut state, _) = self.before(change.vehicle, change.from);
        let legs = match side {
            Side::Old => &self.routes[change.vehicle][change.from..],
            Side::New => &change.legs,
        };
        for leg in legs {
            match (self.is_job(leg.stop), is_booked) {
                (true, true) => self.reservations.book(&state, &leg.itinerary),
                (true, false) => self.reservations.cancel(&state, &leg.itinerary),
                (false, _) => {}
            }
            state = leg.after;
        }
    }

    fn apply(&mut self, change: &Change) {
        let route = &mut self.routes[change.vehicle];
        self.tails[change.vehicle] = change.tail;
        route.truncate(change.from);
        route.extend_from_slice(&change.legs);
        for (position, leg) in (change.from as u32..).zip(&change.legs) {
            self.positions[leg.stop as usize] = (change.vehicle as u32, position);
        }
    }

    /// Sets the routes and the turns of `solution` to those that are booked.
    pub fn write_to(&self, solution: &mut Solution) {
        let visits = self.problem.visits();
        for (vehicle, (route, legs)) in solution.routes.iter_mut().zip(&self.routes).enumerate() {
            route.clear();
            for (position, leg) in legs.iter().enumerate().filter(|(_, leg)| self.is_job(leg.stop)) {
                route.push(leg.stop);
                let Itinerary { loading, unloading, .. } = leg.itinerary;
                let ride = self.reservations.rides(&self.before(vehicle, position).0, &leg.itinerary).last();
                solution.turns[leg.stop as usize] =
                    ride.map_or_else(|| busier_end(&visits, [loading, unloading]).from, |ride| ride.enters);
            }
        }
    }
}

/// A changed route as it was, or as it would be.
#[derive(Clone, Copy)]
enum Side {
    Old,
    New,
}
