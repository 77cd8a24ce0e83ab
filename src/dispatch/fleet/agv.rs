//! All that the dispatcher knows of one AGV, and what follows from it.

use serde::{Deserialize, Serialize};

use super::doubts::{Circumstances, Doubt, Doubts};
use super::health::{Trouble, Unavailability};
use super::link::Link;
use super::order::{Change, Order};
use super::pace::PaceEstimate;
use super::watchdog::{Excuse, Phase, Stall, Watchdog};
use crate::dispatch::tasks::Trip;
use crate::dispatch::{Config, Context};
use crate::model::{Agv, AgvId, LocationId, Millis, Pace, Point, TaskId, Vehicle};
use crate::protocol::{Activity, AgvStatus, Load, OrderKind};
use crate::site::{Demand, Warehouse};

/// An AGV that keeps reporting, but has not confirmed a command after this many times `agv_timeout`,
/// probably does not receive its commands.
const TIMEOUTS_TO_CONFIRM: f64 = 6.0;
/// A battery that is this near to `charge_to` counts as charged.
const CHARGED_WITHIN: f64 = 0.005;

/// A pose is at a location within this many metres.
const AT_A_LOCATION: f64 = 2.0;

/// What is stored of an AGV. The state file holds this as JSON, so a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct AgvRecord {
    pub is_out_of_service: bool,
    /// An earlier scenario listed it, and the present one does not.
    pub has_left_scenario: bool,
    /// Only an AGV that echoes command ids can be sent `REDIRECT` and `ABORT`.
    pub echoes_commands: bool,
    pub order: Option<Order>,
    /// The last order that an operator has settled. It is kept in case the AGV turns out to go on with it.
    #[serde(rename = "taken_away")]
    pub withdrawn_order: Option<Order>,
    #[serde(flatten)]
    pub pace: PaceEstimate,
}

#[derive(Clone, Debug)]
pub struct AgvState {
    /// As the scenario describes it, except that `at` is where it last stood.
    pub(super) agv: Agv,
    pub(super) record: AgvRecord,
    pub(super) link: Link,
    pub(super) doubts: Doubts,
    /// `None` while it has nothing to get on with.
    pub(super) watchdog: Option<Watchdog>,
    /// The battery level at which it was found to need a charger, while there is none that it can use.
    pub(super) stranded_at_level: Option<f64>,
    /// The battery level at which it was sent to charge, until its next order.
    pub(super) level_before_charging: Option<f64>,
    /// The last charging or parking stop that a client has cancelled. It tells a repeat of that request.
    pub(super) cancelled_stop: Option<TaskId>,
    pub(super) is_in_scenario: bool,
    /// False for an AGV that has joined, until it names a known location.
    pub(super) has_location: bool,
    /// As of the last review.
    pub(super) unavailability: Option<Unavailability>,
    /// Since when its statuses have not matched its order, or have shown work although it has no order.
    pub(super) mismatch_since: Option<Millis>,
    /// How many orders in a row it has refused or failed, and until when it gets no work for that.
    pub(super) failures: u32,
    pub(super) backs_off_until: Millis,
    /// How many times in a row it has not parked when told to, and when it may be told again. It gets work meanwhile.
    pub(super) parking_failures: u32,
    pub(super) may_park_from: Millis,
    /// The driving time of its order at the site's speed. `None` if the order says nothing about its pace.
    pub(super) nominal_driving: Option<Millis>,
    /// Its last order was broken off, so it may stand anywhere, and its next trip says nothing about jams or its pace.
    pub(super) is_between_locations: bool,
    pub(super) repeat_command_at: Millis,
}

impl AgvState {
    pub(super) fn new(agv: Agv, is_in_scenario: bool, now: Millis) -> Self {
        Self {
            agv,
            record: AgvRecord::default(),
            link: Link::new(now),
            doubts: Doubts::default(),
            watchdog: None,
            stranded_at_level: None,
            level_before_charging: None,
            cancelled_stop: None,
            is_in_scenario,
            has_location: is_in_scenario,
            unavailability: Some(Unavailability::NotHeardYet),
            mismatch_since: None,
            failures: 0,
            backs_off_until: -Millis::NEVER,
            parking_failures: 0,
            may_park_from: -Millis::NEVER,
            nominal_driving: None,
            is_between_locations: false,
            repeat_command_at: -Millis::NEVER,
        }
    }

    pub fn id(&self) -> &AgvId {
        &self.agv.id
    }

    /// The location where it stands or last stood.
    pub fn at(&self) -> LocationId {
        self.agv.at
    }

    pub fn has_location(&self) -> bool {
        self.has_location
    }

    pub fn link(&self) -> &Link {
        &self.link
    }

    pub fn order(&self) -> Option<&Order> {
        self.record.order.as_ref()
    }

    /// The task that it has been told to carry.
    pub fn task_id(&self) -> Option<&TaskId> {
        self.order()?.task_id()
    }

    /// The name of the charging or parking stop that it has been sent to.
    pub fn stop_id(&self) -> Option<&TaskId> {
        self.order().filter(|order| order.kind.task_id().is_none()).map(|order| &order.command.task_id)
    }

    /// The change that a client has asked for, and the AGV has not agreed to yet.
    pub fn requested_change(&self) -> Option<&Change> {
        Some(&self.order()?.pending_change.as_ref()?.change).filter(|change| change.is_requested())
    }

    pub fn has_requested_change(&self) -> bool {
        self.requested_change().is_some()
    }

    pub fn is_out_of_service(&self) -> bool {
        self.record.is_out_of_service
    }

    pub fn unavailability(&self) -> Option<&Unavailability> {
        self.unavailability.as_ref()
    }

    /// Something in its last status that cannot be right.
    pub fn doubt(&self) -> Option<&Doubt> {
        self.doubts.all().next()
    }

    /// Takes the doubtful values out of a new status. Gives the new doubts that keep no work from it.
    pub(super) fn screen(&mut self, status: &mut AgvStatus, context: &Context) -> Vec<Doubt> {
        let site = context.site();
        let order = self.record.order.as_ref();
        let named = status.location.as_deref().and_then(|name| site.locations.get(name));
        let is_expected_at = |point: Point| {
            let ends = order.into_iter().flat_map(|order| [&order.command.pickup, &order.command.dropoff]);
            let locations = ends.filter_map(|name| site.locations.get(name)).chain(named);
            locations.filter_map(|at| site.point(at)).any(|place| place.distance(point) <= AT_A_LOCATION)
        };
        let reports_charging = [Some(status.activity), self.link.activity()].contains(&Some(Activity::Charging));
        let circumstances = Circumstances {
            may_be_charging: reports_charging || order.is_some_and(|order| order.kind == OrderKind::Charge),
            speed: site.speed / self.agv.pace.min(self.learnt_pace()).factor(),
            is_expected_at: &is_expected_at,
        };
        self.doubts.screen(status, &circumstances, context)
    }

    pub fn may_park_from(&self) -> Millis {
        self.may_park_from
    }

    pub fn is_available(&self) -> bool {
        self.unavailability.is_none()
    }

    pub fn can_do(&self, trip: &Trip, warehouse: &Warehouse) -> bool {
        trip.demand.as_ref().is_ok_and(|demand| self.can_meet(demand, warehouse))
    }

    pub fn can_meet(&self, demand: &Demand, warehouse: &Warehouse) -> bool {
        warehouse.can_do(&self.agv, demand)
    }

    pub fn configured_pace(&self) -> Pace {
        self.agv.pace
    }

    pub fn learnt_pace(&self) -> Pace {
        self.record.pace.pace(self.agv.pace)
    }

    /// `None` if it does not report its battery, or would have no charger to go to even with nothing closed.
    pub fn battery_level(&self, warehouse: &Warehouse) -> Option<f64> {
        self.link.status()?.battery.filter(|_| warehouse.open().can_charge_from(self.agv.at))
    }

    /// The AGV as the search would see it if it were free now, on the fleet's clock.
    pub fn as_vehicle(&self, context: &Context) -> Vehicle {
        Vehicle::new(self.at(), context.now, self.learnt_pace(), self.battery_level(&context.warehouse))
    }

    pub fn is_charged(&self, warehouse: &Warehouse) -> bool {
        let Some(battery) = warehouse.battery else { return false };
        self.battery_level(warehouse).is_some_and(|level| level >= battery.charge_to - CHARGED_WITHIN)
    }

    /// Whether it has got all that it will get from a charger: enough, or no more for long.
    pub fn is_done_charging(&self, warehouse: &Warehouse) -> bool {
        self.is_charged(warehouse) || self.has_stopped_charging()
    }

    pub fn has_stopped_charging(&self) -> bool {
        self.is_stuck() && self.watchdog.as_ref().is_some_and(|watchdog| watchdog.phase() == Phase::Charging)
    }

    /// By how much its battery has risen since it was sent to charge.
    pub fn charge_gained(&self, warehouse: &Warehouse) -> Option<f64> {
        Some(self.battery_level(warehouse)? - self.level_before_charging?)
    }

    /// Whether it has charged by its own choice for longer than any battery needs, so that nobody should wait for it.
    pub fn charges_without_end(&self, context: &Context) -> bool {
        let longest = context.warehouse.battery.map_or(Millis::ZERO, |battery| battery.charge_time)
            + context.config.stall_timeout;
        self.unavailability.is_some() && self.order().is_none() && context.now - self.link.activity_since() > longest
    }

    pub fn is_stuck(&self) -> bool {
        self.stall() == Some(Stall::Stuck)
    }

    fn stall(&self) -> Option<Stall> {
        self.watchdog.as_ref()?.stall()
    }

    /// When its present phase should have ended, if it is past due.
    pub fn past_due_since(&self, now: Millis) -> Option<Millis> {
        self.watchdog.as_ref()?.past_due_since(now)
    }

    pub fn stranded_at_level(&self) -> Option<f64> {
        self.stranded_at_level
    }

    pub fn echoes_commands(&self) -> bool {
        self.record.echoes_commands
    }

    /// Whether it would hear a `REDIRECT` or an `ABORT` now.
    pub fn takes_changes(&self, context: &Context) -> bool {
        self.record.echoes_commands && !self.link.is_silent(context)
    }

    /// The slower of its learnt and its configured pace, by which it errs on the safe side.
    pub fn safe_pace(&self) -> Pace {
        self.learnt_pace().max(self.configured_pace())
    }

    /// Judges its progress. `is_waiting` says that it has a good reason to stand.
    pub(super) fn watch(&mut self, is_waiting: bool, context: &Context) {
        let Some(status) = self.link.status() else { return };
        let order = self.record.order.as_ref();
        let is_filling = || self.battery_level(&context.warehouse).is_some() && !self.is_charged(&context.warehouse);
        let phase = match order {
            Some(order) => Phase::of(order, status.activity),
            None if status.activity == Activity::Charging && is_filling() => Phase::Charging,
            None => return self.watchdog = None,
        };
        if self.watchdog.as_ref().is_none_or(|watchdog| watchdog.phase() < phase) {
            let allowance = phase.allowance(order, self.at(), self.safe_pace(), context);
            self.watchdog = Some(Watchdog::new(phase, allowance, context.now));
        }
        let excuse = if is_waiting || order.is_some_and(|order| order.may_wait_for_window(context.now)) {
            Some(Excuse::Waiting)
        } else {
            self.evident_trouble(context).map(|_| Excuse::Interrupted)
        };
        self.watchdog.iter_mut().for_each(|watchdog| watchdog.review(status, order, excuse, context));
    }

    /// Whether it could leave this moment.
    pub fn is_free(&self, warehouse: &Warehouse) -> bool {
        let is_at_rest = match self.link.activity() {
            Some(Activity::Idle) => true,
            Some(Activity::Charging) => self.is_done_charging(warehouse),
            _ => false,
        };
        is_at_rest && self.order().is_none() && self.is_available() && self.mismatch_since.is_none()
    }

    /// The charger that it is on its way to, or is charging at.
    pub fn charger_in_use(&self, warehouse: &Warehouse) -> Option<LocationId> {
        let is_charging = self.link.activity() == Some(Activity::Charging);
        let Some(order) = self.order() else {
            return (is_charging && !self.is_done_charging(warehouse) && !self.is_out_of_service())
                .then_some(self.agv.at);
        };
        match order.kind {
            // The charger may have been renamed under it.
            OrderKind::Charge => {
                warehouse.site.locations.get(&order.command.dropoff).or(is_charging.then_some(self.agv.at))
            }
            OrderKind::Transport(_) | OrderKind::Park => None,
        }
    }

    /// Whether a copy of a command that it has not confirmed may still be on its way to it.
    pub fn may_yet_start(&self, context: &Context) -> bool {
        let is_unconfirmed = self.order().is_some_and(|order| !order.is_confirmed());
        is_unconfirmed && context.now < self.repeat_command_at + context.config.agv_timeout
    }

    fn confirmation_due(&self, context: &Context) -> Option<Millis> {
        let order = self.order().filter(|order| !order.is_confirmed())?;
        Some(order.command.start + context.config.agv_timeout.scaled(TIMEOUTS_TO_CONFIRM))
    }

    pub fn trouble(&self, context: &Context) -> Option<Trouble> {
        let stall = if self.has_stopped_charging() { Trouble::NotCharging } else { Trouble::Stuck };
        self.evident_trouble(context).or((self.is_stuck() && self.order().is_some()).then_some(stall))
    }

    /// The trouble that takes no watchdog to see.
    fn evident_trouble(&self, context: &Context) -> Option<Trouble> {
        if let Some(cause) = self.order().and_then(|order| order.state.cause_of_doubt()) {
            return Some(Trouble::OrderInDoubt(cause.into()));
        }
        if self.link.is_silent(context) {
            return Some(Trouble::Silent);
        }
        match self.link.activity() {
            Some(Activity::Paused) => Some(Trouble::Paused),
            Some(Activity::Error) => Some(Trouble::Error),
            Some(Activity::Unknown) => Some(Trouble::UnknownState),
            _ if self.confirmation_due(context).is_some_and(|due| context.now >= due) => Some(Trouble::Unconfirmed),
            _ => self.goes_by_old_clock(context).then_some(Trouble::OldClock),
        }
    }

    /// Whether it could not be told of a moved window, and may wait much too long for the old one.
    fn goes_by_old_clock(&self, context: &Context) -> bool {
        let Some((order, moved)) = self.order().and_then(|order| Some((order, order.moved_window?))) else {
            return false;
        };
        let has_refused = moved.has_been_tried && order.pending_change.is_none();
        let needless_wait = moved.old_earliest - order.command.earliest.unwrap_or(context.now).max(context.now);
        (has_refused || !self.record.echoes_commands) && needless_wait > context.config.overdue_after()
    }

    /// If several reasons hold, this gives the one that an operator should see first.
    pub(super) fn find_unavailability(&self, context: &Context) -> Option<Unavailability> {
        let has_long_mismatched =
            self.mismatch_since.is_some_and(|since| context.now - since > context.config.agv_timeout);
        let charges_unasked = self.link.activity() == Some(Activity::Charging) && self.order().is_none();
        if self.link.status().is_none() {
            Some(Unavailability::NotHeardYet)
        } else if let Some(trouble) = self.trouble(context) {
            Some(Unavailability::InTrouble(trouble))
        } else if let Some(order) = self.order().filter(|order| order.is_revoked) {
            let kind = if order.pending_change.is_some() {
                Unavailability::BeingStopped
            } else {
                Unavailability::CannotBeStopped
            };
            Some(kind(order.command.task_id.clone()))
        } else if self.is_out_of_service() {
            Some(Unavailability::OutOfService)
        } else if let Some(doubt) = self.doubts.all().find(|doubt| self.doubts.bars_work(doubt, context)) {
            Some(Unavailability::Doubtful(doubt.clone()))
        } else if self.order().is_none() && self.link.status().is_some_and(|status| status.load == Load::Shelf) {
            Some(Unavailability::CarriesShelf)
        } else if self.stall() == Some(Stall::Overdue) {
            Some(Unavailability::Overdue)
        } else if self.stranded_at_level.is_some() {
            Some(Unavailability::NoCharger)
        } else if !self.has_location {
            Some(Unavailability::NoLocation)
        } else if context.now < self.backs_off_until {
            Some(Unavailability::BackingOff)
        } else if has_long_mismatched {
            Some(Unavailability::BusyUnasked)
        } else if charges_unasked && self.battery_level(&context.warehouse).is_none() {
            Some(Unavailability::ChargingUnasked)
        } else {
            None
        }
    }

    /// Whether its statuses have mismatched for so long that they cannot all be old ones that came late.
    pub fn has_stopped_naming_its_order(&self, context: &Context) -> bool {
        let has_mismatched = |since| self.link.heard_at() - since > context.config.agv_timeout;
        self.order().is_some() && self.mismatch_since.is_some_and(has_mismatched)
    }

    /// Whether it seems to have left the floor: the scenario has dropped it, or does not list it and it has not been
    /// heard since the restart.
    pub fn seems_to_have_left(&self, context: &Context) -> bool {
        let is_expected = self.is_in_scenario || !self.record.has_left_scenario && self.link.status().is_some();
        !is_expected && self.link.is_silent(context)
    }

    /// Whether it is time to take it off the roster. One that has joined may just be away for a while.
    pub(super) fn has_departed(&self, context: &Context) -> bool {
        let Config { keep_finished, agv_timeout, .. } = context.config;
        let is_long_gone = context.now - self.link.heard_at() > keep_finished.max(agv_timeout);
        let is_forgotten = is_long_gone && !self.is_in_scenario && !self.is_out_of_service();
        self.order().is_none() && (is_forgotten || self.seems_to_have_left(context))
    }

    /// The next moment at which one of its timers runs out.
    pub(super) fn next_timeout(&self, context: &Context) -> Option<Millis> {
        let just_over_timeout = context.config.agv_timeout + Millis(1);
        let moments = [
            Some(self.link.heard_at() + just_over_timeout),
            Some(self.backs_off_until),
            Some(self.repeat_command_at),
            self.mismatch_since.map(|since| since + just_over_timeout),
            self.confirmation_due(context),
        ];
        moments.into_iter().flatten().filter(|&moment| moment > context.now).min()
    }
}
