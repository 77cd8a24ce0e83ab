//! A subproblem: some of the vehicles and their jobs, which one thread anneals for one epoch.

use rand::Rng;

use super::cooling::rough_accepted_rise;
use super::epoch::Epoch;
use super::ids::StopId;
use super::move_kind::MoveKind;
use super::neighbours::{Neighbours, in_order_of_time};
use super::proposal::MoveSampler;
use super::route_array::RouteArray;
use super::share::RoutePart;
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

/// Tries the epoch's number of moves, or fewer if it is interrupted. Gives the number tried, and the new routes.
pub fn anneal(epoch: &Epoch, vehicles: &[usize], mut random: Random) -> (u64, Vec<RoutePart>) {
    let Epoch { parameters, ingredients, moves, is_interrupted, .. } = *epoch;
    let array = RouteArray::new(epoch, vehicles);
    let order = in_order_of_time(&array);
    let neighbours = Neighbours::choose(&array, &order, parameters, &mut random);
    let movable_stops = movable_stops(&array, &order, epoch.temperature);
    let estimate_margin = if ingredients.has(Ingredient::Screening) { 0.0 } else { f32::INFINITY };
    let mut subproblem = Subproblem { array, neighbours, estimate_margin, random };
    let has_tails = ingredients.has(Ingredient::Tails);
    let kinds = parameters.kinds.iter().filter(|&&kind| has_tails || kind != MoveKind::SwapTails).cycle();
    let tries = (moves as usize).div_ceil(movable_stops.len().max(1));
    let mut tried = 0;
    for slice in movable_stops.chunks(SLICE).take_while(|_| !is_interrupted()) {
        for &kind in kinds.clone().take(tries) {
            if subproblem.array.rates.smoothing > 0.0 {
                subproblem.sweep::<true>(kind, slice)
            } else {
                subproblem.sweep::<false>(kind, slice)
            }
        }
        tried += (tries * slice.len()) as u64;
    }
    let routes = vehicles.iter().zip(subproblem.array.routes_of_jobs());
    (tried, routes.map(|(&vehicle, jobs)| RoutePart { vehicle, after: None, jobs }).collect())
}

struct Subproblem<'a> {
    array: RouteArray<'a>,
    neighbours: Neighbours,
    /// By how much a move's estimate may exceed its limit.
    estimate_margin: f32,
    random: Random,
}

impl Subproblem<'_> {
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
        for &MovableStop { id, temperature } in movable_stops {
            let bits = self.random.next_u64();
            let limit = rough_accepted_rise(temperature, bits);
            let sampler = MoveSampler { array: &self.array, neighbours: &self.neighbours, id, bits };
            if let Some(swap) = sampler.propose::<SOFT_MAX>(kind, limit + self.estimate_margin)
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
