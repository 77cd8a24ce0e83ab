//! Notices an AGV that keeps reporting, but does not get on with its order or its charging.

use super::order::Order;
use crate::dispatch::Context;
use crate::model::{Millis, Point, Vehicle};
use crate::protocol::{Activity, AgvStatus, OrderKind};
use crate::site::Site;

/// What is left of an order may take this many times as long as foreseen.
const SLOWDOWN_ALLOWED: f64 = 2.0;
/// An AGV that has moved this many metres is slow, and not stuck.
const PROGRESS_METRES: f64 = 1.0;
/// Moving excuses a delay only up to the allowance and this many times `stall_timeout`, as the AGV may go in circles.
const TIMEOUTS_OF_WANDERING: f64 = 4.0;
const LEAST_RISE: f64 = 0.004;
/// A battery must rise within the time for this much charge. Many report whole percents, and the last ones are slow.
const SLOWEST_RISE: f64 = 0.03;

/// In the order in which an AGV goes through them. A report of an earlier one is no progress.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    ToPickup,
    Loading,
    ToDropoff,
    Unloading,
    Charging,
}

impl Phase {
    pub fn of(order: &Order, activity: Activity) -> Self {
        match (&order.kind, activity) {
            // Before the order is confirmed, it may still be on the charger that it is to leave.
            (OrderKind::Charge, Activity::Charging) if order.is_confirmed() => Self::Charging,
            (OrderKind::Charge | OrderKind::Park, _) | (_, Activity::ToDropoff) => Self::ToDropoff,
            (_, Activity::Loading) => Self::Loading,
            (_, Activity::Unloading) => Self::Unloading,
            _ => Self::ToPickup,
        }
    }

    /// The time for all the rest of the order, as an AGV need not report each phase.
    pub fn allowance(self, order: Option<&Order>, vehicle: &Vehicle, context: &Context) -> Millis {
        let warehouse = &context.warehouse;
        let to_rise = warehouse
            .battery
            .filter(|_| self == Self::Charging)
            .map_or(Millis::ZERO, |battery| battery.charge_time.scaled(SLOWEST_RISE));
        let Some(order) = order else { return to_rise };
        let (pickup, dropoff) = (&order.command.pickup, &order.command.dropoff);
        let site = context.site().of_type(vehicle.vehicle_type);
        let (to_pickup, carry) =
            (trip(context.site().name(vehicle.at), pickup, site), trip(pickup, dropoff, site.loaded()));
        let (driving, handling) = match self {
            _ if order.kind.task_id().is_none() => (to_pickup, Millis::ZERO),
            Self::ToPickup => (to_pickup + carry, warehouse.handling()),
            Self::Loading => (carry, warehouse.handling()),
            Self::ToDropoff => (carry, warehouse.unload_time),
            Self::Unloading | Self::Charging => (Millis::ZERO, warehouse.unload_time),
        };
        (vehicle.pace.of(driving) + handling).scaled(SLOWDOWN_ALLOWED) + to_rise
    }
}

/// The site may have changed under the order. A trip that it no longer has counts as its longest.
fn trip(from: &str, to: &str, site: &Site) -> Millis {
    let ends = site.locations.get(from).zip(site.locations.get(to));
    ends.map_or(Millis::NEVER, |(from, to)| site.time(from, to)).min(site.travel.longest())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stall {
    /// Its queue should go to others.
    Overdue,
    /// A person should look.
    Stuck,
}

/// Why an AGV cannot be expected to get on just now.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Excuse {
    /// For its window, its turn, or a way. It gets all its time anew afterwards.
    Waiting,
    /// It is flagged for something else, or waits for a device. That time does not count, so short interruptions hide no stall.
    Interrupted,
}

/// Watches one phase.
#[derive(Clone, Debug)]
pub struct Watchdog {
    pub phase: Phase,
    allowance: Millis,
    /// When the phase should have ended, if nothing had excused the AGV.
    first_due: Millis,
    due: Millis,
    reviewed_at: Millis,
    last_excuse: Option<Excuse>,
    /// Where it last came to, and when.
    moved: Option<(Point, Millis)>,
    has_driven: bool,
    /// The level that the battery must rise above.
    level_mark: Option<f64>,
    has_ever_risen: bool,
    pub stall: Option<Stall>,
}

impl Watchdog {
    pub fn new(phase: Phase, allowance: Millis, now: Millis) -> Self {
        Self {
            phase,
            allowance,
            first_due: now + allowance,
            due: now + allowance,
            reviewed_at: now,
            last_excuse: None,
            moved: None,
            has_driven: false,
            level_mark: None,
            has_ever_risen: false,
            stall: None,
        }
    }

    /// Whether its poses show that it has driven on since `time`.
    pub fn has_moved_since(&self, time: Millis) -> bool {
        self.has_driven && self.moved.is_some_and(|(_, moved_at)| moved_at >= time)
    }

    /// When it was first due, if it is past due now.
    pub fn past_due_since(&self, now: Millis) -> Option<Millis> {
        (now > self.due).then_some(self.first_due)
    }

    /// The order is being sent to `goal` instead.
    pub fn allow_for_change(&mut self, order: &Order, goal: &str, vehicle: &Vehicle, context: &Context) {
        let site = context.site().of_type(vehicle.vehicle_type).loaded();
        let detour = vehicle.pace.of(trip(&order.command.dropoff, goal, site)).scaled(SLOWDOWN_ALLOWED);
        self.allowance += detour;
        if self.stall != Some(Stall::Stuck) {
            self.due += detour;
        }
    }

    /// Judges the newest status.
    pub fn review(&mut self, status: &AgvStatus, order: Option<&Order>, excuse: Option<Excuse>, context: &Context) {
        let (now, config) = (context.now, &context.config);
        self.allow_for(excuse, now);
        let is_for_charging = order.is_none_or(|order| order.kind == OrderKind::Charge);
        if is_for_charging && status.battery.is_some_and(|level| self.has_risen_to(level)) {
            self.due = now + self.allowance;
        }
        if let Some(pose) = status.pose.filter(|_| self.phase != Phase::Charging) {
            self.has_driven |= self.moved.take_if(|(point, _)| point.distance(pose.point) >= PROGRESS_METRES).is_some();
            self.moved.get_or_insert((pose.point, now));
        }
        let wandering_ends = self.due + self.allowance + config.stall_timeout.scaled(TIMEOUTS_OF_WANDERING);
        let stalled_for = now - self.moved.map_or(self.due, |(_, moved_at)| moved_at.clamp(self.due, wandering_ends));
        self.stall = if stalled_for > config.stall_timeout {
            Some(Stall::Stuck)
        } else {
            (stalled_for > config.overdue_after() && self.phase != Phase::Charging).then_some(Stall::Overdue)
        };
    }

    /// An excuse counts for the time on both sides of the review that finds it. One that is stuck gets none.
    fn allow_for(&mut self, excuse: Option<Excuse>, now: Millis) {
        let elapsed = now - std::mem::replace(&mut self.reviewed_at, now);
        let last_excuse = std::mem::replace(&mut self.last_excuse, excuse);
        match excuse.or(last_excuse).filter(|_| self.stall != Some(Stall::Stuck)) {
            Some(Excuse::Waiting) => self.due = now + self.allowance,
            Some(Excuse::Interrupted) => self.due += elapsed,
            None => {}
        }
    }

    /// The level falls on the way to the charger. Once it has risen only a new high counts, so noise is no progress.
    fn has_risen_to(&mut self, level: f64) -> bool {
        let mark = self.level_mark.get_or_insert(level);
        let has_risen = level >= *mark + LEAST_RISE;
        let is_still_falling = !self.has_ever_risen && level < *mark;
        if has_risen || is_still_falling {
            *mark = level;
        }
        self.has_ever_risen |= has_risen;
        has_risen
    }

    pub fn shift_times(&mut self, step: Millis) {
        self.first_due += step;
        self.due += step;
        self.reviewed_at += step;
        self.moved = self.moved.map(|(point, at)| (point, at + step));
    }
}
