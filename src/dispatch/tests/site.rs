//! Closures, new scenarios, and shelves that a person has moved.

use super::*;
use crate::roadmap::Area;

/// The aisle along the lower edge has `a`, `b` and `c`. `far` is at the upper edge.
const ON_A_MAP: &str = "
map: examples/small.map
locations: {a: {cell: [0, 8]}, b: {cell: [7, 8]}, c: {cell: [14, 8]}, far: {cell: [7, 0]}}
agvs: [{id: west, at: a}]
";

fn rectangle(name: &str, corners: [[f64; 2]; 2]) -> Closure {
    Closure::new(Some(name.into()), Part::Area(Area::new(&corners.map(|[x, y]| Point { x, y })).unwrap())).unwrap()
}

impl Talk {
    fn close(&mut self, closure: Closure) {
        self.dispatcher.close(closure).unwrap();
        self.site_update();
    }

    fn reopen(&mut self, name: &str) {
        self.dispatcher.reopen(name, None).unwrap();
        self.site_update();
    }

    fn site_update(&mut self) {
        let warehouse = self.dispatcher.warehouse().with_closures(self.dispatcher.closures()).unwrap();
        self.dispatcher.take_travel_times(warehouse);
        self.think();
    }

    fn reload(&mut self, scenario: &str) {
        self.dispatcher.take_scenario(Scenario::parse(scenario).unwrap().warehouse).unwrap();
        self.think();
    }

    fn set_shelf(&mut self, location: Option<&str>) -> Result<(), OperatorError> {
        let result = self.dispatcher.set_shelf(&"s".into(), location);
        self.think();
        result
    }
}

#[test]
fn a_task_for_a_closed_location_waits_with_that_reason_while_others_go_on() {
    let mut talk = Talk::with(&WEST);
    talk.close(closure_of("b"));
    assert_eq!(talk.submit([task("held", "a", "b"), task("free", "a", "c")]).reason, r#""b" is closed"#);
    assert_eq!((talk.deliver(0), talk.heard.commands.len()), ("free".into(), 1));
    talk.reopen("b");
    assert_eq!(talk.command(0).task_id, "held");
    assert_eq!(talk.dispatcher.reopen("b", None), Err(OperatorError::NotClosed("b".into())));
    assert!(matches!(talk.dispatcher.close(closure_of("z")), Err(OperatorError::NoSuchPart(_))));
}

#[test]
fn the_plan_follows_a_closed_area_and_a_task_that_is_cut_off_goes_on_when_it_opens() {
    let mut talk = Talk::on(ON_A_MAP, &WEST);
    talk.dispatcher.set_paused(true);
    talk.submit([task("t", "a", "c")]);
    assert_eq!(talk.status("t").finish, Some(at(14)));
    talk.close(rectangle("spill", [[10.0, 0.0], [11.0, 2.0]]));
    assert_eq!(talk.status("t").finish, Some(at(18)));
    talk.close(rectangle("wall", [[10.0, 0.0], [11.0, 9.0]]));
    assert!(talk.status("t").reason.contains("a closure cuts it off") && !talk.status("t").needs_operator);
    assert_eq!(talk.warnings(r#"whose way is closed: "t""#), 1);
    talk.dispatcher.set_paused(false);
    assert!(talk.submit([task("beyond", "c", "c")]).reason.contains(r#"a closure cuts "c" off"#));
    assert!(talk.heard.commands.is_empty());
    talk.reopen("wall");
    assert_eq!((&*talk.command(0).task_id, &*talk.status("beyond").reason), ("t", ""));
}

#[test]
fn a_task_under_way_that_is_cut_off_says_so_and_is_not_taken_for_stuck() {
    let mut talk = Talk::on(ON_A_MAP, &[("west", "a"), ("guest", "far")]);
    talk.submit([task("t", "a", "c"), opening(task("next", "b", "a"), 900)]);
    talk.begin(0);
    talk.close(rectangle("wall", [[10.0, 0.0], [11.0, 9.0]]));
    talk.pass(0, 600);
    let status = talk.status("t");
    assert!(status.reason.contains("closure") && !status.needs_operator && status.finish.is_none(), "{status:?}");
    assert_eq!(talk.queue(1), ["next"]);
    talk.reopen("wall");
    assert_eq!(talk.status("t").reason, "");
}

#[test]
fn a_task_whose_agv_is_past_the_closure_is_not_called_cut_off() {
    let mut talk = Talk::on(ON_A_MAP, &[("west", "a")]);
    talk.submit([task("t", "a", "c")]);
    talk.begin(0);
    talk.report(0, |status| (status.activity, status.pose) = (Activity::ToDropoff, pose(12.0, 0.5)));
    talk.close(rectangle("wall", [[10.0, 0.0], [11.0, 9.0]]));
    talk.go_to(2);
    talk.report(0, |status| status.pose = pose(13.5, 0.5));
    assert_eq!(talk.status("t").reason, "");
    talk.pass(5, 20);
    assert!(talk.status("t").reason.contains("closure"), "it stands, and may be on either side");
    talk.act(0, Activity::Unloading);
    assert_eq!(talk.status("t").reason, "");
}

#[test]
fn an_agv_passes_a_closed_charger_by_and_works_on_if_there_is_no_other() {
    for (level, closed, first) in [(0.12, "b", "d"), (0.3, "bd", "a")] {
        let mut talk = Talk::on(&format!("{SITE}chargers: [b, d]\nbattery: {{runtime: 1000}}"), &[]);
        closed.chars().for_each(|name| talk.close(closure_of(&name.to_string())));
        talk.agvs = vec![AgvStatus { battery: Some(level), ..idle("west", "a") }];
        talk.submit([task("t", "a", "c")]);
        talk.go_to(0);
        assert_eq!(talk.command(0).pickup, first);
    }
}

#[test]
fn a_new_scenario_flags_just_the_tasks_whose_location_is_gone() {
    let mut talk = Talk::with(&BOTH);
    talk.submit([pinned("east", task("running", "e", "c"))]);
    talk.begin(1);
    talk.dispatcher.set_paused(true);
    talk.submit([task("to", "a", "c"), task("from", "c", "a"), task("other", "a", "d")]);
    talk.reload(&SITE.replace("[a, b, c, d, e]", "[e, d, renamed, b, a]"));
    let flags = ["running", "to", "from", "other"].map(|id| talk.status(id).needs_operator);
    assert_eq!((flags, talk.status("other").finish), ([true, true, true, false], Some(at(40))));
    assert!(talk.status("to").reason.contains(r#"the site no longer has "c""#));
    assert_eq!(talk.warnings(r#"locations that are gone from the scenario: "c""#), 1);

    talk.request(Action::Update, [task("to", "a", "renamed")]);
    talk.deliver(1);
    assert_eq!((talk.status("to").needs_operator, talk.status("running").state), (false, TaskState::Delivered));
    talk.reload(SITE);
    assert_eq!(["from", "to"].map(|id| talk.status(id).needs_operator), [false, true]);
}

#[test]
fn a_scenario_of_another_site_changes_nothing() {
    let mut talk = Talk::with(&WEST);
    let other = Scenario::parse("matrix: {locations: [a, b], seconds: [[0, 1], [1, 0]]}").unwrap().warehouse;
    assert!(matches!(talk.dispatcher.take_scenario(other), Err(OperatorError::BadScenario(_))));
    assert_eq!(talk.submit([task("t", "a", "e")]).state, TaskState::Accepted);
}

#[test]
fn a_shelf_whose_location_is_gone_waits_for_an_operators_word() {
    let mut talk = Talk::with(&WEST);
    talk.submit([shelf_move("first", "c")]);
    assert_eq!(talk.set_shelf(Some("a")), Err(OperatorError::ShelfUnderWay("first".into())));
    talk.dispatcher.set_paused(true);
    talk.deliver(0);
    talk.submit([shelf_move("second", "a")]);
    talk.reload(&SITE.replace(", c,", ", renamed,"));
    talk.dispatcher.set_paused(false);
    assert_eq!(
        (talk.warnings(r#"whose location is gone: "s""#), talk.set_shelf(None)),
        (1, Err(OperatorError::ShelfHasMove("second".into())))
    );
    assert!(talk.status("second").needs_operator);
    talk.set_shelf(Some("renamed")).unwrap();
    assert_eq!(talk.command(0).pickup, "renamed");
    talk.deliver(0);
    talk.set_shelf(None).unwrap();
    assert!(talk.submit([shelf_move("third", "d")]).reason.contains("unknown shelf"));
}

#[test]
fn a_shelf_follows_a_correction_in_the_scenario_but_not_the_renaming_of_a_place_that_it_has_left() {
    let renamed = SITE.replace("[a, b,", "[a, renamed,").replace("s: b", "s: renamed");
    for (scenario, pickup, warning) in
        [(SITE.replace("s: b", "s: d"), "d", "now taken to stand"), (renamed, "c", "stay where")]
    {
        let mut talk = Talk::with(&WEST);
        talk.submit([shelf_move("first", "c")]);
        talk.deliver(0);
        talk.reload(SITE);
        talk.reload(&scenario);
        talk.submit([shelf_move("second", "a")]);
        assert_eq!((&*talk.command(0).pickup, talk.warnings(warning)), (pickup, 1));
    }
}

#[test]
fn an_agv_that_has_left_the_scenario_and_the_floor_disappears_but_stays_out_of_service() {
    let mut talk = Talk::with(&BOTH);
    talk.dispatcher.set_in_service(&"east".into(), false).unwrap();
    talk.reload(&SITE.replace("{id: east, at: e}", "{id: new, at: c}"));
    talk.pass(0, 20);
    assert_eq!((talk.heard.departed.len(), talk.absence("new")), (0, "has not reported yet".into()));
    let status = talk.agvs.remove(1);
    talk.pass(25, 30);
    assert_eq!(talk.heard.departed, ["east".into()] as [crate::model::AgvId; 1]);
    talk.appear(status, 35);
    assert_eq!(talk.absence("east"), "is out of service");
}

#[test]
fn a_shelf_on_board_can_be_redirected_although_both_ends_of_its_task_are_renamed() {
    let mut talk = Talk::with(&WEST);
    talk.submit([task("t", "c", "d")]);
    talk.begin(0);
    talk.agvs[0].activity = Activity::ToDropoff;
    talk.echo(0, Outcome::Accepted);
    talk.reload(&SITE.replace("c, d, e]", "new_c, new_d, e]"));
    assert!(talk.request(Action::Update, [task("t", "c", "new_d")]).change_pending);
    talk.echo(0, Outcome::Accepted);
    assert!(!talk.status("t").needs_operator);
    talk.deliver(0);
    assert_eq!(talk.status("t").shelf_location.unwrap(), "new_d");
}

#[test]
fn a_closure_never_takes_the_name_of_another() {
    let mut talk = Talk::with(&WEST);
    let called = |name: &str, at: &str| Closure { name: name.into(), ..closure_of(at) };
    let names = |talk: &Talk| talk.dispatcher.closures().iter().map(|closure| closure.name.clone()).collect::<Vec<_>>();
    for closure in [called("spill", "a"), closure_of("b"), called("c", "d")] {
        talk.close(closure.clone());
        talk.close(closure.clone());
        let refusal = talk.dispatcher.close(called(&closure.name, "e"));
        assert_eq!(refusal, Err(OperatorError::ClosureNameInUse(closure.name)));
    }
    talk.close(closure_of("c"));
    talk.close(closure_of("c"));
    assert_eq!(names(&talk), ["spill", "b", "c", "c (2)"]);
    talk.dispatcher.reopen("c", Some(&closure_of("c"))).unwrap();
    assert_eq!(talk.dispatcher.closures().last(), Some(&called("c", "d")));
}

#[test]
fn a_closed_location_stays_closed_under_a_new_name() {
    let mut talk = Talk::on(ON_A_MAP, &WEST);
    talk.close(closure_of("b"));
    talk.reload(&ON_A_MAP.replace("b: {", "dock: {"));
    assert_eq!(talk.submit([task("t", "a", "dock")]).reason, r#""dock" is closed by "b""#);
    talk.reopen("b");
    assert_eq!(talk.command(0).task_id, "t");
}

#[test]
fn a_flag_keeps_its_reason_until_the_next_plan_clears_both() {
    let mut talk = Talk::with(&WEST);
    talk.submit([task("t", "c", "d")]);
    talk.begin(0);
    talk.reload(&SITE.replace("c, d, e]", "new_c, d, e]"));
    let before = talk.status("t");
    talk.agvs[0].activity = Activity::ToDropoff;
    talk.dispatcher.handle_status(talk.agvs[0].clone());
    talk.commit();
    assert!(before.needs_operator && before.reason.contains(r#"no longer has "c""#));
    assert_eq!((talk.status("t").needs_operator, talk.status("t").reason), (true, before.reason));
    talk.go_to(5);
    assert_eq!((talk.status("t").needs_operator, talk.status("t").reason.as_str()), (false, ""));
}
