//! Decides what a free AGV does next. The plan may be a moment old, so each start is checked against the facts.

use super::chargers;
use super::parking::Eviction;
use super::queues::Queue;
use crate::dispatch::Facts;
use crate::dispatch::fleet::{AgvKey, AgvState};
use crate::dispatch::places::Tolerance;
use crate::dispatch::tasks::{Claim, OpenTask, TaskKey, Trip};
use crate::model::{Congestion, LocationId, Millis, Pace, Vehicle};

/// A start that finds no room is tried again no sooner than this. An overdue AGV is always just about to make room.
const LEAST_POSTPONEMENT: Millis = Millis(100);

#[derive(Clone, Copy)]
pub enum Start {
    Task(TaskKey),
    Charge {
        charger: LocationId,
        to_level: f64,
    },
    Park(LocationId),
    /// The battery does not last for the next task, and there is no charger to go to.
    Stranded,
}

pub enum Decision {
    StartNow(Start),
    /// The next task would end before its window opens, or come before its turn. Or it is too soon to make room.
    WaitUntil(Millis),
    /// The plan is out of date: the AGV would have to queue behind an order under way.
    NoRoomUntil(Millis),
    /// The next task has this claim, and waits only for its rivals to end.
    WaitForRivals(Claim),
    Nothing,
}

pub fn decide(key: AgvKey, queue: &Queue, eviction: Option<&Eviction>, facts: Facts) -> Decision {
    let agv = &facts.fleet[key];
    if facts.is_paused || facts.rival.is_some() || !agv.is_free(&facts.context.warehouse) {
        return Decision::Nothing;
    }
    if agv.may_start_from(facts.context) > facts.context.now {
        return Decision::WaitUntil(agv.may_start_from(facts.context));
    }
    let work = next_work(key, queue, facts);
    let (Some(eviction), Decision::Nothing | Decision::WaitUntil(_) | Decision::WaitForRivals(_)) = (eviction, &work)
    else {
        return work;
    };
    let due = eviction.due(agv, facts);
    match work {
        _ if due <= facts.context.now => {
            eviction.parking_place(key, queue, facts).map_or(work, |place| Decision::StartNow(Start::Park(place)))
        }
        Decision::WaitUntil(departure) => Decision::WaitUntil(departure.min(due)),
        Decision::WaitForRivals(_) => work,
        _ => Decision::WaitUntil(due),
    }
}

fn next_work(key: AgvKey, queue: &Queue, facts: Facts) -> Decision {
    let agv = &facts.fleet[key];
    let warehouse = &facts.context.warehouse;
    let next = queue.next_task().and_then(|key| facts.tasks.open().get(key)).filter(|task| task.trip.demand.is_ok());
    let is_fresh_off_charger = agv.is_charged(warehouse) && warehouse.chargers.contains(&agv.at());
    // At the slower of its two paces an AGV errs on the safe side. But at the learnt one, a task may
    // need more than a full battery, and would never start. So a full AGV goes by the configured one.
    let pace = if is_fresh_off_charger { agv.configured_pace() } else { agv.safe_pace() };
    let battery_lasts = next.is_none_or(|task| battery_lasts(agv, task, pace, facts));

    let needs_no_charge = is_fresh_off_charger && battery_lasts;
    if let Some(stop) = queue.next_charge().filter(|_| !needs_no_charge && chargers::has_charger(key, facts)) {
        return charge(key, Some(stop.charger), facts);
    }
    let Some(task) = next else { return Decision::Nothing };
    if !facts.may_start(agv, task) {
        let rivals = facts.tasks.rivals(task).len();
        let waits_only_for_rivals = rivals > 0 && facts.predecessors(task).count() == rivals;
        return if waits_only_for_rivals { Decision::WaitForRivals(task.claim()) } else { Decision::Nothing };
    }
    if !battery_lasts {
        return if chargers::has_charger(key, facts) {
            charge(key, None, facts)
        } else {
            Decision::StartNow(Start::Stranded)
        };
    }
    // A start that was planned after a charging stop says nothing once that stop is skipped.
    let has_turn = facts.context.has_capacities() && queue.next_charge().is_none();
    leave_for(key, task, has_turn.then(|| queue.tasks[0].start), facts)
}

fn leave_for(agv: AgvKey, task: &OpenTask, planned_start: Option<Millis>, facts: Facts) -> Decision {
    let now = facts.context.now;
    let itinerary = facts.itinerary(&facts.fleet[agv].as_vehicle(facts.context), task);
    let departure = itinerary.start.max(planned_start.unwrap_or(now));
    if departure > now {
        return Decision::WaitUntil(departure);
    }
    if facts.context.has_capacities() {
        let forecast = facts.forecast();
        let room = forecast.reservations(Tolerance::OfStart, facts.context).zip(forecast.vehicle(agv));
        let departure = room.map_or(now, |(reservations, vehicle)| reservations.fit(&vehicle, itinerary).start);
        if departure > now {
            let departure = departure.max(now + LEAST_POSTPONEMENT);
            return planned_start.map_or(Decision::WaitUntil(departure), |_| Decision::NoRoomUntil(departure));
        }
    }
    Decision::StartNow(Start::Task(task.key()))
}

fn charge(agv: AgvKey, planned: Option<LocationId>, facts: Facts) -> Decision {
    match chargers::choose(agv, planned, facts).zip(facts.context.warehouse.battery) {
        Some((charger, battery)) => Decision::StartNow(Start::Charge { charger, to_level: battery.charge_to }),
        None => Decision::Nothing,
    }
}

/// Whether the AGV can do the task, drive on to a charger, and still have its reserve.
pub fn battery_lasts(agv: &AgvState, task: &OpenTask, pace: Pace, facts: Facts) -> bool {
    let warehouse = &facts.context.warehouse;
    let Some((battery, level)) = agv.battery(warehouse) else { return true };
    let Trip { loads_at: pickup, unloads_at: dropoff, .. } = task.trip;
    let vehicle = Vehicle { pace, ..agv.as_vehicle(facts.context) };
    // Like the learnt pace, congestion could make a task need more than a full battery.
    let congestion =
        if agv.is_charged(warehouse) { Congestion::default() } else { facts.places.congestion(pickup, dropoff) };
    let work = facts.context.itinerary(&vehicle, pickup, dropoff, None, congestion).finish() - vehicle.free_at;
    let to_charger = pace.of(facts.context.trip_to_charger(dropoff, agv.vehicle_type()));
    level - agv.charge_for_detour(facts.context) - battery.drain(work + to_charger) >= battery.reserve
}
