//! The exact times that follow from a solution, by the paper's Eq. 2. Every plan is judged by this timetable.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{ChargePlan, Solution};
use crate::model::{
    Charging, Dwell, Itinerary, Job, Journey, LiftWay, LocationId, Millis, Problem, Reservations, Ride, Vehicle,
};

/// A vehicle that has time to spare tops up when less than this share of its usable charge is left.
const TOP_UP_BELOW: f64 = 0.5;

/// A visit to a charger, which is held from `start` to `finish`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChargeStop {
    pub vehicle: usize,
    /// How many of the vehicle's jobs come before it.
    pub position: usize,
    pub charger: usize,
    pub at: LocationId,
    pub start: Millis,
    pub arrival: Millis,
    pub finish: Millis,
}

#[derive(Clone, Debug, Default)]
pub struct Timetable {
    /// For each job, when its vehicle leaves for the pickup.
    pub start: Vec<Millis>,
    /// For each job, when loading ends.
    pub loaded: Vec<Millis>,
    /// For each job, when unloading ends.
    pub finish: Vec<Millis>,
    /// For each job, the lifts that its two trips take. The list is empty on a site with no lift.
    ways: Vec<[LiftWay; 2]>,
    /// Each with its vehicle. Those of one vehicle are in the order of time.
    pub rides: Vec<(usize, Ride)>,
    /// For each group, the longest time by which one of its jobs ends after `Job::reference`.
    pub overrun: Vec<Millis>,
    /// The visits to chargers. Those of one vehicle are in the order of time.
    pub charges: Vec<ChargeStop>,
    pub empty_travel: Millis,
    /// By how much jobs are put off because a location or a lift has no room, in all.
    pub waited_for_room: Millis,
    /// Each vehicle after its last job so far.
    pub vehicles: Vec<Vehicle>,
    /// The problem's own, and those of the jobs so far.
    pub reservations: Option<Reservations>,
    /// The solution's, without the stops that have been made.
    pub charge_plans: Vec<ChargePlan>,
    /// The jobs whose turns no dwell sets: a ride does, or the stop at a charger before them. The last entry counts.
    other_turns: Vec<(u32, Millis)>,
    jobs_done: Vec<usize>,
    charger_free_at: Vec<Millis>,
}

impl Timetable {
    pub fn of(problem: &Problem, solution: &Solution) -> Self {
        let mut timetable = Self::default();
        timetable.fill(problem, solution);
        timetable
    }

    /// Empties the timetable, and keeps its allocations for reuse.
    pub fn reset(&mut self, problem: &Problem, charge_plans: &[ChargePlan]) {
        fn refill<T>(list: &mut Vec<T>, items: impl Iterator<Item = T>) {
            list.clear();
            list.extend(items);
        }
        self.start.resize(problem.jobs.len(), Millis::ZERO);
        self.loaded.resize(problem.jobs.len(), Millis::ZERO);
        refill(&mut self.finish, problem.jobs.iter().map(|_| Millis::NEVER));
        refill(&mut self.overrun, problem.groups.iter().map(|group| group.fixed_overrun));
        refill(&mut self.jobs_done, problem.vehicles.iter().map(|_| 0));
        let chargers = problem.charging.iter().flat_map(|charging| &charging.chargers);
        refill(&mut self.charger_free_at, chargers.map(|charger| charger.free_at));
        refill(&mut self.charge_plans, charge_plans.iter().cloned());
        self.vehicles.clone_from(&problem.vehicles);
        self.reservations.clone_from(&problem.reservations);
        let has_lifts = problem.reservations.as_ref().is_some_and(Reservations::has_lifts);
        self.ways.resize(if has_lifts { problem.jobs.len() } else { 0 }, Default::default());
        self.rides.clear();
        self.charges.clear();
        self.other_turns.clear();
        self.empty_travel = Millis::ZERO;
        self.waited_for_room = Millis::ZERO;
    }

    /// Computes all times of `solution`, which must be free of deadlocks: see `Solution::remove_deadlocks`.
    pub fn fill(&mut self, problem: &Problem, solution: &Solution) {
        self.reset(problem, &solution.charging);
        if !problem.precedence.is_empty() || problem.charging.is_some() || problem.reservations.is_some() {
            return self.fill_in_order_of_time(problem, solution);
        }
        for (vehicle, route) in solution.routes.iter().enumerate() {
            for &job in route {
                let itinerary = problem.itinerary(&self.vehicles[vehicle], &problem.jobs[job as usize], Millis::ZERO);
                self.record(problem, vehicle, job, &itinerary);
            }
        }
    }

    /// Vehicles that share chargers or locations, or wait for each other, affect each other's times. So this always
    /// continues with the vehicle whose turn comes first, rather than timing one route after the other.
    fn fill_in_order_of_time(&mut self, problem: &Problem, solution: &Solution) {
        let owners = if problem.precedence.is_empty() { Vec::new() } else { solution.owners(problem) };
        let mut is_waiting = vec![false; solution.routes.len()];
        let mut turns: BinaryHeap<_> =
            (0..problem.vehicles.len()).map(|vehicle| self.turn(problem, solution, vehicle)).collect();
        while let Some(Reverse((turn, vehicle))) = turns.pop() {
            let Some(&job) = solution.routes[vehicle].get(self.jobs_done[vehicle]) else {
                self.charge_if_low(problem, vehicle);
                continue;
            };
            if self.release(problem, job) == Millis::NEVER {
                is_waiting[vehicle] = true;
                continue;
            }
            let stops = self.charges.len();
            self.append(problem, vehicle, job);
            // Such a job arrives long after its stop begins. By that turn, others would get the charger first.
            self.other_turns.extend((self.charges.len() > stops).then_some((job, turn)));
            turns.push(self.turn(problem, solution, vehicle));
            for waiter in problem.precedence.after(job).iter().map(|&next| owners[next as usize]) {
                if std::mem::take(&mut is_waiting[waiter]) {
                    turns.push(self.turn(problem, solution, waiter));
                }
            }
        }
    }

    /// The vehicle's entry in a heap that gives the earliest turn first.
    fn turn(&self, problem: &Problem, solution: &Solution, vehicle: usize) -> Reverse<(Millis, usize)> {
        let state = &self.vehicles[vehicle];
        let next = solution.routes[vehicle].get(self.jobs_done[vehicle]).filter(|_| self.reservations.is_some());
        let turn = next.map_or(state.free_at, |&job| {
            solution.turn(job).max(problem.itinerary(state, &problem.jobs[job as usize], Millis::ZERO).loading.from)
        });
        Reverse((turn, vehicle))
    }

    /// The turns that keep this timetable's order at the locations, lifts and chargers: each job's last ride, or its
    /// arrival at the busier of its two ends. A small delay then shifts the plan a little, where first come, first
    /// served would reshuffle it. Empty if nothing is reserved.
    pub fn turns(&self, problem: &Problem) -> Vec<Millis> {
        if problem.reservations.is_none() {
            return Vec::new();
        }
        let visits = problem.visits();
        let turn = |job: usize| busier_end(&visits, self.dwells(problem, job)).from;
        let mut turns: Vec<Millis> = (0..problem.jobs.len()).map(turn).collect();
        self.other_turns.iter().for_each(|&(job, turn)| turns[job as usize] = turn);
        turns
    }

    /// The loading and the unloading of a job.
    #[inline]
    pub fn dwells(&self, problem: &Problem, number: usize) -> [Dwell; 2] {
        let job = &problem.jobs[number];
        let dwell = |at, until, length| Dwell { at, from: until - length, until };
        let unloading = dwell(job.dropoff, self.finish[number], problem.handling - problem.load_time);
        [dwell(job.pickup, self.loaded[number], problem.load_time), unloading]
    }

    /// The lifts that a job's two trips take.
    pub fn ways(&self, job: usize) -> [LiftWay; 2] {
        self.ways.get(job).copied().unwrap_or_default()
    }

    /// The stops at chargers that a job of `solution` follows, each vehicle's last one first.
    pub fn charges_before_jobs(&self, solution: &Solution) -> impl Iterator<Item = &ChargeStop> {
        self.charges.iter().rev().filter(|stop| stop.position < solution.routes[stop.vehicle].len())
    }

    /// The earliest time at which a job may start. It is `NEVER` until all of the job's predecessors have been
    /// timed.
    pub fn release(&self, problem: &Problem, job: u32) -> Millis {
        let predecessors = problem.precedence.before(job).iter();
        predecessors.map(|&first| self.finish[first as usize]).fold(problem.jobs[job as usize].release, Millis::max)
    }

    /// The itinerary, delayed until the vehicle finds room at both ends.
    #[inline]
    pub fn with_room(&self, vehicle: usize, unhindered: Itinerary) -> Itinerary {
        let state = &self.vehicles[vehicle];
        self.reservations.as_ref().map_or(unhindered, |reservations| reservations.fit(state, unhindered))
    }

    /// The problem's chargers, each busy until the stops so far are over.
    pub fn charging_after(&self, problem: &Problem) -> Option<Charging> {
        let mut charging = problem.charging.clone()?;
        charging.chargers.iter_mut().zip(&self.charger_free_at).for_each(|(charger, &time)| charger.free_at = time);
        Some(charging)
    }

    /// Puts a job at the end of a vehicle's list, after a stop at a charger if that is due.
    #[inline]
    pub fn append(&mut self, problem: &Problem, vehicle: usize, number: u32) {
        let job = &problem.jobs[number as usize];
        let release = self.release(problem, number);
        if let Some(charging) = &problem.charging {
            self.provide_charge(problem, charging, vehicle, job, release);
        }
        let unhindered = problem.itinerary(&self.vehicles[vehicle], job, release);
        let itinerary = self.with_room(vehicle, unhindered);
        if let Some(reservations) = &mut self.reservations {
            self.waited_for_room += itinerary.finish() - unhindered.finish();
            if reservations.has_lifts() {
                self.ways[number as usize] = itinerary.ways;
                for ride in reservations.rides(&self.vehicles[vehicle], &itinerary) {
                    self.rides.push((vehicle, ride));
                    self.other_turns.push((number, ride.enters));
                }
            }
            reservations.book(&self.vehicles[vehicle], &itinerary);
            self.vehicles[vehicle].reserved_until = reservations.cleared_at(itinerary.unloading);
        }
        self.record(problem, vehicle, number, &itinerary);
    }

    #[inline]
    fn record(&mut self, problem: &Problem, vehicle: usize, number: u32, itinerary: &Itinerary) {
        let state = &mut self.vehicles[vehicle];
        let job = &problem.jobs[number as usize];
        state.at = job.dropoff;
        state.free_at = itinerary.finish();
        self.start[number as usize] = itinerary.start;
        self.loaded[number as usize] = itinerary.loading.until;
        self.finish[number as usize] = itinerary.finish();
        let overrun = &mut self.overrun[job.group as usize];
        *overrun = (itinerary.finish() - job.reference()).max(*overrun);
        self.empty_travel += itinerary.empty_trip;
        self.jobs_done[vehicle] += 1;
    }

    /// Adds a visit to a charger before the job if the battery would not last for the job and the trip to a charger
    /// afterwards, or else as its `ChargePlan` says. Then subtracts the job's consumption from the battery.
    fn provide_charge(&mut self, problem: &Problem, charging: &Charging, vehicle: usize, job: &Job, release: Millis) {
        let state = self.vehicles[vehicle];
        let battery = &charging.battery;
        let Some(mut level) = state.level else { return };
        let travel = problem.travel_of(&state);
        let duration = |from| state.pace.of(travel.between(from, job.pickup)) + problem.work(job, &state);
        let home = state.pace.of(charging.trip_home(travel, job.dropoff));
        let must_charge = level - battery.drain(duration(state.at) + home) < battery.reserve;
        let plan = self.charge_plans.get_mut(vehicle);
        let may_top_up = is_low(charging, level) && plan.as_ref().is_none_or(|plan| !plan.skips_top_ups);
        let start = || problem.itinerary(&state, job, release).start;
        let is_due = plan.is_some_and(|plan| plan.stops.extract_if(.., |&mut time| time <= start()).count() > 0);
        let is_planned = is_due && level < battery.charge_to;
        if (must_charge || is_planned || may_top_up)
            && let Some(stop) = self.best_stop(problem, charging, vehicle, Some(job))
        {
            let finish_after = |free_at: Millis, at| job.finish(free_at.max(release), duration(at));
            let costs_no_time = || finish_after(stop.finish, stop.at) <= finish_after(state.free_at, state.at);
            if must_charge || is_planned || costs_no_time() {
                self.charge(problem, charging, stop);
                level = battery.charge_to;
            }
        }
        self.vehicles[vehicle].level = Some(level - battery.drain(duration(self.vehicles[vehicle].at)));
    }

    fn charge_if_low(&mut self, problem: &Problem, vehicle: usize) {
        if let (Some(charging), Some(level)) = (&problem.charging, self.vehicles[vehicle].level)
            && is_low(charging, level)
            && let Some(stop) = self.best_stop(problem, charging, vehicle, None)
        {
            self.charge(problem, charging, stop);
        }
    }

    /// Plans a visit to a charger. Among the chargers in range, it chooses the one that gets the vehicle to its
    /// next pickup soonest.
    fn best_stop(
        &self,
        problem: &Problem,
        charging: &Charging,
        vehicle: usize,
        next: Option<&Job>,
    ) -> Option<ChargeStop> {
        let state = &self.vehicles[vehicle];
        let battery = &charging.battery;
        let travel = problem.travel_of(state);
        let level = state.level?;
        let position = self.jobs_done[vehicle];
        let nearest = charging.trip_home(travel, state.at);
        let stops = charging.chargers.iter().enumerate().filter_map(|(charger, place)| {
            let trip = travel.between(state.at, place.at);
            let left = level - battery.drain(state.pace.of(trip));
            let start = state.free_at.max(self.charger_free_at[charger]);
            let arrival = start + state.pace.of(trip);
            let finish = arrival + battery.time_to_charge(left);
            let onward = next.map_or(Millis::ZERO, |job| state.pace.of(travel.between(place.at, job.pickup)));
            let stop = ChargeStop { vehicle, position, charger, at: place.at, start, arrival, finish };
            let is_in_range = trip == nearest || left >= battery.reserve;
            let is_usable = travel.reaches(state.at, place.at) && is_in_range;
            is_usable.then_some((finish + onward, stop))
        });
        stops.min_by_key(|&(ready, _)| ready).map(|(_, stop)| stop)
    }

    fn charge(&mut self, problem: &Problem, charging: &Charging, mut stop: ChargeStop) {
        let state = &mut self.vehicles[stop.vehicle];
        if let Some(lifts) = self.reservations.as_mut().and_then(Reservations::lifts_mut) {
            let leaving = Vehicle { free_at: stop.start, ..*state };
            let journey = lifts.fit(Journey::of(&leaving, stop.at, false, stop.arrival - stop.start), None);
            lifts.book(&journey);
            self.rides.extend(lifts.rides_of(journey).map(|ride| (stop.vehicle, ride)));
            (stop.arrival, stop.finish) = (journey.arrival, stop.finish + (journey.arrival - stop.arrival));
        }
        self.empty_travel += state.pace.of(problem.travel_of(state).between(state.at, stop.at));
        state.at = stop.at;
        state.free_at = stop.finish;
        state.reserved_until = -Millis::NEVER;
        state.level = Some(charging.battery.charge_to);
        self.charger_free_at[stop.charger] = stop.finish;
        if let Some(plan) = self.charge_plans.get_mut(stop.vehicle) {
            plan.stops.retain(|&time| time > stop.finish);
        }
        self.charges.push(stop);
    }
}

/// The dwell that sets a job's turn. `visits` is [`Problem::visits`].
pub fn busier_end(visits: &[u32], [loading, unloading]: [Dwell; 2]) -> Dwell {
    if visits[loading.at.index()] >= visits[unloading.at.index()] { loading } else { unloading }
}

fn is_low(charging: &Charging, level: f64) -> bool {
    let battery = &charging.battery;
    level < battery.reserve + TOP_UP_BELOW * (battery.charge_to - battery.reserve)
}
