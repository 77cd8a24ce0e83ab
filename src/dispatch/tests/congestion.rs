//! What is learnt for a place, and what for an AGV.

use super::*;

/// AGVs that make one transport at a time, on a site with capacities.
struct Floor {
    talk: Talk,
    now: i64,
    tasks: usize,
}

fn seconds_between(from: &str, to: &str) -> i64 {
    10 * i64::from(from.as_bytes()[0].abs_diff(to.as_bytes()[0]))
}

impl Floor {
    fn new() -> Self {
        let mut talk = Talk::on(&format!("{SITE}location_capacity: 1\nchangeover_time: 4"), &BOTH);
        talk.configure(|config| config.search_rounds = 0);
        Self { talk, now: 0, tasks: 0 }
    }

    /// Gives the finish that is announced at the start.
    fn start(&mut self, agv: usize, task: Task) -> Millis {
        self.tasks += 1;
        let id = format!("t{}", self.tasks);
        self.talk.submit([pinned(BOTH[agv].0, Task { id: id.as_str().into(), ..task })]);
        assert_eq!(self.talk.begin(agv), id.as_str());
        self.talk.status(&id).finish.unwrap()
    }

    fn pass(&mut self, seconds: i64) {
        self.now += seconds;
        self.talk.go_to(self.now);
    }

    fn go_on(&mut self, agv: usize, seconds: i64, activity: Activity) {
        self.pass(seconds);
        self.talk.act(agv, activity);
    }

    /// `real` gives the seconds of a trip from its nominal seconds and its goal. Gives how much later than announced
    /// the transport ends, in seconds.
    fn transport(&mut self, agv: usize, [pickup, dropoff]: [&str; 2], real: impl Fn(i64, &str) -> i64) -> f64 {
        let from = self.talk.agvs[agv].location.clone().unwrap();
        let announced = self.start(agv, task("", pickup, dropoff));
        self.go_on(agv, real(seconds_between(&from, pickup), pickup), Activity::Loading);
        self.go_on(agv, 5, Activity::ToDropoff);
        self.go_on(agv, real(seconds_between(pickup, dropoff), dropoff), Activity::Unloading);
        self.pass(5);
        self.talk.deliver(agv);
        let error = at(self.now) - announced;
        self.pass(10);
        error.seconds()
    }

    /// Both AGVs make a tour of all locations but `a`. Gives the largest error of the last tour.
    fn tours(&mut self, count: usize, real: impl Fn(usize, i64, &str) -> i64) -> f64 {
        let mut tour = || {
            let transports =
                [["b", "c"], ["e", "d"], ["b", "e"], ["d", "c"]].into_iter().flat_map(|trip| [(0, trip), (1, trip)]);
            let errors = transports.map(|(agv, trip)| self.transport(agv, trip, |nominal, to| real(agv, nominal, to)));
            errors.map(f64::abs).fold(0.0, f64::max)
        };
        (1..count).for_each(|_| _ = tour());
        tour()
    }

    fn pace(&self, agv: usize) -> f64 {
        self.talk.dispatcher.view().unwrap().agvs()[agv].pace.factor()
    }
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected}");
}

#[test]
fn a_place_that_delays_everybody_is_not_blamed_on_the_agvs() {
    let mut floor = Floor::new();
    assert_near(floor.tours(25, |_, nominal, to| nominal + if to == "c" { 8 } else { 0 }), 0.0, 1.5);
    assert_near(floor.pace(0), 1.0, 0.03);
    assert_near(floor.pace(1), 1.0, 0.03);
}

#[test]
fn an_agv_that_is_slow_everywhere_is_not_blamed_on_the_places() {
    let mut floor = Floor::new();
    assert_near(floor.tours(25, |agv, nominal, _| if agv == 0 { nominal * 3 / 2 } else { nominal }), 0.0, 2.5);
    assert_near(floor.pace(0), 1.5, 0.07);
    assert_near(floor.pace(1), 1.0, 0.07);
}

#[test]
fn what_each_trip_loses_is_foreseen_for_a_place_that_nobody_has_been_to() {
    let mut floor = Floor::new();
    assert_near(floor.tours(15, |_, nominal, _| nominal + 2), 0.0, 1.0);
    assert_near(floor.transport(0, ["a", "b"], |nominal, _| nominal + 2), 0.0, 1.0);
}

#[test]
fn the_wait_for_a_window_does_not_count_as_driving() {
    let mut floor = Floor::new();
    floor.start(0, opening(task("", "a", "c"), 30));
    floor.go_on(0, 0, Activity::Loading);
    floor.go_on(0, 5, Activity::ToDropoff);
    // The AGV is there in half the time that was foreseen.
    floor.go_on(0, 10, Activity::Unloading);
    floor.pass(15);
    floor.talk.deliver(0);
    assert!(floor.pace(0) < 1.0);
}

#[test]
fn queueing_behind_another_agv_is_no_jam() {
    let mut floor = Floor::new();
    floor.start(0, task("", "a", "c"));
    floor.go_on(0, 0, Activity::Loading);
    floor.go_on(0, 5, Activity::ToDropoff);
    floor.pass(4);
    floor.start(1, task("", "e", "c"));
    floor.go_on(1, 0, Activity::Loading);
    floor.go_on(1, 5, Activity::ToDropoff);
    floor.go_on(0, 11, Activity::Unloading);
    // West is paused for 15 s, and so shows nothing itself. East arrives meanwhile, and has to wait.
    floor.go_on(0, 1, Activity::Paused);
    floor.go_on(0, 15, Activity::Unloading);
    floor.pass(4);
    floor.talk.deliver(0);
    floor.go_on(1, 4, Activity::Unloading);
    floor.pass(5);
    floor.talk.deliver(1);
    floor.pass(10);
    assert_eq!(floor.transport(1, ["e", "c"], |nominal, _| nominal), 0.0);
}
