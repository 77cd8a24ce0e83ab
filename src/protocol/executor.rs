//! An AGV's side of the protocol: it takes commands, and gives the next step and the status to publish.
//! It knows nothing of motion, so simulated and real AGVs share it.

use serde::{Deserialize, Serialize};

use super::{Activity, AgvStatus, BootId, Command, CommandKind, Load, Outcome};
use crate::model::{AgvId, Millis};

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
}

impl Executor {
    pub fn new(agv_id: AgvId, boot_id: BootId) -> Self {
        let status = AgvStatus { agv_id, load: Load::Empty, boot_id: Some(boot_id), ..AgvStatus::default() };
        Self { status, command: None }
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
        self.status.clone()
    }

    pub fn step(&self) -> Step {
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
        let Some(command) = &self.command else { return };
        if let Step::Drive { to } = self.step() {
            self.status.location = Some(to);
        }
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
