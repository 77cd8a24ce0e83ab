//! A subproblem: some of the vehicles and their jobs, which one thread anneals for one epoch.

use rand::{Rng, SeedableRng};

use super::epoch::Epoch;
use super::ids::StopId;
use super::move_kind::MoveKind;
use super::neighbours::{Neighbours, Sampling, in_order_of_time};
use super::proposal::MoveSampler;
use super::route_array::RouteArray;
use crate::search::{Ingredient, Random};

/// Jobs that end at about the same time get all their tries together, in slices of this many, while their stops and
/// trips are in the cache.
const SLICE: usize = 128;

/// A stop that moves can start from.
#[derive(Clone, Copy)]
struct MovableStop {
    id: StopId,
    /// The rise in cost that a move of this stop may cause and still be accepted with a chance of `1 / e`.
    temperature: f32,
}

pub struct Subproblem<'a> {
    epoch: Epoch<'a>,
    pub array: RouteArray<'a>,
    neighbours: Neighbours,
    movable_stops: Vec<MovableStop>,
    random: Random,
}

impl<'a> Subproblem<'a> {
    pub fn new(epoch: Epoch<'a>, vehicles: &[usize], seed: u64) -> Self {
        let array = RouteArray::new(&epoch, vehicles);
        let mut random = Random::seed_from_u64(seed);
        let order = in_order_of_time(&array);
        let [narrowest, widest] =
            epoch.parameters.neighbour_windows.map(|rounds| ((rounds * vehicles.len() as f64) as usize).max(8));
        let sampling =
            Sampling { narrowest, widest: widest.max(narrowest), tournament_size: epoch.parameters.tournament_size };
        let neighbours = Neighbours::choose(&array, &order, sampling, &mut random);
        Self { movable_stops: movable_stops(&array, &order, epoch.temperature), epoch, array, neighbours, random }
    }

    /// Tries the epoch's number of moves, or fewer if it is interrupted. Gives the number that it tried.
    pub fn anneal(&mut self) -> u64 {
        let movable_stops = std::mem::take(&mut self.movable_stops);
        let Epoch { parameters, ingredients, moves, is_interrupted, .. } = self.epoch;
        let kinds = parameters
            .kinds
            .iter()
            .filter(|&&kind| ingredients.has(Ingredient::Tails) || kind != MoveKind::SwapTails)
            .cycle();
        let tries = (moves as usize).div_ceil(movable_stops.len().max(1));
        let mut tried = 0;
        for slice in movable_stops.chunks(SLICE).take_while(|_| !is_interrupted()) {
            for &kind in kinds.clone().take(tries) {
                if self.array.rates.smoothing > 0.0 {
                    self.sweep::<true>(kind, slice)
                } else {
                    self.sweep::<false>(kind, slice)
                }
            }
            tried += (tries * slice.len()) as u64;
        }
        tried
    }

    /// Tries one move of this kind for each stop. The match makes the compiler generate a separate loop for each
    /// kind, so that no loop has to branch on the kind.
    fn sweep<const SOFT_MAX: bool>(&mut self, kind: MoveKind, movable_stops: &[MovableStop]) {
        match kind {
            MoveKind::RelocateStop => self.try_each::<SOFT_MAX>(MoveKind::RelocateStop, movable_stops),
            MoveKind::RelocateNeighbour => self.try_each::<SOFT_MAX>(MoveKind::RelocateNeighbour, movable_stops),
            MoveKind::ExchangeStop => self.try_each::<SOFT_MAX>(MoveKind::ExchangeStop, movable_stops),
            MoveKind::ExchangeNeighbour => self.try_each::<SOFT_MAX>(MoveKind::ExchangeNeighbour, movable_stops),
            MoveKind::SwapTails => self.try_each::<SOFT_MAX>(MoveKind::SwapTails, movable_stops),
        }
    }

    #[inline(always)]
    fn try_each<const SOFT_MAX: bool>(&mut self, kind: MoveKind, movable_stops: &[MovableStop]) {
        let estimate_margin = if self.epoch.ingredients.has(Ingredient::Screening) { 0.0 } else { f32::INFINITY };
        for &MovableStop { id, temperature } in movable_stops {
            let bits = self.random.next_u64();
            let limit = temperature * exponential_variate(bits);
            let sampler = MoveSampler { array: &self.array, neighbours: &self.neighbours, id, bits };
            if let Some(swap) = sampler.propose::<SOFT_MAX>(kind, limit + estimate_margin)
                && swap.delta(&self.array).is_some_and(|delta| delta < limit)
            {
                self.array.apply(swap);
            }
        }
    }
}

/// Lists the stops that can move in the order of time, each with its temperature.
///
/// A detour early in the plan delays more jobs than a late one, and so costs more. The temperature is scaled by
/// that marginal cost, so that all hours of the plan cool together.
fn movable_stops(array: &RouteArray, order: &[u32], temperature: f32) -> Vec<MovableStop> {
    let mut marginal_cost = vec![0.0; array.slots.len()];
    for route in &array.routes {
        let mut slopes = 0.0;
        for pair in array.stops[route.head..=route.end].windows(2).rev() {
            slopes = pair[0].finish_cost.slope + if pair[0].waited < pair[1].waited { 0.0 } else { slopes };
            marginal_cost[pair[0].id.index()] = slopes + pair[0].delay_cost.exp_term / array.rates.smoothing.max(1.0);
        }
    }
    let mut movable_stops = Vec::with_capacity(order.len());
    for round in order.chunks((2 * array.routes.len()).max(16)) {
        let stops = || round.iter().map(|&slot| &array.stops[slot as usize]);
        let mean = stops().map(|stop| marginal_cost[stop.id.index()]).sum::<f32>() / round.len() as f32;
        let temperature = temperature * (array.rates.travel + mean);
        movable_stops
            .extend(stops().filter(|stop| !stop.is_fixed).map(|stop| MovableStop { id: stop.id, temperature }));
    }
    movable_stops
}

/// Approximates `-ln(u)` for a uniform `u` taken from the top 16 bits. Accepting a move whose delta is below the
/// temperature times this number is the Metropolis criterion. The approximation uses that the bits of a float, read
/// as an integer, are nearly linear in its logarithm.
#[inline(always)]
pub fn exponential_variate(bits: u64) -> f32 {
    const DOUBLING: f32 = (1 << 23) as f32;
    let uniform = ((bits >> 48) as i32 + 1) as f32;
    (65_537_f32.to_bits() - uniform.to_bits()) as i32 as f32 * (std::f32::consts::LN_2 / DOUBLING)
}
