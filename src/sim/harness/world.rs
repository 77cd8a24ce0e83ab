//! Worlds in which AGVs take up room. They move on in ticks, and check at each that no two AGVs touch.

use super::check;
use crate::model::{Millis, Point};

pub const TICK: Millis = Millis(100);
const PATIENCE: Millis = Millis::from_whole_seconds(400);

pub trait World {
    fn now(&self) -> Millis;

    fn tick(&mut self);

    fn run_for(&mut self, seconds: i64) {
        (0..Millis::from_whole_seconds(seconds).0 / TICK.0).for_each(|_| self.tick());
    }

    /// Gives the seconds that it took.
    #[track_caller]
    fn run_until(&mut self, is_done: impl Fn(&Self) -> bool) -> f64 {
        let began = self.now();
        while !is_done(self) {
            assert!(self.now() - began < PATIENCE, "it has not happened in time");
            self.tick();
        }
        (self.now() - began).seconds()
    }
}

pub fn check_apart(probe: impl Into<&'static str>, centres: &[Point], metres: f64, now: Millis) {
    let mut pairs = centres.iter().enumerate().flat_map(|(index, a)| centres[..index].iter().map(move |b| (a, b)));
    let touching = pairs.find(|(a, b)| (a.x - b.x).powi(2) + (a.y - b.y).powi(2) < metres * metres);
    check!(probe, touching.is_none(), "the AGVs at {touching:?} touch at {now}");
}
