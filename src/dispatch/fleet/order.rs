//! An order: what one AGV has been told to do, from its first command until it ends.

use serde::{Deserialize, Serialize};

use super::order_state::{OrderStage, OrderState};
use crate::dispatch::tasks::{OpenTask, TaskVersion};
use crate::model::{Millis, RequestId, TaskId, empty_as_none};
use crate::protocol::{BootId, Command, CommandKind, OrderKind};
use crate::site::Site;

/// What is to be done with an order that is under way. A client asks for the first two, and the dispatcher for the rest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Change {
    Cancel,
    Update(Box<TaskVersion>),
    /// The AGV is to learn where a step of the clock has moved its window.
    Window,
    /// The AGV is to give up an order that is of no more use.
    Stop,
}

impl Change {
    /// Whether a client waits for the answer.
    pub fn is_requested(&self) -> bool {
        matches!(self, Self::Cancel | Self::Update(_))
    }
}

/// A step of the clock has moved the order's `earliest`, and the AGV may still go by the one that it was sent.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct MovedWindow {
    /// The latest time for which it may be waiting.
    pub old_earliest: Millis,
    /// Whether a `REDIRECT` with the new one has been tried.
    pub has_been_tried: bool,
}

/// A change that the AGV has not yet agreed to. Until it does, the task stays as it is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PendingChange {
    pub change: Change,
    #[serde(with = "empty_as_none")]
    pub request_id: Option<RequestId>,
    /// The `REDIRECT` or `ABORT`, once it has gone out. It waits until the AGV has confirmed the order.
    pub command: Option<Command>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "StoredOrder", into = "StoredOrder")]
pub struct Order {
    pub kind: OrderKind,
    pub state: OrderState,
    /// The first command. A `REDIRECT` that the AGV accepts replaces its id, dropoff and earliest.
    pub command: Command,
    pub pending_change: Option<PendingChange>,
    /// The run of the AGV's software that has the order.
    pub boot_id: Option<BootId>,
    /// The AGV's last finished task had the same id as this one, so that id alone proves no delivery.
    pub reuses_finished_id: bool,
    pub moved_window: Option<MovedWindow>,
    /// The task is no longer this AGV's, but the AGV has not stopped yet.
    pub is_revoked: bool,
}

impl Order {
    pub fn task_id(&self) -> Option<&TaskId> {
        self.kind.task_id().filter(|_| !self.is_revoked)
    }

    /// Whether a person must say where the shelf is, should the order go wrong.
    pub fn answers_for_a_shelf(&self) -> bool {
        self.task_id().is_some()
    }

    /// Whether its AGV has been told to wait at a station.
    pub fn has_handshake(&self) -> bool {
        self.command.wait_to_load || self.command.wait_to_unload || self.last_command().wait_to_unload
    }

    pub fn is_disputed(&self) -> bool {
        matches!(self.state, OrderState::Disputed { .. })
    }

    /// An AGV in a dispute can still be stopped.
    pub fn is_cancelled_in_dispute(&self) -> bool {
        self.is_disputed() && self.pending_change.as_ref().is_some_and(|pending| pending.change == Change::Cancel)
    }

    pub fn is_confirmed(&self) -> bool {
        self.state.progress() > OrderStage::Sent
    }

    pub fn was_loaded(&self) -> bool {
        self.state.progress() == OrderStage::Loaded
    }

    pub fn is_active(&self) -> bool {
        matches!(self.state, OrderState::Active(_))
    }

    /// The `REDIRECT` or `ABORT` that has gone out, and has no final answer yet.
    pub fn change_command(&self) -> Option<&Command> {
        self.pending_change.as_ref()?.command.as_ref()
    }

    /// An AGV seldom refuses a change, so this is what it is expected to carry out.
    pub fn last_command(&self) -> &Command {
        self.change_command().unwrap_or(&self.command)
    }

    /// Whether the AGV may be waiting for its window, by the order or by a change that it has been sent.
    pub fn may_wait_for_window(&self, now: Millis) -> bool {
        self.command.earliest.max(self.last_command().earliest) > Some(now)
    }

    /// The dropoff of an update that the AGV has not agreed to yet.
    pub fn pending_dropoff(&self) -> Option<&str> {
        match &self.pending_change.as_ref()?.change {
            Change::Update(version) => Some(&version.task.dropoff),
            Change::Cancel | Change::Window | Change::Stop => None,
        }
    }

    /// Whether its command is the one that the task would get now.
    pub fn matches(&self, task: &OpenTask, site: &Site) -> bool {
        let Command { pickup, dropoff, earliest, .. } = &self.command;
        let serves = |entrance, station| site.locations.serves(entrance, site.name(station));
        serves(pickup, task.trip.pickup) && serves(dropoff, task.trip.dropoff) && *earliest == task.earliest()
    }

    /// Whether the AGV must be told of this update. Of what may still change, it only knows the dropoff and the earliest.
    pub fn is_affected_by(&self, update: &TaskVersion, site: &Site) -> bool {
        !site.locations.serves(&self.command.dropoff, &update.task.dropoff)
            || update.earliest() != self.command.earliest
    }

    /// The clock was set by `step`, to `now`. A command may still be repeated to an AGV that has never heard it,
    /// and that AGV reads its times on the new clock. One that has heard it must be told.
    pub(super) fn shift_times(&mut self, step: Millis, now: Millis, has_relative_earliest: bool) {
        self.command.start += step;
        let mut moved = None;
        if has_relative_earliest {
            moved = self.command.earliest;
            self.command.earliest = moved.map(|earliest| earliest + step);
        }
        match &mut self.pending_change {
            Some(PendingChange { change: Change::Update(version), command, .. }) => {
                version.shift_origin(step);
                if let Some(redirect) = command.as_mut().filter(|_| version.has_relative_earliest()) {
                    moved = moved.max(std::mem::replace(&mut redirect.earliest, version.earliest()));
                }
            }
            Some(PendingChange { change: Change::Window, command: Some(redirect), .. }) => {
                redirect.earliest = self.command.earliest;
            }
            _ => {}
        }
        let old_earliest = moved.max(self.moved_window.map(|before| before.old_earliest));
        let still_matters = |&old: &Millis| old.max(old + step) > now;
        if let Some(old_earliest) = old_earliest.filter(still_matters) {
            self.moved_window = Some(MovedWindow { old_earliest, has_been_tried: false });
        }
    }
}

/// An order as the state file has it.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct StoredOrder {
    command: Command,
    is_confirmed: bool,
    wish: Option<PendingChange>,
    boot_id: u64,
    reuses_id: bool,
    was_loaded: bool,
    lost: Option<String>,
    is_disputed: bool,
    is_revoked: bool,
    moved_window: Option<MovedWindow>,
}

impl From<Order> for StoredOrder {
    fn from(order: Order) -> Self {
        Self {
            is_confirmed: order.is_confirmed(),
            was_loaded: order.was_loaded(),
            lost: order.state.cause_of_doubt().map(String::from),
            is_disputed: order.is_disputed(),
            is_revoked: order.is_revoked,
            command: order.command,
            wish: order.pending_change,
            boot_id: BootId::to_number(order.boot_id),
            reuses_id: order.reuses_finished_id,
            moved_window: order.moved_window,
        }
    }
}

impl TryFrom<StoredOrder> for Order {
    type Error = &'static str;

    fn try_from(stored: StoredOrder) -> Result<Self, Self::Error> {
        let kind = match stored.command.kind {
            CommandKind::Transport => OrderKind::Transport(stored.command.task_id.clone()),
            CommandKind::Charge => OrderKind::Charge,
            CommandKind::Park => OrderKind::Park,
            CommandKind::Redirect | CommandKind::Abort => return Err("a change stands in place of an order"),
        };
        let progress = match (stored.is_confirmed, stored.was_loaded) {
            (_, true) => OrderStage::Loaded,
            (true, false) => OrderStage::Confirmed,
            (false, false) => OrderStage::Sent,
        };
        let state = match (stored.lost, stored.is_disputed) {
            (None, _) => OrderState::Active(progress),
            (Some(cause), false) => OrderState::Lost { progress, cause },
            (Some(cause), true) => OrderState::Disputed { progress, cause },
        };
        Ok(Self {
            kind,
            state,
            command: stored.command,
            pending_change: stored.wish,
            boot_id: BootId::from_number(stored.boot_id),
            reuses_finished_id: stored.reuses_id,
            moved_window: stored.moved_window,
            is_revoked: stored.is_revoked,
        })
    }
}
