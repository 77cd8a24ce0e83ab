//! Loading and unloading at a station with a handshake.

use super::*;
use crate::protocol::ClaimId;

const BELT: &str = "places: {c: {handshake: true}}";

fn pick(task: &str) -> Need {
    Need::Pick(task.into())
}

fn drop_of(task: &str) -> Need {
    Need::Drop(task.into())
}

impl Talk {
    /// The station is `c`, 20 s from each end of the line.
    fn with_belt(agvs: &[(&str, &str)]) -> Self {
        let mut talk = Self::on(&format!("{SITE}{BELT}"), agvs);
        (0..agvs.len()).for_each(|agv| talk.report(agv, |status| status.can_wait = true));
        talk
    }

    fn asked(&self) -> Option<DeviceRequest> {
        self.dispatcher.device_requests().next().unwrap().2.cloned()
    }

    fn answer(&mut self, ready_for: Option<ClaimId>) {
        self.dispatcher.handle_device_report(DeviceReport { device: "c".into(), ready_for, ..DeviceReport::default() });
        self.think();
    }

    fn get_ready(&mut self) {
        self.answer(self.asked().unwrap().transfer);
    }

    fn arrive(&mut self, agv: usize) {
        self.report(agv, |status| status.location = Some("c".into()));
    }
}

#[test]
fn a_transfer_is_claimed_ahead_and_kept_until_it_is_over() {
    let mut talk = Talk::on(&format!("{SITE}places: {{d: {{handshake: true}}}}"), &WEST);
    talk.report(0, |status| status.can_wait = true);
    talk.submit([task("t", "d", "a")]);
    assert_eq!((talk.command(0).wait_to_load, talk.command(0).wait_to_unload), (true, false));
    talk.accept(0);
    talk.pass(5, 5);
    assert_eq!(talk.claims(), []);
    talk.go_to(10);
    assert_eq!(talk.claims(), [("west", pick("t"), false)]);
    assert_eq!(talk.status("t").reason, "");
    talk.act(0, Activity::Loading);
    talk.act(0, Activity::Paused);
    talk.pass(15, 60);
    assert_eq!(talk.claims().len(), 1);
    talk.act(0, Activity::ToDropoff);
    assert_eq!((talk.claims(), talk.asked()), (vec![], None));
}

#[test]
fn a_station_must_name_the_very_transfer_and_a_put_back_is_another() {
    let mut talk = Talk::with_belt(&WEST);
    talk.submit([task("t", "c", "a")]);
    talk.accept(0);
    let for_pick = talk.asked().unwrap().transfer;
    talk.get_ready();
    assert_eq!(talk.claims(), [("west", pick("t"), true)]);
    talk.arrive(0);
    talk.act(0, Activity::ToDropoff);
    talk.request(Action::Cancel, [named("t")]);
    assert_eq!((talk.command(0).kind, talk.command(0).wait_to_unload), (CommandKind::Abort, true));
    talk.echo(0, Outcome::Accepted);
    talk.answer(for_pick);
    assert_eq!(talk.claims(), [("west", drop_of("t"), false)]);
    talk.get_ready();
    assert_eq!(talk.claims(), [("west", drop_of("t"), true)]);
    talk.carry_out_abort(0);
    assert_eq!(talk.claims(), []);
}

#[test]
fn a_claim_follows_a_redirect_once_the_agv_has_agreed_and_ends_with_a_settlement() {
    let mut talk = Talk::with_belt(&WEST);
    talk.submit([task("t", "a", "c")]);
    talk.accept(0);
    talk.act(0, Activity::ToDropoff);
    for (dropoff, claims) in [("b", [1, 0]), ("c", [0, 1])] {
        talk.request(Action::Update, [task("t", "a", dropoff)]);
        assert_eq!((talk.command(0).wait_to_unload, talk.claims().len()), (dropoff == "c", claims[0]));
        talk.echo(0, Outcome::Accepted);
        assert_eq!(talk.claims().len(), claims[1]);
    }
    talk.act(0, Activity::Error);
    talk.settle("t", Verdict::Failed, Some("b")).unwrap();
    assert_eq!(talk.claims(), []);
}

/// `west` has the claim, and the station is ready for it. Then `east` gets there first.
fn overtaken() -> Talk {
    let mut talk = Talk::with_belt(&BOTH);
    talk.submit([pinned("west", task("w", "c", "a")), pinned("east", task("e", "c", "e"))]);
    talk.accept(0);
    talk.accept(1);
    talk.get_ready();
    assert_eq!(talk.claims(), [("west", pick("w"), true)]);
    talk.arrive(1);
    assert_eq!(talk.claims(), [("west", pick("w"), false)]);
    talk
}

#[test]
fn a_claim_gives_way_to_the_agv_at_the_station_once_its_own_cannot_have_begun() {
    let mut talk = overtaken();
    talk.go_to(4);
    assert_eq!(talk.asked().unwrap().need, pick("w"));
    talk.go_to(5);
    assert_eq!(talk.claims(), [("east", pick("e"), false)]);

    let mut talk = overtaken();
    talk.act(0, Activity::Loading);
    talk.pass(5, 10);
    assert_eq!(talk.asked().unwrap().need, pick("w"));
    assert_eq!(talk.status("e").reason, r#"it waits for station "c""#);
}

#[test]
fn an_agv_that_does_not_use_its_turn_lets_the_other_go_first() {
    let mut talk = overtaken();
    talk.arrive(0);
    for seconds in (5..=45).step_by(5) {
        talk.get_ready();
        talk.go_to(seconds);
        assert_eq!(talk.claims()[0].0, if seconds < 45 { "west" } else { "east" }, "at {seconds} s");
    }
}

#[test]
fn a_busy_station_is_named_and_only_much_later_taken_for_broken() {
    let mut talk = Talk::with_belt(&WEST);
    talk.submit([task("t", "c", "a")]);
    talk.accept(0);
    talk.arrive(0);
    let wait = |talk: &mut Talk, from, until| {
        for seconds in (from..=until).step_by(5) {
            talk.answer(None);
            talk.go_to(seconds);
        }
        let told = talk.heard.statuses.last().unwrap();
        (told.reason.clone(), told.needs_operator, talk.absence("west"))
    };
    assert_eq!(wait(&mut talk, 5, 300), (r#"it waits for station "c""#.into(), false, "".into()));
    assert_eq!(
        wait(&mut talk, 305, 900),
        (r#"it cannot go on while station "c" does not get ready"#.into(), true, "".into())
    );
    talk.get_ready();
    assert_eq!((talk.status("t").reason, talk.status("t").needs_operator), ("".into(), false));
    talk.deliver(0);
    assert_eq!(talk.dispatcher.view().unwrap().agvs()[0].pace.factor(), 1.0);
}

#[test]
fn an_agv_that_cannot_wait_is_sent_to_no_station() {
    let mut talk = Talk::on(&format!("{SITE}{BELT}"), &BOTH);
    let reason = talk.submit([task("t", "a", "c")]).reason;
    assert_eq!((reason, talk.heard.commands.len()), (WaitReason::NoAgvCanWait("c".into()).to_string(), 0));
    talk.report(1, |status| status.can_wait = true);
    talk.think();
    assert_eq!(talk.status("t").agv_id.unwrap(), "east");

    talk.submit([task("plain", "b", "a")]);
    talk.accept(0);
    let rejection = |station: &str| Rejection::AgvCannotWait("west".into(), station.into());
    assert_rejected(talk.request(Action::Update, [task("plain", "b", "c")]), rejection("c"));
    talk.act(0, Activity::ToDropoff);
    let with_another = format!("{SITE}places: {{b: {{handshake: true}}}}");
    talk.dispatcher.take_scenario(Scenario::parse(&with_another).unwrap().warehouse).unwrap();
    assert_rejected(talk.request(Action::Cancel, [named("plain")]), rejection("b"));
}

#[test]
fn an_agv_goes_ahead_at_a_station_that_a_new_scenario_lacks() {
    let mut talk = Talk::with_belt(&WEST);
    talk.submit([task("t", "c", "a")]);
    talk.accept(0);
    talk.dispatcher.take_scenario(Scenario::parse(SITE).unwrap().warehouse).unwrap();
    talk.think();
    assert_eq!(talk.claims(), [("west", pick("t"), true)]);
}

#[test]
fn an_id_is_above_any_that_the_station_has_named_and_is_told_only_once_it_is_stored() {
    let mut talk = Talk::with_belt(&WEST);
    talk.answer(Some(ClaimId(7_000_000)));
    talk.submit([task("t", "c", "a")]);
    talk.dispatcher.handle_status(AgvStatus {
        task_id: Some("t".into()),
        activity: Activity::ToPickup,
        ..talk.agvs[0].clone()
    });
    talk.dispatcher.tick(false);
    talk.dispatcher.commit(|_| Err(()));
    assert_eq!(talk.asked(), None);
    talk.commit();
    assert_eq!(talk.asked().unwrap().transfer, Some(ClaimId(7_000_001)));
}
