//! Paces what the scheduler, traffic control and the log are told of one vehicle.

use super::outbox::Effect;
use crate::model::Millis;
use crate::protocol::{AgvStatus, STATUS_PERIOD};
use crate::traffic::{REQUEST_EVERY, WayRequest};

/// Like a request, a status is repeated in between two states, which may be 30 s apart.
const STATUS_EVERY: Millis = Millis(STATUS_PERIOD.0 / 2);

#[derive(Default)]
pub struct Reports {
    /// The last status without what changes all the time, and when it went out.
    status: Option<(AgvStatus, Millis)>,
    sequence: u64,
    request: Option<(WayRequest, Millis)>,
    reached_at: Millis,
    is_present: bool,
    lacks_way: bool,
}

impl Reports {
    pub fn has_asked(&self) -> bool {
        self.request.is_some()
    }

    /// When traffic control was told of this count of waypoints, which is `now` if that is yet to come.
    pub fn reached_at(&self, reached: u64, now: Millis) -> Millis {
        if self.request.as_ref().is_some_and(|(last, _)| last.reached == reached) { self.reached_at } else { now }
    }

    pub fn request_if_due(&mut self, request: WayRequest, now: Millis) -> Option<WayRequest> {
        let last = self.request.as_ref();
        let has_moved_on =
            last.is_none_or(|(last, _)| (last.way_id, last.reached) != (request.way_id, request.reached));
        if has_moved_on {
            self.reached_at = now;
        } else if last.is_some_and(|(last, at)| last.goal == request.goal && now - *at < REQUEST_EVERY) {
            return None;
        }
        self.request = Some((request.clone(), now));
        Some(request)
    }

    pub fn status_if_due(&mut self, status: AgvStatus, clock: Millis, now: Millis) -> Option<AgvStatus> {
        let steady = AgvStatus { pose: None, battery: None, ..status.clone() };
        if self.status.as_ref().is_some_and(|(last, at)| *last == steady && now - *at < STATUS_EVERY) {
            return None;
        }
        self.status = Some((steady, now));
        // The boot id outlasts a restart of the bridge, so the sequence must go on rising.
        self.sequence = (self.sequence + 1).max(clock.0.max(0) as u64);
        Some(AgvStatus { sequence: self.sequence, ..status })
    }

    /// Tells whether the lack has just begun.
    pub fn note_lack_of_way(&mut self, lacks_way: bool) -> bool {
        !std::mem::replace(&mut self.lacks_way, lacks_way) && lacks_way
    }

    /// A line for the log if the vehicle has come or gone. The loss of the broker gets one line for all.
    pub fn note_presence(&mut self, status: &AgvStatus, is_present: bool, is_online: bool) -> Option<Effect> {
        let id = &status.agv_id;
        match (std::mem::replace(&mut self.is_present, is_present), is_present) {
            (false, true) => Some(Effect::Info(format!("AGV {id:?} is connected"))),
            (true, false) if is_online => Some(Effect::Warning(format!("AGV {id:?} is cut off, and keeps its base"))),
            _ => None,
        }
    }
}
