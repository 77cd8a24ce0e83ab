//! When faults begin, and how long they last.

use rand::RngExt;

use super::Random;
use crate::model::Millis;

/// Each fault comes with how often it begins in `draws` calls, on average.
pub fn draw_fault<F>(rates: impl IntoIterator<Item = (F, usize)>, draws: usize, random: &mut Random) -> Option<F> {
    let (lot, mut lots) = (random.random_range(0..draws), 0);
    rates.into_iter().find_map(|(fault, rate)| {
        lots += rate;
        (lot < lots).then_some(fault)
    })
}

/// The faults that have begun and are not mended yet, each with its end.
pub struct Outages<F>(Vec<(F, Millis)>);

impl<F: Copy + PartialEq> Outages<F> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// A fault that is already on gets the new end.
    pub fn begin(&mut self, fault: F, until: Millis) {
        self.forget(fault);
        self.0.push((fault, until));
    }

    pub fn forget(&mut self, fault: F) {
        self.0.retain(|&(other, _)| other != fault);
    }

    pub fn has(&self, fault: F) -> bool {
        self.0.iter().any(|&(other, _)| other == fault)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The caller mends these.
    pub fn take_ended(&mut self, now: Millis) -> Vec<F> {
        self.0.extract_if(.., |&mut (_, until)| until <= now).map(|(fault, _)| fault).collect()
    }
}
