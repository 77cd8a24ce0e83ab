//! Epochs of annealing by crossings, for fleets in which any vehicle can take over any other's work.
//!
//! A link is the empty trip between two jobs. Crossing two links of different routes gives each the other's end.
//! One crossing swaps the tails of the routes, and two exchange the blocks between them. In a good plan nearly all
//! crossings are long detours, which two look-ups show. So this finds the few moves that are worth pricing far sooner
//! than drawing blocks at random does. It cannot reorder one route, so epochs of block moves come in between.

mod link;
mod moves;
mod pricing;
mod slice;
mod sweep;
#[cfg(test)]
mod tests;
mod vicinity;

use std::sync::OnceLock;

use link::NodeId;
use moves::Limits;
use pricing::{Pricing, SoftMaximum, TimeWarp};
use rand::{Rng, RngExt};
use slice::Slice;
use sweep::Sweep;
use vicinity::{NearLinks, Vicinity};

use super::cooling::rough_accepted_rise;
use super::epoch::Epoch;
use super::parameters::{CrossingParameters, Partners};
use super::share::{RoutePart, Share};
use crate::model::Problem;
use crate::search::Random;

/// Trying all partners of a link takes about as long as this many block moves, and counts as that in the budget.
const MOVES_PER_LINK: u64 = 5;
/// Partners that are near in time come from this many rounds, of one link for each route.
const ROUNDS_OF_PARTNERS: usize = 2;
/// This many of them, which follow each other in time, are tried at once.
const PARTNERS_AT_ONCE: usize = 16;
/// Vehicles are alike if the slowest takes at most this many times as long as the fastest.
const WIDEST_SPREAD: f64 = 1.1;

/// What the epochs of one search share.
pub struct Crossings {
    /// It takes a moment to make, and not every search needs it.
    vicinity: OnceLock<Vicinity>,
    typical_trip: f32,
    typical_work: f32,
    has_one_pace: bool,
}

impl Crossings {
    /// `None` if the problem has a rule that ties a job to a vehicle or to another job, or too many locations.
    pub fn of(problem: &Problem, typical_trip: f32, typical_work: f32) -> Option<Self> {
        let paces = || problem.vehicles.iter().map(|vehicle| vehicle.pace.factor());
        let spread = paces().fold(0.0, f64::max) / paces().fold(f64::MAX, f64::min);
        let is_fleet = problem.vehicles.len() > 1;
        let are_alike = is_fleet && problem.by_type.is_empty() && problem.crews.is_empty() && spread <= WIDEST_SPREAD;
        let soonest_start = problem.vehicles.iter().map(|vehicle| vehicle.free_at).min()?;
        let are_free = problem.precedence.is_empty() && problem.jobs.iter().all(|job| job.release <= soonest_start);
        let fits = are_alike && are_free && problem.charging.is_none() && Vicinity::is_affordable(problem);
        fits.then(|| Self { vicinity: OnceLock::new(), typical_trip, typical_work, has_one_pace: spread == 1.0 })
    }

    /// If not, all are timed at the slowest pace. That is safe for deadlines, but too rough to end jobs together.
    pub fn has_one_pace(&self) -> bool {
        self.has_one_pace
    }

    /// Anneals a share of the plan for one epoch. Gives the number of moves tried, and the new legs. With a
    /// `warp_penalty`, only travel and lateness count, and otherwise the whole surrogate cost.
    pub fn anneal(
        &self,
        epoch: &Epoch,
        parameters: &CrossingParameters,
        warp_penalty: Option<f32>,
        share: &Share,
        random: Random,
    ) -> (u64, Vec<RoutePart>) {
        let mut run = Run { crossings: self, epoch, parameters, random };
        match warp_penalty {
            Some(penalty) => run.sweep(Sweep::new(epoch, share, TimeWarp { penalty })),
            None => run.sweep(Sweep::new(epoch, share, SoftMaximum::new(epoch.surrogate.rates))),
        }
    }
}

/// One epoch of one subproblem.
struct Run<'a> {
    crossings: &'a Crossings,
    epoch: &'a Epoch<'a>,
    parameters: &'a CrossingParameters,
    random: Random,
}

impl Run<'_> {
    fn sweep<P: Pricing>(&mut self, mut sweep: Sweep<P>) -> (u64, Vec<RoutePart>) {
        let jobs = sweep.jobs();
        let passes = self.epoch.moves.div_ceil(MOVES_PER_LINK * jobs.max(1) as u64).min(self.parameters.passes);
        let length = self.parameters.rounds * sweep.slice.routes;
        // No move spans two slices, so they are cut at other times in each epoch.
        let mut ranks = 0..if jobs <= length { jobs } else { self.random.random_range(1..=length) };
        while !ranks.is_empty() {
            sweep.open(ranks.clone());
            if !(self.epoch.is_interrupted)() {
                self.anneal(&mut sweep.slice, passes);
            }
            sweep.close();
            ranks = ranks.end..jobs.min(ranks.end + length);
        }
        (MOVES_PER_LINK * passes * jobs as u64, sweep.into_legs())
    }

    fn anneal<P: Pricing>(&mut self, slice: &mut Slice<P>, passes: u64) {
        let Self { crossings, epoch, parameters, .. } = *self;
        let near_links = match parameters.partners {
            Partners::NearInSpace(most) => {
                let vicinity = crossings.vicinity.get_or_init(|| Vicinity::of(epoch.problem));
                Some(NearLinks::of(vicinity, &slice.links, most, self.random.random_range(0..slice.links.len())))
            }
            Partners::NearInTime => None,
        };
        let marginal_costs = marginal_costs(slice, epoch.surrogate.rates.travel);
        let margin = parameters.margin * crossings.typical_trip;
        for pass in 0..passes {
            for (node, &marginal_cost) in (0..).zip(&marginal_costs) {
                let bits = self.random.next_u64();
                let cost = rough_accepted_rise(epoch.temperature * marginal_cost, bits);
                let limits = Limits {
                    cost,
                    detour: cost + margin * marginal_cost + slice.warp_cost(node).min(3.0 * crossings.typical_trip),
                    visits: parameters.visits,
                    time_apart: parameters.time_apart * crossings.typical_work,
                    skips_trivial: pass > 0,
                };
                match &near_links {
                    Some(near_links) => try_near_in_space(slice, node, near_links, limits, bits),
                    None => try_near_in_time(slice, node, limits, bits),
                }
            }
        }
    }
}

/// For each link, what a millisecond of detour costs in the links around it in time. The temperature is scaled by
/// that, so that all hours of the plan cool together.
fn marginal_costs<P>(slice: &Slice<P>, least: f32) -> Vec<f32> {
    let links = &slice.links;
    let round = slice.routes.max(8);
    let mut costs = Vec::with_capacity(links.len());
    for first in (0..links.len()).step_by(round) {
        let around = &links[first.saturating_sub(round / 2)..links.len().min(first + round * 3 / 2)];
        let mean = around.iter().map(|link| link.marginal_cost).sum::<f32>() / around.len() as f32;
        costs.resize(links.len().min(first + round), mean.max(least));
    }
    costs
}

#[inline(always)]
fn try_near_in_space<P: Pricing>(slice: &mut Slice<P>, node: NodeId, near: &NearLinks, limits: Limits, bits: u64) {
    let link = slice.link(node);
    let partners = near.to(link.column);
    // Of the two new links of a cheap crossing, one adds at most half the limit. The crossing is found from that one.
    let is_in_reach = |partner: NodeId| {
        let trip = slice.trips.between(slice.link(partner).row, link.column);
        link.marginal_cost * (trip - link.trip) <= limits.detour / 2.0
    };
    let count =
        (4 * partners.iter().step_by(4).take_while(|&&partner| is_in_reach(partner)).count()).min(partners.len());
    slice.try_partners(node, |place| partners[place], count, below(count, bits), limits);
}

#[inline(always)]
fn try_near_in_time<P: Pricing>(slice: &mut Slice<P>, node: NodeId, limits: Limits, bits: u64) {
    let links = slice.links.len();
    let window = (ROUNDS_OF_PARTNERS * slice.routes).max(PARTNERS_AT_ONCE).min(links);
    let count = PARTNERS_AT_ONCE.min(window);
    let first = (node as usize).saturating_sub(window / 2).min(links - window) + below(window - count + 1, bits >> 16);
    slice.try_partners(node, |place| (first + place) as NodeId, count, below(count, bits), limits);
}

/// A number below `end`, from the lowest 16 random bits.
#[inline(always)]
fn below(end: usize, bits: u64) -> usize {
    (usize::from(bits as u16) * end) >> 16
}
