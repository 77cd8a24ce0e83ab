//! Whether an AGV can be relied on: its statuses, its progress, its troubles, and whether it has left.

use super::agv::AgvState;
use super::health::{Trouble, Unavailability};
use super::order::Order;
use super::plausibility::{Circumstances, Implausibility, POSE_ERROR};
use super::watchdog::{Excuse, Phase, Stall, Watchdog};
use crate::dispatch::{Config, Context};
use crate::model::{Millis, Point};
use crate::protocol::{Activity, AgvStatus, Load, OrderKind};

/// An AGV that keeps reporting, but has not confirmed a command after this many times `agv_timeout`,
/// probably does not receive its commands.
const TIMEOUTS_TO_CONFIRM: f64 = 6.0;
/// An AGV that has not got on for this long stands.
const STANDS_AFTER: Millis = Millis::from_whole_seconds(3);

impl AgvState {
    /// Takes the doubtful values out of a new status. Gives the new doubts that keep no work from it.
    pub(super) fn screen(&mut self, status: &mut AgvStatus, context: &Context) -> Vec<Implausibility> {
        let site = context.site();
        let order = self.record.order.as_ref();
        let named = status.location.as_deref().and_then(|name| site.locations.get(name));
        let is_expected_at = |point: Point, level: Option<u32>| {
            let ends = order.into_iter().flat_map(|order| [&order.command.pickup, &order.command.dropoff]);
            let locations = ends.filter_map(|name| site.locations.get(name)).chain(named);
            let on_level = locations.filter(|&at| level.is_none_or(|level| level == site.level(at)));
            on_level.filter_map(|at| site.point(at)).any(|place| place.distance(point) <= POSE_ERROR)
        };
        let reports_charging = [Some(status.activity), self.link.activity()].contains(&Some(Activity::Charging));
        let circumstances = Circumstances {
            may_be_charging: reports_charging || order.is_some_and(|order| order.kind == OrderKind::Charge),
            speed: site.speed / self.agv.pace.min(self.learnt_pace()).factor(),
            is_expected_at: &is_expected_at,
        };
        self.plausibility.screen(status, &circumstances, context)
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
        if self.watchdog.as_ref().is_none_or(|watchdog| watchdog.phase < phase) {
            let allowance = phase.allowance(order, &self.at_safe_pace(context), context);
            self.watchdog = Some(Watchdog::new(phase, allowance, context.now));
        }
        let excuse = if is_waiting || order.is_some_and(|order| order.may_wait_for_window(context.now)) {
            Some(Excuse::Waiting)
        } else {
            (self.wait.is_some() || self.evident_trouble(context).is_some()).then_some(Excuse::Interrupted)
        };
        self.watchdog.iter_mut().for_each(|watchdog| watchdog.review(status, order, excuse, context));
    }

    /// Whether it is seen to drive, or has reached its dropoff. Then no closure is in its way just now.
    pub fn is_getting_through(&self, context: &Context) -> bool {
        let lately = context.now - context.config.agv_timeout;
        self.watchdog.as_ref().is_some_and(|dog| dog.phase == Phase::Unloading || dog.has_moved_since(lately))
    }

    /// Whether it should be driving to load or unload, or to a stop, and no pose shows that it does.
    pub fn is_standing(&self, now: Millis) -> bool {
        let should_drive = matches!(self.link.activity(), Some(Activity::ToPickup | Activity::ToDropoff));
        let has_moved = self.watchdog.as_ref().is_some_and(|watchdog| watchdog.has_moved_since(now - STANDS_AFTER));
        should_drive && !has_moved && now - self.link.activity_since >= STANDS_AFTER
    }

    /// Only an AGV that is both out of service and silent is taken to be off the floor.
    pub fn is_off_the_floor(&self, context: &Context) -> bool {
        self.is_out_of_service() && self.link.is_silent(context)
    }

    /// Whether a copy of a command that it has not confirmed may still be on its way to it.
    pub fn may_yet_start(&self, context: &Context) -> bool {
        let is_unconfirmed = self.order().is_some_and(|order| !order.is_confirmed());
        is_unconfirmed && context.now < self.repeat_command_at + context.config.agv_timeout
    }

    /// Whether a repeat of its command could have the task done twice: had it carried the task out unheard and then
    /// restarted, nothing in its statuses would show that.
    pub fn may_have_forgotten_its_task(&self) -> bool {
        let is_unconfirmed = |order: &Order| order.is_active() && !order.is_confirmed() && order.answers_for_a_shelf();
        self.order().is_some_and(|order| is_unconfirmed(order) && order.boot_id.is_none())
    }

    fn confirmation_due(&self, context: &Context) -> Option<Millis> {
        let order = self.order().filter(|order| !order.is_confirmed())?;
        Some(order.command.start + context.config.agv_timeout.scaled(TIMEOUTS_TO_CONFIRM))
    }

    pub fn trouble(&self, context: &Context) -> Option<Trouble> {
        let stall = if self.has_stopped_charging() { Trouble::NotCharging } else { Trouble::Stuck };
        self.evident_trouble(context).or((self.is_stuck() && self.order().is_some()).then_some(stall))
    }

    pub fn is_in_trouble(&self, context: &Context) -> bool {
        self.trouble(context).is_some()
    }

    /// Whether it stays where it stands until a person comes.
    pub fn cannot_make_room(&self, context: &Context) -> bool {
        if self.link.is_silent(context) || self.record.silent_at.is_some() {
            return !self.is_out_of_service();
        }
        let is_laid_up =
            self.is_out_of_service() || self.unavailability.as_ref().is_some_and(Unavailability::needs_operator);
        is_laid_up && self.order().is_none() || self.is_in_trouble(context)
    }

    /// The trouble that takes no watchdog to see.
    fn evident_trouble(&self, context: &Context) -> Option<Trouble> {
        if let Some(cause) = self.order().and_then(|order| order.state.cause_of_doubt()) {
            return Some(Trouble::OrderInDoubt(cause.into()));
        }
        if self.link.is_silent(context) {
            return Some(Trouble::Silent);
        }
        if self.twins.are_heard(context) {
            return Some(Trouble::SharedId);
        }
        let reason = || self.link.status().map(|status| status.reason.clone()).unwrap_or_default();
        match self.link.activity() {
            Some(Activity::Paused) => Some(Trouble::Paused(reason())),
            Some(Activity::Error) => Some(Trouble::Error(reason())),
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
        let charges_unasked = self.link.is_charging() && self.order().is_none();
        // The scenario only says where an AGV was meant to begin.
        let was_located = if self.is_in_scenario { self.record.was_located } else { self.has_location };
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
        } else if let Some(doubt) = self.plausibility.all().find(|doubt| self.plausibility.bars_work(doubt, context)) {
            Some(Unavailability::Implausible(doubt.clone()))
        } else if let Some(doubt) = self.plausibility.unknown_location().filter(|_| !was_located) {
            Some(Unavailability::Implausible(doubt.clone()))
        } else if self.order().is_none() && self.link.status().is_some_and(|status| status.load == Load::Shelf) {
            Some(Unavailability::CarriesShelf)
        } else if self.watchdog.as_ref().is_some_and(|watchdog| watchdog.stall == Some(Stall::Overdue)) {
            Some(Unavailability::Overdue)
        } else if self.stranded_at_level.is_some() {
            Some(Unavailability::NoCharger)
        } else if !self.has_location {
            Some(Unavailability::NoLocation)
        } else if context.now < self.backoff.until {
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
        let has_mismatched = |since| self.link.heard_at - since > context.config.agv_timeout;
        self.order().is_some() && self.mismatch_since.is_some_and(has_mismatched)
    }

    pub fn has_left_scenario_and_floor(&self, context: &Context) -> bool {
        self.record.has_left_scenario && self.link.is_silent(context)
    }

    /// Whether it seems to have left the floor: the scenario has dropped it, or does not list it and it has not been
    /// heard since the restart.
    pub(super) fn seems_to_have_left(&self, context: &Context) -> bool {
        let is_only_remembered =
            !self.is_in_scenario && self.link.status().is_none() && self.record.silent_at.is_none();
        self.has_left_scenario_and_floor(context) || is_only_remembered && self.link.is_silent(context)
    }

    /// Whether it is time to take it off the roster. One that has joined may just be away for a while.
    pub(super) fn has_departed(&self, context: &Context) -> bool {
        let Config { keep_finished, agv_timeout, .. } = context.config;
        let is_long_gone = context.now - self.link.heard_at > keep_finished.max(agv_timeout);
        let is_forgotten = is_long_gone && !self.is_in_scenario && !self.is_out_of_service();
        self.order().is_none()
            && self.record.disputed_shelves.is_empty()
            && (is_forgotten || self.seems_to_have_left(context))
    }

    /// The next moment at which one of its timers runs out.
    pub(super) fn next_timeout(&self, context: &Context) -> Option<Millis> {
        let just_over_timeout = context.config.agv_timeout + Millis(1);
        let moments = [
            Some(self.link.heard_at + just_over_timeout),
            Some(self.backoff.until),
            Some(self.repeat_command_at),
            self.mismatch_since.map(|since| since + just_over_timeout),
            self.twins.forgotten_at(context),
            self.confirmation_due(context),
            self.leaves_charger_at(),
        ];
        moments.into_iter().flatten().filter(|&moment| moment > context.now).min()
    }
}
