//! What has been heard from one vehicle, and whether that still holds.

use std::sync::Arc;

use super::state::{ConnectionState, State};
use crate::model::Millis;

/// States that seem to be old are taken after all if no other has come for this long.
const LONGEST_DELAY: Millis = Millis::from_whole_seconds(3);

pub enum News {
    /// The state was overtaken by one that is already here.
    Outdated,
    State,
    /// The vehicle's software has started anew, and has forgotten its order.
    Reboot,
}

pub struct VehicleLink {
    state: Option<Arc<State>>,
    heard_at: Millis,
    /// The `headerId` of the last state, if that was outdated.
    outdated: Option<u64>,
    connection: Option<ConnectionState>,
    /// The vehicle or the bridge has lost the broker since the last state.
    is_cut_off: bool,
    timeout: Millis,
}

impl VehicleLink {
    pub fn new(timeout: Millis) -> Self {
        Self { state: None, heard_at: -Millis::NEVER, outdated: None, connection: None, is_cut_off: false, timeout }
    }

    pub fn last_state(&self) -> Option<&State> {
        self.state.as_deref()
    }

    /// The last state, unless the vehicle is silent or cut off.
    pub fn present_state(&self, now: Millis) -> Option<Arc<State>> {
        self.state.clone().filter(|_| !self.is_cut_off && now - self.heard_at <= self.timeout)
    }

    pub fn heard_at(&self) -> Millis {
        self.heard_at
    }

    pub fn timeout(&self) -> Millis {
        self.timeout
    }

    pub fn connection(&self) -> Option<ConnectionState> {
        self.connection
    }

    pub fn cut_off(&mut self) {
        self.is_cut_off = true;
    }

    /// Only a state ends a cut-off. Some vehicles do not say that they are online again, so it need not wait for that.
    pub fn hear_connection(&mut self, connection: ConnectionState) {
        self.connection = Some(connection);
        self.is_cut_off |= connection != ConnectionState::Online;
    }

    pub fn hear(&mut self, state: State, now: Millis) -> News {
        let mut news = News::State;
        if let Some(last) = &self.state {
            let counts_anew = state.header_id < last.header_id;
            // A reboot lowers the `headerId` too, and may even set the clock back. But then more such states follow.
            let keeps_coming =
                self.outdated.is_some_and(|id| id < state.header_id) && now - self.heard_at > LONGEST_DELAY;
            if counts_anew && state.timestamp <= last.timestamp && !keeps_coming {
                self.outdated = Some(state.header_id);
                return News::Outdated;
            }
            if state.order_id.is_empty() && (counts_anew || !last.order_id.is_empty()) {
                news = News::Reboot;
            }
        }
        *self = Self { state: Some(state.into()), heard_at: now, outdated: None, is_cut_off: false, ..*self };
        news
    }
}
