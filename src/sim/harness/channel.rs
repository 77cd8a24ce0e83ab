//! Messages on their way, which may be lost, repeated and late.

use std::collections::VecDeque;

use rand::{RngExt, SeedableRng};

use super::Random;
use crate::model::Millis;

/// The default is a perfect network.
#[derive(Clone, Copy, Default)]
pub struct Quality {
    pub loss: f64,
    pub repeats: f64,
    pub longest_delay: Millis,
}

pub struct Channel<T> {
    /// In the order in which they will be received, each with the soonest time for that.
    under_way: VecDeque<(Millis, T)>,
    keeps_order: bool,
    random: Random,
}

impl<T: Clone> Channel<T> {
    /// A late message is overtaken by those that follow it.
    pub fn unordered(seed: u64) -> Self {
        Self { under_way: VecDeque::new(), keeps_order: false, random: Random::seed_from_u64(seed) }
    }

    /// A late message holds up those that follow it, as with MQTT.
    pub fn ordered(seed: u64) -> Self {
        Self { keeps_order: true, ..Self::unordered(seed) }
    }

    pub fn send(&mut self, message: T, quality: Quality, now: Millis) {
        if self.random.random_bool(quality.repeats) {
            self.send(message.clone(), quality, now);
        }
        if !self.random.random_bool(quality.loss) {
            // Most messages are quick, and a few very slow.
            let arrival = now + quality.longest_delay.scaled(self.random.random::<f64>().powi(4));
            let place = self.under_way.partition_point(|&(other, _)| self.keeps_order || other <= arrival);
            self.under_way.insert(place, (arrival, message));
        }
    }

    pub fn next_event(&self) -> Millis {
        self.under_way.front().map_or(Millis::NEVER, |&(arrival, _)| arrival)
    }

    pub fn receive(&mut self, now: Millis) -> Vec<T> {
        let due = self.under_way.iter().take_while(|(arrival, _)| *arrival <= now).count();
        self.under_way.drain(..due).map(|(_, message)| message).collect()
    }
}
