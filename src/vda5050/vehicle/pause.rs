//! Whether a vehicle is paused, and the instant actions that are to change that.

use super::repeats::Repeats;
use crate::vda5050::state::State;

#[derive(Default)]
pub struct Pause {
    /// As the vehicle has last shown it.
    is_on: Option<bool>,
    pub(super) starts: Repeats,
    pub(super) stops: Repeats,
}

impl Pause {
    pub fn is_on(&self) -> bool {
        self.is_on == Some(true)
    }

    /// A vehicle that never shows its pause is taken to have resumed once it has been told often enough.
    pub fn has_ended(&self) -> bool {
        self.is_on.map_or(self.stops.seems_in_vain(), |is_on| !is_on)
    }

    pub fn follow(&mut self, state: &State) {
        self.is_on = state.is_paused().or(self.is_on);
    }

    /// For a vehicle that has rebooted.
    pub fn forget(&mut self) {
        self.is_on = None;
    }
}
