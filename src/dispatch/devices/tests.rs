use super::*;
use crate::dispatch::Config;
use crate::dispatch::tests::building;
use crate::input::Scenario;
use crate::protocol::ClaimId;

fn at(seconds: f64) -> Millis {
    Millis::from_seconds(1_000.0 + seconds)
}

fn devices() -> Devices {
    let (site, _folder) = building("");
    let context = Context::new(Scenario::parse(&site).unwrap().warehouse, Config::default(), at(0.0));
    Devices::restore(Vec::new(), 0, &context)
}

fn at_door(id: u64, agv: &str) -> DeviceClaim {
    DeviceClaim { id: ClaimId(id), device: "gate".into(), agv_id: agv.into(), need: Need::Open }
}

fn at_lift(id: u64, agv: &str, level: &str) -> DeviceClaim {
    DeviceClaim { device: "lift".into(), need: Need::Level(level.into()), ..at_door(id, agv) }
}

fn door(is_open: bool) -> DeviceReport {
    DeviceReport { device: "gate".into(), is_open, ..DeviceReport::default() }
}

fn lift_open_at(level: &str) -> DeviceReport {
    DeviceReport { device: "lift".into(), level: Some(level.into()), ..door(true) }
}

impl Devices {
    fn change(&mut self, claims: &[&DeviceClaim], released: &[&DeviceClaim], seconds: f64) {
        let claims = claims.iter().map(|&claim| claim.clone()).collect();
        self.take_request(
            EquipmentRequest { claims, released: released.iter().map(|claim| claim.id).collect() },
            at(seconds),
        );
    }

    fn fault_at(&mut self, seconds: f64) -> Option<DeviceFault> {
        self.review(at(seconds));
        self.outage_of("gate").map(|outage| outage.fault.clone())
    }
}

#[test]
fn only_a_state_that_came_after_the_request_counts_and_only_until_it_lapses() {
    let (mut devices, claim) = (devices(), at_door(1, "a"));
    devices.take_report(door(true), at(0.0));
    devices.change(&[&claim], &[], 0.1);
    assert!(!devices.is_ready_for(&claim, at(0.1)));
    devices.take_report(door(true), at(1.0));
    assert_eq!([1.0, 6.0, 6.1].map(|seconds| devices.is_ready_for(&claim, at(seconds))), [true, true, false]);
    devices.take_report(DeviceReport { fault: Some("its motor is hot".into()), ..door(true) }, at(7.0));
    assert!(!devices.is_ready_for(&claim, at(7.0)));
}

#[test]
fn a_controller_that_polls_must_have_read_the_request() {
    let (mut devices, claim) = (devices(), at_door(1, "a"));
    assert_eq!(devices.read("gate", at(0.0)).unwrap().request, None);
    devices.change(&[&claim], &[], 0.1);
    devices.take_report(door(true), at(0.2));
    assert!(!devices.is_ready_for(&claim, at(0.2)));
    assert_eq!(devices.read("gate", at(0.3)).unwrap().request.unwrap().need, Need::Open);
    assert!(!devices.is_ready_for(&claim, at(0.3)));
    devices.take_report(door(true), at(0.4));
    assert!(devices.is_ready_for(&claim, at(0.4)));
    assert!(devices.read("hatch", at(0.4)).is_none());
    assert!(!devices.take_report(DeviceReport { device: "hatch".into(), ..door(true) }, at(0.4)));
}

#[test]
fn a_door_stays_open_for_the_last_claim_and_a_late_answer_to_that_opens_it_for_no_other() {
    let (mut devices, [first, second, third]) = (devices(), [at_door(1, "a"), at_door(2, "b"), at_door(3, "c")]);
    devices.change(&[&first], &[], 0.0);
    devices.take_report(door(true), at(1.0));
    devices.change(&[&second], &[&first], 2.0);
    assert!(devices.is_ready_for(&second, at(2.0)));
    devices.change(&[], &[&second], 3.0);
    devices.change(&[&third], &[], 3.1);
    for (seconds, counts) in [(3.2, false), (5.0, true)] {
        devices.take_report(door(true), at(seconds));
        assert_eq!(devices.is_ready_for(&third, at(seconds)), counts);
    }
}

#[test]
fn a_lift_serves_one_agv_until_that_has_left_it() {
    let mut devices = devices();
    let [enter, other, ride] = [at_lift(1, "a", "L1"), at_lift(2, "b", "L1"), at_lift(3, "a", "L2")];
    let ready =
        |devices: &Devices, seconds| [&enter, &other, &ride].map(|claim| devices.is_ready_for(claim, at(seconds)));
    devices.change(&[&enter, &other], &[], 0.0);
    devices.take_report(lift_open_at("L1"), at(1.0));
    assert_eq!(ready(&devices, 1.0), [true, false, false]);
    devices.change(&[&ride], &[&enter], 2.0);
    devices.take_report(lift_open_at("L1"), at(2.5));
    assert_eq!(ready(&devices, 2.5), [false; 3]);
    devices.take_report(lift_open_at("L2"), at(9.0));
    assert_eq!(ready(&devices, 9.0), [false, false, true]);
    devices.change(&[], &[&ride], 10.0);
    assert_eq!(ready(&devices, 10.0), [false; 3]);
    devices.take_report(lift_open_at("L1"), at(19.0));
    assert_eq!(ready(&devices, 19.0), [false, true, false]);
}

#[test]
fn a_door_that_stays_shut_is_out_of_order_until_it_opens_or_is_tried_again() {
    for is_asked_on in [true, false] {
        let (mut devices, claim) = (devices(), at_door(1, "a"));
        devices.change(&[&claim], &[], 0.0);
        assert_eq!([15.0, 16.0].map(|seconds| devices.fault_at(seconds)), [None, Some(DeviceFault::Silent)]);
        devices.take_report(door(false), at(24.0));
        assert_eq!([25.0, 26.0].map(|seconds| devices.fault_at(seconds)), [None, Some(DeviceFault::Shut)]);
        if is_asked_on {
            devices.take_report(door(true), at(27.0));
            assert_eq!(devices.fault_at(27.0), None);
        } else {
            devices.change(&[], &[&claim], 26.0);
            assert_eq!([86.0, 87.0].map(|seconds| devices.fault_at(seconds)), [Some(DeviceFault::Shut), None]);
        }
    }
}

#[test]
fn a_reported_fault_ends_with_the_next_report_or_after_a_long_silence() {
    let (mut devices, fire) = (devices(), DeviceReport { fault: Some("fire".into()), ..door(false) });
    let reported = Some(DeviceFault::Reported("fire".into()));
    devices.take_report(fire.clone(), at(0.0));
    assert_eq!([60.0, 61.0].map(|seconds| devices.fault_at(seconds)), [reported, None]);
    devices.take_report(fire, at(62.0));
    devices.take_report(door(false), at(63.0));
    assert_eq!(devices.fault_at(63.0), None);
}
