//! The dispatching rules that most sites run, to compare the search with.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::dispatch::fleet::AgvKey;
use crate::dispatch::places::{Forecast, Tolerance};
use crate::dispatch::tasks::{OpenTask, TaskKey};
use crate::dispatch::{Facts, Rule};
use crate::model::{LocationId, Millis, Reservations};

/// The waiting tasks, by the time at which their windows open. It is kept from one choice to the next, so that a choice
/// looks closely at only the few tasks that could win.
#[derive(Clone)]
pub struct WaitingTasks(Vec<Waiting>);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Waiting {
    opens: Millis,
    task: TaskKey,
    pickup: LocationId,
}

/// Ordered so that the shortest empty trip comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    empty_trip: Millis,
    task: TaskKey,
    agv: AgvKey,
}

impl WaitingTasks {
    pub fn of(facts: Facts) -> Self {
        let waiting = facts.tasks.open().iter().filter(|task| task.is_waiting()).map(|task| Waiting {
            opens: task.earliest().unwrap_or(task.record.accepted_at),
            task: task.key(),
            pickup: task.trip.loads_at,
        });
        let mut waiting: Vec<Waiting> = waiting.collect();
        waiting.sort_unstable();
        Self(waiting)
    }

    pub fn remove(&mut self, started: TaskKey) {
        if let Some(index) = self.0.iter().position(|waiting| waiting.task == started) {
            self.0.remove(index);
        }
    }

    /// The tasks that free AGVs should start now.
    pub fn choose(&self, rule: Rule, facts: Facts) -> Vec<(AgvKey, TaskKey)> {
        let free = facts.fleet.iter().filter(|(_, agv)| agv.is_free(&facts.context.warehouse));
        let free: Vec<AgvKey> = free.map(|(key, _)| key).collect();
        if free.is_empty() {
            return Vec::new();
        }
        let forecast = facts.forecast();
        let reservations = forecast.reservations(Tolerance::OfPlan, facts.context);
        let mut choice = Choice { facts, free, forecast, reservations, chosen: Vec::new() };
        for competitors in self.0.chunk_by(|one, other| rule == Rule::Nearest && one.opens == other.opens) {
            if choice.free.is_empty() {
                break;
            }
            choice.take_nearest(competitors);
        }
        choice.chosen
    }
}

struct Choice<'a> {
    facts: Facts<'a>,
    free: Vec<AgvKey>,
    forecast: Forecast,
    reservations: Option<Reservations>,
    chosen: Vec<(AgvKey, TaskKey)>,
}

impl Choice<'_> {
    /// Again and again, chooses the shortest trip of a free AGV to a task that it should leave for now.
    fn take_nearest(&mut self, competitors: &[Waiting]) {
        let facts = self.facts;
        let mut least_trips = vec![Millis::NEVER; competitors.len()];
        for agv in self.free.iter().map(|&agv| &facts.fleet[agv]) {
            let travel = &agv.site(facts.context).travel;
            for (least, waiting) in least_trips.iter_mut().zip(competitors) {
                *least = travel.between(agv.at(), waiting.pickup).min(*least);
            }
        }
        let entries = least_trips.into_iter().zip(competitors).map(|(trip, waiting)| Reverse((trip, waiting.task)));
        let mut nearest_first: BinaryHeap<_> = entries.collect();
        // Once its nearest AGV is taken, such a task may be due for one that is further off.
        let mut not_due: Vec<Pair> = Vec::new();
        while let Some(Reverse((least_trip, key))) = nearest_first.pop().filter(|_| !self.free.is_empty()) {
            let Some(task) = facts.tasks.open().get(key).filter(|task| facts.is_ready(task)) else { continue };
            let Some(pair) = self.with_nearest_agv(task) else { continue };
            if pair.empty_trip > least_trip {
                nearest_first.push(Reverse((pair.empty_trip, key)));
            } else if self.take_if_due(pair.agv, task) {
                let orphans = not_due.extract_if(.., |other| other.agv == pair.agv);
                nearest_first.extend(orphans.map(|other| Reverse((other.empty_trip, other.task))));
            } else {
                not_due.push(pair);
            }
        }
    }

    fn with_nearest_agv(&self, task: &OpenTask) -> Option<Pair> {
        let Facts { fleet, context, .. } = self.facts;
        let able = self.free.iter().filter(|&&agv| fleet[agv].can_do(&task.trip, &context.warehouse));
        let empty_trip = |agv| fleet[agv].site(context).time(fleet[agv].at(), task.trip.loads_at);
        able.map(|&agv| Pair { empty_trip: empty_trip(agv), task: task.key(), agv }).min()
    }

    /// It is due if it is time for the AGV to leave, and the AGV will find room.
    fn take_if_due(&mut self, agv: AgvKey, task: &OpenTask) -> bool {
        let Some(vehicle) = self.forecast.vehicle(agv) else { return false };
        let unhindered = self.facts.itinerary(&vehicle, task);
        let itinerary = self.reservations.as_ref().map_or(unhindered, |booked| booked.fit(&vehicle, unhindered));
        let is_due = itinerary.start <= self.facts.context.now;
        if is_due {
            self.reservations.iter_mut().for_each(|booked| booked.book(&vehicle, &itinerary));
            self.free.retain(|&other| other != agv);
            self.chosen.push((agv, task.key()));
        }
        is_due
    }
}
