//! The scheduler's command to one vehicle, and the action that has been released for it.
//!
//! Nothing that follows from a change goes out before it is stored, so after a crash the bridge knows of every pick
//! and drop that a vehicle may have been told to do.

use serde::{Deserialize, Serialize};

use super::state::{ActionStatus, State};
use crate::model::{AgvId, Millis};
use crate::protocol::{
    Activity, AgvStatus, BootId, Command, CommandKind, DeviceClient, Executor, FleetMode, Load, Step,
};
use crate::site::Warehouse;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ActionKind {
    Pick,
    Drop,
    StartCharging,
}

impl ActionKind {
    pub fn name(self) -> &'static str {
        ["pick", "drop", "charge"][self as usize]
    }
}

/// An action in a vehicle's base, which has not been seen to finish.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Released {
    pub kind: ActionKind,
    pub action_id: String,
    pub order_id: String,
    pub node_id: String,
    /// The order that the vehicle showed before, if it had not accepted this one yet.
    pub earlier_order_id: Option<String>,
    pub has_begun: bool,
    /// The bridge has cancelled the order, so a failure is no fault of the vehicle's.
    pub is_cancelled: bool,
    /// The cancel has ended it before the vehicle came to its node. One that can only stop on a node still drives there.
    #[serde(default)]
    pub is_called_off: bool,
}

/// Why a vehicle has lost its order. The `Display` is the reason that the scheduler is given.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Setback {
    #[error("the vehicle has restarted")]
    Reboot,
    #[error("the vehicle was taken out of automatic mode")]
    TakenOver,
    #[error("the vehicle has dropped its order")]
    Dropped,
    #[error("the vehicle refuses its order: {0}")]
    Refused(String),
    #[error("an action that the layout requires has failed: {0}")]
    Failed(String),
}

impl Setback {
    /// Whether the same order may well end the same way again.
    pub fn may_recur(&self) -> bool {
        matches!(self, Self::Refused(_) | Self::Failed(_))
    }
}

/// Whether a command can be answered now.
pub enum Answer {
    Given,
    /// It would undo a released action, so it must wait until that has been done or cancelled.
    AfterAction,
}

/// The journal holds this as JSON, so a new field needs a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    executor: Executor,
    released: Option<Released>,
    /// The vehicle has reported the shelf as a load, so it would also report its loss.
    has_seen_load: bool,
    #[serde(default)]
    mode: FleetMode,
    /// The vehicle has been sent `startPause`, so a pause is not its own, and is the bridge's to end.
    #[serde(default)]
    is_pause_ordered: bool,
    /// The name of the level on which it was last, for a vehicle whose map does not tell.
    #[serde(default)]
    level: Option<String>,
    /// The scheduler says this anew after a restart.
    #[serde(skip)]
    evacuation_place: Option<String>,
}

impl Job {
    pub(super) fn new(agv_id: AgvId, boot_id: BootId) -> Self {
        Self {
            executor: Executor::new(agv_id, boot_id),
            released: None,
            has_seen_load: false,
            mode: FleetMode::Run,
            is_pause_ordered: false,
            level: None,
            evacuation_place: None,
        }
    }

    pub(super) fn mode(&self) -> FleetMode {
        self.mode
    }

    pub(super) fn set_mode(&mut self, mode: FleetMode, evacuation_place: Option<&str>) {
        self.mode = mode;
        self.evacuation_place = evacuation_place.map(String::from);
        if mode != FleetMode::Evacuate {
            self.executor.end_evacuation();
        }
    }

    /// An evacuation begins once the released action is done or cancelled, as until then the command must follow that.
    pub(super) fn evacuate_if_due(&mut self, clock: Millis) {
        if self.mode == FleetMode::Evacuate && self.released.is_none() {
            self.executor.evacuate(self.evacuation_place.as_deref(), clock);
        }
    }

    pub(super) fn is_evacuating(&self) -> bool {
        self.executor.is_evacuating()
    }

    pub(super) fn is_pause_ordered(&self) -> bool {
        self.is_pause_ordered
    }

    pub(super) fn set_pause_ordered(&mut self, is_ordered: bool) {
        self.is_pause_ordered = is_ordered;
    }

    pub(super) fn level(&self) -> Option<&str> {
        self.level.as_deref()
    }

    pub(super) fn set_level(&mut self, level: Option<String>) {
        self.level = level;
    }

    pub(super) fn status(&self) -> &AgvStatus {
        self.executor.status()
    }

    pub(super) fn command(&self) -> Option<&Command> {
        self.executor.command()
    }

    pub(super) fn released(&self) -> Option<&Released> {
        self.released.as_ref()
    }

    pub(super) fn is_handling(&self) -> bool {
        self.released.as_ref().is_some_and(|released| released.has_begun)
    }

    pub(super) fn is_loaded(&self) -> bool {
        self.command().is_some() && self.status().load == Load::Shelf
    }

    /// The location to drive to, or to stay at.
    pub(super) fn goal(&self) -> Option<&str> {
        if self.is_evacuating() {
            return self.evacuation_place.as_deref().filter(|_| self.executor.step() != Step::Rest);
        }
        let is_fetching = matches!(self.status().activity, Activity::ToPickup | Activity::Loading);
        self.command().map(|command| if is_fetching { command.pickup.as_str() } else { &command.dropoff })
    }

    /// False while the station at its goal is not ready for it.
    pub(super) fn may_transfer(&self, devices: &DeviceClient, warehouse: &Warehouse, clock: Millis) -> bool {
        self.executor.may_transfer(devices, warehouse, clock)
    }

    /// The action that may be released at the goal now, if the station there is ready.
    pub(super) fn action_due(&self, clock: Millis) -> Option<ActionKind> {
        let command = self.command().filter(|_| self.released.is_none() && self.mode == FleetMode::Run)?;
        match (self.status().activity, command.kind) {
            (Activity::ToPickup, _) => Some(ActionKind::Pick),
            (Activity::ToDropoff, CommandKind::Charge) => Some(ActionKind::StartCharging),
            (Activity::ToDropoff, CommandKind::Park) => None,
            (Activity::ToDropoff, _) => {
                command.earliest.is_none_or(|earliest| clock >= earliest).then_some(ActionKind::Drop)
            }
            _ => None,
        }
    }

    /// The level to charge to, once the vehicle has begun to.
    pub(super) fn charge_target(&self) -> Option<f64> {
        if let Step::Charge { to_level } = self.executor.step() { Some(to_level) } else { None }
    }

    /// Whether it has nothing to do at its goal but to stay there.
    pub(super) fn is_parking(&self) -> bool {
        self.executor.is_parking() || self.is_evacuating()
    }

    /// `obstacle` tells why the vehicle cannot drive to a location, and `refusal` why it can take no new work.
    pub(super) fn take_command(
        &mut self,
        command: &Command,
        obstacle: impl Fn(&str) -> Option<String>,
        refusal: Option<String>,
    ) -> Answer {
        if !self.executor.is_new(command) {
            return Answer::Given;
        }
        let is_change = matches!(command.kind, CommandKind::Redirect | CommandKind::Abort);
        let mut refusal =
            self.executor.locations_needed(command).into_iter().find_map(obstacle).or(refusal.filter(|_| !is_change));
        if let Some(released) = self.released.as_ref().filter(|_| is_change && refusal.is_none()) {
            match (released.kind, command.kind, released.has_begun) {
                (ActionKind::Pick, CommandKind::Abort, false) | (ActionKind::Drop, _, false) => {
                    return Answer::AfterAction;
                }
                (ActionKind::Drop, _, true) => refusal = Some("already unloading".into()),
                _ => {}
            }
        }
        self.executor.handle_command(command, refusal);
        self.tidy_up();
        Answer::Given
    }

    pub(super) fn release(&mut self, released: Released) {
        self.released = Some(released);
    }

    pub(super) fn note_cancel(&mut self) {
        self.released.iter_mut().for_each(|released| released.is_cancelled = true);
    }

    /// For a vehicle that has parked, or has charged enough.
    pub(super) fn finish(&mut self) {
        self.executor.advance();
        self.tidy_up();
    }

    /// For a vehicle that has no command.
    pub(super) fn set_location(&mut self, location: Option<&str>) {
        match location {
            Some(location) => self.executor.set_location(location),
            None => self.executor.displace(),
        }
    }

    /// Moves the command on as the released action begins and finishes.
    pub(super) fn follow(&mut self, state: &State) {
        if let Some(released) = &mut self.released {
            let status = state.action_status(&released.action_id);
            let is_begun = matches!(status, Some(ActionStatus::Running | ActionStatus::Finished));
            let is_short_of_node = state.order_id == released.order_id && state.last_node_id != released.node_id;
            released.is_called_off |= released.is_cancelled && status == Some(ActionStatus::Failed) && is_short_of_node;
            if is_begun && !std::mem::replace(&mut released.has_begun, true) {
                self.executor.advance();
            }
            if let Some(finished) = self.released.take_if(|_| status == Some(ActionStatus::Finished))
                && finished.kind != ActionKind::StartCharging
            {
                self.executor.advance();
                self.tidy_up();
            }
        }
        if self.is_loaded() && self.released.is_none() {
            self.has_seen_load |= state.is_loaded() == Some(true);
            if self.has_seen_load && state.is_loaded() == Some(false) {
                self.fail("the vehicle no longer has its load");
            }
        }
    }

    /// Judges a released action that the vehicle will not finish. It is released again only if that cannot do it
    /// twice. `was_skipped` says that it is known not to have begun, and `is_near` that the vehicle may be at its node.
    pub(super) fn settle_action(&mut self, state: &State, setback: Option<&Setback>, was_skipped: bool, is_near: bool) {
        let Some(released) = self.released.take() else { return };
        // An empty id may also be that of a vehicle which has rebooted.
        let shows_earlier_order = released.earlier_order_id.as_ref() == Some(&state.order_id)
            && (!state.order_id.is_empty() || matches!(setback, Some(Setback::Refused(_))));
        let is_at_node = state.last_node_id == released.node_id || state.order_id != released.order_id && is_near;
        let was_skipped = was_skipped || released.is_called_off;
        if !released.has_begun && (was_skipped || shows_earlier_order || !is_at_node) {
            return;
        }
        let is_own_failure = setback.is_none() && !released.is_cancelled;
        let reason = match (setback, state.words_on_action(&released.action_id)) {
            (Some(setback), _) => format!("{setback} during its {}", released.kind.name()),
            (None, words) if words.is_empty() => format!("its {} has not finished", released.kind.name()),
            (None, words) => format!("its {} has failed: {words}", released.kind.name()),
        };
        if !released.has_begun {
            self.executor.advance();
        }
        match (released.kind, state.is_loaded()) {
            (ActionKind::Drop, Some(true)) if !is_own_failure => return self.executor.displace(),
            // The shelf is still at the pickup, unless a person has had the chance to move it.
            (ActionKind::Pick, Some(false)) if setback != Some(&Setback::TakenOver) => self.executor.displace(),
            _ => {}
        }
        self.fail(&reason);
    }

    /// An empty vehicle gives its command up, so that another can take it. A loaded one goes on if it reports its load.
    pub(super) fn suffer(&mut self, setback: &Setback, state: &State) {
        let goes_on = self.is_loaded() && state.is_loaded() == Some(true);
        if self.command().is_some() && !goes_on {
            self.fail(&setback.to_string());
        }
    }

    /// It is the command that fails, also in an evacuation. That begins anew.
    pub(super) fn fail(&mut self, reason: &str) {
        self.executor.end_evacuation();
        self.executor.fail(reason);
        self.tidy_up();
    }

    fn tidy_up(&mut self) {
        if self.command().is_none() {
            self.released = None;
            self.has_seen_load = false;
        }
    }
}
