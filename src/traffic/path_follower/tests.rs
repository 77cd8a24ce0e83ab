use std::f64::consts::FRAC_PI_2;

use super::*;

const STEP: f64 = 0.02;

/// A base on which each command acts 0.1 s late.
struct Base {
    follower: PathFollower,
    pose: Pose,
    commands: VecDeque<Velocity>,
}

impl Base {
    fn new(speed: f64, acceleration: f64, yaw: f64) -> Self {
        Self {
            follower: PathFollower::new(Velocity { forward: speed, turning: 1.5 }, acceleration),
            pose: Pose { point: Point::default(), yaw },
            commands: [Velocity::default(); 5].into(),
        }
    }

    /// Gives its speed.
    fn step(&mut self) -> f64 {
        self.commands.push_back(self.follower.steer(self.pose, STEP));
        let Velocity { forward, turning } = self.commands.pop_front().unwrap();
        self.pose.point.x += STEP * forward * self.pose.yaw.cos();
        self.pose.point.y += STEP * forward * self.pose.yaw.sin();
        self.pose.yaw += STEP * turning;
        forward
    }
}

fn points<const N: usize>(points: [(f64, f64); N]) -> [Point; N] {
    points.map(|(x, y)| Point { x, y })
}

#[test]
fn it_keeps_to_its_line_with_commands_that_come_late() {
    let corners = points([(0.0, 0.0), (1.0, 0.0), (2.0, 0.0), (9.0, 0.0), (9.0, 1.0), (9.0, 0.0), (2.0, 0.0)]);
    for (speed, delay) in [(1.0, 0.1), (1.0, REACTION_SECONDS), (2.0, REACTION_SECONDS)] {
        let mut base = Base::new(speed, 1.0, 2.0);
        base.commands.resize((delay / STEP).round() as usize, Velocity::default());
        base.follower.extend(0, corners);
        for _ in 0..3_000 {
            base.step();
            let Point { x, y } = base.pose.point;
            assert!(y.abs().min((x - 9.0).abs()) < 0.06, "{x}, {y} is off the way, at {speed} m/s and {delay} s");
        }
        assert_eq!(base.follower.reached(), 7);
        assert!(base.pose.point.distance(corners[6]) < 0.05);
    }
}

#[test]
fn a_way_with_corners_takes_the_time_that_plans_count_on() {
    let mut base = Base::new(1.0, 1.0, 0.0);
    base.follower.extend(0, points([(4.0, 0.0), (4.0, 3.0), (7.0, 3.0), (7.0, 8.0), (3.0, 8.0), (3.0, 10.0)]));
    let steps = (0..3_000).take_while(|_| base.step() > 0.0 || !base.follower.is_at_end()).count();
    // 21 m, six runs from standstill to standstill, and five right angles.
    let planned = 21.0 + 6.0 + 5.0 * FRAC_PI_2 / 1.5;
    assert!((steps as f64 * STEP / planned - 1.0).abs() < 0.02, "{steps} steps for {planned} s");
}

#[test]
fn it_follows_a_grant_that_grows_in_small_steps_smoothly_and_never_passes_its_end() {
    for (speed, acceleration) in [(1.0, 1.0), (0.7, 0.2), (2.0, 0.5), (2.0, 20.0)] {
        let mut base = Base::new(speed, acceleration, 0.0);
        let mut speeds = Vec::new();
        let mut end = 0.0;
        // The AGV ahead drives at 0.6 m/s, and stops dead after 20 s.
        for report in 0..300 {
            if report < 200 {
                end += 0.06;
                base.follower.extend(report, [Point { x: end, y: 0.0 }]);
            }
            speeds.extend((0..5).map(|_| base.step()));
            assert!(base.pose.point.x <= end, "at {speed} m/s and {acceleration} m/s²");
        }
        assert!(speeds[750..1_000].iter().all(|speed| (0.45..0.75).contains(speed)), "it keeps pace");
        assert!(speeds.windows(2).all(|pair| pair[1] - pair[0] <= acceleration * STEP + 1e-9));
        assert_eq!(base.follower.reached(), 200);
        assert!(end - base.pose.point.x <= TOLERANCE);
    }
}

#[test]
fn it_drives_through_a_slight_bend_and_stops_at_a_short_leg_round_a_corner() {
    let speed_at_bend = |end: (f64, f64)| {
        let mut base = Base::new(1.0, 1.0, 0.0);
        base.follower.extend(0, points([(10.0, 0.0), end]));
        while base.follower.reached() == 0 {
            base.step();
        }
        base.step()
    };
    assert_eq!(speed_at_bend((20.0, 0.4)), 1.0);
    assert!(speed_at_bend((10.05, 0.01)) < 0.2);
}

#[test]
fn a_grant_that_is_repeated_late_or_after_a_gap_changes_nothing() {
    let way = points([(1.0, 0.0), (1.0, 1.0), (2.0, 1.0), (3.0, 1.0)]);
    let mut follower = PathFollower::new(Velocity::default(), 1.0);
    for range in [0..1, 0..2, 0..1, 1..2, 3..4] {
        follower.extend(range.start as u64, way[range].iter().copied());
    }
    assert_eq!(follower.waypoints, [way[0].into(), way[1].into()]);
}

#[test]
fn it_has_braked_when_a_speed_limit_begins_and_speeds_up_after_it() {
    for (speed, acceleration) in [(2.0, 0.5), (1.0, 2.0)] {
        let mut base = Base::new(speed, acceleration, 0.0);
        let way = [(9.9, None), (10.0, None), (12.0, Some(0.3)), (30.0, None)];
        base.follower.extend(0, way.map(|(x, max_speed)| Waypoint { max_speed, ..Point { x, y: 0.0 }.into() }));
        let track: Vec<(f64, f64)> = (0..3_000).map(|_| (base.step(), base.pose.point.x)).collect();
        let speeds_on = |from, to| track.iter().filter(move |(_, x)| (from..to).contains(x)).map(|&(speed, _)| speed);
        assert!(speeds_on(10.0, 12.0 - TOLERANCE).all(|speed| speed == 0.3));
        assert!(speeds_on(0.0, 10.0).any(|it| it == speed) && speeds_on(12.0, 30.0).any(|it| it == speed));
        let mut steps = speeds_on(0.0, 29.0).zip(speeds_on(0.0, 29.0).skip(1));
        assert!(steps.all(|(one, next)| (one - next).abs() <= acceleration * STEP + 1e-9));
    }
}

#[test]
fn it_drives_a_reverse_leg_with_its_back_first() {
    // It goes on along its line, comes back the way that it came, or takes a corner.
    for (end, yaw) in [((6.0, 0.0), PI), ((0.0, 0.0), 0.0), ((3.0, 3.0), -FRAC_PI_2)] {
        let [corner, end] = points([(3.0, 0.0), end]);
        let mut base = Base::new(1.0, 1.0, 0.0);
        base.follower.extend(0, [corner.into(), Waypoint { is_reverse: true, ..end.into() }]);
        for _ in 0..1_500 {
            let speed = base.step();
            if base.follower.reached() == 1 && base.pose.point.distance(corner) > 0.1 {
                assert!(speed < 0.0 && turn_between(base.pose.yaw, yaw) < 0.1, "{:?}", base.pose);
            }
        }
        assert!(base.follower.is_at_end() && base.pose.point.distance(end) < 0.05);
    }
}

#[test]
fn it_neither_turns_nor_drives_for_a_ride_in_a_lift() {
    let cabins = [Position::from((3.0, 0.0, 0)), (3.0, 0.15, 1).into()];
    let [below, above] = cabins.map(|position| Waypoint { position, ..Waypoint::default() });
    for has_restarted in [false, true] {
        let mut base = Base::new(1.0, 1.0, 0.0);
        base.follower.set_cabins(cabins.into());
        base.follower.extend(0, [below]);
        if has_restarted {
            (0..500).for_each(|_| _ = base.step());
            base.follower.restart(1);
        }
        base.follower.extend(1, [above]);
        (0..500).for_each(|_| _ = base.step());
        assert_eq!((base.follower.reached(), base.follower.take_level()), (2, Some(1)));
        assert!(base.pose.yaw == 0.0 && base.pose.point.distance(cabins[0].point) < 0.05, "{:?}", base.pose);
    }
}

#[test]
fn told_to_brake_it_stops_gently_and_keeps_its_way() {
    let mut follower = PathFollower::new(Velocity { forward: 1.0, turning: 1.5 }, 1.0);
    let pose = Pose { point: Point::default(), yaw: 0.0 };
    follower.extend(0, points([(9.0, 0.0)]));
    (0..4).for_each(|_| _ = follower.steer(pose, 0.25));
    assert_eq!([(); 5].map(|()| follower.brake(pose, 0.25).forward), [0.75, 0.5, 0.25, 0.0, 0.0]);
    assert_eq!(follower.brake(Pose { yaw: 1.0, ..pose }, 0.25), Velocity::default());
    assert_eq!(follower.known(), 1);
}
