//! Which chargers the plan may use, and which one an AGV is sent to. Nobody is sent to a charger on which another
//! AGV stands, while a second one is free.

use super::queues::Queues;
use crate::dispatch::Facts;
use crate::dispatch::fleet::AgvKey;
use crate::dispatch::places::Forecast;
use crate::model::{Charger, LocationId, Millis};

/// If the AGV that holds a charger is in trouble, the plan takes that charger to be busy for this long.
const UNFORESEEABLE: Millis = Millis::from_whole_seconds(3_600);

/// The chargers of a problem whose times count from now. One on which an AGV stands with no work to leave for is
/// left out if another can take its place, and so is one that is out of order.
pub fn for_problem(queues: &Queues, forecast: &Forecast, facts: Facts) -> Vec<Charger> {
    let Facts { context, places, .. } = facts;
    let (site, chargers) = (context.site(), &context.warehouse.chargers);
    let sound: Vec<LocationId> = chargers.iter().copied().filter(|&at| !is_out_of_order(at, facts)).collect();
    let can_stand_in = |other, at| site.for_each_type().all(|site| site.zones.can_stand_in(other, at));
    let is_replaced = |at: LocationId| is_out_of_order(at, facts) && sound.iter().any(|&other| can_stand_in(other, at));
    let is_free =
        |&charger: &LocationId| places.holder(charger).is_none() && places.standing_at(charger).next().is_none();
    let free: Vec<LocationId> = sound.iter().copied().filter(is_free).collect();
    let charger = |&at: &LocationId| {
        let free_at = if let Some(holder) = places.holder(at) {
            forecast.free_at(holder).filter(|_| !is_held_in_trouble(at, facts)).unwrap_or(context.now + UNFORESEEABLE)
        } else if is_blocked(at, None, facts) {
            context.now + UNFORESEEABLE
        } else if free.iter().any(|&other| can_stand_in(other, at)) {
            let departures = places.standing_at(at).map(|agv| departure(agv, queues, facts));
            departures.fold(context.now, Millis::max)
        } else {
            context.now
        };
        (free_at < Millis::NEVER).then_some(Charger { at, free_at: free_at - context.now })
    };
    chargers.iter().filter(|&&at| !is_replaced(at)).filter_map(charger).collect()
}

fn is_out_of_order(charger: LocationId, facts: Facts) -> bool {
    facts.places.closures.at(charger).is_some() || facts.places.charger_faults.seems_dead(charger)
}

fn is_held_in_trouble(charger: LocationId, facts: Facts) -> bool {
    let holder = facts.places.holder(charger).map(|holder| &facts.fleet[holder]);
    holder.is_some_and(|holder| holder.is_in_trouble(facts.context) || holder.charges_without_end(facts.context))
}

/// Whether an AGV that cannot be sent away stands on the charger. That does not bar one which is there already.
fn is_blocked(charger: LocationId, asking: Option<AgvKey>, facts: Facts) -> bool {
    let is_own = asking.is_some_and(|agv| facts.places.stands_at(agv) == Some(charger));
    !is_own && facts.places.standing_at(charger).any(|agv| facts.fleet[agv].cannot_make_room(facts.context))
}

/// False if every AGV surely has a charger, which saves asking for each.
pub fn is_any_amiss(facts: Facts) -> bool {
    let is_amiss = |&charger: &LocationId| {
        is_out_of_order(charger, facts) || is_held_in_trouble(charger, facts) || is_blocked(charger, None, facts)
    };
    let warehouse = &facts.context.warehouse;
    warehouse.closed.is_some() || !facts.places.charger_faults.is_empty() || warehouse.chargers.iter().any(is_amiss)
}

/// Whether the AGV has a charger that is free, or will be.
pub fn has_charger(agv: AgvKey, facts: Facts) -> bool {
    within_reach(agv, facts).into_iter().any(|charger| !is_held_in_trouble(charger, facts))
}

/// The working chargers that the AGV reaches with its reserve. The nearest may use the reserve up.
fn within_reach(key: AgvKey, facts: Facts) -> Vec<LocationId> {
    let Facts { context, places, .. } = facts;
    let (warehouse, agv) = (&context.warehouse, &facts.fleet[key]);
    let site = agv.site(context);
    let Some((battery, level)) = agv.battery(warehouse) else { return Vec::new() };
    let faults = &places.charger_faults;
    let mut chargers = warehouse.chargers.clone();
    chargers
        .retain(|&at| site.zones.is_stopping_place(at, site.zones.served_from(agv.at())) && !faults.rules_out(at, key));
    chargers.retain(|&at| places.closures.at(at).is_none() && !is_blocked(at, Some(key), facts));
    if chargers.iter().any(|&at| !faults.seems_dead(at)) {
        chargers.retain(|&at| !faults.seems_dead(at));
    }
    let trip = |charger| site.time(agv.at(), charger);
    let shortest = chargers.iter().map(|&charger| trip(charger)).min();
    chargers.retain(|&charger| {
        let left = level - battery.drain(agv.learnt_pace().of(trip(charger)));
        let is_last_resort = Some(trip(charger)) == shortest && left > 0.0;
        left >= battery.reserve
            || is_last_resort
            || trip(charger) == context.trip_to_charger(agv.at(), agv.vehicle_type())
    });
    chargers
}

/// Until when an AGV that stands on a charger keeps others away. One that wants to charge must not keep itself away.
fn departure(agv: AgvKey, queues: &Queues, facts: Facts) -> Millis {
    let queue = queues.of(agv);
    if facts.fleet[agv].order().is_some() {
        queue.free_at.filter(|_| facts.places.handles_at(agv).is_some()).unwrap_or(facts.context.now)
    } else if queue.next_charge().is_some() {
        facts.context.now
    } else {
        queue.tasks.front().map_or(Millis::NEVER, |queued| queued.start)
    }
}

/// The charger that the AGV should leave for now, given the one in its plan. `None` if it has to wait for one.
pub fn choose(key: AgvKey, planned: Option<LocationId>, facts: Facts) -> Option<LocationId> {
    let Facts { context, places, .. } = facts;
    let trip = |charger| facts.fleet[key].site(context).time(facts.fleet[key].at(), charger);
    let within_reach = within_reach(key, facts);
    let has_failed = |charger| places.charger_faults.has_failed(charger, key);
    let is_unheld = |&charger: &LocationId| places.holder(charger).is_none();
    let is_stood_on = |charger| places.standing_at(charger).any(|other| other != key);
    let planned = planned.filter(|&planned| within_reach.contains(&planned) && !is_held_in_trouble(planned, facts));
    let own = places.stands_at(key);
    let unheld = within_reach.iter().copied().filter(is_unheld);
    let best =
        unheld.min_by_key(|&at| (has_failed(at), is_stood_on(at), Some(at) != own, Some(at) != planned, trip(at)))?;
    // The plan may rather have it wait for a charger that is in use, than drive to one that is far off.
    let waits_for_planned = planned.is_some_and(|planned| !is_unheld(&planned)) && Some(best) != own;
    (!waits_for_planned).then_some(best)
}
