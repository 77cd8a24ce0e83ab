//! Draws the moves of a slice: the paper's exchange and insertion of coupled blocks, and swaps of tails.

use std::ops::Range;

use rand::Rng;

use super::booked_routes::{BookedRoutes, Swap};
use crate::model::{Millis, Problem};
use crate::search::fast::cooling::rough_accepted_rise;
use crate::search::{Ingredient, Ingredients, Random, coupling};

/// The paper's `p`. A block takes in the next job with the chance `COUPLING_FACTOR * degree^4`.
const COUPLING_FACTOR: f64 = 0.5;
/// A job moves to the nearest of this many random places.
const TOURNAMENT_SIZE: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum MoveKind {
    /// Exchanges the rest of the route with the rest of another, from about the same time on.
    SwapTails,
    /// Exchanges a block with one that is done at about the same time.
    ExchangeInStep,
    /// Exchanges a block with any other, which can change the order at a port.
    Exchange,
    Relocate,
}

impl MoveKind {
    /// Each kind is listed as often as it is to be drawn.
    const MIX: [Self; 8] = [
        Self::SwapTails,
        Self::SwapTails,
        Self::SwapTails,
        Self::ExchangeInStep,
        Self::ExchangeInStep,
        Self::Exchange,
        Self::Exchange,
        Self::Relocate,
    ];
}

pub struct MoveSampler<'a> {
    pub problem: &'a Problem,
    pub ingredients: Ingredients,
}

impl MoveSampler<'_> {
    /// A move, and the rise in cost up to which it is to be accepted.
    #[inline]
    pub fn propose(&self, routes: &BookedRoutes, random: &mut Random, temperature: f32) -> Option<(Swap, f32)> {
        // Separate bits of one random number choose the job, the kind, the two blocks and the limit.
        let bits = random.next_u64();
        let job = below(bits as u32, self.problem.jobs.len());
        let kind = MoveKind::MIX[(bits >> 32) as usize % MoveKind::MIX.len()];
        let chances = [bits >> 36, bits >> 42].map(|bits| (bits % 64) as f64 / 64.0);

        let (vehicle, position) = routes.position(job);
        let is_in_step = matches!(kind, MoveKind::SwapTails | MoveKind::ExchangeInStep);
        let time = is_in_step.then(|| routes.before(vehicle, position).0.free_at);
        let (other, gap) = self.gap_near(routes, job, time, random)?;
        let [end, other_end] = [vehicle, other].map(|vehicle| routes.legs(vehicle).len());
        let with_tails = kind == MoveKind::SwapTails && vehicle != other && self.ingredients.has(Ingredient::Tails);
        let (given, taken) = if with_tails {
            (position..end, gap..other_end)
        } else if kind == MoveKind::Relocate || gap == other_end {
            (self.block(routes, vehicle, position, chances[0]), gap..gap)
        } else {
            (self.block(routes, vehicle, position, chances[0]), self.block(routes, other, gap, chances[1]))
        };
        let blocks = if vehicle != other || given.end <= taken.start {
            [(vehicle, given), (other, taken)]
        } else if taken.end <= given.start {
            [(other, taken), (vehicle, given)]
        } else {
            return None;
        };
        Some((Swap { blocks, with_tails }, rough_accepted_rise(temperature, bits)))
    }

    /// Of a few random places in the routes, the one from which the job's pickup is nearest, as a vehicle and a
    /// position. With a `time`, only the places that their vehicles reach at about that time count.
    #[inline]
    fn gap_near(
        &self,
        routes: &BookedRoutes,
        job: usize,
        time: Option<Millis>,
        random: &mut Random,
    ) -> Option<(usize, usize)> {
        let pickup = self.problem.jobs[job].pickup;
        let size = if self.ingredients.has(Ingredient::Neighbours) { TOURNAMENT_SIZE } else { 1 };
        let contestants = (0..size).filter_map(|_| {
            let bits = random.next_u64();
            let vehicle = below(bits as u32, self.problem.vehicles.len());
            let legs = routes.legs(vehicle);
            let half_done_by = |time: Millis| {
                legs.iter().take_while(|leg| leg.itinerary.start + leg.itinerary.finish() < time + time).count()
            };
            let gap = time.map_or(below((bits >> 32) as u32, legs.len() + 1), half_done_by);
            let is_its_own_place = legs.get(gap).is_some_and(|leg| leg.stop as usize == job);
            let trip = self.problem.travel.between(routes.before(vehicle, gap).0.at, pickup);
            (!is_its_own_place).then_some((trip, vehicle, gap))
        });
        contestants.min_by_key(|&(trip, ..)| trip).map(|(_, vehicle, gap)| (vehicle, gap))
    }

    /// The stop at `position`, and the next one too with a chance that follows from Eq. 1. `chance` is drawn
    /// from 0 to 1.
    #[inline]
    fn block(&self, routes: &BookedRoutes, vehicle: usize, position: usize, chance: f64) -> Range<usize> {
        let route = routes.legs(vehicle);
        let is_coupled = self.ingredients.has(Ingredient::Coupling)
            && chance < COUPLING_FACTOR
            && route.get(position + 1).is_some_and(|next| {
                let (first, next) = (route[position].stop, next.stop);
                routes.is_job(first)
                    && routes.is_job(next)
                    && chance < COUPLING_FACTOR * coupling::degree(self.problem, first, next).powi(4)
            });
        position..position + 1 + usize::from(is_coupled)
    }
}

/// Maps random bits evenly to the numbers below `count`.
#[inline]
fn below(bits: u32, count: usize) -> usize {
    ((u64::from(bits) * count as u64) >> 32) as usize
}
