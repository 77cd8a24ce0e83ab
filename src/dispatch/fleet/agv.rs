//! All that the dispatcher knows of one AGV. `judgement.rs` works out from that whether it can be relied on.

use serde::{Deserialize, Serialize};

use super::backoff::Backoff;
use super::health::Unavailability;
use super::link::{Boots, StatusLink};
use super::order::{Change, Order};
use super::pace::PaceEstimate;
use super::plausibility::{Implausibility, PlausibilityCheck};
use super::twins::Twins;
use super::watchdog::{Phase, Stall, Watchdog};
use crate::dispatch::tasks::{TaskVersion, Trip};
use crate::dispatch::{Context, WaitReason};
use crate::model::{
    Agv, AgvId, Battery, LocationId, Millis, Pace, Position, RequestId, ShelfId, TaskId, Vehicle, VehicleType,
};
use crate::protocol::{Activity, Load, OrderKind};
use crate::site::{Demand, Site, Warehouse};

/// A battery that is this near to `charge_to` counts as charged.
const CHARGED_WITHIN: f64 = 0.005;

/// What is stored of an AGV. The state file holds this as JSON, so a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct AgvRecord {
    pub is_out_of_service: bool,
    /// An earlier scenario listed it, and the present one does not.
    pub has_left_scenario: bool,
    /// Only an AGV that echoes command ids can be sent `REDIRECT` and `ABORT`.
    pub echoes_commands: bool,
    /// Only such an AGV can be sent to a station with a handshake.
    pub can_wait: bool,
    /// A listed AGV has at some time shown where it is, by a name of the site or by its pose.
    pub was_located: bool,
    /// The location that it took up when it fell silent. A restarted node could not learn that from its statuses.
    pub silent_at: Option<String>,
    pub boots: Boots,
    pub order: Option<Order>,
    /// The last order that an operator has settled. It is kept in case the AGV turns out to go on with it.
    #[serde(rename = "taken_away")]
    pub withdrawn_order: Option<Order>,
    /// It has set these down elsewhere than an operator had said, who has not looked again yet.
    pub disputed_shelves: Vec<ShelfId>,
    #[serde(flatten)]
    pub pace: PaceEstimate,
}

/// When its charging stop is to end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ChargingEnd {
    WhenCharged,
    /// A task needs the AGV then.
    At(Millis),
    /// It has been sent an `ABORT` for that, and gets no second one.
    Asked,
    /// Its last order was a stop that ended early. A stop right after that runs to its end, or it might never charge.
    Fixed,
}

/// Others get to read it, and only `Fleet` changes it.
#[derive(Clone, Debug)]
pub struct AgvState {
    /// As the scenario describes it, except that `at` is where it last stood.
    pub(super) agv: Agv,
    pub(super) record: AgvRecord,
    pub link: StatusLink,
    pub(super) plausibility: PlausibilityCheck,
    pub(super) twins: Twins,
    /// `None` while it has nothing to get on with.
    pub(super) watchdog: Option<Watchdog>,
    /// Why it has to stand, as of the last review.
    pub(super) wait: Option<WaitReason>,
    /// The battery level at which it was found to need a charger, while there is none that it can use.
    pub stranded_at_level: Option<f64>,
    /// The battery level at which it was sent to charge, until its next order.
    pub(super) level_before_charging: Option<f64>,
    pub(super) charging_end: ChargingEnd,
    /// The last charging or parking stop that a client has cancelled. It tells a repeat of that request.
    pub(super) cancelled_stop: Option<TaskId>,
    pub(super) is_in_scenario: bool,
    /// False for an AGV that has joined, until it names a known location.
    pub has_location: bool,
    /// As of the last review.
    pub unavailability: Option<Unavailability>,
    /// Since when its statuses have not matched its order, or have shown work although it has no order.
    pub(super) mismatch_since: Option<Millis>,
    pub(super) backoff: Backoff,
    pub parking_backoff: Backoff,
    /// The driving time of its order at the site's speed. `None` if the order says nothing about its pace.
    pub(super) nominal_driving: Option<Millis>,
    /// Its last order was broken off, so it may stand anywhere, and nothing is learnt from its next trip.
    pub(super) is_between_locations: bool,
    pub(super) repeat_command_at: Millis,
}

impl AgvState {
    pub(super) fn new(agv: Agv, is_in_scenario: bool, now: Millis) -> Self {
        Self {
            agv,
            record: AgvRecord::default(),
            link: StatusLink::new(now),
            plausibility: PlausibilityCheck::default(),
            twins: Twins::default(),
            watchdog: None,
            wait: None,
            stranded_at_level: None,
            level_before_charging: None,
            charging_end: ChargingEnd::WhenCharged,
            cancelled_stop: None,
            is_in_scenario,
            has_location: is_in_scenario,
            unavailability: Some(Unavailability::NotHeardYet),
            mismatch_since: None,
            backoff: Backoff::FROM_WORK,
            parking_backoff: Backoff::FROM_PARKING,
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

    /// The level that it names, or else that of its location.
    pub fn level(&self, site: &Site) -> u32 {
        let named = self.link.status().and_then(|status| site.level_named(status.level.as_ref()?));
        named.unwrap_or_else(|| site.level(self.at()))
    }

    /// `None` if it reports no pose that can be believed.
    pub fn position(&self, site: &Site) -> Option<Position> {
        Some(Position { point: self.link.status()?.pose?.point, level: self.level(site) })
    }

    /// By its pose, or else where it last stood.
    pub fn nearest_location(&self, site: &Site) -> LocationId {
        self.position(site).and_then(|at| site.nearest_on(at.point, Some(at.level))).unwrap_or(self.at())
    }

    pub fn has_shelf(&self) -> bool {
        let is_past_loading = matches!(self.link.activity(), Some(Activity::ToDropoff | Activity::Unloading));
        self.link.status().is_some_and(|status| status.load == Load::Shelf)
            || is_past_loading && self.task_id().is_some()
    }

    pub fn wait(&self) -> Option<&WaitReason> {
        self.wait.as_ref()
    }

    pub fn can_wait(&self) -> bool {
        self.record.can_wait
    }

    /// The location that it took up when it fell silent, while it is.
    pub fn silent_at(&self, site: &Site) -> Option<LocationId> {
        site.locations.get(self.record.silent_at.as_ref()?)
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

    /// Whether an update is just the pending one again. The same relative window means a later time in a new request.
    pub fn has_pending_update(&self, version: &TaskVersion, request_id: Option<&RequestId>) -> bool {
        let Some(pending) = self.order().and_then(|order| order.pending_change.as_ref()) else { return false };
        let is_same_request = request_id.is_none() || request_id == pending.request_id.as_ref();
        matches!(&pending.change, Change::Update(update) if update.repeats(version))
            && (is_same_request || !version.has_relative_window())
    }

    pub fn has_requested_change(&self) -> bool {
        self.requested_change().is_some()
    }

    pub fn is_out_of_service(&self) -> bool {
        self.record.is_out_of_service
    }

    /// Something in its last status that cannot be right.
    pub fn doubt(&self) -> Option<&Implausibility> {
        self.plausibility.all().next()
    }

    /// Until then, a second robot with its id might obey its command too.
    pub fn may_start_from(&self, context: &Context) -> Millis {
        self.twins.ruled_out_at(context)
    }

    pub fn is_available(&self) -> bool {
        self.unavailability.is_none()
    }

    pub fn can_do(&self, trip: &Trip, warehouse: &Warehouse) -> bool {
        trip.demand.as_ref().is_ok_and(|demand| self.can_meet(demand, warehouse))
    }

    pub fn can_meet(&self, demand: &Demand, warehouse: &Warehouse) -> bool {
        (self.can_wait() || !demand.has_handshake()) && self.could_meet_if_it_waited(demand, warehouse)
    }

    pub fn could_meet_if_it_waited(&self, demand: &Demand, warehouse: &Warehouse) -> bool {
        warehouse.can_do(&self.agv, demand)
    }

    pub fn vehicle_type(&self) -> VehicleType {
        self.agv.vehicle_type
    }

    /// The site as this AGV may drive it.
    pub fn site<'a>(&self, context: &'a Context) -> &'a Site {
        context.site().of_type(self.agv.vehicle_type)
    }

    pub fn configured_pace(&self) -> Pace {
        self.agv.pace
    }

    pub fn learnt_pace(&self) -> Pace {
        self.record.pace.pace(self.agv.pace)
    }

    /// `None` if it does not report its battery, or would have no charger to go to even with nothing closed.
    pub fn battery_level(&self, warehouse: &Warehouse) -> Option<f64> {
        self.link.status()?.battery.filter(|_| warehouse.open().can_charge_from(self.agv.at, self.agv.vehicle_type))
    }

    /// The scenario's battery with its level, if the plan looks after that.
    pub fn battery(&self, warehouse: &Warehouse) -> Option<(Battery, f64)> {
        warehouse.battery.zip(self.battery_level(warehouse))
    }

    /// The AGV as the search would see it if it were free now, on the fleet's clock.
    pub fn as_vehicle(&self, context: &Context) -> Vehicle {
        let untyped = Vehicle::new(self.at(), context.now, self.learnt_pace(), self.battery_level(&context.warehouse));
        Vehicle { vehicle_type: self.agv.vehicle_type, ..untyped }
    }

    pub(super) fn at_safe_pace(&self, context: &Context) -> Vehicle {
        Vehicle { pace: self.safe_pace(), ..self.as_vehicle(context) }
    }

    /// The charge that it keeps beyond its reserve. Where AGVs take up room, one that finds its goal taken may be sent
    /// round the block, which no plan foresees.
    pub fn charge_for_detour(&self, context: &Context) -> f64 {
        let is_in_traffic = context.has_capacities() && self.link.status().is_some_and(|status| status.pose.is_some());
        let battery = context.warehouse.battery.filter(|_| is_in_traffic && !self.is_charged(&context.warehouse));
        battery.map_or(0.0, |battery| battery.drain(self.safe_pace().of(self.site(context).travel.longest())))
    }

    pub fn is_charged(&self, warehouse: &Warehouse) -> bool {
        self.battery(warehouse).is_some_and(|(battery, level)| level >= battery.charge_to - CHARGED_WITHIN)
    }

    /// Whether it has got all that it will get from a charger: enough, or no more for long.
    pub fn is_done_charging(&self, warehouse: &Warehouse) -> bool {
        self.is_charged(warehouse) || self.has_stopped_charging()
    }

    pub fn has_stopped_charging(&self) -> bool {
        self.is_stuck() && self.watchdog.as_ref().is_some_and(|watchdog| watchdog.phase == Phase::Charging)
    }

    /// Whether it charges as it was told to, and can be told to stop.
    pub fn may_leave_charger(&self) -> bool {
        let is_undisturbed =
            |order: &Order| order.kind == OrderKind::Charge && order.is_confirmed() && order.pending_change.is_none();
        let is_charging = self.link.is_charging() && self.order().is_some_and(is_undisturbed);
        let may_change = matches!(self.charging_end, ChargingEnd::WhenCharged | ChargingEnd::At(_));
        is_charging && self.record.echoes_commands && may_change
    }

    /// When it will stop charging, if that is before it is charged. A time in the past means now.
    pub fn leaves_charger_at(&self) -> Option<Millis> {
        match self.charging_end {
            ChargingEnd::WhenCharged | ChargingEnd::Fixed => None,
            ChargingEnd::At(time) => Some(time),
            ChargingEnd::Asked => self.order()?.pending_change.as_ref().map(|_| -Millis::NEVER),
        }
    }

    /// By how much its battery has risen since it was sent to charge.
    pub fn charge_gained(&self, warehouse: &Warehouse) -> Option<f64> {
        Some(self.battery_level(warehouse)? - self.level_before_charging?)
    }

    /// Whether it has charged by its own choice for longer than any battery needs, so that nobody should wait for it.
    pub fn charges_without_end(&self, context: &Context) -> bool {
        let longest = context.warehouse.battery.map_or(Millis::ZERO, |battery| battery.charge_time)
            + context.config.stall_timeout;
        self.unavailability.is_some() && self.order().is_none() && context.now - self.link.activity_since > longest
    }

    pub fn is_stuck(&self) -> bool {
        self.watchdog.as_ref().is_some_and(|watchdog| watchdog.stall == Some(Stall::Stuck))
    }

    /// When its present phase should have ended, if it is past due.
    pub fn past_due_since(&self, now: Millis) -> Option<Millis> {
        self.watchdog.as_ref()?.past_due_since(now)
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

    /// Whether it could leave this moment.
    pub fn is_free(&self, warehouse: &Warehouse) -> bool {
        let is_at_rest = match self.link.activity() {
            Some(Activity::Idle) => true,
            Some(Activity::Charging) => self.is_done_charging(warehouse),
            _ => false,
        };
        is_at_rest && self.order().is_none() && self.is_available() && self.mismatch_since.is_none()
    }
}
