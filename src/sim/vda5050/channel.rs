//! Messages on their way. As with MQTT and DDS, they may be lost, repeated or late, but keep their order.

use std::collections::VecDeque;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use crate::model::Millis;

pub type Random = Xoshiro256PlusPlus;

/// The default is a perfect network.
#[derive(Clone, Copy, Default)]
pub struct Quality {
    pub loss: f64,
    pub repeats: f64,
    pub longest_delay: Millis,
}

pub struct Channel<T>(VecDeque<(Millis, T)>);

impl<T: Clone> Channel<T> {
    pub fn new() -> Self {
        Self(VecDeque::new())
    }

    pub fn send(&mut self, message: T, quality: Quality, random: &mut Random, now: Millis) {
        for _ in 0..1 + u8::from(random.random_bool(quality.repeats)) {
            if !random.random_bool(quality.loss) {
                self.0.push_back((now + quality.longest_delay.scaled(random.random::<f64>().powi(4)), message.clone()));
            }
        }
    }

    pub fn receive(&mut self, now: Millis) -> Vec<T> {
        let due = self.0.iter().take_while(|(arrival, _)| *arrival <= now).count();
        self.0.drain(..due).map(|(_, message)| message).collect()
    }
}
