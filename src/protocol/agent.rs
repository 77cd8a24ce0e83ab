//! A robot's side of the protocol: commands in, the next step and the status out. It knows nothing
//! of motion, so simulated and real robots share it.

use super::{Activity, Command, CommandKind, Load, Outcome, Report};
use crate::model::Millis;

/// What the robot should be doing.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Rest,
    Drive { to: String },
    Load,
    Unload { not_before: Option<Millis> },
    Charge { to_level: f64 },
}

#[derive(Clone, Debug)]
pub struct Agent {
    status: Report,
    /// The command under way, as later ones have changed it.
    work: Option<Command>,
}

impl Agent {
    pub fn new(id: &str, location: &str, boot_id: u64) -> Self {
        let status =
            Report { agv_id: id.into(), location: location.into(), load: Load::Empty, boot_id, ..Report::default() };
        Self { status, work: None }
    }

    pub fn status(&self) -> &Report {
        &self.status
    }

    pub fn set_location(&mut self, location: &str) {
        self.status.location = location.into();
    }

    /// The next status to publish.
    pub fn report(&mut self) -> Report {
        self.status.sequence += 1;
        self.status.clone()
    }

    pub fn step(&self) -> Step {
        let Some(work) = &self.work else { return Step::Rest };
        match self.status.activity {
            Activity::ToPickup => Step::Drive { to: work.pickup.clone() },
            Activity::Loading => Step::Load,
            Activity::ToDropoff => Step::Drive { to: work.dropoff.clone() },
            Activity::Unloading => Step::Unload { not_before: work.earliest },
            _ => Step::Charge { to_level: work.charge_to },
        }
    }

    /// Takes a command, unless it is a repeat or there is an `objection`, which refuses it.
    pub fn obey(&mut self, command: &Command, objection: Option<String>) {
        let is_for_me = command.agv_id == self.status.agv_id && [0, self.status.boot_id].contains(&command.boot_id);
        if command.id <= self.status.command_id || !is_for_me {
            return;
        }
        self.status.command_id = command.id;
        (self.status.outcome, self.status.reason) = (Outcome::Accepted, String::new());
        if let Some(reason) = objection.or_else(|| self.objection(command)) {
            (self.status.outcome, self.status.reason) = (Outcome::Refused, reason);
            return;
        }
        let activity = match (command.kind, self.status.activity) {
            (CommandKind::Transport, _) => Activity::ToPickup,
            (CommandKind::Charge, _) => Activity::ToDropoff,
            (CommandKind::Abort, Activity::ToPickup) => return self.end(Outcome::Done),
            (_, activity) => activity,
        };
        if self.work.is_none() && command.kind == CommandKind::Transport {
            self.status.load = Load::Empty;
        }
        self.status.activity = activity;
        self.status.task_id.clone_from(&command.task_id);
        self.work = Some(command.clone());
    }

    fn objection(&self, command: &Command) -> Option<String> {
        let is_change = matches!(command.kind, CommandKind::Redirect | CommandKind::Abort);
        match &self.work {
            Some(work) if !is_change || work.task_id != command.task_id => {
                Some(format!("busy with {:?}", work.task_id))
            }
            Some(_) if self.status.activity == Activity::Unloading => Some("already unloading".into()),
            None if is_change => Some("the task is not under way".into()),
            _ => None,
        }
    }

    /// The robot has done its step.
    pub fn advance(&mut self) {
        let Some(work) = &self.work else { return };
        if let Step::Drive { to } = self.step() {
            self.status.location = to;
        }
        self.status.activity = match self.status.activity {
            Activity::ToPickup => Activity::Loading,
            Activity::Loading => {
                self.status.load = Load::Shelf;
                Activity::ToDropoff
            }
            Activity::ToDropoff if work.kind == CommandKind::Charge => Activity::Charging,
            Activity::ToDropoff => Activity::Unloading,
            _ => {
                if work.kind != CommandKind::Abort {
                    self.status.finished_task_id.clone_from(&work.task_id);
                }
                self.status.load = Load::Empty;
                return self.end(Outcome::Done);
            }
        };
    }

    /// The robot cannot do its step, and gives the command up.
    pub fn fail(&mut self, reason: &str) {
        if matches!(self.status.activity, Activity::Loading | Activity::Unloading) {
            self.status.load = Load::Unknown;
        }
        self.end(Outcome::Failed);
        self.status.reason = reason.into();
    }

    fn end(&mut self, outcome: Outcome) {
        // The outcome of a later command that was refused must stay as it is.
        if self.work.take().is_some() && self.status.outcome != Outcome::Refused {
            self.status.outcome = outcome;
        }
        self.status.activity = Activity::Idle;
        self.status.task_id.clear();
    }
}
