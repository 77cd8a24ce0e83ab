//! Cuts the routes of a subproblem into slices of time, and joins them again after each has been annealed.

use std::ops::Range;

use super::link::{Link, NodeId, Trips};
use super::pricing::{Pricing, Tail, Visit};
use super::slice::Slice;
use crate::model::{LocationId, Pace, Vehicle};
use crate::search::fast::epoch::Epoch;
use crate::search::fast::share::{RoutePart, Share};

/// A job of the subproblem, or the end of a route.
struct Entry {
    job: u32,
    /// When its vehicle arrived for it before the sweep.
    arrival: f32,
    visit: Visit,
    tail: Tail,
}

impl Entry {
    /// The latest arrival at a seam. It gives each of the two periods half of the slack there, as neither sees what the
    /// other uses.
    fn handover(&self) -> f32 {
        f32::midpoint(self.arrival.max(self.visit.ready), self.tail.arrive_by)
    }
}

pub struct Sweep<'a, P> {
    pub slice: Slice<'a, P>,
    /// The routes as they were before the sweep, one after the other.
    entries: Vec<Entry>,
    /// The entries that are jobs, in the order of their finishes.
    order: Vec<(f32, u32)>,
    /// For each vehicle, its jobs before the slice, and the link after them, whose `next` is an entry.
    done: Vec<(RoutePart, Link)>,
    /// For each node of the slice, its entry, and the other way round.
    entry_of: Vec<u32>,
    node_of: Vec<NodeId>,
}

impl<'a, P: Pricing> Sweep<'a, P> {
    pub fn new(epoch: &Epoch<'a>, share: &Share, pricing: P) -> Self {
        let problem = epoch.problem;
        let vehicles = share.vehicles;
        let pace = vehicles.iter().map(|&vehicle| problem.vehicles[vehicle].pace).max().unwrap_or(Pace::NOMINAL);
        let trips = Trips { table: problem.travel.table(), pace: pace.factor() as f32 };
        let jobs: usize = vehicles.iter().map(|&vehicle| epoch.solution.routes[vehicle].len()).sum();
        let mut sweep = Self {
            slice: Slice::new(pricing, trips, vehicles.len()),
            entries: Vec::with_capacity(jobs + vehicles.len()),
            order: Vec::with_capacity(jobs),
            done: Vec::with_capacity(vehicles.len()),
            entry_of: Vec::new(),
            node_of: vec![0; jobs + vehicles.len()],
        };
        vehicles.iter().for_each(|&vehicle| sweep.add_route(epoch, share, vehicle, pace));
        sweep.slice.routes = sweep.done.len();
        sweep.order.sort_by(|one, other| one.0.total_cmp(&other.0));
        sweep
    }

    fn add_route(&mut self, epoch: &Epoch, share: &Share, number: usize, pace: Pace) {
        let Epoch { problem, surrogate, .. } = *epoch;
        let Slice { pricing, trips, .. } = self.slice;
        let vehicle = &Vehicle { pace, ..problem.vehicles[number] };
        let jobs = &epoch.solution.routes[number];
        let places = share.places(jobs, epoch.timetable);
        if places.is_empty() && !share.is_last() {
            return;
        }
        let seam_before = places.start.checked_sub(1);
        let seam_after = (!share.is_last()).then(|| places.end - 1);
        let movable = places.start..seam_after.unwrap_or(places.end);
        let row_of = |location: LocationId| location.0 * problem.travel.locations() as u32;
        let first = self.entries.len();
        let mut row = row_of(vehicle.at);
        let mut free_at = surrogate.time(vehicle.free_at);
        let next = (first + movable.start) as u32;
        let mut start = Link { row, free_at, route: self.done.len() as u32, next, ..Link::default() };
        // Time warp can go back in time, and the order of time must keep that of the route.
        let mut latest_finish = free_at;
        for (place, &number) in jobs.iter().enumerate() {
            let job = &problem.jobs[number as usize];
            let work = problem.work(job, vehicle).0 as f32;
            let earliest = surrogate.time(job.earliest);
            let mut finish_cost = surrogate.finish_costs[number as usize];
            finish_cost.due = finish_cost.due.max(earliest);
            let visit =
                Visit { column: job.pickup.0, row: row_of(job.dropoff), work, ready: earliest - work, finish_cost };
            let arrival = free_at + trips.between(row, visit.column);
            free_at = pricing.finish(&visit, arrival);
            row = visit.row;
            latest_finish = latest_finish.max(free_at);
            if movable.contains(&place) {
                self.order.push((latest_finish, self.entries.len() as u32));
            }
            self.entries.push(Entry { job: number, arrival, visit, tail: Tail::END });
        }
        let end = Visit { column: vehicle.at.0, ..Visit::default() };
        self.entries.push(Entry { job: u32::MAX, arrival: 0.0, visit: end, tail: Tail::END });
        for place in (first + seam_before.unwrap_or(0)..first + jobs.len()).rev() {
            let Entry { visit, arrival, .. } = self.entries[place];
            let next = &self.entries[place + 1];
            let tail = pricing.prepend(&visit, arrival, trips.between(visit.row, next.visit.column), &next.tail);
            // Only differences count, and small sums are more exact.
            self.entries[place].tail = Tail { base: 0.0, ..tail };
        }
        if let Some(seam) = seam_before.map(|place| &self.entries[first + place]) {
            start.row = seam.visit.row;
            // Where finishes have a cost, a later start would misprice every job of the period.
            let arrival = if P::IS_EXACT { seam.arrival.max(seam.handover()) } else { seam.arrival };
            start.free_at = pricing.finish(&seam.visit, arrival);
        }
        if let Some(seam) = seam_after.map(|place| &mut self.entries[first + place]) {
            seam.tail.arrive_by = seam.tail.arrive_by.min(seam.handover());
        }
        let after = seam_before.map(|place| jobs[place]);
        self.done.push((RoutePart { vehicle: number, after, jobs: Vec::with_capacity(places.len() + 8) }, start));
    }

    pub fn jobs(&self) -> usize {
        self.order.len()
    }

    /// Fills the slice with the jobs that have these ranks in the order of time. All before them must be done.
    pub fn open(&mut self, ranks: Range<usize>) {
        let slice = &mut self.slice;
        let routes = self.done.len();
        self.entry_of.clear();
        self.entry_of.resize(routes, 0);
        self.entry_of.extend(self.order[ranks.clone()].iter().map(|&(_, entry)| entry));
        slice.pricing.count_from(self.order[ranks.start].0);
        slice.links.clear();
        slice.links.extend(self.done.iter().map(|&(_, start)| start));
        for (node, &entry) in self.entry_of.iter().enumerate().skip(routes) {
            self.node_of[entry as usize] = node as NodeId;
            slice.links.push(Link { row: self.entries[entry as usize].visit.row, next: entry + 1, ..Link::default() });
        }
        // An entry that has no node yet lies behind the slice.
        for node in 0..slice.links.len() {
            let next = slice.links[node].next;
            if self.node_of[next as usize] == 0 {
                slice.links[node].next = self.entry_of.len() as NodeId;
                self.entry_of.push(next);
            } else {
                slice.links[node].next = self.node_of[next as usize];
            }
        }
        let entries = || self.entry_of.iter().map(|&entry| &self.entries[entry as usize]);
        slice.visits.clear();
        slice.visits.extend(entries().map(|entry| entry.visit));
        slice.tails.clear();
        slice.tails.extend(entries().map(|entry| entry.tail));
        slice.previous.resize(slice.tails.len(), 0);
        (0..slice.links.len() as NodeId).for_each(|node| slice.connect(node, slice.link(node).next));
        (0..routes as u32).for_each(|route| slice.time(route));
    }

    /// Adds the jobs of the slice to those that are done.
    pub fn close(&mut self) {
        for (route, (leg, last)) in self.done.iter_mut().enumerate() {
            *last = self.slice.links[route];
            while self.slice.holds(last.next) {
                leg.jobs.push(self.entries[self.entry_of[last.next as usize] as usize].job);
                *last = *self.slice.link(last.next);
            }
            last.next = self.entry_of[last.next as usize];
        }
    }

    /// The new legs, once the last slice is closed.
    pub fn into_legs(self) -> Vec<RoutePart> {
        let with_seam = |(mut leg, last): (RoutePart, Link)| {
            leg.jobs.extend(Some(self.entries[last.next as usize].job).filter(|&job| job != u32::MAX));
            leg
        };
        self.done.into_iter().map(with_seam).collect()
    }
}
