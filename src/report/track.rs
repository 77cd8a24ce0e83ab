//! What an AGV really drove, made small for the page, and where it was held up.

use std::f64::consts::PI;

use crate::model::{Millis, Motion, Position, turn_between};

/// The page shows an AGV at most about this many metres from where it was.
const TOLERANCE_METRES: f64 = 0.03;
const STILL_METRES: f64 = 1e-4;
/// A shorter halt is part of driving.
const SHORTEST_WAIT: Millis = Millis(300);

/// Where an AGV was at a moment. It moves straight and evenly from each such point to the next.
pub type TimedPoint = (Millis, Position);

/// The path as hundredths of a second, centimetres in x and y, and levels, each counted from the point before.
pub fn packed(path: &[TimedPoint]) -> Vec<i64> {
    let whole = |(time, Position { point, level }): TimedPoint| {
        let [time, x, y] = [time.seconds(), point.x, point.y].map(|value| (value * 100.0).round() as i64);
        [time, x, y, level.into()]
    };
    let mut last = [0; 4];
    let step = |point: [i64; 4]| {
        let before = std::mem::replace(&mut last, point);
        [0, 1, 2, 3].map(|axis| point[axis] - before[axis])
    };
    let on_one_level = path.chunk_by(|(_, one), (_, next)| one.level == next.level);
    on_one_level.flat_map(simplified).map(whole).flat_map(step).collect()
}

/// The path without the points that an even motion between their neighbours passes anyway.
fn simplified(path: &[TimedPoint]) -> Vec<TimedPoint> {
    const ANY_VELOCITY: [(f64, f64); 2] = [(f64::NEG_INFINITY, f64::INFINITY); 2];
    let Some(&first) = path.first() else { return Vec::new() };
    let mut kept = vec![first];
    // The velocities in x and y with which a motion from the last kept point passes all points since.
    let mut allowed = ANY_VELOCITY;
    for pair in path.windows(2) {
        let (before, point) = (pair[0], pair[1]);
        let (velocity, _) = velocity_between(kept[kept.len() - 1], point);
        if !allowed.iter().zip(velocity).all(|(&(least, most), along)| (least..=most).contains(&along)) {
            kept.push(before);
            allowed = ANY_VELOCITY;
        }
        let (velocity, leeway) = velocity_between(kept[kept.len() - 1], point);
        for ((least, most), along) in allowed.iter_mut().zip(velocity) {
            *least = least.max(along - leeway);
            *most = most.min(along + leeway);
        }
    }
    kept.extend(path[1..].last());
    kept
}

/// The velocity in x and y, and by how much it may differ within the tolerance.
fn velocity_between((began, from): TimedPoint, (ended, to): TimedPoint) -> ([f64; 2], f64) {
    let (seconds, from, to) = ((ended - began).max(Millis(1)).seconds(), from.point, to.point);
    ([(to.x - from.x) / seconds, (to.y - from.y) / seconds], TOLERANCE_METRES / seconds)
}

/// The times during `trips`, which are in order, for which the AGV neither drove nor turned.
pub fn waits(path: &[TimedPoint], trips: &[[Millis; 2]], motion: Motion) -> Vec<[Millis; 2]> {
    let mut waits = Vec::new();
    for [from, until] in halts(path, motion) {
        let first = trips.partition_point(|&[_, ended]| ended <= from);
        let during = trips[first..].iter().take_while(|&&[began, _]| began < until);
        waits.extend(during.map(|&[began, ended]| [from.max(began), until.min(ended)]));
    }
    waits.retain(|&[from, until]| until - from >= SHORTEST_WAIT);
    waits
}

/// The times between two moves, less the turn from the one to the other.
fn halts(path: &[TimedPoint], motion: Motion) -> Vec<[Millis; 2]> {
    let mut halts = Vec::new();
    let (mut since, mut heading) = (Millis::ZERO, None);
    for pair in path.windows(2) {
        let [(began, from), (ended, to)] = [pair[0], pair[1]].map(|(time, at)| (time, at.point));
        if from.distance(to) < STILL_METRES {
            continue;
        }
        let onward = from.heading_to(to);
        let turn = heading.replace(onward).map_or(PI, |before| turn_between(before, onward));
        halts.push([since, began - Millis::from_seconds(motion.turn_seconds(turn))]);
        since = ended;
    }
    halts.push([since, Millis::NEVER]);
    halts.retain(|[from, until]| from < until);
    halts
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Point;

    /// East for 4 s, a halt of 6 s, and north for 2 s, with ten points a second.
    fn around_a_corner() -> Vec<TimedPoint> {
        let at = |seconds: f64| Point { x: 0.5 + seconds.min(4.0), y: (seconds - 10.0).max(0.0) };
        (0..=120).map(|tick| Millis(100 * tick)).map(|time| (time, at(time.seconds()).into())).collect()
    }

    #[test]
    fn only_the_changes_of_velocity_are_kept() {
        assert_eq!(packed(&around_a_corner()), [0, 50, 0, 0, 400, 400, 0, 0, 600, 0, 0, 0, 200, 0, 200, 0]);
        assert_eq!(packed(&around_a_corner()[..1]), [0, 50, 0, 0]);
        assert!(packed(&[]).is_empty());
    }

    #[test]
    fn the_moment_of_a_change_of_level_is_kept() {
        let ride: Vec<TimedPoint> = (0..10)
            .map(|tick| (Millis(1000 * tick), Position::from((1.0, 0.0, if tick < 6 { 2 } else { 0 }))))
            .collect();
        assert_eq!(packed(&ride), [0, 100, 0, 2, 500, 0, 0, 0, 100, 0, 0, -2, 300, 0, 0, 0]);
    }

    #[test]
    fn loading_and_turning_are_no_waits() {
        let seconds = |times: [i64; 2]| times.map(Millis::from_whole_seconds);
        let trips = [[0, 5], [7, 12]].map(seconds);
        assert_eq!(waits(&around_a_corner(), &trips, Motion::default()), [[4, 5], [7, 10]].map(seconds));
        let slow_to_turn = Motion { acceleration: None, turn_speed: Some(PI / 4.0) };
        assert_eq!(waits(&around_a_corner(), &trips, slow_to_turn), [[4, 5], [7, 8]].map(seconds));
    }
}
