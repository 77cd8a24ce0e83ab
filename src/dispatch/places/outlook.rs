//! Foresees where an AGV will stand, and when, until its present work is done.

use crate::dispatch::Context;
use crate::dispatch::fleet::{AgvState, Order};
use crate::model::{Congestion, Dwell, LocationId, Millis, Vehicle};
use crate::protocol::{Activity, OrderKind};

/// An AGV that is overdue by no more than this is expected at any moment.
const BRIEFLY_OVERDUE: Millis = Millis::from_whole_seconds(20);

/// All times are on the fleet's clock.
#[derive(Clone, Copy, Debug)]
pub struct Outlook {
    /// The AGV as the search should see it.
    pub vehicle: Vehicle,
    /// The dwell at the pickup, unless that is over.
    pub loading: Option<Dwell>,
    pub unloading: Option<Dwell>,
    /// Whether the first of those dwells has begun.
    pub has_arrived: bool,
}

impl Outlook {
    /// By the AGV's last status. `None` if it has not reported, or the site has no way for its order. `waits` are those
    /// for lifts, on its empty trip and its loaded one.
    pub(super) fn foresee(
        agv: &AgvState,
        congestion: impl Fn(LocationId, LocationId) -> Congestion,
        waits: [Millis; 2],
        context: &Context,
    ) -> Option<Self> {
        let is_charging = agv.link.activity()? == Activity::Charging;
        let as_it_is = agv.as_vehicle(context);
        let Some(order) = agv.order() else {
            let is_done = !is_charging || agv.is_done_charging(&context.warehouse);
            let vehicle = if is_done { as_it_is } else { after_charging(agv, agv.at(), context.now, context) };
            return Some(Self::without_dwells(vehicle));
        };
        let site = agv.site(context);
        let goal = site.locations.get(&order.last_command().dropoff)?;
        let has_shelf = order.was_loaded() && order.kind.task_id().is_some();
        // If the pickup is gone from the site, the AGV with its shelf is expected at any moment.
        let pickup = site.locations.get(&order.command.pickup).or(has_shelf.then_some(goal))?;
        let reaches_pickup = has_shelf || site.travel.reaches(agv.at(), pickup);
        if !(reaches_pickup && site.loaded().travel.reaches(pickup, goal)) {
            return None;
        }
        let arrival = order.command.start + as_it_is.pace.of(site.time(agv.at(), goal)) + waits[0];
        match order.kind {
            OrderKind::Transport(_) => {
                let Congestion { to_pickup, to_dropoff } = congestion(pickup, goal);
                let lost = Congestion { to_pickup: to_pickup + waits[0], to_dropoff: to_dropoff + waits[1] };
                Self::of_transport(agv, order, [pickup, goal], lost, context)
            }
            OrderKind::Park => {
                let free_at = expected_at(arrival, -Millis::NEVER, context);
                let level = level_at(free_at, &as_it_is, context);
                Some(Self::without_dwells(Vehicle { at: goal, free_at, level, ..as_it_is }))
            }
            OrderKind::Charge => {
                let charging_from = if is_charging { context.now } else { arrival.max(context.now) };
                let charged = after_charging(agv, goal, charging_from, context);
                let leaves_at = agv.leaves_charger_at().map(|time| time.max(context.now));
                let Some(free_at) = leaves_at.filter(|&time| time < charged.free_at) else {
                    return Some(Self::without_dwells(charged));
                };
                let gain = (free_at - context.now).seconds() / context.warehouse.battery?.charge_time.seconds();
                let level = as_it_is.level.map(|level| level + gain);
                Some(Self::without_dwells(Vehicle { free_at, level, ..charged }))
            }
        }
    }

    fn without_dwells(vehicle: Vehicle) -> Self {
        Self { vehicle, loading: None, unloading: None, has_arrived: false }
    }

    /// The order's itinerary, moved on to where the statuses show the AGV to be.
    fn of_transport(
        agv: &AgvState,
        order: &Order,
        [pickup, dropoff]: [LocationId; 2],
        congestion: Congestion,
        context: &Context,
    ) -> Option<Self> {
        let as_it_is = agv.as_vehicle(context);
        let at_start = Vehicle { free_at: order.command.start, ..as_it_is };
        let planned = context.itinerary(&at_start, pickup, dropoff, None, congestion);
        let activity = agv.link.activity()?;
        let since = agv.link.activity_since;
        let (began, ends) = match activity {
            Activity::Loading => (planned.loading.from, planned.loading.until),
            Activity::ToDropoff => (planned.loading.until, planned.unloading.from),
            Activity::Unloading => (planned.unloading.from, planned.unloading.until),
            _ => (since, planned.loading.from),
        };
        let earliest = order.last_command().earliest.unwrap_or(-Millis::NEVER);
        let waits_until = if activity == Activity::Unloading { earliest } else { -Millis::NEVER };
        let moved = planned.delayed(expected_at(since + (ends - began), waits_until, context) - ends);

        let (mut loading, mut unloading) = (Some(moved.loading), moved.unloading);
        match activity {
            Activity::Loading => loading = Some(Dwell { from: since, ..moved.loading }),
            Activity::ToDropoff => loading = None,
            Activity::Unloading => (loading, unloading.from) = (None, since),
            _ => {}
        }
        unloading.until = unloading.until.max(earliest);
        let level = level_at(moved.finish(), &as_it_is, context);
        Some(Self {
            vehicle: Vehicle { at: dropoff, free_at: unloading.until, level, ..as_it_is },
            loading,
            unloading: Some(unloading),
            has_arrived: matches!(activity, Activity::Loading | Activity::Unloading),
        })
    }

    /// The AGV gets to its dropoff later. That may only shorten its wait for the window.
    pub(super) fn delay_unloading(&mut self, delay: Millis, unload_time: Millis) {
        if let Some(dwell) = &mut self.unloading {
            dwell.from += delay;
            dwell.until = dwell.until.max(dwell.from + unload_time);
            self.vehicle.free_at = dwell.until;
        }
    }
}

/// When an activity will end that should end at `due`, and may rightly go on until `waits_until`.
///
/// One that is overdue is expected to end now. Where AGVs take turns, the others would then wait for ever for an
/// AGV that is stuck. So there, the longer it is overdue, the longer it is expected to take yet.
fn expected_at(due: Millis, waits_until: Millis, context: &Context) -> Millis {
    let long_overdue = context.now - due.max(waits_until) - BRIEFLY_OVERDUE;
    let still_to_go = if context.has_capacities() { long_overdue.max(Millis::ZERO) } else { Millis::ZERO };
    due.max(context.now + still_to_go)
}

/// The battery's level if the AGV works from now until `moment`.
fn level_at(moment: Millis, vehicle: &Vehicle, context: &Context) -> Option<f64> {
    Some(vehicle.level? - context.warehouse.battery?.drain(moment - context.now))
}

fn after_charging(agv: &AgvState, charger: LocationId, arrival: Millis, context: &Context) -> Vehicle {
    let vehicle = agv.as_vehicle(context);
    let Some((battery, level)) = agv.battery(&context.warehouse) else { return Vehicle { at: charger, ..vehicle } };
    let level_on_arrival = level - battery.drain(arrival - context.now);
    let to_go = battery.time_to_charge(level_on_arrival) - agv.link.unreported_charging(context.now, &battery);
    let free_at = arrival + to_go.max(Millis::ZERO);
    Vehicle { at: charger, free_at, level: Some(level.max(battery.charge_to)), ..vehicle }
}
