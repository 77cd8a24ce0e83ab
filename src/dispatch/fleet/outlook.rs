//! Foresees where an AGV will be, and when, once its present work is done.

use super::agv::AgvState;
use super::order::Order;
use crate::dispatch::Context;
use crate::model::{LocationId, Millis, Vehicle};
use crate::protocol::{Activity, OrderKind};

/// The AGV as the search should see it, with `free_at` on the fleet's clock.
/// `None` if that cannot be foreseen, because the AGV is in trouble or has not reported.
pub fn outlook(agv: &AgvState, context: &Context) -> Option<Vehicle> {
    let activity = agv.link().activity().filter(|_| agv.trouble(context).is_none())?;
    let as_it_is = Vehicle::new(agv.at(), context.now, agv.learnt_pace(), agv.battery_level(&context.warehouse));
    let Some(order) = agv.order() else {
        let is_charging = activity == Activity::Charging;
        return Some(if is_charging { after_charging(as_it_is, agv.at(), context.now, context) } else { as_it_is });
    };
    let site = context.site();
    let pickup = site.locations.get(&order.command.pickup)?;
    let at_pickup = (order.command.start + as_it_is.pace.of(site.time(agv.at(), pickup))).max(context.now);
    match order.kind {
        OrderKind::Transport(_) => after_transport(as_it_is, agv, order, pickup, at_pickup, context),
        OrderKind::Charge => {
            let charging_from = if activity == Activity::Charging { context.now } else { at_pickup };
            Some(after_charging(as_it_is, site.locations.get(&order.command.dropoff)?, charging_from, context))
        }
    }
}

fn after_charging(vehicle: Vehicle, charger: LocationId, arrival: Millis, context: &Context) -> Vehicle {
    let (Some(battery), Some(level)) = (context.warehouse.battery, vehicle.level) else {
        return Vehicle { at: charger, ..vehicle };
    };
    let level_on_arrival = level - battery.drain(arrival - context.now);
    let free_at = arrival + battery.time_to_charge(level_on_arrival);
    Vehicle { at: charger, free_at, level: Some(level.max(battery.charge_to)), ..vehicle }
}

fn after_transport(
    vehicle: Vehicle,
    agv: &AgvState,
    order: &Order,
    pickup: LocationId,
    at_pickup: Millis,
    context: &Context,
) -> Option<Vehicle> {
    let Context { warehouse, now, .. } = context;
    // An AGV seldom refuses a change, so the plan already counts on it.
    let command = order.change_command().unwrap_or(&order.command);
    let dropoff = warehouse.site.locations.get(&command.dropoff)?;
    let loaded_trip = vehicle.pace.of(warehouse.site.time(pickup, dropoff));
    // An activity that has already taken longer than it should is expected to end now.
    let end_of_activity = |duration| (agv.link().activity_since() + duration).max(*now);
    let done_at = match agv.link().activity()? {
        Activity::Loading => end_of_activity(warehouse.load_time) + loaded_trip + warehouse.unload_time,
        Activity::ToDropoff => end_of_activity(loaded_trip) + warehouse.unload_time,
        Activity::Unloading => end_of_activity(warehouse.unload_time),
        _ => at_pickup + loaded_trip + warehouse.handling(),
    };
    let level = vehicle.level.zip(warehouse.battery).map(|(level, battery)| level - battery.drain(done_at - *now));
    Some(Vehicle { at: dropoff, free_at: done_at.max(command.earliest.unwrap_or(*now)), level, ..vehicle })
}
