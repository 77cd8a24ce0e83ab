//! The time, which may be missing at first, and may jump.

use super::Dispatcher;
use super::records::{Change, Order, Version, Wish};
use crate::model::Millis;

impl Dispatcher {
    /// Call it before each event. A time before the last one is taken as a jump of the clock.
    pub fn set_time(&mut self, now: Millis) {
        if now < self.now() {
            self.clock_jumped(now - self.now());
        }
        if !std::mem::replace(&mut self.has_clock, true) {
            self.shift_windows(now - self.now(), |version| version.awaits_clock);
            self.robots.iter_mut().for_each(|robot| (robot.heard_at, robot.activity_since) = (now, now));
            self.stir();
        }
        self.header.now = now;
    }

    /// The clock was set by `step`, while no time passed. Windows that were sent as relative keep
    /// their distance from now, and the others keep their moments.
    pub fn clock_jumped(&mut self, step: Millis) {
        if step.abs() >= Millis::SECOND {
            self.output.warnings.push(format!("the clock has jumped by {step}"));
        }
        (self.header.now, self.planned_at) = (self.now() + step, self.planned_at + step);
        self.shift_windows(step, |_| true);
        for record in self.ledger.ended.values_mut() {
            record.ended_at += step;
            self.ledger.dirty_tasks.insert(record.version.task.id.clone());
        }
        for number in 0..self.robots.len() {
            let robot = &mut self.robots[number];
            let moments =
                [&mut robot.heard_at, &mut robot.activity_since, &mut robot.rests_until, &mut robot.repeat_at];
            moments.into_iter().chain(&mut robot.odd_since).for_each(|moment| *moment += step);
            if robot.record.order.is_some() || robot.record.taken_away.is_some() {
                self.shift_orders(number, step);
            }
        }
        self.stir();
    }

    /// A command may yet be repeated to a robot that has never heard it, and reads it on the new clock.
    fn shift_orders(&mut self, number: usize, step: Millis) {
        let record = &mut self.robots[number].record;
        for Order { command, wish, .. } in record.order.iter_mut().chain(&mut record.taken_away) {
            command.start += step;
            if self.ledger.record(&command.task_id).is_some_and(|record| record.version.origin.is_some()) {
                command.earliest = command.earliest.map(|earliest| earliest + step);
            }
            if let Some(Wish { change: Change::Update(version), command, .. }) = wish {
                shift(version, step);
                command.iter_mut().for_each(|redirect| redirect.earliest = version.earliest());
            }
        }
        self.changes.robots.insert(self.robots[number].agv.id.clone());
    }

    fn shift_windows(&mut self, step: Millis, is_meant: impl Fn(&Version) -> bool) {
        let entries = self.ledger.entries().into_iter();
        let keys: Vec<_> = entries.filter(|(_, entry)| is_meant(&entry.record.version)).map(|(key, _)| key).collect();
        for key in keys {
            let has_clock = self.has_clock;
            let record = self.ledger.record_mut(key);
            record.accepted_at += step;
            record.version.awaits_clock &= !has_clock;
            shift(&mut record.version, step);
        }
    }
}

fn shift(version: &mut Version, step: Millis) {
    version.origin = version.origin.map(|origin| origin + step);
}
