use std::time::Duration;

use super::alarm::FireAlarm;
use super::building::{Building, Supervisors};
use super::messages::*;
use crate::dispatch::{DeviceKind, DeviceRequest};
use crate::model::Millis;
use crate::protocol::{DeviceReport, FleetMode, Need};

const US: &str = "/agv_scheduler";
const MODE_AGV: u8 = 2;

/// A site with a door and a lift. Each step takes a tenth of a second.
struct Rig {
    building: Building,
    is_supervised: bool,
    now: Millis,
    /// How far the devices' clock is ahead.
    skew: Millis,
}

impl Rig {
    fn new(is_supervised: bool) -> Self {
        let (building, now) = (Building::new(US.into()), Millis::from_whole_seconds(10_000));
        let mut rig = Self { building, is_supervised, now, skew: Millis::ZERO };
        rig.claim(None);
        rig
    }

    /// Its door has been heard, and is known to be free.
    fn with_door(is_supervised: bool) -> Self {
        let mut rig = Self::new(is_supervised);
        rig.door(DOOR_CLOSED);
        rig.poll();
        if is_supervised {
            rig.heartbeat("gate", &[]);
        }
        assert_eq!(rig.asks_later(), []);
        rig
    }

    fn with_lift(is_supervised: bool) -> Self {
        let mut rig = Self::new(is_supervised);
        rig.lift(open_at("L1", ""));
        rig.poll();
        assert_eq!(rig.asks_later(), []);
        rig
    }

    fn claim(&mut self, need: Option<Need>) {
        let request = need.map(|need| DeviceRequest { need, transfer: None });
        let on = |is_door| request.as_ref().filter(|request| (request.need == Need::Open) == is_door);
        self.building.follow([("gate", DeviceKind::Door, on(true)), ("lift", DeviceKind::Lift, on(false))].into_iter());
    }

    fn step(&mut self) -> Millis {
        self.now += Millis(100);
        self.now
    }

    fn poll(&mut self) -> Vec<RmfRequest> {
        let now = self.step();
        self.building.poll(Supervisors { of_doors: self.is_supervised, of_lifts: self.is_supervised }, now)
    }

    /// Each with whether it goes to the device itself.
    fn asks(&mut self) -> Vec<(Ask, bool)> {
        self.poll().into_iter().map(|request| (request.ask, request.is_direct)).collect()
    }

    fn asks_later(&mut self) -> Vec<(Ask, bool)> {
        self.now += Millis::SECOND;
        self.asks()
    }

    fn named_door(&mut self, name: &str, value: u32, door_time: Millis) -> Option<DeviceReport> {
        let state = DoorState { door_time, door_name: name.into(), current_mode: DoorMode { value } };
        let now = self.step();
        self.building.take_door_state(state, now)
    }

    fn door(&mut self, mode: u32) -> DeviceReport {
        self.named_door("gate", mode, self.now + Millis(99) + self.skew).unwrap()
    }

    fn heartbeat(&mut self, door: &str, sessions: &[(&str, Millis)]) {
        let session = |&(id, request_time): &(&str, Millis)| Session { request_time, requester_id: id.into() };
        let door = DoorSessions { door_name: door.into(), sessions: sessions.iter().map(session).collect() };
        self.building.take_heartbeat(SupervisorHeartbeat { all_sessions: vec![door] });
    }

    fn lift(&mut self, state: LiftState) -> DeviceReport {
        let now = self.step();
        self.building.take_lift_state(LiftState { lift_time: now, ..state }, now).unwrap()
    }
}

fn open_at(floor: &str, session: &str) -> LiftState {
    LiftState {
        lift_name: "lift".into(),
        available_floors: vec!["L1".into(), "L2".into()],
        current_floor: floor.into(),
        destination_floor: floor.into(),
        door_state: DOOR_OPEN,
        current_mode: MODE_AGV,
        session_id: session.into(),
        ..LiftState::default()
    }
}

fn level(name: &str) -> Option<Need> {
    Some(Need::Level(name.into()))
}

fn call(floor: &str) -> Ask {
    Ask::CallLift { floor: floor.into() }
}

fn end(floor: &str) -> Ask {
    Ask::EndSession { floor: floor.into() }
}

#[test]
fn a_door_with_no_supervisor_is_asked_until_its_claim_ends_and_it_has_shut() {
    let mut rig = Rig::with_door(false);
    assert!(!rig.door(DOOR_OPEN).is_open, "it is open for somebody else");
    assert_eq!(rig.asks_later(), []);
    rig.claim(Some(Need::Open));
    assert_eq!(rig.asks(), [(Ask::OpenDoor, true)]);
    assert!(!rig.door(DOOR_MOVING).is_open && rig.door(DOOR_OPEN).is_open);
    assert_eq!((rig.asks(), rig.asks_later()), (vec![], vec![(Ask::OpenDoor, true)]));
    rig.claim(None);
    assert_eq!(rig.asks(), [(Ask::CloseDoor, true)]);
    assert!(!rig.door(DOOR_OPEN).is_open);
    assert_eq!(rig.asks_later(), [(Ask::CloseDoor, true)]);
    rig.door(DOOR_CLOSED);
    assert_eq!(rig.asks_later(), []);
    assert_eq!(rig.door(DOOR_OFFLINE).fault.as_deref(), Some("offline"));
}

#[test]
fn a_supervised_door_is_open_only_while_our_present_request_is_listed() {
    let mut rig = Rig::with_door(true);
    let earlier = rig.now;
    rig.claim(Some(Need::Open));
    assert_eq!(rig.asks(), [(Ask::OpenDoor, false)]);
    let asked = rig.now;
    for (session, is_open) in [(("other", asked), false), ((US, earlier), false), ((US, asked), true)] {
        rig.heartbeat("gate", &[session]);
        assert_eq!(rig.door(DOOR_OPEN).is_open, is_open, "{session:?}");
    }
    rig.claim(None);
    rig.poll();
    rig.door(DOOR_CLOSED);
    assert_eq!(rig.asks_later(), [(Ask::CloseDoor, false)], "we are still listed");
    rig.heartbeat("gate", &[("other", asked)]);
    rig.door(DOOR_OPEN);
    assert_eq!(rig.asks_later(), []);
}

#[test]
fn a_supervisor_that_has_vanished_is_not_bypassed() {
    let mut rig = Rig::with_door(true);
    rig.is_supervised = false;
    rig.claim(Some(Need::Open));
    assert_eq!(rig.asks(), [(Ask::OpenDoor, false)]);
    assert!(!rig.door(DOOR_OPEN).is_open);
}

#[test]
fn a_state_from_before_the_request_does_not_count_whatever_the_devices_clock() {
    for skew in [0, -9_000, 9_000].map(Millis::from_whole_seconds) {
        let mut rig = Rig { skew, ..Rig::new(false) };
        rig.door(DOOR_CLOSED);
        let sent = rig.step() + skew;
        rig.claim(Some(Need::Open));
        rig.poll();
        assert!(!rig.named_door("gate", DOOR_OPEN, sent).unwrap().is_open, "{skew:?}");
        assert!(rig.door(DOOR_OPEN).is_open, "{skew:?}");
        rig.skew += Millis::from_whole_seconds(-500);
        assert!(!rig.door(DOOR_OPEN).is_open && rig.door(DOOR_OPEN).is_open, "its clock was set back");
        assert!(rig.named_door("gate", DOOR_OPEN, Millis::ZERO).unwrap().is_open, "it has no clock");
    }
}

#[test]
fn what_an_earlier_run_has_left_is_released() {
    let mut rig = Rig::new(false);
    rig.door(DOOR_OPEN);
    rig.lift(open_at("L2", US));
    assert_eq!(rig.asks(), [(Ask::CloseDoor, true), (end("L2"), true)]);

    // Neither shows that the supervisors still keep our requests.
    let mut rig = Rig::new(true);
    rig.door(DOOR_CLOSED);
    rig.lift(LiftState { current_floor: String::new(), ..open_at("L2", "") });
    assert_eq!(rig.asks(), [(Ask::CloseDoor, false), (end("L2"), false)]);

    // The site has lost both devices, and the clock was set back.
    let (mut rig, later) = (Rig::new(true), Millis::from_whole_seconds(20_000));
    rig.heartbeat("hatch", &[(US, later)]);
    assert_eq!(
        rig.building.take_lift_state(LiftState { lift_name: "hoist".into(), ..open_at("L1", US) }, rig.now),
        None
    );
    let requests: Vec<_> = rig.poll().into_iter().map(|one| (one.device, one.ask, one.time)).collect();
    assert_eq!(requests, [("hatch".into(), Ask::CloseDoor, later), ("hoist".into(), end("L1"), rig.now)]);
}

#[test]
fn what_an_earlier_run_still_needs_is_not_released() {
    let mut rig = Rig::new(true);
    rig.claim(level("L2"));
    rig.lift(open_at("L1", US));
    assert_eq!(rig.asks(), [(call("L2"), false)]);
}

#[test]
fn devices_of_other_sites_and_other_wires_are_left_alone() {
    let mut rig = Rig::new(false);
    rig.claim(Some(Need::Open));
    assert_eq!(rig.asks(), [], "it has never been heard on this wire");
    assert_eq!(rig.named_door("lobby", DOOR_OPEN, rig.now), None);
    assert_eq!(rig.named_door("lift", DOOR_OPEN, rig.now), None, "a lift's own door may have its name");
    rig.building.note_other_wire("gate", rig.now);
    assert_eq!(rig.named_door("gate", DOOR_OPEN, rig.now), None);
    assert_eq!(rig.asks(), []);

    rig.now += Millis::from_whole_seconds(5);
    assert_eq!(rig.asks(), [(Ask::OpenDoor, true)]);
    rig.building.note_other_wire("gate", rig.now);
    assert_eq!(rig.asks_later(), [(Ask::OpenDoor, true)], "an AGV may be in the doorway");
    rig.claim(None);
    assert_eq!(rig.asks(), [(Ask::CloseDoor, true)]);
}

#[test]
fn a_lift_is_open_only_where_it_is_held_for_our_session() {
    let mut rig = Rig::with_lift(true);
    rig.claim(level("L2"));
    assert_eq!(rig.asks(), [(call("L2"), false)]);
    let held = || open_at("L2", US);
    let stale = LiftState { lift_time: rig.now - Millis(1), ..held() };
    assert!(!rig.building.take_lift_state(stale, rig.now).unwrap().is_open);
    let others = [
        open_at("L2", "other"),
        open_at("L2", ""),
        open_at("L1", US),
        LiftState { door_state: DOOR_MOVING, ..held() },
        LiftState { destination_floor: "L1".into(), ..held() },
        LiftState { current_mode: MODE_HUMAN, ..held() },
    ];
    for (index, state) in others.into_iter().enumerate() {
        assert!(!rig.lift(state).is_open, "{index}");
    }
    let passing = rig.lift(LiftState { motion_state: MOTION_UP, ..held() });
    assert_eq!((passing.is_open, passing.level), (false, None));
    let report = rig.lift(held());
    assert_eq!((report.is_open, report.level.as_deref(), report.fault), (true, Some("L2"), None));

    rig.claim(None);
    assert_eq!((rig.asks(), rig.asks_later()), (vec![(end("L2"), false)], vec![(end("L2"), false)]));
    rig.lift(open_at("L2", ""));
    assert_eq!(rig.asks_later(), []);
}

#[test]
fn with_no_supervisor_a_lift_is_never_taken_from_another_session() {
    let mut rig = Rig::with_lift(false);
    rig.lift(open_at("L1", "other"));
    rig.claim(level("L2"));
    assert_eq!(rig.asks(), [(call("L2"), false)]);
    rig.lift(open_at("L1", ""));
    assert_eq!(rig.asks_later(), [(call("L2"), true)]);
    rig.lift(open_at("L1", "quicker"));
    rig.claim(None);
    assert_eq!(rig.asks(), []);
}

#[test]
fn a_lifts_special_modes_are_faults_and_in_a_fire_it_can_be_left() {
    let mut rig = Rig::with_lift(true);
    rig.claim(level("L2"));
    rig.poll();
    for (current_mode, fault) in [(MODE_OFFLINE, "offline"), (MODE_EMERGENCY, "emergency mode")] {
        let report = rig.lift(LiftState { current_mode, ..open_at("L2", US) });
        assert_eq!((report.is_open, report.fault.as_deref()), (false, Some(fault)));
    }
    let report = rig.lift(LiftState { current_mode: MODE_FIRE, ..open_at("L1", "") });
    assert_eq!(
        (report.is_open, report.level.as_deref(), report.fault.as_deref()),
        (true, Some("L1"), Some("fire mode"))
    );
    rig.claim(None);
    assert_eq!((rig.asks(), rig.asks_later()), (vec![(end("L1"), false)], vec![]), "the supervisor has kept our call");
}

fn at(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

#[test]
fn a_repeated_alarm_lets_an_operator_hold_the_fleet_but_not_run_it() {
    let mut alarm = FireAlarm::default();
    let mut sounds = |is_on, mode, seconds| {
        alarm.take_live(is_on, at(seconds));
        alarm.poll(mode, at(seconds))
    };
    assert!(!sounds(false, FleetMode::Run, 0.0));
    assert!(sounds(true, FleetMode::Hold, 1.0));
    assert!(!sounds(true, FleetMode::Evacuate, 2.0) && !sounds(true, FleetMode::Hold, 3.0));
    assert!(sounds(true, FleetMode::Run, 4.0));
    assert!(sounds(true, FleetMode::Hold, 60.0), "nobody has reset it, but it is a new one");
    assert!(!sounds(false, FleetMode::Hold, 61.0) && sounds(true, FleetMode::Hold, 62.0));
}

#[test]
fn a_latched_alarm_counts_once_and_only_if_it_still_stands() {
    let mut alarm = FireAlarm::default();
    alarm.take_latched(true, at(0.0));
    assert!(!alarm.poll(FleetMode::Run, at(0.0)));
    alarm.take_latched(false, at(0.1));
    assert!(!alarm.poll(FleetMode::Run, at(1.0)));
    alarm.take_latched(true, at(2.0));
    assert!(alarm.poll(FleetMode::Run, at(3.0)) && !alarm.poll(FleetMode::Run, at(4.0)));

    alarm.take_live(true, at(20.0));
    alarm.take_live(false, at(20.0));
    assert!(alarm.poll(FleetMode::Run, at(20.0)), "a short pulse is an alarm too");
    alarm.take_latched(true, at(20.1));
    assert!(!alarm.poll(FleetMode::Run, at(22.0)));
}
