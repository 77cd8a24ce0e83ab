//! One lift: it is called for as long as it is claimed, and its session is ended for as long as it shows ours.

use super::asking::Asking;
use super::messages::{
    Ask, DOOR_OPEN, LiftState, MODE_EMERGENCY, MODE_FIRE, MODE_HUMAN, MODE_OFFLINE, MOTION_DOWN, MOTION_UP, RmfRequest,
};
use crate::model::{Millis, normal_form};
use crate::protocol::{DeviceReport, REPORT_LAPSES};

pub struct Lift {
    session: String,
    state: LiftState,
    /// The level that it is called to, as the map spells it.
    call: Option<String>,
    asking: Asking,
    /// A supervisor may keep a call that the lift has never taken up, also from an earlier run of this node.
    may_be_booked: bool,
}

impl Lift {
    pub fn new(session: &str) -> Self {
        let (state, asking) = Default::default();
        Self { session: session.into(), state, call: None, asking, may_be_booked: true }
    }

    pub fn is_engaged(&self) -> bool {
        self.call.is_some() || self.is_ours()
    }

    fn is_ours(&self) -> bool {
        self.state.session_id == self.session
    }

    pub fn take_state(&mut self, state: LiftState, now: Millis) -> DeviceReport {
        let is_answer = self.asking.hear(state.lift_time, now);
        self.state = state;
        let LiftState { current_floor, destination_floor, current_mode, .. } = &self.state;
        let stands = !matches!(self.state.motion_state, MOTION_UP | MOTION_DOWN) && !current_floor.is_empty();
        let called_here = self.call.as_ref().filter(|level| normal_form(level) == normal_form(current_floor));
        let stays = destination_floor.is_empty() || destination_floor == current_floor;
        let fault = match *current_mode {
            MODE_FIRE => Some("fire mode"),
            MODE_OFFLINE => Some("offline"),
            MODE_EMERGENCY => Some("emergency mode"),
            _ => None,
        };
        // In the mode for people, its doors close by themselves.
        let is_held = is_answer && self.is_ours() && called_here.is_some() && stays && *current_mode != MODE_HUMAN;
        // In a fire it opens where it likes and for nobody's session, and an AGV in it must get out.
        let may_be_passed = *current_mode == MODE_FIRE || is_held && fault.is_none();
        DeviceReport {
            device: self.state.lift_name.clone(),
            is_open: stands && self.state.door_state == DOOR_OPEN && may_be_passed,
            level: stands.then(|| called_here.unwrap_or(current_floor).clone()),
            ready_for: None,
            fault: fault.map(String::from),
        }
    }

    pub fn poll(&mut self, level: Option<&str>, is_supervised: bool, now: Millis) -> Option<RmfRequest> {
        if self.call.as_deref() != level {
            self.call = level.map(String::from);
            self.asking.begin(now);
        }
        // With no supervisor, a lift may obey anybody, also in the middle of another's ride.
        let is_state_fresh = self.asking.has_heard_within(REPORT_LAPSES, now);
        let (is_ours, is_free) = (is_state_fresh && self.is_ours(), is_state_fresh && self.state.session_id.is_empty());
        let has_request = level.is_some() || is_ours || self.may_be_booked && is_supervised;
        if !(has_request && self.asking.is_due(now)) {
            return None;
        }
        self.may_be_booked = level.is_some();
        Some(RmfRequest {
            device: self.state.lift_name.clone(),
            ask: match level {
                Some(level) => Ask::CallLift { floor: self.floor_named(level) },
                None => Ask::EndSession { floor: self.nearest_floor() },
            },
            time: now,
            is_direct: !is_supervised && (is_ours || is_free && level.is_some()),
        })
    }

    fn floor_named(&self, level: &str) -> String {
        let own = self.state.available_floors.iter().find(|floor| normal_form(floor) == normal_form(level));
        own.map_or(level, String::as_str).into()
    }

    fn nearest_floor(&self) -> String {
        let LiftState { current_floor, destination_floor, available_floors, .. } = &self.state;
        let mut floors = [current_floor, destination_floor].into_iter().chain(available_floors);
        floors.find(|floor| !floor.is_empty()).cloned().unwrap_or_default()
    }
}
