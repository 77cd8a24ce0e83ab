//! AGVs that do not get on, or do not charge.

use super::Dispatcher;
use crate::dispatch::fleet::{AgvKey, OrderEvent};
use crate::dispatch::places::ChargerFault;
use crate::dispatch::planner;
use crate::model::TaskId;

/// A battery that stops this near to `charge_to` is as full as it gets, and its charger is not to blame.
const NEARLY_CHARGED: f64 = 0.05;
/// A battery that has risen by less than this has not been charged.
const LEAST_GAIN: f64 = 0.02;

impl Dispatcher {
    pub(super) fn watch(&mut self, agv: AgvKey) {
        self.free_stop_if_gone(agv);
        let facts = self.facts();
        let state = &self.fleet[agv];
        let had_stopped_charging = state.has_stopped_charging();
        let is_held =
            || facts.task_of(state).is_some_and(|task| facts.hold(task).is_some_and(|hold| hold.excuses_agv()));
        let is_past_due = state.past_due_since(self.context.now).is_some();
        let is_waiting = is_past_due && (is_held() || self.places.waits_its_turn(agv, &self.fleet, &self.context));
        let is_helped =
            |before| state.battery_level(&self.context.warehouse).is_none_or(|now| now >= before + LEAST_GAIN);
        if state.stranded_at_level.is_some_and(|level| is_helped(level) || planner::has_charger(agv, facts)) {
            self.fleet.set_stranded(agv, false, &self.context);
        }
        self.fleet.watch(agv, is_waiting, &self.context);
        if self.fleet[agv].has_stopped_charging() && !had_stopped_charging {
            self.give_up_charging(agv);
        }
    }

    /// An AGV that the scenario has dropped must not hold a charger or a parking place. A task stays until it is
    /// settled. Silence alone is not enough, as the AGV may have got there.
    fn free_stop_if_gone(&mut self, agv: AgvKey) {
        let state = &self.fleet[agv];
        let is_long_silent = self.context.now - state.link.heard_at > self.context.config.overdue_after();
        if state.stop_id().is_some() && is_long_silent && state.has_left_scenario_and_floor(&self.context) {
            self.apply_to_order(agv, OrderEvent::Withdrawn);
        }
    }

    fn give_up_charging(&mut self, agv: AgvKey) {
        let stop = self.fleet[agv].stop_id().cloned();
        self.note_failure_to_charge(agv, stop.as_ref());
        self.fleet.ask_to_stop(agv);
        self.update_places(agv);
    }

    /// An AGV may call its stop done although it has got nothing. It would be sent straight back.
    pub(super) fn check_charge_gained(&mut self, agv: AgvKey, stop: &TaskId) {
        if self.has_gained_nothing(agv) && !self.fleet[agv].is_charged(&self.context.warehouse) {
            self.note_failure_to_charge(agv, Some(stop));
        }
    }

    fn has_gained_nothing(&self, agv: AgvKey) -> bool {
        self.fleet[agv].charge_gained(&self.context.warehouse).is_some_and(|gain| gain < LEAST_GAIN)
    }

    fn note_failure_to_charge(&mut self, agv: AgvKey, stop: Option<&TaskId>) {
        let (state, warehouse) = (&self.fleet[agv], &self.context.warehouse);
        let level = state.battery_level(warehouse);
        let charger = warehouse.site.name(self.places.charger_of(agv).unwrap_or(state.at()));
        let shown_level = level.map_or("an unknown level".into(), |level| format!("{level:.2}"));
        let stop = stop.map(|id| format!(", on its stop {id:?}")).unwrap_or_default();
        self.outbox.warn(format!(
            "AGV {:?} does not charge at {charger:?}{stop}: its battery stays at {shown_level}",
            state.id()
        ));
        let is_nearly_charged =
            warehouse.battery.zip(level).is_some_and(|(battery, level)| level >= battery.charge_to - NEARLY_CHARGED);
        if !is_nearly_charged {
            self.places.note_charger_fault(agv, ChargerFault::NoCharge, self.context.now);
        } else if self.has_gained_nothing(agv) {
            self.places.note_charger_fault(agv, ChargerFault::OfNoUse, self.context.now);
        }
        self.request_search();
    }
}
