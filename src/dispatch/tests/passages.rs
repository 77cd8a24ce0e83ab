//! Doors and lifts that hold tasks up, and the claims on them.

use super::*;
use crate::protocol::{ClaimId, DeviceClaim, EquipmentRequest};

const AT_THE_GATE: [(&str, &str); 2] = [("west", "w"), ("east", "e")];

impl Talk {
    fn claim(&mut self, agv: &str, device: &str, need: Need) {
        let id = ClaimId(self.claims().len() as u64 + 1);
        let claims = vec![DeviceClaim { id, device: device.into(), agv_id: agv.into(), need }];
        self.dispatcher.handle_equipment_request(EquipmentRequest { claims, released: Vec::new() });
        self.think();
    }

    /// Also computes the travel times anew, as the runtime would.
    fn hear_gate(&mut self, is_open: bool, fault: Option<&str>) {
        let report =
            DeviceReport { device: "gate".into(), is_open, fault: fault.map(Into::into), ..DeviceReport::default() };
        self.dispatcher.handle_device_report(report);
        self.dispatcher.tick(false);
        let (warehouse, closures) = (self.dispatcher.warehouse(), self.dispatcher.closures_in_force());
        if !warehouse.heeds(closures) {
            self.dispatcher.take_travel_times(warehouse.with_closures(closures).unwrap());
        }
        self.think();
    }

    fn reason_and_flag(&self, task: &str) -> (String, bool) {
        let told = self.heard.statuses.iter().rfind(|status| status.task_id == task).unwrap();
        (told.reason.clone(), told.needs_operator)
    }
}

#[test]
fn a_task_names_the_door_that_it_waits_for_and_is_flagged_while_that_stays_shut() {
    let (site, _folder) = building("");
    let mut talk = Talk::on(&site, &AT_THE_GATE[..1]);
    talk.submit([task("t", "e", "east_park")]);
    talk.accept(0);
    talk.claim("west", "gate", Need::Open);
    let wait = |talk: &mut Talk, from, until| {
        for seconds in (from..=until).step_by(5) {
            talk.go_to(seconds);
            talk.hear_gate(false, None);
        }
        talk.reason_and_flag("t")
    };
    assert_eq!(wait(&mut talk, 5, 25), (r#"it waits for door "gate""#.into(), false));
    assert_eq!(wait(&mut talk, 30, 600), (r#"it cannot go on while door "gate" stays shut"#.into(), true));
    assert_eq!(talk.absence("west"), "");
    talk.hear_gate(true, None);
    assert_eq!((talk.reason_and_flag("t"), talk.claims()), (("".into(), false), vec![("west", Need::Open, true)]));
}

#[test]
fn a_door_with_a_fault_is_closed_but_not_by_the_operator_and_holds_up_only_what_needs_it() {
    let (site, _folder) = building("");
    let mut talk = Talk::on(&site, &AT_THE_GATE);
    talk.hear_gate(false, Some("fire mode"));
    let view = talk.dispatcher.view().unwrap();
    assert_eq!((view.closures(), &view.closures_in_force()[0].part), (&[][..], &Part::Device("gate".into())));
    talk.submit([pinned("west", task("through", "w", "e")), task("beside", "e", "east_park")]);
    assert_eq!(
        talk.reason_and_flag("through"),
        (r#"it cannot go on while door "gate" reports "fire mode""#.into(), true)
    );
    assert_eq!(talk.status("beside").state, TaskState::Started);
    talk.hear_gate(false, None);
    assert_eq!((talk.status("through").state, talk.status("through").needs_operator), (TaskState::Started, false));
}

#[test]
fn a_task_that_is_past_the_door_is_not_flagged_when_that_fails() {
    for (x, is_flagged) in [(10.0, true), (20.0, false)] {
        let (site, _folder) = building("");
        let mut talk = Talk::on(&site, &AT_THE_GATE[..1]);
        talk.submit([task("t", "w", "east_park")]);
        talk.accept(0);
        talk.agvs[0].pose = pose(x, 0.0);
        talk.act(0, Activity::ToDropoff);
        talk.hear_gate(false, Some("jammed"));
        assert_eq!(talk.status("t").needs_operator, is_flagged);
    }
}

#[test]
fn a_task_names_the_lift_that_another_agv_has() {
    let (site, _folder) = building("");
    let mut talk = Talk::on(&site, &AT_THE_GATE);
    talk.submit([pinned("east", task("t", "top", "top_park"))]);
    talk.put(1, 20.0, 0.0, "L1");
    talk.accept(1);
    talk.claim("west", "lift", Need::Level("L2".into()));
    talk.go_to(5);
    assert_eq!(talk.reason_and_flag("t"), (r#"it waits for lift "lift""#.into(), false));
}

#[test]
fn a_claim_that_no_device_could_serve_is_not_taken() {
    let (site, _folder) = building("doors: {gate: {automatic: true}}");
    let mut talk = Talk::on(&site, &AT_THE_GATE);
    for (device, need) in
        [("gate", Need::Open), ("lift", Need::Open), ("lift", Need::Level("L3".into())), ("x", Need::Open)]
    {
        talk.claim("west", device, need);
    }
    assert_eq!((talk.claims(), talk.warnings("no such device")), (vec![], 4));
}

#[test]
fn no_claim_outlasts_its_agv_or_its_device() {
    let (site, _folder) = building("");
    let reload =
        |talk: &mut Talk, site: &str| talk.dispatcher.take_scenario(Scenario::parse(site).unwrap().warehouse).unwrap();
    let ends: [&dyn Fn(&mut Talk); 3] = [
        &|talk| talk.dispatcher.set_in_service(&"west".into(), false).unwrap(),
        &|talk| reload(talk, &site.replace("{id: west, at: w}, ", "")),
        &|talk| reload(talk, &format!("{site}doors: {{gate: {{automatic: true}}}}")),
    ];
    for end in ends {
        let mut talk = Talk::on(&site, &AT_THE_GATE);
        talk.claim("west", "gate", Need::Open);
        talk.fall_silent(0);
        assert_eq!(talk.claims().len(), 1, "it may be in the doorway");
        end(&mut talk);
        talk.think();
        assert_eq!((talk.claims(), &talk.stored.0.device_claims), (vec![], &vec![]));
    }
}
