//! An AGV's side of the protocol: it takes commands, and gives the next step and the status to publish.
//! It knows nothing of motion, so simulated and real AGVs share it.

use serde::{Deserialize, Serialize};

use super::device_client::DeviceClient;
use super::equipment::Need;
use super::{Activity, AgvStatus, BootId, Command, CommandKind, Load, Outcome};
use crate::model::{AgvId, Millis};
use crate::site::Warehouse;

/// What the AGV should be doing.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Rest,
    Drive { to: String },
    Load,
    Unload { not_before: Option<Millis> },
    Charge { to_level: f64 },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Executor {
    status: AgvStatus,
    /// The command under way. A `REDIRECT` or an `ABORT` replaces the command that it changes.
    command: Option<Command>,
    /// The command waits meanwhile. The scheduler says this anew after a restart.
    #[serde(skip)]
    evacuation: Option<Evacuation>,
}

#[derive(Clone, Debug, PartialEq)]
struct Evacuation {
    place: Option<String>,
    /// The AGV has arrived, or has given up.
    has_ended: bool,
}

impl Executor {
    pub fn new(agv_id: AgvId, boot_id: BootId) -> Self {
        let status = AgvStatus { agv_id, load: Load::Empty, boot_id: Some(boot_id), ..AgvStatus::default() };
        Self { status, command: None, evacuation: None }
    }

    pub fn status(&self) -> &AgvStatus {
        &self.status
    }

    pub fn command(&self) -> Option<&Command> {
        self.command.as_ref()
    }

    pub fn set_location(&mut self, location: &str) {
        self.status.location = Some(location.into());
    }

    /// The status with the next sequence number, to be published.
    pub fn next_status(&mut self) -> AgvStatus {
        self.status.sequence += 1;
        AgvStatus { can_wait: true, ..self.status.clone() }
    }

    /// Call this all through an evacuation, with the AGV's place if it has one. Loading and unloading are finished
    /// first, unless the window is yet to open. Then the AGV drives to its place, and rests.
    pub fn evacuate(&mut self, place: Option<&str>, now: Millis) {
        let must_wait = matches!(self.step(), Step::Unload { not_before: Some(time) } if time > now);
        if must_wait || self.status.activity == Activity::Charging {
            self.status.activity = Activity::ToDropoff;
        }
        if self.evacuation.as_ref().is_none_or(|evacuation| evacuation.place.as_deref() != place) {
            self.evacuation = Some(Evacuation { place: place.map(String::from), has_ended: false });
        }
    }

    pub fn end_evacuation(&mut self) {
        self.evacuation = None;
    }

    /// Whether its step is that of an evacuation, and not of its command.
    pub fn is_evacuating(&self) -> bool {
        self.evacuation.is_some() && !matches!(self.status.activity, Activity::Loading | Activity::Unloading)
    }

    /// Whether the AGV may load or unload at the end of its drive. Until then it must stay there, and not `advance`.
    pub fn may_transfer(&self, devices: &DeviceClient, warehouse: &Warehouse, now: Millis) -> bool {
        let Some(command) = self.command.as_ref().filter(|_| !self.is_evacuating()) else { return true };
        let (location, transfer) = match self.status.activity {
            Activity::ToPickup if command.wait_to_load => (&command.pickup, Need::Pick(command.task_id.clone())),
            Activity::ToDropoff if command.wait_to_unload => (&command.dropoff, Need::Drop(command.task_id.clone())),
            _ => return true,
        };
        devices.is_transfer_ready(
            &self.status.agv_id,
            warehouse.handshake(location).unwrap_or(location),
            &transfer,
            now,
        )
    }

    pub fn step(&self) -> Step {
        if let Some(Evacuation { place, has_ended }) = self.evacuation.as_ref().filter(|_| self.is_evacuating()) {
            return place.clone().filter(|_| !has_ended).map_or(Step::Rest, |to| Step::Drive { to });
        }
        let Some(command) = &self.command else { return Step::Rest };
        match self.status.activity {
            Activity::ToPickup => Step::Drive { to: command.pickup.clone() },
            Activity::Loading => Step::Load,
            Activity::ToDropoff => Step::Drive { to: command.dropoff.clone() },
            Activity::Unloading => Step::Unload { not_before: command.earliest },
            _ => Step::Charge { to_level: command.charge_to },
        }
    }

    /// False for a repeat, and for a command to another AGV or to another run of this one.
    pub fn is_new(&self, command: &Command) -> bool {
        let is_for_this_agv = command.agv_id == self.status.agv_id;
        let is_for_this_boot = command.boot_id.is_none() || command.boot_id == self.status.boot_id;
        is_for_this_agv && is_for_this_boot && command.id > self.status.command_id.unwrap_or_default()
    }

    /// Takes a command, and ignores a repeat. If the caller gives a `refusal`, the AGV refuses with that reason.
    pub fn handle_command(&mut self, command: &Command, refusal: Option<String>) {
        if !self.is_new(command) {
            return;
        }
        self.status.command_id = Some(command.id);
        if let Some(reason) = refusal.or_else(|| self.reason_to_refuse(command)) {
            self.status.outcome = Outcome::Refused;
            self.status.reason = reason;
            return;
        }
        self.status.outcome = Outcome::Accepted;
        self.status.reason.clear();
        match command.kind {
            CommandKind::Transport => {
                self.status.activity = Activity::ToPickup;
                self.status.load = Load::Empty;
            }
            CommandKind::Charge | CommandKind::Park => self.status.activity = Activity::ToDropoff,
            CommandKind::Abort if self.has_nothing_to_take_back() => return self.end(Outcome::Done),
            CommandKind::Abort | CommandKind::Redirect => {}
        }
        self.status.task_id = Some(command.task_id.clone());
        self.command = Some(command.clone());
    }

    /// The locations that the AGV must know to carry a command out. A change needs none that is behind it.
    pub fn locations_needed<'a>(&self, command: &'a Command) -> Vec<&'a str> {
        match command.kind {
            CommandKind::Abort if self.has_nothing_to_take_back() => Vec::new(),
            CommandKind::Abort | CommandKind::Redirect => vec![&command.dropoff],
            _ => vec![&command.pickup, &command.dropoff],
        }
    }

    fn has_nothing_to_take_back(&self) -> bool {
        let kind = self.command.as_ref().map(|command| command.kind);
        self.status.activity == Activity::ToPickup || matches!(kind, Some(CommandKind::Charge | CommandKind::Park))
    }

    fn reason_to_refuse(&self, new: &Command) -> Option<String> {
        let is_change = matches!(new.kind, CommandKind::Redirect | CommandKind::Abort);
        let Some(current) = &self.command else {
            return is_change.then(|| "the task is not under way".into());
        };
        if !is_change || current.task_id != new.task_id {
            return Some(format!("busy with {:?}", current.task_id));
        }
        let only_moves_window = new.kind == CommandKind::Redirect && new.dropoff == current.dropoff;
        (self.status.activity == Activity::Unloading && !only_moves_window).then(|| "already unloading".into())
    }

    /// Call this when the AGV has done its step.
    pub fn advance(&mut self) {
        if let Step::Drive { to } = self.step() {
            self.status.location = Some(to);
        }
        if self.is_evacuating() {
            return self.evacuation.iter_mut().for_each(|evacuation| evacuation.has_ended = true);
        }
        let Some(command) = &self.command else { return };
        self.status.activity = match self.status.activity {
            Activity::ToPickup => Activity::Loading,
            Activity::Loading => {
                self.status.load = Load::Shelf;
                Activity::ToDropoff
            }
            Activity::ToDropoff if command.kind == CommandKind::Charge => Activity::Charging,
            Activity::ToDropoff if command.kind != CommandKind::Park => Activity::Unloading,
            _ => {
                if command.kind != CommandKind::Abort {
                    self.status.finished_task_id = Some(command.task_id.clone());
                }
                self.status.load = Load::Empty;
                return self.end(Outcome::Done);
            }
        };
    }

    /// Call this when the AGV has been put somewhere else. It drives back to where it was loading or unloading.
    pub fn displace(&mut self) {
        self.status.location = None;
        self.status.activity = match self.status.activity {
            Activity::Loading => Activity::ToPickup,
            Activity::Unloading | Activity::Charging => Activity::ToDropoff,
            activity => activity,
        };
    }

    pub fn is_parking(&self) -> bool {
        self.command.as_ref().is_some_and(|command| command.kind == CommandKind::Park)
    }

    /// Call this when the AGV cannot do its step, and gives the command up.
    pub fn fail(&mut self, reason: &str) {
        // It is not the command that has failed. The AGV rests where it is.
        if self.is_evacuating() {
            return self.evacuation.iter_mut().for_each(|evacuation| evacuation.has_ended = true);
        }
        // A person will take the shelf off, and there is no sensor here that would notice.
        if self.status.activity == Activity::Loading || self.status.load == Load::Shelf {
            self.status.load = Load::Unknown;
        }
        self.end(Outcome::Failed);
        self.status.reason = reason.into();
    }

    fn end(&mut self, outcome: Outcome) {
        // The status gives the outcome of the last command received. If the AGV refused that one, it stays refused.
        if self.command.take().is_some() && self.status.outcome != Outcome::Refused {
            self.status.outcome = outcome;
        }
        self.status.activity = Activity::Idle;
        self.status.task_id = None;
    }
}
