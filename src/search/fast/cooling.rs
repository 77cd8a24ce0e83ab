//! What all annealers share: how their values fall while they cool, and which moves they accept.

use rand::RngExt;

use crate::search::Random;

/// A value that changes geometrically from the first number to the second while the search cools.
#[derive(Clone, Copy)]
pub struct GeometricSchedule(pub f64, pub f64);

impl GeometricSchedule {
    pub fn at(self, progress: f64) -> f64 {
        self.0 * (self.1 / self.0).powf(progress)
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }
}

/// The Metropolis criterion: draws the rise in cost up to which a move is accepted.
#[inline]
pub fn accepted_rise(temperature: f64, random: &mut Random) -> f64 {
    -temperature * random.random::<f64>().ln()
}

/// The same for the inner loops, from the top 16 of some random bits. It uses that the bits of a float, read as an
/// integer, are nearly linear in its logarithm.
#[inline(always)]
pub fn rough_accepted_rise(temperature: f32, bits: u64) -> f32 {
    const DOUBLING: f32 = (1 << 23) as f32;
    let uniform = ((bits >> 48) as i32 + 1) as f32;
    temperature * ((65_537_f32.to_bits() - uniform.to_bits()) as i32 as f32 * (std::f32::consts::LN_2 / DOUBLING))
}
