//! The routes of one subproblem, side by side in one array of stops. A stop's index in that array is its slot. Each
//! route is followed by spare slots, into which it can grow.

use std::ops::Range;

use super::epoch::Epoch;
use super::float::max;
use super::ids::{RouteId, StopId};
use super::parameters::Parameters;
use super::stop::{DelayCost, MOST_GROWTH, Stop};
use super::surrogate::{CostRates, FinishCost};
use super::swap::Swap;
use crate::model::{LocationId, Millis, Problem};
use crate::search::block_move::swap_within;
use crate::search::coupling;

pub struct Route {
    /// The vehicle's number in the whole problem.
    pub vehicle: usize,
    pub pace: f32,
    /// The slot of the route's first stop, which is no job but tells where and when the vehicle is free.
    pub head: usize,
    /// The slot of the sentinel stop that follows the last job.
    pub end: usize,
    /// The last slot that the sentinel may move to as the route grows.
    pub last_slot: usize,
}

pub struct RouteArray<'a> {
    pub problem: &'a Problem,
    pub table: &'a [u32],
    pub handling: f32,
    pub rates: CostRates,
    pub stops: Vec<Stop>,
    pub routes: Vec<Route>,
    /// The slot of each stop, by its id.
    pub slots: Vec<u32>,
    parameters: &'a Parameters,
    /// A buffer for the stops of a swap while they move, so that no swap has to allocate.
    scratch: Vec<Stop>,
}

impl<'a> RouteArray<'a> {
    pub fn new(epoch: &Epoch<'a>, vehicles: &[usize]) -> Self {
        let problem = epoch.problem;
        let jobs: usize = vehicles.iter().map(|&vehicle| epoch.solution.routes[vehicle].len()).sum();
        let headroom = 8 + jobs / vehicles.len() / 2;
        let mut array = Self {
            problem,
            table: problem.travel.table(),
            handling: problem.handling.0 as f32,
            rates: epoch.surrogate.rates,
            stops: Vec::with_capacity(jobs + vehicles.len() * (headroom + 4)),
            routes: Vec::new(),
            slots: Vec::with_capacity(jobs + 2 * vehicles.len()),
            parameters: epoch.parameters,
            scratch: Vec::new(),
        };
        for (number, &vehicle) in vehicles.iter().enumerate() {
            let route = RouteId(number as u32);
            let head = array.stops.len();
            array.push_stops(epoch, vehicle);
            let end = array.stops.len() - 1;
            let pace = problem.vehicles[vehicle].pace.factor() as f32;
            for stop in &mut array.stops[head..] {
                stop.id = StopId(array.slots.len() as u32);
                stop.route = route;
                stop.pace = pace;
                array.slots.push(0);
            }
            array.stops[end].pace = 0.0;
            array.stops.resize(end + headroom + MOST_GROWTH, Stop::default());
            array.routes.push(Route { vehicle, pace, head, end, last_slot: end + headroom });
            (head + 1..end).for_each(|slot| array.update_link(slot));
            array.slots[array.stops[head].id.index()] = head as u32;
            array.update_times(route, head + 1, end);
        }
        array
    }

    fn push_stops(&mut self, epoch: &Epoch, vehicle: usize) {
        let problem = self.problem;
        let surrogate = epoch.surrogate;
        let head = self.stops.len();
        let start = &problem.vehicles[vehicle];
        let jobs = &epoch.solution.routes[vehicle];
        let standing = |at: LocationId, until: Millis| Stop {
            column: at.0,
            row: at.0 * problem.travel.locations() as u32,
            earliest: surrogate.time(until),
            finish: surrogate.time(until),
            release: f32::MIN,
            is_fixed: true,
            finish_cost: FinishCost::ZERO,
            ..Stop::default()
        };
        self.stops.push(standing(start.at, start.free_at));
        self.stops.extend(jobs.iter().map(|&number| {
            let job = &problem.jobs[number as usize];
            Stop {
                job: number,
                column: job.pickup.0,
                loaded_trip: (problem.carry(job) + job.congestion.total()).0 as f32,
                release: surrogate.time(surrogate.releases[number as usize]),
                is_fixed: false,
                finish_cost: surrogate.finish_costs[number as usize],
                ..standing(job.dropoff, job.earliest)
            }
        }));
        // The annealing does not plan charging. A stop at a charger keeps its duration, and does not end sooner
        // than the timetable says.
        for charge in epoch.timetable.charges_before_jobs(epoch.solution).filter(|stop| stop.vehicle == vehicle) {
            let loaded_trip = (charge.finish - charge.arrival - problem.handling).0 as f32 / start.pace.factor() as f32;
            let stop = Stop { loaded_trip, ..standing(charge.at, charge.finish) };
            self.stops.insert(head + 1 + charge.position, stop);
        }
        self.stops.push(Stop { delay_cost: DelayCost::NONE, ..standing(start.at, Millis::ZERO) });
    }

    /// The empty trip at the site's speed.
    #[inline(always)]
    pub fn trip(&self, row: u32, column: u32) -> f32 {
        self.table[(row + column) as usize] as i32 as f32
    }

    #[inline(always)]
    pub fn slot_of(&self, id: StopId) -> usize {
        self.slots[id.index()] as usize
    }

    pub fn route_of(&self, slot: usize) -> &Route {
        &self.routes[self.stops[slot].route.index()]
    }

    /// Recomputes the values of the stop in `slot` that depend on which stop comes before it.
    fn update_link(&mut self, slot: usize) {
        let before = &self.stops[slot - 1];
        let stop = &self.stops[slot];
        let empty_trip = stop.pace * self.trip(before.row, stop.column);
        let degree =
            if before.is_fixed || stop.is_fixed { 0.0 } else { coupling::degree(self.problem, before.job, stop.job) };
        let stop = &mut self.stops[slot];
        stop.empty_trip = empty_trip;
        stop.duration = empty_trip + self.handling + stop.pace * stop.loaded_trip;
        stop.coupling =
            (256.0 * self.parameters.coupling_factor * degree.powi(self.parameters.coupling_exponent)) as u8;
    }

    /// Recomputes the times, the delay costs and the growth chances of a route, after its stops from slot `first`
    /// to slot `last` have changed.
    fn update_times(&mut self, route: RouteId, first: usize, last: usize) {
        let head = self.routes[route.index()].head;
        let end = self.routes[route.index()].end;
        let rates = self.rates;
        let mut free_at = self.stops[first - 1].finish;
        let mut waited = self.stops[first - 1].waited;
        for (stop, slot) in self.stops[first..end].iter_mut().zip(first as u32..) {
            let unhindered = free_at + stop.duration;
            free_at = max(unhindered, max(stop.earliest, stop.release + stop.duration));
            waited += free_at - unhindered;
            stop.finish = free_at;
            stop.waited = waited;
            stop.exp_term = rates.exp_term(&stop.finish_cost, free_at);
            self.slots[stop.id.index()] = slot;
        }
        self.stops[end].finish = free_at;
        self.stops[end].waited = waited;
        self.sum_delay_costs(head + 1..end);
        self.chain_couplings(first.saturating_sub(MOST_GROWTH).max(head + 1)..end.min(last + MOST_GROWTH));
    }

    /// Sums each stop's `DelayCost` from the end of the route backwards. A wait absorbs a delay, so the sums of the
    /// slopes and of the exponential terms start again at each wait.
    fn sum_delay_costs(&mut self, slots: Range<usize>) {
        let mut delay_cost = DelayCost::NONE;
        let mut waited = self.stops[slots.end].waited;
        for stop in self.stops[slots].iter_mut().rev() {
            if stop.waited < waited {
                delay_cost = DelayCost {
                    slope: 0.0,
                    exp_term: 0.0,
                    forward_slack: delay_cost.forward_slack + (waited - stop.waited),
                    ..delay_cost
                };
                waited = stop.waited;
            }
            let forward_slack = stop.finish_cost.due - stop.finish;
            delay_cost.slope += if forward_slack < 0.0 {
                stop.finish_cost.slope + stop.finish_cost.penalty
            } else {
                stop.finish_cost.slope
            };
            delay_cost.exp_term += stop.exp_term;
            if forward_slack >= 0.0 && forward_slack < delay_cost.forward_slack {
                delay_cost.forward_slack = forward_slack;
                delay_cost.penalty = stop.finish_cost.penalty;
            }
            stop.delay_cost = delay_cost;
        }
    }

    /// A block takes in each further stop with a chance that follows from Eq. 1. This stores the products of those
    /// chances, so that one random byte is enough to choose the length of a block.
    fn chain_couplings(&mut self, slots: Range<usize>) {
        for slot in slots {
            let mut forward = 256;
            let mut backward = 256;
            for step in 0..MOST_GROWTH {
                // The ends of a route have no coupling, so nothing beyond them counts.
                forward = (forward * u32::from(self.stops[slot + step + 1].coupling)) >> 8;
                backward = (backward * u32::from(self.stops[slot.saturating_sub(step)].coupling)) >> 8;
                self.stops[slot].grows_forward[step] = forward as u8;
                self.stops[slot].grows_backward[step] = backward as u8;
            }
        }
    }

    pub fn apply(&mut self, Swap(early, late): Swap) {
        let [one, other] = [&early, &late].map(|block| self.stops[block.start].route);
        if one == other {
            swap_within(&mut self.stops, early.clone(), late.clone());
            for joint in [early.start, early.start + late.len(), late.end - early.len(), late.end] {
                self.update_link(joint);
            }
            return self.update_times(one, early.start, late.end);
        }
        let mut moved = std::mem::take(&mut self.scratch);
        moved.clear();
        moved.extend_from_slice(&self.stops[early.clone()]);
        moved.extend_from_slice(&self.stops[late.clone()]);
        self.replace(other, late, &moved[..early.len()]);
        self.replace(one, early.clone(), &moved[early.len()..]);
        self.scratch = moved;
    }

    fn replace(&mut self, id: RouteId, old: Range<usize>, new: &[Stop]) {
        let route = &mut self.routes[id.index()];
        let new_end = old.start + new.len();
        if new_end != old.end {
            self.stops.copy_within(old.end..=route.end, new_end);
            route.end = route.end + new.len() - old.len();
        }
        let pace = route.pace;
        for (slot, stop) in (old.start..).zip(new) {
            self.stops[slot] = Stop { route: id, pace, ..*stop };
            if slot == old.start || stop.pace != pace {
                self.update_link(slot);
            }
        }
        self.update_link(new_end);
        self.update_times(id, old.start, new_end);
    }

    /// The jobs of each route, in order.
    pub fn routes_of_jobs(&self) -> Vec<Vec<u32>> {
        let jobs = |route: &Route| {
            self.stops[route.head..route.end].iter().filter(|stop| !stop.is_fixed).map(|stop| stop.job).collect()
        };
        self.routes.iter().map(jobs).collect()
    }
}
