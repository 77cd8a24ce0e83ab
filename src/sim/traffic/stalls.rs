//! When a simulated AGV stands still for no reason that traffic control knows, as for a person in its way.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::model::Millis;

/// Each AGV stalls for `length` once in each span of `every`, at a random moment. `length` is the shorter.
#[derive(Clone, Copy, Debug)]
pub struct Stalls {
    pub length: Millis,
    pub every: Millis,
    pub seed: u64,
}

impl Stalls {
    /// By how much they can lengthen a trip at most.
    pub fn longest_delay(&self, trip: Millis) -> Millis {
        self.length.scaled(2.0 + trip.seconds() / (self.every - self.length).seconds())
    }

    /// The moments depend on nothing else, so runs with different policies or fleets meet the same stalls.
    pub fn is_stalled(&self, agv: usize, now: Millis) -> bool {
        let span = now.0 / self.every.0;
        let seed = self.seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ ((agv as u64) << 40) ^ span as u64;
        let offset = Xoshiro256PlusPlus::seed_from_u64(seed).random_range(0..=(self.every - self.length).0);
        (offset..offset + self.length.0).contains(&(now.0 % self.every.0))
    }
}
