//! Keeps a named shelf from being set down where other named shelves fill all slots.
//!
//! The moves are put into an order in which they could be done one by one. Each then takes a slot that is free at its
//! turn, and waits for the move that freed it. All waits point back in that order, so they never form a cycle.

mod order;
mod preference;
#[cfg(test)]
mod tests;
mod visits;

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{LocationId, Precedence, ShelfId, limits};
use order::{Hindrance, Order};
use preference::Preference;
pub use visits::ShelfMove;
use visits::Visits;

/// What the slots of the locations mean for a list of moves. Moves are numbered by their place in that list.
#[derive(Debug, Default)]
pub struct Clearances {
    /// Pairs of a move that clears a place, and a move that may start only after it. No blocked move is among them.
    pub waits: Vec<(u32, u32)>,
    /// The moves that can be done, in an order in which each finds a slot.
    pub sequence: Vec<u32>,
    /// The moves that cannot be done, by their numbers.
    pub blocked: BTreeMap<u32, Blockage>,
    /// The locations that begin with more shelves than slots. No shelf is set down there until enough have left.
    pub overfull: BTreeMap<LocationId, Vec<ShelfId>>,
}

/// Why a move cannot be done.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Blockage {
    /// Its dropoff is full, and no move takes a shelf away. These are the first few of the shelves there.
    NeverCleared(Vec<ShelfId>),
    /// Each of these moves, of which it is one, needs the place that the next one clears, and the last the first's.
    Swap(Arc<[u32]>),
    /// The move that would clear its dropoff waits for it, directly or through others.
    ClearedOnlyAfterwards(u32),
    /// It waits for another move that cannot be done.
    Behind(u32),
}

impl Clearances {
    /// `standing` tells where shelves are before any of `moves`. A shelf that it leaves out stands at the pickup of
    /// its first move. The moves of one shelf happen in the order of the list, and `precedence` has all other waits.
    ///
    /// Where several shelves need one slot, the one that is due first gets it first, unless that locks the others in.
    /// To tell whether any order exists is NP-hard, so the effort is bounded and an order may be missed, though never
    /// that of the list itself.
    pub fn of<'a>(
        standing: impl IntoIterator<Item = (&'a ShelfId, LocationId)>,
        slots: impl Fn(LocationId) -> Option<u32>,
        moves: &'a [ShelfMove<'a>],
        precedence: &Precedence,
    ) -> Self {
        let visits = Visits::new(standing, slots, moves);
        if visits.places.is_empty() {
            return Self::default();
        }
        let mut precedence = precedence.clone();
        visits.successive_moves.iter().for_each(|&(first, then)| precedence.add(first, then));
        let order = Order::find(&visits, &precedence, Preference::all(&visits, moves, &precedence));
        let overfull =
            visits.places.iter().filter(|place| place.first_visits.len() > place.slots).map(|place| {
                (place.at, place.first_visits.iter().map(|&visit| visits.all[visit].shelf.clone()).collect())
            });
        let sequence = order.sequence();
        Self {
            waits: assign_slots(&visits, &sequence),
            sequence,
            blocked: blockages(&visits, &order, moves.len() as u32),
            overfull: overfull.collect(),
        }
    }
}

/// The free slots of one location, part of the way through the moves.
#[derive(Default)]
struct FreeSlots {
    unused: usize,
    /// The visit that has left each of the others, by the turn at which it left.
    vacated: BTreeMap<usize, usize>,
    /// How many shelves too many are still there.
    excess: usize,
    /// The moves that took away the shelves too many.
    relief: Vec<u32>,
}

/// Gives each arrival of `sequence` a slot, and lists the waits that follow from that.
fn assign_slots(visits: &Visits, sequence: &[u32]) -> Vec<(u32, u32)> {
    let free_at_first = visits.places.iter().map(|place| FreeSlots {
        unused: place.slots.saturating_sub(place.first_visits.len()),
        excess: place.first_visits.len().saturating_sub(place.slots),
        ..FreeSlots::default()
    });
    let mut free: Vec<FreeSlots> = free_at_first.collect();
    let mut left_at_turn = FxHashMap::default();
    let mut waits = Vec::new();
    for (turn, &number) in sequence.iter().enumerate() {
        if let Some(index) = visits.ended_by(number) {
            let visit = &visits.all[index];
            let free = &mut free[visit.place];
            if free.excess > 0 {
                free.excess -= 1;
                free.relief.push(number);
            } else {
                free.vacated.insert(turn, index);
                left_at_turn.insert((visit.shelf, visit.place), turn);
            }
        }
        let Some(visit) = visits.begun_by(number).map(|index| &visits.all[index]) else { continue };
        let free = &mut free[visit.place];
        // A shelf waits for its own departure anyway, so its old slot costs it no further wait.
        let own = left_at_turn.get(&(visit.shelf, visit.place)).and_then(|turn| free.vacated.remove(turn));
        if own.is_none() && free.unused > 0 {
            free.unused -= 1;
            continue;
        }
        let oldest = || free.vacated.pop_first().map(|(_, index)| index);
        let before = &visits.all[own.or_else(oldest).expect("the order leaves room for each arrival")];
        if before.shelf != visit.shelf {
            waits.extend(before.departure.map(|departure| (departure, number)));
        }
        if before.arrival.is_none() {
            waits.extend(free.relief.iter().map(|&departure| (departure, number)));
        }
    }
    waits
}

fn blockages(visits: &Visits, order: &Order, moves: u32) -> BTreeMap<u32, Blockage> {
    let hindrances: BTreeMap<u32, Hindrance> =
        (0..moves).filter_map(|number| Some((number, order.hindrance(number)?))).collect();
    let blockage = |(&number, hindrance): (&u32, &Hindrance)| {
        let shelves = || order.occupants(number).take(limits::NAMES_SHOWN).map(|visit| visits.all[visit].shelf.clone());
        (number, hindrance.awaited().map_or_else(|| Blockage::NeverCleared(shelves().collect()), Blockage::Behind))
    };
    let mut blockages: BTreeMap<u32, Blockage> = hindrances.iter().map(blockage).collect();
    for circle in circles(&hindrances) {
        let is_swap = circle.iter().all(|number| matches!(hindrances[number], Hindrance::Full(_)));
        for &number in circle.iter() {
            if let Hindrance::Full(Some(clearing)) = hindrances[&number] {
                let cause =
                    if is_swap { Blockage::Swap(circle.clone()) } else { Blockage::ClearedOnlyAfterwards(clearing) };
                blockages.insert(number, cause);
            }
        }
    }
    blockages
}

/// The sets of moves in which each waits for the next, and the last for the first.
fn circles(hindrances: &BTreeMap<u32, Hindrance>) -> Vec<Arc<[u32]>> {
    let mut reached_from = FxHashMap::default();
    let mut circles = Vec::new();
    let awaited = |number: &u32| hindrances[number].awaited();
    for &first in hindrances.keys() {
        for number in std::iter::successors(Some(first), awaited) {
            match reached_from.insert(number, first) {
                None => continue,
                Some(origin) if origin == first => {
                    let onward = |other: &u32| awaited(other).filter(|&next| next != number);
                    circles.push(std::iter::successors(Some(number), onward).collect());
                }
                Some(_) => {}
            }
            break;
        }
    }
    circles
}
