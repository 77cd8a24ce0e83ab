//! One door: it is asked to open for as long as it is claimed, and then to close until that has been taken.

use super::asking::Asking;
use super::messages::{Ask, DOOR_CLOSED, DOOR_MOVING, DOOR_OFFLINE, DOOR_OPEN, DoorState, RmfRequest};
use crate::model::Millis;
use crate::protocol::DeviceReport;

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    /// An earlier run of this node may have left it open.
    #[default]
    Found,
    Opening,
    Closing,
    Free,
}

#[derive(Default)]
pub struct Door {
    /// As Open-RMF spells it.
    name: String,
    phase: Phase,
    asking: Asking,
    is_supervised: bool,
    is_ajar: bool,
    /// The time of our request, while the supervisor keeps the door open for us.
    listed: Option<Millis>,
    /// What has been heard since the phase began.
    has_shut: bool,
    has_been_unlisted: bool,
}

impl Door {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    pub fn is_engaged(&self) -> bool {
        matches!(self.phase, Phase::Opening | Phase::Closing)
    }

    pub fn take_listing(&mut self, listed: Option<Millis>) {
        (self.listed, self.has_been_unlisted) = (listed, listed.is_none());
    }

    pub fn take_state(&mut self, state: &DoorState, now: Millis) -> DeviceReport {
        let (mode, is_answer) = (state.current_mode.value, self.asking.hear(state.door_time, now));
        self.is_ajar = matches!(mode, DOOR_OPEN | DOOR_MOVING);
        self.has_shut = is_answer && mode == DOOR_CLOSED;
        // Open for another fleet only, it could close at any moment.
        let is_listed = self.listed.is_some_and(|time| time == Millis::ZERO || time >= self.asking.began_at());
        let is_ours = self.phase == Phase::Opening && (is_listed || !self.is_supervised);
        DeviceReport {
            device: self.name.clone(),
            is_open: mode == DOOR_OPEN && is_answer && is_ours,
            fault: (mode == DOOR_OFFLINE).then(|| "offline".into()),
            ..DeviceReport::default()
        }
    }

    pub fn poll(&mut self, is_claimed: bool, is_supervised: bool, now: Millis) -> Option<RmfRequest> {
        self.is_supervised = is_supervised;
        let is_released = if is_supervised { self.has_been_unlisted } else { self.has_shut };
        let phase = match self.phase {
            _ if is_claimed => Phase::Opening,
            Phase::Found if !is_supervised && !self.is_ajar => Phase::Free,
            Phase::Closing if is_released => Phase::Free,
            Phase::Free if self.listed.is_none() => Phase::Free,
            _ => Phase::Closing,
        };
        if std::mem::replace(&mut self.phase, phase) != phase {
            self.asking.begin(now);
            (self.has_shut, self.has_been_unlisted) = (false, false);
            self.listed.take_if(|_| is_claimed);
        }
        (self.is_engaged() && self.asking.is_due(now)).then(|| RmfRequest {
            device: self.name.clone(),
            ask: if is_claimed { Ask::OpenDoor } else { Ask::CloseDoor },
            // The supervisor ignores a request that is older than the one it lists, as after the clock was set back.
            time: now.max(self.asking.began_at()).max(self.listed.unwrap_or_default()),
            is_direct: !is_supervised,
        })
    }
}
